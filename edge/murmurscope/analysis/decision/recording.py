"""From the scored windows of a recording of any length to its finding.

Windows without a heart are left out. The others' log odds of a murmur are pooled by log-mean-exp,
which leans towards the worst window. Their audibility is averaged in log odds.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from murmurscope.analysis.decision.finding import ADVICE, DOUBTS, Doubt, Finding, Problem, Verdict
from murmurscope.analysis.decision.rules import Gate, OperatingPoint, Rules
from murmurscope.analysis.features import frame_outputs
from murmurscope.analysis.features.audibility import is_low_passed
from murmurscope.analysis.features.measurement import Measurement
from murmurscope.analysis.signal.quantisation import FEW_STEPS
from murmurscope.analysis.signal.windows import RATE
from murmurscope.common.logistic import logit

# A sine wave spends 35% of its time near its peak; real recordings clip for 1% at most.
OVERLOADED_SHARE = 0.4
# A heart that is detected for less than this in a window is more likely a chance resemblance.
LEAST_HEART_S = 1.5
# With fewer distinct sample values, rounding erases a murmur.
FEWEST_STEPS = 24
# Sampled more slowly, a recording lacks part of the band in which murmurs lie.
LOWEST_RATE_HZ = 1000
# A microphone is never digitally silent for this share of the time, but a noise gate is.
GATED_SILENT_SHARE = 0.1
# With this share of its power in hum, a refused recording is advised about hum.
MOSTLY_HUM = 0.9
# The temperature of log-mean-exp pooling: near 0 it gives the maximum, and far above 1 the mean.
TEMPERATURE = 2
# No take ends sooner: a clinician needs a dozen beats to judge a murmur, and so does the pulse.
SHORTEST_TAKE_S = 10.0


@dataclass(frozen=True)
class Scored:
    """One window: the classifier's log odds of a murmur, and three probabilities."""

    measured: Measurement
    log_odds: float
    quality: float
    unclear: float
    audibility: float

    def is_heart(self, gate: Gate) -> bool:
        return (
            self.quality >= gate.heard_from
            and self.measured.usable_s >= LEAST_HEART_S
            # A loud murmur can itself overload the microphone.
            and (self.measured.clipped_share < OVERLOADED_SHARE or self.log_odds > 0)
        )


@dataclass(frozen=True)
class Source:
    """What is known of a recording besides its windows. `steps` counts distinct sample values."""

    duration_s: float
    model: str = ""
    rate: float = RATE
    steps: int = FEW_STEPS


def judge_recording(
    windows: Sequence[Scored], source: Source, rules: Rules, point: OperatingPoint
) -> Finding:
    """The finding, as yet without its beats and pulse. `windows` leaves out silent ones."""
    heard = [window for window in windows if window.is_heart(rules.gate)]
    if not windows:
        is_short = source.duration_s < rules.gate.min_seconds
        return refusal(Problem.TOO_SHORT if is_short else Problem.SILENT, source)
    counted = heard or windows
    murmur = round(rules.calibration({"log_odds": pooled_log_odds(counted)}), 5)
    quality = _mean(counted, [window.quality for window in counted])
    is_enough = sum(window.measured.usable_s for window in heard) >= rules.gate.min_seconds
    # Too little sound to clear can still refer, if every operating point would.
    surely_from = max(each.recording.murmur_from for each in rules.operating_points.values())
    if not (is_enough or (heard and murmur >= surely_from)):
        refused = refusal(_problem(windows, bool(heard), rules.gate), source)
        return replace(refused, murmur_probability=murmur, quality=quality)

    erased = _erased_by(heard, source)
    odds = math.exp(_mean(heard, [logit(window.audibility) for window in heard]))
    audibility = 0.0 if erased else round(odds / (1 + odds), 5)
    is_likely_heart = quality > 0.5
    is_audible = is_likely_heart and audibility >= rules.audibility.audible_from
    verdict = point.recording.decide(murmur, is_audible * rules.audibility.leeway(audibility))
    doubt = None
    if verdict is Verdict.UNSURE:
        doubt = (
            Doubt.TOO_CLOSE if is_audible else erased or _hindrance(heard, source, is_likely_heart)
        )
    worst = max(heard, key=lambda window: window.log_odds).measured
    finding = Finding(
        verdict=verdict,
        murmur_probability=murmur,
        quality=quality,
        reason=DOUBTS[doubt] if doubt else None,
        duration_s=round(source.duration_s, 3),
        model=source.model,
        unclear_probability=_mean(heard, [window.unclear for window in heard]),
        audibility=audibility,
        doubt=doubt,
        channel=worst.channel,
        masking=round(1 - audibility, 5),
    )
    if verdict is not Verdict.MURMUR:
        return finding
    return replace(
        finding,
        murmur_timing=max(frame_outputs.TIMINGS, key=worst.features.__getitem__),
        murmur_spans_s=tuple(span for window in heard for span in window.measured.murmur_spans_s),
        murmur_stretch_s=_stretch(heard, rules, point),
    )


def is_settled(finding: Finding, rules: Rules, point: OperatingPoint) -> bool:
    """Whether more sound would hardly change a take's verdict. In noise, it listens on."""
    if point.settled_below is None or finding.duration_s < SHORTEST_TAKE_S:
        return False
    murmur = finding.murmur_probability or 0
    if finding.verdict is Verdict.MURMUR:
        return murmur >= rules.confident_from
    threshold = point.settled_below * rules.audibility.leeway(finding.audibility or 0)
    return finding.verdict is Verdict.NO_MURMUR and murmur < threshold


def best_channel(channels: Sequence[Scored], gate: Gate) -> Scored:
    """The one with the heart. Of several with a heart, the one that would reassure least."""
    if hearts := [channel for channel in channels if channel.is_heart(gate)]:
        return max(hearts, key=lambda heart: heart.log_odds)
    return max(channels, key=lambda channel: channel.quality)


def refusal(problem: Problem, source: Source) -> Finding:
    return Finding(
        verdict=Verdict.RETRY,
        problem=problem,
        reason=ADVICE[problem],
        duration_s=round(source.duration_s, 3),
        model=source.model,
    )


def pooled(log_odds: Sequence[float], weights: Sequence[float]) -> float:
    """T log(weighted mean(exp(log odds / T))), where T is the `TEMPERATURE`."""
    highest, pairs = max(log_odds), zip(log_odds, weights, strict=True)
    total = sum(weight * math.exp((each - highest) / TEMPERATURE) for each, weight in pairs)
    return highest + TEMPERATURE * math.log(total / sum(weights))


def pooled_log_odds(windows: Sequence[Scored]) -> float:
    return pooled([window.log_odds for window in windows], _weights(windows))


def _mean(windows: Sequence[Scored], values: Sequence[float]) -> float:
    weights = _weights(windows)
    return round(sum(w * v for w, v in zip(weights, values, strict=True)) / sum(weights), 5)


def _weights(windows: Sequence[Scored]) -> list[float]:
    """Each window's seconds of heart sound, and never zero."""
    return [window.measured.usable_s + 0.01 for window in windows]


def _erased_by(heard: Sequence[Scored], source: Source) -> Doubt | None:
    """What, if anything, would have removed a murmur altogether."""
    if source.steps < FEWEST_STEPS:
        return Doubt.LOW_GAIN
    is_filtered = _mean(heard, [is_low_passed(w.measured.features) for w in heard]) > 0.5
    if source.rate < LOWEST_RATE_HZ or is_filtered:
        return Doubt.MUFFLED
    silent_share = _mean(heard, [window.measured.silent_share for window in heard])
    if (
        silent_share > GATED_SILENT_SHARE
        or _mean(heard, [w.measured.is_gated for w in heard]) > 0.5
    ):
        return Doubt.LOW_GAIN if source.steps < FEW_STEPS else Doubt.GATED
    return None


def _hindrance(heard: Sequence[Scored], source: Source, is_likely_heart: bool) -> Doubt:
    """Why too little could be heard. A fault in the device is named before one in the room."""
    if source.steps < FEW_STEPS:
        return Doubt.LOW_GAIN
    if _mean(heard, [window.measured.features["audible_dullness"] > 0 for window in heard]) > 0.5:
        return Doubt.MUFFLED
    return Doubt.NOISY if is_likely_heart else Doubt.UNCLEAR


def _problem(windows: Sequence[Scored], heart_heard: bool, gate: Gate) -> Problem:
    if sum(window.measured.seconds for window in windows) < gate.min_seconds:
        return Problem.TOO_SHORT
    if heart_heard:
        return Problem.INTERRUPTED
    if _mean(windows, [window.measured.hum_share for window in windows]) > MOSTLY_HUM:
        return Problem.HUM
    if _mean(windows, [window.measured.clipped_share for window in windows]) >= OVERLOADED_SHARE:
        return Problem.OVERLOADED
    return Problem.NO_HEART


def _stretch(
    heard: Sequence[Scored], rules: Rules, point: OperatingPoint
) -> tuple[float, float] | None:
    """The run of windows around the worst that hold the murmur, unless it is the whole sound."""
    chances = [rules.calibration({"log_odds": window.log_odds}) for window in heard]
    clear = [index for index, chance in enumerate(chances) if chance < point.recording.clear_below]
    if not clear:
        return None
    worst = chances.index(max(chances))
    first = heard[max((index + 1 for index in clear if index < worst), default=0)].measured
    last = heard[min((index - 1 for index in clear if index > worst), default=-1)].measured
    return round(first.start_s, 3), round(last.start_s + last.seconds, 3)
