import numpy as np
import pytest
import soxr

from murmurscope.analysis.signal import synthetic
from murmurscope.audio.take import RATE, Block, TakeBuffer

SOUND = synthetic.heart(6, 8000)[:, None]


def take_of(sound, rate=8000, lateness=lambda index: 0, gap_at=None, **options):
    take, step = TakeBuffer(**options), rate // 5
    for index, start in enumerate(range(0, len(sound), step)):
        moment = 50 + (start + step) / rate + lateness(index)
        take.add(Block(sound[start : start + step], rate, moment, index == gap_at))
    return take


@pytest.mark.parametrize("rate", [8000, 44100, 48000])
def test_resampling_as_it_arrives_equals_resampling_at_the_end(rate):
    sound = soxr.resample(SOUND, 8000, rate)
    recording = take_of(sound, rate).finish()
    expected = soxr.resample(sound - sound[: rate // 5].mean(), rate, RATE)
    assert (recording.rate, recording.duration_s) == (RATE, 6)
    np.testing.assert_allclose(recording.samples, expected, atol=1e-5)


def test_a_faint_sound_on_a_large_offset_keeps_its_shape_and_level():
    faint = np.hstack([np.zeros_like(SOUND), SOUND * 1e-3 - 0.06])
    take = take_of(faint)
    assert take.level_db(6) == pytest.approx(take_of(SOUND).level_db(6) - 60, abs=0.1)
    expected = take_of(SOUND).finish().samples[:, 0] * 1e-3
    np.testing.assert_allclose(take.finish().samples[:, 1], expected, atol=1e-7)


def blanked(start_s, end_s):
    sound = SOUND.copy()
    sound[start_s * 8000 : end_s * 8000] = 0
    return sound


@pytest.mark.parametrize(
    ("sound", "options", "dropped"),
    [
        (SOUND, {}, False),
        (SOUND, {"gap_at": 12}, True),
        (SOUND, {"lateness": lambda index: 0.5 * (index > 12)}, True),
        (SOUND, {"lateness": lambda index: 0.6 * (index % 4 > 0)}, False),
        (blanked(2, 3), {}, True),
        (blanked(0, 1), {}, False),
    ],
    ids=["whole", "overflow", "unreported", "only late", "blanked", "slow to start"],
)
def test_lost_samples_are_noticed(sound, options, dropped):
    assert take_of(sound, **options).dropped is dropped


def test_a_window_forgets_older_sound():
    take = take_of(SOUND, keep_s=2)
    assert 2 <= len(take.recent(60)) / RATE < 2.5
    np.testing.assert_array_equal(take.recent(2), take_of(SOUND).recent(2))


def test_an_empty_or_silent_take():
    assert TakeBuffer().finish().duration_s == 0
    silent = take_of(np.zeros_like(SOUND))
    assert not silent.heard and silent.level_db(1) == -np.inf


def test_a_nan_in_the_first_block_spoils_only_that_moment():
    spoiled = SOUND.copy()
    spoiled[0] = np.nan
    assert np.isfinite(take_of(spoiled, keep_s=4).recent(4)).all()
    assert np.isnan(take_of(spoiled).finish().samples).any(), "screening must still see it"
