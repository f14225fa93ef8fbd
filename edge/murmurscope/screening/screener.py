"""The public entry point."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from murmurscope.analysis.decision import patient, recording
from murmurscope.analysis.decision.finding import Cause, Finding, PatientFinding, Problem
from murmurscope.analysis.features.beats import heart_rate
from murmurscope.analysis.signal.windows import frames_by_channels
from murmurscope.common.arrays import Array
from murmurscope.errors import UsageError
from murmurscope.model import shipped
from murmurscope.model.bundle import load_bundle
from murmurscope.model.pipeline import Model
from murmurscope.screening.scoring import Original, Scores, score_recording


class Screener:
    """Screens heart sounds with one model. Make one with `load`; threads may share it.

    Attributes:
        model_name: The bundle's name, which every finding carries.
        operating_point: The operating point in use.
        fallback_warning: If that is not the one asked for, a sentence that says so; else None.
        advice: If the model's training advised against using it, that advice; else None.
        min_seconds: The shortest recording that can be cleared.

    Example:
        >>> from murmurscope.analysis.signal.synthetic import heart
        >>> screener = Screener.load()
        >>> print(screener.screen(heart(10, 4000, murmur=True), 4000).verdict)
        murmur
    """

    def __init__(self, model: Model, operating_point: str = "sensitive") -> None:
        self._rules = model.manifest.rules
        self.model_name = model.manifest.name
        self.advice: str | None = model.manifest.training.get("advice")
        self.fallback_warning: str | None = None
        points = self._rules.operating_points
        if operating_point == "screening" and operating_point not in points:
            operating_point = "sensitive"
            self.fallback_warning = (
                f"The model {self.model_name} has no `screening` operating point, so `sensitive` "
                "is used, which refers more healthy people. Use a newer model, or train it again."
            )
        if operating_point not in points:
            choices = " or ".join(points)
            raise UsageError(f"There is no operating point {operating_point!r}. Choose {choices}.")
        self._model = model
        self._point = points[operating_point]
        self.min_seconds = self._rules.gate.min_seconds
        self.operating_point = operating_point
        self.stopping = self._point.stopping

    @classmethod
    def load(
        cls,
        model: str | Path | None = None,
        *,
        backend: str = "tflite",
        operating_point: str = "sensitive",
    ) -> "Screener":
        """Open a model bundle, verify its checksums and run its self-test.

        Args:
            model: A bundle's folder or a shipped bundle's name. None is the default bundle.
            backend: The runtime, "tflite" or "onnx".
            operating_point: "sensitive" misses the fewest murmurs, "specific" refers fewer
                healthy people, and "screening" is for schools, where few have a murmur. A bundle
                that lacks "screening" uses "sensitive", and sets `fallback_warning`.

        Raises:
            MurmurscopeError: The bundle is missing, damaged or too new, its runtime is not
                installed, or there is no such back end or operating point.

        Example:
            >>> Screener.load("circor-2", operating_point="screening").operating_point
            'sensitive'
        """
        return cls(load_bundle(shipped.locate(model), backend), operating_point)

    def screen(self, samples: Array, rate: float) -> Finding:
        """Screen one recording.

        Args:
            samples: Real numbers of any scale and offset, (frames,) or (frames, channels). Of
                several channels, the one with the heart is screened.
            rate: The sample rate in Hz, 500 to 384,000.

        Returns:
            The finding. Silence, noise and NaN give `retry`; no sample value raises.

        Raises:
            MurmurscopeError: The rate is out of range, or the shape or type is not one of those.

        Example:
            >>> from murmurscope.analysis.signal.synthetic import heart
            >>> finding = Screener.load().screen(heart(10, 8000, bpm=90), 8000)
            >>> print(finding.verdict, round(finding.heart_rate_bpm, -1))
            no_murmur 90
        """
        return self.screen_blocks([frames_by_channels(samples)], rate)

    def screen_blocks(self, blocks: Iterable[Array], rate: float) -> Finding:
        """Screen a recording that arrives in pieces, in memory that does not grow with its length.

        Args:
            blocks: Consecutive arrays on one scale, each (frames,) or (frames, channels). One
                whole array is also accepted, and screened as `screen` would.
            rate: The sample rate in Hz, 500 to 384,000.

        Raises:
            MurmurscopeError: The rate is out of range, or a block is not such an array.

        Example:
            >>> import numpy as np
            >>> from murmurscope.analysis.signal.synthetic import heart
            >>> Screener.load().screen_blocks(np.split(heart(10, 4000), 20), 4000).duration_s
            10.0
        """
        if isinstance(blocks, np.ndarray) and blocks.ndim <= 2:
            return self.screen(blocks, rate)
        return self._judge(score_recording(self._model, blocks, rate))

    def screen_resampled(self, samples: Array, rate: float, original: Original | None) -> Finding:
        """`screen` for the guided exam, which resamples as it records. Not in the public API."""
        blocks = [frames_by_channels(samples)]
        return self._judge(score_recording(self._model, blocks, rate, original))

    def judge_patient(
        self,
        findings: Sequence[Finding | None],
        sites: Sequence[str | None] | None = None,
        *,
        suspicion: Cause | None = None,
        known_distinct: bool = False,
    ) -> PatientFinding:
        """Decide on one patient from all their recordings, as the device and every command do.

        There is no all-clear if a site has no usable recording, if a murmur would have been
        erased from its sound, if the heart rates suggest two people, or if one recording is
        given twice.

        Args:
            findings: One for each recording. None stands for a site that was skipped or a file
                that could not be read.
            sites: Each finding's site, under any names. A `retry` does no harm beside a usable
                finding of the same site. A finding with no site counts as a site of its own.
            suspicion: A cause that only the caller knows and that forbids an all-clear:
                "several_people", or "passed_over" for a recording that was left out.
            known_distinct: Do not look for copies, because every recording came straight from
                a microphone.

        Raises:
            MurmurscopeError: `sites` and `findings` differ in length, or `suspicion` is unknown.

        Example:
            >>> from murmurscope.analysis.signal.synthetic import heart
            >>> screener = Screener.load()
            >>> normal = screener.screen(heart(10, 4000), 4000)
            >>> murmur = screener.screen(heart(10, 4000, murmur=True, seed=1), 4000)
            >>> patient = screener.judge_patient([normal, murmur], ["aortic", "mitral"])
            >>> print(patient.verdict, patient.strength, patient.loudest_recording)
            murmur plain 1
        """
        takes = patient.Takes(findings, sites, suspicion=suspicion, known_distinct=known_distinct)
        return patient.judge_patient(takes, self._rules, self._point)

    def site_to_check(self, takes: patient.Takes, takes_left: int) -> str | None:
        """Where the guided exam should listen again, if anywhere. Not in the public API."""
        return patient.site_to_check(takes, takes_left, self._rules, self._point)

    def heart_rate(self, samples: Array, rate: float) -> int | None:
        """Measure the heart rate in a few seconds of sound; 4 s are enough.

        Args:
            samples: As for `screen`. Of a long recording, only the last 30 s or less count.
            rate: The sample rate in Hz.

        Returns:
            Beats a minute, or None if no heart is heard.

        Raises:
            MurmurscopeError: As for `screen`.

        Example:
            >>> from murmurscope.analysis.signal.synthetic import heart
            >>> round(Screener.load().heart_rate(heart(4, 4000, bpm=120), 4000), -1)
            120
        """
        scores = score_recording(self._model, [frames_by_channels(samples)], rate)
        windows = [] if scores.is_corrupt else scores.windows
        if windows and windows[-1].is_heart(self._rules.gate):
            return heart_rate([windows[-1].measured.beats])
        return None

    def _judge(self, scores: Scores) -> Finding:
        if scores.is_corrupt:
            return recording.refusal(Problem.CORRUPT, scores.duration_s, self.model_name)
        return recording.judge_recording(
            scores.windows,
            self._rules,
            self._point.recording,
            scores.duration_s,
            self.model_name,
            scores.source,
            scores.suspect,
            scores.contrasting,
        )
