import numpy as np
import pytest

from murmurscope_lab.papers import gokhale2016 as paper


def test_a_tone_shows_in_its_state_its_quarter_and_its_scale():
    # 100 Hz through the third quarter of each systole.
    time = np.arange(4000)
    samples = np.sin(2 * np.pi * time / 10) * np.isin(time % 1000, range(300, 400))
    features = paper.features(samples, np.arange(3)[:, None] * 1000 + [0, 100, 500, 600, 1000])
    assert features.shape == (544,)
    assert features[20:32].reshape(3, 4).argmax(axis=1).tolist() == [1, 1, 1]
    scale, part = np.unravel_index(features[32:].argmax(), (32, 16))
    # coif5's centre frequency is 0.69 cycles a sample at scale 1.
    assert paper.SCALES[scale] == pytest.approx(6.9, abs=1.5)
    assert part == 6


def test_poor_quality_overrules_the_second_step():
    table = np.tile([[0, 0], [0, 1], [1, 1], [0, 0]], (10, 1))
    method = paper.TwoStep(table, poor=table[:, 0] == 1, ill=table[:, 1] == 1, trees=10)
    assert method.predict(table[:3], "ill")[0].tolist() == ["absent", "ill", "unknown"]


def test_validation_on_noise_is_at_chance_though_one_class_is_rare():
    table, targets = np.random.default_rng(0).normal(size=(1000, 5)), np.arange(1000) < 100
    scores = paper.accuracies(paper.CLASSIFIERS["bagged_trees"](10), table, targets, 2)
    assert scores["training_accuracy"]["value"] > 0.9
    assert scores["validation_accuracy"]["value"] == pytest.approx(0.5, abs=0.1)


def test_quick_run_leads_with_the_two_steps(reproduce):
    measured = reproduce("gokhale2016")["measured"]
    assert 0 <= measured["mean_accuracy"] == measured["two_step"]["mean_accuracy"] <= 1
