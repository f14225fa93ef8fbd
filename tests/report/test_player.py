"""The player, measured in the browser by what it sends to the sound card."""

import numpy as np
import pytest
from scipy import signal

from murmurscope.playback.choices import BANDS_HZ
from murmurscope.playback.filters import Band
from murmurscope.report.excerpt import RATE
from tests.report.playing import circor_murmurs, decibels, open_players, played, through_laptop

CEILING = 10 ** (-1 / 20) + 1e-6
TIME = np.arange(4 * RATE) / RATE


@pytest.fixture
def players(browser, tmp_path):
    yield lambda *sounds, **how: open_players(browser, tmp_path / "report.html", sounds, **how)
    assert browser.complaints() == []


def tone(hertz):
    return np.sin(2 * np.pi * hertz * TIME)


def burst(hertz, at_s):
    return tone(hertz) * np.exp(-(((TIME - at_s) / 0.015) ** 2))


def spectrum(samples):
    """In dB, one value a hertz, from the second second."""
    return 20 * np.log10(np.abs(np.fft.rfft(samples[RATE : 2 * RATE])) + 1e-12)


def loud_moments_s(samples):
    envelope = np.abs(signal.hilbert(samples))
    return signal.find_peaks(envelope, prominence=envelope.max() / 5)[0] / RATE


def test_each_filter_has_the_response_of_the_devices_headphones(players):
    hertz = [10, 20, 50, 100, 200, 400, 500, 1000, 2000]
    sound = sum(map(tone, hertz)) / len(hertz)
    page = players(sound)
    for name in ("wide", "bell", "diaphragm"):
        page.get_by_label(name).check()
        gains = (spectrum(played(page)) - spectrum(sound))[hertz]
        gains -= gains.max()
        wanted = (spectrum(Band(*BANDS_HZ[name], RATE)(sound)) - spectrum(sound))[hertz]
        assert np.maximum(gains, -60) == pytest.approx(np.maximum(wanted, -60), abs=0.5)
        edges = [hertz.index(edge) for edge in BANDS_HZ[name]]
        assert gains[edges] == pytest.approx([-3, -3], abs=0.5)


def test_half_speed_keeps_the_pitch_and_does_not_split_a_sound(players):
    page = players(0.5 * tone(150), 0.8 * burst(80, 1) + 0.8 * burst(120, 1.3))
    level = decibels(played(page))
    page.get_by_label("Half speed").check()
    slow = played(page)
    assert (len(slow), spectrum(slow).argmax()) == (2 * len(TIME), 150)
    assert decibels(slow) == pytest.approx(level, abs=1.5)
    assert loud_moments_s(played(page, 1)) == pytest.approx([2, 2.6], abs=0.01)


def test_the_boost_is_limited_and_never_clips(players):
    page = players(0.05 * tone(200) + 0.9 * burst(60, 3), np.sign(tone(90)), 0 * TIME)
    quiet = spectrum(played(page))[200]
    page.get_by_role("slider", name="Boost").press("End")
    assert spectrum(played(page))[200] - quiet == pytest.approx(12, abs=0.1)
    for setting in ("Wide", "Laptop speakers", "Half speed"):
        page.get_by_label(setting).check()
        assert all(0.5 < np.abs(played(page, loud)).max() <= CEILING for loud in (0, 1))
        assert not played(page, 2).any()


def test_speaker_mode_is_labelled_and_keeps_the_timing_and_the_gaps(players):
    page = players(0.9 * burst(60, 1) + 0.45 * burst(100, 1.3) + 0.002 * tone(150))
    assert not page.is_visible(".altered")
    page.get_by_label("Laptop speakers").check()
    assert page.inner_text(".altered").startswith("Altered sound")
    heard = through_laptop(played(page))
    assert loud_moments_s(heard) == pytest.approx([1, 1.3], abs=0.015)
    assert decibels(heard[2 * RATE :]) < -40


def test_the_median_real_murmur_is_loud_enough_on_a_laptop(players, data):
    sounds = list(circor_murmurs(data, step=45))
    page = players(*sounds)
    assert np.median([decibels(through_laptop(sound)) for sound in sounds]) < -25
    page.get_by_label("Laptop speakers").check()
    heard = [played(page, each) for each in range(len(sounds))]
    assert np.median([decibels(through_laptop(sound)) for sound in heard]) >= -20
    assert max(np.abs(sound).max() for sound in heard) <= CEILING


def test_a_click_seeks_and_sound_comes_out_as_the_playhead_moves(players):
    page = players(0.5 * tone(200) * (TIME > 2), tone(100), start_s=30)
    page.get_by_label("Loop").check()
    trace = page.locator(".trace").first
    width = trace.bounding_box()["width"]
    page.evaluate("addEventListener('click', () => window.at = Player.current.position)")
    trace.click(position={"x": 0.75 * width, "y": 10})
    assert page.evaluate("at") == pytest.approx(3, abs=0.3)
    page.wait_for_function("""() => {
        const samples = new Float32Array(256);
        analyser.getFloatTimeDomainData(samples);
        return Math.max(...samples) > 0.3;
    }""")
    # Round the loop, and still playing.
    page.wait_for_function("() => parseFloat(document.querySelector('time').innerText) < 32.5")
    assert page.get_attribute(".play", "aria-pressed") == "true"

    page.locator(".play").nth(1).click()
    assert page.get_attribute(".play", "aria-pressed") == "false"
    for key in ("Home", "ArrowRight", "ArrowRight", "ArrowRight", "ArrowLeft"):
        trace.press(key)
    assert page.inner_text("time") == "32.0 s"
    playhead = page.locator(".playhead").first.bounding_box()["x"] - trace.bounding_box()["x"]
    assert playhead == pytest.approx(width / 2, abs=2)


def test_a_setting_changes_the_sound_in_mid_play_and_the_end_rewinds(players):
    page = players(0.5 * tone(400)[: RATE // 2])
    page.get_by_label("Loop").check()
    page.click(".play")
    page.get_by_label("Bell").check()
    assert page.evaluate("Math.max(...tapped.buffer.getChannelData(0))") < 0.1
    page.get_by_label("Loop").uncheck()
    page.wait_for_selector(".play[aria-pressed=false]")
    assert page.inner_text("time") == "0.0 s"
