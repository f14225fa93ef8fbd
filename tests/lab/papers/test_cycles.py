import numpy as np
import pytest

from murmurscope_lab.papers.cycles import RATE, decode, segment, state_statistics
from murmurscope_lab.papers.harness import Harness


def beating(lengths, beats):
    """Confident state probabilities that start in a diastole."""
    states = np.concatenate([[3] * 4, np.tile(np.repeat(range(4), lengths), beats), [0] * 3])
    return np.eye(4)[states] * 0.96 + 0.01


@pytest.mark.parametrize("lengths", [(5, 3, 4, 5), (6, 9, 5, 20), (7, 12, 6, 50)])
def test_decoding_finds_every_boundary_from_40_to_175_a_minute(lengths):
    expected = 4 + np.arange(8)[:, None] * sum(lengths) + np.cumsum([0, *lengths])
    np.testing.assert_array_equal(decode(beating(lengths, 8)), expected)


def test_durations_overrule_a_click_and_bridge_a_lost_sound():
    probabilities = beating((6, 9, 5, 20), 8)
    expected = decode(probabilities)
    probabilities[74:76] = probabilities[4]
    probabilities[134:150] = 0.25
    assert np.abs(decode(probabilities) - expected).max() <= 1


def test_even_odds_and_a_few_frames_do_not_break_decoding():
    assert (np.diff(decode(np.full((250, 4), 0.25))) > 0).all()
    assert decode(np.full((10, 4), 0.25)).shape == (0, 5)


def test_cycles_agree_with_circors_annotations(data):
    found = []
    for item in Harness(data, quick=True).circor()[1]:
        _, cycles = segment(item, None)
        centres = cycles[:, :2].mean(axis=1) / RATE
        start, end, state = item.annotation().T
        marked = ((start + end) / 2)[(state == 1) & (start > centres[0]) & (end < centres[-1])]
        found += [np.abs(centres - time).min() < 0.06 for time in marked]
    assert len(found) > 200
    assert np.mean(found) > 0.85


def test_state_statistics_of_a_steady_beat():
    samples = np.tile(np.repeat([1, 0.1, -0.5, 0.1], [100, 200, 100, 400]), 3)
    cycles = np.arange(3)[:, None] * 800 + [0, 100, 300, 400, 800]
    means = [0.8, 0.1, 0.2, 0.1, 0.4, 0.25, 0.5, 0.5, 0.1, 0.2]
    assert state_statistics(samples, cycles) == pytest.approx(means + [0] * 10, abs=1e-6)
