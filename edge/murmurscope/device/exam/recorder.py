"""Record one take, and end it when its time is up, its verdict is settled, or no heart is there."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from murmurscope.analysis.decision.finding import Finding, Problem
from murmurscope.audio.recording import Recording
from murmurscope.audio.take import RATE, Block, TakeBuffer
from murmurscope.device.settings.schema import ExamSettings
from murmurscope.screening.screener import Screener
from murmurscope.screening.stream import Stream, in_seconds

# With these problems a heart may be there, but too slow or too often disturbed to be counted yet.
UNDECIDED = (Problem.TOO_SHORT, Problem.INTERRUPTED)
# Such a take gets this long before it is given up: twice the time of one with no heart at all.
UNDECIDED_WAIT_S = 10
# The live trace's width in pixels, beside the OLED's picture of the chest.
TRACE_COLUMNS = 72
# Long enough to show two beats of a slow heart.
TRACE_S = 2.4


class TakeResult(NamedTuple):
    """How a take ended. It has no finding if samples were lost or the microphone failed."""

    finding: Finding | None = None
    audio: Recording | None = None
    # It was ended early because no heart was heard.
    misplaced: bool = False


class TakeRecorder:
    """Screens a take as its blocks come in. It does no I/O.

    Args:
        wait_for_heart: Record to the end even if no heart is heard.
        whole: Record to the end even if the verdict is settled.
    """

    def __init__(
        self,
        settings: ExamSettings,
        screener: Screener,
        *,
        wait_for_heart: bool,
        whole: bool = False,
    ) -> None:
        self._seconds = settings.seconds
        self._screener = screener
        self._wait_for_heart = wait_for_heart
        self._may_stop_early = settings.stop_early and not whole
        self._live: Stream | None = None
        self.take = TakeBuffer()
        self.heart_rate_bpm: int | None = None

    def add(self, block: Block) -> TakeResult | None:
        """Add the next block, and return the result if that ends the take."""
        # Sound beyond the take's length would only have its last window scored twice.
        wanted = round((self._seconds - self.take.seconds) * block.rate)
        block = replace(block, samples=block.samples[:wanted])
        self.take.add(block)
        if self.take.dropped:
            return TakeResult()
        live = self._live = self._live or self._screener.stream(block.rate)
        for samples in in_seconds([block.samples], block.rate):
            if (so_far := live.feed(samples)) is None:
                continue
            self.heart_rate_bpm = so_far.heart_rate_bpm
            if self._may_stop_early and live.settled:
                return TakeResult(so_far, self._audio(so_far))
            undecided = so_far.problem in UNDECIDED and so_far.duration_s < UNDECIDED_WAIT_S
            if not (so_far.usable or undecided or self._wait_for_heart):
                return TakeResult(so_far, self._audio(so_far), misplaced=True)
        return self.finish() if self.take.lasts(self._seconds - 0.5 / block.rate) else None

    def finish(self) -> TakeResult:
        """End the take here."""
        finding = (self._live or self._screener.stream(RATE)).finish()
        return TakeResult(finding, self._audio(finding))

    def _audio(self, finding: Finding) -> Recording:
        """The sound that the finding is about."""
        sound = self.take.finish().samples[: round(finding.duration_s * RATE)]
        if finding.channel is not None:
            sound = sound.reshape(len(sound), -1)[:, finding.channel]  # the other may be hiss
        return Recording(sound, RATE)


def trace(take: TakeBuffer) -> tuple[float, ...]:
    """The take's last seconds, as a height from 0 to 1 for each column so far, oldest first."""
    samples = take.recent(TRACE_S)
    width = int(TRACE_S * RATE / TRACE_COLUMNS)
    count = len(samples) // width
    if not count:
        return ()
    # Channels first: NumPy is slow to reduce along a short last axis.
    columns = np.ascontiguousarray(samples[-count * width :].T).reshape(-1, count, width)
    swings = np.nan_to_num(np.ptp(columns, axis=2), posinf=0).max(axis=0)
    return tuple((swings / (swings.max() or 1)).tolist())
