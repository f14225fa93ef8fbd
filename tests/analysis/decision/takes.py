"""Findings made by hand."""

from murmurscope.analysis.decision.finding import ADVICE, DOUBTS, Doubt, Finding, Problem, Verdict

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
