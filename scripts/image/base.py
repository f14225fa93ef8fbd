"""Recognise an unused Raspberry Pi OS Lite image, by what pi-gen puts in one.

Any other image may have first-boot steps that nobody has read, such as one that grows the root
partition over the records. So anything unexpected is refused.
"""

import re
from dataclasses import dataclass
from pathlib import Path

from scripts import wheels
from scripts.image import disk

# The words of the kernel's command line that run pi-gen's first-boot steps, on Bookworm and on
# Trixie. Those steps grow the root partition, and write to it.
FIRST_BOOT_WORDS = ("init=/usr/lib/raspberrypi-sys-mods/firstboot", "resize")
_HARMLESS_WORD = re.compile(
    r"console=\S+|rootfstype=ext4|fsck\.repair=yes|rootwait|quiet|cfg80211\.ieee80211_regdom=\w+"
)
# pi-gen names its last stage in /etc/rpi-issue. Lite's is stage2, and the desktop's come later.
_STAGE = re.compile(r"^Generated using pi-gen, .*, (\S+)$", re.MULTILINE)
_DPKG_ARCHITECTURE = re.compile(r"^Package: dpkg\n(?:.+\n)*?Architecture: (\S+)", re.MULTILINE)


class UnknownBaseError(Exception):
    """Says how the image differs from the expected one."""


@dataclass(frozen=True)
class Base:
    disk_id: str
    boot: disk.Partition
    root: disk.Partition
    release: str
    architecture: str
    # Without the first-boot words.
    kernel_arguments: list[str]


def recognise(image: Path) -> Base:
    disk_id, boot, root = _partitions(image)
    stage = _STAGE.search(disk.read_ext4(image, root, "/etc/rpi-issue"))
    if not stage:
        raise UnknownBaseError("pi-gen did not make it")
    if stage[1] != "stage2":
        raise UnknownBaseError(f"it is pi-gen's {stage[1]}, and Lite is stage2")
    os_release = disk.read_ext4(image, root, "/usr/lib/os-release")
    release = _first(re.compile(r'^VERSION_CODENAME="?(\w+)', re.MULTILINE), os_release)
    if release not in wheels.PYTHONS:
        raise UnknownBaseError(f"its release is {release}")
    architecture = _first(_DPKG_ARCHITECTURE, disk.read_ext4(image, root, "/var/lib/dpkg/status"))
    if architecture not in wheels.MACHINES:
        raise UnknownBaseError(f"it is for {architecture}")
    _check_mounts(disk.read_ext4(image, root, "/etc/fstab"), disk_id)
    if not disk.read_fat(image, boot, "/config.txt"):
        raise UnknownBaseError("it has no config.txt")
    arguments = _kernel_arguments(disk.read_fat(image, boot, "/cmdline.txt").split(), disk_id)
    return Base(disk_id, boot, root, release, architecture, arguments)


def _partitions(image: Path) -> tuple[str, disk.Partition, disk.Partition]:
    if not disk.has_partition_table(image):
        raise UnknownBaseError("it is no disk image, whether .img or .img.xz")
    disk_id, partitions = disk.read_table(image)
    if [each.kind for each in partitions] != [disk.FAT32_TYPE, disk.LINUX_TYPE]:
        raise UnknownBaseError("its partitions are not one for FAT32 and then one for Linux")
    boot, root = partitions
    if image.stat().st_size < root.end:
        raise UnknownBaseError("the file is cut short")
    found = [disk.file_system(image, each) for each in partitions]
    if found != ["vfat bootfs", "ext4 rootfs"]:
        raise UnknownBaseError(f"its file systems are {' and '.join(found)}, not bootfs and rootfs")
    return disk_id, boot, root


def _check_mounts(fstab: str, disk_id: str) -> None:
    rows = (line.partition("#")[0].split() for line in fstab.splitlines())
    mounts = {tuple(row[:2]) for row in rows if row} - {("proc", "/proc")}
    if mounts != {(f"PARTUUID={disk_id}-01", "/boot/firmware"), (f"PARTUUID={disk_id}-02", "/")}:
        raise UnknownBaseError("its /etc/fstab does not mount just / and /boot/firmware")


def _kernel_arguments(words: list[str], disk_id: str) -> list[str]:
    root = f"root=PARTUUID={disk_id}-02"
    kept = [word for word in words if word not in FIRST_BOOT_WORDS]
    if unknown := [word for word in kept if word != root and not _HARMLESS_WORD.fullmatch(word)]:
        raise UnknownBaseError(f"its cmdline.txt has {' '.join(unknown)}")
    if root not in kept:
        raise UnknownBaseError("its cmdline.txt names no root partition")
    if kept == words:
        raise UnknownBaseError("it has already been started once")
    return kept


def _first(pattern: re.Pattern[str], text: str) -> str:
    found = pattern.search(text)
    return found[1] if found else "unknown"
