"""Judge groups of files as patients, for `replay` and `report` alike.

The verdict is `Screener.judge_patient`'s. This adds what only names and folders can tell it.
"""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from murmurscope.analysis.decision.finding import Cause, Finding, PatientFinding
from murmurscope.analysis.rhythm.heart_rates import odd_rates
from murmurscope.analysis.rhythm.pulse import Pulse
from murmurscope.records.exported import ExportedExam, ExportedExams
from murmurscope.screening.grouping import Grouping, Mixed, mixed_names, possible_owners, site_of
from murmurscope.screening.screener import Screener


class Judged(NamedTuple):
    finding: PatientFinding
    # A sign in the files' names that they are several people's.
    mixed: Mixed | None
    rates_apart: bool
    # Files that were not screened, and may be this patient's recordings.
    passed_over: Sequence[str]
    # Sites of a device's exam that no file supplies, such as one that the operator skipped.
    missing_sites: Sequence[str]


class Patients:
    """`groups` holds each patient's files. With no `grouping`, the user said that all are one's."""

    def __init__(
        self,
        screener: Screener,
        groups: Mapping[str, Sequence[str]],
        grouping: Grouping | None,
        passed_over: Sequence[str],
        warn: Callable[[str], None],
    ) -> None:
        self.groups = groups
        self._screener = screener
        self._grouping = grouping or Grouping()
        self._warn = warn
        self._exams = ExportedExams()
        self._points_seen = {None, screener.operating_point}
        self._passed_over: dict[str, list[str]] = {name: [] for name in groups}
        owners = possible_owners(passed_over, groups, grouping) if grouping else {}
        for file in passed_over:
            for name in owners.get(file, groups):
                self._passed_over[name].append(file)

    def judge(self, name: str, findings: Sequence[Finding | None]) -> Judged:
        """`findings` are those of the patient's files, in order; None for an unreadable one."""
        files, passed_over = self.groups[name], self._passed_over[name]
        exams = [self._exams.exam_of(file) for file in files]
        missing = self._missing_sites(files, exams)
        suspicion = Cause.PASSED_OVER if passed_over else None
        if (exam := exams[0]) and all(other == exam for other in exams):
            mixed = None
            finding = exam.judge(self._screener, files, findings, suspicion)
        else:
            mixed = mixed_names(files, self._grouping)
            finding = self._screener.judge_patient(
                [*findings, *[None] * len(missing)],
                [*map(site_of, files), *missing],
                suspicion=Cause.SEVERAL_PEOPLE if mixed else suspicion,
            )
        self._compare_operating_points(exams)
        rates = [each.heart_rate_bpm for each in findings if each and each.usable]
        named = [site for site in missing if site]
        rates_apart = finding.pulse is not Pulse.IRREGULAR and bool(odd_rates(rates))
        return Judged(finding, mixed, rates_apart, passed_over, named)

    @staticmethod
    def _missing_sites(files: Sequence[str], exams: Sequence[ExportedExam | None]) -> list[str]:
        stems = {Path(file).stem for file in files}
        takes = (take for exam in exams if exam for take in exam.sites.items())
        return list(dict.fromkeys(site for stem, site in takes if stem not in stems))

    def _compare_operating_points(self, exams: Sequence[ExportedExam | None]) -> None:
        for point in {exam.operating_point or None for exam in exams if exam} - self._points_seen:
            self._points_seen.add(point)
            self._warn(
                f"The device judged at the operating point {point}, and this run judges at "
                f"{self._screener.operating_point}. To match it, add --operating-point {point}."
            )
