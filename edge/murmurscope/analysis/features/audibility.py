"""Features that tell whether a soft murmur could have been heard in a window.

The microphone's response is unknown, but the heart's own sounds probe it: in a band where S1 and S2
do not rise above the background, a softer murmur would not either.

| Feature            | Meaning, in dB unless said                                                  |
|--------------------|-----------------------------------------------------------------------------|
| `background`       | The share of the power that is there even between the heart sounds, up to 1 |
| `audible_contrast` | By band: the louder heart sound over the quieter of systole and diastole    |
| `audible_tilt`     | The heart sounds' level at 180-260 Hz against 60-100 Hz: low when muffled   |
| `audible_dullness` | How far that tilt is under the usual range; `audible_brightness`, over it   |
| `audible_kept`     | By wavelet level: the energy that shrinkage keeps over what it removes      |
| `audible_range`    | A low and a high band's 95th percentile of level over its 20th              |
| `audible_swell`    | The high band's median level over its 10th percentile: a varying background |
| `audible_repeats`  | The levels' highest autocorrelation at a beat's lag, up to 1                |
| `depth`            | `audible_range_low`, without the cap                                        |
"""

from collections.abc import Collection, Mapping

import numpy as np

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
TILT_NAMES = ("audible_dullness", "audible_brightness")
NAMES = (*BEAT_NAMES, *TILT_NAMES, *WAVELET_NAMES, *FUNCTIONAL_NAMES)

# Features are capped here: more contrast makes a murmur no easier to hear.
AMPLE_DB = 20
# From the third band to the fourth, heart sounds fall by less than this unless a filter cuts in.
USUAL_FALL_DB = 15
# A tilt under this range means a muffled sound, and one over it noise in the murmurs' band.
USUAL_TILT_DB = (-20, -8)

# A noise gate that only turns the sound down leaves pauses this far under the beats. So does a
# studio recording, but its background is steady, and the network finds it clear.
GATED_DEPTH_DB = 40
STUDIO_SWELL_DB, STUDIO_UNCLEAR_LOG_ODDS = 6, -2
# Behind a low-pass filter the heart sounds are dull, and lost in the background of the top band.
# Some stethoscopes are as dull, but keep that contrast.
LOW_PASSED_TILT_DB, LOW_PASSED_CONTRAST_DB = -30, 2.2

_CENTRES_HZ = BIN_HZ * np.arange(1, BINS + 1)[:, None]
_BANDS = (np.min(BANDS_HZ, axis=1) <= _CENTRES_HZ) & (np.max(BANDS_HZ, axis=1) >= _CENTRES_HZ)
_BAND_MEANS = (_BANDS / _BANDS.sum(axis=0)).astype(np.float32)
_EVERY_BIN = np.ones(BINS, np.float32)
# Averages over 100 ms: longer than an engine's stroke, and shorter than a diastole.
_BACKGROUND_KERNEL = np.full(5, 1 / 5, np.float32)


def audibility_features(
    signal: Array, frames: FrameInference, names: Collection[str]
) -> dict[str, float]:
    """The features above; the costly `kept` and `repeats` only if `names` lists them.

    `signal` is (samples,) at 2 kHz.
    """
    bands = 10 * np.log10(frames.power @ _BAND_MEANS + 1e-9)
    weights = frames.states.T * frames.heart + 1e-9
    s1, systole, s2, diastole = (weights @ bands / weights.sum(axis=1, keepdims=True)).tolist()
    sounds, background = list(map(max, s1, s2)), map(min, systole, diastole)
    low, high = Contour(bands[:, 0]), Contour(bands[:, 2])
    tilt = min(max(min(sounds[2], sounds[3] + USUAL_FALL_DB) - sounds[0], -40), 0)
    contrasts = (
        min(sound - quiet, AMPLE_DB) for sound, quiet in zip(sounds, background, strict=True)
    )
    features = dict(zip(BEAT_NAMES, (*contrasts, tilt), strict=True)) | {
        "audible_dullness": max(USUAL_TILT_DB[0] - tilt, 0),
        "audible_brightness": max(tilt - USUAL_TILT_DB[1], 0),
        "background": _background(frames.power @ _EVERY_BIN),
        "depth": (depth := _range(low)),
        "audible_range_low": min(depth, AMPLE_DB),
        "audible_range_high": min(_range(high), AMPLE_DB),
        # Breathing and voices come and go, so the background itself has a spread.
        "audible_swell": min(high.percentile(50) - high.percentile(10), AMPLE_DB),
    }
    if "audible_repeats" in names:
        features["audible_repeats"] = max(low.periodicity(), high.periodicity())
    if any(name in names for name in WAVELET_NAMES):
        # What shrinkage keeps stands out from that band's noise; what it removes is the noise.
        kept, removed = kept_and_removed(signal, range(2, 2 + len(WAVELET_BANDS_HZ))).T
        ratios = np.clip(10 * np.log10((kept + 1e-12) / (removed + 1e-12)), -AMPLE_DB, AMPLE_DB)
        features |= zip(WAVELET_NAMES, ratios.tolist(), strict=True)
    return features


def is_gated(features: Mapping[str, float]) -> bool:
    is_steady = features["audible_swell"] < STUDIO_SWELL_DB
    is_studio = is_steady and features["frames_unclear"] < STUDIO_UNCLEAR_LOG_ODDS
    return features["depth"] > GATED_DEPTH_DB and not is_studio


def is_low_passed(features: Mapping[str, float]) -> bool:
    return (
        features["audible_tilt"] < LOW_PASSED_TILT_DB
        and features["audible_contrast_280"] < LOW_PASSED_CONTRAST_DB
    )


def _background(power: Array) -> float:
    """The lower quartile of the smoothed power, over its mean."""
    smooth = np.sort(np.convolve(power, _BACKGROUND_KERNEL, "valid"))
    return min(float(smooth[len(smooth) // 4] * len(power) / (power.sum() + 1e-20)), 1)


def _range(level: Contour) -> float:
    return level.percentile(95) - level.percentile(20)
