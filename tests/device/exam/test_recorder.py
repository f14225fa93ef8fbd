"""When a take ends, and what shows meanwhile."""

import io
from dataclasses import replace

import numpy as np
import pytest
import soundfile

from murmurscope.analysis.decision.finding import Problem
from murmurscope.analysis.signal.synthetic import heart
from murmurscope.audio.take import RATE, Block
from murmurscope.device.exam import notices
from murmurscope.device.exam.recorder import TakeRecorder
from murmurscope.device.feeds.microphone import MicrophoneFeed
from murmurscope.device.settings.schema import ExamSettings
from murmurscope.records.flac import encode_flac
from murmurscope.records.store import ExamStore
from tests.device.simulation import HEART, HISS


def lengths_screened(device):
    return [round(len(samples) / RATE) for samples in device.screener.screened]


@pytest.mark.parametrize(
    ("stop_early", "settles_at_s", "seconds"),
    [("true", 10, 10), ("false", 10, 17), ("true", 20, 17)],
)
def test_a_take_ends_when_it_settles_or_its_time_is_up(device, stop_early, settles_at_s, seconds):
    device.configure(sites=1, seconds=17, exam=f"stop_early = {stop_early}")
    device.screener.settles_at_s = settles_at_s
    device.run(device.takes(1))
    assert lengths_screened(device) == [seconds]
    assert device.store.exam(1).sites[0].finding.duration_s == seconds
    assert soundfile.info(io.BytesIO(device.store.flac(1, 0))).duration == seconds


def test_a_new_position_is_asked_for_after_5_s_but_the_last_try_is_heard_out(device):
    device.configure(sites=1, seconds=15)
    device.screener.script.extend([Problem.NO_HEART] * 3)

    def operator():
        yield from device.start_take()
        yield 6
        assert (device.view.notice, device.view.attempt) == (notices.MISPLACED, 2)
        yield from device.takes(2)

    device.run(operator())
    assert lengths_screened(device) == [5, 5, 15]


@pytest.mark.parametrize(("so_far", "seconds"), [(None, 12), (Problem.INTERRUPTED, 10)])
def test_a_heart_without_a_rate_is_not_turned_away(device, so_far, seconds):
    device.configure(sites=1, seconds=12)
    device.screener.script.append(so_far)
    device.run(device.takes(1))
    assert lengths_screened(device) == [seconds]


def recorded(screener, sound, rate, block_s=0.2):
    """With the real model."""
    recorder = TakeRecorder(ExamSettings(seconds=7), screener, wait_for_heart=False)
    frames, step = sound.reshape(len(sound), -1).astype(np.float32), round(block_s * rate)
    for start in range(0, len(frames), step):
        if result := recorder.add(Block(frames[start : start + step], rate)):
            return result
    return recorder.finish()


@pytest.mark.parametrize(("rate", "block_s"), [(4000, 0.2), (44_100, 0.13), (4000, 9)])
def test_a_take_is_screened_as_its_file_would_be(screener, rate, block_s):
    sound = heart(9, rate, murmur=True).astype(np.float32)
    take = recorded(screener, sound, rate, block_s)
    assert take.finding == screener.screen(sound[: 7 * rate], rate)
    assert take.audio.duration_s == pytest.approx(7, abs=0.001)


@pytest.mark.parametrize("other", [np.full(36_000, 0.3), 100 * HISS[:36_000]], ids=["dead", "hiss"])
def test_of_two_channels_the_one_with_the_heart_is_kept(screener, other):
    take = recorded(screener, np.stack([other, HEART[:36_000]], axis=1), RATE)
    assert take.finding.usable and take.finding.channel == 1
    assert np.corrcoef(take.audio.samples, HEART[:28_000])[0, 1] > 0.99


@pytest.mark.parametrize(
    ("sound", "problem"),
    [
        (np.full((36_000, 2), 0.3), Problem.SILENT),
        (np.full(36_000, np.nan), Problem.CORRUPT),
        (np.zeros(100), Problem.TOO_SHORT),
    ],
)
def test_what_is_no_sound_is_refused_and_can_be_stored(screener, sound, problem):
    take = recorded(screener, sound, RATE)
    assert take.finding.problem is problem
    assert encode_flac(take.audio).startswith(b"fLaC")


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
    followed, saved = [], []
    device.screener.on_finding = lambda finding: replace(finding, channel=1)
    monkeypatch.setattr(MicrophoneFeed, "follow", lambda _, channel: followed.append(channel))
    monkeypatch.setattr(ExamStore, "save", lambda _, exam: saved.append(exam) or 1)
    device.run(device.takes(1))
    assert followed == [1]
    kept = saved[0].sites[0].audio.samples
    assert np.corrcoef(kept, device.screener.screened[0][:, 1])[0, 1] > 0.999
