import numpy as np
import pytest
import soundfile
import soxr

from murmurscope.audio.live import microphone
from murmurscope.audio.live.microphone import Microphone, Trouble, record
from murmurscope.errors import HardwareError
from tests.device.simulation import HISS, ZEROS, Clock, Wire


@pytest.fixture
def clock(monkeypatch):
    return Clock(monkeypatch)


@pytest.fixture
def wire(monkeypatch, clock):
    return Wire(monkeypatch, clock)


def listen(source, clock, seconds):
    end = clock.now + seconds
    while clock.now < end:
        source.poll(0.2)
    return source.fault and source.fault.trouble


def test_the_pop_at_the_start_is_dropped(wire):
    wire.sound = np.concatenate([np.float32([1, -1]).repeat(1200), HISS])
    assert abs(record(Microphone(), 5).finish().samples).max() < 0.01


@pytest.mark.parametrize("stuck_at", [0, -0.06])
def test_a_constant_is_no_microphone_and_the_stream_is_opened_again(wire, clock, stuck_at):
    wire.sound = ZEROS + np.float32(stuck_at)
    source = Microphone()
    assert listen(source, clock, 4) is Trouble.SILENT
    assert listen(source, clock, microphone.REOPEN_SILENT_S) is Trouble.SILENT
    assert (wire.starts, wire.kills) == (2, 1)
    wire.sound = HISS
    assert listen(source, clock, 2) is None


def test_one_silent_channel_is_no_fault(wire, clock):
    wire.sound = np.stack([np.zeros_like(HISS), HISS], axis=1)
    assert listen(Microphone(), clock, 10) is None


def test_a_stream_that_stalls_is_killed(wire, clock):
    source = Microphone()
    listen(source, clock, 2)
    wire.stalled = True
    assert listen(source, clock, microphone.STALL_S + 0.5) is Trouble.STALLED
    assert wire.kills == 1


def test_a_missing_microphone_is_looked_for_at_a_gentle_pace(wire, clock):
    wire.plugged = False
    assert listen(Microphone(), clock, 20) is Trouble.MISSING
    assert 8 <= wire.starts == wire.kills <= 11


@pytest.mark.parametrize(("arrives", "trouble"), [(True, None), (False, Trouble.MISSING)])
def test_an_early_start_that_finds_no_card_is_repeated_at_once(wire, clock, arrives, trouble):
    wire.plugged = False
    source = Microphone()
    source.start(early=True)
    source.poll(0.2)
    assert source.fault is None
    wire.plugged = arrives
    assert listen(source, clock, microphone.RETRY_S / 2) is trouble
    assert wire.starts == 2


@pytest.mark.parametrize(
    ("trouble", "message"),
    [
        ({"overflow": True}, "not scored"),
        ({"plugged": False}, "lost"),
        ({"stalled": True}, "stopped"),
    ],
)
def test_a_spoiled_recording_is_an_error(wire, trouble, message):
    def spoil(take, block):
        if take.lasts(2):
            vars(wire).update(trouble)

    with pytest.raises(HardwareError, match=message):
        record(Microphone(), 5, spoil)


@pytest.mark.parametrize(("channel", "kept"), [("auto", [0, 1]), ("left", [0]), ("right", [1])])
def test_a_channel_is_dropped_only_if_one_is_chosen(wire, channel, kept):
    wire.sound = np.stack([HISS, 100 * HISS], axis=1)
    levels = record(Microphone("", channel), 2).finish().samples.std(axis=0)
    assert levels == pytest.approx(np.array([1e-4, 1e-2])[kept], rel=0.1)


def test_a_chosen_channel_that_is_dead_is_a_fault_though_the_other_hisses(wire, clock):
    wire.sound = np.stack([np.zeros_like(HISS), HISS], axis=1)
    assert listen(Microphone("", "left"), clock, 4) is Trouble.SILENT


def test_a_mono_microphone_has_no_right_channel(wire):
    with pytest.raises(HardwareError, match="no right channel"):
        record(Microphone("", "right"), 1)


def as_an_sph0645(sound, peak):
    """18 bits with a large offset, read a bit early: doubled, and wrapped where that overflows."""
    counts = np.round((sound / np.abs(sound).max() * peak - 0.055) * 2**17).astype(np.int64)
    return np.float32((counts << 15).astype(np.int32) / 2**31)


@pytest.mark.parametrize("peak", [0.003, 0.3, 0.6, 0.9])
def test_an_sph0645_that_is_read_a_bit_early_clears_no_murmur(wire, screener, data, peak):
    sound, rate = soundfile.read(data / "circor_originals/40840_MV.wav")
    wire.rate = 48000
    wire.sound = as_an_sph0645(soxr.resample(sound, rate, wire.rate), peak)
    take = record(Microphone(), 10).finish()
    verdict = screener.screen(take.samples, take.rate).verdict
    assert verdict == "murmur" if peak < 0.44 else verdict != "no_murmur"
