"""A programme's whole round, with the real service, browser, trainer and runtime."""

import json
import shutil

import soundfile

from murmurscope.analysis.signal import synthetic
from murmurscope.sites import SITES
from murmurscope_lab.cli import main as lab
from tests.device.stick.programme import Device, command, new_stick
from tests.report.listening import record_findings

PATIENTS, SECONDS, RATE = 8, 6, 4000


def examine(device, murmur, seed):
    """Through the guided exam, with files for a microphone."""
    folder = device.folder / f"patient-{seed}"
    folder.mkdir()
    for place, site in enumerate(device.settings.exam.sites):
        sound = synthetic.heart(SECONDS, RATE, bpm=70 + seed, murmur=murmur, seed=2 * seed + place)
        soundfile.write(folder / f"{site}.wav", sound, RATE)
    command("run", "--config", device.config, "--replay", folder, "--fast")
    return device.store.exam(device.store.numbers()[-1])


def test_exams_are_labelled_trained_on_and_the_model_is_carried_back(
    tmp_path, monkeypatch, browser
):
    monkeypatch.setenv("MURMURSCOPE_CACHE", str(tmp_path / "cache"))
    settings = f"[exam]\nsites = {list(SITES[:2])}\nseconds = {SECONDS}"
    devices = [Device(tmp_path / name, settings) for name in ("north", "south")]
    stick, truth = new_stick(tmp_path / "stick"), {}
    for offset, device in enumerate(devices):
        device.stick("trust", stick)
        for patient in range(PATIENTS):
            exam = examine(device, murmur := patient % 2 == offset, PATIENTS * offset + patient)
            truth[exam.name] = "murmur" if murmur else "normal"
        assert device.sync(stick)["copied"] == PATIENTS
    assert len(truth) == 2 * PATIENTS

    record_findings(browser, stick / "label.html", truth, stick)

    run = tmp_path / "run-folder"
    assert lab(["train", "--data", str(stick), "--out", str(run), "--jobs", "1"]) == 0
    assert lab(["export", str(run), "--out", str(stick / "clinic-1")]) == 0
    manifest = json.loads((stick / "clinic-1/manifest.json").read_text())
    assert manifest["training"]["patients"] == len(truth)

    for device in devices:
        assert device.sync(stick)["update"] == "applied"
    shutil.rmtree(stick)
    ill, well = (examine(each, each is devices[0], seed=20) for each in devices)
    assert (ill.model, ill.verdict, well.model) == ("clinic-1", "murmur", "clinic-1")
    assert well.verdict != "murmur"
