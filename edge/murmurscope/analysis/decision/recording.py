"""From scored windows to a recording's finding."""

import math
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
from murmurscope.analysis.decision.rules import Gate, Limits, Rules, Thresholds
from murmurscope.analysis.decision.vetoes import (
    POOR_AUDIBILITY,
    Source,
    erased_by,
    hindrance,
    masking,
)
from murmurscope.analysis.features import frame_outputs
from murmurscope.analysis.features.beats import heart_rate
from murmurscope.analysis.features.measurement import Measurement
from murmurscope.analysis.signal.quantisation import FEW_STEPS
from murmurscope.common.logistic import logit

# A sine wave spends 35% of its time near its peak; real recordings clip for 1% at most.
OVERLOADED_FROM = 0.4
# With this share of its power in mains hum, a refused recording is blamed on the hum.
MOSTLY_HUM = 0.9
# Of two channels, one with a heart for less than this share of the other's time is passed over.
WHOLE_CHANNEL = 0.8
# A heart that is detected for less than this is more likely a chance resemblance.
LEAST_HEART_S = 1.5
UNDEGRADED = Source()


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
        return self.is_heart(gate) or (is_likely and self.measured.seconds >= LEAST_HEART_S)

    def is_heart(self, gate: Gate) -> bool:
        return (
            self.quality >= gate.heard_from
            and self.measured.usable_s >= LEAST_HEART_S
            and self.measured.clipped_share < OVERLOADED_FROM
        )


def best_channel(channels: Sequence[Scored], gate: Gate) -> Scored:
    """The one with the heart. Of several with a heart, the one that would reassure least."""
    if hearts := [channel for channel in channels if channel.is_heart(gate)]:
        longest = max(heart.measured.usable_s for heart in hearts)
        whole = [heart for heart in hearts if heart.measured.usable_s >= WHOLE_CHANNEL * longest]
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
    source: Source = UNDEGRADED,
    suspect: Sequence[Scored] = (),
    contrasting: Sequence[Scored] = (),
) -> Finding:
    """The finding for one recording, from its windows and any stretches that were scored alone.

    Windows are averaged. One part with a murmur is not averaged away: it forbids an all-clear, and
    if the murmur is plain, that part is the finding.
    """
    gate, limits = rules.gate, rules.limits
    finding = _judge_windows(windows, rules, thresholds, duration_s, model, source)
    # Every window has contrasting stretches, so at any length they must meet the higher limit.
    parts = [*suspect, *(p for p in contrasting if p.murmur >= max(limits.stretch_doubt_from))]
    if len(windows) > 1:
        parts += windows
    hearts = [p for p in parts if p.is_heart(gate) and p.measured.usable_s >= gate.min_seconds]
    worst = max(hearts, key=lambda part: part.murmur, default=None)
    sound_s = sum(window.measured.seconds for window in windows)
    doubt_from = np.interp(sound_s, limits.stretch_diluted_s, limits.stretch_doubt_from)
    if worst is None or worst.murmur < doubt_from:
        return finding
    begin_s = worst.measured.start_s
    stretch_s = (round(begin_s, 3), round(begin_s + worst.measured.seconds, 3))
    plain_from = logit(max(limits.stretch_murmur_from, thresholds.murmur_from))
    if finding.verdict is Verdict.MURMUR:
        is_throughout = all(window.murmur >= thresholds.murmur_from for window in windows)
        return finding if is_throughout else replace(finding, murmur_stretch_s=stretch_s)
    if logit(worst.murmur) >= plain_from + math.log(len(windows)):
        alone = _judge_windows([worst], rules, thresholds, duration_s, model, source)
        return replace(alone, murmur_stretch_s=stretch_s)
    if finding.verdict is Verdict.NO_MURMUR:
        doubt = Doubt.TOO_CLOSE
        finding = replace(finding, verdict=Verdict.UNSURE, doubt=doubt, reason=DOUBTS[doubt])
    return replace(finding, murmur_stretch_s=stretch_s) if finding.usable else finding


def _judge_windows(
    windows: Sequence[Scored],
    rules: Rules,
    thresholds: Thresholds,
    duration_s: float,
    model: str,
    source: Source,
) -> Finding:
    gate = rules.gate
    if not windows:
        problem = Problem.TOO_SHORT if duration_s < gate.min_seconds else Problem.SILENT
        return refusal(problem, duration_s, model)
    sound_s = round(sum(window.measured.seconds for window in windows), 2)
    plain = [window for window in windows if window.is_plain_murmur(gate, sound_s)]
    heard = [w for w in windows if w.is_heart(gate) or w.is_plain_murmur(gate, sound_s)]
    is_enough = sum(window.measured.usable_s for window in heard) >= gate.min_seconds
    if not (is_enough or plain):
        return replace(
            refusal(_problem(windows, bool(heard), gate), duration_s, model),
            murmur_probability=_average(heard or windows, lambda window: window.murmur),
            quality=_average(heard or windows, lambda window: window.quality),
        )
    heard = heard if is_enough else plain
    parts = [window.measured for window in heard]
    erased = erased_by(source, _average(heard, lambda w: w.measured.silent_share), rules.limits)
    audibility = _average(heard, lambda window: 0 if erased else window.audibility)
    leeway = rules.audibility.leeway(audibility) if rules.audibility else float(not erased)
    quality = _average(heard, lambda window: window.quality)
    murmur = _average(heard, lambda window: window.murmur)
    unclear = _average(heard, lambda window: window.unclear)
    verdict = thresholds.decide(murmur, unclear, leeway) if is_enough else Verdict.MURMUR
    if verdict is Verdict.NO_MURMUR and quality < gate.trusted_from:
        verdict = Verdict.UNSURE
    doubt = None
    if verdict is Verdict.UNSURE:
        is_close = murmur >= leeway * thresholds.clear_below
        doubt = erased or _doubt(heard, source, rules.limits, is_close=is_close)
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
        masking=_average(heard, lambda window: masking(window.measured.features, rules.limits)),
    )
    return _describe_murmur(finding, heard) if verdict is Verdict.MURMUR else finding


def _doubt(heard: Sequence[Scored], source: Source, limits: Limits, *, is_close: bool) -> Doubt:
    """Why it is `unsure`. A fault in the device is named before one that a retake might mend."""
    worst = min(heard, key=lambda window: window.audibility)
    is_poor = worst.audibility < POOR_AUDIBILITY
    if is_poor and source.steps < FEW_STEPS:
        return Doubt.LOW_GAIN
    if cause := hindrance(worst.measured.features, limits):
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
