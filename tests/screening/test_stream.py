from dataclasses import replace

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from murmurscope import MurmurscopeError, Screener, Verdict
from murmurscope.analysis.signal import synthetic
from murmurscope.model import shipped
from murmurscope.model.bundle import load_bundle
from murmurscope.screening.stream import screen_until_settled

RATE = 4000


def until_settled(screener, sound, pieces=1):
    return screen_until_settled(screener.stream(RATE), np.array_split(sound, pieces), RATE)


@given(
    seconds=st.floats(0, 24) | st.sampled_from([5, 7.5, 10]),
    rate=st.sampled_from([2000, 4000, 4410.5]),
    padding=st.sampled_from([0, 0, 700]),
    form=st.sampled_from(["mono", "stereo", "counts", "paused"]),
    cuts=st.lists(st.floats(0, 1), max_size=12),
)
def test_finish_equals_screen_however_the_samples_were_cut(
    screener, seconds, rate, padding, form, cuts
):
    sound = synthetic.heart(24, 4000, murmur=bool(padding))[: int(seconds * rate)] + 0.2
    if form == "paused":
        sound[len(sound) // 4 : len(sound) // 2] = 0
    sound = np.pad(np.round(sound * 3000).astype(np.int16) if form == "counts" else sound, padding)
    if form == "stereo" and len(sound) > 2:
        sound = np.column_stack([sound[::-1] ** 2, sound])
    live = screener.stream(rate)
    for block in np.split(sound, sorted(int(cut * len(sound)) for cut in cuts)):
        live.feed(block)
    assert live.finish() == screener.screen(sound, rate) == live.finish()


def test_the_finding_so_far_moves_on_every_5_s_and_no_window_is_scored_twice():
    model, frames = load_bundle(shipped.folder(), "tflite"), []
    counting = replace(
        model,
        frame_network=lambda batch: frames.append(batch.shape[2]) or model.frame_network(batch),
    )
    live = Screener(counting).stream(RATE)
    so_far = [live.feed(block) for block in np.split(synthetic.heart(30, RATE), 30)]
    assert [each and each.duration_s for each in so_far[4::5]] == [None, 5, 10, 15, 20, 25]
    assert live.finish().duration_s == 30
    assert frames == [251] * 6


@pytest.mark.parametrize(("seconds", "windows"), [(7.41, 1), (7.61, 2), (16, 3), (18, 4)])
def test_windows_cover_everything_and_leave_no_scrap(seconds, windows):
    model, frames = load_bundle(shipped.folder(), "tflite"), []
    counting = replace(
        model,
        frame_network=lambda batch: frames.append(batch.shape[2]) or model.frame_network(batch),
    )
    Screener(counting).screen(synthetic.heart(seconds, RATE), RATE)
    assert (len(frames), sum(frames) - windows) == (windows, int(50 * seconds))
    assert min(frames) > 125


def test_a_finished_stream_takes_no_more_and_a_bad_value_is_told_at_once(screener):
    live = screener.stream(RATE)
    assert live.feed(np.array([0, np.nan])).problem == "corrupt"
    assert live.finish().problem == "corrupt"
    with pytest.raises(MurmurscopeError, match="Call `stream` again"):
        live.feed(np.zeros(9))


@pytest.mark.parametrize("pieces", [1, 7, 200])
def test_a_clear_take_ends_at_10_s_with_the_finding_on_that_much(screener, data, pieces):
    heart = soundfile.read(data / "circor_originals" / "49853_PV.wav")[0][: 15 * RATE]
    finding, alone = until_settled(screener, heart, pieces), screener.screen(heart[:40000], RATE)
    assert (finding.verdict, finding.duration_s) == (Verdict.NO_MURMUR, 10)
    assert finding.murmur_probability == pytest.approx(alone.murmur_probability, abs=1e-3)


@pytest.mark.parametrize("bpm", [45, 140])
def test_a_murmur_is_kept_for_10_s(screener, bpm):
    finding = until_settled(screener, synthetic.heart(20, RATE, bpm=bpm, murmur=True))
    assert (finding.verdict, finding.duration_s) == (Verdict.MURMUR, 10)


def test_noise_is_heard_to_the_end(screener):
    finding = until_settled(screener, synthetic.noise(36, RATE), 6)
    assert (finding.verdict, finding.duration_s) == (Verdict.RETRY, 36)


@pytest.mark.parametrize("name", ["slow-38", "fast-195", "irregular-pause", "irregular-bigeminy"])
def test_stopping_early_hides_no_pulse(screener, data, name):
    sound, rate = soundfile.read(data / "external" / "pulse" / f"retimed-{name}.flac")
    assert screen_until_settled(screener.stream(rate), [sound], rate).duration_s == 15


def test_a_bundle_without_a_rule_never_stops_early():
    assert until_settled(Screener.load("circor-1"), synthetic.heart(12, RATE)).duration_s == 12
