"""One take. It ends when its time is up, its verdict is settled, or no heart is there."""

from dataclasses import dataclass

from murmurscope.analysis.decision.finding import Finding, Problem, Verdict
from murmurscope.audio.recording import Recording
from murmurscope.audio.take import RATE, Block, Take
from murmurscope.common.arrays import Array
from murmurscope.device.exam.ports import HEART_CHECK_S, HEART_WINDOW_S
from murmurscope.device.settings.schema import ExamSettings
from murmurscope.screening import early_stop
from murmurscope.screening.screener import Screener

# With these a heart may be there, too slow or too often disturbed to be counted yet.
UNDECIDED = (Problem.TOO_SHORT, Problem.INTERRUPTED)
UNDECIDED_PATIENCE_S = 8


@dataclass(frozen=True)
class Heard:
    """Without a finding, samples were lost or the microphone failed."""

    finding: Finding | None = None
    audio: Recording | None = None
    # Whether it was given up for want of a heart.
    misplaced: bool = False


class Listener:
    """Judges a take as its blocks come in. No I/O.

    If `patient`, it goes on without a heart. If `watched`, it keeps `heart_rate_bpm` up to date.
    """

    def __init__(
        self, settings: ExamSettings, screener: Screener, *, patient: bool, watched: bool = True
    ) -> None:
        self._settings = settings
        self._screener = screener
        self._patient = patient
        self._watched = watched
        self._may_stop_early = settings.stop_early and screener.stopping is not None
        self._look_at_s = int(HEART_WINDOW_S)
        self.take = Take()
        self.heart_rate_bpm: int | None = None

    def add(self, block: Block) -> Heard | None:
        """What was heard, once the take is over."""
        self.take.add(block)
        if self.take.dropped:
            return Heard()
        return self._look() or (self.finish() if self.take.lasts(self._settings.seconds) else None)

    def finish(self) -> Heard:
        """End the take here."""
        return self._screen(self.take.finish().samples)

    def _look(self) -> Heard | None:
        """Look at each whole second that has come in, as the stopping rule was fitted to."""
        while self._look_at_s < self._settings.seconds and self.take.lasts(self._look_at_s):
            sound = self.take.recent(self.take.seconds)[: self._look_at_s * RATE]
            if len(sound) < self._look_at_s * RATE:
                return None  # the resampler still holds the rest
            if heard := self._judge(sound):
                return heard
            self._look_at_s += 1
        return None

    def _judge(self, sound: Array) -> Heard | None:
        heard = None
        if self._may_stop_early and self._look_at_s <= early_stop.LAST_LOOK_S:
            heard = self._screen(sound)
            assert heard.finding is not None
            if early_stop.is_settled(self._screener, heard.finding):
                return heard
        if self._look_at_s % HEART_CHECK_S or (self._patient and not self._watched):
            return None
        self.heart_rate_bpm = self._screener.heart_rate(sound[-int(HEART_WINDOW_S * RATE) :], RATE)
        if self.heart_rate_bpm or self._patient:
            return None
        # A heart can be too slow or uneven to have a rate, so the screener has the last word.
        heard = heard or self._screen(sound)
        assert heard.finding is not None
        undecided = heard.finding.problem in UNDECIDED and self._look_at_s < UNDECIDED_PATIENCE_S
        if heard.finding.verdict is not Verdict.RETRY or undecided:
            return None
        return Heard(heard.finding, heard.audio, misplaced=True)

    def _screen(self, sound: Array) -> Heard:
        finding = self._screener.screen(sound, RATE)
        if finding.channel is not None and finding.verdict is not Verdict.RETRY:
            sound = sound.reshape(len(sound), -1)[:, finding.channel]  # the other may be hiss
        return Heard(finding, Recording(sound, RATE))
