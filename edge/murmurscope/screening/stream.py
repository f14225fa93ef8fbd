"""Screen a recording as it arrives. Every other way of screening goes through this."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from murmurscope.analysis.decision import recording
from murmurscope.analysis.decision.finding import Finding, Problem, Verdict
from murmurscope.analysis.decision.recording import Scored, Source
from murmurscope.analysis.decision.rules import OperatingPoint
from murmurscope.analysis.features.beats import BeatTracker
from murmurscope.analysis.features.frame_inference import FrameInference
from murmurscope.analysis.rhythm.pulse import DROPPED_RATIO, Pulse, PulseRange, read_rhythm
from murmurscope.analysis.signal.quantisation import StepCounter
from murmurscope.analysis.signal.silence import SilenceTrimmer
from murmurscope.analysis.signal.windows import RATE, WINDOW_S, Resampler, candidates
from murmurscope.audio.limits import MAX_RATE_HZ, MIN_RATE_HZ
from murmurscope.common.arrays import Array, peak_of
from murmurscope.errors import AudioError, UsageError
from murmurscope.model.pipeline import Model

# Beyond this, sums in 32 bits could overflow; no recorder writes such values.
LARGEST_SAMPLE = 1e30
WINDOW = WINDOW_S * RATE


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
        self, model: Model, point: OperatingPoint, pulse_range: PulseRange, rate: float
    ) -> None:
        if not MIN_RATE_HZ <= rate <= MAX_RATE_HZ:
            raise AudioError(
                f"The sample rate must be {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz: not {rate}."
            )
        self._model, self._point, self._pulse_range, self._rate = model, point, pulse_range, rate
        self._trimmer, self._steps = SilenceTrimmer(rate), StepCounter(rate)
        self._resampler = Resampler(rate)
        self._frames = self._channels = 0
        self._is_corrupt = False
        # The resampled sound from sample `_start` on. The window at its head waits in `_newest`,
        # since a recording's last window also takes in a remainder too short to score alone.
        self._held: list[Array] = []
        self._held_frames = self._start = 0
        self._newest: list[tuple[Scored, FrameInference]] | None = None
        self._windows: list[Scored] = []
        self._beats = BeatTracker()
        self._so_far: Finding | None = None
        self._whole: Finding | None = None
        self._heart_rate_bpm: int | None = None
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
        self._add(block)
        if self._is_corrupt or self._has_new_window():
            self._score_whole_windows()
            self._score_newest()
            self._look()
        return self._so_far

    def finish(self) -> Finding:
        """End the recording. The finding equals `Screener.screen`'s on the same samples."""
        if self._whole is None:
            if not self._is_corrupt:
                for part in self._trimmer.finish():
                    self._hold(part)
                self._keep(self._resampler.finish())
                self._score_whole_windows()
                if self._newest is None or self._held_frames != WINDOW:
                    self._newest = self._scored(self._held_frames)
            self._whole = self._judged(self._frames / self._rate)
        return self._whole

    def _consume(self, blocks: Iterable[Array]) -> Finding:
        """`feed` every block and `finish`, without judging the sound in between."""
        for block in blocks:
            self._add(block)
            self._score_whole_windows()
        return self.finish()

    def _add(self, block: Array) -> None:
        if self._whole:
            raise UsageError("This stream has finished. Call `stream` again for a new recording.")
        block = np.asarray(block)
        if block.dtype.kind not in "biuf" or block.ndim not in (1, 2):
            raise AudioError(
                "Each block must be an array of real numbers, shaped (frames,) or "
                "(frames, channels). For a whole recording, call `screen`."
            )
        if not block.size:
            return
        self._channels = self._channels or block[0].size
        if block[0].size != self._channels:
            raise AudioError("The blocks differ in their number of channels. Screen each apart.")
        self._frames += len(block)
        self._is_corrupt |= not peak_of(block) < LARGEST_SAMPLE
        if not self._is_corrupt:
            for part in self._trimmer.add(block.reshape(len(block), self._channels)):
                self._hold(part)
                # A long pause comes out in many parts, which must not pile up.
                self._score_whole_windows()

    def _hold(self, part: Array) -> None:
        self._steps.add(part)
        self._keep(self._resampler.add(part))

    def _keep(self, resampled: Array) -> None:
        if len(resampled):
            self._held.append(resampled)
            self._held_frames += len(resampled)

    def _has_new_window(self) -> bool:
        scored_s = self._trimmer.lead_s + self._start / RATE + WINDOW_S * self._has_head()
        seen_s = self._so_far.duration_s if self._so_far else 0
        return bool(self._start or self._has_head()) and round(scored_s, 3) > seen_s

    def _has_head(self) -> bool:
        return self._held_frames >= WINDOW

    def _score_whole_windows(self) -> None:
        """Be done with each window that is followed by enough sound for another."""
        while self._held_frames >= 1.5 * WINDOW:
            self._score_newest()
            for scored, frames in self._newest or ():
                self._windows.append(scored)
                if scored.is_heart(self._model.manifest.rules.gate):
                    self._beats.add(scored.measured.start_s, frames)
            self._held, self._newest = [self._joined()[WINDOW:]], None
            self._held_frames, self._start = self._held_frames - WINDOW, self._start + WINDOW

    def _score_newest(self) -> None:
        if self._newest is None and self._has_head():
            self._newest = self._scored(WINDOW)

    def _scored(self, length: int) -> list[tuple[Scored, FrameInference]]:
        """The best channel of the first `length` held samples, or nothing if they are silent."""
        if not length:
            return []
        start_s = self._trimmer.lead_s + self._start / RATE
        results = [self._model.hear(w) for w in candidates(start_s, self._joined()[:length])]
        if len(results) < 2:
            return results
        gate = self._model.manifest.rules.gate
        best = recording.best_channel([scored for scored, _ in results], gate)
        return [result for result in results if result[0] is best]

    def _joined(self) -> Array:
        if len(self._held) > 1:
            self._held = [np.concatenate(self._held)]
        return self._held[0]

    def _look(self) -> None:
        scored_s = self._trimmer.lead_s + self._start / RATE + WINDOW_S * self._has_head()
        finding = self._so_far = self._judged(
            self._frames / self._rate if self._is_corrupt else scored_s
        )
        self.settled = recording.is_settled(finding, self._model.manifest.rules, self._point) and (
            finding.verdict is Verdict.MURMUR or _has_steady_pulse(finding)
        )

    def _judged(self, duration_s: float) -> Finding:
        manifest, beats = self._model.manifest, self._beats.copy()
        source = Source(duration_s, manifest.name, self._rate)
        if self._is_corrupt:
            return recording.refusal(Problem.CORRUPT, source)
        windows = [*self._windows, *(scored for scored, _ in self._newest or ())]
        if windows:
            source = replace(source, steps=self._steps.steps(windows[-1].measured.channel))
        finding = recording.judge_recording(windows, source, manifest.rules, self._point)
        if not finding.usable and finding.quality is None:
            return finding
        for scored, frames in self._newest or ():
            if scored.is_heart(manifest.rules.gate):
                beats.add(scored.measured.start_s, frames)
        found = beats.beats()
        rhythm = read_rhythm([found.intervals_s], self._pulse_range)
        self._heart_rate_bpm = rhythm.heart_rate_bpm
        if not finding.usable:
            return finding
        return replace(
            finding,
            heart_rate_bpm=rhythm.heart_rate_bpm,
            s1_s=found.s1_s,
            s2_s=found.s2_s,
            pulse=rhythm.pulse,
            early_beats=rhythm.early_beats,
            longest_pause_s=rhythm.longest_pause_s,
            beat_intervals_s=found.intervals_s,
            odd_beats_s=rhythm.odd_beats_s,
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
