import numpy as np
import pytest
import soundfile

from murmurscope import MurmurscopeError, Screener
from murmurscope.analysis.rhythm.pulse import Rhythm, read_rhythm
from murmurscope.analysis.signal import synthetic

STEADY = [0.7] * 8
SWINGING = list(0.7 + 0.15 * np.sin(np.arange(20) * 2 * np.pi / 5))
FIBRILLATING = [0.62, 0.81, 0.55, 0.9, 0.74, 0.5, 0.58, 0.95, 0.66, 0.83, 0.52, 0.77]


def take(lengths):
    """None is a stretch in which the beats were not surely heard."""
    starts = np.cumsum([0, *(length or 3.3 for length in lengths)])
    return [(start, length) for start, length in zip(starts, lengths, strict=False) if length]


@pytest.mark.parametrize(
    ("lengths", "pulse", "bpm", "early"),
    [
        (STEADY, "regular", 86, 0),
        (SWINGING, "regular", 86, 0),
        ([*STEADY, 0.45, 0.95, *STEADY], "regular", 86, 1),
        ([*STEADY, None, *STEADY], "regular", 86, 0),
        ([1.2] * 6, "regular", 50, 0),
        ([1.25] * 6, "slow", 48, 0),
        ([2.6] * 5, "slow", 23, 0),
        ([0.33] * 20, "fast", 182, 0),
        ([*STEADY, 0.45, 0.95, *STEADY, 0.45, 0.95], "irregular", 86, 2),
        ([1.0, 0.5] * 6, "irregular", 80, 5),
        ([*STEADY, 1.4, *STEADY, 1.4, 0.7], "irregular", 78, 0),
        ([*STEADY, 2.5, *STEADY], "irregular", 74, 0),
        (FIBRILLATING, "irregular", 85, 2),
        ([1.9, 1.0] * 3, "irregular", 41, 2),
    ],
)
def test_the_pulse_is_named(lengths, pulse, bpm, early):
    rhythm = read_rhythm([take(lengths)])
    assert (rhythm.pulse, rhythm.heart_rate_bpm, rhythm.early_beats) == (pulse, bpm, early)
    assert rhythm.longest_pause_s == round(max(filter(None, lengths)), 2)


def test_too_few_beats_name_nothing():
    assert read_rhythm([take([0.7])]) == read_rhythm([]) == Rhythm()
    assert read_rhythm([take([0.5, 0.5])]) == Rhythm(heart_rate_bpm=120)


def test_beats_are_pooled_over_takes():
    one_early = take([*STEADY, 0.45, 0.95, *STEADY])
    assert read_rhythm([one_early]).odd_beats_s == (pytest.approx(6.05),)
    assert read_rhythm([one_early, take(STEADY), one_early]).pulse == "irregular"
    assert read_rhythm([take([1.5, 1.5])] * 3).pulse == "slow"


@pytest.mark.parametrize("limits", [(180, 50), (50,), (10, 180), "58", (50, float("nan")), None])
def test_a_wrong_range_is_refused(limits):
    with pytest.raises(MurmurscopeError, match="Give a low and then a high rate"):
        Screener.load(pulse_range=limits)


@pytest.mark.parametrize("bpm", range(30, 251, 20))
def test_the_rate_is_right_or_withheld(screener, bpm):
    found = screener.screen(synthetic.heart(15, 4000, bpm=bpm), 4000).heart_rate_bpm
    assert found is None or found == pytest.approx(bpm, rel=0.04)


def named(screener, data, pattern):
    paths = sorted(data.glob(f"external/pulse/{pattern}"))
    return [(path.stem.split("-"), screener.screen(*soundfile.read(path))) for path in paths]


def test_the_retimed_examples_are_named_rightly(screener, data):
    examples = named(screener, data, "retimed-*")
    assert len(examples) == 8
    for (_, pulse, detail, *_), finding in examples:
        # At 250 a minute too few beats may be surely heard. Then it must not reassure.
        if detail == "250" and finding.heart_rate_bpm is None:
            assert finding.verdict != "no_murmur"
            continue
        assert finding.pulse == pulse
        assert not detail.isdigit() or finding.heart_rate_bpm == pytest.approx(int(detail), abs=3)


def test_most_real_examples_are_named_rightly(screener, data):
    right = [finding.pulse == name[1] for name, finding in named(screener, data, "real-*")]
    assert len(right) == 11
    assert sum(right) >= 8


@pytest.mark.parametrize("gain", [0, 0.001, 10], ids=["dead", "lifted", "drowned"])
def test_a_gap_in_the_sound_is_no_pause(screener, data, gain):
    sound, rate = soundfile.read(data / "circor_originals" / "49853_PV.wav")
    for start_s in (3, 11):
        gap = slice(start_s * rate, (start_s + 3) * rate)
        sound[gap] = gain * sound.std() * np.random.default_rng(0).standard_normal(3 * rate)
    finding = screener.screen(sound, rate)
    assert (finding.pulse, finding.odd_beats_s) == ("regular", ())
