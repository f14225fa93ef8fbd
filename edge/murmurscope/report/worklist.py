"""The plain data that an index is rendered from, already sorted, grouped and counted."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from murmurscope.analysis.decision.finding import Strength, Verdict
from murmurscope.report.referral import Opinion, Referral
from murmurscope.report.wording import is_incomplete

# A child with such a pulse is to be referred, whatever the verdict.
ODD_PULSES = ("slow", "fast", "irregular")


@dataclass(frozen=True, slots=True, kw_only=True)
class Entry:
    """One report in the index: a stored exam's, with its `number`, or a patient's files'."""

    link: str  # a path from the index's folder, with forward slashes
    verdict: Verdict  # the device's, whatever a listener found later
    incomplete: bool = False
    strength: str | None = None
    probability: float | None = None  # for sorting; it is not shown
    cause: str | None = None  # why it is on its list, in English that is translated when shown
    pulse: str | None = None
    heart_rate_bpm: int | None = None
    device: str | None = None
    number: int | None = None
    time: str | None = None
    clock_trusted: bool = False
    see_first: bool = False
    # What people added. `name` is the child's code, or the files' patient.
    name: str = ""
    group: str = ""
    details: tuple[str, ...] = ()  # such as the child's name and a telephone number
    steps: tuple[tuple[str, str, str], ...] = ()  # (kind, date, text)
    opinions: tuple[Opinion, ...] = ()
    others: tuple["Entry", ...] = ()  # the same child's other exams
    ask: bool = False  # another entry has its code, and may or may not be the same child


@dataclass(frozen=True, kw_only=True)
class Counts:
    """Children at each step of the programme. The last three count exams."""

    screened: int = 0
    flagged: int = 0
    seen: int = 0
    confirmed: int = 0
    compared: int = 0
    agreed: int = 0
    no_code: int = 0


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
        see_first=referral.strength == Strength.CONFIDENT,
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
