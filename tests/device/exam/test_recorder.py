"""When a take ends, and what shows meanwhile."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from murmurscope.analysis.decision.finding import Problem, Verdict
from murmurscope.audio.take import RATE
from murmurscope.device.exam import notices
from murmurscope.device.feeds.microphone import MicrophoneFeed
from murmurscope.records.store import ExamStore
from tests.device.simulation import HEART, HISS


def lengths_screened(device):
    return [round(len(samples) / RATE) for samples in device.screener.screened]


@pytest.mark.parametrize(("stop_early", "looks"), [("true", [4, 5, 6]), ("false", [15])])
def test_a_take_ends_on_the_whole_second_that_settles_it(device, stop_early, looks):
    device.configure(sites=1, seconds=15, exam=f"stop_early = {stop_early}")
    device.screener.stopping = SimpleNamespace(is_settled=lambda finding: finding.duration_s >= 6)
    device.run(device.takes(1))
    assert lengths_screened(device) == looks
    assert device.store.exam(1).sites[0].finding.duration_s == looks[-1]


def test_a_take_that_never_settles_ends_when_its_time_is_up(device):
    device.configure(sites=1, seconds=7, exam="stop_early = true")
    device.screener.stopping = SimpleNamespace(is_settled=lambda _: False)
    device.run(device.takes(1))
    assert lengths_screened(device) == [4, 5, 6, 7]


def test_a_new_position_is_asked_for_after_4_s_but_the_last_try_is_heard_out(device):
    device.configure(sites=1, seconds=15)
    device.wire.sound = HISS
    device.screener.script.extend([Problem.NO_HEART, Problem.NO_HEART, Verdict.MURMUR])

    def operator():
        yield from device.start_take()
        yield 5
        assert (device.view.notice, device.view.attempt) == (notices.MISPLACED, 2)
        yield from device.takes(2)

    device.run(operator())
    assert lengths_screened(device) == [4, 4, 15] and device.results == {Verdict.MURMUR}


@pytest.mark.parametrize("so_far", [Verdict.MURMUR, Verdict.UNSURE, Problem.INTERRUPTED])
def test_a_heart_without_a_rate_is_not_turned_away(device, so_far):
    device.configure(sites=1, seconds=7)
    device.wire.sound = HISS
    device.screener.script.extend([so_far, so_far, Verdict.MURMUR])
    device.run(device.takes(1))
    assert lengths_screened(device)[-1] == 7 and device.results == {Verdict.MURMUR}


def test_an_led_pulses_at_about_the_hearts_rate(device):
    device.configure(seconds=20)

    def operator():
        yield from device.start_take()
        yield lambda: device.view.heart_rate_bpm
        device.board.history.clear()
        yield 10
        assert set(device.board.history) == {"", "U"}
        changes = np.diff([lit == "U" for lit in device.board.history]).sum()
        assert changes / 2 * 6 == pytest.approx(90, abs=15)

    device.run(operator())


def test_the_channel_with_the_heart_is_followed_and_stored(device, monkeypatch):
    device.configure(sites=1)
    device.wire.sound = np.stack([1000 * HISS, HEART[: len(HISS)]], axis=1)
    screen, followed, saved = device.screener.screen, [], []
    device.screener.screen = lambda *take: replace(screen(*take), channel=1)
    monkeypatch.setattr(MicrophoneFeed, "follow", lambda _, channel: followed.append(channel))
    monkeypatch.setattr(ExamStore, "save", lambda _, exam: saved.append(exam) or 1)
    device.run(device.takes(1))
    assert followed == [1]
    assert np.array_equal(saved[0].sites[0].audio.samples, device.screener.screened[0][:, 1])
