"""Give the units' own lines to the programs that read them.

What the units do on a running system is tested by `make check-device`.
"""

import argparse
import importlib
import re
import shlex
import subprocess
from pathlib import Path

import pytest

from murmurscope.device.clear import runtime_file
from murmurscope.device.stick import state

UNITS = Path(__file__).parents[2] / "systemd"
SERVICE, STICK = "murmurscope.service", "murmurscope-stick@.service"
# A private message bus with no systemd on it, so nothing can really be mounted.
EMPTY_BUS = """<busconfig>
  <listen>unix:dir={folder}</listen>
  <policy context="default"><allow send_destination="*"/><allow receive_sender="*"/></policy>
</busconfig>"""


def values(unit, key):
    return re.findall(rf"^{key}=(.*)$", (UNITS / unit).read_text(), re.MULTILINE)


def calls(program):
    """The arguments of each call to `program` in any unit, less systemd's prefixes."""
    lines = (line for unit in UNITS.glob("murmurscope*") for line in values(unit, r"Exec\w+"))
    commands = (shlex.split(line.lstrip("-+!")) for line in lines)
    found = sorted(words[1:] for words in commands if Path(words[0]).name == program)
    assert found
    return found


@pytest.mark.parametrize("unit", [SERVICE, STICK])
def test_systemd_rates_the_sandbox_at_3_or_better(unit):
    command = ["systemd-analyze", "security", "--offline=true", UNITS / unit]
    report = subprocess.check_output(command, text=True)
    assert float(re.search(r"Overall exposure level.*: ([\d.]+)", report)[1]) <= 3.0


def test_systemd_accepts_every_line(tmp_path):
    for unit in UNITS.glob("murmurscope*"):
        # systemd also wants each program to be installed.
        text = re.sub(r"(?m)^(Exec\w+=-?)murmurscope\S*", r"\1/bin/true", unit.read_text())
        (tmp_path / unit.name).write_text(text)
    command = ["systemd-analyze", "verify", *tmp_path.iterdir()]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0
    assert "murmurscope" not in result.stdout + result.stderr


@pytest.mark.parametrize("arguments", calls("murmurscope"), ids=" ".join)
def test_murmurscope_accepts_its_arguments(arguments):
    command, *rest = arguments
    parser = argparse.ArgumentParser()
    importlib.import_module(f"murmurscope.cli.{command}").add_arguments(parser)
    assert parser.parse_known_args(rest)[1] == []


@pytest.fixture
def systemd_mount(tmp_path):
    """Runs systemd-mount through all of its own checks, up to its request to systemd."""
    bus = tmp_path / "bus.conf"
    bus.write_text(EMPTY_BUS.format(folder=tmp_path))
    # The device and the mount point must exist.
    stand_ins = {"/dev/%i": "/dev/null", "/run/media/murmurscope/%i": tmp_path}

    def complaint(arguments):
        command = ["dbus-run-session", f"--config-file={bus}", "--", "systemd-mount", "--user"]
        command += [stand_ins.get(word, word) for word in arguments]
        return subprocess.run(command, capture_output=True, text=True).stderr

    return complaint


@pytest.mark.parametrize("arguments", calls("systemd-mount"), ids=" ".join)
def test_systemd_mount_accepts_its_arguments(systemd_mount, arguments):
    assert "org.freedesktop.systemd1 was not provided" in systemd_mount(arguments)


def test_that_trial_catches_an_owner_beside_a_list_of_types(systemd_mount):
    arguments = ["--owner=root", "--type=vfat,exfat", "/dev/%i", "/run/media/murmurscope/%i"]
    assert "is not known to support uid=/gid=" in systemd_mount(arguments)


def test_sysusers_makes_every_user_and_group_that_a_unit_names(tmp_path):
    (tmp_path / "etc").mkdir()
    subprocess.run(["systemd-sysusers", f"--root={tmp_path}", UNITS / "sysusers.conf"], check=True)
    for database, keys in (("passwd", "User"), ("group", "(?:Group|SupplementaryGroups)")):
        made = re.findall(r"(?m)^[^:]+", (tmp_path / "etc" / database).read_text())
        named = " ".join(value for unit in (SERVICE, STICK) for value in values(unit, keys))
        assert set(named.split()) <= set(made)


def test_the_code_looks_in_the_folders_that_the_units_make(monkeypatch):
    assert Path("/run", *values(STICK, "RuntimeDirectory")) == state.FOLDER
    monkeypatch.setenv("RUNTIME_DIRECTORY", str(Path("/run", *values(SERVICE, "RuntimeDirectory"))))
    assert [str(runtime_file("poweroff"))] == values("murmurscope-poweroff.path", "PathExists")
