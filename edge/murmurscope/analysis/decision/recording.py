"""From scored windows to a recording's finding."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from murmurscope.analysis.decision.finding import (
    ADVICE,
    DOUBTS,
    Doubt,
    Finding,
    Problem,
    Verdict,
)
from murmurscope.analysis.decision.rules import Gate, Rules, Thresholds
from murmurscope.analysis.decision.vetoes import POOR_AUDIBILITY, hindrance
from murmurscope.analysis.features import frame_outputs
from murmurscope.analysis.features.beats import heart_rate
from murmurscope.analysis.features.measurement import Measurement
from murmurscope.analysis.signal.quantisation import FEW_STEPS, TOO_FEW_STEPS
from murmurscope.analysis.signal.windows import RATE

# A sine wave spends 35% of its time near its peak; real recordings clip for 1% at most.
OVERLOADED_FROM = 0.4
MOSTLY_HUM = 0.9
# A heart heard for less than this is more likely a chance likeness.
GLIMPSE_S = 1.5
# One window this sure of a murmur is not averaged away into an all-clear.
UNMISTAKABLE = 0.9
# A microphone is never digitally silent for this share of the time.
GATED_FROM = 0.1
# Sampled more slowly, a recording lacks part of the band in which murmurs lie.
LOWEST_CLEARED_RATE_HZ = 1000


@dataclass(frozen=True)
class Source:
    """What is known of a recording only before it is resampled."""

    rate: float = RATE
    # Distinct sample values.
    steps: int = FEW_STEPS


SOUND_SOURCE = Source()


@dataclass(frozen=True)
class Scored:
    """One window: the probabilities of a heart, of a murmur, and of being too poor to judge."""

    measured: Measurement
    quality: float
    murmur: float
    unclear: float
    audibility: float = 1

    def is_plain_murmur(self, gate: Gate, duration_s: float) -> bool:
        plain = gate.plain_murmur
        if not plain or self.murmur < plain.murmur_from or duration_s < plain.min_seconds:
            return False
        repeats = self.measured.features["audible_repeats"] >= plain.repeats_from
        is_likely = repeats and self.quality >= plain.quality_from
        return self.is_heart(gate) or (is_likely and self.measured.seconds >= GLIMPSE_S)

    def is_heart(self, gate: Gate) -> bool:
        return (
            self.quality >= gate.heard_from
            and self.measured.usable_s >= GLIMPSE_S
            and self.measured.clipped_share < OVERLOADED_FROM
        )


def best_channel(channels: Sequence[Scored], gate: Gate) -> Scored:
    """The one with the heart. Of several with a heart, the one that would reassure least."""
    if hearts := [channel for channel in channels if channel.is_heart(gate)]:
        longest = max(heart.measured.usable_s for heart in hearts)
        whole = [heart for heart in hearts if heart.measured.usable_s >= 0.8 * longest]
        return max(whole, key=lambda heart: heart.murmur)
    return max(channels, key=lambda channel: channel.quality)


def refusal(problem: Problem, duration_s: float, model: str) -> Finding:
    return Finding(
        verdict=Verdict.RETRY,
        problem=problem,
        reason=ADVICE[problem],
        duration_s=round(duration_s, 3),
        model=model,
    )


def judge_recording(
    windows: Sequence[Scored],
    rules: Rules,
    thresholds: Thresholds,
    duration_s: float,
    model: str,
    source: Source = SOUND_SOURCE,
    stretches: Sequence[Scored] = (),
) -> Finding:
    """Windows are averaged, so a long normal recording gets no more chances to seem a murmur."""
    gate = rules.gate
    if not windows:
        problem = Problem.TOO_SHORT if duration_s < gate.min_seconds else Problem.SILENT
        return refusal(problem, duration_s, model)
    plain = [window for window in windows if window.is_plain_murmur(gate, duration_s)]
    heard = [w for w in windows if w.is_heart(gate) or w.is_plain_murmur(gate, duration_s)]
    is_enough = sum(window.measured.usable_s for window in heard) >= gate.min_seconds
    if not (is_enough or plain):
        return replace(
            refusal(_problem(windows, bool(heard), gate), duration_s, model),
            murmur_probability=_average(heard or windows, lambda window: window.murmur),
            quality=_average(heard or windows, lambda window: window.quality),
        )
    heard = heard if is_enough else plain
    parts = [window.measured for window in heard]
    erased = _erased(heard, source)
    audibility = _average(heard, lambda window: 0 if erased else window.audibility)
    leeway = rules.audibility.leeway(audibility) if rules.audibility else float(not erased)
    quality = _average(heard, lambda window: window.quality)
    murmur = _average(heard, lambda window: window.murmur)
    unclear = _average(heard, lambda window: window.unclear)
    verdict = thresholds.decide(murmur, unclear, leeway) if is_enough else Verdict.MURMUR
    peak = max(window.murmur for window in heard)
    order = _average(heard, lambda window: window.measured.features["frames_state_order"])
    if verdict is Verdict.NO_MURMUR and (peak > UNMISTAKABLE or not gate.trusts(quality, order)):
        verdict = Verdict.UNSURE
    doubt = None
    if verdict is Verdict.UNSURE:
        doubt = erased or _doubt(heard, source, is_close=peak >= leeway * thresholds.clear_below)
    finding = Finding(
        verdict=verdict,
        murmur_probability=murmur,
        quality=quality,
        reason=DOUBTS[doubt] if doubt else None,
        heart_rate_bpm=heart_rate([part.beats for part in parts]),
        duration_s=round(duration_s, 3),
        s1_s=tuple(t for part in parts for t in (part.start_s + part.beats.s1).round(3).tolist()),
        s2_s=tuple(t for part in parts for t in (part.start_s + part.beats.s2).round(3).tolist()),
        model=model,
        unclear_probability=unclear,
        audibility=audibility if rules.audibility else None,
        doubt=doubt,
        channel=parts[0].channel,
    )
    return _describe_murmur(finding, heard) if verdict is Verdict.MURMUR else finding


def _erased(heard: Sequence[Scored], source: Source) -> Doubt | None:
    """What, if anything, would have removed a murmur before the model could hear it."""
    if source.steps < TOO_FEW_STEPS:
        return Doubt.LOW_GAIN
    if source.rate < LOWEST_CLEARED_RATE_HZ:
        return Doubt.MUFFLED
    if _average(heard, lambda window: window.measured.silent_share) > GATED_FROM:
        return Doubt.LOW_GAIN if source.steps < FEW_STEPS else Doubt.GATED
    return None


def _doubt(heard: Sequence[Scored], source: Source, *, is_close: bool) -> Doubt:
    """A fault that its builder can mend comes before one that only another take can."""
    worst = min(heard, key=lambda window: window.audibility)
    is_poor = worst.audibility < POOR_AUDIBILITY
    if is_poor and source.steps < FEW_STEPS:
        return Doubt.LOW_GAIN
    if cause := hindrance(worst.measured.features):
        return cause
    return Doubt.NOISY if is_poor else Doubt.TOO_CLOSE if is_close else Doubt.UNCLEAR


def _average(windows: Sequence[Scored], value: Callable[[Scored], float]) -> float:
    weights = [window.measured.usable_s + 0.01 for window in windows]
    total = sum(weight * value(window) for weight, window in zip(weights, windows, strict=True))
    return round(total / sum(weights), 5)


def _problem(windows: Sequence[Scored], heart_heard: bool, gate: Gate) -> Problem:
    if sum(window.measured.seconds for window in windows) < gate.min_seconds:
        return Problem.TOO_SHORT
    if heart_heard:
        return Problem.INTERRUPTED
    if _average(windows, lambda window: window.measured.hum_share) > MOSTLY_HUM:
        return Problem.HUM
    if _average(windows, lambda window: window.measured.clipped_share) >= OVERLOADED_FROM:
        return Problem.OVERLOADED
    return Problem.NO_HEART


def _describe_murmur(finding: Finding, heard: Sequence[Scored]) -> Finding:
    clearest = max(heard, key=lambda window: window.murmur).measured.features
    spans = np.concatenate([w.measured.start_s + w.measured.murmur_spans for w in heard])
    return replace(
        finding,
        murmur_timing=max(frame_outputs.TIMINGS, key=clearest.__getitem__),
        murmur_spans_s=tuple((start, end) for start, end in spans.round(3).tolist()),
    )
