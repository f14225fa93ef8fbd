import shutil
from collections import Counter

import pytest
import soundfile

from murmurscope.errors import DataError
from murmurscope_lab.datasets.catalog import load_sets


@pytest.fixture(scope="module")
def sets(data):
    return {found.name: found.items for found in load_sets([data], nested_pascal=True)}


def publish(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(folder / name, [0.0] * 100, 4000)


def test_the_counts_are_the_documented_ones(sets):
    counts = {name: len(items) for name, items in sets.items()}
    assert counts == {"circor": 2354, "cinc": 1341, "pascal": 832, "esc": 280}
    patients = {item.patient: item.label for item in sets["circor"]}
    assert Counter(patients.values()) == {"present": 133, "unknown": 51, "absent": 522}
    assert sum(item.label == "abnormal" for item in sets["cinc"]) == 516
    assert sum(item.details["quality"] == "poor" for item in sets["cinc"]) == 280
    assert Counter(item.details["set"] for item in sets["pascal"]) == {"a": 176, "b": 656}


def test_no_person_and_no_kind_of_noise_is_in_two_folds(sets):
    for items in sets.values():
        groups = [(item.details.get("kind", item.person), item.fold) for item in items]
        assert len(set(groups)) == len(dict(groups))
    circor = sets["circor"]
    assert len({item.person for item in circor}) < len({item.patient for item in circor})


def test_pascal_is_not_trained_on_unless_it_is_named(data):
    assert "pascal" not in {found.name for found in load_sets([data])}


def test_circor_as_published_gets_folds_by_person(tiny_circor, tmp_path):
    folder = shutil.copytree(tiny_circor, tmp_path / "circor")
    (folder / "folds.csv").unlink()
    table = folder / "training_data.csv"
    table.write_text(table.read_text().replace("\n2,nan", "\n2,4.0").replace("\n4,nan", "\n4,2"))
    (found,) = load_sets([folder])
    assert {item.fold for item in found.items} == set(range(5))
    assert len({(i.person, i.fold) for i in found.items if i.patient in ("2", "4")}) == 1


def test_cinc_as_published(tmp_path):
    publish(tmp_path, "training-a/a0001.wav", "training-a/a0002.wav", "validation/a0001.wav")
    (tmp_path / "training-a" / "REFERENCE.csv").write_text("a0001,1\r\na0002,-1\r\n")
    (found,) = load_sets([tmp_path])
    assert [item.label for item in found.items] == ["abnormal", "absent"]


def test_pascal_as_published(tmp_path):
    publish(
        tmp_path,
        "Atraining_murmur/201101051104.wav",
        "Btraining_normal/Btraining_noisynormal/101_1305030823364_B.wav",
        "Bunlabelledtest/101_1305030823364_A.wav",
    )
    (found,) = load_sets([tmp_path])
    seen = [(item.label, item.details["set"], item.patient) for item in found.items]
    assert seen == [("present", "a", "201101051104"), ("absent", "b", "101")]


def test_a_folder_of_something_else_is_named(tmp_path):
    with pytest.raises(DataError, match="holds no data set"):
        load_sets([tmp_path])
