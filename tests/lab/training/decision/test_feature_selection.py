import numpy as np

from murmurscope_lab.training.decision.feature_selection import best_columns


def test_a_weaker_feature_with_news_is_chosen_over_copies_of_a_stronger_one():
    rng = np.random.default_rng(0)
    targets = np.arange(600) % 2
    matrix = rng.normal(size=(600, 40))
    matrix[:, :10] = (1.5 * targets + matrix[:, 0])[:, None] + 0.05 * matrix[:, :10]
    matrix[:, 25] += targets
    matrix[:, 30] = 7
    chosen = best_columns(matrix, targets, 4)
    assert chosen[-1] == 25
    assert chosen[:-1].max() < 10
    assert len(best_columns(matrix, targets, 100)) == 40
