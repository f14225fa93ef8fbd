"""The exam as a state machine. Each state is a method that returns the next state.

    SELF_TEST -> READY -> RECORDING -> READY ... -> RESULT -> READY
                 (LIFT)

`progress.py` chooses each site. A microphone fault leads to FAULT, once any result has been shown,
and from there back to READY at the same site. Holding the button leads to HOLD: letting go there
redoes a site, skips one or leads to RECALL, and holding on cancels the exam.
"""

import logging
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from murmurscope.analysis.decision.finding import Verdict
from murmurscope.device.exam import notices
from murmurscope.device.exam.ports import Controls, EndOfFileError, Feed, Gesture, Inputs, Saver
from murmurscope.device.exam.progress import ExamProgress, Visit
from murmurscope.device.exam.recorder import TakeRecorder, TakeResult, trace
from murmurscope.device.exam.results import Results
from murmurscope.device.exam.view import LastResult, Notice, Offer, State, View
from murmurscope.device.settings.schema import ExamSettings
from murmurscope.errors import AudioError
from murmurscope.records.exam import Exam
from murmurscope.screening.screener import Screener

log = logging.getLogger(__name__)

# An exam left for this long is closed, or the next patient's sounds would complete it.
IDLE_EXAM_S = 120.0
# How long an unexpected error is shown.
SOFTWARE_FAULT_S = 10.0
# How long a notice stays on the prompt for a new patient.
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
        self._murmurs_stored = 0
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
            if self._exam.suspects_murmur and self._saver.enabled:
                with suppress(Exception):  # do not hide the exception that ended the loop
                    self._saver.save_unattended(self._conclude())

    def _self_test(self) -> State:
        if self._screener.fallback_warning:
            log.warning("%s", self._screener.fallback_warning)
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
        if self._feed.exhausted and not self._exam.started:
            return None
        self._store_new_murmur()
        cue = self._feed.cue(self._exam.site, again=self._exam.asking_again)
        if cue.lacking:
            return self._do_without_take()
        if self._exam.started and cue.new_patient:
            self._show(State.READY)  # says what was wrong with the last file
            self._notice = None
            self._exam.pass_over_remaining_sites()
            return self._move_on()
        self._exam.suspicion = self._exam.suspicion or cue.suspicion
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
            take = self._record()
        except AudioError as error:
            self.failures += 1
            return self._count_attempt(TakeResult(), notices.unreadable(error))
        if self._feed.fault:
            return State.FAULT
        if take.finding and take.finding.heart_rate_bpm and take.finding.channel is not None:
            self._feed.follow(take.finding.channel)
        if not (self._inputs.pressed or self._inputs.held):
            complaint = notices.complaint(take.finding, misplaced=take.misplaced)
            return self._count_attempt(take, complaint)
        self._exam.add_broken_off(take.finding, take.audio)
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
            is_missing = view.site not in self._exam.sites_heard
            self._notice = notices.skipped(view.site) if is_missing else None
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

    def _record(self) -> TakeResult:
        if not self._exam.started:
            self._begun_at = time.monotonic()
        source = self._feed.begin_take(self._exam.site, again=self._exam.asking_again)
        take = TakeResult()
        try:
            take = self._record_until_end(source)
        finally:
            self._feed.end_take(take.finding.duration_s if take.finding else 0)
            self._inputs.guard()
            self._active_at = time.monotonic()
        return take

    def _record_until_end(self, source: str) -> TakeResult:
        recorder = TakeRecorder(
            self._settings,
            self._screener,
            # A faint heart may need the whole of the last attempt, and a file cannot be moved.
            wait_for_heart=self._exam.last_attempt or not self._feed.live,
            whole=self._exam.visit is Visit.PULSE,
        )
        self._show(State.RECORDING, source=source)
        while True:
            try:
                block = self._inputs.step()
            except EndOfFileError:
                return recorder.finish()
            if self._feed.fault:
                return TakeResult()
            if self._inputs.pressed or self._inputs.held:
                return recorder.finish()
            if block is None:
                continue
            if take := recorder.add(block):
                return take
            self._show(
                State.RECORDING,
                source=source,
                progress=recorder.take.seconds / self._settings.seconds,
                trace=trace(recorder.take),
                heart_rate_bpm=recorder.heart_rate_bpm,
            )

    def _count_attempt(self, take: TakeResult, complaint: Notice | None) -> State:
        site = self._exam.site
        self._exam.add(take.finding, take.audio)
        if self._exam.attempt > 1 or self._exam.visit is Visit.INAUDIBLE:
            self._notice = complaint
            return State.READY
        if complaint and site not in self._exam.sites_heard:
            self._notice = notices.given_up(site, complaint)
        return self._move_on()

    def _store_new_murmur(self) -> None:
        """So that a kill or a power cut in the rest of the exam cannot lose it."""
        if self._exam.murmur_count > self._murmurs_stored and self._saver.enabled:
            self._murmurs_stored = self._exam.murmur_count
            self._saver.save_unfinished(self._conclude())

    def _do_without_take(self) -> State:
        """Say why the site was asked for again, and that the recordings have no more of it."""
        self._show(State.READY)
        self._notice = notices.NO_MORE_SOUND
        self._show(State.READY)
        self._notice = None
        self._exam.give_up()
        return self._move_on()

    def _move_on(self) -> State:
        self._feed.expect_move()
        if self._exam.visited_all and (site := self._feed.further_site):
            self._exam.go_to(site)
        if self._exam.finished:
            return self._end_early() if self._exam.cut_short else State.RESULT
        if self._exam.revisiting:
            self._notice = self._notice or self._reason_to_revisit()
        return State.READY

    def _reason_to_revisit(self) -> Notice:
        if self._exam.visit is Visit.PULSE:
            return notices.CHECK_PULSE
        # An uneven pulse gives each take another rate, through no fault of the operator's.
        if self._exam.site_has_odd_rate:
            return notices.CHECK if self._exam.heard_odd_pulse else notices.CHECK_RATE
        return notices.complaint(self._exam.usable(self._exam.site)[-1]) or notices.CHECK

    def _cancel(self) -> State:
        if not self._exam.started:
            return self._next_patient(notices.HOLDING)
        if self._exam.suspects_murmur:
            return self._end_early()
        return self._next_patient(notices.ABANDONED)

    def _end_early(self) -> State:
        """Give the result of the takes so far. A skipped check leaves the exam complete."""
        is_referral = self._exam.result.verdict is Verdict.MURMUR
        notice = notices.CUT_SHORT if is_referral else notices.UNFINISHED
        self._notice = notice if self._exam.cut_short else None
        return State.RESULT

    def _recover(self, error: Exception, state: State | None) -> State:
        # A restart would look like a normal boot; the operator must see that it failed.
        self._controls.show(View(State.FAULT, notices.software_fault(error), exam_begun=True))
        log.exception("Unexpected error")
        self.failures += 1
        self._controls.pause(SOFTWARE_FAULT_S)
        self._feed.expect_move()
        if self._exam.suspects_murmur and state is not State.RESULT:
            return self._end_early()
        return self._next_patient()

    def _conclude(self) -> Exam:
        return replace(
            self._exam.conclude(),
            duration_s=round(self._active_at - self._begun_at, 1),
            undervoltage=self._controls.power_dipped_since(self._begun_at),
        )

    def _next_patient(self, notice: Notice | None = None) -> State:
        self._exam = ExamProgress(self._settings.sites, self._screener, live=self._feed.live)
        self._murmurs_stored = 0
        self._notice = notice
        self._active_at = time.monotonic()
        return State.READY

    def _interruption(self) -> State | None:
        if self._exam.started and self._idle_s() > IDLE_EXAM_S:
            if not self._exam.usable():
                return self._next_patient()  # a stray press: no result, and no record
            return self._end_early()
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
            revisiting=self._exam.revisiting,
            exam_begun=self._exam.started or state is State.RECORDING,
            **details,
        )
        self._controls.show(view)
