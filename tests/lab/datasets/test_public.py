import shutil
from collections import Counter

import numpy as np
import pytest
import soundfile
from scipy.io import savemat

from murmurscope.errors import DataError
from murmurscope_lab.cli import main
from murmurscope_lab.datasets.catalog import load_sets


@pytest.fixture(scope="module")
def sets(data):
    return {found.name: found.items for found in load_sets([data], for_testing=True)}


def publish(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(folder / name, [0.0] * 100, 4000)


def test_the_counts_are_the_documented_ones(sets):
    counts = {name: len(items) for name, items in sets.items()}
    outside = {"bmd_hs": 432, "home_built": 47, "michigan": 23}
    training = {
        "circor": 2354,
        "cinc": 1341,
        "esc": 280,
        "speech": 125,
        "rooms": 8,
        "beat_times": 0,
    }
    assert counts == {"pascal": 832, **training, **outside}
    assert Counter(item.label for item in sets["bmd_hs"]) == {"present": 352, "absent": 80}
    assert len({item.person for item in sets["bmd_hs"]}) == 54
    assert Counter(item.label for item in sets["michigan"]) == {"present": 14, "absent": 9}
    assert Counter(i.details["device"] for i in sets["home_built"]) == {"pi": 37, "esp32": 10}
    assert sum(item.annotation_file is not None for item in sets["cinc"]) == 1272
    patients = {item.patient: item.label for item in sets["circor"]}
    assert Counter(patients.values()) == {"present": 133, "unknown": 51, "absent": 522}
    assert sum(item.label == "abnormal" for item in sets["cinc"]) == 516
    assert sum(item.details["quality"] == "poor" for item in sets["cinc"]) == 280
    assert Counter(item.details["set"] for item in sets["pascal"]) == {"a": 176, "b": 656}


def test_no_person_and_no_kind_of_noise_is_in_two_folds(sets):
    for name, items in sets.items():
        groups = [(i.details["kind"] if name == "esc" else i.person, i.fold) for i in items]
        assert len(set(groups)) == len(dict(groups))
    circor = sets["circor"]
    assert len({item.person for item in circor}) < len({item.patient for item in circor})


def test_a_folder_of_sets_gives_training_neither_pascal_nor_the_test_sets(data):
    assert {found.name for found in load_sets([data])} == {
        "circor",
        "cinc",
        "esc",
        "speech",
        "rooms",
        "beat_times",
    }


@pytest.mark.parametrize("name", ["bmd_hs", "michigan", "home_built", ""])
def test_train_refuses_a_test_set_by_name(data, name, tmp_path, capsys):
    assert main(["train", "--data", str(data / "external" / name), "--out", str(tmp_path / "run")])
    assert f"Nothing is trained on {name or 'bmd_hs or'}" in capsys.readouterr().err
    assert not (tmp_path / "run").exists()


def test_bmd_hs_as_published(tmp_path):
    publish(tmp_path, "train/MD_022_sup_Mit.wav", "train/N_089_sit_Aor.wav")
    (tmp_path / "train.csv").write_text("patient_id,AS,N\npatient_022,N/A,N/A\npatient_089,0,1\n")
    (tmp_path / "additional_metadata.csv").write_text("patient_id,Age\n")
    for folder in (tmp_path, tmp_path / "train"):
        (found,) = load_sets([folder])
        assert (found.name, found.test_only) == ("bmd_hs", True)
        seen = [(item.label, item.person, item.details["site"]) for item in found.items]
        assert seen == [("present", "022", "MV"), ("absent", "089", "AV")]


def test_labelled_recordings_are_the_users_whatever_their_names(tmp_path):
    publish(tmp_path, "pi-1.wav")
    (tmp_path / "labels.csv").write_text("file,patient,label\npi-1.wav,ann,murmur\n")
    (found,) = load_sets([tmp_path])
    assert (found.name, found.test_only, found.items[0].label) == ("own", False, "present")


def test_cincs_beat_states_leave_out_noise_and_end_with_the_recording(tmp_path):
    states = tmp_path / "annotations/hand_corrected/training-a_StateAns/a0001_StateAns.mat"
    states.parent.mkdir(parents=True)
    (tmp_path / "training-a").mkdir()
    (tmp_path / "training-a" / "REFERENCE.csv").write_text("a0001,1\n")
    soundfile.write(tmp_path / "training-a" / "a0001.wav", np.zeros(3000), 2000)
    samples = [1, 201, 601, 1001, 2001, 2201, 2801, 3201, 4001]
    words = ["diastole", "S1", "(N", "N)", "S1", "systole", "S2", "diastole", "S1"]
    savemat(states, {"state_ans": np.array(list(zip(samples, words, strict=True)), object)})
    (item,) = load_sets([tmp_path])[0].items
    expected = [[0, 0.1, 4], [0.1, 0.3, 1], [1, 1.1, 1], [1.1, 1.4, 2], [1.4, 1.5, 3]]
    assert item.annotation().tolist() == expected
    states.write_bytes(states.read_bytes()[:150])
    with pytest.raises(DataError, match=r"a0001_StateAns\.mat"):
        item.annotation()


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
