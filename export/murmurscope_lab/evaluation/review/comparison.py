"""Hold a newly trained run against the shipped model, on the patients it was trained on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from tqdm import tqdm

from murmurscope.analysis.decision.finding import OPERATING_POINTS, Finding, Verdict
from murmurscope.analysis.decision.recording import judge_recording
from murmurscope.analysis.decision.rules import Rules
from murmurscope.common.arrays import Array
from murmurscope.errors import DataError
from murmurscope.model.pipeline import Model, log_odds
from murmurscope.screening.screener import Screener
from murmurscope_lab.datasets.item import ABSENT, PRESENT, Item
from murmurscope_lab.evaluation.metrics import auroc, estimate, resampled, share
from murmurscope_lab.evaluation.review.advice import Review, Scores, Suspect
from murmurscope_lab.training.decision.examples import Example
from murmurscope_lab.training.decision.out_of_fold import OutOfFold
from murmurscope_lab.training.run import Run


@dataclass(frozen=True)
class _Heard:
    """One recording, as one model took it."""

    # For ranking; the run's is not calibrated, since a calibration may turn a ranking over.
    score: float
    verdict: Verdict


def review_run(run: Run, unseen: OutOfFold, shipped: Screener, *, shipped_met_them: bool) -> Review:
    """Scores the murmurs that can be heard and the normal hearts, refused or not."""
    rows = [
        (example.item, heard)
        for example, heard in zip(unseen.examples, _by_run(run, unseen), strict=True)
        if example.item.audible and example.item.label in (PRESENT, ABSENT)
    ]
    items, new = [item for item, _ in rows], [heard for _, heard in rows]
    old = [_by_screener(shipped, i) for i in tqdm(items, "Comparing", disable=None, leave=False)]
    truth = np.array([item.label == PRESENT for item in items])
    people = [item.person for item in items]
    return Review(
        present=len({item.person for item in items if item.label == PRESENT}),
        absent=len({item.person for item in items if item.label == ABSENT}),
        shipped_name=shipped.model_name,
        shipped_met_them=shipped_met_them,
        run=_scores(items, new),
        shipped=_scores(items, old),
        auroc_gain=resampled(_auroc_gain, people, truth, _ranking(new), _ranking(old)),
        verdict_gain=resampled(
            _verdict_gain, people, truth, _worth(items, new) - _worth(items, old)
        ),
        suspects=_suspects(items, new, old),
    )


def _by_screener(screener: Screener, item: Item) -> _Heard:
    audio = item.read()
    finding = screener.screen(audio.samples, audio.rate)
    return _Heard(finding.murmur_probability or 0, finding.verdict)


def _by_run(run: Run, unseen: OutOfFold) -> Iterator[_Heard]:
    rules = {}
    for fold in {example.item.fold for example in unseen.examples}:
        try:
            rules[fold] = unseen.rules_without(fold)
        except DataError:
            # This fold holds all that was heard of one class, so its verdicts cannot be had.
            continue
    for example, chances in zip(unseen.examples, unseen.chances, strict=True):
        verdict = Verdict.RETRY
        if example.item.fold in rules:
            verdict = _finding(run, rules[example.item.fold], example, chances).verdict
        yield _Heard(float(1 / (1 + np.exp(-log_odds(chances[1], chances[0])))), verdict)


def _finding(run: Run, rules: Rules, example: Example, chances: Array) -> Finding:
    """The device's own judgement, given the networks' answers."""

    def answer(_: Array) -> Array:
        return chances[None]

    model = Model(replace(run.manifest, rules=rules), run.transform, answer, answer)
    thresholds = rules.operating_points[OPERATING_POINTS[0]].recording
    measured = example.measured
    return judge_recording([model.score(measured)], rules, thresholds, measured.seconds, "")


def _scores(items: Sequence[Item], heard: Sequence[_Heard]) -> Scores:
    people = np.array([item.person for item in items])
    ill = np.array([item.label == PRESENT for item in items])
    found, cleared = (
        np.array([each.verdict is verdict for each in heard])
        for verdict in (Verdict.MURMUR, Verdict.NO_MURMUR)
    )
    return Scores(
        auroc=estimate(auroc, people.tolist(), ill, _ranking(heard)),
        murmurs_found=share(people[ill].tolist(), found[ill]),
        murmurs_cleared=share(people[ill].tolist(), cleared[ill]),
        normals_cleared=share(people[~ill].tolist(), cleared[~ill]),
    )


def _ranking(heard: Sequence[_Heard]) -> Array:
    return np.array([each.score for each in heard])


def _worth(items: Sequence[Item], heard: Sequence[_Heard]) -> Array:
    """1 for a right verdict, and 0 for one that decides nothing. Clearing a murmur costs most."""
    worth = {
        (PRESENT, Verdict.MURMUR): 1,
        (PRESENT, Verdict.NO_MURMUR): -2,
        (ABSENT, Verdict.NO_MURMUR): 1,
    }
    pairs = zip(items, heard, strict=True)
    return np.array([worth.get((item.label, each.verdict), 0) for item, each in pairs])


def _auroc_gain(truth: Array, new: Array, old: Array) -> float:
    return auroc(truth, new) - auroc(truth, old)


def _verdict_gain(truth: Array, gains: Array) -> float:
    if truth.all() or not truth.any():
        return float("nan")
    return float(gains[truth].mean() + gains[~truth].mean()) / 2


def _suspects(items: Sequence[Item], new: Sequence[_Heard], old: Sequence[_Heard]) -> list[Suspect]:
    """The recordings whose label the two models, on average, think less likely than not."""
    suspects = [
        Suspect(str(item.path), item.label, run=ours.score, shipped=theirs.score)
        for item, ours, theirs in zip(items, new, old, strict=True)
    ]
    return sorted((s for s in suspects if s.doubt > 0.5), key=lambda s: s.doubt, reverse=True)
