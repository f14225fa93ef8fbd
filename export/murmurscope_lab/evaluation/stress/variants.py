"""A held-out recording as a sicker heart, another microphone or a noisy room would give it.

Unlike training's, these changes have fixed strengths, and most use other filters.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import soxr
from scipy.signal import butter, iirpeak, lfilter, sosfilt

from murmurscope.analysis.signal.denoising import high_pass
from murmurscope.analysis.signal.windows import RATE
from murmurscope.common.arrays import Array
from murmurscope_lab.evaluation.stress.counting import counting
from murmurscope_lab.simulation import hearts, microphones, other_sounds, rhythms, rooms
from murmurscope_lab.simulation.draws import one_of
from murmurscope_lab.simulation.lungs import breath_sounds


@dataclass(frozen=True)
class Heart:
    """The annotated stretch of one recording."""

    signal: Array
    states: Array
    rng: np.random.Generator
    # Recorded sounds of kinds that the model never met.
    noises: Sequence[Array]
    # Recorded speakers whom it never met.
    speakers: Sequence[Array] = ()
    # The backgrounds of places that it never met.
    places: Sequence[Array] = ()

    def retimed(self, rhythm: str) -> Array:
        if not (beats := rhythms.beats_in(self.states)):
            return self.signal
        usual_s = rhythms.usual_interval_s(beats)
        intervals = rhythms.drawn_rhythm(self.rng, rhythm, usual_s, len(beats))
        layout = rhythms.laid_out(self.rng, beats, intervals)
        return np.asarray(self.signal.take(layout.indices, mode="clip") * layout.gains)

    def with_gains(self, *gains: float) -> Array:
        return hearts.with_gains(self.rng, self.signal, self.states, np.array(gains))

    def filtered(
        self, kind: str, hertz: float | tuple[float, float], order: int, hiss_db: float
    ) -> Array:
        passed = sosfilt(butter(order, hertz, kind, fs=RATE, output="sos"), self.signal)
        return np.asarray(passed + self.at_level(self.white(), hiss_db))

    def beside(self, sound: Array, level_db: float) -> Array:
        return np.asarray(self.signal + self.at_level(np.resize(sound, len(self.signal)), level_db))

    def at_level(self, sound: Array, level_db: float) -> Array:
        heart, other = (high_pass(each, RATE).std() for each in (self.signal, sound))
        return np.asarray(sound * heart / other * 10 ** (level_db / 20))

    def beside_voice(self, voice: Array, level_db: float) -> Array:
        """The voice is dulled, as by a chest piece."""
        return self.beside(sosfilt(butter(2, 400, fs=RATE, output="sos"), voice), level_db)

    def speaker(self) -> Array:
        if not self.speakers:
            return counting(self.rng)
        voice = one_of(self.rng, self.speakers)
        return np.roll(voice, self.rng.integers(len(voice)))

    def place(self) -> Array:
        return rooms.Room((), self.noises, self.places).place(self.rng, len(self.signal))

    def white(self) -> Array:
        return self.rng.standard_normal(len(self.signal))

    def noise(self) -> Array:
        if not self.noises:
            return self.white()
        return np.concatenate([self.noises[n] for n in self.rng.integers(len(self.noises), size=4)])


def _through(rate: float, signal: Array) -> Array:
    return np.asarray(soxr.resample(soxr.resample(signal, RATE, rate), rate, RATE))


VARIANTS: dict[str, Callable[[Heart], Array]] = {
    "irregular rhythm": lambda heart: heart.retimed("fibrillating"),
    "coupled beats": lambda heart: heart.retimed("coupled"),
    "slow heart": lambda heart: soxr.resample(heart.retimed("slow"), 1, 1.2),
    "half as fast again": lambda heart: soxr.resample(heart.signal, 1.5, 1),
    "faint S2": lambda heart: heart.with_gains(1, 1, 0.15, 1),
    "faint S1 and S2": lambda heart: heart.with_gains(0.3, 1, 0.3, 1),
    "murmur drowns S1 and S2": lambda heart: heart.with_gains(1, 6, 1, 1),
    "nothing above 250 Hz": lambda heart: heart.filtered("low", 250, 8, -50),
    "nothing above 100 Hz": lambda heart: heart.filtered("band", (20, 100), 4, -50),
    "nothing below 150 Hz": lambda heart: heart.filtered("high", 150, 4, -34),
    "once sampled at 500 Hz": lambda heart: _through(500, heart.signal),
    "ringing tube": lambda heart: heart.signal + 3 * lfilter(*iirpeak(180, 8, RATE), heart.signal),
    "hiss 10 dB down": lambda heart: heart.beside(heart.white(), -10),
    "hissing second channel": lambda heart: np.column_stack(
        [heart.at_level(heart.white(), 0), heart.signal]
    ),
    "eight counts high": lambda heart: np.round(heart.signal * 8 / np.abs(heart.signal).max()),
    "clipping": lambda heart: microphones.clipped(heart.rng, heart.signal),
    "automatic gain": lambda heart: microphones.levelled(heart.rng, heart.signal),
    "noise gate": lambda heart: microphones.gated(heart.rng, heart.signal),
    "noise suppression": lambda heart: microphones.suppressed(heart.rng, heart.signal),
    "breathing 6 dB down": lambda heart: heart.beside(
        breath_sounds(heart.rng, len(heart.signal)), -6
    ),
    "recorded noise 6 dB down": lambda heart: heart.beside(heart.noise(), -6),
    "engine 6 dB down": lambda heart: heart.beside(other_sounds.make("engine", heart.rng), -6),
    "a place 10 dB down": lambda heart: heart.beside(heart.place(), -10),
    "radio ticks 10 dB down": lambda heart: heart.beside(
        rooms.radio_ticks(heart.rng, len(heart.signal)), -10
    ),
    "talking 6 dB down": lambda heart: heart.beside_voice(heart.speaker(), -6),
    "counting 6 dB down": lambda heart: heart.beside_voice(counting(heart.rng), -6),
}
# Whole exams are run with each of these at every site.
ROOMS = (
    "talking 6 dB down",
    "counting 6 dB down",
    "a place 10 dB down",
    "radio ticks 10 dB down",
    "breathing 6 dB down",
    "engine 6 dB down",
    "automatic gain",
    "nothing above 100 Hz",
)
# And with each of these, which is as loud as the heart, at one site.
AT_ONE_SITE: dict[str, Callable[[Heart], Array]] = {
    "one site under hiss": lambda heart: heart.beside(heart.white(), 0),
    "one site under an engine": lambda heart: heart.beside(
        other_sounds.make("engine", heart.rng), 0
    ),
}
# These carve the background too, which in a normal heart would pass for a murmur.
FOR_MURMURS = ("faint S2", "faint S1 and S2", "murmur drowns S1 and S2")
