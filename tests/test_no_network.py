"""No command, and no library under it, opens a network socket or leaves files in the user's home.

Each trial runs in an empty network namespace, so that nothing could be sent even if it failed.
"""

import json
import os
import re
import subprocess
import sys

import pytest
import soundfile

from murmurscope.analysis.signal.synthetic import heart
from murmurscope.cli import COMMANDS
from murmurscope.model.backends import BACKENDS
from tests.device.stick.programme import Device

RUN_COMMANDS = """
import json, sys
from murmurscope.cli import main
print(json.dumps([main(words) for words in json.loads(sys.argv[1])]))
"""


def run_isolated(folder, program, *arguments):
    """The program's output, the sockets that could reach a network, and the files left behind."""
    home, calls = folder / "home", folder / "calls.txt"
    home.mkdir()
    # A new user's environment. It lacks the setting that importing murmurscope made here.
    env = {name: os.environ[name] for name in ("PATH", "PYTHONPATH") if name in os.environ}
    command = ["unshare", "--map-root-user", "--net"]
    command += ["strace", "--follow-forks", "--seccomp-bpf", "--trace=socket", f"--output={calls}"]
    done = subprocess.run(
        [*command, sys.executable, "-c", program, *arguments],
        cwd=folder,
        env=env | {"HOME": str(home), "TMPDIR": str(home)},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    sockets = re.findall(r"socket\((?!AF_UNIX)(\w+)", calls.read_text())
    return done.stdout, sockets, [path.name for path in home.rglob("*") if path.is_file()]


@pytest.mark.parametrize("backend", BACKENDS)
def test_no_command_opens_a_socket_or_leaves_a_file(tmp_path, backend):
    soundfile.write(tmp_path / "heart.wav", heart(8, 4000), 4000)
    (tmp_path / "config.txt").touch()
    no_microphone = '[microphone]\nname = "no such card"'
    device = Device(tmp_path / "device", f'[model]\nbackend = "{backend}"\n{no_microphone}')
    device.examine()
    model, config = f"--backend {backend}", f"--config {device.config}"
    # Each with its exit status. Three end with an error, since there is no such sound card.
    commands = {
        f"replay heart.wav {model}": 0,
        f"demo {model}": 0,
        f"bench --repeats 1 {model}": 0,
        f"report heart.wav -o report.html {model}": 0,
        f"run --replay heart.wav {config}": 0,
        f"records export export --fhir {config}": 0,
        "stick new stick": 0,
        f"stick trust stick {config}": 0,
        f"stick sync stick {config}": 0,
        "card check .": 0,
        f"doctor {config}": 1,
        f"listen --device no-such-card {model}": 1,
        "play heart.wav --device no-such-card": 1,
    }
    words = [command.split() for command in commands]
    assert {each[0] for each in words} == set(COMMANDS)
    output, sockets, files = run_isolated(tmp_path, RUN_COMMANDS, json.dumps(words))
    assert json.loads(output.splitlines()[-1]) == list(commands.values())
    assert (sockets, files) == ([], [])


def test_the_labs_own_imports_of_onnxruntime_are_silent(tmp_path):
    program = "import murmurscope_lab.cli, onnxruntime"
    assert run_isolated(tmp_path, program)[1:] == ([], [])


def test_the_trial_sees_a_socket_and_a_file(tmp_path):
    program = "import pathlib, socket; socket.socket(); (pathlib.Path.home() / 'id').touch()"
    assert run_isolated(tmp_path, program)[1:] == (["AF_INET"], ["id"])
