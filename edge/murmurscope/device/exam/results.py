"""Show and store an exam's result, and show it again on request until the next one."""

import math
import time
from dataclasses import replace

from murmurscope.analysis.decision.finding import Cause, Verdict
from murmurscope.device.exam import notices
from murmurscope.device.exam.ports import PRESS_GUARD_S, Controls, Feed, Inputs, Saver
from murmurscope.device.exam.progress import ExamProgress
from murmurscope.device.exam.view import LastResult, Notice, Saving, State, View
from murmurscope.records.exam import Exam
from murmurscope.screening.pulse_words import WRONG_HEADER_PULSES

# An all-clear must not still be lit for the next patient. A dead microphone cannot notice them, so
# after this long the all-clear gives way to the fault.
ALL_CLEAR_WITH_FAULT_S = 10.0
# With no button, only the next heart clears a result, and it may be too faint to be noticed.
ALL_CLEAR_WITH_NO_BUTTON_S = 20.0
# Long enough for the LEDs to blink any number of four digits twice.
RECALL_S = 70.0


class Results:
    def __init__(
        self, feed: Feed, controls: Controls, inputs: Inputs, saver: Saver, last: LastResult
    ) -> None:
        self._feed = feed
        self._controls = controls
        self._inputs = inputs
        self._saver = saver
        self._last = last

    def announce(self, progress: ExamProgress, exam: Exam, notice: Notice | None) -> View:
        """Show the verdict at once, and its number once it is saved."""
        storing = self._saver.enabled and bool(progress.usable())
        if not self._feed.live and exam.pulse in WRONG_HEADER_PULSES:
            notice = notice or notices.WRONG_HEADER
        view = View(
            State.RESULT,
            notice=_doubt(progress, exam) or notice,
            verdict=exam.verdict,
            site_count=len(exam.sites),
            sites_heard=len(progress.sites_heard),
            heart_rate_bpm=exam.heart_rate_bpm,
            pulse=exam.pulse,
            strength=exam.strength,
            progress=1.0,
            saving=Saving.PENDING if storing else Saving.OFF,
        )
        self._last.view, self._last.at = view, time.monotonic()
        self._controls.show(view)
        if storing:
            number = self._saver.save(exam)
            saving = Saving.FAILED if number is None else Saving.SAVED
            view = self._last.view = replace(view, saving=saving, exam_number=number)
        return view

    def keep_showing(self, view: View, seconds: float) -> bool:
        """Show a result until its time is up or the next patient comes. True if a hold ended it."""
        all_clear = view.verdict is Verdict.NO_MURMUR
        if all_clear and not self._controls.has_button:
            seconds = min(seconds, ALL_CLEAR_WITH_NO_BUTTON_S)
        since = time.monotonic()
        while (shown_s := time.monotonic() - since) < seconds:
            left = math.ceil(seconds - shown_s) / math.ceil(seconds)
            self._controls.show(replace(view, progress=left))
            self._inputs.step()
            # A press or a hold that was meant for the recording must not wipe a result unseen.
            if self._inputs.held and shown_s > PRESS_GUARD_S:
                return True
            if self._feed.dismisses_result(self._inputs.pressed and shown_s > PRESS_GUARD_S):
                break
            if all_clear and self._feed.fault and shown_s > ALL_CLEAR_WITH_FAULT_S:
                break
        return False

    def recall(self) -> bool:
        """Show the last result until a press or a hold. False if there is none."""
        view = self._last.view or self._last_stored()
        if view is None:
            return False
        since = time.monotonic()
        while (now := time.monotonic()) - since < RECALL_S:
            age_min = None if self._last.at is None else int(now - self._last.at) // 60
            self._controls.show(replace(view, state=State.RECALL, notice=None, age_min=age_min))
            self._inputs.step()
            if self._inputs.pressed or self._inputs.held:
                break
        return True

    def _last_stored(self) -> View | None:
        exam = self._saver.latest()
        if exam is None:
            return None
        verdict = Verdict.UNSURE if exam.verdict is Verdict.RETRY else exam.verdict
        return View(
            State.RECALL,
            verdict=verdict,
            heart_rate_bpm=exam.heart_rate_bpm,
            pulse=exam.pulse,
            saving=Saving.SAVED,
            exam_number=exam.number,
        )


def _doubt(progress: ExamProgress, exam: Exam) -> Notice | None:
    """Differing heart rates are told even with a referral, which may be another patient's."""
    if progress.rates_differ and exam.cause is not Cause.PULSE:
        return notices.RATES_DIFFER
    return notices.why_unsure(exam.cause, progress.usable())
