"""Decide which list each child is on, from the device's result, the findings and the steps.

The page applies the same rules as people work, in `report/static/worklist.js`. Change both:
`tests/records/stick/cases.py` holds them together.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from murmurscope.analysis.decision.finding import Strength, Verdict
from murmurscope.common.spreadsheet import bare
from murmurscope.records.stick.exams.copies import Copy
from murmurscope.records.stick.follow_up.findings import Listening, heard_overall, opinions
from murmurscope.records.stick.follow_up.register import (
    CODE,
    CONTACT,
    GROUP,
    NAME,
    Register,
    child_key,
    child_of,
    typed_steps,
)
from murmurscope.records.stick.follow_up.saved_files import SavedFiles
from murmurscope.records.stick.follow_up.steps import ECHO_RESULTS, Kind, Step, standing
from murmurscope.report.referral import Heard
from murmurscope.report.worklist import ODD_PULSES, Counts, Entry, Worklist

# A child is on the first of these lists that any of their exams is on.
_LISTS = ("refer", "echo", "repeat", "closed", "clear")


@dataclass(frozen=True, slots=True)
class Case:
    """An exam with what people have added to it."""

    copy: Copy
    child: Mapping[str, str]
    # (heading, cell) of each column that people added to the register.
    details: Sequence[tuple[str, str]]
    steps: Sequence[Step]
    listenings: Sequence[Listening]

    @property
    def heard(self) -> Heard | None:
        return heard_overall(self.copy, self.listenings)

    @property
    def result(self) -> Verdict:
        """The listeners' where they gave one, and otherwise the device's."""
        if self.heard is Heard.MURMUR:
            return Verdict.MURMUR
        if self.heard is Heard.NORMAL and self.copy.verdict is not Verdict.NO_MURMUR:
            return Verdict.NO_MURMUR if self.copy.clearable else Verdict.UNSURE
        return self.copy.verdict

    @property
    def is_referral(self) -> bool:
        return self.result is Verdict.MURMUR or self.copy.pulse in ODD_PULSES

    @property
    def is_confident(self) -> bool:
        strong = self.heard is Heard.MURMUR or self.copy.strength is Strength.CONFIDENT
        return (self.result is Verdict.MURMUR and strong) or self.copy.pulse in ODD_PULSES

    @property
    def kinds(self) -> set[Kind]:
        """A bare date is the day of a referral, if there is one to make."""
        kinds = {step.kind for step in self.steps}
        return kinds | {Kind.REFERRED} if Kind.DATE in kinds and self.is_referral else kinds


def read_cases(copies: Iterable[Copy], register: Register, saved: SavedFiles) -> Iterator[Case]:
    for copy in copies:
        rows, steps = register.rows(copy.key), saved.steps(copy.key)
        child = child_of(rows, steps)
        if CODE not in child and copy.key in saved.findings.patients:
            child[CODE] = saved.findings.patients[copy.key]
        details = tuple(dict.fromkeys(pair for row in rows for pair in row.others))
        steps = standing([*typed_steps(copy.name, rows, steps), *steps])
        yield Case(copy, child, details, tuple(steps), tuple(saved.findings.standing(copy.key)))


def make_worklist(cases: Iterable[Case]) -> Worklist:
    lists: defaultdict[str, list[tuple[tuple[bool, float], Entry]]] = defaultdict(list)
    counts = Counter[str]()
    for exams, in_doubt in children(cases):
        places = [_place_among(case, exams) for case in exams]
        place = min(places, key=_LISTS.index)
        listed = [case for case, its in zip(exams, places, strict=True) if its == place]
        shown = max(listed, key=lambda case: (case.copy.time, case.copy.number))
        urgency = max((case.is_confident, case.copy.probability or 0) for case in listed)
        others = tuple(_entry(case) for case in exams if case is not shown)
        entry = replace(_entry(shown, place), others=others, see_first=urgency[0], ask=in_doubt)
        lists[place].append((urgency, entry))
        if place in ("refer", "repeat") and not urgency[0] and _needs_listener(shown):
            lists["listen"].append((urgency, entry))
        counts.update(_counted(exams, place))
    for place in ("refer", "echo"):
        lists[place].sort(key=lambda pair: pair[0], reverse=True)
    entries = {place: [entry for _, entry in pairs] for place, pairs in lists.items()}
    return Worklist(**entries, counts=Counts(**counts))  # type: ignore[arg-type]


def children(cases: Iterable[Case]) -> Iterator[tuple[Sequence[Case], bool]]:
    """Each child's exams, and whether someone must say if they and others are one child."""
    by_code = defaultdict(list)
    for case in cases:
        code = child_key(case.child.get(CODE, ""))
        by_code[code, "" if code else case.copy.name].append(case)
    for exams in by_code.values():
        if len(exams) == 1 or _is_confirmed(exams) or not _is_doubtful(exams):
            yield exams, False
        else:
            yield from (([case], True) for case in exams)


def _is_confirmed(exams: Sequence[Case]) -> bool:
    names = {case.copy.name for case in exams}
    steps = (step for case in exams for step in case.steps)
    return any(step.kind is Kind.SAME_CHILD and names <= set(step.targets) for step in steps)


def _is_doubtful(exams: Sequence[Case]) -> bool:
    """Whether their details differ, or joining them by code alone would change their list."""
    spellings = defaultdict(set)
    for case in exams:
        known = ((column, case.child.get(column, "")) for column in (NAME, GROUP, CONTACT))
        for column, value in (*known, *case.details):
            spellings[column].add(bare(value))
    if any(len(values - {""}) > 1 for values in spellings.values()):
        return True
    return any(
        _place_among(case, exams) != _place(case, case.kinds) and not _was_repeated(case, exams)
        for case in exams
    )


def _was_repeated(case: Case, exams: Sequence[Case]) -> bool:
    """The usual reason for two exams: the device was unsure, and a later exam was clear."""
    is_unsure = _place(case, case.kinds) == "repeat" and case.copy.verdict is not Verdict.MURMUR
    return is_unsure and any(_is_clear(each) and _is_later(each.copy, case.copy) for each in exams)


def _place(case: Case, kinds: set[Kind]) -> str:
    if kinds & {*ECHO_RESULTS, Kind.CLOSED}:
        return "closed"
    if kinds & {Kind.REFERRED, Kind.ECHO_BOOKED}:
        return "echo"
    if case.is_referral:
        return "refer"
    if case.result is not Verdict.NO_MURMUR:
        return "repeat"
    return "closed" if case.copy.verdict is Verdict.MURMUR else "clear"


def _place_among(case: Case, exams: Sequence[Case]) -> str:
    """A step also counts for the child's earlier exams. An all-clear settles only an unsure one."""
    later = (other.kinds for other in exams if _is_later(other.copy, case.copy))
    place = _place(case, case.kinds.union(*later))
    cleared = (_is_clear(other) and not _is_later(case.copy, other.copy) for other in exams)
    return "clear" if place == "repeat" and any(cleared) else place


def _is_clear(case: Case) -> bool:
    return case.result is Verdict.NO_MURMUR and not case.is_referral


def _is_later(exam: Copy, other: Copy) -> bool:
    """False also where the order is unknown."""
    if exam.series == other.series:
        return exam.number > other.number
    first, second = (datetime.fromisoformat(each.time).timestamp() for each in (exam, other))
    return exam.clock_trusted and other.clock_trusted and first > second


def _needs_listener(case: Case) -> bool:
    return case.result is not Verdict.RETRY and case.heard is None and bool(case.copy.takes)


def _counted(exams: Sequence[Case], place: str) -> dict[str, int]:
    """One child's part of each of `Counts`."""
    echoes = {kind for case in exams for kind in case.kinds} & ECHO_RESULTS
    agreements = [
        (case.copy.verdict is Verdict.MURMUR) == (case.heard is Heard.MURMUR)
        for case in exams
        if case.copy.verdict in (Verdict.MURMUR, Verdict.NO_MURMUR)
        and case.heard in (Heard.MURMUR, Heard.NORMAL)
    ]
    return {
        "screened": 1,
        "flagged": int(any(case.is_referral for case in exams) or place == "echo" or bool(echoes)),
        "seen": int(bool(echoes)),
        "confirmed": int(Kind.ECHO_ABNORMAL in echoes),
        "compared": len(agreements),
        "agreed": sum(agreements),
        "no_code": sum(not child_key(case.child.get(CODE, "")) for case in exams),
    }


def _entry(case: Case, place: str = "") -> Entry:
    copy, child = case.copy, case.child
    return Entry(
        link=copy.report,
        verdict=copy.verdict,
        incomplete=copy.incomplete,
        strength=copy.strength,
        cause=copy.cause if place == "repeat" else None,
        pulse=copy.pulse,
        heart_rate_bpm=copy.heart_rate_bpm,
        device=copy.device,
        number=copy.number,
        time=copy.time,
        clock_trusted=copy.clock_trusted,
        name=child.get(CODE, ""),
        group=child.get(GROUP, ""),
        details=(*filter(None, map(child.get, (NAME, CONTACT))), *(v for _, v in case.details)),
        steps=tuple((step.kind, step.date, step.text) for step in case.steps if not step.values),
        opinions=opinions(case.listenings),
    )
