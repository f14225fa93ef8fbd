"""Record a real sync's block writes, then check the stick as a pull after each would leave it.

The checks run in the guest, on its kernel's FAT and exFAT drivers: see rig/cut_stick.py. The mount
options and the repair are the installed unit's own.
"""

import json
import pickle
import re
import shutil

import pytest

from tests.machine.clinic import TYPED_FILES
from tests.machine.machine import SHARED
from tests.machine.rig.block_log import SECTOR, read_writes
from tests.machine.rig.replay import Replay, read_files
from tests.machine.roots import RIG, chroot, debian_root
from tests.machine.sticks import Stick

LEAST_CUTS = 150
# Just enough files to push labels.csv.part's exFAT entry across two sectors, where a cut tears it.
OTHER_FILES = 9
# 0xC1 is the type of exFAT's File Name entry.
LABELS_NAME_ENTRY = b"\xc1\0" + "labels.csv.part".encode("utf-16-le")


def repairs_at_each_cut(stick, image_before, unit):
    """The guest's own fsck runs in a chroot, since emulating it would take most of the time."""
    commands = re.findall(r"^ExecStart=\W*?(/\S*fsck.*) /dev/%i$", unit, re.MULTILINE)
    replay = Replay(image_before, read_writes(stick.write_log), stick.file_system, None, SECTOR)
    root, repairs = debian_root(), {}

    def repair():
        for command in commands:
            # fsck adds 1 to its status for a repair, 4 for damage left, and more if it cannot run.
            chroot(root, f"{command} {replay.device} || [ $? -lt 8 ]", RIG)
        repairs[replay.cut] = replay.changes()

    assert not replay.run(repair)["faults"]
    return repairs


@pytest.mark.parametrize("file_system", ["vfat", "exfat"])
def test_a_sync_survives_a_cut_at_any_write(machine, clinic, judge_cuts, file_system):
    for number in range(OTHER_FILES):
        (clinic.stick / f"0{number}.txt").write_text("Not murmurscope's")
    stick = Stick(machine, file_system, clinic.stick)
    image_before = shutil.copy(stick.image, stick.image.with_suffix(".before"))
    assert stick.sync() == "Done. Exams copied: 1."
    if file_system == "exfat":
        writes = read_writes(stick.write_log)
        straddles = any(write.data.startswith(LABELS_NAME_ENTRY) for write in writes)
        assert straddles, "labels.csv.part's name starts no sector. Change OTHER_FILES."
    unit = machine.run("systemctl cat murmurscope-stick@.service")
    with machine.paused():
        stick.check_file_system()
        job = {
            "file_system": file_system,
            "write_log": str(SHARED / stick.write_log.name),
            "image": str(SHARED / image_before.name),
            "before": read_files(clinic.stick),
            "after": stick.files(),
            "typed": TYPED_FILES,
            "repairs": repairs_at_each_cut(stick, image_before, unit),
            "mount_options": re.findall(r"--options=(\S+)", unit)[-1],
        }
    (machine.shared / "job").write_bytes(pickle.dumps(job))
    script = machine.share(RIG) / "cut_stick.py"
    # In a mount namespace of its own, or systemd would take note of every mount.
    found = machine.run(f"unshare --mount /usr/lib/murmurscope/bin/python {script} {SHARED}/job")
    judge_cuts(f"a sync on {file_system}", LEAST_CUTS, **json.loads(found))
