"""Sticks hot-plugged on USB, through the real udev rule, unit, fsck and kernel drivers."""

import struct
from pathlib import PurePath

import pytest

from tests.device.stick.programme import new_stick, put_bundle
from tests.machine.stethoscope import CONFIG
from tests.machine.sticks import Stick

# About half of a sync of one exam. The test checks that the sync was really under way.
WRITES_BEFORE_THE_PULL = 60


def assert_synced(stick, clinic):
    stick.check_file_system()
    files = stick.files()
    takes = {PurePath(name).name: data for name, data in files.items() if name.endswith(".flac")}
    assert takes == clinic.device.takes()
    assert clinic.device.name(2).encode() in files["register.csv"]
    assert_nothing_typed_is_lost(files, clinic)


def assert_nothing_typed_is_lost(files, clinic):
    for name, typed in clinic.typed().items():
        assert files[name].startswith(typed), name


@pytest.mark.parametrize("file_system", ["vfat", "exfat"])
def test_a_stick_pulled_in_mid_sync_loses_nothing_and_the_next_sync_finishes(
    machine, clinic, file_system
):
    # The power cuts' sticks have no partition table, so these have one.
    stick = Stick(machine, file_system, clinic.stick, partitioned=True)
    stick.plug_in(writes_per_s=10)
    machine.wait_for("USB stick: Copying")
    machine.wait_until(lambda: stick.writes() >= WRITES_BEFORE_THE_PULL, "writes")
    stick.pull_out()
    assert stick.wait_for_outcome() == "Failed. Not finished. Plug it in again."
    assert stick.sync().startswith("Done")
    assert_synced(stick, clinic)


def test_an_untrusted_stick_is_refused_and_never_written(machine, clinic, tmp_path):
    folder = new_stick(tmp_path / "stranger")
    (folder / "device.toml").write_text('language = "fr"\n')
    settings, logged = machine.run(f"cat {CONFIG}"), len(machine.log())
    stick = Stick(machine, "vfat", folder)
    assert stick.sync().startswith("Refused")
    assert stick.writes() == 0
    assert "Copying" not in machine.log()[logged:]
    assert machine.run(f"cat {CONFIG}") == settings


def test_a_stick_that_does_not_mount_is_sent_to_a_laptop(machine, clinic):
    stick = Stick(machine, "vfat", clinic.stick)
    with stick.image.open("r+b") as image:
        # The number of the top folder's cluster. udev still recognises the file system.
        image.seek(44)
        image.write(struct.pack("<I", 2**24))
    assert stick.sync() == "Failed. Check it on a laptop."


def test_a_trusted_stick_with_a_broken_cluster_chain_is_repaired(machine, clinic):
    stick = Stick(machine, "vfat", clinic.stick)
    image = bytearray(stick.image.read_bytes())
    reserved_sectors, table_sectors = struct.unpack_from("<14xH20xI", image)
    entry = image.index(b"EXAMS   CSV")
    (cluster,) = struct.unpack_from("<H", image, entry + 26)
    # Mark the file's first cluster as free, in both copies of the allocation table.
    for table in (reserved_sectors, reserved_sectors + table_sectors):
        struct.pack_into("<I", image, table * 512 + cluster * 4, 0)
    stick.image.write_bytes(image)
    with pytest.raises(RuntimeError, match="free cluster"):
        stick.check_file_system()
    assert stick.sync().startswith("Done")
    assert_synced(stick, clinic)


def test_a_full_stick_says_so_and_loses_nothing(machine, clinic):
    stick = Stick(machine, "vfat", clinic.stick)
    stick.fill(leave_bytes=20_000)
    assert stick.sync() == "Failed. The stick is full."
    stick.check_file_system()
    assert_nothing_typed_is_lost(stick.files(), clinic)


def test_a_stick_brings_settings_and_a_model(machine, stethoscope, clinic):
    settings = machine.run(f"cp -p {CONFIG} /tmp; cat {CONFIG}")
    assert '"tricuspid", ' in settings
    (clinic.stick / "device.toml").write_text(settings.replace('"tricuspid", ', ""))
    put_bundle(clinic.stick / "model", name="clinic")
    stick = Stick(machine, "exfat", clinic.stick)
    assert stick.sync().startswith("Updated")
    machine.wait_for("Site 1 of 3")
    statuses = [data for name, data in stick.files().items() if name.endswith("/status.txt")]
    assert any(b"clinic on tflite passed" in status for status in statuses)
    machine.run(f"cp -p /tmp/device.toml {CONFIG}")
    stethoscope.wait_until_ready()
