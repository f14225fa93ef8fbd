"""End a take as soon as more sound would hardly change its verdict."""

from collections.abc import Iterable

import numpy as np

from murmurscope.analysis.decision.finding import Finding, Verdict
from murmurscope.common.arrays import Array
from murmurscope.screening.screener import Screener

# Each look screens all the sound so far, so the looks must end somewhere.
LAST_LOOK_S = 30
# The least sound that a referral keeps from its clearest site: a dozen beats for a clinician.
REFERRAL_SOUND_S = 10.0


def is_settled(screener: Screener, finding: Finding) -> bool:
    """Whether a take may end, given the finding on its sound so far at a whole second.

    Never with a bundle that has no stopping rule, nor for a murmur under `REFERRAL_SOUND_S`.
    """
    if finding.verdict is Verdict.MURMUR and finding.duration_s < REFERRAL_SOUND_S:
        return False
    return screener.stopping is not None and screener.stopping.is_settled(finding)


def screen_until_sure(
    screener: Screener, blocks: Iterable[Array], rate: float
) -> tuple[Finding, float]:
    """The finding that a take of this sound would have ended with, and the seconds that it took."""
    stream = (block for block in blocks if len(block))
    held: list[Array] = []
    look_s = screener.stopping.first_look_s if screener.stopping else LAST_LOOK_S + 1
    while look_s <= LAST_LOOK_S and (block := next(stream, None)) is not None:
        held = [np.concatenate([*held, block])]
        while look_s <= LAST_LOOK_S and (frames := round(look_s * rate)) < len(held[0]):
            finding = screener.screen_blocks([held[0][:frames]], rate)
            if is_settled(screener, finding):
                return finding, finding.duration_s
            look_s += 1
    whole = screener.screen_blocks((b for part in (held, stream) for b in part), rate)
    return whole, whole.duration_s
