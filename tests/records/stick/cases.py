"""Who is on which list. The rules in Python and those in the page must both give these.

A case is one code's exams, in the order of their times, and the lists that the code is on. An
exam is its kind, then what was added to it. `?` after the lists means that the page asks whether
the exams are one child.
"""

from dataclasses import replace

from murmurscope.analysis.decision.finding import Cause, Strength, Verdict
from murmurscope.records.exam import StoredSite
from tests.records.exams import finding

_HEARD = StoredSite("aortic", finding(seconds=1), has_audio=True)
_SKIPPED = StoredSite("mitral", None, has_audio=False, skipped=True)
_GATED = replace(_HEARD, site="mitral", finding=finding(seconds=1, audibility=0.0))
_FAINT = {"verdict": Verdict.MURMUR, "strength": Strength.SUSPECTED, "murmur_probability": 0.4}
EXAMS = {
    "clear": {"verdict": Verdict.NO_MURMUR},
    "plain": {
        "verdict": Verdict.MURMUR,
        "strength": Strength.CONFIDENT,
        "murmur_probability": 0.95,
    },
    "faint": _FAINT,
    "gated": _FAINT | {"sites": (_HEARD, _GATED)},
    "unsure": {"verdict": Verdict.UNSURE, "cause": Cause.TOO_CLOSE},
    "skipped": {
        "verdict": Verdict.UNSURE,
        "cause": Cause.MISSING_SITE,
        "sites": (_HEARD, _SKIPPED),
    },
    "two people": {"verdict": Verdict.UNSURE, "cause": Cause.RATES_APART},
    "silent": {
        "verdict": Verdict.RETRY,
        "sites": (replace(_HEARD, finding=finding(Verdict.RETRY, 1)),),
    },
}


def exam(kind, *, steps="", heard="", labels="", device="K7M3WX", clock=False, letter="", **cells):
    """`steps`, `heard` and `labels` are words: an `undo` or a `withdrawn` takes back the last."""
    added = {"steps": steps.split(), "heard": heard.split(), "labels": labels.split()}
    return {
        "kind": kind,
        "device": device,
        "clock": clock,
        "letter": letter,
        "cells": cells,
    } | added


_OTHER = {"device": "H4P9TD"}
CASES = [
    ([exam("clear")], "clear"),
    ([exam("plain")], "refer"),
    ([exam("faint")], "refer listen"),
    ([exam("unsure")], "listen repeat"),
    ([exam("silent")], "repeat"),
    # A listener's finding counts, and any disagreement keeps a referral.
    ([exam("clear", heard="murmur")], "refer"),
    ([exam("plain", heard="normal")], "closed"),
    ([exam("unsure", heard="normal")], "clear"),
    ([exam("unsure", heard="unknown")], "repeat"),
    ([exam("faint", heard="unknown")], "refer"),
    ([exam("clear", heard="normal murmur")], "refer"),
    ([exam("plain", heard="normal unknown")], "refer"),
    ([exam("plain", heard="normal withdrawn")], "refer"),
    ([exam("clear", heard="murmur withdrawn")], "clear"),
    ([exam("plain", labels="normal normal")], "closed"),
    ([exam("plain", labels="normal")], "refer"),
    ([exam("plain", labels="normal fine?")], "refer"),
    ([exam("plain", labels="unknown", heard="normal")], "refer"),
    ([exam("clear", labels="Sopro")], "refer"),
    # Nobody can clear what was not heard.
    ([exam("skipped", heard="normal")], "repeat"),
    ([exam("gated", heard="normal")], "repeat"),
    ([exam("two people", heard="normal")], "repeat"),
    # Steps.
    ([exam("plain", steps="family_told not_reached note")], "refer"),
    ([exam("plain", steps="referred not_reached")], "echo"),
    ([exam("clear", steps="referred")], "echo"),
    ([exam("unsure", steps="echo_booked")], "echo"),
    ([exam("plain", steps="echo_booked echo_normal")], "closed"),
    ([exam("plain", steps="echo_abnormal")], "closed"),
    ([exam("plain", steps="closed")], "closed"),
    ([exam("plain", steps="referred closed undo")], "echo"),
    # One child's exams.
    ([exam("unsure"), exam("clear")], "clear"),
    ([exam("clear"), exam("unsure")], "listen repeat"),
    ([exam("plain"), exam("clear")], "refer"),
    ([exam("plain", heard="normal"), exam("plain")], "refer"),
    ([exam("unsure", group="3º A"), exam("clear", group="3ºa")], "clear"),
    ([exam("unsure", clock=True), exam("clear", clock=True, **_OTHER)], "clear"),
    # They may be two children.
    ([exam("unsure", group="3A"), exam("clear", group="4B")], "listen repeat clear ?"),
    ([exam("plain", name="Ana"), exam("clear", name="Eva")], "refer clear ?"),
    ([exam("plain", contact="555 01"), exam("clear", contact="555 02")], "refer clear ?"),
    ([exam("plain", Phone="555 01"), exam("clear", Phone="555 02")], "refer clear ?"),
    ([exam("unsure"), exam("clear", **_OTHER)], "listen repeat clear ?"),
    ([exam("gated", heard="normal"), exam("clear")], "repeat clear ?"),
    ([exam("plain"), exam("clear", follow_up="closed")], "refer closed ?"),
    ([exam("plain"), exam("plain", steps="referred")], "refer echo ?"),
    ([exam("plain"), exam("plain", steps="closed same_child undo")], "refer closed ?"),
    # Someone has said that they are one.
    ([exam("plain"), exam("plain", steps="echo_normal same_child")], "closed"),
    ([exam("unsure"), exam("clear", steps="same_child", **_OTHER)], "clear"),
    ([exam("plain", group="3A"), exam("clear", group="4B", steps="same_child")], "refer"),
    # A step never settles a later exam, or one whose order is unknown.
    ([exam("plain", follow_up="closed"), exam("plain")], "refer"),
    ([exam("plain", steps="echo_normal same_child"), exam("plain")], "refer"),
    ([exam("unsure", steps="referred"), exam("plain")], "refer"),
    ([exam("plain"), exam("plain", steps="closed same_child", **_OTHER)], "refer"),
    ([exam("plain", letter="b"), exam("plain", steps="closed same_child")], "refer"),
    # The register.
    ([exam("plain", consent="no")], "refer"),
    ([exam("unsure", follow_up="2026-03-09")], "listen repeat"),
    ([exam("clear", follow_up="referred: faints")], "echo"),
    ([exam("plain", follow_up="referred", echo_finding="ask the clinic")], "echo"),
]

# What is typed for a plain murmur, by the list that it leads to. `check` is `refer`, with a mark.
TYPED = {
    ("follow_up", "check"): [
        *("close follow-up needed", "appointment confirmed", "mãe comunicada", "wrong number"),
        *("to refer", "not yet", "not referred", "closed?", "closed-ish", "normal", "n/a", "2/6"),
        *("31/02/2026", "2026-13-01", "555-01-03", "call on 12/03/2026", "constructor"),
    ],
    ("follow_up", "refer"): ["Family told", "not reached, twice"],
    ("follow_up", "echo"): [
        *("2026-03-09", "9/3/2026", "03/29/26", "09.03.2026; by bus", "2026-03-09 00:00:00"),
        *("Referred, not yet seen", "référée", "encaminhada", "booked - 12 May"),
    ],
    ("follow_up", "closed"): ["closed", "closed: moved away", "CERRADO", "Clôturé ; parti"],
    ("echo_finding", "check"): [
        *("normal LV function, large VSD", "not normal", "normal?", "VSD", "closed", "yes"),
    ],
    ("echo_finding", "echo"): ["booked", "12/03/2026"],
    ("echo_finding", "closed"): ["Normal", "abnormal, possible VSD", "anormale: CIV"],
}
for (column, place), texts in TYPED.items():
    lists = "refer check" if place == "check" else place
    CASES += [([exam("plain", **{column: text})], lists) for text in texts]

# Two codes, and whether they are one child's.
CODES = [
    ("007", "7", True),
    ("SJ-006", "sj-6", True),
    ("ab 12", "AB12", True),
    ("1200", "1 200.00", True),
    ("李明", "李明", True),
    ("SJ-60", "SJ-600", False),
    ("1.1", "1.10", False),
    ("?", "?", False),
    ("n/a", "n/a", False),
    ("1.2E+15", "1.2E+15", False),
]
