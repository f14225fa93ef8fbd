"""The public entry point."""

import threading
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from murmurscope.analysis.decision import patient, recording
from murmurscope.analysis.decision.finding import Finding, PatientFinding, Problem
from murmurscope.analysis.features.beats import heart_rate
from murmurscope.analysis.signal.quantisation import StepCounter
from murmurscope.analysis.signal.windows import candidates, frames_by_channels, split
from murmurscope.audio.limits import MAX_RATE_HZ, MIN_RATE_HZ
from murmurscope.common.arrays import Array
from murmurscope.errors import AudioError, UsageError
from murmurscope.model import shipped
from murmurscope.model.bundle import load_bundle
from murmurscope.model.pipeline import Model

# Beyond this, sums in 32 bits could overflow; no recorder writes such values.
LARGEST_SAMPLE = 1e30


class Screener:
    """Screens recordings with one model. Make one with `load`."""

    def __init__(self, model: Model, operating_point: str = "sensitive") -> None:
        self._rules = model.manifest.rules
        if operating_point not in self._rules.operating_points:
            choices = " or ".join(self._rules.operating_points)
            raise UsageError(f"There is no operating point {operating_point!r}. Choose {choices}.")
        self._model = model
        self._thresholds = self._rules.operating_points[operating_point]
        # An interpreter has one set of tensors: two threads in it could swap patients.
        self._lock = threading.Lock()
        self.model_name = model.manifest.name
        self.min_seconds = self._rules.gate.min_seconds
        self.operating_point = operating_point
        self.stopping = self._rules.operating_points[operating_point].stopping

    @classmethod
    def load(
        cls,
        model: str | Path | None = None,
        *,
        backend: str = "tflite",
        operating_point: str = "sensitive",
    ) -> "Screener":
        """Open a bundle, by its folder or a shipped one's name; check it and run its self-test."""
        return cls(load_bundle(shipped.locate(model), backend), operating_point)

    def screen(self, samples: Array, rate: float) -> Finding:
        """Screen one recording: (frames,) or (frames, channels), of any scale and offset."""
        return self.screen_blocks([frames_by_channels(samples)], rate)

    def screen_blocks(self, blocks: Iterable[Array], rate: float) -> Finding:
        """Screen a recording that arrives in consecutive blocks, in flat memory."""
        windows, seconds, counter = self._score(blocks, rate)
        if windows is None:
            return recording.refusal(Problem.CORRUPT, seconds, self.model_name)
        source = recording.Source(
            rate, counter.steps(windows[0].measured.channel) if windows else 0
        )
        return recording.judge_recording(
            windows, self._rules, self._thresholds.recording, seconds, self.model_name, source
        )

    def judge_patient(self, findings: Sequence[Finding]) -> PatientFinding:
        """Combine one patient's findings, passing over those that were not usable."""
        return patient.judge_patient(findings, self._rules, self._thresholds.patient)

    def heart_rate(self, samples: Array, rate: float) -> int | None:
        """The rate of a heart heard in the last few seconds (4 are enough), or None."""
        windows, *_ = self._score([frames_by_channels(samples)], rate)
        if windows and windows[-1].is_heart(self._rules.gate):
            return heart_rate([windows[-1].measured.beats])
        return None

    def _score(
        self, blocks: Iterable[Array], rate: float
    ) -> tuple[list[recording.Scored] | None, float, StepCounter]:
        """The windows that are not silent (None if a sample is no number); duration; resolution."""
        if not MIN_RATE_HZ <= rate <= MAX_RATE_HZ:
            raise AudioError(
                f"The sample rate must be {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz: not {rate}."
            )
        frames, corrupt, counter = 0, False, StepCounter(rate)

        def checked() -> Iterator[Array]:
            nonlocal frames, corrupt
            for block in blocks:
                frames += len(block)
                corrupt |= not float(np.abs(block).max(initial=0)) < LARGEST_SAMPLE
                if not corrupt:
                    counter.add(block)
                    yield block

        scored = []
        for start_s, samples in split(checked(), rate):
            with self._lock:
                heard = [
                    self._model.score(self._model.measure(window))
                    for window in candidates(start_s, samples)
                ]
            if heard:
                scored.append(recording.best_channel(heard, self._rules.gate))
        return None if corrupt else scored, frames / rate, counter
