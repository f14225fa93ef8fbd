"""Fit a whole recipe to a corpus, leaving out any folds that are to be scored."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from functools import partial

from murmurscope.analysis.decision.recording import Scored
from murmurscope.analysis.decision.rules import Audibility, OperatingPoint, Rules, Thresholds
from murmurscope.analysis.features.measurement import Measurement
from murmurscope.common.logistic import Logistic
from murmurscope.errors import DataError
from murmurscope.model import shipped
from murmurscope.model.bundle import load_bundle
from murmurscope_lab.datasets.catalog import DataSet
from murmurscope_lab.datasets.item import ABSENT, PRESENT, UNKNOWN
from murmurscope_lab.training.corpus import Corpus, load_corpus
from murmurscope_lab.training.decision import rules as fitting
from murmurscope_lab.training.decision.classifier import Classifier, fit_classifier
from murmurscope_lab.training.decision.evidence import gather_evidence
from murmurscope_lab.training.decision.examples import Evidence, Example
from murmurscope_lab.training.decision.gate import fit_audibility, fit_gate, noticed_probes
from murmurscope_lab.training.decision.rules import Case, ExamCase
from murmurscope_lab.training.decision.shrinkage import shrink_rules
from murmurscope_lab.training.network.architecture import build_network
from murmurscope_lab.training.network.distillation import Folds, Trained, train_networks
from murmurscope_lab.training.recipe import Recipe
from murmurscope_lab.training.run import OutOfFold, Run, assemble

# A murmur this probable is `plain`: it is referred without a second take.
CONFIDENT_FROM = 0.9
# A take is no evidence of health if a soft murmur had less chance than this of being noticed.
AUDIBLE_FROM = 0.05
# These sets have no murmur labels by patient, and serve only to train the frame network.
NETWORK_ONLY = ("cinc", "esc", "speech", "rooms", "beat_times")


def prepare(sets: Sequence[DataSet], recipe: Recipe) -> tuple[Corpus, Recipe]:
    """The corpus, and the recipe cut down to what that corpus can support."""
    with_patients = (data for data in sets if data.name not in NETWORK_ONLY)
    if not any(len(item.annotation()) for data in with_patients for item in data.items):
        # Without S1 and S2 annotations, no frame network can be trained.
        recipe = replace(recipe, network=None)
    if recipe.network is None:
        sets = [data for data in sets if data.name not in NETWORK_ONLY]
    corpus = load_corpus(sets, recipe.network.crops.sounds_per_kind if recipe.network else 0)
    if not any(clip.item.label == UNKNOWN for clip in corpus.clips):
        recipe = replace(recipe, classes=2)
    return corpus, recipe


def fit(corpus: Corpus, recipe: Recipe, held_out: Sequence[Folds], jobs: int) -> Iterator[Run]:
    """One run for each set of folds to hold out. They share teachers, so ask for all at once."""
    for folds in held_out:
        _check_enough(corpus, folds)
    networks: dict[Folds, Trained] = {}
    if recipe.network:
        # The later stages are fitted on the outputs of networks that leave out one fold more.
        inner = [folds | {fold} for folds in held_out for fold in sorted(corpus.folds - folds)]
        networks = train_networks(corpus, recipe.network, recipe.seed, [*held_out, *inner], jobs)
    evidence = gather_evidence(corpus, recipe, networks, held_out, jobs)
    for folds in held_out:
        training = {"data": corpus.credits, "folds": sorted(corpus.folds - folds)}
        yield _fit_on(evidence[folds], recipe, networks.get(folds), training)


def shipped_rules() -> Rules:
    return load_bundle(shipped.folder(), "tflite").manifest.rules


def _fit_on(
    evidence: Evidence, recipe: Recipe, trained: Trained | None, training: Mapping[str, object]
) -> Run:
    classifier, network = fit_classifier(evidence.examples, recipe), None
    if trained and recipe.network:
        network = build_network(recipe.network, trained.weights)
        base = _network_rules(evidence, classifier)
    else:
        base = shipped_rules()
    cases = _out_of_fold(evidence.examples, recipe, base)
    if network:
        base = _exam_rules(base, evidence, cases, classifier)
    unseen = OutOfFold(cases, partial(_rules, base, stops_early=not recipe.acoustic))
    patients = {(each.source, each.item.patient) for each in evidence.examples if each.is_patient}
    training = {**training, "patients": len(patients), "recipe": asdict(recipe)}
    run = assemble(recipe.name, classifier, unseen.fit_rules(cases), training, network)
    return replace(run, unseen=unseen)


def _rules(base: Rules, cases: Sequence[Case], *, stops_early: bool) -> Rules:
    """`base` with the calibration and thresholds that suit these recordings."""
    rules = fitting.calibrated(base, cases)
    # Which sites are checked depends on the thresholds, so they are set twice.
    for _ in range(2):
        rules = fitting.with_thresholds(rules, cases)
        rules = fitting.with_stopping(rules, cases if stops_early else ())
    present, absent = (
        len({case.item.person for case in cases if case.item.label == label})
        for label in (PRESENT, ABSENT)
    )
    return shrink_rules(rules, shipped_rules(), present, absent)


def _network_rules(evidence: Evidence, classifier: Classifier) -> Rules:
    """A new frame network's gate and audibility, with starting values for all the rest."""
    start = OperatingPoint(Thresholds(0.6, 0.2), Thresholds(0.5, 0.15))
    rules = Rules(
        gate=fit_gate(evidence.examples),
        audibility=Audibility(Logistic({}, 0), 0.5, AUDIBLE_FROM, exponent=1),
        calibration=Logistic({"log_odds": 1}, 0),
        patient_murmur=Logistic({"murmur_highest": 1}, 0),
        confident_from=CONFIDENT_FROM,
        operating_points=dict.fromkeys(fitting.HEALTHY_NOT_CLEARED, start),
    )
    pairs = classifier.scored(rules, [[probe.normal, probe.ill] for probe in evidence.probes])
    chance = fit_audibility(noticed_probes(pairs))
    rules = replace(rules, audibility=replace(rules.audibility, chance=chance))
    return fitting.with_drowning_limit(rules, classifier.scored(rules, evidence.drowned))


def _exam_rules(
    rules: Rules, evidence: Evidence, cases: Sequence[Case], classifier: Classifier
) -> Rules:
    """`rules` with a patient rule that is fitted on quiet and spoiled exams."""
    recordings: list[list[Measurement]] = [s for exam in evidence.spoiled_exams for s in exam.sites]
    scored: Iterator[list[Scored]] = iter(classifier.scored(rules, recordings))
    exams = fitting.exams_in(cases) + [
        ExamCase(exam.item, [next(scored) for _ in exam.sites], exam.weight)
        for exam in evidence.spoiled_exams
    ]
    rules = fitting.with_thresholds(fitting.calibrated(rules, cases), cases)
    return fitting.with_patient_rule(rules, exams)


def _out_of_fold(examples: Sequence[Example], recipe: Recipe, rules: Rules) -> list[Case]:
    """Each patient's recordings, scored by a classifier that never met their fold."""
    patients = [example for example in examples if example.is_patient]
    cases: list[Case] = []
    for fold in sorted({example.item.fold for example in patients}):
        classifier = fit_classifier([e for e in examples if e.item.fold != fold], recipe)
        own = [example for example in patients if example.item.fold == fold]
        scored = classifier.scored(rules, [example.windows for example in own])
        cases += map(Case, (example.item for example in own), scored)
    return cases


def _check_enough(corpus: Corpus, held_out: frozenset[int]) -> None:
    for label, word in ((PRESENT, "with"), (ABSENT, "without")):
        folds = {c.item.fold for c in corpus.clips if c.is_patient and c.item.label == label}
        if len(folds - held_out) < 2:
            raise DataError(
                f"Too few patients {word} a murmur: training needs them in at least two folds, "
                "and dozens to be of use. Give CirCor, or more labelled recordings, with --data."
            )
