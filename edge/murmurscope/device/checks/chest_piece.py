"""Grade a chest piece from a few takes on a healthy chest, and name its likeliest flaw.

The score is the takes' median audibility. The marks and the limits between flaws come from
simulated builds (`murmurscope-lab builds`), and belong to the default model.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from statistics import median

import numpy as np
import soxr

from murmurscope.analysis.decision.finding import Doubt, Finding, Verdict
from murmurscope.analysis.signal.hum import remove_hum
from murmurscope.analysis.signal.spectrogram import BIN_HZ, power_spectrogram
from murmurscope.analysis.signal.windows import RATE
from murmurscope.common.arrays import Array
from murmurscope.device.checks.result import Check, Status
from murmurscope.screening.screener import Screener

SITES = ("pulmonary", "tricuspid", "mitral")
TAKE_S = 10.0
PASS_FROM = 0.74
MARGINAL_FROM = 0.29

# Limits on the `Signs`.
FEWEST_LEVELS = 100
MOST_CLIPPED = 0.05
MOST_HUM_DB = 10
LEAST_BASS_DB = -7
LEAST_TREBLE_DB = -18
MOST_FLATNESS_DB = -10


class Grade(StrEnum):
    FAIL = "fail"
    MARGINAL = "marginal"
    PASS = "pass"


class Flaw(StrEnum):
    LEAK = "leak"
    MUFFLING = "muffling"
    HISS = "hiss"
    HUM = "hum"
    GAIN = "gain"


REMEDIES = {
    Flaw.LEAK: "Seal the microphone to the tube, press the whole rim on bare skin, and find quiet.",
    Flaw.MUFFLING: "Clear the microphone's port, open the diaphragm side, and switch filters off.",
    Flaw.HISS: "Shorten the wires, fit the resistor on SD, or use a quieter microphone.",
    Flaw.HUM: "Run on the battery alone, away from mains cables, and shield an analogue lead.",
    Flaw.GAIN: "Set the gain so that the beats neither clip nor vanish. Switch any noise gate off.",
}
_STATUSES = {Grade.PASS: Status.OK, Grade.MARGINAL: Status.NOTE, Grade.FAIL: Status.FAIL}


@dataclass(frozen=True)
class Signs:
    """What tells one flaw from another in a take."""

    # The number of different sample values, and the share of samples at the two extremes.
    levels: int
    clipped: float
    # Between the beats: the power with mains hum over that without, and 600-800 Hz over 120-200 Hz.
    hum_db: float
    flatness_db: float
    # In the beats: 20-60 Hz over 80-160 Hz, and 180-300 Hz over 40-100 Hz.
    bass_db: float
    treble_db: float

    @property
    def flaw(self) -> Flaw:
        if self.levels < FEWEST_LEVELS or self.clipped > MOST_CLIPPED:
            return Flaw.GAIN
        if self.hum_db > MOST_HUM_DB:
            return Flaw.HUM
        if self.bass_db < LEAST_BASS_DB:
            return Flaw.LEAK
        if self.treble_db < LEAST_TREBLE_DB:
            return Flaw.MUFFLING
        # Noise that is not flat comes from the room, which a good seal keeps out.
        return Flaw.HISS if self.flatness_db > MOST_FLATNESS_DB else Flaw.LEAK


@dataclass(frozen=True)
class MeasuredTake:
    finding: Finding
    signs: Signs

    @property
    def audibility(self) -> float:
        """0 with no heart, and with a murmur: a build that invents one refers healthy children."""
        return 0 if self.finding.verdict is Verdict.MURMUR else self.finding.audibility or 0

    @property
    def flaw(self) -> Flaw:
        return Flaw.GAIN if self.finding.doubt is Doubt.GATED else self.signs.flaw


@dataclass(frozen=True)
class Grading:
    takes: Sequence[MeasuredTake]

    @property
    def audibility(self) -> float:
        return median(take.audibility for take in self.takes)

    @property
    def margin(self) -> float:
        """Percentage points of audibility above the pass mark. The better build has more."""
        return round(100 * (self.audibility - PASS_FROM), 1)

    @property
    def grade(self) -> Grade:
        if self.margin >= 0:
            return Grade.PASS
        return Grade.MARGINAL if self.audibility >= MARGINAL_FROM else Grade.FAIL

    @property
    def cause(self) -> Flaw | None:
        """The commonest flaw in the takes under the pass mark, unless the build passes."""
        if self.grade is Grade.PASS:
            return None
        flaws = Counter(take.flaw for take in self.takes if take.audibility < PASS_FROM)
        return flaws.most_common(1)[0][0]

    def check(self) -> Check:
        each = ", ".join(f"{take.audibility:.0%}" for take in self.takes)
        lines = [
            f"{self.grade.upper()}, with a margin of {self.margin:+.1f} points.",
            f"Audibility {each}. The median must reach {PASS_FROM:.0%}, a mark set by simulation.",
        ]
        verdicts = Counter(take.finding.verdict for take in self.takes)
        if count := verdicts[Verdict.RETRY]:
            lines.append(f"No heart was heard in {count} of the takes.")
        if count := verdicts[Verdict.MURMUR]:
            lines.append(f"{count} sounded like a murmur, and counted as 0. Try another chest.")
        if self.cause:
            lines.append(f"Likely cause: {self.cause}. {REMEDIES[self.cause]}")
        return Check("chest piece", _STATUSES[self.grade], "\n".join(lines))


def reference_screener(backend: str = "tflite") -> Screener:
    """The default model as a new device runs it, whichever model the settings name."""
    return Screener.load(backend=backend, operating_point="screening")


def measure(screener: Screener, samples: Array, rate: float) -> MeasuredTake:
    """`samples` are (frames,) or (frames, channels), as they were recorded."""
    finding = screener.screen(samples, rate)
    channels = np.nan_to_num(samples.reshape(len(samples), -1), posinf=0, neginf=0)
    loudest = int(channels.std(axis=0).argmax())
    channel = loudest if finding.channel is None else finding.channel
    return MeasuredTake(finding, signs_of(channels[:, channel], rate))


def signs_of(samples: Array, rate: float) -> Signs:
    centred = samples - np.median(samples)
    centred = (centred / (np.abs(centred).max() or 1)).astype(np.float32)
    signal = soxr.resample(centred, rate, RATE)
    with_hum, power = power_spectrogram(signal), power_spectrogram(remove_hum(signal, RATE))
    by_loudness = np.argsort(_band(power, 40, 200))
    quiet, loud = by_loudness[: len(power) * 2 // 5], by_loudness[-len(power) // 7 :]
    gaps, beats = np.median(power[quiet], axis=0), power[loud].mean(axis=0)
    extremes = (centred >= 0.98 * centred.max()) | (centred <= 0.98 * centred.min())
    return Signs(
        levels=len(np.unique(samples)),
        clipped=float(extremes.mean()),
        hum_db=_db(_band(np.median(with_hum[quiet], axis=0), 40, 200), _band(gaps, 40, 200)),
        flatness_db=_db(_band(gaps, 600, 800), _band(gaps, 120, 200)),
        bass_db=_db(_band(beats, 20, 60), _band(beats, 80, 160)),
        treble_db=_db(_band(beats, 180, 300), _band(beats, 40, 100)),
    )


def _band(power: Array, low_hz: float, high_hz: float) -> Array:
    """The mean over those bins of (..., bins)."""
    return np.asarray(power[..., round(low_hz / BIN_HZ) - 1 : round(high_hz / BIN_HZ)].mean(-1))


def _db(power: Array, reference: Array) -> float:
    return float(10 * np.log10((power + 1e-20) / (reference + 1e-20)))
