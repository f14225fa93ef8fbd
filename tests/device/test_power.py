import pytest

from murmurscope.device import power
from murmurscope.device.power import PowerWatch
from tests.device.simulation import Clock


@pytest.fixture
def clock(monkeypatch, tmp_path):
    clock = Clock(monkeypatch)
    monkeypatch.setattr(power, "time", clock)
    monkeypatch.setattr(power, "SENSORS", tmp_path)
    return clock


@pytest.fixture
def alarm(tmp_path):
    for number, name in enumerate(("cpu_thermal", "rpi_volt")):
        (tmp_path / f"hwmon{number}").mkdir()
        (tmp_path / f"hwmon{number}/name").write_text(f"{name}\n")
    return tmp_path / "hwmon1/in0_lcrit_alarm"


def run(watch, clock, seconds):
    for _ in range(5 * seconds):
        watch.poll()
        clock.sleep(0.2)


def test_dips_give_one_warning_that_passes_and_are_noted_with_their_exam(clock, alarm, caplog):
    watch, first_exam = PowerWatch(), clock.now
    for reading, seconds in (("0", 5), ("1", 2), ("0", 20), ("1", 2), ("0", 5)):
        alarm.write_text(f"{reading}\n")
        run(watch, clock, seconds)
    assert watch.low and caplog.messages == [power.ADVICE]
    second_exam = clock.now
    run(watch, clock, 60)
    assert not watch.low
    assert watch.dipped_since(first_exam) and not watch.dipped_since(second_exam)


def test_a_sensor_that_appears_later_is_found(clock, request):
    watch = PowerWatch()
    run(watch, clock, 3)
    request.getfixturevalue("alarm").write_text("1\n")
    run(watch, clock, 2)
    assert watch.low


def test_another_computer_never_warns(clock):
    watch = PowerWatch()
    run(watch, clock, 3)
    assert not (watch.has_sensor or watch.low or watch.dipped_since(0))
