"""The exam as a state machine. Each state is a method that returns the next state.

    SELF_TEST -> READY -> RECORDING -> READY ... -> RESULT -> READY
                 (LIFT)

A microphone fault leads to FAULT, and from there back to READY at the same site; only a result is
given its time first. Holding the button leads to HOLD: letting go there redoes a site, skips one
or leads to RECALL, and holding on cancels the exam.
"""

import logging
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from murmurscope.analysis.decision.finding import Verdict
from murmurscope.device.exam import notices
from murmurscope.device.exam.inputs import Inputs
from murmurscope.device.exam.listening import Heard, Listener
from murmurscope.device.exam.ports import Controls, EndOfFileError, Feed, Gesture, Saver
from murmurscope.device.exam.progress import ExamProgress
from murmurscope.device.exam.results import LastResult, Results
from murmurscope.device.exam.trace import trace
from murmurscope.device.exam.view import Notice, Offer, State, View
from murmurscope.device.settings.schema import ExamSettings
from murmurscope.errors import AudioError
from murmurscope.records.exam import Exam
from murmurscope.screening.screener import Screener

log = logging.getLogger(__name__)

# An exam left for this long is closed, or the next patient's sounds would complete it.
IDLE_EXAM_S = 120.0
SOFTWARE_FAULT_S = 10.0
NOTICE_S = 10.0


class Machine:
    def __init__(
        self,
        settings: ExamSettings,
        screener: Screener,
        feed: Feed,
        controls: Controls,
        saver: Saver,
        last_result: LastResult,
    ) -> None:
        self._settings = settings
        self._screener = screener
        self._feed = feed
        self._controls = controls
        self._saver = saver
        self._inputs = Inputs(feed, controls)
        self._results = Results(feed, controls, self._inputs, saver, last_result)
        self._offer = Offer.RECALL
        self._begun_at = 0.0
        self._notice: Notice | None = None
        self._next_patient()
        self.failures = 0  # unreadable takes and unexpected errors

    def run(self) -> None:
        """Returns when the feed is exhausted; passes on whatever the controls raise to end it."""
        states: dict[State, Callable[[], State | None]] = {
            State.SELF_TEST: self._self_test,
            State.LIFT: self._lift,
            State.READY: self._ready,
            State.RECORDING: self._recording,
            State.HOLD: self._hold,
            State.RESULT: self._result,
            State.RECALL: self._recall,
            State.FAULT: self._fault,
        }
        state: State | None = State.SELF_TEST
        try:
            while state is not None:
                try:
                    state = states[state]()
                except Exception as error:
                    state = self._recover(error, state)
        finally:
            if self._exam.heard_murmur and self._saver.enabled:
                with suppress(Exception):  # the reason for stopping matters more
                    self._saver.save_unattended(self._conclude())

    def _self_test(self) -> State:
        self._saver.check()
        while not (self._feed.warm or self._feed.fault):
            self._inputs.step()
        return State.READY

    def _lift(self) -> State:
        self._show(State.LIFT)
        while self._feed.must_lift:
            self._inputs.step()
            if interruption := self._interruption():
                return interruption
        return State.READY

    def _ready(self) -> State | None:
        cue = self._feed.cue
        if self._exam.started and cue.new_patient:
            self._show(State.READY)  # says what was wrong with the last file
            self._notice = notices.UNFINISHED
            return State.RESULT
        if self._feed.exhausted:
            return None
        if cue.site:
            self._exam.go_to(cue.site)
        if self._feed.fault:
            return State.FAULT
        if self._feed.must_lift:
            return State.LIFT
        self._show(State.READY)
        while True:
            self._inputs.step()
            if interruption := self._interruption():
                return interruption
            if self._feed.wants_take(self._inputs.pressed):
                return State.RECORDING
            if self._notice and not self._exam.started and self._idle_s() > NOTICE_S:
                self._notice = None
                return State.READY

    def _recording(self) -> State:
        self._notice = None
        try:
            heard = self._listen()
        except AudioError as error:
            self.failures += 1
            return self._count_attempt(Heard(), notices.unreadable(error))
        if self._feed.fault:
            return State.FAULT
        if heard.finding and heard.finding.heart_rate_bpm and heard.finding.channel is not None:
            self._feed.follow(heard.finding.channel)
        if not (self._inputs.pressed or self._inputs.held):
            complaint = notices.complaint(heard.finding, misplaced=heard.misplaced)
            return self._count_attempt(heard, complaint)
        self._exam.overhear(heard.finding, heard.audio)
        if self._inputs.held:
            self._offer = Offer.SKIP
            return State.HOLD
        self._notice = notices.STOPPED
        return State.READY

    def _hold(self) -> State:
        site = self._exam.site_to_redo if self._offer is Offer.REDO else self._exam.site
        view = View(State.HOLD, offer=self._offer, site=site or "", exam_begun=self._exam.started)
        self._controls.show(view)
        while self._inputs.gesture not in (Gesture.LET_GO, Gesture.ABANDON):
            self._inputs.step()
        if self._inputs.gesture is Gesture.ABANDON:
            return self._cancel()
        self._inputs.guard()
        if self._offer in (Offer.RECALL, Offer.NUMBER):
            return State.RECALL
        self._active_at = time.monotonic()
        if self._offer is Offer.REDO:
            self._exam.redo()
            self._notice = notices.REDO
        else:
            self._exam.skip()
            self._notice = notices.skipped(view.site)
        return self._move_on()

    def _result(self) -> State:
        progress, exam, notice = self._exam, self._conclude(), self._notice
        self._next_patient()
        self._feed.expect_move()
        view = self._results.announce(progress, exam, notice)
        if self._results.keep_showing(view, self._settings.result_seconds):
            self._offer = Offer.NUMBER
            return State.HOLD
        return State.READY

    def _recall(self) -> State:
        if not self._results.recall():
            self._notice, self._active_at = notices.NOTHING_TO_RECALL, time.monotonic()
        elif self._inputs.held:
            return State.HOLD
        return State.READY

    def _fault(self) -> State:
        while fault := self._feed.fault:
            self._controls.show(View(State.FAULT, fault, exam_begun=self._exam.started))
            self._inputs.step()
            interruption = self._interruption()
            if interruption and interruption is not State.FAULT:
                return interruption
        return State.READY

    def _listen(self) -> Heard:
        # A file cannot be moved.
        patient = self._exam.last_attempt or not self._feed.live
        listener = Listener(
            self._settings, self._screener, patient=patient, watched=self._feed.watched
        )
        if not self._exam.started:
            self._begun_at = time.monotonic()
        source = self._feed.begin_take()
        try:
            self._show(State.RECORDING, source=source)
            while True:
                block = self._inputs.step()
                if self._feed.fault:
                    return Heard()
                if self._inputs.pressed or self._inputs.held:
                    return listener.finish()
                if block is None:
                    continue
                if heard := listener.add(block):
                    return heard
                self._show(
                    State.RECORDING,
                    source=source,
                    progress=listener.take.seconds / self._settings.seconds,
                    trace=trace(listener.take),
                    heart_rate_bpm=listener.heart_rate_bpm,
                )
        except EndOfFileError:
            return listener.finish()
        finally:
            self._feed.end_take()
            self._inputs.guard()
            self._active_at = time.monotonic()

    def _count_attempt(self, heard: Heard, complaint: Notice | None) -> State:
        site = self._exam.site
        self._exam.add(heard.finding, heard.audio)
        if self._exam.attempt > 1:
            self._notice = complaint
            return State.READY
        if complaint and site not in self._exam.sites_heard:
            self._notice = notices.given_up(site, complaint)
        return self._move_on()

    def _move_on(self) -> State:
        self._feed.expect_move()
        if self._exam.finished:
            return State.RESULT
        if self._exam.rechecking:
            self._notice = self._notice or notices.RECHECK
        return State.READY

    def _cancel(self) -> State:
        if not self._exam.started:
            return self._next_patient(notices.HOLDING)
        if self._conclude().verdict is Verdict.MURMUR:
            self._notice = notices.CUT_SHORT
            return State.RESULT
        return self._next_patient(notices.ABANDONED)

    def _recover(self, error: Exception, state: State | None) -> State:
        # A restart would look like a normal boot; the operator must see that it failed.
        self._controls.show(View(State.FAULT, notices.software_fault(error), exam_begun=True))
        log.exception("Unexpected error")
        self.failures += 1
        self._controls.pause(SOFTWARE_FAULT_S)
        self._feed.expect_move()
        if self._exam.heard_murmur and state is not State.RESULT:
            self._notice = notices.CUT_SHORT
            return State.RESULT
        return self._next_patient()

    def _conclude(self) -> Exam:
        return replace(
            self._exam.conclude(),
            duration_s=round(self._active_at - self._begun_at, 1),
            undervoltage=self._controls.power_dipped_since(self._begun_at),
        )

    def _next_patient(self, notice: Notice | None = None) -> State:
        self._exam = ExamProgress(self._settings.sites, self._screener)
        self._notice = notice
        self._active_at = time.monotonic()
        return State.READY

    def _interruption(self) -> State | None:
        if self._exam.started and self._idle_s() > IDLE_EXAM_S:
            if not self._exam.usable:
                return self._next_patient()  # a stray press: no result, and no record
            self._notice = notices.UNFINISHED
            return State.RESULT
        if self._inputs.held:
            self._offer = Offer.REDO if self._exam.site_to_redo else Offer.RECALL
            return State.HOLD
        return State.FAULT if self._feed.fault else None

    def _idle_s(self) -> float:
        return time.monotonic() - self._active_at

    def _show(self, state: State, **details: Any) -> None:
        view = View(
            state,
            notice=self._notice,
            site=self._exam.site,
            site_number=self._exam.sites.index(self._exam.site) + 1,
            site_count=len(self._exam.sites),
            attempt=self._exam.attempt,
            has_button=self._controls.has_button,
            exam_begun=self._exam.started or state is State.RECORDING,
            **details,
        )
        self._controls.show(view)
