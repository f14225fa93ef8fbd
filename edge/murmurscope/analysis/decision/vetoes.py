"""Signs that a murmur was erased or hidden before the model could hear it.

The bundle's `Limits` hold the numbers. What each veto costs and saves is in docs/evaluation.md.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from murmurscope.analysis.decision.finding import Doubt
from murmurscope.analysis.decision.rules import Limits
from murmurscope.analysis.signal.quantisation import FEW_STEPS
from murmurscope.analysis.signal.windows import RATE

# Under this audibility, a soft murmur is more often missed than heard.
POOR_AUDIBILITY = 0.5
# On a stethoscope made for the job, `audible_tilt` is above this. It only names the doubt.
MUFFLED_TILT_DB = -22


@dataclass(frozen=True)
class Source:
    """What is known of a recording only before it is resampled."""

    rate: float = RATE
    # Distinct sample values.
    steps: int = FEW_STEPS


def erased_by(source: Source, silent_share: float, limits: Limits) -> Doubt | None:
    """What, if anything, would have removed a murmur altogether."""
    if source.steps < limits.fewest_steps:
        return Doubt.LOW_GAIN
    if source.rate < limits.lowest_rate_hz:
        return Doubt.MUFFLED
    if silent_share > limits.gated_silent_share:
        return Doubt.LOW_GAIN if source.steps < FEW_STEPS else Doubt.GATED
    return None


def audibility_ceiling(features: Mapping[str, float], limits: Limits) -> float:
    """The most that the audibility can be, given how much of the murmur's band is left to hear.

    The fitted measure leans on the network, whose input is normalised in each band, so it takes a
    filtered sound for a clean one.
    """
    if _is_gated(features, limits):
        return 0
    passed = np.interp(features["audible_tilt"], limits.tilt_db, (limits.muffled_ceiling, 1))
    free = np.interp(features["audible_kept_500"], limits.over_hiss_db, (limits.hiss_ceiling, 1))
    return float(min(passed, free))


def masking(features: Mapping[str, float], limits: Limits) -> float:
    """How much of the band in which murmurs lie is lost to noise or to a filter, from 0 to 1."""
    by_noise = np.interp(features["audible_kept_500"], limits.over_hiss_db, (1, 0))
    by_filter = np.interp(features["audible_tilt"], limits.masking_tilt_db, (1, 0))
    return float(max(by_noise, by_filter))


def hindrance(features: Mapping[str, float], limits: Limits) -> Doubt | None:
    """What has been done to the sound that could hide a murmur, if anything."""
    if _is_gated(features, limits):
        return Doubt.GATED
    return Doubt.MUFFLED if features["audible_tilt"] < MUFFLED_TILT_DB else None


def _is_gated(features: Mapping[str, float], limits: Limits) -> bool:
    """A noise gate that only turns the sound down leaves no digital silence, but great depth."""
    is_steady = features["audible_swell"] < limits.studio_swell_db
    is_studio = is_steady and features["frames_unclear"] < limits.studio_unclear_log_odds
    return features["depth"] > limits.gated_depth_db and not is_studio
