"""How to read an open index, and how to follow children up on a stick's."""

import re

from murmurscope.analysis.decision.finding import Verdict
from murmurscope.report.worklist import Entry

LISTS = ("refer", "listen", "repeat", "echo", "closed", "clear")
_CHILDREN = """lists => Object.fromEntries(lists.map(list => [list,
    [...document.querySelectorAll(`#${list} tbody tr`)].map(row => (
        row.querySelector(".code")?.textContent
        || row.querySelector(".device").parentNode.textContent.replace(/\\d{4}-.*/s, "")
    ).trim())]))"""
_EXAMS = """list => [...document.querySelectorAll(`#${list} tbody tr`)].map(row =>
    [...row.querySelectorAll("a")].map(link => /exam-[\\w-]+/.exec(link.href)[0]).sort())"""
_COUNTS = "names => names.map(name => document.getElementById(name).textContent)"


def entry(number, verdict, **changes):
    values = {"link": f"{number}.html", "device": "K7M3WX"}
    values |= {"time": "2026-03-02T09:15:00-03:00", "clock_trusted": True}
    return Entry(verdict=Verdict(verdict), number=number, **values | changes)


def shown_worklist(page):
    """Each list's children: by code, or else as "Exam 12 K7M3WX"."""
    return page.evaluate(_CHILDREN, [*LISTS, "call-back"])


def exams_listed(page, name):
    """The names of the exams in each of a list's rows."""
    return page.evaluate(_EXAMS, name)


def shown_counts(page):
    names = ("screened", "flagged", "seen", "confirmed")
    *counts, agreement = page.evaluate(_COUNTS, [*names, "agreement"])
    numbers = [*counts, *(re.findall(r"\d+", agreement) or (0, 0))]
    return dict(zip((*names, "agreed", "compared"), map(int, numbers), strict=True))


def open_exam(page, exam):
    """By its row's button, and then by its own if the row is another exam's."""
    page.click(f"tr:has(a[href*='{exam}']) .open")
    if not page.evaluate("name => !!document.querySelector(`#about [href*='${name}']`)", exam):
        _, number, device = exam.split("-")
        page.click(f"#others button:text-is('Exam {int(number)} {device}')")


def give_child(page, exam, **details):
    open_exam(page, exam)
    for column, value in details.items():
        enter = page.select_option if column in ("consent", "language") else page.fill
        enter(f"#child [name={column}]", value)
    page.click("#done")


def record_step(page, exam, kind, date=None, text=None):
    open_exam(page, exam)
    page.click(f"#step [value={kind}]")
    if date:
        page.evaluate("day => { document.querySelector('#step [name=date]').value = day; }", date)
    if text:
        page.fill("#step [name=text]", text)
    page.click("#record")
    page.click("#done")
