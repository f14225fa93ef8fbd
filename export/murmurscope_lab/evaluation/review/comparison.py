"""Compare a new run's out-of-fold predictions with the shipped model's, on the same patients."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from tqdm import tqdm

from murmurscope.analysis.decision.finding import OPERATING_POINTS, Verdict
from murmurscope.analysis.decision.recording import pooled_log_odds
from murmurscope.common.arrays import Array
from murmurscope.errors import DataError
from murmurscope.screening.screener import Screener
from murmurscope_lab.datasets.item import ABSENT, PRESENT, Item
from murmurscope_lab.evaluation.metrics import auroc, estimate, resampled, share
from murmurscope_lab.evaluation.review.advice import Review, Scores, Suspect
from murmurscope_lab.training.decision.rules import judged
from murmurscope_lab.training.run import OutOfFold


@dataclass(frozen=True)
class _Prediction:
    """One model's output for one recording."""

    # For the AUROC. The run's is uncalibrated: Platt scaling with a negative slope reverses ranks.
    score: float
    verdict: Verdict


def review_run(unseen: OutOfFold, shipped: Screener, *, shipped_met_them: bool) -> Review:
    """Score both on audible murmurs and normal hearts, including those that got `retry`."""
    rows = [
        (case.item, prediction)
        for case, prediction in zip(unseen.cases, _by_run(unseen), strict=True)
        if case.item.audible and case.item.label in (PRESENT, ABSENT)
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


def _by_run(unseen: OutOfFold) -> Iterator[_Prediction]:
    rules = {}
    for fold in {case.item.fold for case in unseen.cases}:
        try:
            rules[fold] = unseen.rules_without(fold)
        except DataError:
            # This fold holds every usable recording of one class, so no rules fit without it.
            continue
    for item, windows in unseen.cases:
        verdict = Verdict.RETRY
        if own := rules.get(item.fold):
            verdict = judged(windows, own, own.point(OPERATING_POINTS[0])).verdict
        log_odds = pooled_log_odds(windows) if windows else -20
        yield _Prediction(float(1 / (1 + np.exp(-log_odds))), verdict)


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
