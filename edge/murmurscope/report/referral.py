"""The plain data that a report is rendered from, whether of a stored exam or of files."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from typing import Protocol

from murmurscope.analysis.decision.finding import Finding, Verdict
from murmurscope.analysis.rhythm.pulse import Pulse
from murmurscope.report.excerpt import Excerpt
from murmurscope.screening.grouping import Mixed

MAX_DRAWN = 8  # Keeps the page small enough to send to a phone.


class Heard(StrEnum):
    """A listener's finding, in the words of labels.csv."""

    MURMUR = "murmur"
    NORMAL = "normal"
    UNKNOWN = "unknown"


@dataclass(frozen=True, kw_only=True)
class Opinion:
    """One listener's finding on an exam."""

    heard: Heard
    note: str = ""
    listener: str = ""


class ExamStamp(Protocol):
    """Which stored exam this is, and when it was made."""

    @property
    def number(self) -> int: ...

    @property
    def time(self) -> str: ...

    @property
    def local_time(self) -> str: ...

    @property
    def clock_trusted(self) -> bool: ...


@dataclass(frozen=True, kw_only=True)
class ReportedTake:
    """One site or file. `remark` says why it has no finding or no sound."""

    site: str | None
    file: str | None = None
    finding: Finding | None = None
    excerpt: Excerpt | None = None
    remark: str | None = None
    unreadable: bool = False
    skipped: bool = False
    mended: tuple[str, ...] = ()  # warnings about repairs that reading the file needed

    @property
    def verdict(self) -> Verdict:
        return self.finding.verdict if self.finding else Verdict.RETRY


@dataclass(frozen=True, kw_only=True)
class Referral:
    """One patient's result, of any verdict. A site may have several takes, in recorded order."""

    verdict: Verdict
    takes: tuple[ReportedTake, ...]
    loudest: ReportedTake | None
    model: str
    operating_point: str
    software: str
    probability: float | None = None  # of a murmur, over all the takes
    strength: str | None = None  # of a referral
    cause: str | None = None  # why there is no clear result, in English that is translated later
    # What the device showed at the time, where an old release's all-clear no longer stands.
    shown_verdict: Verdict | None = None
    # These four are over all the takes, as in `PatientFinding`.
    pulse: Pulse | None = None
    heart_rate_bpm: int | None = None
    early_beats: int | None = None
    longest_pause_s: float | None = None
    exam: ExamStamp | None = None
    device: str | None = None
    incomplete: bool = False
    undervoltage: bool = False
    # For files: the name that they were grouped under, and any sign that they are not one person's.
    patient: str | None = None
    mixed: Mixed | None = None
    opinions: tuple[Opinion, ...] = ()  # of the clinicians who have listened, on a stick

    @property
    def subject(self) -> str:
        """A hash that identifies the exam or the sound, since recorders reuse file names."""
        if self.exam:
            return _fingerprint([f"{self.device} {self.exam.number} {self.exam.time}".encode()])
        return _fingerprint(
            ascii(take.file).encode() + (take.excerpt.encoded("WAV") if take.excerpt else b"")
            for take in self.takes
        )


def _fingerprint(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"".join(sorted(parts))).hexdigest()[:16]


def loudest_take(takes: Iterable[ReportedTake]) -> ReportedTake | None:
    """Of two or more usable takes, the one whose murmur is clearest."""
    usable = [take for take in takes if take.verdict != Verdict.RETRY]
    murmurs = [take for take in usable if take.verdict == Verdict.MURMUR]
    if not murmurs or len(usable) < 2:
        return None
    return max(murmurs, key=lambda take: (take.finding and take.finding.murmur_probability) or 0)
