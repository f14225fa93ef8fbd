"""Record a real sync's block writes, then check the stick as a pull after each would leave it.

The checks run in the guest, on its kernel's FAT and exFAT drivers: see rig/cut_stick.py.
"""

import json
import shutil

import pytest

from tests.machine.clinic import TYPED_FILES
from tests.machine.machine import SHARED
from tests.machine.roots import RIG
from tests.machine.sticks import Stick


@pytest.mark.parametrize("file_system", ["vfat", "exfat"])
def test_a_sync_survives_a_cut_at_any_write(machine, clinic, judge_cuts, tmp_path, file_system):
    stick = Stick(machine, file_system, clinic.stick)
    image = shutil.copy(stick.image, tmp_path / f"{stick.name}-before.img")
    assert stick.sync() == "Done. Exams copied: 1."
    stick.check_file_system()
    before = shutil.copytree(clinic.stick, tmp_path / f"{stick.name}-before")
    after = tmp_path / f"{stick.name}-after"
    for name, content in stick.files().items():
        (after / name).parent.mkdir(parents=True, exist_ok=True)
        (after / name).write_bytes(content)

    script, *_ = (
        machine.share(RIG / name) for name in ("cut_stick.py", "replay.py", "block_log.py")
    )
    inputs = [SHARED / stick.write_log.name, *map(machine.share, (image, before, after))]
    words = " ".join(f"'{word}'" for word in (script, file_system, *inputs, *TYPED_FILES))
    # udev would probe the loop device after each repair, and race with the next cut.
    machine.run("udevadm control --stop-exec-queue")
    found = machine.run(f"/usr/lib/murmurscope/bin/python {words}")
    machine.run("udevadm control --start-exec-queue")
    judge_cuts(f"a sync on {file_system}", **json.loads(found))
