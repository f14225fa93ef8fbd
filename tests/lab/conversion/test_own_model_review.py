"""A user's own model, fitted for real, and then given to `export` with one slip."""

import csv
import shutil
from itertools import cycle

import joblib
import keras
import numpy as np
import pytest
from sklearn.decomposition import PCA
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import StandardScaler

from murmurscope.audio.files.reading import read_audio
from murmurscope.cli import main as device
from murmurscope_lab.cli import main
from murmurscope_lab.conversion.own_model import own_run
from murmurscope_lab.conversion.own_model_review import review

FEATURES = 8


@pytest.fixture(scope="module")
def own(tiny_circor, tmp_path_factory):
    """A folder of 12 labelled recordings, with a model whose outputs are present, then absent."""
    folder = tmp_path_factory.mktemp("own")
    labels = ["file,patient,label"]
    for patient in range(12):
        shutil.copy(tiny_circor / f"training_data/{patient}_AV.wav", folder)
        labels.append(f"{patient}_AV.wav,{patient},{'murmur' if patient % 2 else 'normal'}")
    (folder / "labels.csv").write_text("\n".join(labels))
    assert main(["features", "--data", str(folder), "--out", str(folder / "features")]) == 0
    rows = list(csv.DictReader((folder / "features").read_text().splitlines()))
    table = {name: np.array([float(row[name]) for row in rows]) for name in list(rows[0])[5:45]}
    present = np.array([row["label"] == "present" for row in rows])
    telling = sorted(
        table,
        key=lambda n: (
            -abs(
                np.ptp([table[n][present].mean(), table[n][~present].mean()])
                / (table[n].std() + 1e-9)
            )
        ),
    )
    names = [name for name in table if name in telling[:FEATURES]]
    matrix = np.column_stack([table[name] for name in names])
    scaler = StandardScaler().fit(matrix)
    pca = PCA(3).fit(scaler.transform(matrix))
    weights = (
        LogisticRegression(fit_intercept=False)
        .fit(pca.transform(scaler.transform(matrix)), present)
        .coef_[0]
    )
    network = keras.Sequential([keras.Input((3,)), keras.layers.Dense(2, "softmax")])
    network.set_weights([np.c_[weights, -weights], np.zeros(2)])
    network.save(folder / "dnn.keras")
    joblib.dump(scaler, folder / "scaler")
    joblib.dump(pca, folder / "pca")
    (folder / "names").write_text("\n".join(names))
    return folder, names


def reviewed(
    own, names, classes=("present", "absent"), label=lambda patient: patient % 2, patients=range(12)
):
    folder = own[0]
    run = own_run(folder / "dnn.keras", folder / "scaler", folder / "pca", names, classes)
    kinds = {0: "absent", 1: "present", None: None}
    return review(run, [(read_audio(folder / f"{n}_AV.wav"), kinds[label(n)]) for n in patients])


def test_the_right_orders_pass(own):
    result = reviewed(own, own[1])
    assert (result.auroc, result.scored, result.objection) == (1, 12, None)


def test_swapped_classes_are_refused_unless_forced_and_then_warned_of(own, tmp_path, capsys):
    folder, bundle = own[0], tmp_path / "bundle"
    files = {"--keras": "dnn.keras", "--scaler": "scaler", "--pca": "pca", "--features": "names"}
    words = [word for flag, name in files.items() for word in (flag, str(folder / name))]
    words = ["export", *words, "--data", str(folder), "--out", str(bundle)]
    assert main(words) == 1
    output, errors = capsys.readouterr()
    assert "AUROC 0.000 on 12" in output
    assert "--classes present absent" in errors
    assert not bundle.exists()
    assert main([*words, "--force"]) == 0
    assert device(["replay", "--model", str(bundle), str(folder / "1_AV.wav")]) == 0
    assert "DO NOT TRUST" in capsys.readouterr().err


def test_swapped_classes_show_with_no_labels(own):
    result = reviewed(own, own[1], ("absent", "present"), lambda _: None)
    assert result.auroc is None
    assert "--classes present absent" in result.objection


def test_reordered_features_are_seen_with_or_without_labels(own):
    for label in (lambda patient: patient % 2, lambda _: None):
        objection = reviewed(own, own[1][::-1], label=label).objection
        assert "in the order of `murmurscope-lab features`" in objection


def test_a_scaler_that_knows_its_columns_outranks_the_list(own, tmp_path):
    folder, names = own
    scaler = joblib.load(folder / "scaler")
    scaler.feature_names_in_ = np.array(names, object)
    joblib.dump(scaler, tmp_path / "scaler")
    run = own_run(folder / "dnn.keras", tmp_path / "scaler", folder / "pca", names[::-1], ())
    assert "Leave out --features" in run.objection


def test_a_model_at_chance_is_refused(own):
    either = cycle((0, 1))
    result = reviewed(own, own[1], label=lambda _: next(either), patients=np.arange(12) // 2)
    assert "no better than chance on these labels (AUROC 0.50)" in result.objection
