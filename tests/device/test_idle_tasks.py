"""The stick, new settings and the supply, as the operator sees them."""

import pytest

from murmurscope.analysis.decision.finding import Verdict
from murmurscope.device import power
from murmurscope.device.exam.view import State, Stick
from murmurscope.device.stick import state
from murmurscope.device.stick.state import Announcer, Progress, StickState, Update
from murmurscope.records.identity import device_id


@pytest.fixture
def stick():
    state.FOLDER.mkdir()
    return Announcer(None)


@pytest.mark.parametrize(
    ("progress", "shown", "words"),
    [
        (Progress(StickState.COPYING, 1, 4), Stick.COPYING, "Do not remove"),
        (Progress(StickState.DONE, 4, 4), Stick.DONE, "Exams copied: 4"),
        (Progress(StickState.DONE, update=Update.APPLIED), Stick.DONE, "model in use"),
        (Progress(StickState.DONE, update=Update.REJECTED), Stick.FAILED, "were refused"),
        (Progress(StickState.REFUSED), Stick.REFUSED, "not trusted"),
        (Progress(StickState.FAILED, reason="It is {full}"), Stick.FAILED, "It is {full}"),
    ],
)
def test_the_stick_shows_between_exams_only(device, stick, progress, shown, words, capsys):
    device.configure(sites=2)

    def operator():
        yield from device.takes(1)
        stick.show(progress)
        yield 5
        assert device.view.state is State.READY
        yield from device.takes(1)
        yield 5
        assert device.view.state is State.RESULT
        yield from device.press()
        yield device.reaches(State.STICK)
        device.board.history.clear()
        yield 5
        assert device.view.stick is shown
        assert len(set(device.board.history)) > 1 and "C" not in "".join(device.board.history)

    device.run(operator())
    assert words in capsys.readouterr().out


def test_a_stick_left_in_does_not_stop_the_next_exam(device, stick):
    device.configure(sites=1)
    stick.show(Progress(StickState.DONE))

    def operator():
        yield device.reaches(State.STICK)
        yield from device.press()
        yield device.reaches(State.RESULT)
        yield 70

    device.run(operator())
    assert device.view.state is State.READY


def test_the_stick_that_mends_wrong_settings_is_shown(device, stick):
    device.configure("[leds]\nrefre = 5")

    def operator():
        yield device.reaches(State.FAULT)
        stick.show(Progress(StickState.COPYING))
        yield device.reaches(State.STICK)
        device.configure()
        stick.show(Progress(StickState.DONE, update=Update.APPLIED))
        yield lambda: device.wire.starts and device.view.stick is Stick.DONE

    device.run(operator())


def test_new_settings_wait_for_the_exam_and_its_result_which_can_still_be_recalled(device):
    device.configure("enabled = false", sites=2)
    device.screener.script.append(Verdict.MURMUR)

    def operator():
        yield from device.takes(1)
        device.configure("enabled = false", sites=3)
        yield 30
        yield from device.takes(1)
        yield 30
        assert (device.view.state, device.view.site_count) == (State.RESULT, 2)
        yield from device.press()
        yield lambda: device.view.site_count == 3
        yield from device.short_hold()

    device.run(operator())
    assert (device.view.state, device.view.verdict) == (State.RECALL, Verdict.MURMUR)


def test_a_result_bears_the_devices_id(device):
    device.configure(sites=1)
    device.run(device.takes(1))
    assert device.view.device_id == device_id(device.store.folder) == device.store.exam(1).device
    assert device.view.device_id


def test_undervoltage_is_shown_and_noted_with_the_exam_that_it_touched(
    device, monkeypatch, tmp_path
):
    (alarm := tmp_path / "alarm").write_text("0")
    monkeypatch.setattr(power, "find_alarm", lambda: alarm)
    device.configure(sites=2)

    def operator():
        yield from device.takes(1)
        alarm.write_text("1")
        yield 2
        alarm.write_text("0")
        assert device.view.low_power
        yield from device.takes(3)
        yield power.WARN_S
        assert not device.view.low_power

    device.run(operator())
    assert [device.store.exam(number).undervoltage for number in (1, 2)] == [True, False]
