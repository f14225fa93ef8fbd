"""`doctor`'s findings, and how they read."""

from dataclasses import dataclass
from enum import StrEnum

from murmurscope.analysis.decision.finding import Finding


class Status(StrEnum):
    OK = "ok"
    FAIL = "FAIL"
    OFF = "off"
    NOTE = "note"


@dataclass(frozen=True)
class Check:
    part: str
    status: Status
    message: str

    def lines(self) -> list[str]:
        first, *rest = self.message.split("\n")
        return [f"{self.status:<4}  {self.part:<11}  {first}", *map(indented, rest)]


def indented(line: str) -> str:
    return f"{'':19}{line}"


def describe_audibility(finding: Finding) -> str:
    if finding.audibility is None:
        return f"Audibility is not measured by {finding.model}."
    return f"Audibility {finding.audibility:.0%}: the chance that a soft murmur would be heard."
