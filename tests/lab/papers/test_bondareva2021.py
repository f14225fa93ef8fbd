import numpy as np
import pytest

from murmurscope_lab.papers import bondareva2021 as paper
from murmurscope_lab.papers import dnn_gap
from murmurscope_lab.papers.harness import Harness, people_of, signal_of


def test_there_are_6386_features_and_the_cache_keeps_recordings_apart(data):
    items = Harness(data, quick=True).pascal("b")[:2]
    fresh = [paper.features(signal_of(i, paper.RATE), paper.compare_functionals) for i in items]
    assert np.shape(fresh) == (2, 6386)
    for _ in range(2):
        np.testing.assert_array_equal(paper.feature_table(items, paper.compare_functionals), fresh)


def test_only_the_third_experiment_keeps_people_apart(data):
    items = Harness(data).pascal("b")
    people, experiments = np.array(people_of(items)), paper.experiments(items, Harness(data))
    shared = {
        name: any(set(people[test]) & set(people[~test]) for test in tests)
        for name, (_, tests) in experiments.items()
    }
    assert shared == {"exp1": True, "exp2": True, "exp3": False}
    assert experiments["exp1"][1][0].sum() == 195
    assert (np.sum(experiments["exp3"][1], axis=0) == 1).all()


@pytest.mark.parametrize("name", paper.CLASSIFIERS)
def test_classifiers_learn_and_score_murmurs_higher(name, eager):
    labels = np.array(["absent", "present"] * 16)
    murmur = labels == "present"
    table = np.random.default_rng(0).normal(10 * murmur[:, None] - 5, 1, (32, 40)).astype("f")
    called, scores = paper.CLASSIFIERS[name](table, labels, 10).predict(table)
    np.testing.assert_array_equal(called, labels)
    assert scores[murmur].min() > scores[~murmur].max()


def test_quick_run_covers_both_feature_sets(reproduce, eager):
    measured = reproduce("bondareva2021")["measured"]
    assert measured["total_precision"] == measured["exp3_dnn"]["total_precision"]
    for experiment in paper.PAPER:
        assert measured[f"{experiment}_own"].keys() == measured[experiment].keys()


def test_the_gap_study_watches_training(reproduce, eager):
    measured = reproduce("dnn_gap")["measured"]
    assert {f"{name}_peeking" for name in dnn_gap.VARIANTS} <= measured.keys()
