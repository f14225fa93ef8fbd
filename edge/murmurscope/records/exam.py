"""An exam as the device hands it over, and as the store gives it back."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from datetime import datetime
from typing import TYPE_CHECKING, Any, TypeVar

from murmurscope.analysis.decision.finding import Doubt, Finding, Problem, Verdict
from murmurscope.analysis.decision.support import supported_verdict
from murmurscope.records.identity import DEVICE_ID

if TYPE_CHECKING:
    from murmurscope.audio.recording import Recording

UNREADABLE = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError)

T = TypeVar("T")


@dataclass(frozen=True)
class SiteRecord:
    """One place on the chest. One that gave nothing has its last `retry` finding, or None."""

    site: str
    finding: Finding | None
    audio: Recording | None
    # The operator passed over it.
    skipped: bool = False


@dataclass(frozen=True)
class Exam:
    verdict: Verdict
    murmur_probability: float | None
    sites: tuple[SiteRecord, ...]
    model: str
    operating_point: str
    # Takes beyond the first at each site.
    retakes: int = 0
    # From the first take to the result.
    duration_s: float | None = None
    undervoltage: bool = False
    # It was cancelled after a murmur had been heard.
    incomplete: bool = False


@dataclass(frozen=True)
class StoredSite:
    site: str
    finding: Finding | None
    has_audio: bool
    skipped: bool = False

    @property
    def usable(self) -> bool:
        return self.finding is not None and self.finding.verdict != Verdict.RETRY


@dataclass(frozen=True)
class StoredExam:
    """An exam without its audio. `time` is ISO 8601 with the device's UTC offset.

    What an older release did not record is None.
    """

    number: int
    time: str
    clock_trusted: bool
    verdict: Verdict
    murmur_probability: float | None
    model: str
    operating_point: str
    software: str
    sites: tuple[StoredSite, ...]
    device: str | None = None
    retakes: int | None = None
    duration_s: float | None = None
    undervoltage: bool | None = None
    incomplete: bool = False

    @property
    def name(self) -> str:
        return exam_name(self.number, self.device)

    @property
    def supported_verdict(self) -> Verdict:
        """As its report is headed: 0.1.0 stored all-clears that the sites do not bear out."""
        findings = (site.finding for site in self.sites)
        return supported_verdict(self.verdict, findings, doubted=self.incomplete)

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
                "skipped": site.skipped,
                "finding": site.finding.as_dict() if site.finding else None,
            }
            for site in self.sites
        ]
        return {field.name: getattr(self, field.name) for field in fields(self)} | {"sites": sites}


def exam_name(number: int, device: str | None = None) -> str:
    """How files are named after an exam; a spreadsheet leaves this as it is."""
    return f"exam-{number:05d}-{device}" if device else f"exam-{number:05d}"


def exam_from_dict(values: Mapping[str, Any]) -> StoredExam:
    """Undo `StoredExam.as_dict`. Raises one of UNREADABLE if the values make no exam."""

    def optional(key: str, kind: Callable[[Any], T]) -> T | None:
        return None if values.get(key) is None else kind(values[key])

    device = optional("device", str)
    if device is not None and not DEVICE_ID.fullmatch(device):  # It goes into file names.
        raise ValueError(f"{device!r} is no device ID")
    return StoredExam(
        number=int(values["number"]),
        time=datetime.fromisoformat(values["time"]).isoformat(),
        clock_trusted=values["clock_trusted"] == 1,
        verdict=Verdict(values["verdict"]),
        murmur_probability=optional("murmur_probability", float),
        model=str(values["model"]),
        operating_point=str(values["operating_point"]),
        software=str(values["software"]),
        sites=tuple(map(_site_from_dict, values["sites"])),
        device=device,
        retakes=optional("retakes", int),
        duration_s=optional("duration_s", float),
        undervoltage=optional("undervoltage", bool),
        incomplete=bool(values.get("incomplete")),
    )


def _site_from_dict(values: Mapping[str, Any]) -> StoredSite:
    finding = None if values["finding"] is None else finding_from_dict(values["finding"])
    return StoredSite(
        str(values["site"]), finding, bool(values["has_audio"]), bool(values.get("skipped"))
    )


def finding_from_dict(values: dict[str, Any]) -> Finding:
    """Undo `Finding.as_dict` and JSON, passing over keys that another release added."""
    known: dict[str, Any] = {
        field.name: _as_tuples(values[field.name])
        for field in fields(Finding)
        if field.name in values
    }
    known["verdict"] = Verdict(known["verdict"])
    known["problem"] = next((p for p in Problem if p == known.get("problem")), None)
    known["doubt"] = next((d for d in Doubt if d == known.get("doubt")), None)
    return Finding(**known)


def _as_tuples(value: Any) -> Any:
    return tuple(map(_as_tuples, value)) if isinstance(value, list) else value
