"""What screening says about a recording and about a patient."""

from dataclasses import dataclass, fields
from enum import StrEnum
from typing import Any

from murmurscope.i18n.markers import N_

DISCLAIMER = N_(
    "Screening only: murmurscope is not a certified medical device and does not diagnose."
)
OPERATING_POINTS = ("sensitive", "specific")


class Verdict(StrEnum):
    MURMUR = "murmur"
    NO_MURMUR = "no_murmur"
    UNSURE = "unsure"
    RETRY = "retry"


class Problem(StrEnum):
    """Why a recording got `retry`."""

    SILENT = "silent"
    CORRUPT = "corrupt"
    TOO_SHORT = "too_short"
    OVERLOADED = "overloaded"
    HUM = "hum"
    NO_HEART = "no_heart"
    INTERRUPTED = "interrupted"


ADVICE = {
    Problem.SILENT: N_(
        "The recording is silent. Check that the microphone is plugged in, not muted."
    ),
    Problem.CORRUPT: N_("The recording holds values that are not numbers. Record it again."),
    Problem.TOO_SHORT: N_("The recording is too short. Record for 15 seconds."),
    Problem.OVERLOADED: N_("The sound overloads the microphone. Lower its gain and hold still."),
    Problem.HUM: N_("Mains hum drowns the heart. Run on battery, away from power cables."),
    Problem.NO_HEART: N_(
        "No heart was heard. Press the chest piece on bare skin, in a quiet place."
    ),
    Problem.INTERRUPTED: N_("Noise spoiled too much of it. Hold still, and wait for quiet."),
}


class Doubt(StrEnum):
    """Why a recording got `unsure`."""

    TOO_CLOSE = "too_close"
    UNCLEAR = "unclear"
    MUFFLED = "muffled"
    NOISY = "noisy"
    GATED = "gated"
    LOW_GAIN = "low_gain"


DOUBTS = {
    Doubt.TOO_CLOSE: N_("The call is too close. Record again, or refer."),
    Doubt.UNCLEAR: N_(
        "The heart is too faint or noisy to rule a murmur out. Record again, or refer."
    ),
    Doubt.MUFFLED: N_(
        "The sound is too muffled or filtered to rule a murmur out. "
        "Switch filters off, check the chest piece, and sample at 2000 Hz or more."
    ),
    Doubt.NOISY: N_(
        "The sound is too noisy to rule a murmur out. Wait for quiet, hold still and record again."
    ),
    Doubt.GATED: N_(
        "The sound between the beats has been cut out, and any murmur with it. "
        "Switch off the noise gate or noise suppression."
    ),
    Doubt.LOW_GAIN: N_(
        "The gain is too low to rule a murmur out. Raise it, or keep more bits of each sample."
    ),
}


@dataclass(frozen=True, kw_only=True)
class Finding:
    """The result for one recording. What is not known is None; times are from its start."""

    verdict: Verdict
    murmur_probability: float | None = None
    quality: float | None = None
    reason: str | None = None
    heart_rate_bpm: int | None = None
    duration_s: float
    s1_s: tuple[float, ...] | None = None
    s2_s: tuple[float, ...] | None = None
    model: str
    problem: Problem | None = None
    # How likely a listener would be to call the recording too poor to judge.
    unclear_probability: float | None = None
    # These two are given for a murmur only.
    murmur_timing: str | None = None
    murmur_spans_s: tuple[tuple[float, float], ...] | None = None
    # The chance that a soft murmur would have been heard, had there been one.
    audibility: float | None = None
    doubt: Doubt | None = None
    # Which of the recording's channels was screened, counted from 0.
    channel: int | None = None
    # In a long recording with a murmur in only a part of it: that part's start and end.
    murmur_stretch_s: tuple[float, float] | None = None

    def as_dict(self) -> dict[str, Any]:
        """The finding under its JSON keys."""
        return {field.name: getattr(self, field.name) for field in fields(self)}


@dataclass(frozen=True, kw_only=True)
class PatientFinding:
    """The result over one patient's recordings; `retry` if none was usable."""

    verdict: Verdict
    murmur_probability: float | None
    usable_recordings: int
    # Given two or more usable findings: the index of the one whose murmur is clearest.
    loudest_recording: int | None = None
