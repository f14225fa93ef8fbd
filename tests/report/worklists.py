"""A worklist with something of every kind, and how to read an open index."""

import re

from murmurscope.analysis.decision.finding import Verdict
from murmurscope.report.worklist import Counts, Entry, Heard, Opinion, Worklist

LISTS = ("refer", "listen", "repeat", "echo", "closed", "clear", "call-back")
_CHILDREN = """rows => rows.map(row =>
    row.querySelector(".code")?.textContent
    || row.querySelector(".device").parentNode.textContent.replace(/ \\d{4}-.*/s, ""))"""


def entry(number, verdict, **changes):
    values = {"link": f"{number}.html", "device": "K7M3WX", "name": f"C{number}", "group": "5B"}
    values |= {"time": "2026-03-02T09:15:00-03:00", "clock_trusted": True}
    return Entry(verdict=Verdict(verdict), number=number, **values | changes)


_FAINT = entry(3, "murmur", strength="faint", incomplete=True)
_OPINIONS = (Opinion(heard=Heard.MURMUR, note="2/6"), Opinion(heard=Heard.NORMAL, note="0/6"))
WORKLIST = Worklist(
    refer=[
        entry(1, "murmur", strength="plain", details=(("#", "555 0100"),)),
        entry(2, "no_murmur", group="3A", opinions=_OPINIONS),
        _FAINT,
    ],
    listen=[_FAINT],
    repeat=[
        entry(4, "retry", device="B2Q9TD", clock_trusted=False, name="", group="", cause="Skipped")
    ],
    echo=[entry(5, "murmur", group="3A", consent="1", follow_up="12/3")],
    closed=[entry(6, "murmur", echo="4/7")],
    clear=[entry(8, "no_murmur", others=(entry(7, "unsure"),))],
    counts=Counts(screened=7, flagged=5, seen=2, confirmed=1, compared=4, agreed=3),
    name="1/3",
)


def shown_worklist(page):
    """Each list's children: by code, or else as "Exam 12 K7M3WX"."""
    rows = {name: page.eval_on_selector_all(f"#{name} tbody tr", _CHILDREN) for name in LISTS}
    return {name: [child.strip() for child in children] for name, children in rows.items()}


def shown_counts(page):
    names = ("screened", "flagged", "seen", "confirmed")
    counts = {name: int(page.inner_text(f"#{name}")) for name in names}
    agreement = " ".join(page.locator("#agreement").all_inner_texts())
    agreed, compared = map(int, re.findall(r"\d+", agreement) or (0, 0))
    return counts | {"agreed": agreed, "compared": compared}
