import numpy as np
import pytest
import soundfile as sf

from murmurscope.analysis.signal import synthetic
from murmurscope.audio.files.interleaving import interleaved_channels
from tests.audio.files.samples import RATE, SIGNED, read, refusal

HEART, OTHER = (synthetic.heart(8, 4000, bpm=bpm, murmur=True, seed=bpm) for bpm in (70, 95))
HISS = np.random.default_rng(0).normal(0, HEART.std(), len(HEART))
CYCLES = 2 * np.pi * np.arange(len(HEART))


@pytest.mark.parametrize(
    "others",
    [
        [HEART],
        [HEART + HISS / 50],
        [0.8 * HEART],
        [-HEART],
        [0 * HEART + 1],
        [HISS],
        [OTHER],
        [0 * HEART, OTHER],
    ],
    ids=["same", "noisy copy", "quieter", "inverted", "stuck", "hiss", "another heart", "three"],
)
def test_channels_that_take_turns_are_seen(others):
    assert interleaved_channels(np.stack([HEART, *others], 1).ravel()) == 1 + len(others)


@pytest.mark.parametrize(
    "samples",
    [
        HISS,
        0 * HEART,
        np.rint(3 * HEART / HEART.max()),
        np.sign(HEART),
        HEART * (np.abs(HEART) > HEART.std()),
        HEART + HEART.std() * np.sin(0.25 * CYCLES),
        HEART + HEART.std() * np.sin(0.46 * CYCLES),
        np.interp(np.arange(2 * len(HEART)) / 2, np.arange(len(HEART)), HEART),
    ],
    ids=["noise", "silence", "low gain", "clipped", "gated", "USB whine", "whistle", "upsampled"],
)
def test_odd_mono_sound_is_left_alone(samples):
    assert interleaved_channels(samples) == 1


def test_real_recordings_are_told_from_their_stereo_copies(data):
    paths = sorted((data / "circor").rglob("*.flac"))[::100]
    sounds = [sf.read(path)[0] for path in paths]
    assert [interleaved_channels(sound) for sound in sounds] == [1] * 24
    assert [interleaved_channels(sound.repeat(2)) for sound in sounds] == [2] * 24


@pytest.mark.parametrize(
    ("name", "save", "options"),
    [
        ("a.raw", lambda path, values: values.tofile(path), {"encoding": "s16le"}),
        ("a.txt", lambda path, values: np.savetxt(path, values, "%d"), {}),
        ("a.npy", np.save, {}),
    ],
)
def test_stereo_read_as_mono_is_refused_with_the_remedy(tmp_path, name, save, options):
    save(tmp_path / name, SIGNED.repeat(2))
    assert "Give --channels 2" in refusal(tmp_path / name, rate=RATE, **options)
    samples, _, _ = read(tmp_path / name, rate=RATE, channels=2, **options)
    assert samples.shape == (len(SIGNED), 2)


def test_an_index_that_stands_twice_is_no_clock(tmp_path):
    np.savetxt(tmp_path / "a.txt", np.c_[np.arange(len(SIGNED)), SIGNED].repeat(2, axis=0), "%d")
    assert "--rate" in refusal(tmp_path / "a.txt")
    assert read(tmp_path / "a.txt", rate=RATE)[0].shape == (len(SIGNED), 2)
