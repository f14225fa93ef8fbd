"""What holds for every exam: the real state machine and the real rule, with any operator.

`test_any_operator.py` throws faults and timing at the whole service. Here there is no clock and no
hardware, which leaves time for hundreds of exams.
"""

import random
from contextlib import suppress
from dataclasses import dataclass, field, replace
from unittest import mock

import numpy as np
import pytest

from murmurscope.analysis.decision.finding import Doubt, Problem, Verdict
from murmurscope.analysis.decision.patient import is_audible
from murmurscope.analysis.rhythm.pulse import ABNORMAL
from murmurscope.audio.take import RATE, Block
from murmurscope.device.exam import machine
from murmurscope.device.exam.ports import Cue, Gesture
from murmurscope.device.exam.progress import MAX_CHECKS
from murmurscope.device.exam.view import LastResult, State
from murmurscope.device.settings.schema import ExamSettings
from murmurscope.sites import SITES
from tests.device.scripted import CLEAR, CLOSE, FAINT, PLAIN, RULES, ScriptedScreener

EXAMS, SECONDS = 300, 5
HALF_A_TAKE = Block(np.zeros((SECONDS * RATE // 2, 1), np.float32), RATE)


def any_sound(rng, trouble, pulse):
    if rng.random() > trouble:
        return {"probability": CLEAR * rng.random(), **pulse}
    return rng.choice(
        [
            *(CLOSE, FAINT, FAINT, PLAIN, Problem.NO_HEART, Problem.HUM),
            *(Doubt.NOISY, Doubt.NOISY, Doubt.GATED, Doubt.MUFFLED),
            *(130, 40, None, {"odd": (2,)}),
            {"probability": rng.random() ** 3, "audibility": rng.random()},
            {"probability": FAINT, "doubt": Doubt.NOISY},
        ]
    )


class _ResultShown(BaseException):
    """Not an Exception, which the exam would show as a software fault."""


@dataclass
class Session:
    """One exam's `Feed`, `Controls` and `Saver`, and a record of what was heard and stored."""

    rng: random.Random
    finished: list = field(default_factory=list)  # (site, finding) of each take that ran to its end
    broken_off: list = field(default_factory=list)
    prompts: list = field(default_factory=list)
    stored: object = None
    lost_murmurs: int = 0
    view: object = None
    exhausted = must_lift = False
    live = warm = enabled = has_button = True
    fault = further_site = None

    def run(self):
        self._screener, self._trouble = ScriptedScreener(), self.rng.choice([0.1, 0.3, 0.6])
        self._screener.on_finding = self._heard
        self._pulse = self.rng.choice([*[{}] * 8, {"rate": 200}, {"odd": (2,)}])
        self._blocks, self._gesture = 0, None
        panel = mock.Mock(show=self._show, poll=self._operate, has_button=True)
        panel.configure_mock(until_next_tick=lambda: 0, power_dipped_since=lambda _: False)
        settings = ExamSettings(seconds=SECONDS)
        with suppress(_ResultShown):
            machine.Machine(settings, self._screener, self, panel, self, LastResult()).run()
        return self

    @property
    def murmurs(self):
        heard = [*(finding for _, finding in self.finished), *self.broken_off]
        return [finding for finding in heard if finding.verdict is Verdict.MURMUR]

    def _heard(self, finding):
        if finding.duration_s == SECONDS:
            self.finished.append((self.view.site, finding))
        else:
            self.broken_off.append(finding)
        return finding

    def _show(self, view):
        assert view.state is not State.FAULT, view.notice
        self.view = view
        if view.state is State.READY:
            self.prompts.append(view)
            # What a power cut at this moment would leave.
            kept = [take.finding for take in self.stored.takes] if self.stored else []
            self.lost_murmurs += any(murmur not in kept for murmur in self.murmurs)

    def _operate(self):
        """Now and then: redo, stop, skip, or cancel an exam that cancelling cannot discard."""
        state = self.view.state
        if state is State.RESULT:
            raise _ResultShown
        if state is State.HOLD:
            return Gesture.ABANDON if self.murmurs and self.rng.random() < 0.3 else Gesture.LET_GO
        if state is State.READY:
            may_redo = any(finding.usable for _, finding in self.finished)
            return Gesture.HOLD if may_redo and self.rng.random() < 0.15 else None
        if self._blocks == 1 and self.rng.random() < 0.08:
            return self.rng.choice([Gesture.HOLD, Gesture.PRESS])
        return None

    def poll(self, timeout_s):
        self._blocks -= 1
        return HALF_A_TAKE if self._blocks >= 0 else None

    def begin_take(self, site, *, again):
        self._screener.script.append(any_sound(self.rng, self._trouble, self._pulse))
        self._blocks = 2
        return ""

    def end_take(self, used_s):
        self._blocks = 0

    def cue(self, site, *, again):
        return Cue()

    def wants_take(self, pressed):
        return True

    def save(self, exam):
        self.stored = exam.without_audio()
        return 1

    save_unfinished = save

    def _nothing(self, *_):
        pass

    check = expect_move = follow = save_unattended = _nothing


@pytest.fixture(scope="module")
def sessions():
    with (
        mock.patch.object(machine, "trace", lambda _: ()),
        mock.patch("murmurscope.device.exam.ports.PRESS_GUARD_S", 0),
    ):
        return [Session(random.Random(seed)).run() for seed in range(EXAMS)]


def some(sessions, condition):
    """The sessions of a kind, of which there must be enough to show anything."""
    chosen = [session for session in sessions if condition(session)]
    assert len(chosen) >= 20
    return chosen


def is_cleared(session):
    return session.view.verdict is Verdict.NO_MURMUR


def is_evidence(finding):
    return finding.verdict is Verdict.MURMUR or (finding.usable and is_audible(finding, RULES))


def weighed(takes, point="screening"):
    screener = ScriptedScreener(point)
    findings, sites = zip(*takes, strict=True)
    return screener.judge_patient(findings, sites, known_distinct=True)


def stored_takes(session):
    return [(take.finding, take.site) for take in session.stored.takes]


def test_an_exam_with_a_take_called_murmur_is_never_cleared(sessions):
    for session in some(sessions, lambda session: session.murmurs):
        assert not is_cleared(session)
        if any(murmur.murmur_probability == PLAIN for murmur in session.murmurs):
            assert session.view.verdict is Verdict.MURMUR


def test_a_take_in_which_no_murmur_could_be_heard_is_no_evidence_of_health(sessions):
    """The result is the same if each such take is made to sound as healthy as can be."""

    def deaf(finding):
        return finding is not None and finding.usable and not is_evidence(finding)

    for session in some(sessions, lambda session: any(deaf(f) for _, f in session.finished)):
        takes = [
            (replace(finding, murmur_probability=0.0) if deaf(finding) else finding, site)
            for finding, site in stored_takes(session)
        ]
        without = [(None if deaf(finding) else finding, site) for finding, site in takes]
        assert weighed(takes).verdict is session.view.verdict
        assert (weighed(without).verdict is Verdict.MURMUR) == (
            session.view.verdict is Verdict.MURMUR
        )


def test_an_all_clear_has_a_take_at_every_site_in_which_a_murmur_could_be_heard(sessions):
    for session in some(sessions, is_cleared):
        assert {site for site, finding in session.finished if is_evidence(finding)} == set(SITES)


def test_a_site_whose_first_take_could_hide_a_murmur_is_asked_for_again_with_the_reason(sessions):
    def first_is_deaf(session):
        first = session.finished[0][1] if session.finished and not session.broken_off else None
        return first and first.usable and not is_evidence(first)

    for session in some(sessions, first_is_deaf):
        (site, first), asked = session.finished[0], session.prompts[1]
        assert (asked.site, asked.revisiting, asked.notice.detail) == (site, True, first.reason)


def test_every_finished_take_is_stored_in_order_and_the_result_is_of_them_all(sessions):
    for session in some(sessions, lambda session: any(f.usable for _, f in session.finished)):
        kept = sorted((t for t in session.stored.takes if t.finding), key=lambda t: t.order)
        whole = [(t.site, t.finding) for t in kept if t.finding.duration_s == SECONDS]
        assert whole == session.finished
        assert weighed(stored_takes(session)).verdict is session.view.verdict


def test_a_murmur_is_stored_before_the_next_prompt(sessions):
    assert not any(session.lost_murmurs for session in some(sessions, lambda s: s.murmurs))


def test_sensitive_refers_whom_screening_refers_and_clears_nobody_else(sessions):
    for session in some(sessions, lambda session: session.stored):
        sensitive = weighed(stored_takes(session), "sensitive").verdict
        assert session.view.verdict is not Verdict.MURMUR or sensitive is Verdict.MURMUR
        assert sensitive is not Verdict.NO_MURMUR or is_cleared(session)


def test_an_abnormal_pulse_is_never_cleared(sessions):
    assert not any(map(is_cleared, some(sessions, lambda session: session.view.pulse in ABNORMAL)))


def test_the_device_asks_again_only_so_often(sessions):
    def was_not_interrupted(session):
        notices = {prompt.notice and prompt.notice.title for prompt in session.prompts}
        return not session.broken_off and "Redo" not in notices

    for session in some(sessions, was_not_interrupted):
        again = [prompt for prompt in session.prompts if prompt.revisiting and prompt.attempt == 1]
        assert len(again) <= len(SITES) + MAX_CHECKS + 1
