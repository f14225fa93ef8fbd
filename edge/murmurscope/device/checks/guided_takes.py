"""The chest-piece test on the device's own panel. Holding the button at power-on starts it."""

import time
from dataclasses import replace

import numpy as np

from murmurscope.audio.recording import Recording
from murmurscope.audio.take import TakeBuffer
from murmurscope.device.checks import chest_piece
from murmurscope.device.checks.checklist import Checklist
from murmurscope.device.checks.chest_piece import SITES, TAKE_S, Flaw, Grade, Grading, MeasuredTake
from murmurscope.device.exam.ports import Feed, Inputs
from murmurscope.device.exam.recorder import trace
from murmurscope.device.exam.view import Notice, State, View
from murmurscope.device.panel.controls import Controls
from murmurscope.device.settings.schema import Config
from murmurscope.i18n.catalogue import Phrase
from murmurscope.i18n.markers import N_

# A button that stays down for this long is stuck. Screening then starts as usual.
LET_GO_S = 10.0
# It also starts if the test is left for this long.
IDLE_S = 120.0
TESTING = Notice(N_("Chest piece test"), "", N_("Chest piece test. Use a healthy chest."))
LET_GO = View(State.CHEST_PIECE, replace(TESTING, title=N_("Let go now")))
# Each grade's word, and how many times all three lights flash for it.
GRADES = {
    Grade.PASS: (N_("PASS"), 3),
    Grade.MARGINAL: (N_("MARGINAL"), 2),
    Grade.FAIL: (N_("FAIL"), 1),
}
FLAWS = {
    Flaw.LEAK: N_("air leak"),
    Flaw.MUFFLING: N_("muffled sound"),
    Flaw.HISS: N_("hiss"),
    Flaw.HUM: N_("mains hum"),
    Flaw.GAIN: N_("wrong gain"),
}


def grade_view(grade: Grade, margin: float, cause: Flaw | None) -> View:
    word, flashes = GRADES[grade]
    points = f"{margin:+.1f}"
    advice = Phrase("Margin {margin}", margin=points)
    if cause:
        advice = Phrase("{margin}. Likely: {cause}", margin=advice, cause=Phrase(FLAWS[cause]))
    detail = Phrase("Chest piece: {grade}. {advice}.", grade=Phrase(word), advice=advice)
    return View(State.CHEST_PIECE, Notice(word, advice, detail), flashes=flashes)


class GuidedTakes:
    """Asks for each take, and shows the grade. Holding the button ends it. No exam is stored."""

    def __init__(self, config: Config, feed: Feed, controls: Controls) -> None:
        self._config, self._feed, self._controls = config, feed, controls
        self._inputs = Inputs(feed, controls)

    def run(self) -> None:
        if not self._await_release():
            return
        screener = chest_piece.reference_screener(self._config.model.backend)
        takes: list[MeasuredTake] = []
        while len(takes) < len(SITES):
            prompt = View(
                State.READY,
                TESTING,
                site=SITES[len(takes)],
                site_number=len(takes) + 1,
                site_count=len(SITES),
                exam_begun=True,
            )
            if not self._await_press(prompt):
                return
            if recording := self._record(replace(prompt, state=State.RECORDING)):
                takes.append(chest_piece.measure(screener, recording.samples, recording.rate))
            elif self._inputs.held:
                return
        grading = Grading(takes)
        Checklist(self._config.records).note(grading.check())
        self._await_press(grade_view(grading.grade, grading.margin, grading.cause))

    def _await_release(self) -> bool:
        self._controls.show(LET_GO)
        deadline = time.monotonic() + LET_GO_S
        while self._controls.button_is_down and time.monotonic() < deadline:
            self._inputs.step()
        return not self._controls.button_is_down

    def _await_press(self, view: View) -> bool:
        deadline = time.monotonic() + IDLE_S
        self._inputs.guard()
        while time.monotonic() < deadline:
            fault = self._feed.fault
            self._controls.show(View(State.FAULT, fault, exam_begun=True) if fault else view)
            self._inputs.step()
            if self._inputs.pressed or self._inputs.held:
                return self._inputs.pressed
        return False

    def _record(self, view: View) -> Recording | None:
        """The samples as they came, since resampling hides clipping. None if it was broken off."""
        take, blocks = TakeBuffer(), []
        self._controls.show(view)
        self._feed.begin_take(view.site, again=False)
        try:
            while not take.lasts(TAKE_S):
                block = self._inputs.step()
                if self._feed.fault or self._inputs.pressed or self._inputs.held:
                    return None
                if block:
                    take.add(block)
                    blocks.append(block)
                    progress = take.seconds / TAKE_S
                    self._controls.show(replace(view, progress=progress, trace=trace(take)))
        finally:
            self._feed.end_take(take.seconds)
        samples = np.concatenate([block.samples for block in blocks])
        return None if take.dropped else Recording(samples, round(blocks[0].rate))
