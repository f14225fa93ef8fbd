"""The numbers behind a verdict. The lab's `training/decision/` fits them; a bundle carries them."""

from collections.abc import Mapping
from dataclasses import dataclass

from murmurscope.analysis.decision.finding import Verdict
from murmurscope.common.logistic import Logistic

# The odds of being drowned grow tenfold with each 0.8 dB of background.
DROWNING_STEEPNESS = 12


@dataclass(frozen=True)
class Thresholds:
    """On the murmur probability. Between the two lies `unsure`."""

    murmur_from: float
    clear_below: float

    def decide(self, murmur: float, leeway: float) -> Verdict:
        """`leeway`, from 1 down to 0, lowers the threshold for an all-clear."""
        if murmur >= self.murmur_from:
            return Verdict.MURMUR
        return Verdict.NO_MURMUR if murmur < leeway * self.clear_below else Verdict.UNSURE


@dataclass(frozen=True)
class OperatingPoint:
    recording: Thresholds
    patient: Thresholds
    # A take may end early on an all-clear under this, times the leeway. If None, no take may.
    settled_below: float | None = None


@dataclass(frozen=True)
class Gate:
    """Decides whether a heart was heard at all."""

    # The probability of a heart in a window, from its features.
    quality: Logistic
    heard_from: float
    # The least heart sound that can be cleared.
    min_seconds: float


@dataclass(frozen=True)
class Audibility:
    """Decides whether a murmur could have been heard."""

    # The probability that a soft one would have been, from a window's features.
    chance: Logistic
    # The share of a window's power that a steady background holds when it halves that probability.
    drowned_from: float
    # Under this, a take is no evidence of health.
    audible_from: float
    exponent: float

    def of(self, features: Mapping[str, float]) -> float:
        """A noise as loud as the heart hides a murmur, however sure the network is."""
        drowning = (features["background"] / self.drowned_from) ** DROWNING_STEEPNESS
        return float(self.chance(features) / (1 + drowning))

    def leeway(self, audibility: float) -> float:
        """Noise lowers a murmur's probability, so an all-clear in noise needs a lower one."""
        return float(audibility**self.exponent)


@dataclass(frozen=True)
class Rules:
    gate: Gate
    audibility: Audibility
    # A take's murmur probability, from the classifier's pooled `log_odds`.
    calibration: Logistic
    # A patient's, from `patient.patient_inputs`.
    patient_murmur: Logistic
    # A murmur this probable is `plain`, and no other take can outweigh it.
    confident_from: float
    operating_points: Mapping[str, OperatingPoint]

    def point(self, name: str) -> OperatingPoint:
        """`sensitive` takes the lowest of each threshold, so it is never the less careful."""
        own = self.operating_points[name]
        if name != "sensitive":
            return own
        points = self.operating_points.values()
        recording, patient = (
            Thresholds(min(t.murmur_from for t in each), min(t.clear_below for t in each))
            for each in ([p.recording for p in points], [p.patient for p in points])
        )
        return OperatingPoint(recording, patient, own.settled_below)
