"""The fitted rules that turn probabilities into verdicts. A bundle's manifest carries them.

The lab's `training/decision/` fits them. A manifest may lack the fields that have a default.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from murmurscope.analysis.decision.finding import Finding, Verdict
from murmurscope.common.logistic import Logistic


@dataclass(frozen=True)
class Thresholds:
    murmur_from: float
    # `no_murmur` needs the murmur probability under `clear_below`, and the probability of being
    # too poor to judge under `unclear_below`. What is neither that nor `murmur` is `unsure`.
    clear_below: float
    unclear_below: float

    def decide(self, murmur: float, unclear: float, leeway: float = 1) -> Verdict:
        """The verdict for two probabilities. `leeway`, from 1 down to 0, scales `clear_below`."""
        if murmur >= self.murmur_from:
            return Verdict.MURMUR
        if murmur < leeway * self.clear_below and unclear < self.unclear_below:
            return Verdict.NO_MURMUR
        return Verdict.UNSURE


@dataclass(frozen=True)
class Stopping:
    """When a take may end early. It is tested every second, so its thresholds are stricter."""

    first_look_s: int
    clear_below: float
    murmur_from: float
    # A clinician needs this many beats to judge a stored murmur.
    murmur_beats: int

    def is_settled(self, finding: Finding) -> bool:
        if finding.duration_s < self.first_look_s or finding.murmur_probability is None:
            return False
        if finding.verdict is Verdict.MURMUR:
            beats = max(len(finding.s1_s or ()), len(finding.s2_s or ()))
            return finding.murmur_probability >= self.murmur_from and beats >= self.murmur_beats
        # Where little can be heard, more sound is what helps.
        threshold = self.clear_below * (finding.audibility or 0)
        return finding.verdict is Verdict.NO_MURMUR and finding.murmur_probability < threshold


@dataclass(frozen=True)
class OperatingPoint:
    recording: Thresholds
    patient: Thresholds
    stopping: Stopping | None = None


@dataclass(frozen=True)
class PlainMurmur:
    """A murmur so evident that it is reported from a short clip, or one that the gate doubts."""

    min_seconds: float
    murmur_from: float
    # A window that the gate refused also needs this quality, and this `audible_repeats`.
    quality_from: float
    repeats_from: float


@dataclass(frozen=True)
class Audibility:
    """The less that could be heard, the lower a murmur probability must be for an all-clear."""

    # That a soft murmur would have been noticed, over `audibility.NAMES` and pooled features.
    chance: Logistic
    none_below: float
    full_from: float

    def leeway(self, audibility: float) -> float:
        return min(max((audibility - self.none_below) / (self.full_from - self.none_below), 0), 1)


@dataclass(frozen=True)
class Gate:
    """Decides whether a heart was heard at all."""

    quality: Logistic
    heard_from: float
    # From `heard_from` up to this, a murmur is still reported, but no all-clear is given.
    trusted_from: float
    min_seconds: float
    plain_murmur: PlainMurmur | None = None


@dataclass(frozen=True)
class Limits:
    """The numbers behind the vetoes. They are chosen, not fitted, and a new run gets these."""

    # A murmur this probable is plain: it is referred without a second take.
    plain_from: float = 0.9
    # A site whose takes are all less likely than this to hold a heart has not been heard.
    site_heart_from: float = 0.5
    # A stretch with this murmur probability forbids an all-clear. It falls as the sound grows
    # through `stretch_diluted_s`: in a short recording, a stretch weighs enough in the average.
    stretch_doubt_from: Sequence[float] = (0.7, 0.35)
    stretch_diluted_s: Sequence[float] = (30, 45)
    # With this one it is a murmur. The odds needed grow with the number of windows, so that a
    # long normal recording has no more chances to be referred.
    stretch_murmur_from: float = 0.95
    # With fewer distinct sample values, rounding erases a murmur.
    fewest_steps: int = 24
    # Sampled more slowly, a recording lacks part of the band in which murmurs lie.
    lowest_rate_hz: float = 1000
    # A microphone is never digitally silent for this share of the time, but a noise gate is.
    gated_silent_share: float = 0.1
    # Pauses this far under the beats also mean a noise gate, except in a studio recording: one
    # whose `audible_swell` and `frames_unclear` are both under the next two limits.
    gated_depth_db: float = 40
    studio_swell_db: float = 6
    studio_unclear_log_odds: float = -2
    # As `audible_tilt` falls through this range, the murmur's band is filtered away, and the most
    # that the audibility can be falls from 1 to the ceiling.
    tilt_db: Sequence[float] = (-40, -35)
    muffled_ceiling: float = 0.25
    # The same as `audible_kept_500` falls, and steady noise fills that band.
    over_hiss_db: Sequence[float] = (16, 20)
    hiss_ceiling: float = 0.4
    # A take's `masking` rises from 0 to 1 as `audible_kept_500` falls through `over_hiss_db`, or
    # `audible_tilt` through this range.
    masking_tilt_db: Sequence[float] = (-32, -20)
    # Full masking lowers a murmur's probability about this many times, so a patient's all-clear
    # then needs one that much lower. A little masking does little harm, so it counts squared.
    masking_factor: float = 8
    # That threshold also falls once the odds of being too poor to judge pass a typical healthy
    # take's, whose logarithm is given here. It falls as those odds to this power.
    usual_unclear_log_odds: float = -3.5
    unclear_power: float = 0.5


@dataclass(frozen=True)
class Rules:
    gate: Gate
    # Over the classifier's log odds of a murmur, as `log_odds`.
    calibration: Logistic
    # Over `weighing.patient_inputs`.
    patient_murmur: Logistic
    patient_unclear: Logistic
    operating_points: Mapping[str, OperatingPoint]
    audibility: Audibility | None = None
    limits: Limits = Limits()
