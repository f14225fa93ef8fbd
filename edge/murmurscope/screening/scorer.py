"""Run a model over a stream of samples, scoring each 5 s window once."""

import numpy as np

from murmurscope.analysis.decision.recording import Scored, Source, best_channel
from murmurscope.analysis.features.beats import Beats, BeatTracker
from murmurscope.analysis.features.frame_inference import FrameInference
from murmurscope.analysis.signal.quantisation import FEW_STEPS, StepCounter
from murmurscope.analysis.signal.silence import SilenceTrimmer
from murmurscope.analysis.signal.windows import RATE, WINDOW_S, Resampler, candidates
from murmurscope.audio.limits import MAX_RATE_HZ, MIN_RATE_HZ
from murmurscope.common.arrays import Array, peak_of
from murmurscope.errors import AudioError
from murmurscope.model.pipeline import Model

# Beyond this, sums in 32 bits could overflow; no recorder writes such values.
LARGEST_SAMPLE = 1e30
WINDOW = WINDOW_S * RATE


class Scorer:
    """Nothing here depends on how the samples were cut into blocks.

    A recording's last window takes in any remainder under half a window, which is too short to
    score alone. So the newest window stays open until that much has followed it, or the end.

    Attributes:
        is_corrupt: Whether a sample was NaN or too large. Nothing is scored after one.
    """

    def __init__(self, model: Model, rate: float) -> None:
        if not MIN_RATE_HZ <= rate <= MAX_RATE_HZ:
            raise AudioError(
                f"The sample rate must be {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz: not {rate}."
            )
        self._model, self._rate, self._gate = model, rate, model.manifest.rules.gate
        self._trimmer, self._steps = SilenceTrimmer(rate), StepCounter(rate)
        self._resampler = Resampler(rate)
        self._frames = self._channels = 0
        self.is_corrupt = False
        # The resampled sound from the open window on, and that window's first sample.
        self._held: list[Array] = []
        self._held_frames = self._start = 0
        # The open window's score, which is None if it is silent, and the samples that it covers.
        self._open: tuple[Scored, FrameInference] | None = None
        self._open_frames = 0
        self._closed: list[Scored] = []
        self._beats = BeatTracker()

    @property
    def received_s(self) -> float:
        return self._frames / self._rate

    @property
    def scored_s(self) -> float:
        """Where the last scored window ends; 0 if there is none."""
        frames = self._start + self._open_frames
        return self._trimmer.lead_s + frames / RATE if frames else 0

    def add(self, block: Array) -> None:
        """Take the next (frames,) or (frames, channels). Raises `AudioError` for anything else."""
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
        self.is_corrupt |= not peak_of(block) < LARGEST_SAMPLE
        if not self.is_corrupt:
            for part in self._trimmer.add(block.reshape(len(block), self._channels)):
                self._steps.add(part)
                self._hold(self._resampler.add(part))

    def catch_up(self) -> None:
        """Score the open window too, if it is whole."""
        if self._held_frames >= WINDOW:
            self._score_open(WINDOW)

    def end(self) -> None:
        if not self.is_corrupt:
            for part in self._trimmer.finish():
                self._steps.add(part)
                self._hold(self._resampler.add(part))
            self._hold(self._resampler.finish())
            self._score_open(self._held_frames)

    def windows(self) -> list[Scored]:
        """Those scored so far, less the silent ones."""
        return [*self._closed, *(self._open or ())[:1]]

    def beats(self) -> Beats:
        tracker = self._beats.copy()
        self._track_open(tracker)
        return tracker.beats()

    def source(self, duration_s: float) -> Source:
        last = self.windows()[-1:]
        steps = self._steps.steps(last[0].measured.channel) if last else FEW_STEPS
        return Source(duration_s, self._model.manifest.name, self._rate, steps)

    def _hold(self, resampled: Array) -> None:
        if len(resampled):
            self._held.append(resampled)
            self._held_frames += len(resampled)
        while self._held_frames >= 1.5 * WINDOW:
            self._score_open(WINDOW)
            self._closed += (self._open or ())[:1]
            self._track_open(self._beats)
            self._held, self._open, self._open_frames = [self._joined()[WINDOW:]], None, 0
            self._held_frames, self._start = self._held_frames - WINDOW, self._start + WINDOW

    def _score_open(self, frames: int) -> None:
        """Score the first `frames` held samples on each channel, and keep the best."""
        if frames == self._open_frames:
            return
        start_s = self._trimmer.lead_s + self._start / RATE
        heard = list(map(self._model.hear, candidates(start_s, self._joined()[:frames])))
        best = best_channel([scored for scored, _ in heard], self._gate) if heard else None
        self._open = next((each for each in heard if each[0] is best), None)
        self._open_frames = frames

    def _track_open(self, tracker: BeatTracker) -> None:
        if self._open and self._open[0].is_heart(self._gate):
            tracker.add(self._open[0].measured.start_s, self._open[1])

    def _joined(self) -> Array:
        if len(self._held) > 1:
            self._held = [np.concatenate(self._held)]
        return self._held[0]
