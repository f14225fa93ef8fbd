"""An exam as the device hands it over, and as the store gives it back."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

from murmurscope.analysis.finding import Finding, Problem, Verdict

if TYPE_CHECKING:
    from murmurscope.audio.recording import Recording


@dataclass(frozen=True)
class SiteRecord:
    """One place on the chest. A skipped site has its last `retry` finding, or None."""

    site: str
    finding: Finding | None
    audio: Recording | None


@dataclass(frozen=True)
class Exam:
    verdict: Verdict
    murmur_probability: float | None
    sites: tuple[SiteRecord, ...]
    model: str
    operating_point: str


@dataclass(frozen=True)
class StoredSite:
    site: str
    finding: Finding | None
    has_audio: bool

    @property
    def usable(self) -> bool:
        return self.finding is not None and self.finding.verdict != Verdict.RETRY


@dataclass(frozen=True)
class StoredExam:
    """An exam without its audio. `time` is ISO 8601 with the device's UTC offset."""

    number: int
    time: str
    clock_trusted: bool
    verdict: Verdict
    murmur_probability: float | None
    model: str
    operating_point: str
    software: str
    sites: tuple[StoredSite, ...]

    @property
    def local_time(self) -> str:
        """To the minute, as the device's clock showed it."""
        return self.time[:16].replace("T", " ")

    def as_dict(self) -> dict[str, Any]:
        """The exam under its JSON keys."""
        sites = [
            {
                "site": site.site,
                "has_audio": site.has_audio,
                "finding": site.finding.as_dict() if site.finding else None,
            }
            for site in self.sites
        ]
        return {field.name: getattr(self, field.name) for field in fields(self)} | {"sites": sites}


def exam_name(number: int) -> str:
    """How files are named after an exam; a spreadsheet leaves this as it is."""
    return f"exam-{number:05d}"


def finding_from_dict(values: dict[str, Any]) -> Finding:
    """Undo `Finding.as_dict` and JSON, passing over keys that another release added."""
    known: dict[str, Any] = {
        field.name: _as_tuples(values[field.name])
        for field in fields(Finding)
        if field.name in values
    }
    known["verdict"] = Verdict(known["verdict"])
    known["problem"] = next((p for p in Problem if p == known.get("problem")), None)
    return Finding(**known)


def _as_tuples(value: Any) -> Any:
    return tuple(map(_as_tuples, value)) if isinstance(value, list) else value
