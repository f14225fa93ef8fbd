"""A clinic adapts the shipped model, with good labels and with each kind of slip."""

import json
import random
import shutil

import numpy as np
import pytest
import soundfile

from murmurscope import Screener
from murmurscope.analysis.signal import synthetic
from murmurscope.model import shipped
from murmurscope_lab.cli import main
from murmurscope_lab.evaluation import metrics
from murmurscope_lab.training.base_bundle import FIRST_BASE_BUNDLE, BaseBundle

RATE = 2000
RAW = ("--rate", RATE, "--encoding", "s16le")


@pytest.fixture(autouse=True)
def _few_resamples(monkeypatch):
    monkeypatch.setattr(metrics, "RESAMPLES", 100)


def lab(*words):
    return main([str(word) for word in words])


def clinic(folder, labelled_murmur, *, first=0, suffix="wav"):
    """One recording a patient. Odd patients have a murmur, whatever they are labelled."""
    folder.mkdir()
    rows = ["file,patient,label"]
    for patient, label in enumerate(labelled_murmur, first):
        heart = synthetic.heart(6, RATE, bpm=70 + patient, murmur=bool(patient % 2), seed=patient)
        soundfile.write(folder / f"{patient}.{suffix}", heart, RATE, "PCM_16")
        rows.append(f"{patient}.{suffix},{patient},{'murmur' if label else 'normal'}")
    (folder / "labels.csv").write_text("\n".join(rows))
    return folder


def train(data, run, *words):
    assert lab("train", "--data", data, "--out", run, "--steps", 100, "--jobs", 1, *words) == 0
    return run


def test_swapped_labels_are_named_and_not_exported(tmp_path, capsys):
    run = train(clinic(tmp_path / "clinic", [1, 0] * 6), tmp_path / "run")
    out = capsys.readouterr().out
    assert "look swapped" in out
    assert f"Use the shipped model, {shipped.DEFAULT}, and not this run" in out
    assert lab("export", run, "--out", tmp_path / "bundle") == 1
    assert "swapped" in capsys.readouterr().err
    assert not (tmp_path / "bundle").exists()
    assert lab("export", run, "--out", tmp_path / "bundle", "--force") == 0
    assert "A device will refuse this bundle" in capsys.readouterr().err


def test_random_labels_are_no_better_than_chance(tmp_path, capsys):
    # Shuffled in pairs, so that half of each kind of heart gets each label.
    pairs = random.Random(0).sample([0, 1] * 6, 12)
    run = train(clinic(tmp_path / "clinic", np.repeat(pairs, 2)), tmp_path / "run")
    assert "no better than chance" in capsys.readouterr().out
    assert lab("export", run, "--out", tmp_path / "bundle") == 1
    assert "--force" in capsys.readouterr().err


def test_one_wrong_label_heads_the_list_for_a_second_listen(tmp_path, capsys):
    labels = [0, 1] * 10
    labels[7] = 0
    train(clinic(tmp_path / "clinic", labels), tmp_path / "run")
    out = capsys.readouterr().out
    listed = [line for line in out.splitlines() if ": labelled " in line]
    assert "/7.wav: labelled normal" in listed[0]
    assert len(listed) <= 2
    assert "swapped" not in out
    assert "chance" not in out


@pytest.fixture(scope="module")
def six(tmp_path_factory):
    """A run from six patients, recorded as raw PCM."""
    folder = tmp_path_factory.mktemp("six")
    train(clinic(folder / "clinic", [0, 1] * 3, suffix="raw"), folder / "run", *RAW)
    return folder


def test_six_patients_only_warn_and_are_known_again(six, tmp_path, capsys):
    bundle = tmp_path / "bundle"
    assert lab("export", six / "run", "--out", bundle) == 0
    assert "Too few patients" in capsys.readouterr().err
    points = json.loads((bundle / "manifest.json").read_text())["rules"]["operating_points"]
    sensitive, specific = (points[name]["recording"] for name in ("sensitive", "specific"))
    assert sensitive["clear_below"] < specific["clear_below"]
    murmur = synthetic.heart(8, RATE, murmur=True, seed=99)
    assert Screener.load(bundle).screen(murmur, RATE).verdict == "murmur"

    later = clinic(tmp_path / "later", [0, 1], first=30, suffix="raw")
    for model, data, warns in (
        (bundle, six / "clinic", True),
        (bundle, later, False),
        (shipped.DEFAULT, six / "clinic", False),
    ):
        assert lab("evaluate", "--model", model, "--data", data, "--jobs", 1, *RAW) == 0
        assert ("flatters" in capsys.readouterr().err) == warns


def described(run, copy, change):
    shutil.copytree(run, copy)
    description = json.loads((copy / "run.json").read_text())
    change(description)
    (copy / "run.json").write_text(json.dumps(description))
    return copy


def test_a_run_is_not_exported_with_another_network_than_its_own(six, tmp_path, capsys):
    description = json.loads((six / "run" / "run.json").read_text())
    assert BaseBundle(**description["borrowed_frame_network"]) == BaseBundle.named(shipped.DEFAULT)
    for key in ("name", "checksum"):
        run = described(
            six / "run",
            tmp_path / key,
            lambda run, key=key: run["borrowed_frame_network"].update({key: "other"}),
        )
        assert lab("export", run, "--out", tmp_path / "bundle") == 1
        assert "a frame network that this installation lacks" in capsys.readouterr().err


def test_the_network_that_first_runs_borrowed_is_still_shipped():
    assert BaseBundle.named("circor-1") == FIRST_BASE_BUNDLE


def test_export_asks_for_recordings_once_the_stick_is_gone(six, tmp_path, capsys):
    run = described(six / "run", tmp_path / "run", lambda run: run.update(data=["unplugged"]))
    assert lab("export", run, "--out", tmp_path / "bundle") == 1
    assert "Give any heart recordings with --data" in capsys.readouterr().err
