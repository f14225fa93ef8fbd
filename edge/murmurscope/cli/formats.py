"""What `replay` prints: a table, JSON lines or CSV, by recording or by patient."""

import csv
import io
import json
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import PurePath
from typing import Any, Protocol

from murmurscope.analysis.decision.finding import PatientFinding
from murmurscope.cli.batch import Outcome
from murmurscope.cli.table import Table, pulse_notes

RECORDING_COLUMNS = (
    *("file", "verdict", "murmur_probability", "quality", "reason", "heart_rate_bpm"),
    *("duration_s", "murmur_timing", "model", "error"),
    *("audibility", "doubt", "channel"),
)
# These follow `listened_s`, which only --stop-early has, so that it keeps its place.
PULSE_COLUMNS = ("pulse", "early_beats", "longest_pause_s")
PATIENT_COLUMNS = (
    *("patient", "verdict", "murmur_probability"),
    *("usable_recordings", "recordings", "error", "reason", "strength", "cause"),
    *("pulse", "heart_rate_bpm", "early_beats", "longest_pause_s"),
)


@dataclass(frozen=True)
class Patient:
    name: str
    finding: PatientFinding
    outcomes: Sequence[Outcome]
    # These two are as in `patients.Judged`.
    passed_over: Sequence[str] = ()
    missing_sites: Sequence[str] = ()

    @property
    def unreadable(self) -> list[Outcome]:
        return [outcome for outcome in self.outcomes if outcome.error]

    def as_dict(self) -> dict[str, Any]:
        recordings = [outcome.as_dict() for outcome in self.outcomes]
        summary = {"patient": self.name, **asdict(self.finding)}
        absent = {"passed_over": self.passed_over, "missing_sites": self.missing_sites}
        return {**summary, "recordings": recordings, "reason": self.finding.reason, **absent}


class Format(Protocol):
    header: str
    footer: str

    def row(self, result: Outcome | Patient) -> str: ...


class JsonFormat:
    header = footer = ""

    def row(self, result: Outcome | Patient) -> str:
        return json.dumps(result.as_dict(), allow_nan=False)


class CsvFormat:
    footer = ""

    def __init__(self, by_patient: bool, stop_early: bool) -> None:
        columns = (*RECORDING_COLUMNS, "listened_s") if stop_early else RECORDING_COLUMNS
        self._columns = PATIENT_COLUMNS if by_patient else (*columns, *PULSE_COLUMNS)
        self.header = ",".join(self._columns)

    def row(self, result: Outcome | Patient) -> str:
        values = result.as_dict()
        if isinstance(result, Patient):
            values["recordings"] = len(result.outcomes)
            values["error"] = " ".join(f"{each.file}: {each.error}" for each in result.unreadable)
        return self._line(values)

    def _line(self, values: Mapping[str, Any]) -> str:
        # Imported late, to keep it out of the start-up of a run that prints no CSV.
        from murmurscope.common.spreadsheet import safe_cell

        line = io.StringIO()
        cells = (values.get(column) for column in self._columns)
        csv.writer(line).writerow("" if cell is None else safe_cell(cell) for cell in cells)
        return line.getvalue().removesuffix("\r\n")


class TableFormat:
    def __init__(self, files: Iterable[str], patients: Collection[str], rate: int | None) -> None:
        """`rate` is the one from --rate, if any."""
        if patients:
            self._table = Table([*map(_under_patient, files), *patients], "Patient", rate)
        else:
            self._table = Table(files, given_rate=rate)
        self.header = self._table.header()
        self.footer = self._table.footer()

    def row(self, result: Outcome | Patient) -> str:
        if isinstance(result, Outcome):
            return self._recording(
                result.file, result, pulse_notes(result.finding) if result.finding else ()
            )
        notes = []
        if result.missing_sites:
            notes.append(f"Skipped in the exam, or not here: {', '.join(result.missing_sites)}.")
        if result.passed_over:
            names = (PurePath(file).name for file in result.passed_over)
            notes.append(f"Passed over: {', '.join(names)}.")
        expected = len(result.outcomes) + len(result.missing_sites) + len(result.passed_over)
        summary = self._table.patient(
            result.name, result.finding, expected, len(result.unreadable), notes
        )
        rows = (self._recording(_under_patient(each.file), each) for each in result.outcomes)
        return "\n".join((summary, *rows))

    def _recording(self, name: str, outcome: Outcome, notes: Sequence[str] = ()) -> str:
        if outcome.finding:
            return self._table.finding(name, outcome.finding, outcome.given_rate, notes)
        return self._table.error(name, outcome.error)


def _under_patient(file: str) -> str:
    return f"  {PurePath(file).name or file}"
