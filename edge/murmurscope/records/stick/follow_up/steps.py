"""Steps: what people record about an exam, with a button on index.html or a word in the register.

`report/static/worklist.js` reads the same words, from the tables below.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields
from datetime import date
from enum import StrEnum
from typing import Any

from murmurscope.common.spreadsheet import unaccented

CONSENT = "consent"
FOLLOW_UP = "follow_up"
ECHO = "echo_finding"


class Kind(StrEnum):
    CHILD = "child"  # Sets the code, name, group, consent, contact or language.
    FAMILY_TOLD = "family_told"
    NOT_REACHED = "not_reached"
    REFERRED = "referred"
    ECHO_BOOKED = "echo_booked"
    ECHO_NORMAL = "echo_normal"
    ECHO_ABNORMAL = "echo_abnormal"
    CLOSED = "closed"
    NOTE = "note"
    SAME_CHILD = "same_child"
    UNDO = "undo"
    ERASE = "erase"
    # These two come only from the register: a date under `follow_up`, and any other text.
    DATE = "date"
    UNCLEAR = "unclear"


ECHO_RESULTS = frozenset({Kind.ECHO_NORMAL, Kind.ECHO_ABNORMAL})


@dataclass(frozen=True, slots=True, kw_only=True)
class Step:
    """A step is never changed: a later one undoes it."""

    id: str
    exam: str
    kind: Kind
    order: int = 0  # one more than that of any step on its exam that the page knew of
    time: str = ""  # when it was recorded, by the laptop's clock
    date: str = ""  # when it happened, or the day of a booked echo
    text: str = ""
    # The ids that it undoes, the exams that are one child, or the time of the exam to erase.
    targets: tuple[str, ...] = ()
    # By column of the register: the new value, and what the page knew the column to hold before.
    values: Mapping[str, str] | None = None
    was: Mapping[str, Sequence[str]] | None = None

    @property
    def cell(self) -> str:
        """The step as a sync writes it in the register."""
        return ", ".join(filter(None, (self.kind.replace("_", " "), self.date, self.text)))

    def as_dict(self) -> dict[str, Any]:
        return {each.name: value for each in fields(self) if (value := getattr(self, each.name))}


def step_from_dict(saved: Mapping[str, Any]) -> Step:
    """Raises one of UNREADABLE if it is no step."""
    return Step(
        id=str(saved["id"]),
        exam=str(saved["exam"]),
        kind=Kind(saved["kind"]),
        order=int(saved.get("order", 0)),
        time=str(saved.get("time", "")),
        date=str(saved.get("date", "")),
        text=str(saved.get("text", "")),
        targets=tuple(map(str, saved.get("targets", ()))),
        values={key: str(value) for key, value in saved.get("values", {}).items()} or None,
        was={key: tuple(map(str, was)) for key, was in saved.get("was", {}).items()} or None,
    )


def _words(**meanings: str) -> dict[str, str]:
    return {word: meaning for meaning, words in meanings.items() for word in words.split(", ")}


_BOOKED = "booked, echo booked, agendado, agendada, prevu, prevue"
# Each column's documented words, in lower case and without accents, and what each means.
WORDS = {
    CONSENT: _words(yes="yes, y, true, 1, sim, si, oui", no="no, n, false, 0, nao, non"),
    FOLLOW_UP: _words(
        family_told="family told",
        not_reached="not reached",
        referred="referred, encaminhado, encaminhada, derivado, derivada, referido, referida, "
        "remitido, remitida, refere, referee",
        echo_booked=_BOOKED,
        closed="closed, encerrado, encerrada, fechado, fechada, cerrado, cerrada, clos, cloture",
    ),
    ECHO: _words(
        echo_booked=_BOOKED,
        echo_normal="normal, normale, echo normal",
        echo_abnormal="abnormal, anormal, anormale, echo abnormal",
    ),
}
_DATE_MEANS = {FOLLOW_UP: Kind.DATE, ECHO: Kind.ECHO_BOOKED}
# A spreadsheet may add a time to a date. Without a year, 2/6 would be a date too.
_DATE = re.compile(r"([0-9]{1,4})([-/.])([0-9]{1,2})\2([0-9]{1,4})( [0-9]{1,2})?")


def meaning_of(column: str, cell: str) -> str | None:
    """What a cell says: only a documented word or a date counts, alone or before its details."""
    head = re.split(r"[,:;]| - ", " ".join(unaccented(cell).split()))[0].strip()
    return _DATE_MEANS.get(column) if _is_date(head) else WORDS[column].get(head)


def typed_step(exam: str, column: str, cell: str) -> Step:
    """Its id comes from its text, so that the page can undo it like any other."""
    kind = Kind(meaning_of(column, cell) or Kind.UNCLEAR)
    text = " ".join(cell.split())
    return Step(id=f"{column}:{text}", exam=exam, kind=kind, text=text)


def standing(steps: Sequence[Step]) -> list[Step]:
    """The steps that have not been undone."""
    undone = {target for step in steps if step.kind is Kind.UNDO for target in step.targets}
    return [step for step in steps if step.id not in undone]


def in_order(steps: Iterable[Step]) -> list[Step]:
    """By `order` first, since a laptop's clock may be wrong."""
    return sorted(steps, key=lambda step: (step.order, step.time, step.id))


def _is_date(text: str) -> bool:
    """Year first, or year last with the day and month either way round."""
    if not (found := _DATE.fullmatch(text)):
        return False
    first, middle, last = found[1], found[3], found[4]
    readings = [(first, middle, last)] if len(first) == 4 else []
    if len(last) in (2, 4):
        readings += [(last, middle, first), (last, first, middle)]
    for year, month, day in readings:
        with suppress(ValueError):
            return bool(date(2000 + int(year) % 100, int(month), int(day)))
    return False
