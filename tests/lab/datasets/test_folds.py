from dataclasses import replace
from pathlib import Path

import pytest

from murmurscope.errors import DataError
from murmurscope_lab.datasets.catalog import load_sets
from murmurscope_lab.datasets.folds import with_folds

PUBLISHED = Path(__file__).parents[3] / "figures" / "folds.csv"


def test_the_published_list_gives_the_patients_and_folds_of_the_figures(data):
    sets = load_sets([data], for_testing=True)
    for before, after in zip(sets, with_folds(sets, PUBLISHED), strict=True):
        assert [replace(item, seconds=None) for item in after.items] == before.items


def test_a_list_leaves_out_other_patients_and_the_end_of_each_recording(data, tmp_path):
    (tmp_path / "folds.csv").write_text("set,patient,fold,seconds\ncircor,49853,2,3\n")
    (chosen,) = with_folds(load_sets([data / "circor"]), tmp_path / "folds.csv")
    found = [(item.patient, item.fold, item.read().duration_s) for item in chosen.items]
    assert found == [("49853", 2, 3)] * 4


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("set,patient,fold\ncircor,1,0", "lacks 1 of the patients"),
        ("set,patient,fold\ncircor,49853,5", "line 2"),
        ("patient,fold\n49853,0", "under the headings"),
    ],
)
def test_a_wrong_list_is_refused(data, tmp_path, rows, cause):
    (tmp_path / "folds.csv").write_text(rows)
    with pytest.raises(DataError, match=cause):
        with_folds(load_sets([data / "circor"]), tmp_path / "folds.csv")
