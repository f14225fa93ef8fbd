import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from murmurscope.analysis.signal import denoising, synthetic
from murmurscope.playback.chain import CEILING, HEADROOM, RATE, Chain
from murmurscope.playback.choices import BANDS_HZ, Tone
from murmurscope.playback.denoiser import Denoiser
from murmurscope.playback.filters import Band
from murmurscope.playback.half_speed import HalfSpeed
from murmurscope.playback.level import Level, Limiter
from murmurscope.playback.recorded import render
from murmurscope.playback.resampler import Decimator, Upsampler

HEART = synthetic.heart(12, RATE).astype(float)


def through(stage, sound, size=100):
    return np.concatenate([stage(sound[at : at + size]) for at in range(0, len(sound), size)])


def tone(hz, seconds=2, rate=RATE):
    return np.sin(2 * np.pi * hz * np.arange(round(seconds * rate)) / rate)


def db(sound, against=1.0):
    return 20 * np.log10(np.sqrt(np.mean(sound**2) / np.mean(against**2)))


def hear(sound, name="wide", **options):
    return through(Chain(Tone(name, **options), RATE, 2 * RATE), sound)


def seconds(sound, start, end):
    return sound[round(start * 2 * RATE) : round(end * 2 * RATE)]


@pytest.mark.parametrize(("low", "high"), BANDS_HZ.values())
def test_each_filter_has_its_stated_band(low, high):
    def gain(hz):
        return db(through(Band(low, high, RATE), tone(hz))[RATE:], tone(hz))

    assert [gain(low), gain(np.sqrt(low * high)), gain(high)] == pytest.approx([-3, 0, -3], abs=0.4)
    assert gain(low / 2) < -12 and gain(min(2 * high, 1900)) < -24


@pytest.mark.parametrize("hz", [2300, 2700, 3100, 4100])
def test_a_buzzers_tone_does_not_fold_down_into_the_band(hz):
    assert db(through(Decimator(12), tone(hz, 0.5, 48000), 1200)[100:]) < -70


@pytest.mark.parametrize(("to_rate", "speed"), [(48000, 1), (44100, 1.01), (16000, 0.99)])
def test_a_tone_stays_pure_at_the_outputs_rate(to_rate, speed):
    upsampler = Upsampler(RATE, to_rate)
    made = through(lambda block: upsampler(block, speed), tone(300), 97)
    assert len(made) == pytest.approx(2 * to_rate / speed, abs=1)
    phases = 2 * np.pi * 300 * speed * np.arange(1000, len(made)) / to_rate
    waves = np.column_stack([np.sin(phases), np.cos(phases)])
    assert db(made[1000:] - waves @ np.linalg.lstsq(waves, made[1000:], rcond=None)[0]) < -60


@pytest.mark.parametrize(
    "make",
    [
        lambda: Decimator(11),
        lambda: Upsampler(RATE, 44100),
        lambda: Band(20, 200, RATE),
        lambda: Limiter(0.1, RATE),
        Denoiser,
        HalfSpeed,
    ],
)
def test_blocks_leave_no_seams(make):
    sound = HEART[: 2 * RATE]
    pieces, whole = through(make(), sound, 7), make()(sound)
    assert abs(len(pieces) - len(whole)) <= 1
    np.testing.assert_allclose(pieces[: len(whole) - 1], whole[:-1], atol=1e-9)


def test_the_stream_is_denoised_as_the_paper_denoises_a_whole_recording():
    clean = denoising.high_pass(HEART, RATE)
    noisy = clean + np.random.default_rng(0).normal(0, clean.std(), len(clean))
    denoiser = Denoiser()
    # Until it has heard enough to set thresholds, it gives back exactly what it got.
    streamed = through(denoiser, noisy)[denoiser.delay :]
    np.testing.assert_allclose(streamed[:1000], noisy[:1000], atol=1e-9)
    later = slice(4 * RATE, len(streamed))
    error = db(streamed[later] - clean[later], clean)
    assert error < -8
    assert error == pytest.approx(db((denoising.shrink(noisy, RATE) - clean)[later], clean), abs=1)


@pytest.mark.parametrize("hz", [35, 100, 600])
def test_half_speed_keeps_pitch_and_level(hz):
    slow = through(HalfSpeed(), tone(hz, 3))
    assert len(slow) == 6 * RATE
    assert np.abs(np.fft.rfft(slow[RATE : 2 * RATE])).argmax() == hz
    assert db(slow[RATE:], tone(hz)) == pytest.approx(0, abs=0.2)


def test_half_speed_doubles_the_gaps_and_splits_no_sound():
    clicks = np.zeros(RATE)
    clicks[[700, 1901]] = 1
    first, second = np.flatnonzero(np.abs(through(HalfSpeed(), clicks)) > 0.05)
    assert second - first == 2 * 1201


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (0.002, -0.11), (30000, 2048)])
def test_any_microphone_starts_quiet_and_comes_to_the_same_level(scale, offset):
    heard = np.abs(hear(HEART * scale + offset))
    assert seconds(heard, 0, 0.2).max() < 0.01
    assert 0.15 < seconds(heard, 4, 12).max() < 0.3


def test_the_level_does_not_lift_the_gaps_between_beats():
    gains_db = 20 * np.log10(through(Level(RATE), HEART) / HEART)[4 * RATE :: RATE // 5]
    assert np.abs(np.diff(gains_db)).max() < 1


@pytest.mark.parametrize("name", BANDS_HZ)
def test_a_knock_stays_under_the_ceiling_unclipped_and_the_level_survives_it(name):
    quiet = 0.002 * HEART
    knocked = quiet.copy()
    knocked[6 * RATE - 100 :][:200] += tone(150, 0.05)
    heard = hear(knocked, name)
    assert HEADROOM * CEILING * 0.9 < np.abs(heard).max() < CEILING
    assert db(seconds(heard, 7, 10), seconds(hear(quiet, name), 7, 10)) > -4


@given(
    st.lists(st.floats(-1e30, 1e30), min_size=1, max_size=30),
    st.sampled_from(["bell", "wide"]),
    st.floats(-40, 0),
)
def test_nothing_passes_the_ceiling(values, name, volume_db):
    sound = np.concatenate([1e-4 * HEART[: 4 * RATE], np.repeat(values, 3), np.zeros(400)])
    chain = Chain(Tone(name, volume_db), RATE, 2 * RATE)
    assert np.abs(through(chain, sound, 2000)).max() <= CEILING * 10 ** (volume_db / 20)


def test_the_limiter_alone_holds_the_ceiling_and_leaves_soft_sound_as_it_is():
    spikes = np.random.default_rng(0).standard_cauchy(RATE)
    assert np.abs(through(Limiter(0.4, RATE), spikes)).max() <= 0.4 + 1e-9
    np.testing.assert_array_equal(through(Limiter(0.6, RATE), HEART)[11:], HEART[:-11])


def test_a_hush_hides_the_buzzer_and_does_not_move_the_level():
    chain, sound = Chain(Tone(), RATE, 2 * RATE), 0.01 * HEART
    buzzing = sound.copy()
    buzzing[5 * RATE + 100 :][: 3 * RATE] += np.sign(tone(400, 3))
    heard = [through(chain, buzzing[: 5 * RATE])]
    chain.hush(3)
    heard = np.concatenate([*heard, through(chain, buzzing[5 * RATE :])])
    assert not seconds(heard, 5.04, 8.2).any()
    assert db(seconds(heard, 9.5, 12), seconds(hear(sound), 9.5, 12)) == pytest.approx(0, abs=2)


def test_silence_stays_silent():
    assert not hear(np.full(RATE, 0.25), "denoised").any()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["wide", "denoised"])
@pytest.mark.parametrize("glitch", [np.nan, np.inf, -1e30])
@pytest.mark.parametrize("where", [slice(0, 1), slice(0, 250), slice(5000, 5001)])
def test_a_sample_that_is_no_sound_is_neither_heard_nor_remembered(name, glitch, where):
    clean = 0.01 * HEART[: 4 * RATE] + 0.3
    spoiled = clean.copy()
    spoiled[where] = glitch
    heard, expected = hear(spoiled, name), hear(clean, name)
    assert np.abs(heard).max() < 1.2 * np.abs(expected).max()
    assert abs(db(heard[-4 * RATE :], expected[-4 * RATE :])) < 1


def test_the_limiter_passes_no_nan_or_infinity():
    sound = tone(100)
    sound[[0, 3000, 6000]] = np.nan, np.inf, np.nan
    assert np.abs(through(Limiter(0.5, RATE), sound)).max() == pytest.approx(0.5, abs=0.01)


def test_a_file_that_begins_with_nan_is_played():
    spoiled = HEART[: 3 * RATE].copy()
    spoiled[[0, 5000]] = np.nan
    heard, expected = (
        np.concatenate(list(render([sound[:1], sound[1:]], RATE, 8000, Tone(), half_speed=False)))
        for sound in (spoiled, HEART[: 3 * RATE])
    )
    assert abs(db(heard, expected)) < 1
