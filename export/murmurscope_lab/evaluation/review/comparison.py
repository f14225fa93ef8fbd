"""Compare a new run's out-of-fold predictions with the shipped model's, on the same patients."""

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
class _Prediction:
    """One model's output for one recording."""

    # For the AUROC. The run's is uncalibrated: Platt scaling with a negative slope reverses ranks.
    score: float
    verdict: Verdict


def review_run(run: Run, unseen: OutOfFold, shipped: Screener, *, shipped_met_them: bool) -> Review:
    """Score both on audible murmurs and normal hearts, including those that got `retry`."""
    rows = [
        (example.item, prediction)
        for example, prediction in zip(unseen.examples, _by_run(run, unseen), strict=True)
        if example.item.audible and example.item.label in (PRESENT, ABSENT)
    ]
    items, new = [item for item, _ in rows], [prediction for _, prediction in rows]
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
            _verdict_gain, people, truth, _utility(items, new) - _utility(items, old)
        ),
        suspects=_suspects(items, new, old),
    )


def _by_screener(screener: Screener, item: Item) -> _Prediction:
    audio = item.read()
    finding = screener.screen(audio.samples, audio.rate)
    return _Prediction(finding.murmur_probability or 0, finding.verdict)


def _by_run(run: Run, unseen: OutOfFold) -> Iterator[_Prediction]:
    rules = {}
    for fold in {example.item.fold for example in unseen.examples}:
        try:
            rules[fold] = unseen.rules_without(fold)
        except DataError:
            # This fold holds every usable recording of one class, so no rules fit without it.
            continue
    for example, chances in zip(unseen.examples, unseen.chances, strict=True):
        verdict = Verdict.RETRY
        if example.item.fold in rules:
            verdict = _finding(run, rules[example.item.fold], example, chances).verdict
        yield _Prediction(float(1 / (1 + np.exp(-log_odds(chances[1], chances[0])))), verdict)


def _finding(run: Run, rules: Rules, example: Example, chances: Array) -> Finding:
    """The device's decision code, run on class probabilities that were computed out of fold."""

    def answer(_: Array) -> Array:
        return chances[None]

    model = Model(replace(run.manifest, rules=rules), run.transform, answer, answer)
    thresholds = rules.operating_points[OPERATING_POINTS[0]].recording
    measured = example.measured
    return judge_recording([model.score(measured)], rules, thresholds, measured.seconds, "")


def _scores(items: Sequence[Item], predictions: Sequence[_Prediction]) -> Scores:
    people = np.array([item.person for item in items])
    ill = np.array([item.label == PRESENT for item in items])
    found, cleared = (
        np.array([each.verdict is verdict for each in predictions])
        for verdict in (Verdict.MURMUR, Verdict.NO_MURMUR)
    )
    return Scores(
        auroc=estimate(auroc, people.tolist(), ill, _ranking(predictions)),
        murmurs_found=share(people[ill].tolist(), found[ill]),
        murmurs_cleared=share(people[ill].tolist(), cleared[ill]),
        normals_cleared=share(people[~ill].tolist(), cleared[~ill]),
    )


def _ranking(predictions: Sequence[_Prediction]) -> Array:
    return np.array([each.score for each in predictions])


def _utility(items: Sequence[Item], predictions: Sequence[_Prediction]) -> Array:
    """Per recording: 1 for a right verdict, -2 for clearing a murmur, and 0 for any other."""
    utility = {
        (PRESENT, Verdict.MURMUR): 1,
        (PRESENT, Verdict.NO_MURMUR): -2,
        (ABSENT, Verdict.NO_MURMUR): 1,
    }
    pairs = zip(items, predictions, strict=True)
    return np.array([utility.get((item.label, each.verdict), 0) for item, each in pairs])


def _auroc_gain(truth: Array, new: Array, old: Array) -> float:
    return auroc(truth, new) - auroc(truth, old)


def _verdict_gain(truth: Array, gains: Array) -> float:
    """The mean gain in utility, with both classes weighted equally."""
    if truth.all() or not truth.any():
        return float("nan")
    return float(gains[truth].mean() + gains[~truth].mean()) / 2


def _suspects(
    items: Sequence[Item], new: Sequence[_Prediction], old: Sequence[_Prediction]
) -> list[Suspect]:
    """The recordings whose label the two models, on average, think less likely than not."""
    suspects = [
        Suspect(str(item.path), item.label, run=ours.score, shipped=theirs.score)
        for item, ours, theirs in zip(items, new, old, strict=True)
    ]
    return sorted((s for s in suspects if s.doubt > 0.5), key=lambda s: s.doubt, reverse=True)
