"""The package, installed with apt on a running device that an earlier install.sh set up."""

import json

import pytest

from tests.machine.machine import Machine
from tests.machine.roots import RELEASES, newest_package, released_disk
from tests.machine.stethoscope import CONFIG, Stethoscope

EXAMS = (1, 2)


def assert_holds(new, old):
    """A newer release may add keys, but changes none."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert_holds(new[key], value)
    elif isinstance(old, list):
        for new_item, old_item in zip(new, old, strict=True):
            assert_holds(new_item, old_item)
    else:
        assert new == old


@pytest.mark.parametrize("release", RELEASES)
def test_an_upgrade_keeps_the_exams_and_settings_and_goes_on_screening(
    shared_machine, tmp_path, release
):
    shared_machine.discard()
    with Machine(tmp_path, released_disk(release)) as machine:
        stethoscope = Stethoscope(machine)
        stethoscope.wait_until_ready()
        settings = machine.run(f"cat {CONFIG}")
        machine.run(f"apt-get install -y {machine.share(newest_package())}")
        stethoscope.wait_until_ready()

        assert machine.run(f"cat {CONFIG}") == settings
        assert stethoscope.service("FragmentPath") == "/usr/lib/systemd/system/murmurscope.service"
        assert "/usr/lib/murmurscope" in machine.run(
            f"ps -o args= {stethoscope.service('MainPID')}"
        )
        assert machine.run("find /opt /etc/udev/rules.d /usr/local/bin -name '*murmurscope*'") == ""
        machine.run("murmurscope records export /tmp/export")
        sums = "cd {}; find . -name '*.flac' -exec sha256sum {{}} + | cut -d' ' -f1 | sort"
        before = machine.run(sums.format("/root/export")).split()
        assert len(before) == 4 * len(EXAMS)
        assert machine.run(sums.format("/tmp/export")).split() == before
        for number in EXAMS:
            old = json.loads(machine.run(f"cat /root/exam-{number}.json"))
            assert_holds(stethoscope.exam(number), old)

        result, number = stethoscope.examine(murmur=True)
        assert result.startswith("REFER") and number == len(EXAMS) + 1
        # Before the upgrade, 0.1.0 has a fault of its own on this system.
        assert "FAULT" not in machine.log().rpartition("Stopped murmurscope.service")[2]
