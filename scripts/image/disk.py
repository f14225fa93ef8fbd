"""Read and change a disk image's partitions without mounting them."""

import json
from dataclasses import dataclass
from pathlib import Path

from scripts.commands import run

SECTOR_BYTES = 512
MIB = 2**20
# A card erases blocks of up to this size, so partitions start on multiples of it.
ALIGNMENT_BYTES = 8 * MIB
FAT32_TYPE = "c"
LINUX_TYPE = "83"


@dataclass(frozen=True)
class Partition:
    """`offset` and `size` are in bytes. `kind` is the MBR's type, in hexadecimal."""

    offset: int
    size: int
    kind: str

    @property
    def end(self) -> int:
        return self.offset + self.size


def aligned(size: int) -> int:
    return -(-size // ALIGNMENT_BYTES) * ALIGNMENT_BYTES


def has_partition_table(image: Path) -> bool:
    with image.open("rb") as file:
        sector = file.read(SECTOR_BYTES)
    return sector[510:] == b"\x55\xaa" and any(sector[446:510])


def read_table(image: Path) -> tuple[str, list[Partition]]:
    """The disk's identifier, as PARTUUID spells it, and its partitions."""
    table = json.loads(run("sfdisk", "--json", image))["partitiontable"]
    partitions = [
        Partition(each["start"] * SECTOR_BYTES, each["size"] * SECTOR_BYTES, each["type"])
        for each in table.get("partitions", [])
    ]
    return table["id"].removeprefix("0x"), partitions


def write_table(image: Path, disk_id: str, partitions: list[Partition]) -> None:
    """Give the image these partitions, and the length that they need. Their contents stay."""
    with image.open("ab") as file:
        file.truncate(partitions[-1].end)
    lines = [
        f"start={each.offset // SECTOR_BYTES}, size={each.size // SECTOR_BYTES}, type={each.kind}"
        for each in partitions
    ]
    script = "\n".join(["label: dos", f"label-id: 0x{disk_id}", *lines])
    run("sfdisk", "--quiet", "--no-reread", "--no-tell-kernel", "--wipe=never", image, stdin=script)


def file_system(image: Path, partition: Partition) -> str:
    """Its type and label, such as "ext4 rootfs"."""
    probe = ("blkid", "--probe", "--output=export", f"--offset={partition.offset}", image)
    facts = dict(line.split("=", 1) for line in run(*probe, check=False).splitlines())
    return f"{facts.get('TYPE', 'unknown')} {facts.get('LABEL', '')}".strip()


def read_ext4(image: Path, partition: Partition, path: str) -> str:
    """A text file's content, or "" if there is none."""
    return run("debugfs", "-R", f"cat {path}", f"{image}?offset={partition.offset}", check=False)


def read_fat(image: Path, partition: Partition, path: str) -> str:
    """A text file's content, or "" if there is none."""
    return run("mtype", "-i", _mtools_name(image, partition), f"::{path}", check=False)


def copy_from_fat(image: Path, partition: Partition, folder: Path) -> None:
    folder.mkdir()
    run("mcopy", "-s", "-m", "-i", _mtools_name(image, partition), "::*", folder)


def copy_to_fat(folder: Path, image: Path, partition: Partition) -> None:
    """Make the partition hold the folder's files, and no others."""
    target = ("-i", _mtools_name(image, partition))
    for old in run("mdir", "-a", "-b", *target, "::", check=False).splitlines():
        run("mdeltree", *target, old.rstrip("/"))
    run("mcopy", "-s", "-m", *target, *sorted(folder.iterdir()), "::")


def _mtools_name(image: Path, partition: Partition) -> str:
    return f"{image}@@{partition.offset}"
