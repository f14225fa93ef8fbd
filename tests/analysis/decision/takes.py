"""Findings made by hand, and a simple stand-in for the fitted rule that weighs them."""

from contextlib import contextmanager
from statistics import mean
from unittest import mock

from murmurscope.analysis.decision import patient
from murmurscope.analysis.decision.finding import ADVICE, DOUBTS, Doubt, Finding, Problem, Verdict
from murmurscope.analysis.decision.weighing import Weighed

CLEAR, CLOSE, FAINT, PLAIN = 0.01, 0.3, 0.7, 0.97
ERASING = (Doubt.GATED, Doubt.LOW_GAIN)


def verdict_at(probability):
    if probability >= 0.5:
        return Verdict.MURMUR
    return Verdict.UNSURE if probability >= 0.25 else Verdict.NO_MURMUR


def take(probability=CLEAR, *, doubt=None, **changes):
    verdict = Verdict.UNSURE if doubt else verdict_at(probability)
    doubt = doubt or (Doubt.TOO_CLOSE if verdict is Verdict.UNSURE else None)
    values = {
        "verdict": verdict,
        "murmur_probability": probability,
        "quality": 0.99,
        "unclear_probability": 0.01,
        "audibility": 0 if doubt in ERASING else 0.95,
        "doubt": doubt,
        "reason": DOUBTS.get(doubt),
        "heart_rate_bpm": 90,
        "duration_s": 15,
        "model": "scripted",
    }
    return Finding(**values | changes)


def refused(problem=Problem.NO_HEART, duration_s=15):
    return Finding(
        verdict=Verdict.RETRY,
        problem=problem,
        reason=ADVICE[problem],
        duration_s=duration_s,
        model="scripted",
    )


def _means(sites):
    return [mean(take.murmur_probability for take in site) for site in sites]


def _weigh(sites, *_):
    highest = max(take.murmur_probability for site in sites for take in site)
    if highest >= 0.9:
        return Weighed(Verdict.MURMUR, highest, True)
    return Weighed(verdict_at(max(_means(sites))), max(_means(sites)), False)


def _site_to_repeat(sites, *_):
    weighed = _weigh(sites)
    if weighed.is_plain or weighed.verdict is Verdict.NO_MURMUR:
        return None
    return _means(sites).index(weighed.murmur_probability)


@contextmanager
def simple_weighing():
    """One take from 0.9 is plain. Otherwise the site with the highest mean decides."""
    with mock.patch.multiple(patient, weigh=_weigh, site_to_repeat=_site_to_repeat):
        yield
