"""Installing, upgrading and purging the package with dpkg, in a copy of the machine's root."""

import shutil

import pytest

from scripts import wheels
from tests.machine import roots

BOOT_CONFIG = "boot/firmware/config.txt"
SETTINGS = "etc/murmurscope/device.toml"
RECORD = "var/lib/murmurscope/records/exam"


@pytest.fixture
def root(tmp_path):
    yield roots.copy_root(roots.board_root(), tmp_path / "root")
    shutil.rmtree(tmp_path / "root")


def test_an_upgrade_keeps_every_choice_and_a_purge_keeps_the_records(root):
    package = roots.newest_package()
    install = f"dpkg --install './{package.name}'"
    stock = (root / BOOT_CONFIG).read_text()
    roots.chroot(root, f"{install}; murmurscope-setup --microphone usb", package.parent)
    assert 'operating_point = "screening"' in (root / SETTINGS).read_text()
    licences = root / "usr/share/doc/murmurscope/licences"
    pinned = {line.partition("==")[0] for line in wheels.PINS.read_text().splitlines()[1:]}
    assert {folder.name for folder in licences.iterdir()} == pinned

    (root / SETTINGS).write_text("version = 1\n")
    (root / RECORD).parent.mkdir()
    (root / RECORD).write_text("kept")
    assert "MURMUR" in roots.chroot(root, f"{install}; murmurscope demo", package.parent)
    assert (root / SETTINGS).read_text() == "version = 1\n"
    assert "# microphone: usb" in (root / BOOT_CONFIG).read_text()

    roots.chroot(root, "dpkg --remove murmurscope", package.parent)
    assert (root / SETTINGS).exists() and (root / BOOT_CONFIG).read_text() == stock
    roots.chroot(root, "dpkg --purge murmurscope", package.parent)
    assert (root / RECORD).read_text() == "kept"
    assert roots.run("find", root / "usr", root / "etc", "-name", "*murmurscope*") == ""
