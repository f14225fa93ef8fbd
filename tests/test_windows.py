"""The laptop's commands, in a Python that lacks what Windows' Python lacks."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import soundfile

from murmurscope.analysis.signal.synthetic import heart
from tests.device.stick.programme import Device, command
from tests.records.exams import contents

OLD_STICK = Path(__file__).parent / "released/0.2.0/stick"
AS_ON_WINDOWS = """
import contextlib, io, json, os, socket, subprocess, sys
sys.modules.update(dict.fromkeys(["fcntl", "grp", "pwd", "resource", "termios"]))
del os.O_DIRECTORY, os.O_NOFOLLOW, os.O_NONBLOCK, os.fstatvfs, os.major, socket.AF_UNIX

def refuse_what_windows_does(event, arguments):
    if event == "open" and isinstance(arguments[0], (str, os.PathLike)):
        assert not os.path.isdir(arguments[0]), "a folder cannot be opened"
    if event == "os.rename":
        held = [os.path.realpath(f"/proc/self/fd/{n}") for n in os.listdir("/proc/self/fd")]
        assert os.path.realpath(arguments[0]) not in held, "an open file cannot be renamed"

sys.addaudithook(refuse_what_windows_does)
# It syncs folders only where os.name is "posix", and pathlib needs that name to stay.
import murmurscope.common.atomic
murmurscope.common.atomic.sync_folder = lambda folder: None
from murmurscope.cli import main
for words in sys.argv[1:]:
    said = io.StringIO()
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(said):
        status = main(words.split())
    print(json.dumps([status, said.getvalue()]))
"""
WORKING = [
    "replay heart.wav",
    "report heart.wav -o report.html",
    "play heart.wav -o filtered.wav",
    "bench --repeats 1",
    "card check .",
    "stick new new --from 41",
    "stick limit new",
    "stick refresh stick --language fr",
    "records export export --folder stick",
]
REFUSED = ["listen", "listen --headphones", "run", "stick sync stick --config device/device.toml"]


def test_each_command_works_or_says_that_it_cannot(tmp_path):
    soundfile.write(tmp_path / "heart.wav", heart(8, 4000), 4000)
    (tmp_path / "config.txt").touch()
    Device(tmp_path / "device")
    stick, on_linux = (shutil.copytree(OLD_STICK, tmp_path / name) for name in ("stick", "linux"))
    program = [sys.executable, "-c", AS_ON_WINDOWS, *WORKING, *REFUSED]
    done = subprocess.run(program, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    outcomes = dict(zip(WORKING + REFUSED, map(json.loads, done.stdout.splitlines()), strict=True))
    assert [words for words, (status, _) in outcomes.items() if status] == REFUSED
    assert all("not Windows" in outcomes[words][1] for words in REFUSED)

    command("stick", "refresh", on_linux, "--language", "fr")
    written = [{path.name for path in contents(folder)} for folder in (stick, on_linux)]
    assert written[0] == written[1]
    assert (stick / "register.csv").read_bytes() == (on_linux / "register.csv").read_bytes()
    assert 'lang="fr"' in (stick / "index.html").read_text()
