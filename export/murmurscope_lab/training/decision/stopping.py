"""Fit when a take may end early. A look is one test of the take so far, as the device makes."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from murmurscope.analysis.decision.finding import Finding, Verdict
from murmurscope.analysis.decision.recording import Scored, judge_recording
from murmurscope.analysis.decision.rules import Rules, Stopping, Thresholds
from murmurscope.analysis.features.measurement import Measurement
from murmurscope_lab.datasets.item import ABSENT, PRESENT
from murmurscope_lab.training.decision.examples import LOOKS_S, Take

# A clinician needs about this many beats to judge a murmur.
MURMUR_BEATS = 8
# The shares that stopping early may cost: of murmurs, cleared; of healthy hearts, not cleared.
MURMURS_LOST, HEALTHY_LOST = 0.004, 0.003
# The thresholds that are tried, earliest-stopping first: for an all-clear as shares of a whole
# take's threshold, and for a murmur as probabilities.
CLEAR_SHARES = np.geomspace(0.6, 0.01, 40)
MURMUR_THRESHOLDS = (0.7, 0.8, 0.9, 0.95, 0.98, 0.99, 1.0)


def fit_stopping(
    takes: Sequence[Take],
    score: Callable[[Sequence[Measurement]], list[Scored]],
    rules: Rules,
    thresholds: Thresholds,
) -> Stopping | None:
    """The loosest thresholds whose errors, over all the looks, stay within the shares above."""
    played: dict[str, list[list[Finding]]] = {ABSENT: [], PRESENT: []}
    scores = iter(score([look for take in takes for look in take.looks]))
    for take in takes:
        looks = [judge_recording([next(scores)], rules, thresholds, s, "") for s in LOOKS_S]
        played[take.item.label].append(looks)
    if not (rules.audibility and all(played.values())):
        return None
    never = Stopping(LOOKS_S[0], 0, 1, MURMUR_BEATS)
    murmurs = [looks for looks in played[PRESENT] if not _is_clear(looks[-1])]
    healthy = [looks for looks in played[ABSENT] if _is_clear(looks[-1])]
    clearing = (
        replace(never, clear_below=thresholds.clear_below * s) for s in CLEAR_SHARES.tolist()
    )
    allowed = MURMURS_LOST * len(played[PRESENT])
    rule = next((r for r in clearing if _stopped(r, murmurs, Verdict.NO_MURMUR) <= allowed), never)
    referring = (replace(rule, murmur_from=each) for each in MURMUR_THRESHOLDS)
    allowed = HEALTHY_LOST * len(played[ABSENT])
    return next((r for r in referring if _stopped(r, healthy, Verdict.MURMUR) <= allowed), rule)


def rescaled(rule: Stopping | None, fitted_for: Thresholds, wanted: Thresholds) -> Stopping | None:
    """Another model's rule, for one that shares its frame network but has too few takes."""
    if rule is None:
        return None
    share = rule.clear_below / fitted_for.clear_below
    return replace(rule, clear_below=share * min(wanted.clear_below, fitted_for.clear_below))


def _is_clear(finding: Finding) -> bool:
    return finding.verdict is Verdict.NO_MURMUR


def _stopped(rule: Stopping, takes: Sequence[Sequence[Finding]], verdict: Verdict) -> int:
    firsts = (next(filter(rule.is_settled, looks[:-1]), None) for looks in takes)
    return sum(first is not None and first.verdict is verdict for first in firsts)
