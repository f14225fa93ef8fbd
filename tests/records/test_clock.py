import time

import pytest

from murmurscope.records import clock

RTC = "sys/class/rtc/rtc0/since_epoch"
SYNCHRONISED = "run/systemd/timesync/synchronized"


@pytest.fixture
def trusted(tmp_path):
    def with_files(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(str(text))
        return clock.clock_is_trusted(tmp_path)

    return with_files


def test_a_plausible_date_is_not_evidence(trusted):
    assert not trusted({})


def test_synchronisation_is_evidence(trusted):
    assert trusted({SYNCHRONISED: ""})


def test_a_hardware_clock_counts_only_when_it_agrees(trusted):
    assert trusted({RTC: int(time.time())})
    assert not trusted({RTC: 42})
    assert not trusted({RTC: ""})


def test_clocks_that_agree_on_1970_are_not_trusted(trusted, monkeypatch):
    monkeypatch.setattr(clock.time, "time", lambda: 42.0)
    assert not trusted({RTC: 42})


@pytest.mark.parametrize(("state", "expected"), [(0, True), (1, True), (5, False), (-1, False)])
def test_the_kernels_state_is_evidence(trusted, monkeypatch, state, expected):
    monkeypatch.setattr(clock, "_kernel_clock_state", lambda: state)
    assert trusted({"proc/self/status": "Seccomp:\t0\n"}) is expected


def test_the_kernel_is_not_asked_under_a_system_call_filter(trusted, monkeypatch):
    monkeypatch.setattr(clock, "_kernel_clock_state", pytest.fail)
    assert not trusted({"proc/self/status": "Seccomp:\t2\nSeccomp_filters:\t0\n"})


def test_the_real_kernel_answers():
    assert clock._kernel_clock_state() in range(-1, 6)
