import numpy as np
import pytest

from murmurscope.analysis.features.viterbi import sounds_in_order

SYSTOLE = 15


def states_for(first_sounds):
    states = np.zeros((first_sounds[-1] + 40, 4), np.float32)
    for at in first_sounds:
        states[at - 2 : at + 3, 0] = states[at + SYSTOLE - 2 : at + SYSTOLE + 3, 2] = 0.9
    return states


@pytest.mark.parametrize("gaps", [[40] * 9, [30, 55] * 5, [28, 61, 35, 80, 27, 44, 33, 70]])
def test_a_swapped_beat_is_put_right_in_any_rhythm(gaps):
    true = np.cumsum([10, *gaps])
    states = states_for(true)
    beat = slice(true[4] - 3, true[4] + SYSTOLE + 4)
    states[beat] = 0.35 * states[beat] + 0.65 * states[beat, [2, 1, 0, 3]]
    s1, s2 = sounds_in_order(states)
    assert s1 == pytest.approx(true, abs=0.1)
    assert s2 == pytest.approx(true + SYSTOLE, abs=0.1)


def test_a_knock_between_beats_is_no_sound_and_a_gap_loses_none():
    true = np.array([10, 60, 110, 160, 400, 450, 500])
    states = states_for(true)
    states[90:94, 0] = 0.5
    assert sounds_in_order(states)[0] == pytest.approx(true, abs=0.1)


@pytest.mark.parametrize("frames", [1, 5, 100])
def test_no_sound_gives_no_beat(frames):
    assert [len(times) for times in sounds_in_order(np.zeros((frames, 4)))] == [0, 0]
