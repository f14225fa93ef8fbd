"""Make the card image: the base's two partitions, with the package installed, and one for data."""

import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

from scripts import package
from scripts.commands import run
from scripts.image import disk
from scripts.image.base import Base, UnknownBaseError, recognise

SCRIPTS = package.PACKAGING / "image"
# Room for the package, and for a second copy of it during an upgrade, twice over.
ROOT_GROWTH_BYTES = 1280 * disk.MIB
# Until the first boot, when it fills the card.
DATA_BYTES = 256 * disk.MIB
# No driver for any radio can load without one of these two modules.
KERNEL_ARGUMENTS = ["ro", "module_blacklist=cfg80211,bluetooth"]
_XZ_MAGIC = b"\xfd7zXZ\0"


def build(source: Path, work: Path, deb: Path | None = None) -> Path:
    """The image, in the empty folder `work`. Without `deb`, the package is built too."""
    image = work / "card.img"
    base = _copy_base(source, image)
    print(f"The base is Raspberry Pi OS Lite: {base.release}, {base.architecture}.", flush=True)
    deb = deb or package.build(base.architecture)
    label = run("dpkg-deb", "--show", "--showformat=${Package}_${Version}_${Architecture}", deb)
    if not (label.startswith("murmurscope_") and label.endswith(f"_{base.architecture}")):
        sys.exit(f"{deb} holds {label}. This base needs murmurscope for {base.architecture}.")
    _convert(image, base, deb, work)
    return image.replace(work / f"{label}.img")


def _copy_base(source: Path, image: Path) -> Base:
    if not source.is_file():
        sys.exit(f"{source} is not a file. Name Raspberry Pi OS Lite's .img or .img.xz.")
    with source.open("rb") as file:
        compressed = file.read(len(_XZ_MAGIC)) == _XZ_MAGIC
    if compressed:
        with image.open("wb") as file:
            if subprocess.run(["xz", "--decompress", "--stdout", source], stdout=file).returncode:
                sys.exit(f"{source} is damaged, or the disk is full. Download it again.")
    else:
        run("cp", "--sparse=always", "--no-preserve=mode", source, image)
    try:
        return recognise(image)
    except UnknownBaseError as error:
        sys.exit(
            f"{source} is not a base that murmurscope knows: {error}.\n"
            "Use Raspberry Pi OS Lite (64-bit), Bookworm or Trixie, as it was downloaded."
        )


def _convert(image: Path, base: Base, deb: Path, work: Path) -> None:
    root_end = disk.aligned(base.root.end + ROOT_GROWTH_BYTES)
    root = replace(base.root, size=root_end - base.root.offset)
    data = disk.Partition(root_end, DATA_BYTES, disk.LINUX_TYPE)
    disk.write_table(image, base.disk_id, [base.boot, root, data])

    boot, inputs = work / "boot", work / "inputs"
    disk.copy_from_fat(image, base.boot, boot)
    (boot / "cmdline.txt").write_text(" ".join(base.kernel_arguments + KERNEL_ARGUMENTS) + "\n")
    inputs.mkdir()
    (work / "root").mkdir()
    shutil.copy(deb, inputs / "murmurscope.deb")
    shutil.copy(SCRIPTS / "convert.sh", inputs)
    fstab = (SCRIPTS / "fstab").read_text()
    (inputs / "fstab").write_text(fstab.replace("=DISK-", f"={base.disk_id}-"))

    print("Installing murmurscope in it. This step needs root, and the network.", flush=True)
    run(
        *(["sudo", "--preserve-env=http_proxy"] if os.geteuid() else []),
        *("unshare", "--mount", SCRIPTS / "enter.sh", image, work),
        *map(str, (root.offset, root.size, data.offset, data.size)),
    )
    disk.copy_to_fat(boot, image, base.boot)
