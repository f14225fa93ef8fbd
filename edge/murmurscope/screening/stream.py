"""Screen a recording as it arrives."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from murmurscope.analysis.decision import recording
from murmurscope.analysis.decision.finding import Finding, Problem, Verdict
from murmurscope.analysis.decision.rules import OperatingPoint, Rules
from murmurscope.analysis.rhythm.pulse import DROPPED_RATIO, Pulse, PulseRange, read_rhythm
from murmurscope.common.arrays import Array
from murmurscope.errors import UsageError
from murmurscope.screening.scorer import Scorer


class Stream:
    """One recording that is screened as it arrives, 5 s at a time. `Screener.stream` makes one.

    Attributes:
        settled: Whether more sound would hardly change the verdict or the pulse, so that the
            recording may end. It is never true before 10 s.

    Example:
        >>> import numpy as np
        >>> from murmurscope import Screener
        >>> from murmurscope.analysis.signal.synthetic import heart
        >>> live = Screener.load().stream(4000)
        >>> for block in np.split(heart(20, 4000, murmur=True), 20):
        ...     so_far = live.feed(block)
        ...     if live.settled:
        ...         break
        >>> print(so_far.verdict, so_far.duration_s, live.finish().duration_s)
        murmur 10.0 11.0
    """

    def __init__(
        self, scorer: Scorer, rules: Rules, point: OperatingPoint, pulse_range: PulseRange
    ) -> None:
        self._scorer, self._rules, self._point = scorer, rules, point
        self._pulse_range = pulse_range
        self._judged_s = 0.0
        self._so_far: Finding | None = None
        self._whole: Finding | None = None
        self.settled = False

    def feed(self, block: Array) -> Finding | None:
        """Add the next samples, and return the finding on the whole windows so far.

        Args:
            block: Real numbers, (frames,) or (frames, channels), on the same scale as before.

        Returns:
            None until the first 5 s have been scored. It changes once every 5 s after that.

        Raises:
            MurmurscopeError: The block is no such array, or `finish` has been called.
        """
        if self._whole:
            raise UsageError("This stream has finished. Call `stream` again for a new recording.")
        scorer = self._scorer
        scorer.add(block)
        scorer.catch_up()
        seconds = scorer.received_s if scorer.is_corrupt else scorer.scored_s
        if seconds != self._judged_s:
            self._judged_s, self._so_far = seconds, self._judged(seconds)
            is_sure = recording.is_settled(self._so_far, self._rules, self._point)
            is_murmur = self._so_far.verdict is Verdict.MURMUR
            self.settled = is_sure and (is_murmur or _has_steady_pulse(self._so_far))
        return self._so_far

    def finish(self) -> Finding:
        """End the recording. The finding equals `Screener.screen`'s on the same samples."""
        if self._whole is None:
            self._scorer.end()
            self._whole = self._judged(self._scorer.received_s)
        return self._whole

    def _judged(self, duration_s: float) -> Finding:
        scorer, source = self._scorer, self._scorer.source(duration_s)
        if scorer.is_corrupt:
            return recording.refusal(Problem.CORRUPT, source)
        finding = recording.judge_recording(scorer.windows(), source, self._rules, self._point)
        if not finding.usable:
            return finding
        beats = scorer.beats()
        rhythm = read_rhythm([beats.intervals_s], self._pulse_range)
        return replace(
            finding,
            s1_s=beats.s1_s,
            s2_s=beats.s2_s,
            beat_intervals_s=beats.intervals_s,
            **vars(rhythm),
        )


def _has_steady_pulse(finding: Finding) -> bool:
    """No beat was odd, and none is overdue, as at the start of a pause."""
    if finding.pulse is not Pulse.REGULAR or finding.odd_beats_s or not finding.s1_s:
        return False
    return finding.duration_s - finding.s1_s[-1] < DROPPED_RATIO * (finding.longest_pause_s or 0)


def in_seconds(blocks: Iterable[Array], rate: float) -> Iterator[Array]:
    """The same samples in blocks of a second at most, so that `feed` reports on every window."""
    step = max(int(rate), 1)
    for block in blocks:
        for start in range(0, len(block), step):
            yield block[start : start + step]


def screen_until_settled(live: Stream, blocks: Iterable[Array], rate: float) -> Finding:
    """The finding that a take of this sound would have ended with."""
    for block in in_seconds(blocks, rate):
        so_far = live.feed(block)
        if so_far and live.settled:
            return so_far
    return live.finish()
