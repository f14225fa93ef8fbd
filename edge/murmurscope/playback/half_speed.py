"""Half speed at the same pitch: a phase vocoder that doubles every phase.

Stretching by repeating pieces would play one heart sound twice, like a split one. Doubling the
phases about each frame's centre moves a click to twice its time, whole, and keeps a tone's pitch.
"""

import numpy as np

from murmurscope.common.arrays import Array
from murmurscope.playback.resampler import windows

# At 4 kHz, 48 ms: two cycles of the lowest heart sounds, yet well short of a systole.
WINDOW = 192
# In samples: a sixteenth of the window, so that doubled phases still overlap smoothly.
HOP = 12
# Twice the window, since whatever is in it moves to twice its distance from the centre.
FRAME = 2 * WINDOW


class HalfSpeed:
    """Gives twice the samples that it gets, once a hop's worth has come."""

    def __init__(self) -> None:
        self._window = np.pad(np.hanning(WINDOW + 1)[:-1], WINDOW // 2)
        self._taper = np.hanning(FRAME + 1)[:-1]
        self._taper *= 2 * HOP / (self._window @ self._taper)
        self._waiting = np.zeros(FRAME - HOP)
        self._overlap = np.zeros(FRAME)

    def __call__(self, sound: Array) -> Array:
        waiting = np.concatenate([self._waiting, sound])
        frames = windows(waiting, FRAME)[::HOP] * self._window
        self._waiting = waiting[len(frames) * HOP :]
        spectra = np.fft.rfft(np.fft.ifftshift(frames, axes=1))
        slowed = np.fft.irfft(spectra * np.exp(1j * np.angle(spectra)))
        done = 2 * HOP * len(frames)
        total = np.concatenate([self._overlap, np.zeros(done)])
        for index, frame in enumerate(np.fft.fftshift(slowed, axes=1) * self._taper):
            total[2 * HOP * index :][:FRAME] += frame
        self._overlap = total[done:]
        return total[:done]
