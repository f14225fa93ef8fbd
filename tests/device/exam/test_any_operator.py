"""Presses, holds, time-outs, faults and takes in any order, thrown at the real service."""

import queue
import tempfile
import threading
from collections import Counter
from itertools import product
from pathlib import Path

import gpiozero
import pytest
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, rule, run_state_machine_as_test

from murmurscope.analysis.decision.finding import Doubt, Problem, Strength, Verdict
from murmurscope.analysis.decision.patient import is_audible
from murmurscope.analysis.rhythm.heart_rates import MAX_RATIO
from murmurscope.device.exam import machine, notices, results
from murmurscope.device.exam.view import State
from tests.device.board import Board
from tests.device.rig import PATIENCE_S
from tests.device.scripted import FAINT, PLAIN, RULES
from tests.device.simulation import Simulation

FINE, MURMUR, UNSURE = Verdict.NO_MURMUR, Verdict.MURMUR, Verdict.UNSURE
SITES, SECONDS = ("aortic", "pulmonary"), 5
# Whole numbers are the heart rates of clear takes: three children's.
SOUNDS = st.sampled_from(
    [80, 80, 120, 34, PLAIN, FAINT, UNSURE, Doubt.GATED, Problem.NO_HEART, ZeroDivisionError()]
)


class Witness:
    """Sees only what the screener said and what the panel showed."""

    def __init__(self, device, seen):
        self._device, self._seen = device, seen
        self.murmur_unshown = False  # a plain one
        self.numbers = {}
        self.wrongs = []
        self.next_patient()

    def next_patient(self):
        self._takes = []
        self._any_murmur = False

    def heard(self, finding):
        self.murmur_unshown |= finding.murmur_probability == PLAIN
        self._any_murmur |= finding.verdict is MURMUR
        if finding.usable and finding.duration_s > SECONDS - 0.1:
            self._takes.append((self._device.view.site, finding))
        return finding

    def saw(self, view):
        # Raised here, an AssertionError would be shown as a software fault.
        try:
            self._check(view)
        except AssertionError as wrong:
            self.wrongs.append(wrong)

    def _check(self, view):
        self._seen[view.state] += 1
        before = self._device.views[-2:][0]
        if view.state is State.RESULT and before.state is not State.RESULT:
            self._check_verdict(view.verdict, view.strength)
        if view.revisiting and view.state is State.READY:
            self._seen["check"] += 1
            is_confident = any(take.murmur_probability == PLAIN for _, take in self._takes)
            assert not is_confident or view.notice not in (notices.CHECK, notices.CHECK_PULSE)
        if view.state is State.RESULT and view.exam_number and not before.exam_number:
            assert view.exam_number not in self.numbers, "a number was given twice"
            self.numbers[view.exam_number] = view.verdict
        if view.state is State.RECALL and view.exam_number:
            assert (view.exam_number, view.verdict) == max(self.numbers.items())
        if view.between_exams:
            assert not self.murmur_unshown, "a murmur was lost"
            self.next_patient()
        if "C" in self._device.board.lit and view.state is not State.SELF_TEST:
            assert view.verdict is FINE

    def _check_verdict(self, verdict, strength):
        self._seen[strength or verdict] += 1
        assert strength is Strength.CONFIDENT or not self.murmur_unshown
        assert (strength is not None) == (verdict is MURMUR)
        all_clear = all(take.verdict is FINE for _, take in self._takes)
        assert verdict is not MURMUR or self._any_murmur or not all_clear
        assert verdict is not FINE or not self._any_murmur
        if verdict is FINE:
            audible = [(site, take) for site, take in self._takes if is_audible(take, RULES)]
            rates = ([take.heart_rate_bpm for at, take in audible if at == site] for site in SITES)
            one_child = (max(pair) <= MAX_RATIO * min(pair) for pair in product(*rates))
            assert any(one_child), "no one child was heard well at every site"
        self.murmur_unshown = False
        self.next_patient()


class AnyOperator(RuleBasedStateMachine):
    """The service runs on a thread, in lockstep: its clock stands still between the rules."""

    def __init__(self, seen):
        super().__init__()
        self._patch, self._folder = pytest.MonkeyPatch(), tempfile.TemporaryDirectory()
        board = Board(Path(self._folder.name, "board"))
        pins = board.pin_factory()
        self._patch.setattr(gpiozero.Device, "pin_factory", pins)
        device = self.device = Simulation(self._patch, Path(self._folder.name), board, pins)
        more = "keep_audio = false\n[buzzer]\nenabled = false"
        device.configure(more, len(SITES), SECONDS, exam="result_seconds = 8")
        # Shorter waits and no trace leave time for more operators.
        self._patch.setattr(machine, "IDLE_EXAM_S", 12)
        self._patch.setattr(machine, "SOFTWARE_FAULT_S", 1)
        self._patch.setattr(results, "RECALL_S", 5)
        self._patch.setattr(machine, "trace", lambda _: ())
        self.witness = Witness(device, seen)
        device.on_view = self.witness.saw
        device.screener.on_finding = self.witness.heard
        self._scripts, self._done = queue.Queue(), queue.Queue()
        self._service = threading.Thread(target=device.run, args=[self._operator()], daemon=True)
        self._service.start()
        self._do([device.reaches(State.READY)])

    def _operator(self):
        while (script := self._scripts.get()) is not None:
            yield from script
            self._done.put(True)

    def _do(self, *scripts):
        self._scripts.put(step for script in scripts for step in script)
        self._done.get(timeout=PATIENCE_S)
        assert not self.witness.wrongs

    def _play(self, sound):
        self.device.screener.script.clear()
        self.device.screener.script.append(sound)

    @rule(sounds=st.lists(SOUNDS, min_size=1, max_size=4))
    def takes(self, sounds):
        for sound in sounds:
            self._play(sound)
            self._do(self.device.press(), [SECONDS + 0.5])

    @rule(aortic=SOUNDS, pulmonary=SOUNDS)
    def examine(self, aortic, pulmonary):
        """Each site sounds the same however often it is asked for."""
        self._do([self.device.reaches(State.READY)])
        for _ in range(8):
            if self.device.view.state is not State.READY:
                return
            self.takes([aortic if self.device.view.site == "aortic" else pulmonary])

    @rule(
        sound=SOUNDS, after_s=st.sampled_from([1, SECONDS + 1]), held_s=st.sampled_from([1.3, 2.5])
    )
    def hold_in_or_after_a_take(self, sound, after_s, held_s):
        self._play(sound)
        self._do(self.device.press(), [after_s], self.device.hold(held_s), [0.5])

    @rule(sound=SOUNDS, pauses=st.lists(st.sampled_from([0.3, 1.5, 4.8]), min_size=1, max_size=3))
    def presses(self, sound, pauses):
        self._play(sound)
        for pause in pauses:
            self._do(self.device.hold(0.1), [pause])

    @rule()
    def short_hold(self):
        self._do(self.device.short_hold())

    @rule()
    def cancel(self):
        # A software fault has the panel to itself, and ends the exam anyway.
        self._do(self.device.hold(2.5), [0.5])
        self.witness.next_patient()

    @rule()
    def walk_away(self):
        self._do([machine.IDLE_EXAM_S + SECONDS + 2])
        assert not self.witness.murmur_unshown
        self.witness.next_patient()

    @rule(seconds=st.sampled_from([1, 8]))
    def unplug_the_microphone(self, seconds):
        self.device.wire.plugged = False
        self._do([seconds])
        self.device.wire.plugged = True
        self._do([4])

    @rule()
    def lose_samples(self):
        self.device.wire.overflow = True

    def teardown(self):
        try:
            if not self.witness.wrongs:
                self.walk_away()
                store = self.device.store
                stored = {number: store.exam(number).verdict for number in store.numbers()}
                assert stored == self.witness.numbers
                for exam in map(store.exam, stored):
                    takes = zip(*((take.finding, take.site) for take in exam.takes), strict=True)
                    again = self.device.screener.judge_patient(*takes)
                    assert (again.verdict, again.cause) == (exam.verdict, exam.cause)
        finally:
            self._scripts.put(None)
            self._service.join(PATIENCE_S)
            self._patch.undo()
            self._folder.cleanup()


def test_no_false_all_clear_no_lost_murmur_and_no_number_twice():
    seen = Counter()
    run_state_machine_as_test(
        seed(11)(lambda: AnyOperator(seen)),
        settings=settings(
            max_examples=25,
            stateful_step_count=20,
            deadline=None,
            database=None,
            phases=[Phase.generate],  # shrinking would take minutes
            suppress_health_check=list(HealthCheck),
        ),
    )
    wanted = (FINE, UNSURE, *Strength, "check", State.RECALL, State.FAULT)
    assert all(seen[what] for what in wanted), seen
