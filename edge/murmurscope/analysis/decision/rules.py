"""The fitted rules that turn probabilities into verdicts. A bundle carries them.

Those that may be None are not in bundles of format 1.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from murmurscope.analysis.decision.finding import Finding, Verdict
from murmurscope.common.logistic import Logistic, logit


@dataclass(frozen=True)
class Thresholds:
    murmur_from: float
    # Both probabilities must be this low for `no_murmur`; what lies between is `unsure`.
    clear_below: float
    unclear_below: float

    def decide(self, murmur: float, unclear: float, leeway: float = 1) -> Verdict:
        """`leeway`, from 1 down to 0, lowers the bar that an all-clear must stay under."""
        if murmur >= self.murmur_from:
            return Verdict.MURMUR
        if murmur < leeway * self.clear_below and unclear < self.unclear_below:
            return Verdict.NO_MURMUR
        return Verdict.UNSURE


@dataclass(frozen=True)
class Stopping:
    """When a take may end early. Its bars are higher than a whole take's: it has many tries."""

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
        bar = self.clear_below * (finding.audibility or 0)
        return finding.verdict is Verdict.NO_MURMUR and finding.murmur_probability < bar


@dataclass(frozen=True)
class OperatingPoint:
    recording: Thresholds
    patient: Thresholds
    stopping: Stopping | None = None


@dataclass(frozen=True)
class PlainMurmur:
    """Evidence of a murmur that outranks a short clip, and doubt about the heart."""

    min_seconds: float
    murmur_from: float
    # What a window that the gate refused needs besides: some likeness, and a loudness that repeats.
    quality_from: float
    repeats_from: float


@dataclass(frozen=True)
class Audibility:
    """The less that could be heard, the more an all-clear is asked for."""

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
    # Between the two, a murmur is still reported, but no all-clear is given.
    trusted_from: float
    min_seconds: float
    plain_murmur: PlainMurmur | None = None
    # Nor is one given if the beat's four phases do not come in turn: systole was then not found.
    ordered_from: float | None = None

    def trusts(self, quality: float, order: float) -> bool:
        is_ordered = self.ordered_from is None or order >= self.ordered_from
        return quality >= self.trusted_from and is_ordered


@dataclass(frozen=True)
class Rules:
    gate: Gate
    # Over the classifier's log odds of a murmur, as `log_odds`.
    calibration: Logistic
    # Over `patient_inputs`.
    patient_murmur: Logistic
    patient_unclear: Logistic
    operating_points: Mapping[str, OperatingPoint]
    audibility: Audibility | None = None


def patient_inputs(murmur: Sequence[float], unclear: Sequence[float]) -> dict[str, float]:
    """Summarise the probabilities of a patient's usable recordings, in any number and order."""
    murmur_logits, unclear_logits = ([logit(p) for p in each] for each in (murmur, unclear))
    return {
        "murmur_highest": max(murmur_logits),
        "murmur_mean": sum(murmur_logits) / len(murmur),
        "unclear_lowest": min(unclear_logits),
        "unclear_mean": sum(unclear_logits) / len(unclear),
    }
