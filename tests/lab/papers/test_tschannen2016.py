from types import SimpleNamespace

import numpy as np
import pytest

from murmurscope_lab.papers import tschannen2016 as paper


def test_the_tree_has_the_papers_12160_features():
    step = np.repeat([0.0, 1.0], 512)
    features = paper.haar_tree(np.stack([step, np.ones(1024)]))
    assert features.shape == (2, 12_160)
    # The finest first-layer map follows the smoothed input. ReLU keeps the rise, not the fall.
    np.testing.assert_array_equal(features[0, 1024:1536], 0.5 * (np.arange(512) == 256))
    np.testing.assert_array_equal(features[1], np.arange(12_160) < 1024)


def test_the_svm_has_squared_slack_and_votes_by_majority():
    recordings = list(np.random.default_rng(0).normal([[[-1]], [[1]]], 1, (2, 20, 2)))
    model = paper.CycleSvm(recordings, np.array(["a", "b"]), np.ones(2), gamma=1, c=3)
    slack = np.maximum(1 - np.repeat([-1, 1], 20) * np.concatenate(model.margins(recordings)), 0)
    # At the optimum of an L2 SVM, each multiplier is 2C times its row's slack.
    multipliers = np.abs(model.svm.dual_coef_[0])
    assert multipliers == pytest.approx(2 * 3 * slack[model.svm.support_], abs=0.02)
    mixed = np.repeat([[-1.5], [1.5], [1.5]], 2, axis=1)
    assert model.votes([mixed, -mixed]).tolist() == ["b", "a"]


def test_the_reject_option_is_used_only_where_it_pays():
    def calls(doubtful_quality):
        rows = [("absent", "good", -3), ("abnormal", "good", 3)]
        rows += [("absent", doubtful_quality, 0.1), ("abnormal", doubtful_quality, -0.1)]
        items = [SimpleNamespace(label=row[0], details={"quality": row[1]}) for row in rows]
        known = [np.full(4, row[2]) for row in rows]
        return paper.reject_option(known, items, known[:3]).tolist()

    assert calls("poor") == ["absent", "abnormal", "unknown"]
    assert calls("good") == ["absent", "abnormal", "abnormal"]


def test_quick_run_includes_the_reject_option(reproduce):
    scores = reproduce("tschannen2016")["measured"]["reject_df_ss_psd"]
    mean = (scores["sensitivity"] + scores["specificity"]) / 2
    assert scores["mean_accuracy"] == pytest.approx(mean, abs=1e-3)
