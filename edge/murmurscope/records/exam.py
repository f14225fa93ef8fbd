"""An exam as the device hands it over, and as the store gives it back."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from datetime import datetime
from enum import StrEnum
from typing import TYPE_CHECKING, Any, TypeVar

from murmurscope.analysis.decision.finding import (
    CAUSES,
    Cause,
    Doubt,
    Finding,
    Problem,
    Strength,
    Verdict,
)
from murmurscope.analysis.rhythm.heart_rates import odd_rates
from murmurscope.analysis.rhythm.pulse import Pulse
from murmurscope.records.identity import DEVICE_ID

if TYPE_CHECKING:
    from murmurscope.audio.recording import Recording

UNREADABLE = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError)
# Formats 1 and 2 stored no strength. Of the CirCor patients whom circor-2 put above this
# probability, nearly all had an abnormal outcome.
_OLD_CONFIDENT_FROM = 0.9

T = TypeVar("T")
E = TypeVar("E", bound=StrEnum)


@dataclass(frozen=True)
class SiteRecord:
    """One take at a site. A site that gave nothing has its last `retry` finding, or None."""

    site: str
    finding: Finding | None
    audio: Recording | None
    # The operator passed over the site.
    skipped: bool = False
    # Its place among the exam's stored takes, from 1.
    order: int | None = None


@dataclass(frozen=True)
class Exam:
    verdict: Verdict
    murmur_probability: float | None
    # One for each planned site: its clearest murmur, or else its last good take.
    sites: tuple[SiteRecord, ...]
    model: str
    operating_point: str
    # Attempts beyond the first at each site, whether or not they counted.
    retakes: int = 0
    # From the first take to the result.
    duration_s: float | None = None
    undervoltage: bool = False
    # It was cut short after a murmur had been heard.
    incomplete: bool = False
    strength: Strength | None = None
    cause: Cause | None = None
    # Every finished take besides those in `sites`.
    other_takes: tuple[SiteRecord, ...] = ()
    # These four are over all the takes, as in `PatientFinding`.
    pulse: Pulse | None = None
    heart_rate_bpm: int | None = None
    early_beats: int | None = None
    longest_pause_s: float | None = None
    # The same object at every stage of one exam: see `ExamStore.save_unfinished`.
    key: object = field(default_factory=object, compare=False, repr=False)

    @property
    def takes(self) -> tuple[SiteRecord, ...]:
        return self.sites + self.other_takes

    def without_audio(self) -> Exam:
        takes = tuple(replace(take, audio=None) for take in self.takes)
        return replace(self, sites=takes[: len(self.sites)], other_takes=takes[len(self.sites) :])


@dataclass(frozen=True)
class StoredSite:
    """A `SiteRecord` without its audio."""

    site: str
    finding: Finding | None
    has_audio: bool
    skipped: bool = False
    order: int | None = None

    @property
    def usable(self) -> bool:
        return self.finding is not None and self.finding.usable

    def as_dict(self) -> dict[str, Any]:
        return {
            "site": self.site,
            "has_audio": self.has_audio,
            "skipped": self.skipped,
            "finding": self.finding.as_dict() if self.finding else None,
            "order": self.order,
        }


@dataclass(frozen=True)
class StoredExam:
    """An `Exam` without its audio. `time` is ISO 8601 with the device's UTC offset.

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
    strength: Strength | None = None
    cause: Cause | None = None
    other_takes: tuple[StoredSite, ...] = ()
    # What the device displayed. Only an old exam's can differ from `verdict`: see `_upgraded`.
    shown_verdict: Verdict | None = None
    pulse: Pulse | None = None
    heart_rate_bpm: int | None = None
    early_beats: int | None = None
    longest_pause_s: float | None = None

    @property
    def takes(self) -> tuple[StoredSite, ...]:
        """Every take. Its index here is the `position` of its audio in the store."""
        return self.sites + self.other_takes

    @property
    def name(self) -> str:
        return exam_name(self.number, self.device)

    @property
    def reason(self) -> str | None:
        """Why it is unsure, in English."""
        return CAUSES[self.cause] if self.cause else None

    @property
    def local_time(self) -> str:
        """To the minute, as the device's clock showed it."""
        return self.time[:16].replace("T", " ")

    def as_dict(self) -> dict[str, Any]:
        """The exam under its JSON keys, in which `verdict` has always been the one shown."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        shown = values.pop("shown_verdict") or self.verdict
        return values | {
            "verdict": shown,
            "reported_verdict": self.verdict,
            "sites": [site.as_dict() for site in self.sites],
            "other_takes": [take.as_dict() for take in self.other_takes],
        }


def exam_name(number: int, device: str | None = None) -> str:
    """How files are named after an exam; a spreadsheet leaves this as it is."""
    return f"exam-{number:05d}-{device}" if device else f"exam-{number:05d}"


def exam_from_dict(values: Mapping[str, Any]) -> StoredExam:
    """Undo `StoredExam.as_dict` of any release. Raises one of UNREADABLE if it is no exam."""

    def optional(key: str, kind: Callable[[Any], T]) -> T | None:
        return None if values.get(key) is None else kind(values[key])

    device = optional("device", str)
    if device is not None and not DEVICE_ID.fullmatch(device):  # It goes into file names.
        raise ValueError(f"{device!r} is no device ID")
    exam = StoredExam(
        number=int(values["number"]),
        time=datetime.fromisoformat(values["time"]).isoformat(),
        clock_trusted=values["clock_trusted"] == 1,
        verdict=Verdict(values.get("reported_verdict") or values["verdict"]),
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
        strength=_member(Strength, values.get("strength")),
        cause=_member(Cause, values.get("cause")),
        other_takes=tuple(map(_site_from_dict, values.get("other_takes", ()))),
        shown_verdict=Verdict(values["verdict"]),
        pulse=_member(Pulse, values.get("pulse")),
        heart_rate_bpm=optional("heart_rate_bpm", int),
        early_beats=optional("early_beats", int),
        longest_pause_s=optional("longest_pause_s", float),
    )
    return exam if values.get("reported_verdict") else _upgraded(exam)


def _upgraded(exam: StoredExam) -> StoredExam:
    """Give an exam of format 1 or 2 the verdict that 0.2.0 reports, and a strength or a cause.

    Release 0.1.0 showed all-clears with an unsure site, or with two people's heart rates, and
    0.2.0 reports those as unsure. Nothing is weighed again, so no change of model moves these.
    """
    usable = [site.finding for site in exam.sites if site.finding and site.usable]
    if exam.verdict is Verdict.MURMUR:
        chances = [exam.murmur_probability, *(take.murmur_probability for take in usable)]
        is_confident = any((chance or 0) >= _OLD_CONFIDENT_FROM for chance in chances)
        return replace(exam, strength=Strength.CONFIDENT if is_confident else Strength.SUSPECTED)
    if not usable:
        return replace(exam, verdict=Verdict.RETRY)
    if odd_rates([take.heart_rate_bpm for take in usable]):
        cause = Cause.RATES_APART
    elif exam.incomplete or len(usable) < len(exam.sites):
        cause = Cause.MISSING_SITE
    elif {take.doubt for take in usable} - {None, Doubt.TOO_CLOSE}:
        cause = Cause.POOR_SOUND
    elif {exam.verdict, *(take.verdict for take in usable)} != {Verdict.NO_MURMUR}:
        cause = Cause.TOO_CLOSE
    else:
        return exam
    return replace(exam, verdict=Verdict.UNSURE, cause=cause)


def _site_from_dict(values: Mapping[str, Any]) -> StoredSite:
    return StoredSite(
        site=str(values["site"]),
        finding=None if values["finding"] is None else finding_from_dict(values["finding"]),
        has_audio=bool(values["has_audio"]),
        skipped=bool(values.get("skipped")),
        order=None if values.get("order") is None else int(values["order"]),
    )


def _member(kind: type[E], value: object) -> E | None:
    """None also for a value that a later release added."""
    return next((member for member in kind if member == value), None)


def finding_from_dict(values: dict[str, Any]) -> Finding:
    """Undo `Finding.as_dict` and JSON, passing over keys that another release added."""
    known: dict[str, Any] = {
        field.name: _as_tuples(values[field.name])
        for field in fields(Finding)
        if field.name in values
    }
    known["verdict"] = Verdict(known["verdict"])
    known["problem"] = _member(Problem, known.get("problem"))
    known["doubt"] = _member(Doubt, known.get("doubt"))
    known["pulse"] = _member(Pulse, known.get("pulse"))
    return Finding(**known)


def _as_tuples(value: Any) -> Any:
    return tuple(map(_as_tuples, value)) if isinstance(value, list) else value
