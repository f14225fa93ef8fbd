import json
import subprocess
import sys

import pytest

from murmurscope.cli import main


@pytest.mark.parametrize("backend", ["tflite", "onnx"])
def test_the_demo_gives_three_different_verdicts(capfd, backend):
    assert main(["demo", "--json", "--backend", backend]) == 0
    out, err = capfd.readouterr()
    rows = [json.loads(line) for line in out.splitlines()]
    assert [row["verdict"] for row in rows] == ["no_murmur", "murmur", "retry"]
    assert all(row["file"].startswith("synthetic") for row in rows)
    assert err == ""


def test_the_demo_says_what_it_is(capsys):
    assert main(["demo"]) == 0
    out = capsys.readouterr().out
    assert "not patients" in out
    assert "not a certified medical device" in out


def test_bench_times_every_stage(capsys):
    assert main(["bench", "--json", "--repeats", "1"]) == 0
    result = json.loads(capsys.readouterr().out)
    stages = {"load_model", "resample", "filter", "frame_network", "features", "classifier"}
    assert stages < result["milliseconds"].keys()
    assert result["milliseconds"]["samples_to_verdict"] > 0
    assert main(["bench", "--repeats", "1"]) == 0
    assert "frame network" in capsys.readouterr().out
    assert main(["bench", "--repeats", "0"]) == 2


@pytest.mark.parametrize("closed", [1, 2])
def test_a_closed_stream_is_no_crash(closed):
    command = ["sh", "-c", f'"$0" -m murmurscope demo {closed}>&-', sys.executable]
    result = subprocess.run(command, capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")
