"""Findings as a table for people."""

import shutil
import textwrap
import unicodedata
from collections.abc import Iterable, Sequence

from murmurscope.analysis.decision.finding import (
    DISCLAIMER,
    STRENGTHS,
    Cause,
    Finding,
    PatientFinding,
    Verdict,
)
from murmurscope.common.terminal import printable
from murmurscope.screening import pulse_words

_WORDS = {
    Verdict.MURMUR: "MURMUR",
    Verdict.NO_MURMUR: "no murmur",
    Verdict.UNSURE: "unsure",
    Verdict.RETRY: "retry",
}
_NOTE_INDENT = " " * 4
# One very long name should not push every row's result off the screen.
_WIDEST_NAME = 60


def print_findings(rows: Iterable[tuple[str, Finding]]) -> None:
    """Print named findings as one table, with the disclaimer."""
    findings = list(rows)
    table = Table(name for name, _ in findings)
    print(table.header())
    for name, finding in findings:
        print(table.finding(name, finding))
    print(table.footer())


def pulse_notes(finding: Finding | PatientFinding, *, is_file: bool = True) -> list[str]:
    """What is odd about the pulse, and what to do about it."""
    notes = [pulse_words.pulse_advice(finding), *pulse_words.rhythm_facts(finding)]
    if is_file and finding.pulse in pulse_words.WRONG_HEADER_PULSES:
        notes.append(pulse_words.WRONG_HEADER)
    return [" ".join(filter(None, notes))]


class Table:
    """Formats rows one at a time, so that they can be shown as they arrive."""

    def __init__(
        self, names: Iterable[str], title: str = "Recording", given_rate: int | None = None
    ) -> None:
        """A `given_rate`, in Hz, makes room for it beside the heart rates."""
        self._rate_width = len("Heart rate") + len(_at(given_rate))
        self._title = title
        widest = max((_width(printable(name)) for name in names), default=0)
        self._name_width = min(max(widest, len(title)), _WIDEST_NAME)

    def header(self) -> str:
        return self._row(
            self._title, "Verdict", "P(murmur)", "Heart rate", "Length", "Audibility", "Pulse"
        )

    def finding(
        self, name: str, finding: Finding, given_rate: int | None = None, notes: Sequence[str] = ()
    ) -> str:
        """A wrong `given_rate` shows as an unlikely heart rate, so the two stand together."""
        bpm = f"{finding.heart_rate_bpm} bpm" if finding.heart_rate_bpm else "-"
        row = self._row(
            name,
            _WORDS[finding.verdict],
            _probability(finding),
            bpm + _at(given_rate),
            f"{finding.duration_s:.1f} s",
            "-" if finding.audibility is None else f"{finding.audibility:.2f}",
            finding.pulse or "-",
        )
        timing, stretch = finding.murmur_timing, finding.murmur_stretch_s
        return _with_notes(
            row,
            finding.reason,
            stretch and f"Listen from {stretch[0]:.0f} to {stretch[1]:.0f} s.",
            timing and f"The murmur sounds {timing}.",
            f"Heard on channel {finding.channel}, counting from 0." if finding.channel else None,
            *notes,
        )

    def error(self, name: str, message: str) -> str:
        return _with_notes(self._row(name, "ERROR"), message)

    def patient(
        self, name: str, finding: PatientFinding, files: int, unreadable: int, notes: list[str]
    ) -> str:
        row = self._row(name, _WORDS[finding.verdict], _probability(finding))
        counts = f"  {finding.usable_recordings} of {files} usable"
        counts += f", {unreadable} UNREADABLE" if unreadable else ""
        if finding.pulse:
            counts += f", pulse {finding.pulse}"
        if finding.heart_rate_bpm:
            counts += f", {finding.heart_rate_bpm} bpm"
        reason = None if finding.cause is Cause.PULSE else finding.reason
        strength = (
            finding.strength and f"Strength: {finding.strength}. {STRENGTHS[finding.strength]}"
        )
        return _with_notes(row + counts, strength, reason, *pulse_notes(finding), *notes)

    def footer(self) -> str:
        return f"\n{DISCLAIMER}"

    def _row(
        self,
        name: str,
        verdict: str,
        probability: str = "",
        rate: str = "",
        length: str = "",
        audibility: str = "",
        rhythm: str = "",
    ) -> str:
        name = printable(name)
        name += " " * (self._name_width - _width(name))
        numbers = f"{probability:>9}  {rate:>{self._rate_width}}  {length:>8}  {audibility:>10}"
        return f"{name}  {verdict:<9}  {numbers}  {rhythm}".rstrip()


def _at(rate: int | None) -> str:
    return f" at {rate} Hz" if rate else ""


def _probability(finding: Finding | PatientFinding) -> str:
    # A low number beside `retry` would read as reassurance.
    if finding.verdict is Verdict.RETRY or finding.murmur_probability is None:
        return "-"
    return f"{finding.murmur_probability:.2f}"


def _with_notes(row: str, *notes: str | None) -> str:
    width = max(shutil.get_terminal_size((120, 24)).columns - len(_NOTE_INDENT), 20)
    lines = (line for note in notes if note for line in textwrap.wrap(printable(note), width))
    return "\n".join((row, *(_NOTE_INDENT + line for line in lines)))


def _width(text: str) -> int:
    """Columns on a terminal: two for a wide character, none for an accent."""
    return sum(
        2 if unicodedata.east_asian_width(character) in "WF" else 1
        for character in text
        if unicodedata.category(character) not in ("Mn", "Me")
    )
