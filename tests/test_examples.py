"""The programs in examples/ run as their first lines say."""

import os
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
import soundfile

from murmurscope import Screener
from murmurscope.analysis.signal import synthetic
from tests.device.rig import Chest

EXAMPLES = Path(__file__).parents[1] / "examples"


def run(name, *words, **environment):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return subprocess.run(
        [sys.executable, EXAMPLES / name, *words],
        env=os.environ | environment | {"PATH": path},
        capture_output=True,
        text=True,
    )


@pytest.fixture
def murmur(tmp_path):
    soundfile.write(tmp_path / "murmur.wav", synthetic.heart(25, 4000, bpm=80, murmur=True), 4000)
    return tmp_path / "murmur.wav"


def test_screening_a_file(murmur):
    assert run("screen_a_file.py", murmur).stdout.startswith("murmur; pulse regular at 80")


def test_streaming_from_a_microphone(murmur):
    with closing(Chest()) as chest:
        chest.plug_in()
        for _ in range(3):  # a busy machine can drop samples
            chest.play(murmur)
            done = run("stream_from_a_microphone.py", "steth", **chest.environment)
            if "Samples were lost" not in done.stderr:
                break
    assert done.stdout.splitlines()[-2:] == ["after 10 s: murmur", "result: murmur"], done.stderr


def test_exporting_your_own_model(murmur, tmp_path):
    (clinic := tmp_path / "clinic").mkdir()
    rows = ["file,patient,label"]
    for patient in range(8):
        heart = synthetic.heart(6, 2000, bpm=70 + 5 * patient, murmur=patient % 2, seed=patient)
        soundfile.write(clinic / f"{patient}.wav", heart, 2000)
        rows.append(f"{patient}.wav,{patient},{'murmur' if patient % 2 else 'normal'}")
    (clinic / "labels.csv").write_text("\n".join(rows))
    done = run("export_your_own_model.py", clinic, tmp_path / "mine")
    assert done.returncode == 0, done.stderr
    assert (
        Screener.load(tmp_path / "mine/bundle").screen(*soundfile.read(murmur)).verdict == "murmur"
    )
