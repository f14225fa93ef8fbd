"""The index of many reports: a worklist, each day's counts, and the children to call back."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from murmurscope.analysis.decision.finding import Verdict
from murmurscope.common.spreadsheet import unaccented
from murmurscope.i18n import catalogue
from murmurscope.i18n.catalogue import ENGLISH, Language, Phrase
from murmurscope.i18n.markers import N_
from murmurscope.report.markup import render
from murmurscope.report.worklist import Entry, Worklist

# Each is shown while the device's folder on the stick has a file of its name.
DEVICE_WARNINGS = {
    "exams-missing": N_(
        "Some exams of device {device} are not on this stick. Plug it into that device again."
    ),
    "stick-full": N_(
        "Some exams of device {device} are not on this stick, which was full. "
        "Make room, and plug it into that device again."
    ),
    "date-unverified": N_(
        "Exams of device {device} were left out for their date, but its clock was not "
        "verified. Limit the stick by exam number instead."
    ),
    "records-damaged": N_(
        "Device {device} set damaged records aside, and this stick may lack their exams. "
        "Its status.txt says how to rescue them."
    ),
    "update-refused": N_(
        "Device {device} refused the settings or the model on this stick, and kept its own. "
        "Its status.txt says why."
    ),
}
# The page checks all of these again when it reads the stick's folder.
WARNINGS = DEVICE_WARNINGS | {
    "not_read": N_(
        "{file} is not read. If it is the register or a table of labels, save it as CSV, "
        "under the name register.csv or labels.csv."
    ),
    "unreadable": N_("{file} cannot be read, so what it holds does not count. Save it again."),
    "last_copy": N_(
        "{file} cannot be read, so it was left as it is, and its last good copy is used. {cause}"
    ),
    "code_page": N_(
        "{file} seems to be saved as a Macintosh or MS-DOS file, so its accents may be wrong. "
        "Check the names, and save it as CSV UTF-8."
    ),
    "headings": N_("register.csv has lost these headings: {columns}. Put them back."),
    "unplaced": N_(
        "These lines of register.csv name no exam on this stick, or have too many cells, "
        "and do not count: {lines}."
    ),
    "labels": N_(
        "The labels on these lines of {file} are not understood: {lines}. "
        "Write murmur, normal or unknown."
    ),
}


def warning(name: str, /, **values: object) -> Phrase:
    return Phrase(WARNINGS[name], **values)


class _Day(NamedTuple):
    date: str
    unverified: bool  # The device's clock may have been wrong.
    device: str


def index_page(
    worklist: Worklist,
    language: Language = ENGLISH,
    *,
    notes: Iterable[str] = (),
    stick: Mapping[str, object] | None = None,
) -> Iterator[str]:
    """The page in pieces. `notes` are warnings in English, which are translated here.

    With a stick's `page_data`, its script turns the page into the programme's follow-up.
    """
    days: defaultdict[_Day, Counter[Verdict]] = defaultdict(Counter)
    for exam in worklist.exams():
        day = _Day((exam.time or "")[:10], not exam.clock_trusted, exam.device or "")
        days[day][exam.verdict] += 1
    return render(
        "index.html",
        language,
        worklist=worklist,
        call_back=_call_back(worklist),
        days=sorted(item for item in days.items() if item[0].date),
        totals=sum(days.values(), Counter[Verdict]()),
        notes=[(note, getattr(note, "template", "") in WARNINGS.values()) for note in notes],
        stick=stick,
        warnings=WARNINGS,
        family_languages=[catalogue.load(code) for code in catalogue.available() if stick],
    )


def _call_back(worklist: Worklist) -> list[tuple[str, Entry]]:
    """Each child with the list that they are on, by group so that a class is fetched at once."""
    lists = {"refer": worklist.refer, "repeat": worklist.repeat, "echo": worklist.echo}
    called = [(purpose, entry) for purpose, entries in lists.items() for entry in entries]
    return sorted(called, key=lambda each: (not each[1].group, _natural(each[1].group)))


def _natural(text: str) -> list[tuple[int, str]]:
    """Sorts 2B before 10A."""
    parts = re.split(r"([0-9]+)", unaccented(text))
    return [(len(p.lstrip("0")), p.lstrip("0")) if at % 2 else (0, p) for at, p in enumerate(parts)]
