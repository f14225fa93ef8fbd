"""Fit a whole recipe to a corpus, leaving out any folds that are to be scored."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from functools import partial

import numpy as np

from murmurscope.analysis.decision.recording import Scored
from murmurscope.analysis.decision.rules import Rules
from murmurscope.analysis.features.measurement import Measurement
from murmurscope.common.arrays import Array
from murmurscope.common.logistic import Logistic
from murmurscope.errors import DataError
from murmurscope.model import shipped
from murmurscope.model.bundle import load_bundle
from murmurscope.model.pipeline import scored
from murmurscope_lab.datasets.catalog import DataSet
from murmurscope_lab.datasets.item import ABSENT, PRESENT, UNKNOWN
from murmurscope_lab.training.corpus import Corpus, load_corpus
from murmurscope_lab.training.decision.classifier import Classifier, fit_classifier
from murmurscope_lab.training.decision.evidence import gather_evidence
from murmurscope_lab.training.decision.examples import Evidence, Example
from murmurscope_lab.training.decision.gate import fit_audibility, fit_gate, probe_outcomes
from murmurscope_lab.training.decision.out_of_fold import OutOfFold
from murmurscope_lab.training.decision.rules import (
    Patient,
    fit_patient_rules,
    fit_rules,
    patients_in,
    usable,
)
from murmurscope_lab.training.decision.shrinkage import shrink_rules
from murmurscope_lab.training.decision.stopping import fit_stopping, rescaled
from murmurscope_lab.training.network.architecture import build_network
from murmurscope_lab.training.network.distillation import (
    Folds,
    Trained,
    train_networks,
    tune_networks,
)
from murmurscope_lab.training.recipe import Recipe
from murmurscope_lab.training.run import Run, assemble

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
    tuned: dict[Folds, Trained] = {}
    if recipe.network:
        networks = train_networks(corpus, recipe.network, recipe.seed, held_out, jobs)
        finished = {folds: networks[folds] for folds in held_out}
        tuned = tune_networks(corpus, recipe.network, recipe.seed, finished, jobs)
    evidence = gather_evidence(corpus, recipe, networks, held_out, jobs)
    for folds in held_out:
        training = {"data": corpus.credits, "folds": sorted(corpus.folds - folds)}
        yield _fit_on(evidence[folds], recipe, tuned.get(folds), training)


def shipped_rules() -> Rules:
    return load_bundle(shipped.folder(), "tflite").manifest.rules


def _fit_on(
    evidence: Evidence, recipe: Recipe, trained: Trained | None, training: Mapping[str, object]
) -> Run:
    examples = evidence.examples
    patients = [example for example in examples if example.is_patient]
    chances = _out_of_fold(examples, patients, recipe)
    classifier = fit_classifier(examples, recipe)
    network = None
    if trained and recipe.network:
        network = build_network(recipe.network, trained.weights)
        base = _network_rules(evidence, patients, chances, classifier)
        rules = _with_stopping(_rules(base, patients, chances), evidence, classifier)
    else:
        base = shipped_rules()
        rules = _rules(base, patients, chances)
        # How soon the network's own features settle says nothing about the functionals.
        rules = rules if recipe.acoustic else _with_borrowed_stopping(rules, base)
    unseen = OutOfFold(patients, chances, partial(_rules, base))
    count = len({(example.source, example.item.patient) for example in patients})
    training = {**training, "patients": count, "recipe": asdict(recipe)}
    return replace(assemble(recipe.name, classifier, rules, training, network), unseen=unseen)


def _rules(base: Rules, patients: Sequence[Example], chances: Array) -> Rules:
    present, absent = (
        len({example.item.person for example in patients if example.item.label == label})
        for label in (PRESENT, ABSENT)
    )
    return shrink_rules(fit_rules(base, patients, chances), shipped_rules(), present, absent)


def _network_rules(
    evidence: Evidence, patients: Sequence[Example], chances: Array, classifier: Classifier
) -> Rules:
    """The rules that go with a new frame network: its gate, audibility and patient rules.

    Each is fitted on scores that depend on the one before, so the order matters.
    """
    blank = Logistic({}, 0)
    rules = fit_rules(
        Rules(fit_gate(evidence.examples), blank, blank, blank, {}), patients, chances
    )
    outcomes = probe_outcomes(evidence.probes, partial(_score, classifier, rules), rules)
    rules = replace(rules, audibility=fit_audibility(outcomes))
    scores = iter(_score(classifier, rules, [t for exam in evidence.exams for t in exam.takes]))
    heard = patients_in(rules, patients, chances)
    for exam in evidence.exams:
        if sites := usable([next(scores) for _ in exam.takes], rules):
            heard.append(Patient(exam.item.label, sites, exam.weight))
    return fit_patient_rules(rules, heard)


def _with_stopping(rules: Rules, evidence: Evidence, classifier: Classifier) -> Rules:
    score = partial(_score, classifier, rules)
    points = {
        name: replace(point, stopping=fit_stopping(evidence.takes, score, rules, point.recording))
        for name, point in rules.operating_points.items()
    }
    return replace(rules, operating_points=points)


def _with_borrowed_stopping(rules: Rules, base: Rules) -> Rules:
    points = {}
    for name, point in rules.operating_points.items():
        theirs = base.operating_points[name]
        stopping = rescaled(theirs.stopping, theirs.recording, point.recording)
        points[name] = replace(point, stopping=stopping)
    return replace(rules, operating_points=points)


def _score(classifier: Classifier, rules: Rules, measured: Sequence[Measurement]) -> list[Scored]:
    if not measured:
        return []
    matrix = np.array([[each.features[name] for name in classifier.features] for each in measured])
    chances = classifier.network(classifier.transform(matrix).astype(np.float32), training=False)
    return [
        scored(rules, each, dict(zip(classifier.classes, row, strict=True)))
        for each, row in zip(measured, np.asarray(chances).tolist(), strict=True)
    ]


def _out_of_fold(examples: Sequence[Example], patients: Sequence[Example], recipe: Recipe) -> Array:
    folds = np.array([example.item.fold for example in patients])
    chances = np.zeros((len(patients), recipe.classes))
    for fold in np.unique(folds):
        classifier = fit_classifier([e for e in examples if e.item.fold != fold], recipe)
        chances[folds == fold] = classifier.predict([e for e in patients if e.item.fold == fold])
    return chances


def _check_enough(corpus: Corpus, held_out: frozenset[int]) -> None:
    for label, word in ((PRESENT, "with"), (ABSENT, "without")):
        folds = {c.item.fold for c in corpus.clips if c.is_patient and c.item.label == label}
        if len(folds - held_out) < 2:
            raise DataError(
                f"Too few patients {word} a murmur: training needs them in at least two folds, "
                "and dozens to be of use. Give CirCor, or more labelled recordings, with --data."
            )
