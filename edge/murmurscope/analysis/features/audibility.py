"""Features that tell whether a soft murmur could have been heard in a window.

The microphone's response is unknown, but the heart's own sounds probe it: in a band where S1 and S2
do not rise above the background, a softer murmur would not either.

| Feature            | Meaning, in dB unless said                                                  |
|--------------------|-----------------------------------------------------------------------------|
| `audible_contrast` | By band: the louder heart sound over the quieter of systole and diastole    |
| `audible_tilt`     | The heart sounds' level at 180-260 Hz against 60-100 Hz: low when muffled   |
| `audible_kept`     | By wavelet level: the energy that shrinkage keeps over what it removes      |
| `audible_range`    | A low and a high band's 95th percentile of level over its 20th              |
| `audible_swell`    | The high band's median level over its 10th percentile: a varying background |
| `audible_repeats`  | The levels' highest autocorrelation at a beat's lag, up to 1                |
| `depth`            | `audible_range_low`, without the cap                                        |
"""

import numpy as np

from murmurscope.analysis.features import frame_outputs
from murmurscope.analysis.features.contour import Contour
from murmurscope.analysis.features.frame_inference import FrameInference
from murmurscope.analysis.signal.denoising import kept_and_removed
from murmurscope.analysis.signal.spectrogram import BIN_HZ, BINS
from murmurscope.common.arrays import Array

# The first and last spectrogram bin of each band.
BANDS_HZ = ((60, 100), (120, 160), (180, 260), (280, 400))
# The wavelet levels in which murmurs lie, by their upper edge; the first level ends at 1000 Hz.
WAVELET_BANDS_HZ = (500, 250, 125)
BEAT_NAMES = (*(f"audible_contrast_{low}" for low, _ in BANDS_HZ), "audible_tilt")
WAVELET_NAMES = tuple(f"audible_kept_{high}" for high in WAVELET_BANDS_HZ)
FUNCTIONAL_NAMES = ("audible_range_low", "audible_range_high", "audible_swell", "audible_repeats")
NAMES = (*BEAT_NAMES, *WAVELET_NAMES, *FUNCTIONAL_NAMES)

# Features are capped here: more contrast makes a murmur no easier to hear.
AMPLE_DB = 20
# From the third band to the fourth, heart sounds fall by less than this unless a filter cuts in.
USUAL_FALL_DB = 15

_CENTRES_HZ = BIN_HZ * np.arange(1, BINS + 1)[:, None]
_BANDS = (np.min(BANDS_HZ, axis=1) <= _CENTRES_HZ) & (np.max(BANDS_HZ, axis=1) >= _CENTRES_HZ)
_BAND_MEANS = (_BANDS / _BANDS.sum(axis=0)).astype(np.float32)


def audibility_features(signal: Array, frames: FrameInference) -> dict[str, float]:
    """The features above. `signal` is (samples,) at 2 kHz, cut to the frames in `frames`."""
    bands = 10 * np.log10(frames.power @ _BAND_MEANS + 1e-9)
    weights = frames.states * frames.heart[:, None] + 1e-9
    by_state = weights.T @ bands / weights.sum(axis=0)[:, None]
    sounds = by_state[[frame_outputs.S1, frame_outputs.S2]].max(axis=0)
    background = by_state[[frame_outputs.SYSTOLE, frame_outputs.DIASTOLE]].min(axis=0)
    # What shrinkage keeps stands out from that band's noise; what it removes is the noise.
    kept, removed = kept_and_removed(signal, range(2, 2 + len(WAVELET_BANDS_HZ))).T
    low, high = Contour(bands[:, 0]), Contour(bands[:, 2])
    values = (
        *np.minimum(sounds - background, AMPLE_DB),
        np.clip(min(sounds[2], sounds[3] + USUAL_FALL_DB) - sounds[0], -40, 0),
        *np.clip(10 * np.log10((kept + 1e-12) / (removed + 1e-12)), -AMPLE_DB, AMPLE_DB),
        min(_range(low), AMPLE_DB),
        min(_range(high), AMPLE_DB),
        # Breathing and voices come and go, so the background itself has a spread.
        min(high.percentile(50) - high.percentile(10), AMPLE_DB),
        max(low.periodicity(), high.periodicity()),
    )
    return dict(zip(NAMES, map(float, values), strict=True)) | {"depth": _range(low)}


def _range(level: Contour) -> float:
    return level.percentile(95) - level.percentile(20)
