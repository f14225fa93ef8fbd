"""Power cuts by replay: record a disk's writes, then check the disk after each prefix of them.

The checks themselves run in the guest, on its kernel's drivers: see rig/cut_stick.py and
rig/cut_card.py. A prefix models a disk that writes in order. Flash that reorders or damages other
sectors as it loses power is beyond this test.
"""

import json
import shutil

import pytest

from tests.machine.clinic import TYPED_FILES
from tests.machine.machine import SHARED
from tests.machine.roots import CHECKOUT, RIG
from tests.machine.sticks import Stick

# For each of the four scenarios, so that there are at least 1,000 in all.
LEAST_CUTS = 250


def replay(machine, report, name, script, *arguments):
    for path in (*RIG.glob("*.py"), CHECKOUT / "tests/records/exams.py"):
        machine.share(path)
    words = " ".join(f"'{word}'" for word in arguments)
    found = json.loads(machine.run(f"/usr/lib/murmurscope/bin/python {SHARED / script} {words}"))
    report(
        f"Power cuts, {name}: {found['cuts']} cut points, {found['recoveries']} distinct states "
        f"recovered from, {len(found['faults'])} faults"
    )
    assert not found["faults"], "\n".join(found["faults"][:40])
    assert found["cuts"] >= LEAST_CUTS


def keep_image(stick):
    """The guest's path to a copy of the stick as it is now."""
    return SHARED / shutil.copy(stick.image, stick.image.with_suffix(".before")).name


@pytest.mark.parametrize("file_system", ["vfat", "exfat"])
def test_a_sync_survives_a_cut_at_any_write(machine, clinic, report, tmp_path, file_system):
    stick = Stick(machine, file_system, clinic.stick)
    image = keep_image(stick)
    assert stick.sync() == "Done. Exams copied: 1."
    stick.check_file_system()
    before = shutil.copytree(clinic.stick, tmp_path / f"{stick.name}-before")
    after = tmp_path / f"{stick.name}-after"
    for name, content in stick.files().items():
        (after / name).parent.mkdir(parents=True, exist_ok=True)
        (after / name).write_bytes(content)
    folders = map(machine.share, (before, after))
    arguments = (file_system, image, SHARED / stick.write_log.name, *folders, *TYPED_FILES)
    replay(machine, report, f"a sync on {file_system}", "cut_stick.py", *arguments)


@pytest.mark.parametrize("work", ["exams", "settings"])
def test_the_card_survives_a_cut_at_any_write(machine, report, tmp_path, work):
    if work == "settings":
        (tmp_path / "records").mkdir()
        (tmp_path / "device.toml").write_text('[records]\nfolder = "records"\n')
    card = Stick(machine, "ext4", tmp_path)
    image = keep_image(card)
    card.plug_in()
    machine.wait_until(lambda: machine.run("blkid /dev/sda", check=False), "the disk")
    arguments = (work, "/dev/sda", image, SHARED / card.write_log.name)
    replay(machine, report, f"{work} on ext4", "cut_card.py", *arguments)
    card.pull_out()
