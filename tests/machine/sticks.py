"""USB sticks as disk images: filled and read on the host, and hot-plugged into the guest.

The host plays the laptop, with FAT and exFAT code that is not the kernel's: mtools and exfat-fuse.
"""

import re
import shutil
import tempfile
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from tests.machine.rig.block_log import read_writes
from tests.machine.rig.replay import read_files
from tests.machine.roots import run

# For each file system, its command and its size in MB. FAT32 cannot be much smaller.
FORMATS = {
    "vfat": (["mkfs.vfat", "-F", "32"], 34),
    "exfat": (["mkfs.exfat"], 16),
}
PARTITION_START = 2**20
_numbers = count(1)


class Stick:
    """A new stick that holds what `folder` does. Every write that the guest makes is logged."""

    def __init__(self, machine, file_system, folder=None, *, partitioned=False):
        self.machine, self.file_system = machine, file_system
        self.name = f"stick{next(_numbers)}"
        self.image = machine.shared / f"{self.name}.img"
        self.write_log = machine.shared / f"{self.name}.log"
        self._start = PARTITION_START if partitioned else 0
        make, megabytes = FORMATS[file_system]
        run("truncate", f"--size={megabytes}M", self.image)
        run(*make, self.image)
        if folder and file_system == "vfat":
            run("mcopy", "-s", "-i", self.image, *sorted(folder.iterdir()), "::")
        elif folder:
            with _mounted_exfat(self.image, "rw") as mounted:
                # In order, so that the same entries straddle two sectors in every run.
                for path in sorted(folder.rglob("*")):
                    copy = mounted / path.relative_to(folder)
                    if path.is_dir():
                        copy.mkdir()
                    else:
                        shutil.copyfile(path, copy)
        if partitioned:
            self.image.write_bytes(bytes(self._start) + self.image.read_bytes())
            kind = "c" if file_system == "vfat" else "7"
            run("sfdisk", self.image, input=f"start={self._start // 512}, type={kind}")

    def fill(self, leave_bytes):
        """FAT32 with no partition table only."""
        free = re.search(r"([\d ]+) bytes free", run("mdir", "-i", self.image, "::"))[1]
        with tempfile.NamedTemporaryFile() as film:
            film.truncate(int(free.replace(" ", "")) - leave_bytes)
            run("mcopy", "-i", self.image, film.name, "::film.mp4")

    def plug_in(self, *, writes_per_s=0):
        """`writes_per_s` slows the stick, which leaves time to pull it out."""
        self.write_log.write_bytes(b"")
        options = (
            f"if=none,id={self.name},driver=blklogwrites,file.filename={self.image},"
            f"log.filename={self.write_log},log-sector-size=512,log-super-update-interval=1,"
            f"cache.no-flush=on,throttling.iops-write={writes_per_s}"
        )
        self.machine.forget_log()
        command = {"command-line": f"drive_add 0 {options}"}
        assert self.machine.monitor("human-monitor-command", **command).strip() == "OK"
        self.machine.monitor("device_add", driver="usb-storage", drive=self.name, id=self.name)

    def pull_out(self):
        self.machine.monitor("device_del", id=self.name)
        self.machine.wait_until(
            lambda: not self.machine.run("ls /sys/block | grep ^sd", check=False), "the disk to go"
        )

    def wait_for_outcome(self):
        """What the panel says once the stick is safe to remove."""
        return self.machine.wait_for(r"USB stick: (.*) Safe to remove", within_s=180)[1]

    def sync(self):
        """Plug it in, wait, pull it out, and give the outcome."""
        self.plug_in()
        try:
            return self.wait_for_outcome()
        finally:
            self.pull_out()

    def writes(self):
        """How many writes it has had since it was plugged in."""
        return len(read_writes(self.write_log))

    def files(self):
        with self._volume() as volume:
            if self.file_system == "exfat":
                with _mounted_exfat(volume, "ro") as mounted:
                    return read_files(mounted)
            (copy := volume.with_name("copy")).mkdir()
            run("mcopy", "-s", "-i", volume, "::*", copy)
            return read_files(copy)

    def check_file_system(self):
        with self._volume() as volume:
            run(f"fsck.{self.file_system}", "-n", volume)

    @contextmanager
    def _volume(self):
        """A copy of the file system, without the partition table."""
        with tempfile.TemporaryDirectory() as scratch:
            volume = Path(scratch, "volume")
            with self.image.open("rb") as image, volume.open("wb") as copy:
                image.seek(self._start)
                shutil.copyfileobj(image, copy)
            yield volume


@contextmanager
def _mounted_exfat(image, access):
    with tempfile.TemporaryDirectory() as folder:
        run("mount", "-t", "exfat-fuse", "-o", f"loop,{access}", image, folder)
        try:
            yield Path(folder)
        finally:
            run("umount", folder)
