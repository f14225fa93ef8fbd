"""Every screen that the device can show, and what can be wrong with one in some language."""

from dataclasses import replace
from unittest import mock

import numpy as np

from docs.pictures.draw_screens import views
from murmurscope.analysis.decision.finding import Strength, Verdict
from murmurscope.analysis.rhythm.pulse import ABNORMAL
from murmurscope.device import service
from murmurscope.device.card.notices import UPGRADING
from murmurscope.device.checks import guided_takes
from murmurscope.device.exam import notices
from murmurscope.device.exam.view import Notice, Offer, Saving, State, View
from murmurscope.device.feeds.microphone import MICROPHONE_FAULTS
from murmurscope.device.idle_tasks import stick_view
from murmurscope.device.panel import font, words
from murmurscope.device.panel.drawing import HEIGHT, WIDTH, Canvas, text_width
from murmurscope.device.panel.screens import render
from murmurscope.device.stick.state import Progress, StickState, Update
from murmurscope.i18n.catalogue import ENGLISH
from murmurscope.sites import SITES

VIEWS = views()
DOUBTS = [Notice(*pair, "") for pair in notices.DOUBTFUL_RECORDINGS.values()]
POOR = [Notice(*pair, "") for pair in notices.POOR_RECORDINGS.values()]
POOR += [notices.DROPPED, notices.MISPLACED, notices.unreadable(OSError())]
SKIPS = [notices.skipped(site) for site in SITES]
SKIPS += [notices.given_up(site, notice) for site in SITES for notice in POOR]
PROMPTS = [None, *POOR, *DOUBTS, *SKIPS, notices.STOPPED, notices.REDO, notices.CHECK_RATE]
PROMPTS += [notices.CHECK, notices.CHECK_PULSE, notices.NO_MORE_SOUND]
PROMPTS += [guided_takes.TESTING]
PROMPTS += [notices.ABANDONED, notices.HOLDING, notices.NOTHING_TO_RECALL]
CAUSES = [*DOUBTS, notices.RATES_DIFFER, notices.CUT_SHORT, notices.UNFINISHED]
CAUSES += [Notice(*pair, "") for pair in notices.UNSURE_EXAMS.values()]
FAULTS = [Notice(*pair, "") for pair in MICROPHONE_FAULTS.values()]
FAULTS += [service.STILL_ON, service.config_fault(OSError()), service.model_fault(OSError())]
FAULTS += [notices.software_fault(OSError())]
WARNINGS = [{"broken": (part,)} for part in words.BROKEN_PARTS]
WARNINGS += [{"low_power": True}, {"broken": ("LEDs", "button")}]


def every_view():
    yield from VIEWS.values()
    yield View(State.UPGRADE, UPGRADING)
    yield guided_takes.LET_GO
    for grade in guided_takes.GRADES:
        yield from (guided_takes.grade_view(grade, -88.8, flaw) for flaw in guided_takes.FLAWS)
    yield from (View(State.FAULT, notice) for notice in FAULTS)
    for name in ("aortic", "again", "lift"):
        for notice in PROMPTS:
            yield replace(VIEWS[name], notice=notice)
    for warning in WARNINGS:
        yield from (replace(VIEWS["aortic"], notice=notice, **warning) for notice in PROMPTS)
    for site in SITES:
        for name in ("aortic", "again", "doubt", "recording"):
            yield replace(VIEWS[name], site=site, heart_rate_bpm=220)
        for offer in Offer:
            yield View(State.HOLD, offer=offer, site=site, exam_begun=offer is Offer.REDO)
    yield replace(VIEWS["aortic"], has_button=False)
    yield replace(VIEWS["recording"], heart_rate_bpm=None)
    yield replace(VIEWS["recording"], source="mitral.wav")
    yield replace(VIEWS["refer"], strength=Strength.SUSPECTED)
    yield from (replace(VIEWS["unsure"], sites_heard=4, notice=cause) for cause in CAUSES)
    for verdict in (Verdict.MURMUR, Verdict.UNSURE, Verdict.NO_MURMUR):
        for saving in Saving:
            number = 99999 if saving is Saving.SAVED else None
            details = {"verdict": verdict, "saving": saving, "exam_number": number}
            yield replace(VIEWS["unsure"], heart_rate_bpm=220, **details)
            yield replace(VIEWS["recall"], age_min=1440, **details)
    for pulse in ABNORMAL:
        for name in ("pulse", "refer-pulse", "recall"):
            yield replace(VIEWS[name], pulse=pulse, heart_rate_bpm=220)
    yield replace(VIEWS["refer-pulse"], notice=notices.WRONG_HEADER)
    yield stick_view(Progress(StickState.DONE, 9999, 9999, paired=True))
    for state in StickState:
        yield from (stick_view(Progress(state, 9999, 9999, update)) for update in (None, *Update))


def defects(view, language=ENGLISH):
    """Each text that leaves the screen, meets another, or has a letter that the font lacks."""
    covered, found = np.zeros((HEIGHT, WIDTH), bool), []

    def text(_, x, y, words, *, scale=1, dark=False):
        right, bottom = x + text_width(words, scale), y + 8 * scale
        if lacking := font.missing(words):
            found.append(f"{words!r} has no glyph for {lacking}")
        if x < 0 or y < 0 or right > WIDTH or bottom > HEIGHT:
            found.append(f"{words!r} is clipped")
        elif covered[y:bottom, x:right].any():
            found.append(f"{words!r} meets other text")
        covered[y:bottom, max(x, 0) : right] = True

    with mock.patch.object(Canvas, "text", text):
        render(view, language)
    return found
