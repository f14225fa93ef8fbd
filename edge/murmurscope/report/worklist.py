"""The plain data that the index and the clinician's page are rendered from.

The pages decide nothing: whoever fills these in has already sorted, grouped and counted.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum

from murmurscope.analysis.decision.finding import Verdict
from murmurscope.report.referral import Referral
from murmurscope.report.wording import is_incomplete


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


@dataclass(frozen=True, kw_only=True)
class Entry:
    """One report in the index: a stored exam's, with its `number`, or a patient's files'."""

    link: str  # a path from the index's folder, with forward slashes
    verdict: Verdict  # the device's, whatever a listener found later
    incomplete: bool = False
    strength: str | None = None
    probability: float | None = None  # for sorting; it is not shown
    cause: str | None = None  # why it is on its list, in English that is translated when shown
    device: str | None = None
    number: int | None = None
    time: str | None = None
    clock_trusted: bool = False
    # What people typed in the register. `name` is the child's code, or the files' patient.
    name: str = ""
    group: str = ""
    consent: str = ""
    follow_up: str = ""
    echo: str = ""
    details: tuple[tuple[str, str], ...] = ()  # (heading, cell) of each column that they added
    opinions: tuple[Opinion, ...] = ()
    others: tuple["Entry", ...] = ()  # the same child's other exams


@dataclass(frozen=True, kw_only=True)
class Counts:
    """Children at each step of the programme; `compared` and `agreed` count exams."""

    screened: int
    flagged: int
    seen: int
    confirmed: int
    compared: int = 0
    agreed: int = 0


@dataclass(frozen=True, kw_only=True)
class Worklist:
    """One entry a child in each list. A child in `listen` may be in one other list too."""

    refer: Sequence[Entry] = ()
    listen: Sequence[Entry] = ()
    repeat: Sequence[Entry] = ()
    echo: Sequence[Entry] = ()  # waiting for an echocardiogram
    closed: Sequence[Entry] = ()  # flagged once, with nothing left to do
    clear: Sequence[Entry] = ()
    counts: Counts | None = None
    name: str = ""  # the stick's
    limit: str = ""  # which exams the stick takes, in English that is translated when shown

    def exams(self) -> Iterator[Entry]:
        """Every exam on any list, once."""
        seen = set()
        for entries in (self.refer, self.listen, self.repeat, self.echo, self.closed, self.clear):
            for exam in (exam for entry in entries for exam in (entry, *entry.others)):
                if exam.link not in seen:
                    seen.add(exam.link)
                    yield exam


@dataclass(frozen=True)
class Clip:
    """One take's sound file."""

    file: str  # a path from the page's folder, with forward slashes
    site: str


@dataclass(frozen=True, kw_only=True)
class ExamToHear:
    """An exam on the clinician's page, which is handed out: no verdict, and nothing typed."""

    name: str
    sound: str | None  # the path of its `listening.sound_script`
    clips: tuple[Clip, ...]
    queued: bool = False
    heard: tuple[Heard, ...] = ()  # the findings that the stick already has
    finding_ids: tuple[str, ...] = ()  # of the saved findings that the stick has taken in


def entry_for(referral: Referral, link: str) -> Entry:
    exam = referral.exam
    cause = referral.cause
    if cause is None and referral.verdict in (Verdict.UNSURE, Verdict.RETRY):
        reasons = (take.finding.reason for take in referral.takes if take.finding)
        cause = next(filter(None, reasons), None)
    return Entry(
        link=link,
        verdict=referral.verdict,
        incomplete=is_incomplete(referral),
        strength=referral.strength,
        probability=referral.probability,
        cause=cause,
        name=referral.patient or "",
        device=referral.device,
        number=exam.number if exam else None,
        time=exam.time if exam else None,
        clock_trusted=exam.clock_trusted if exam else False,
    )


def by_verdict(entries: Iterable[Entry]) -> Worklist:
    """The worklist of reports that have no register: the likeliest murmurs come first."""
    listed = list(entries)
    referred = (entry for entry in listed if entry.verdict == Verdict.MURMUR)
    return Worklist(
        refer=sorted(referred, key=lambda entry: -(entry.probability or 0)),
        repeat=[entry for entry in listed if entry.verdict in (Verdict.UNSURE, Verdict.RETRY)],
        clear=[entry for entry in listed if entry.verdict == Verdict.NO_MURMUR],
    )
