"""What screening says about a recording and about a patient."""

from dataclasses import dataclass, fields
from enum import StrEnum
from typing import Any

from murmurscope.analysis.rhythm.pulse import Pulse
from murmurscope.i18n.markers import N_

DISCLAIMER = N_(
    "Screening only: murmurscope is not a certified medical device and does not diagnose."
)
# The default comes first. Older bundles lack "screening".
OPERATING_POINTS = ("sensitive", "specific", "screening")


class Verdict(StrEnum):
    """What to do about a recording or a patient. Each member equals its JSON string.

    Attributes:
        MURMUR: Refer to a clinician.
        NO_MURMUR: None was heard. This does not rule out heart disease.
        UNSURE: A heart was heard, but a murmur is not ruled out. Record again, or refer.
        RETRY: The sound could not be used. Record again.

    Example:
        >>> Verdict.NO_MURMUR == "no_murmur"
        True
    """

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


class Strength(StrEnum):
    """How sure a referral is. It says nothing of how serious the murmur is."""

    CONFIDENT = "plain"
    SUSPECTED = "faint"


STRENGTHS = {
    Strength.CONFIDENT: N_("A murmur was heard plainly."),
    Strength.SUSPECTED: N_("A murmur is suspected. A faint one can still be serious."),
}


class Cause(StrEnum):
    """Why a patient got `unsure`. Of several causes, the first in this order is given."""

    PULSE = "pulse"
    COPIES = "copies"
    SEVERAL_PEOPLE = "several_people"
    PASSED_OVER = "passed_over"
    RATES_APART = "rates_apart"
    MISSING_SITE = "missing_site"
    ERASED = "erased"
    POOR_SOUND = "poor_sound"
    TOO_CLOSE = "too_close"


CAUSES = {
    Cause.PULSE: N_(
        "The pulse is slow, fast or irregular. Count it by hand for a minute; "
        "if it is so, have a clinician see the child today."
    ),
    Cause.COPIES: N_("One recording was given more than once. Record each site by itself."),
    Cause.SEVERAL_PEOPLE: N_("The files' names suggest several people. Say who is who."),
    Cause.PASSED_OVER: N_("A file that may be this patient's recording was not screened."),
    Cause.RATES_APART: N_("The heart rates differ between sites, as if from two patients."),
    Cause.MISSING_SITE: N_("A site was skipped or gave no usable recording. Record it again."),
    Cause.ERASED: N_(
        "A filter, a noise gate or too little gain would have erased a murmur. "
        "Check the microphone, and record again."
    ),
    Cause.POOR_SOUND: N_(
        "The sound is too faint, muffled or noisy to rule a murmur out. Record again, or refer."
    ),
    Cause.TOO_CLOSE: DOUBTS[Doubt.TOO_CLOSE],
}


@dataclass(frozen=True, kw_only=True)
class Finding:
    """The result for one recording, as `Screener.screen` returns it.

    What is not known is None. Probabilities are 0 to 1, and times are seconds from the start.

    Attributes:
        verdict: What to do about it.
        murmur_probability: The calibrated probability that a murmur is audible in it.
        quality: The probability that it holds a heart.
        reason: For `retry` and `unsure`, the cause and its remedy, in English.
        heart_rate_bpm: Beats a minute, if enough beats were surely heard.
        duration_s: The length of the sound that was screened.
        s1_s: The centre of each first heart sound.
        s2_s: The centre of each second heart sound.
        model: The bundle's name.
        problem: For `retry`, the cause as a string enum, such as "no_heart".
        unclear_probability: The probability that a clinician would call it too poor to judge.
        murmur_timing: For `murmur`, the estimated place in the cycle, such as "holosystolic".
        murmur_spans_s: For `murmur`, its start and end in each beat.
        audibility: The probability that a soft murmur would have been heard, had there been one.
        doubt: For `unsure`, the cause as a string enum, such as "noisy".
        channel: The channel that was screened, counted from 0.
        murmur_stretch_s: For `murmur`, its start and end if only part of the sound has it.
        masking: One less the audibility.
        pulse: "regular", "slow", "fast" or "irregular". It does not change the verdict.
        early_beats: How many beats came early.
        longest_pause_s: The longest of `beat_intervals_s`.
        beat_intervals_s: Each interval between two beats that was surely heard, as the time of
            the S1 that starts it and its length.
        odd_beats_s: The time of each beat that came early, or after a dropped beat or a pause.

    Example:
        >>> from murmurscope import Screener
        >>> finding = Screener.load().screen([0.0] * 40_000, 4000)
        >>> print(finding.verdict, finding.problem, finding.duration_s)
        retry silent 10.0
        >>> finding.as_dict()["heart_rate_bpm"] is None
        True
    """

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
    unclear_probability: float | None = None
    murmur_timing: str | None = None
    murmur_spans_s: tuple[tuple[float, float], ...] | None = None
    audibility: float | None = None
    doubt: Doubt | None = None
    channel: int | None = None
    murmur_stretch_s: tuple[float, float] | None = None
    masking: float | None = None
    pulse: Pulse | None = None
    early_beats: int | None = None
    longest_pause_s: float | None = None
    beat_intervals_s: tuple[tuple[float, float], ...] | None = None
    odd_beats_s: tuple[float, ...] | None = None

    @property
    def usable(self) -> bool:
        """Whether a heart was heard in it: any verdict but `retry`."""
        return self.verdict != Verdict.RETRY

    def as_dict(self) -> dict[str, Any]:
        """Every attribute under its own name, ready for `json.dumps`."""
        return {field.name: getattr(self, field.name) for field in fields(self)}


@dataclass(frozen=True, kw_only=True)
class PatientFinding:
    """The result over all of one patient's recordings, as `Screener.judge_patient` returns it.

    Attributes:
        verdict: What to do about the patient; `retry` if no recording was usable.
        murmur_probability: The probability of a murmur at any site, 0 to 1; None for `retry`.
        usable_recordings: How many findings were not `retry`.
        loudest_recording: For a referral on two or more usable findings, the index of the
            `murmur` finding with the highest probability, if there is one. It is the clearest;
            loudness is not measured.
        strength: For a referral, "plain" or "faint": how sure it is, not how serious.
        cause: For `unsure`, why, as a string enum such as "missing_site".
        pulse: Over all the recordings' beats: "regular", "slow", "fast", "irregular", or None if
            too few were surely heard. Any but the first forbids an all-clear.
        heart_rate_bpm: Beats a minute, unless the recordings seem to be of two people.
        early_beats: How many beats came early.
        longest_pause_s: The longest interval between two beats that was surely heard.

    Example:
        >>> from murmurscope import Screener
        >>> from murmurscope.analysis.signal.synthetic import heart
        >>> screener = Screener.load()
        >>> patient = screener.judge_patient([screener.screen(heart(10, 4000), 4000), None])
        >>> print(patient.verdict, patient.cause)
        unsure missing_site
        >>> patient.reason
        'A site was skipped or gave no usable recording. Record it again.'
    """

    verdict: Verdict
    murmur_probability: float | None
    usable_recordings: int
    loudest_recording: int | None = None
    strength: Strength | None = None
    cause: Cause | None = None
    pulse: Pulse | None = None
    heart_rate_bpm: int | None = None
    early_beats: int | None = None
    longest_pause_s: float | None = None

    @property
    def reason(self) -> str | None:
        """The cause and its remedy, in English."""
        return CAUSES[self.cause] if self.cause else None
