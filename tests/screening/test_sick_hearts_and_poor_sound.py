"""Sick hearts are not turned away, and nothing is cleared that could not have been heard."""

import numpy as np
import pytest
import soundfile
import soxr
from scipy.signal import butter, sosfilt

from murmurscope import Screener, Verdict
from murmurscope.analysis.decision.finding import DOUBTS, Doubt
from murmurscope.analysis.signal import synthetic
from murmurscope_lab.datasets.catalog import load_sets
from murmurscope_lab.datasets.item import PRESENT
from murmurscope_lab.evaluation.stress.variants import FOR_MURMURS, VARIANTS, Heart
from murmurscope_lab.simulation import murmurs
from murmurscope_lab.simulation.lungs import breath_sounds
from murmurscope_lab.training.corpus import read_clip

RATE = 4000


@pytest.fixture(scope="module")
def normal(data):
    return soundfile.read(data / "circor_originals" / "49853_PV.wav")[0]


def verdicts(screener, paths):
    return [screener.screen(*soundfile.read(path)).verdict for path in sorted(paths)]


def hiss(like, level):
    return np.random.default_rng(0).normal(0, level * like.std(), len(like))


@pytest.mark.parametrize("bpm", [35, 60, 150, 220])
def test_no_rate_turns_a_murmur_away(screener, bpm):
    heart = synthetic.heart(15, RATE, bpm=bpm, murmur=True)
    assert screener.screen(heart, RATE).verdict is Verdict.MURMUR


@pytest.mark.parametrize("name", list(VARIANTS)[:7])
def test_a_sicker_heart_is_still_a_heart(screener, data, name):
    items = load_sets([data / "circor"])[0].items
    refused = 0
    for item in (i for i in items if i.path.stem == "40840_PV" or i.patient == "49853"):
        clip = read_clip("circor", item)
        host = murmurs.annotated_stretch(clip.states)
        heart = Heart(clip.signal[host], clip.states[host], np.random.default_rng(0), [])
        verdict = screener.screen(VARIANTS[name](heart), 2000).verdict
        if item.label == PRESENT:
            assert verdict is Verdict.MURMUR
        elif name not in FOR_MURMURS:
            refused += verdict is Verdict.RETRY
    assert refused == 0


def test_teaching_recordings_are_heard(screener, data):
    folder = data / "external" / "michigan"
    assert verdicts(screener, folder.glob("murmur/*")).count(Verdict.MURMUR) >= 13
    normals = verdicts(screener, folder.glob("normal/*"))
    assert len(normals) - normals.count(Verdict.RETRY) >= 7


def test_a_home_built_stethoscope_can_clear(screener, data):
    found = verdicts(screener, data.glob("external/home_built/pi-*"))
    assert found.count(Verdict.NO_MURMUR) >= 33


def test_adults_with_valve_disease_are_seldom_turned_away(screener, data):
    found = verdicts(screener, data.glob("external/bmd_hs/[AM]*_sup_Mit.*"))
    assert len(found) == 44
    assert found.count(Verdict.RETRY) <= 3


@pytest.mark.parametrize(
    "name", ["500-hz-resampled", "band-pass-20-100", "eight-counts-high", "noise-gate"]
)
def test_a_damaged_murmur_is_not_cleared(screener, data, name):
    (verdict,) = verdicts(screener, [data / "external" / "faults" / f"murmur-{name}.wav"])
    assert verdict is not Verdict.NO_MURMUR


@pytest.mark.parametrize("name", ["beside-hissing-channel", "textbook-diastolic"])
def test_a_plain_murmur_is_found(screener, data, name):
    path = data / "external" / "faults" / f"murmur-{name}.wav"
    assert verdicts(screener, [path]) == [Verdict.MURMUR]


def gate(heart, closed=0):
    loudness = np.convolve(np.abs(heart), np.ones(120) / 120, "same")
    return heart * np.where(loudness > loudness.mean(), 1, closed)


def muffle(heart):
    passed = sosfilt(butter(10, 90, fs=RATE, output="sos"), heart)
    return passed + hiss(passed, 0.003)


@pytest.mark.parametrize(
    ("damage", "rate", "doubt"),
    [
        (gate, RATE, Doubt.GATED),
        (lambda heart: np.round(10 * heart / np.abs(heart).max()) + 2048, RATE, Doubt.LOW_GAIN),
        (lambda heart: soxr.resample(heart, RATE, 500), 500, Doubt.MUFFLED),
    ],
)
@pytest.mark.parametrize("model", [None, "circor-1"])
def test_what_erases_a_murmur_is_named_and_never_cleared(normal, damage, rate, doubt, model):
    finding = Screener.load(model).screen(damage(normal), rate)
    assert finding.verdict is not Verdict.NO_MURMUR
    if model is None:
        assert (finding.doubt, finding.reason, finding.audibility) == (doubt, DOUBTS[doubt], 0)


@pytest.mark.parametrize("closed", [0.003, 0.03])
def test_a_gate_that_only_turns_the_sound_down_clears_nothing(screener, normal, closed):
    finding = screener.screen(gate(normal, closed), RATE)
    assert (finding.verdict, finding.doubt) == (Verdict.UNSURE, Doubt.GATED)


def test_a_studio_clean_heart_is_not_taken_for_a_gated_one(screener, data):
    path = data / "external" / "faults" / "normal-textbook.wav"
    assert verdicts(screener, [path]) == [Verdict.NO_MURMUR]


def test_audibility_falls_as_the_sound_gets_worse(screener, normal):
    rumble = synthetic.band_noise(np.random.default_rng(0), len(normal), RATE, 60, 400)
    clean, noisy, noisier = (
        screener.screen(normal + level * normal.std() * rumble, RATE) for level in (0, 0.2, 0.5)
    )
    assert clean.audibility > noisy.audibility > noisier.audibility
    assert (clean.verdict, noisier.doubt) == (Verdict.NO_MURMUR, Doubt.NOISY)


def test_a_muffled_stethoscope_finds_murmurs_and_is_blamed_for_each_doubt(screener, data):
    paths = sorted((data / "circor_originals").glob("*.wav"))
    found = [screener.screen(muffle(soundfile.read(path)[0]), RATE) for path in paths]
    assert max(finding.audibility for finding in found) < 0.3
    assert [finding.verdict for finding in found[:4]] == [Verdict.MURMUR] * 4
    assert {finding.doubt for finding in found[4:]} - {None} == {Doubt.MUFFLED}


@pytest.mark.parametrize(
    ("seconds", "ill", "well"),
    [
        (1.4, "retry", "retry"),
        (2, "murmur", "retry"),
        (3.9, "murmur", "retry"),
        (5, "murmur", "no_murmur"),
    ],
)
def test_a_short_clip_can_refer_but_not_clear(screener, data, seconds, ill, well):
    folder = data / "circor_originals"
    murmur, normal = (soundfile.read(folder / f"{n}.wav")[0] for n in ("40840_PV", "49853_MV"))
    clip = slice(5 * RATE, round((5 + seconds) * RATE))
    assert [screener.screen(x[clip], RATE).verdict for x in (murmur, normal)] == [ill, well]


@pytest.mark.parametrize("channel", [0, 1])
def test_the_channel_with_the_heart_is_screened_not_the_liveliest(screener, normal, channel):
    finding = screener.screen(np.roll([normal, hiss(normal, 5)], channel, axis=0).T, RATE)
    assert (finding.verdict, finding.channel) == (Verdict.NO_MURMUR, channel)


def test_of_two_hearts_the_murmur_counts(screener):
    hearts = [synthetic.heart(10, RATE), 0.1 * synthetic.heart(10, RATE, murmur=True)]
    assert screener.screen(np.column_stack(hearts), RATE).verdict is Verdict.MURMUR


def test_breathing_alone_is_no_murmur_and_no_heart(screener):
    rng = np.random.default_rng(1234)
    found = [screener.screen(breath_sounds(rng, 20000), 2000).verdict for _ in range(40)]
    assert set(found) <= {Verdict.RETRY, Verdict.UNSURE}
    assert found.count(Verdict.RETRY) >= 38


def test_steady_hiss_in_the_murmurs_band_limits_the_audibility(screener, normal):
    found = [screener.screen(normal + hiss(normal, level), RATE) for level in (0, 0.3, 0.6, 1.2)]
    clean, light, heavy, drowned = (finding.audibility or 0 for finding in found)
    assert clean > light > heavy > drowned
    assert heavy < 0.4 and found[-1].verdict is not Verdict.NO_MURMUR


def test_marks_lie_on_the_sounds(screener):
    plan = synthetic.beat_plan(np.random.default_rng(0), 15, 80)
    finding = screener.screen(synthetic.heart(15, RATE, bpm=80), RATE)
    for found, true in zip((finding.s1_s, finding.s2_s), plan.T, strict=True):
        lags = [time - true[np.abs(true - time).argmin()] for time in found]
        assert abs(np.median(lags)) < 0.01
