"""Signs that a filter, a noise gate or steady noise has hidden the band in which murmurs lie."""

from collections.abc import Mapping

import numpy as np

from murmurscope.analysis.decision.finding import Doubt
from murmurscope.analysis.features.audibility import AMPLE_DB

# Under this, a soft murmur is more often missed than heard.
POOR_AUDIBILITY = 0.5
# On a stethoscope made for the job, the heart sounds' tilt is above this, and their depth under.
MUFFLED_TILT_DB, GATED_DEPTH_DB = -22, 40
# A studio recording is as deep, but its floor is steady and the network finds it clear.
STEADY_SWELL_DB, CLEAR_LOG_ODDS = 6, -2
# The murmur's band counts as gone at the first of each pair, and as there at the second.
GONE_TILT_DB, GONE_CONTRAST_DB = (-40, -35), (1, 3)
BAND_GONE = 0.25
# Steady noise fills that band once shrinkage keeps no more than this over what it removes.
FILLED_KEPT_DB, BAND_FILLED = 16, 0.4


def ceiling(features: Mapping[str, float]) -> float:
    """The most that the audibility can be, given how much of the murmur's band is left to hear.

    The fitted measure leans on the network, which is taught to think little of added noise, and
    takes a filtered sound for a clean one.
    """
    if _is_gated(features):
        return 0
    tilt, contrast = features["audible_tilt"], features["audible_contrast_180"]
    passed = np.interp(tilt, GONE_TILT_DB, (BAND_GONE, 1))
    reached = np.interp(contrast, GONE_CONTRAST_DB, (BAND_GONE, 1)) if tilt < MUFFLED_TILT_DB else 1
    free = np.interp(features["audible_kept_500"], (FILLED_KEPT_DB, AMPLE_DB), (BAND_FILLED, 1))
    return float(min(passed, reached, free))


def hindrance(features: Mapping[str, float]) -> Doubt | None:
    """What has been done to the sound that could hide a murmur, if anything."""
    if _is_gated(features):
        return Doubt.GATED
    return Doubt.MUFFLED if features["audible_tilt"] < MUFFLED_TILT_DB else None


def _is_gated(features: Mapping[str, float]) -> bool:
    """A gate that only turns the sound down leaves no digital silence to go by."""
    is_steady = features["audible_swell"] < STEADY_SWELL_DB
    is_studio = is_steady and features["frames_unclear"] < CLEAR_LOG_ODDS
    return features["depth"] > GATED_DEPTH_DB and not is_studio
