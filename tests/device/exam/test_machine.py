"""The exam's rules, through the real service on mock pins and a simulated clock."""

import threading

import pytest

from murmurscope.analysis.decision.finding import Problem, Verdict
from murmurscope.device import saver, service
from murmurscope.device.exam import machine, notices, results
from murmurscope.device.exam.view import Saving, State
from murmurscope.records.store import ExamStore
from tests.device.simulation import HEART, HISS, ZEROS

NO_BUTTON = "[button]\nenabled = false"
FINE, MURMUR, UNSURE = Verdict.NO_MURMUR, Verdict.MURMUR, Verdict.UNSURE
SKIPPED = [Problem.NO_HEART] * 3


@pytest.mark.parametrize(
    ("takes", "verdict", "light", "heard"),
    [
        ([FINE] * 4, FINE, "C", 4),
        ([FINE, FINE, MURMUR, FINE], MURMUR, "R", 4),
        ([FINE, UNSURE, FINE, FINE, FINE], FINE, "C", 4),
        ([FINE, UNSURE, FINE, FINE, UNSURE, UNSURE], UNSURE, "U", 4),
        ([FINE, UNSURE, FINE, FINE, *SKIPPED], UNSURE, "U", 4),
        ([Problem.HUM, Problem.HUM, UNSURE, FINE, FINE, FINE, FINE], FINE, "C", 4),
        ([MURMUR, UNSURE, FINE, FINE], MURMUR, "R", 4),
        ([FINE, Problem.HUM, Problem.HUM, FINE, FINE, FINE], FINE, "C", 4),
        ([*SKIPPED, FINE, FINE, FINE], UNSURE, "U", 3),
        ([FINE, FINE, FINE, *SKIPPED], UNSURE, "U", 3),
        ([MURMUR, *SKIPPED, FINE, FINE], MURMUR, "R", 3),
    ],
)
def test_an_exam_ends_in_one_steady_light_and_a_record(device, takes, verdict, light, heard):
    device.screener.script.extend(takes)

    def operator():
        yield device.reaches(State.READY)
        device.board.history.clear()
        yield from device.takes(len(takes) - 1)
        yield from device.start_take()
        assert not any("C" in lit for lit in device.board.history)
        yield device.reaches(State.RESULT)
        device.board.history.clear()
        yield 20
        # The buzzer's own thread adds to the history too, in real time.
        assert {device.board.lit, *device.board.history} == {light}
        assert (device.view.verdict, device.view.sites_heard) == (verdict, heard)

    assert device.run(operator()) == 0
    assert device.board.dark
    stored = device.store.exam(1)
    assert (stored.verdict, sum(site.usable for site in stored.sites)) == (verdict, heard)


def test_boot_lights_every_lamp_and_never_the_clear_one_alone(device):
    def operator():
        yield 0.5
        assert (device.view.state, device.board.lit) == (State.SELF_TEST, "RUC")
        yield device.reaches(State.READY)

    device.run(operator())
    assert "C" not in device.board.history


def test_the_sites_are_asked_for_in_order_with_progress_and_a_silent_buzzer(device):
    device.configure(seconds=7)
    buzzed = []
    device.on_view = lambda view: (
        view.state is State.RECORDING and buzzed.append(device.board.buzzing)
    )
    device.run(device.takes(4))
    takes = [view for view in device.views if view.state is State.RECORDING]
    sites = list(dict.fromkeys(view.site for view in takes))
    assert sites == ["aortic", "pulmonary", "tricuspid", "mitral"]
    progress = [view.progress for view in takes if view.site == "mitral"]
    assert progress == sorted(progress) and progress[0] == 0 and progress[-1] > 0.9
    assert takes[-1].heart_rate_bpm == 90 and max(takes[-1].trace) == 1
    assert [len(samples) for samples in device.screener.screened] == [28000] * 4
    assert buzzed and not any(buzzed)


@pytest.mark.parametrize("problem", Problem)
def test_a_poor_recording_is_asked_for_again_with_its_reason(device, problem, capsys):
    device.screener.script.append(problem)
    device.run(device.takes(1))
    assert (device.view.state, device.view.site, device.view.attempt) == (State.READY, "aortic", 2)
    assert device.view.notice.title == notices.POOR_RECORDINGS[problem][0]
    assert device.view.notice.detail in capsys.readouterr().out


def test_a_take_with_dropped_samples_is_never_scored(device):
    def operator():
        yield from device.start_take()
        yield 2
        device.wire.overflow = True
        yield device.reaches(State.READY)

    device.run(operator())
    assert (device.view.notice, device.view.attempt) == (notices.DROPPED, 2)
    assert not device.screener.screened


def test_sound_from_before_the_press_is_no_part_of_the_take(device):
    def operator():
        yield from device.start_take()
        device.wire.sound = HISS
        yield device.reaches(State.READY)

    device.run(operator())
    assert abs(device.screener.screened[0]).max() < 0.01


def test_the_result_clears_before_the_next_patient_starts(device):
    device.configure(sites=1)
    device.screener.script.extend([FINE, *SKIPPED])

    def operator():
        yield from device.takes(1)
        yield from device.hold(0.1)
        yield 3
        assert device.board.lit == "C", "a stray press must not wipe the result unseen"
        yield from device.hold(0.1)
        yield 3
        assert device.view.state is State.READY
        device.board.history.clear()
        yield from device.takes(3)
        assert device.view.verdict is UNSURE
        assert not any("C" in lit for lit in device.board.history)

    device.run(operator())
    assert device.store.numbers() == [1]


def test_a_result_clears_itself(device):
    device.configure(sites=1)

    def operator():
        yield from device.takes(1)
        yield 59
        assert device.board.lit == "C"
        yield 2
        assert device.view.state is State.READY and "C" not in device.board.lit

    device.run(operator())


def test_an_exam_left_half_done_cannot_be_finished_by_the_next_patient(device):
    def operator():
        yield from device.takes(3)
        yield machine.IDLE_EXAM_S + 1
        assert (device.view.verdict, device.view.notice) == (UNSURE, notices.UNFINISHED)
        yield from device.takes(1)
        assert device.view.site == "pulmonary"

    device.run(operator())
    assert device.results == {UNSURE}


@pytest.mark.parametrize("in_mid_take", [False, True])
def test_a_long_press_abandons_the_exam(device, in_mid_take):
    def operator():
        yield from device.takes(3)
        if in_mid_take:
            yield from device.start_take()
        yield from device.hold(2.5)
        yield 1
        assert (device.view.state, device.view.site) == (State.READY, "aortic")
        assert device.view.notice == notices.ABANDONED

    device.run(operator())
    assert not device.results and not device.store.numbers()
    assert not (device.runtime / "poweroff").exists()


def test_a_longer_press_asks_for_a_shutdown_and_says_if_none_comes(device):
    device.configure(sites=1)

    def operator():
        yield from device.takes(1)
        yield from device.hold(6.5)
        assert (device.view.state, device.board.lit) == (State.POWER_OFF, "RU")
        assert (device.runtime / "poweroff").exists()
        yield device.reaches(State.FAULT)
        assert device.view.notice == service.STILL_ON
        assert not (device.runtime / "poweroff").exists()
        yield device.reaches(State.READY)

    device.run(operator())
    assert device.store.numbers() == [1]
    assert notices.ABANDONED not in [view.notice for view in device.views]


def test_with_no_button_a_heart_starts_each_take_and_one_place_cannot_be_two_sites(device):
    device.configure(NO_BUTTON, sites=2)
    device.wire.sound = HISS

    def operator():
        yield 30
        assert device.view.state is State.READY
        for count in (1, 2):
            device.wire.sound = HEART
            yield 15
            assert len(device.screener.screened) == count
            assert device.view.state is (State.LIFT, State.RESULT)[count - 1]
            device.wire.sound = HISS
            yield 8
        assert device.board.lit == "C"
        device.wire.sound = HEART
        yield 3
        assert (device.view.state, device.view.site) == (State.RECORDING, "aortic")
        assert "C" not in device.board.lit

    device.run(operator())


@pytest.mark.parametrize(
    ("trouble", "title"),
    [
        ({"plugged": False}, "No microphone"),
        ({"stalled": True}, "stalled"),
        ({"sound": ZEROS}, "silent"),
    ],
)
def test_a_microphone_fault_spoils_the_take_and_costs_no_try(device, trouble, title):
    def operator():
        yield from device.takes(1)
        yield from device.start_take()
        yield 1
        vars(device.wire).update(trouble)
        yield 8
        assert device.view.state is State.FAULT and title in device.view.notice.title
        yield from device.hold(0.1)
        yield 1
        assert device.view.state is State.FAULT
        vars(device.wire).update(plugged=True, stalled=False, sound=HEART)
        yield device.reaches(State.READY)
        assert (device.view.site, device.view.attempt) == ("pulmonary", 1)

    device.run(operator())
    assert len(device.screener.screened) == 1


@pytest.mark.parametrize(("verdict", "after"), [(FINE, State.FAULT), (MURMUR, State.RESULT)])
def test_an_all_clear_gives_way_to_a_dead_microphone_and_a_referral_does_not(
    device, verdict, after
):
    device.configure(sites=1)
    device.screener.script.append(verdict)

    def operator():
        yield from device.takes(1)
        device.wire.plugged = False
        yield results.ALL_CLEAR_WITH_FAULT_S + 1
        assert device.view.state is after

    device.run(operator())


def test_with_no_button_an_all_clear_does_not_wait_for_a_heart_that_may_never_be_heard(device):
    device.configure(NO_BUTTON, sites=1)

    def operator():
        yield device.reaches(State.RESULT)
        device.wire.sound = HISS
        yield results.ALL_CLEAR_WITH_NO_BUTTON_S + 1
        assert device.view.state is State.READY

    device.run(operator())


def test_a_crash_in_mid_exam_is_a_fault_and_then_a_new_exam(device):
    device.screener.script.extend([FINE, FINE, FINE, ZeroDivisionError()])

    def operator():
        yield from device.takes(4)
        assert (device.view.state, device.view.notice.title) == (State.FAULT, "Software error")
        yield from device.takes(1)
        assert device.view.site == "pulmonary"

    device.run(operator())
    assert not device.results


def test_a_bundle_without_the_operating_point_is_logged_and_screening_goes_on(device, caplog):
    device.configure(sites=1)
    device.screener.fallback_warning = "It has no screening point."
    device.run(device.takes(1))
    assert "It has no screening point." in caplog.text and device.results == {FINE}


@pytest.mark.parametrize("keep_audio", [True, False])
def test_an_exam_is_stored_before_its_number_is_shown(device, keep_audio):
    device.configure(f"keep_audio = {str(keep_audio).lower()}", sites=1)
    device.screener.script.append(Problem.HUM)
    shown = []
    device.on_view = lambda view: (
        view.exam_number and shown.append((view.exam_number, device.store.numbers()))
    )
    device.run(device.takes(2))
    assert shown[0] == (1, [1])
    assert [take.has_audio for take in device.store.exam(1).takes] == [keep_audio] * 2


def test_screening_goes_on_when_the_store_fails_and_saving_resumes(device, capsys):
    device.configure(sites=1)
    device.store.folder.write_text("a file where the folder should be")

    def operator():
        yield device.reaches(State.READY)
        assert device.view.broken == ("records",)
        yield from device.takes(1)
        assert (device.board.lit, device.view.saving) == ("C", Saving.FAILED)
        assert device.view.exam_number is None
        device.store.folder.unlink()
        yield from device.takes(1)
        assert (device.view.exam_number, device.view.broken) == (1, ())

    device.run(operator())
    assert "not saved" in capsys.readouterr().out


def test_a_card_that_hangs_holds_up_the_number_but_not_the_result(device, monkeypatch):
    device.configure(sites=1)
    released = threading.Event()
    monkeypatch.setattr(ExamStore, "check", lambda _: None)
    monkeypatch.setattr(ExamStore, "save", lambda *_: released.wait())
    monkeypatch.setattr(saver, "PATIENCE_S", 0.4)
    try:
        device.run(device.takes(1))
    finally:
        released.set()
    results = [(view.verdict, view.saving) for view in device.views if view.state is State.RESULT]
    assert (results[0], results[-1]) == ((FINE, Saving.PENDING), (FINE, Saving.FAILED))


def test_a_clock_that_jumps_back_changes_nothing(device, monkeypatch):
    device.configure(sites=1)

    def operator():
        yield from device.takes(1)
        monkeypatch.setattr("time.time", lambda: 0.0)
        yield from device.takes(1)

    device.run(operator())
    assert device.store.numbers() == [1, 2]
    assert not device.store.exam(2).clock_trusted
