import numpy as np
import pytest

from murmurscope_lab.papers import deng2012 as deng

THRESHOLDS = deng.Thresholds(height=0.2, sharpness=0, drop=0.5)
SET_A = deng.Classes("extrahls", "artifact")


def peaks(beat_s, ripples=1, moved_s=0.0):
    """Ten beats whose sounds each have `ripples` peaks; one S2 may be moved."""
    sounds = (np.arange(10)[:, None] + [0, 0.35]).ravel() * beat_s
    sounds += np.random.default_rng(0).uniform(-0.01, 0.01, len(sounds))
    sounds[9] += moved_s
    times = (sounds[:, None] + 0.008 * np.arange(ripples)).ravel()
    return np.column_stack([times, np.ones((len(times), 2))])


@pytest.mark.parametrize(
    ("candidates", "expected"),
    [
        (peaks(0.8, ripples=3), "absent"),
        (peaks(0.8, ripples=4), "present"),
        (peaks(0.8, moved_s=0.2), "extrahls"),
        (peaks(0.4), "artifact"),
        (peaks(2.2), "artifact"),
        (peaks(0.8)[:0], "artifact"),
    ],
)
def test_each_leaf_of_the_rule_tree(candidates, expected):
    assert deng.classify(candidates, THRESHOLDS, SET_A) == expected


def test_peaks_are_found_at_low_thuds_under_a_loud_whistle():
    time, thuds = np.arange(2 * deng.RATE) / deng.RATE, np.array([0.3, 0.6, 1.2, 1.5])
    offsets = time - thuds[:, None]
    heart = (np.exp(-((offsets / 0.015) ** 2)) * np.cos(2 * np.pi * 60 * offsets)).sum(axis=0)
    candidates = deng.candidate_peaks(
        heart + np.hanning(len(time)) * np.sin(2 * np.pi * 240 * time)
    )
    assert deng.reject_extra_peaks(candidates) == pytest.approx(thuds, abs=0.002)


def test_f_score_is_over_heart_problems():
    truth = np.array(["present", "extrahls", "absent", "artifact"])
    called = np.array(["present", "present", "extrahls", "artifact"])
    precision, recall = 1 / 3, 1 / 2
    expected = 1.81 * precision * recall / (0.81 * precision + recall)
    assert deng.f_score(truth, called) == pytest.approx(expected)


def test_quick_run_leads_with_set_b(reproduce):
    report = reproduce("deng2012")
    assert report["paper"]["total_precision"] == 1.3132
    measured = report["measured"]
    parts = [
        measured["set_b"][f"precision_{name}"] for name in ("normal", "murmur", "extrasystole")
    ]
    assert measured["total_precision"] == pytest.approx(sum(parts), abs=1e-3)
