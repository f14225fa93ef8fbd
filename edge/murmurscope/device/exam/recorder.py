"""Record one take, and end it when its time is up, its verdict is settled, or no heart is there."""

from typing import NamedTuple

from murmurscope.analysis.decision.finding import Finding, Problem
from murmurscope.analysis.signal.quantisation import StepCounter
from murmurscope.audio.recording import Recording
from murmurscope.audio.take import RATE, Block, Take
from murmurscope.common.arrays import Array
from murmurscope.device.exam.ports import HEART_CHECK_S, HEART_WINDOW_S
from murmurscope.device.settings.schema import ExamSettings
from murmurscope.screening import early_stop
from murmurscope.screening.scoring import Original
from murmurscope.screening.screener import Screener

# With these problems a heart may be there, but too slow or too often disturbed to be counted yet.
UNDECIDED = (Problem.TOO_SHORT, Problem.INTERRUPTED)
# Such a take gets this long before it is given up: twice the time of one with no heart at all.
UNDECIDED_WAIT_S = 8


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
        track_heart_rate: Keep `heart_rate_bpm` up to date, for a display.
        shortest_s: Do not stop early for a settled verdict before this.
    """

    def __init__(
        self,
        settings: ExamSettings,
        screener: Screener,
        *,
        wait_for_heart: bool,
        track_heart_rate: bool = True,
        shortest_s: float = 0,
    ) -> None:
        self._settings = settings
        self._screener = screener
        self._wait_for_heart = wait_for_heart
        self._track_heart_rate = track_heart_rate
        self._shortest_s = shortest_s
        self._may_stop_early = settings.stop_early and screener.stopping is not None
        self._look_at_s = int(HEART_WINDOW_S)
        self._original: Original | None = None
        self.take = Take()
        self.heart_rate_bpm: int | None = None

    def add(self, block: Block) -> TakeResult | None:
        """Add the next block, and return the result if that ends the take."""
        self._original = self._original or Original(block.rate, StepCounter(block.rate))
        self._original.steps.add(block.samples)
        self.take.add(block)
        if self.take.dropped:
            return TakeResult()
        return self._look() or (self.finish() if self.take.lasts(self._settings.seconds) else None)

    def finish(self) -> TakeResult:
        """End the take here."""
        return TakeResult(*self._screen(self.take.finish().samples))

    def _look(self) -> TakeResult | None:
        """Screen the sound so far at each whole second, as when the stopping rule was fitted."""
        while self._look_at_s < self._settings.seconds and self.take.lasts(self._look_at_s):
            sound = self.take.recent(self.take.seconds)[: self._look_at_s * RATE]
            if len(sound) < self._look_at_s * RATE:
                return None  # the resampler still holds the rest
            if result := self._end_early(sound):
                return result
            self._look_at_s += 1
        return None

    def _end_early(self, sound: Array) -> TakeResult | None:
        screened = None
        if self._may_stop_early and self._shortest_s <= self._look_at_s <= early_stop.LAST_LOOK_S:
            screened = self._screen(sound)
            if early_stop.is_settled(self._screener, screened[0]):
                return TakeResult(*screened)
        if self._look_at_s % HEART_CHECK_S or (self._wait_for_heart and not self._track_heart_rate):
            return None
        self.heart_rate_bpm = self._screener.heart_rate(sound[-int(HEART_WINDOW_S * RATE) :], RATE)
        if self.heart_rate_bpm or self._wait_for_heart:
            return None
        # A heart can be too slow or uneven to have a rate, so only a `retry` ends the take.
        finding, audio = screened or self._screen(sound)
        undecided = finding.problem in UNDECIDED and self._look_at_s < UNDECIDED_WAIT_S
        return None if finding.usable or undecided else TakeResult(finding, audio, misplaced=True)

    def _screen(self, sound: Array) -> tuple[Finding, Recording]:
        finding = self._screener.screen_resampled(sound, RATE, self._original)
        if finding.channel is not None and finding.usable:
            sound = sound.reshape(len(sound), -1)[:, finding.channel]  # the other may be hiss
        return finding, Recording(sound, RATE)
