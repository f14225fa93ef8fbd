import pytest

from murmurscope_lab.datasets.catalog import KINDS, DataSet
from murmurscope_lab.evaluation.review.overlap import overlapping

CIRCOR, OWN = KINDS["circor"].credit, KINDS["own"].credit
EVERY_FOLD = [0, 1, 2, 3, 4]


@pytest.mark.parametrize(
    ("training", "folds", "expected"),
    [
        ({"data": [CIRCOR], "folds": EVERY_FOLD}, [], ["circor"]),
        ({"data": [CIRCOR], "folds": [1, 2, 3, 4]}, [0], []),
        ({"data": [CIRCOR], "folds": [1, 2, 3, 4]}, [0, 1], ["circor"]),
        ({"data": [CIRCOR], "folds": [1, 2], "frame_network_data": [CIRCOR]}, [0], ["circor"]),
        # Release 0.1.0 did not note which of a user's recordings it had trained on.
        ({"data": [OWN], "folds": EVERY_FOLD}, [], ["own"]),
        ({"data": ["the user's own model"]}, [], ["circor", "pascal", "own"]),
    ],
)
def test_which_sets_a_bundle_may_have_met(training, folds, expected):
    sets = [DataSet(name, KINDS[name].credit, []) for name in ("circor", "pascal", "own")]
    assert overlapping(training, sets, folds) == expected
