"""The index of many reports: a worklist, each day's counts, and the children to call back."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from murmurscope.analysis.decision.finding import Verdict
from murmurscope.i18n.catalogue import ENGLISH, Language
from murmurscope.report.markup import render
from murmurscope.report.worklist import Entry, Worklist


class _Day(NamedTuple):
    date: str
    unverified: bool  # The device's clock may have been wrong.
    device: str


def index_page(
    worklist: Worklist,
    language: Language = ENGLISH,
    *,
    listening_link: str | None = None,
    register_link: str | None = None,
    notes: Iterable[str] = (),
) -> Iterator[str]:
    """The page in pieces. `notes` are warnings in English, which are translated here."""
    days: defaultdict[_Day, Counter[Verdict]] = defaultdict(Counter)
    for exam in worklist.exams():
        day = _Day((exam.time or "")[:10], not exam.clock_trusted, exam.device or "")
        days[day][exam.verdict] += 1
    return render(
        "index.html",
        language,
        worklist=worklist,
        registered=worklist.counts is not None,
        call_back=_call_back(worklist),
        days=sorted(item for item in days.items() if item[0].date),
        totals=sum(days.values(), Counter[Verdict]()),
        listening_link=listening_link,
        register_link=register_link,
        notes=list(notes),
    )


def _call_back(worklist: Worklist) -> list[tuple[str, Entry]]:
    """Each child with the list that they are on, by group so that a class is fetched at once."""
    lists = {"refer": worklist.refer, "repeat": worklist.repeat, "echo": worklist.echo}
    called = [(purpose, entry) for purpose, entries in lists.items() for entry in entries]
    return sorted(called, key=lambda each: (not each[1].group, each[1].group.casefold()))
