"""In the guest: check every cut of a stick's sync.

usage: cut_stick.py JOB, where JOB is a pickle of `main`'s arguments
"""

import json
import pickle
import subprocess
import sys
from pathlib import Path

from block_log import SECTOR, read_writes
from replay import Replay, read_files, unmount

from murmurscope.device.stick import status
from murmurscope.device.stick.state import StickState
from murmurscope.device.stick.sync import sync

MOUNT_POINT = Path("/run/cut")
CONFIG = Path("/etc/murmurscope/device.toml")


class StickCheck:
    """`before` and `after` hold the files around an unbroken sync; `typed` names people's own.

    `repairs` holds what fsck changes at each cut.
    """

    def __init__(self, replay, before, after, typed, repairs, mount_options):
        self.replay, self.file_system, self.after = replay, replay.file_system, after
        self.repairs, self.mount_options = repairs, mount_options
        self.typed = {name: before[name] for name in typed}
        self.untouched = {name: data for name, data in before.items() if after.get(name) == data}
        self.synced_from = set()

    def __call__(self):
        self.read_whole("on a laptop, before any repair")
        self.replay.overwrite(self.repairs[self.replay.cut])
        files = self.read_whole("after the repair")
        # Many cuts leave the same files, which need only one sync. fsck's finds are never read.
        state = hash(frozenset(item for item in files.items() if not item[0].endswith(".REC")))
        if state not in self.synced_from:
            self.synced_from.add(state)
            self.sync_again()

    def read_whole(self, when):
        with self.replay.mounted(read_only=True) as stick:
            files = read_files(stick)
        spoiled = [name for name, data in self.untouched.items() if files.get(name) != data]
        assert not spoiled, f"{spoiled} spoiled {when}"
        # Even a leftover counts: one broken cluster chain makes Linux remount the stick read-only.
        unreadable = [name for name, data in files.items() if data is None]
        assert not unreadable, f"{unreadable} cannot be read {when}"
        for name, data in self.typed.items():
            # exFAT cannot replace a file in one step. For that moment, a copy must stand in.
            replacing = self.file_system == "exfat" and files.get(name) is None
            holders = (
                [other for other in files if other.startswith("earlier-")] if replacing else [name]
            )
            found = any((files.get(holder) or b"").startswith(data) for holder in holders)
            assert found, f"{name} lost what was typed, {when}"
        return files

    def sync_again(self):
        device = self.replay.device
        mount = ["mount", "-t", self.file_system, "-o", self.mount_options, device, MOUNT_POINT]
        subprocess.run(mount, check=True)
        try:
            outcome = sync(MOUNT_POINT, CONFIG, lambda _: None)
        finally:
            unmount(MOUNT_POINT)
        assert outcome.state is StickState.DONE and not outcome.errors, outcome.errors
        files = self.read_whole("after the next sync")
        assert not (missing := [name for name in self.after if not files.get(name)]), missing
        for name, data in self.after.items():
            if name.endswith(".flac") or name in self.typed:
                assert files[name] == data, f"{name} differs from an unbroken sync's"
        check = subprocess.run([f"fsck.{self.file_system}", "-n", device], capture_output=True)
        assert not check.returncode, check.stdout


def main(file_system, write_log, image, **expected):
    write_log, image = Path(write_log), Path(image)
    # Trying the model out for status.txt would be most of each sync's time, and writes nothing.
    status.status_text = lambda _: ""
    MOUNT_POINT.mkdir(exist_ok=True)
    replay = Replay(image, read_writes(write_log), file_system, MOUNT_POINT, SECTOR)
    check = StickCheck(replay, **expected)
    print(json.dumps(replay.run(check) | {"recoveries": len(check.synced_from)}))


if __name__ == "__main__":
    main(**pickle.loads(Path(sys.argv[1]).read_bytes()))
