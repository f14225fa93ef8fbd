import json
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import soundfile
import soxr
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from murmurscope import MurmurscopeError, Screener, Verdict
from murmurscope.analysis.decision.finding import Problem
from murmurscope.analysis.signal import synthetic

RATE = 4000


@pytest.fixture(scope="module")
def murmur(data):
    return soundfile.read(data / "circor_originals" / "40840_PV.wav")[0]


@pytest.fixture(scope="module")
def normal(data):
    return soundfile.read(data / "circor_originals" / "49853_PV.wav")[0]


def assert_sound(finding):
    json.dumps(finding.as_dict(), allow_nan=False)
    assert (finding.reason is None) == (finding.verdict in (Verdict.MURMUR, Verdict.NO_MURMUR))
    for probability in (finding.murmur_probability, finding.quality):
        assert probability is None or 0 <= probability <= 1


@given(
    arrays.arrays(
        st.sampled_from(["f2", "f4", "f8", "i2", "i8", "u1", "?"]),
        st.tuples(st.integers(0, 40), st.integers(0, 3)),
    ),
    st.integers(1, 700),
    st.integers(1, 40),
    st.sampled_from([2000, 2001.5, 4000, 44100]),
)
@pytest.mark.filterwarnings("error")
def test_no_array_raises_or_gives_a_non_finite_value(screener, pattern, tiles, hold, rate):
    samples = np.tile(pattern.repeat(hold, axis=0), (tiles, 1))[:60_000]
    finding = screener.screen(samples, rate)
    assert_sound(finding)
    assert finding.verdict is not Verdict.NO_MURMUR


@given(st.integers(-300, 300), st.floats(-1e4, 1e4), st.booleans())
def test_scale_offset_and_sign_change_nothing(screener, exponent, offset, invert):
    heart = synthetic.heart(8, RATE, murmur=True).astype(float)
    changed = (heart + offset) * 10.0**exponent * (-1 if invert else 1)
    assert screener.screen(changed, RATE).verdict is Verdict.MURMUR


@given(st.integers(0, 2**32 - 1), st.floats(0, 12))
def test_a_heart_with_wild_values_in_it_gives_finite_output(screener, seed, seconds):
    rng = np.random.default_rng(seed)
    heart = synthetic.heart(12, RATE).astype(float)[: int(seconds * RATE) + 1]
    heart[rng.integers(len(heart), size=3)] = 10 ** rng.uniform(-5, 300, 3)
    assert_sound(screener.screen(heart, RATE))
    assert_sound(screener.screen_blocks([heart], RATE))


TIME = np.arange(15 * RATE) / RATE


@pytest.mark.parametrize(
    ("samples", "problem"),
    [
        (np.zeros(15 * RATE), Problem.SILENT),
        (np.full(15 * RATE, 0.3), Problem.SILENT),
        (np.zeros(0), Problem.TOO_SHORT),
        (synthetic.heart(2, RATE), Problem.TOO_SHORT),
        (np.append(synthetic.heart(15, RATE), np.nan), Problem.CORRUPT),
        (np.append(synthetic.heart(15, RATE), np.inf), Problem.CORRUPT),
        (synthetic.noise(15, RATE), Problem.NO_HEART),
        (np.sin(2 * np.pi * 100 * TIME) + 0.01 * synthetic.noise(15, RATE), Problem.HUM),
        (np.sign(np.sin(2 * np.pi * 7 * TIME**1.2)), Problem.OVERLOADED),
    ],
)
def test_what_is_no_heart_gets_retry_and_its_cause(screener, samples, problem):
    finding = screener.screen(samples, RATE)
    assert (finding.verdict, finding.problem) == (Verdict.RETRY, problem)
    assert finding.heart_rate_bpm is None
    assert screener.judge_patient([finding] * 4).verdict is Verdict.RETRY


@pytest.mark.parametrize(
    ("samples", "rate", "cause"),
    [
        (np.zeros(9000), 400, "sample rate"),
        (np.zeros(9000), float("nan"), "sample rate"),
        (np.zeros((9, 9, 9)), RATE, "shaped"),
        (np.array(["a"]), RATE, "real numbers"),
    ],
)
def test_misuse_is_named(screener, samples, rate, cause):
    with pytest.raises(MurmurscopeError, match=cause):
        screener.screen(samples, rate)


def test_unknown_choices_are_named():
    with pytest.raises(MurmurscopeError, match="sensitive or specific"):
        Screener.load(operating_point="eager")
    with pytest.raises(MurmurscopeError, match="tflite or onnx"):
        Screener.load(backend="abacus")


@pytest.mark.parametrize("bpm", [55, 90, 140])
def test_beats_are_timed_from_the_start_of_the_recording(screener, bpm):
    plan = synthetic.beat_plan(np.random.default_rng(0), 45, bpm) + 3
    heart = np.concatenate([np.zeros(3 * RATE), synthetic.heart(45, RATE, bpm=bpm)])
    finding = screener.screen(heart, RATE)
    assert finding.heart_rate_bpm == pytest.approx(bpm, abs=2)
    for found, true in zip((finding.s1_s, finding.s2_s), plan[plan[:, 1] < 48].T, strict=True):
        close = np.abs(np.subtract.outer(found, true)) < 0.04
        assert close.any(axis=0).mean() > 0.9
        assert close.any(axis=1).mean() > 0.9


def test_the_murmur_is_marked_between_s1_and_s2(screener, murmur):
    finding = screener.screen(murmur, RATE)
    s1, s2 = np.array(finding.s1_s), np.array(finding.s2_s)
    middles = [np.mean(span) for span in finding.murmur_spans_s]
    systolic = [s1[s1 < t].max(initial=0) > s2[s2 < t].max(initial=0) for t in middles]
    assert len(middles) > 0.7 * len(s1)
    assert np.mean(systolic) > 0.9


def test_channels_are_never_averaged(screener, murmur):
    for channels in ((murmur, -murmur), (np.ones_like(murmur), murmur)):
        for axis in (0, 1):
            assert screener.screen(np.stack(channels, axis), RATE).verdict is Verdict.MURMUR


def test_a_partly_spoiled_recording_is_judged_on_its_good_part(screener, murmur, normal):
    for heart, verdict in ((murmur, Verdict.MURMUR), (normal, Verdict.NO_MURMUR)):
        spoiled = heart.copy()
        spoiled[: 8 * RATE] = 30 * heart.std() * synthetic.noise(8, RATE) / 0.1
        finding = screener.screen(spoiled, RATE)
        assert finding.verdict is verdict
        assert min(finding.s1_s) > 7


def test_a_glimpse_of_a_heart_is_not_enough(screener, normal):
    noise = synthetic.noise(12, RATE) * 10 * normal.std()
    glimpse = np.concatenate([noise, normal[5 * RATE : 8 * RATE]])
    assert screener.screen(glimpse, RATE).verdict is Verdict.RETRY


def test_one_window_of_clear_murmur_is_not_averaged_away(screener, murmur, normal):
    windows = [normal[: 20 * RATE]] * 40 + [murmur[: 20 * RATE]]
    assert screener.screen_blocks(windows, RATE).verdict is not Verdict.NO_MURMUR


def test_length_changes_no_verdict_and_the_sound_is_not_kept(screener, normal):
    def screened(copies):
        tracemalloc.start()
        finding = screener.screen_blocks([normal] * copies, RATE)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return finding, peak

    (short, short_peak), (long, long_peak) = screened(6), screened(60)
    assert short.verdict is long.verdict is Verdict.NO_MURMUR
    assert long.murmur_probability == pytest.approx(short.murmur_probability, abs=0.01)
    # Only the beats and each window's features are kept. The samples would be 8,000 bytes a second.
    assert long_peak - short_peak < 1000 * (long.duration_s - short.duration_s)


def test_the_size_of_blocks_and_the_rate_do_not_matter(screener, normal):
    whole = screener.screen(normal, RATE)
    blocks = np.array_split(soxr.resample(normal, RATE, 48000), 97)
    streamed = screener.screen_blocks(blocks, 48000)
    assert streamed.murmur_probability == pytest.approx(whole.murmur_probability, abs=0.002)
    assert streamed.duration_s == whole.duration_s


def test_threads_do_not_swap_patients(screener, murmur, normal):
    hearts = [murmur, normal[: 9 * RATE]] * 10
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda heart: screener.screen(heart, RATE), hearts))
    assert together == [screener.screen(heart, RATE) for heart in hearts]


def test_heart_rate_needs_a_heart(screener):
    assert screener.heart_rate(synthetic.heart(4, RATE, bpm=100), RATE) == pytest.approx(100, abs=5)
    assert screener.heart_rate(synthetic.noise(4, RATE), RATE) is None
    assert screener.heart_rate(np.zeros(4 * RATE), RATE) is None


@pytest.mark.parametrize("channels", [(), (2,)])
def test_one_whole_array_is_accepted_for_blocks(screener, channels):
    sound = synthetic.heart(6, 4000)
    sound = np.stack([sound, 0 * sound], axis=1) if channels else sound
    assert screener.screen_blocks(sound, 4000) == screener.screen(sound, 4000)


@pytest.mark.parametrize(
    "blocks", [[0.1, 0.2], ["text"], [np.zeros((4, 4, 4))], [np.ones(9), np.ones((9, 2))]]
)
def test_blocks_that_are_not_samples_are_refused_with_a_remedy(screener, blocks):
    with pytest.raises(MurmurscopeError, match=r"call `screen`|Screen each"):
        screener.screen_blocks(blocks, 4000)
