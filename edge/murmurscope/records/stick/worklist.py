"""Decide what is to be done next for each child, from the device, the listeners and the register.

The device's verdict is never decided again here: a listener's finding stands beside it, and counts
in its place. Whenever the sources conflict, the child stays on a list to be called back.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from murmurscope.analysis.decision.finding import ADVICE, CAUSES, Cause, Strength, Verdict
from murmurscope.analysis.decision.patient import is_erased
from murmurscope.common.spreadsheet import SheetRow
from murmurscope.i18n.catalogue import Phrase
from murmurscope.i18n.markers import N_
from murmurscope.records.exam import StoredExam
from murmurscope.records.stick.answers import Echo, FollowUp, echo_of, follow_up_of
from murmurscope.records.stick.copies import Copy, lacks_a_site
from murmurscope.records.stick.labels import take_key
from murmurscope.records.stick.listeners import Listeners, Listening
from murmurscope.records.stick.register import (
    CODE,
    CONSENT,
    ECHO,
    FOLLOW_UP,
    GROUP,
    Register,
    child_code,
    child_key,
)
from murmurscope.report.worklist import Counts, Entry, Heard, Worklist

_ECHO_NOT_UNDERSTOOD = N_("The echo's finding is not understood. Begin it with normal or abnormal.")


@dataclass(frozen=True)
class _Exam:
    """An exam with what people have added to it."""

    copy: Copy
    rows: Sequence[SheetRow]
    code: str
    listenings: Sequence[Listening]
    # The listeners' finding, or None while they have not heard every take.
    heard: Heard | None
    # The result that counts: the listeners' where they gave one, and otherwise the device's.
    result: Verdict

    @property
    def is_plain(self) -> bool:
        return self.result is Verdict.MURMUR and (
            self.heard is Heard.MURMUR or self.copy.exam.strength is Strength.PLAIN
        )

    @property
    def urgency(self) -> tuple[bool, float]:
        return self.is_plain, self.copy.exam.murmur_probability or 0


def make_worklist(copies: Iterable[Copy], register: Register, listeners: Listeners) -> Worklist:
    exams = [_exam(copy, register, listeners) for copy in copies]
    children = defaultdict(list)
    for exam in exams:
        children[(child_key(exam.code), "" if exam.code else exam.copy.name)].append(exam)
    lists: defaultdict[str, list[tuple[_Exam, Entry]]] = defaultdict(list)
    flagged = seen = confirmed = 0
    for child in children.values():
        deciding = _deciding(child)
        echoes = set(map(echo_of, _cells(child, ECHO)))
        place = _place(deciding, child, echoes)
        entry = _child_entry(deciding, child, _cause(deciding, place, echoes))
        lists[place].append((deciding, entry))
        if place in ("refer", "repeat") and _needs_listener(deciding):
            lists["listen"].append((deciding, entry))
        had_echo = bool(echoes & {Echo.NORMAL, Echo.ABNORMAL})
        flagged += deciding.result is Verdict.MURMUR or place == "echo" or had_echo
        seen += had_echo
        confirmed += Echo.ABNORMAL in echoes
    for place in ("refer", "echo"):
        lists[place].sort(key=lambda pair: pair[0].urgency, reverse=True)
    agreements = [agreed for agreed in map(_agreement, exams) if agreed is not None]

    def entries(place: str) -> list[Entry]:
        return [entry for _, entry in lists[place]]

    return Worklist(
        refer=entries("refer"),
        listen=entries("listen"),
        repeat=entries("repeat"),
        echo=entries("echo"),
        closed=entries("closed"),
        clear=entries("clear"),
        counts=Counts(
            screened=len(children),
            flagged=flagged,
            seen=seen,
            confirmed=confirmed,
            compared=len(agreements),
            agreed=sum(agreements),
        ),
    )


def _exam(copy: Copy, register: Register, listeners: Listeners) -> _Exam:
    rows, listenings = register.rows(copy), listeners.listenings.get(copy.key, ())
    codes = [row[CODE] for row in rows if row[CODE]] or listeners.patients.get(copy.key, [])
    heard, result = heard_overall(copy, listenings), copy.exam.verdict
    if heard is Heard.MURMUR:
        result = Verdict.MURMUR
    elif heard is Heard.NORMAL and result is not Verdict.NO_MURMUR:
        result = Verdict.UNSURE if _why_not_clearable(copy) else Verdict.NO_MURMUR
    return _Exam(copy, rows, child_code(codes), listenings, heard, result)


def heard_overall(copy: Copy, listenings: Sequence[Listening]) -> Heard | None:
    """A murmur from any listener is a murmur. Any other finding must cover every take."""
    if not listenings:
        return None
    if any(each.opinion.heard is Heard.MURMUR for each in listenings):
        return Heard.MURMUR
    takes = {take_key(take.file) for take in copy.takes}
    whole = {each.opinion.heard for each in listenings if each.whole_exam}
    labels = [label for each in listenings for label in each.takes.items()]
    normal = {take for take, label in labels if label is Heard.NORMAL}
    if Heard.NORMAL in whole or (takes and takes <= normal):
        return Heard.NORMAL
    return Heard.UNKNOWN if whole or takes <= {take for take, _ in labels} else None


def _why_not_clearable(copy: Copy) -> str | None:
    """No listener can rule out a murmur in sound that is missing, erased or someone else's."""
    exam = copy.exam
    if exam.cause not in (None, Cause.TOO_CLOSE, Cause.POOR_SOUND):
        return exam.reason
    heard = {take.site for take in copy.takes}
    if lacks_a_site(exam) or not all(site.site in heard for site in exam.sites):
        return CAUSES[Cause.MISSING_SITE]
    erased = any(site.finding and is_erased(site.finding) for site in exam.sites)
    return CAUSES[Cause.ERASED] if erased else None


def _deciding(child: Sequence[_Exam]) -> _Exam:
    """A murmur in any exam stands. An all-clear settles the unsure exams that came before it."""
    if murmurs := [exam for exam in child if exam.result is Verdict.MURMUR]:
        return max(murmurs, key=lambda exam: exam.urgency)
    clear = [exam for exam in child if exam.result is Verdict.NO_MURMUR]
    unsettled = [
        exam
        for exam in child
        if exam.result is not Verdict.NO_MURMUR
        and all(_is_surely_later(exam.copy.exam, other.copy.exam) for other in clear)
    ]
    return max(unsettled or clear, key=lambda exam: (exam.copy.exam.time, exam.copy.exam.number))


def _is_surely_later(exam: StoredExam, other: StoredExam) -> bool:
    if exam.device == other.device:
        return exam.number > other.number
    first, second = (datetime.fromisoformat(each.time).timestamp() for each in (exam, other))
    return exam.clock_trusted and other.clock_trusted and first > second


def _place(deciding: _Exam, child: Sequence[_Exam], echoes: set[Echo]) -> str:
    """The name of the child's list in `Worklist`."""
    steps = set(map(follow_up_of, _cells(child, FOLLOW_UP)))
    if echoes & {Echo.NORMAL, Echo.ABNORMAL} or FollowUp.CLOSED in steps:
        return "closed"
    if Echo.AWAITED in echoes or FollowUp.REFERRED in steps:
        return "echo"
    if deciding.result is Verdict.MURMUR:
        return "echo" if FollowUp.NOTED in steps else "refer"
    if deciding.result is not Verdict.NO_MURMUR:
        return "repeat"
    overturned = any(exam.copy.exam.verdict is Verdict.MURMUR for exam in child)
    return "closed" if overturned else "clear"


def _needs_listener(exam: _Exam) -> bool:
    doubtful = exam.result is not Verdict.RETRY and not exam.is_plain
    return doubtful and exam.heard is None and bool(exam.copy.takes)


def _cause(exam: _Exam, place: str, echoes: set[Echo]) -> str | None:
    if Echo.NOT_UNDERSTOOD in echoes and place not in ("closed", "clear"):
        return _ECHO_NOT_UNDERSTOOD
    if place != "repeat":
        return None
    stored = exam.copy.exam
    problems = (site.finding and site.finding.problem for site in stored.sites)
    advice = next((ADVICE[problem] for problem in problems if problem), None)
    cause = stored.reason or _why_not_clearable(exam.copy)
    if cause and advice:
        return Phrase("{reason} {outcome}", reason=Phrase(cause), outcome=Phrase(advice))
    return cause or advice


def _agreement(exam: _Exam) -> bool | None:
    """None unless the device and the listeners each said murmur or no murmur."""
    verdict = exam.copy.exam.verdict
    if verdict in (Verdict.UNSURE, Verdict.RETRY) or exam.heard in (None, Heard.UNKNOWN):
        return None
    return (verdict is Verdict.MURMUR) == (exam.heard is Heard.MURMUR)


def _cells(child: Sequence[_Exam], column: str) -> list[str]:
    """What was typed in a column, on any of the child's rows."""
    return list(dict.fromkeys(row[column] for exam in child for row in exam.rows if row[column]))


def _child_entry(deciding: _Exam, child: Sequence[_Exam], cause: str | None) -> Entry:
    details = (detail for exam in child for row in exam.rows for detail in row.others)
    return replace(
        _entry(deciding),
        cause=cause,
        name=deciding.code or " / ".join(_cells(child, CODE)),
        group=" / ".join(_cells(child, GROUP)),
        consent=" / ".join(_cells(child, CONSENT)),
        follow_up=" / ".join(_cells(child, FOLLOW_UP)),
        echo=" / ".join(_cells(child, ECHO)),
        details=tuple(dict.fromkeys(details)),
        others=tuple(_entry(exam) for exam in child if exam is not deciding),
    )


def _entry(exam: _Exam) -> Entry:
    stored = exam.copy.exam
    return Entry(
        link=exam.copy.report,
        verdict=stored.verdict,
        incomplete=lacks_a_site(stored),
        strength=stored.strength,
        probability=stored.murmur_probability,
        device=stored.device,
        number=stored.number,
        time=stored.time,
        clock_trusted=stored.clock_trusted,
        opinions=tuple(each.opinion for each in exam.listenings),
    )
