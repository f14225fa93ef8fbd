import io
import re
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from murmurscope.analysis.decision.finding import Verdict
from murmurscope.analysis.signal.synthetic import beat_plan, heart
from murmurscope.report import figures
from murmurscope.report.beat import align_marks, average_beat
from murmurscope.report.excerpt import RATE, Excerpt, cut_excerpt
from murmurscope.report.page import render_page
from murmurscope.report.referral import ReportedTake
from tests.records.exams import finding
from tests.report.referrals import referral


def tone(hertz, seconds, rate=RATE):
    return np.sin(2 * np.pi * hertz * np.arange(seconds * rate) / rate)


def test_the_spectrogram_puts_a_tone_at_its_time_and_frequency():
    samples = np.concatenate([tone(200, 1), tone(600, 1)])
    png = figures.spectrogram(Excerpt(samples, 0)).png
    image = np.array(Image.open(io.BytesIO(png)).convert("L"))
    hertz = 800 * (1 - (image.argmin(axis=0) + 0.5) / len(image))
    assert hertz[[100, 300]] == pytest.approx([200, 600], abs=12)


def test_marks_are_placed_by_time_in_the_recording():
    marked = finding(s1_s=(1.0, 11.0), s2_s=(12.5, 20.0), murmur_spans_s=((0, 1), (14.0, 16.0)))
    curve = figures.waveform(Excerpt(tone(100, 5), 10), marked)
    assert (curve.s1, curve.s2, curve.murmurs) == ([20], [50], [(80, 100)])


def test_a_murmur_survives_averaging():
    found = finding(Verdict.MURMUR)
    time = np.arange(15 * RATE) / RATE
    sounding = sum((time > start) & (time < end) for start, end in found.murmur_spans_s)
    samples = np.random.default_rng(0).normal(0, 0.2, len(time)) * sounding
    beat = average_beat(Excerpt(samples, 0), found)
    assert np.interp([0.12, 0.4], beat.times_s, beat.loudness) == pytest.approx([0.2, 0], abs=0.02)
    assert (beat.s2_s, *beat.murmur_s) == pytest.approx((0.25, 0.05, 0.2), abs=0.005)


@pytest.mark.parametrize("s1_s", [None, (), (1.0, 2.0), (0.0, 1.0, 2.9)])
def test_too_few_whole_beats_give_no_average(s1_s):
    assert average_beat(Excerpt(tone(100, 3), 0), finding(s1_s=s1_s)) is None


def test_a_long_recording_is_cut_where_the_murmur_is():
    samples = np.zeros((600 * 2000, 1), np.float32)
    samples[400 * 2000 : 401 * 2000, 0] = tone(100, 1, 2000)
    found = finding(Verdict.MURMUR, 600, murmur_spans_s=((400.0, 401.0),))
    excerpt = cut_excerpt(np.array_split(samples, 37), 2000, found)
    assert excerpt.end_s - excerpt.start_s == 30
    onset_s = excerpt.start_s + np.argmax(excerpt.samples > 0.5) / RATE
    assert onset_s == pytest.approx(400, abs=0.01)


@pytest.mark.parametrize(
    ("seconds", "stretch", "played"),
    [(60, (30, 45), (30, 45)), (200, (100, 170), (100, 130)), (25, (15, 25), (0, 25))],
)
def test_the_stretch_with_the_murmur_is_played_drawn_and_averaged(seconds, stretch, played):
    found = finding(Verdict.MURMUR, seconds, murmur_stretch_s=stretch)
    spans = tuple(span for span in found.murmur_spans_s if stretch[0] < span[0] < stretch[1])
    found = replace(found, murmur_spans_s=spans)
    excerpt = cut_excerpt([tone(100, seconds, 2000)[:, None]], 2000, found)
    assert (excerpt.start_s, excerpt.end_s) == pytest.approx(played)
    take = ReportedTake(site=None, file="long.wav", finding=found, excerpt=excerpt)
    page = render_page(referral("murmur", [], takes=(take,)))
    assert "from {} to {} s".format(*stretch) in page
    assert stretch[0] <= int(re.search(r"spectrogram, (\d+) to", page)[1]) <= stretch[1] - 5
    assert '<g class="murmur-span">' in page.partition('class="beat"')[2]


@pytest.mark.parametrize("other", [0.9, -1e-4 * tone(100, 2, 4000)])
def test_a_quiet_channel_is_heard_beside_a_stuck_or_inverted_one(other):
    stereo = np.stack(np.broadcast_arrays(other, 1e-4 * tone(100, 2, 4000) + 0.05), axis=1)
    assert cut_excerpt([stereo.astype(np.float32)], 4000, None).samples.std() > 0.6


@pytest.mark.filterwarnings("error")
def test_silence_is_drawn_flat_and_a_blip_not_at_all():
    silence = cut_excerpt([np.full((4000, 1), 0.3, np.float32)], 4000, None)
    assert not silence.samples.any()
    assert set(re.findall(r"\d,(-?\d+)", figures.waveform(silence, None).outline)) == {"0"}
    assert Image.open(io.BytesIO(figures.spectrogram(silence).png)).getextrema() == (0, 0)
    assert cut_excerpt([np.ones((3, 1))], 4000, None) is None


def test_the_channel_that_was_screened_is_the_one_drawn():
    stereo = np.stack([tone(600, 2), 0.01 * tone(100, 2)], axis=1)
    samples = cut_excerpt([stereo], RATE, finding(seconds=2, channel=1)).samples
    assert np.abs(np.fft.rfft(samples)).argmax() / 2 == 100


@pytest.mark.parametrize("murmur", [False, True])
@pytest.mark.parametrize("late_s", [0, 0.02, 0.03])
def test_marks_move_on_to_the_sounds_however_late_they_were_stored(late_s, murmur):
    s1, s2 = beat_plan(np.random.default_rng(0), 15, 90).T
    found = finding(s1_s=tuple(s1 + late_s), s2_s=tuple(s2 + late_s))
    excerpt = cut_excerpt([heart(15, 2000, murmur=murmur)[:, None]], 2000, found)
    moved = align_marks(excerpt, found)
    assert np.array([moved.s1_s, moved.s2_s]) == pytest.approx(np.array([s1, s2]), abs=0.006)


def test_marks_stay_where_no_sound_stands_out():
    assert align_marks(Excerpt(tone(200, 15), 0), finding()) == finding()


def test_the_page_draws_the_models_marks_align_marks(screener):
    sound, plan = heart(5, 2000), beat_plan(np.random.default_rng(0), 5, 90)
    found = screener.screen(sound, 2000)
    take = ReportedTake(
        site=None, finding=found, excerpt=cut_excerpt([sound[:, None]], 2000, found)
    )
    waveform = render_page(referral("no_murmur", [], takes=(take,))).partition('class="beat"')[0]
    for name, true_s in zip(("S1", "S2"), plan.T, strict=True):
        drawn_s = [float(x) / 20 for x in re.findall(rf'x="([\d.]+)%"[^>]*>{name}', waveform)]
        errors = [time - true_s[np.abs(true_s - time).argmin()] for time in drawn_s]
        assert abs(np.median(errors)) < 0.008
