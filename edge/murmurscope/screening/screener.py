"""The public entry point."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from murmurscope.analysis.decision.finding import Cause, Finding, PatientFinding
from murmurscope.analysis.decision.patient import Patient
from murmurscope.analysis.rhythm.pulse import USUAL_RANGE, checked_range, read_rhythm
from murmurscope.analysis.signal.windows import frames_by_channels
from murmurscope.common.arrays import Array
from murmurscope.errors import UsageError
from murmurscope.model import shipped
from murmurscope.model.bundle import load_bundle
from murmurscope.model.pipeline import Model
from murmurscope.screening.scorer import Scorer
from murmurscope.screening.stream import Stream


class Screener:
    """Screens heart sounds with one model. Make one with `load`; threads may share it.

    Attributes:
        model_name: The bundle's name, which every finding carries.
        operating_point: The operating point in use.
        fallback_warning: If that is not the one asked for, a sentence that says so; else None.
        advice: If the model's training advised against using it, that advice; else None.
        min_seconds: The shortest recording that can be cleared.
        pulse_range: The lowest and the highest heart rate that is `regular`.

    Example:
        >>> from murmurscope.analysis.signal.synthetic import heart
        >>> screener = Screener.load()
        >>> print(screener.screen(heart(10, 4000, murmur=True), 4000).verdict)
        murmur
    """

    def __init__(
        self,
        model: Model,
        operating_point: str = "sensitive",
        pulse_range: Sequence[float] = USUAL_RANGE,
    ) -> None:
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
        self._point = self._rules.point(operating_point)
        self.min_seconds = self._rules.gate.min_seconds
        self.operating_point = operating_point
        self.pulse_range = checked_range(pulse_range)
        self.stops_early = self._point.settled_below is not None

    @classmethod
    def load(
        cls,
        model: str | Path | None = None,
        *,
        backend: str = "tflite",
        operating_point: str = "sensitive",
        pulse_range: Sequence[float] = USUAL_RANGE,
    ) -> "Screener":
        """Open a model bundle, verify its checksums and run its self-test.

        Args:
            model: A bundle's folder or a shipped bundle's name. None is the default bundle.
            backend: The runtime, "tflite" or "onnx".
            operating_point: "sensitive" misses the fewest murmurs, "specific" refers fewer
                healthy people, and "screening" is for schools, where few have a murmur. A bundle
                that lacks "screening" uses "sensitive", and sets `fallback_warning`.
            pulse_range: Beats a minute, within 30 to 250. Under the first a pulse is `slow`, and
                over the second `fast`.

        Raises:
            MurmurscopeError: The bundle is missing, damaged or too new, its runtime is not
                installed, or an argument is none of those.

        Example:
            >>> Screener.load("circor-2", operating_point="screening").operating_point
            'sensitive'
        """
        return cls(load_bundle(shipped.locate(model), backend), operating_point, pulse_range)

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
        # Through the scorer, since `feed` would also judge the sound after every window.
        scorer = Scorer(self._model, rate)
        for block in blocks:
            scorer.add(block)
        return Stream(scorer, self._rules, self._point, self.pulse_range).finish()

    def stream(self, rate: float) -> Stream:
        """Begin a recording that is screened as it arrives. Use each stream in one thread only.

        Args:
            rate: The sample rate in Hz, 500 to 384,000.

        Raises:
            MurmurscopeError: The rate is out of range.

        Example:
            >>> from murmurscope.analysis.signal.synthetic import heart
            >>> screener, sound = Screener.load(), heart(8, 4000)
            >>> live = screener.stream(4000)
            >>> print(live.feed(sound[:4000]), live.feed(sound[4000:]).verdict)
            None no_murmur
            >>> live.finish() == screener.screen(sound, 4000)
            True
        """
        return Stream(Scorer(self._model, rate), self._rules, self._point, self.pulse_range)

    def judge_patient(
        self,
        findings: Sequence[Finding | None],
        sites: Sequence[str | None] | None = None,
        *,
        suspicion: Cause | None = None,
        known_distinct: bool = False,
    ) -> PatientFinding:
        """Decide on one patient from all their recordings, as the device and every command do.

        An all-clear needs, at every site, a recording in which a murmur could have been heard.
        There is none if any recording was called a murmur, if the pulse is slow, fast or
        irregular, if the heart rates suggest two people, or if one recording is given twice.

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
        return self.weigh(findings, sites, suspicion, known_distinct).finding

    def weigh(
        self,
        findings: Sequence[Finding | None],
        sites: Sequence[str | None] | None,
        suspicion: Cause | None = None,
        known_distinct: bool = False,
    ) -> Patient:
        """`judge_patient` with its reasons, for the guided exam. Not in the public API."""
        return Patient(
            findings,
            sites,
            self._rules,
            self._point,
            pulse_range=self.pulse_range,
            suspicion=suspicion,
            known_distinct=known_distinct,
        )

    def heart_rate(self, samples: Array, rate: float) -> int | None:
        """Measure the heart rate in a few seconds of sound; 4 s are enough.

        Args:
            samples: As for `screen`. Of a long recording, only the last 30 s count.
            rate: The sample rate in Hz.

        Returns:
            Beats a minute, or None if too few beats were surely heard.

        Raises:
            MurmurscopeError: As for `screen`.

        Example:
            >>> from murmurscope.analysis.signal.synthetic import heart
            >>> round(Screener.load().heart_rate(heart(4, 4000, bpm=120), 4000), -1)
            120
        """
        scorer = Scorer(self._model, rate)
        scorer.add(frames_by_channels(samples)[-round(30 * rate) :])
        scorer.end()
        return (
            None if scorer.is_corrupt else read_rhythm([scorer.beats().intervals_s]).heart_rate_bpm
        )
