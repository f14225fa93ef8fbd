"""Train, export, replay and evaluate, with real Keras, TFLite and ONNX."""

import csv
import json
import shutil
from functools import wraps

import joblib
import keras
import numpy as np
import pytest
from sklearn.decomposition import PCA
from sklearn.preprocessing import StandardScaler

from murmurscope import Screener
from murmurscope.audio.files.reading import read_audio
from murmurscope.cli import main as device
from murmurscope.errors import BundleError
from murmurscope_lab.cli import main
from murmurscope_lab.conversion import export, formats
from murmurscope_lab.training.network import training_loop
from murmurscope_lab.training.run import load_run

TINY = ("--steps", 120, "--jobs", 1)


def lab(*words):
    return main([str(word) for word in words])


def replay(capsys, bundle, *files, backend="tflite"):
    capsys.readouterr()
    words = ["replay", "--json", "--model", bundle, "--backend", backend, *files]
    assert device([str(word) for word in words]) == 0
    return [json.loads(line) for line in capsys.readouterr().out.splitlines()]


@pytest.fixture(scope="module")
def unseen(tiny_circor):
    """A normal heart and a murmur, from fold 0."""
    return [tiny_circor / "training_data" / f"{patient}_AV.wav" for patient in (6, 9)]


@pytest.fixture(scope="module")
def few(unseen, tmp_path_factory):
    folder = tmp_path_factory.mktemp("few")
    for path in unseen:
        shutil.copy(path, folder)
    return folder


@pytest.fixture(scope="module")
def run(tiny_circor, tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    assert lab("train", "--data", tiny_circor, "--hold-out", 0, "--out", folder, *TINY) == 0
    return folder


def test_train_export_replay(run, unseen, few, tmp_path, capsys):
    assert lab("export", run, "--data", few, "--out", tmp_path / "tiny") == 0
    training = json.loads((tmp_path / "tiny" / "manifest.json").read_text())["training"]
    assert (training["folds"], training["patients"]) == ([1, 2], 16)
    for backend in ("tflite", "onnx"):
        normal, murmur = replay(capsys, tmp_path / "tiny", *unseen, backend=backend)
        assert normal["murmur_probability"] < 0.3 < 0.7 < murmur["murmur_probability"]
        assert (murmur["verdict"], murmur["model"]) == ("murmur", "tiny")
    # Sixteen patients cannot show that it does better.
    assert training["advice"].startswith("Training advised against tiny. Use the shipped model")
    device(["replay", "--model", str(tmp_path / "tiny"), str(unseen[0])])
    assert training["advice"] in capsys.readouterr().err


def test_eight_bit_is_smaller_and_reports_its_drift(run, unseen, few, tmp_path, capsys):
    assert lab("export", run, "--data", few, "--out", tmp_path / "small", "--eight-bit") == 0
    assert capsys.readouterr().out.count("0 verdicts changed") == 2
    weights = load_run(run)[0].frame_network.count_params()
    assert (tmp_path / "small" / "frames.tflite").stat().st_size < 2 * weights
    assert replay(capsys, tmp_path / "small", unseen[1])[0]["verdict"] == "murmur"


def test_cross_validation_reuses_the_networks(run, tiny_circor, tmp_path, capsys, monkeypatch):
    refusal = wraps(training_loop.train_network)(lambda *_: pytest.fail("It trained again."))
    monkeypatch.setattr(training_loop, "train_network", refusal)
    card = tmp_path / "card.md"
    card.write_text("Before\n<!-- figures: recordings -->\nstale\n<!-- end -->\nAfter\n")
    words = ("--fold", 0, "--json", "--out", tmp_path, "--card", card, *TINY)
    assert lab("evaluate", "--data", tiny_circor, *words) == 0
    tables = json.loads(capsys.readouterr().out)
    auroc = tables["recordings"]["auroc"]["measured"]
    assert (auroc["value"], auroc["n"]) == (1, 16)
    assert auroc["low"] < 0.8
    assert tables["confusion"]["present"]["murmur"] == 4
    assert tables["non_heart"]["all_kinds"]["retry"]["n"] == 200
    assert {path.stem for path in tmp_path.glob("*.png")} == {"confusion", "reliability", "roc"}
    assert card.read_text().startswith("Before\n<!-- figures: recordings -->\n|")
    assert "stale" not in card.read_text()


def test_functionals_from_a_clinics_own_labels(tiny_circor, unseen, few, tmp_path, capsys):
    rows = [
        f"{path},{path.stem.split('_')[0]},{'murmur' if int(path.stem[:-3]) % 2 else 'normal'}"
        for path in sorted(tiny_circor.rglob("*.wav"))
        if int(path.stem[:-3]) % 3
    ]
    (tmp_path / "labels.csv").write_text("\n".join(["file,patient,label", *rows]))
    words = ("--recipe", "functionals", "--steps", 40, "--jobs", 1, "--out", tmp_path / "run")
    assert lab("train", "--data", tmp_path / "labels.csv", *words) == 0
    assert lab("export", tmp_path / "run", "--data", few, "--out", tmp_path / "bundle") == 0
    manifest = json.loads((tmp_path / "bundle" / "manifest.json").read_text())
    assert "frames" not in manifest["feature_blocks"]
    assert manifest["classes"] == ["absent", "present"]
    normal, murmur = replay(capsys, tmp_path / "bundle", *unseen)
    assert normal["murmur_probability"] < 0.5 < murmur["murmur_probability"]
    screener = Screener.load(tmp_path / "bundle")
    assert screener.screen(np.random.default_rng(0).normal(size=40000), 4000).verdict == "retry"


@pytest.fixture(scope="module")
def own(tiny_circor, tmp_path_factory):
    """A user's files, and the probability that they give each recording outside murmurscope."""
    folder = tmp_path_factory.mktemp("own")
    assert (
        lab("features", "--data", tiny_circor, "--out", folder / "features.csv", "--windows") == 0
    )
    rows = list(csv.DictReader((folder / "features.csv").read_text().splitlines()))
    names = [*list(rows[0])[17:400:40], "shannon_interval_mean"]
    matrix = np.array([[float(row[name]) for name in names] for row in rows])
    scaler = StandardScaler().fit(matrix)
    pca = PCA(4, whiten=True).fit(scaler.transform(matrix))
    keras.utils.set_random_seed(0)
    layers = [keras.layers.Dense(8, "relu"), keras.layers.Dense(1, "sigmoid")]
    network = keras.Sequential([keras.Input((4,)), *layers])
    network.save(folder / "dnn.keras")
    joblib.dump(scaler, folder / "scaler")
    joblib.dump(pca, folder / "pca")
    (folder / "names").write_text("\r\n".join(names), "utf-16")
    expected = network(pca.transform(scaler.transform(matrix))).numpy()[:, 0]
    files = {"--keras": "dnn.keras", "--scaler": "scaler", "--pca": "pca", "--features": "names"}
    options = {option: folder / name for option, name in files.items()}
    odds = {row["file"]: [] for row in rows}
    for row, chance in zip(rows, expected, strict=True):
        odds[row["file"]].append(chance / (1 - chance))
    # Each recording has a window of 5 s and one of 4 s.
    mean_odds = {file: np.average(each, weights=[5, 4]) for file, each in odds.items()}
    return options, {file: each / (1 + each) for file, each in mean_odds.items()}


def export_own(options, data, out):
    return lab(
        "export", *(word for pair in options.items() for word in pair), "--data", data, "--out", out
    )


def test_a_users_own_dnn_gives_the_same_probabilities(own, unseen, few, tmp_path, capsys):
    options, expected = own
    assert export_own(options, few, tmp_path) == 0
    for row in replay(capsys, tmp_path, *unseen, backend="onnx"):
        assert row["murmur_probability"] == pytest.approx(expected[row["file"]], abs=2e-3)


def test_wrong_parts_are_named(own, few, tmp_path, capsys):
    options, _ = own
    (tmp_path / "misspelt").write_text("shannon_interval_maen")
    (tmp_path / "too few").write_text("shannon_interval_mean")
    for change, cause in (
        ({"--scaler": options["--pca"]}, "not a fitted StandardScaler"),
        ({"--pca": options["--features"]}, "cannot be loaded"),
        ({"--keras": options["--pca"]}, "no Keras model"),
        ({"--features": tmp_path / "misspelt"}, "Did you mean 'shannon_interval_mean'"),
        ({"--features": tmp_path / "too few"}, "do not fit"),
        ({"--classes": "present"}, "Name them in order"),
    ):
        assert export_own(options | change, few, tmp_path / "bundle") == 1
        assert cause in capsys.readouterr().err
    assert not (tmp_path / "bundle").exists()


def test_runtimes_that_disagree_write_no_bundle(run, unseen, tmp_path, monkeypatch):
    def a_little_off(network, eight_bit):
        return formats.to_onnx(keras.Model(network.input, network.output * 1.002))

    monkeypatch.setitem(formats.CONVERTERS, "onnx", a_little_off)
    with pytest.raises(BundleError, match="onnx differs from Keras"):
        export.export(load_run(run)[0], {"one": read_audio(unseen[0])}, tmp_path / "bundle")
    assert not (tmp_path / "bundle").exists()


def test_bad_input_is_named_and_nothing_is_lost(run, tiny_circor, tmp_path, capsys):
    (tmp_path / "notes.txt").write_text("mine")
    one = tiny_circor / "training_data" / "1_AV.wav"
    (labels := tmp_path / "one" / "labels.csv").parent.mkdir()
    labels.write_text(f"file,patient,label\n{one},1,murmur")
    for words, status, cause in (
        (("export", run, "--out", tmp_path), 1, "not a bundle's"),
        (("export", tmp_path, "--out", tmp_path / "b"), 1, "not a whole training run"),
        (("export", "--out", tmp_path / "b"), 2, "Give either"),
        (("train", "--data", tmp_path / "nowhere", "--out", tmp_path), 1, "does not exist"),
        (("train", "--data", labels, "--out", tmp_path, *TINY), 1, "Too few patients"),
        (("features", "--data", labels, "--out", tmp_path / "notes.txt"), 1, "exists"),
    ):
        assert lab(*words) == status
        assert cause in capsys.readouterr().err
    assert (tmp_path / "notes.txt").read_text() == "mine"
