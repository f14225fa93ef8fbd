"""In the guest: check every cut of a stick's sync.

usage: cut_stick.py FILE_SYSTEM WRITE_LOG IMAGE_BEFORE FOLDER_BEFORE FOLDER_AFTER TYPED_FILE...

The repair and the mount options are the installed unit's own.
"""

import json
import re
import subprocess
import sys
from pathlib import Path

from block_log import read_writes
from replay import Replay, read_files, unmount

from murmurscope.device.stick import status
from murmurscope.device.stick.state import StickState
from murmurscope.device.stick.sync import sync

MOUNT_POINT = Path("/run/cut")
CONFIG = Path("/etc/murmurscope/device.toml")
UNIT = subprocess.getoutput("systemctl cat murmurscope-stick@.service")
MOUNT_OPTIONS = re.findall(r"--options=(\S+)", UNIT)[-1]
REPAIRS = re.findall(r"^ExecStart=\W*?(/\S*fsck.*) /dev/%i$", UNIT, re.MULTILINE)


class StickCheck:
    def __init__(self, replay, file_system, before, after, typed):
        self.replay, self.file_system, self.after = replay, file_system, after
        self.typed = {name: before[name] for name in typed}
        self.untouched = {name: data for name, data in before.items() if after.get(name) == data}
        self.synced_from = set()

    def __call__(self, _log_size):
        self.read_whole("on a laptop, before any repair")
        for command in REPAIRS:
            subprocess.run([*command.split(), self.replay.device], capture_output=True)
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
        for name, data in self.typed.items():
            # exFAT cannot replace a file in one step. For that moment, a copy must stand in.
            replacing = self.file_system == "exfat" and files.get(name) is None
            found = data in files.values() if replacing else (files[name] or b"").startswith(data)
            assert found, f"{name} lost what was typed, {when}"
        return files

    def sync_again(self):
        device = self.replay.device
        mount = ["mount", "-t", self.file_system, "-o", MOUNT_OPTIONS, device, MOUNT_POINT]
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


def main(file_system, write_log, image, before, after, *typed):
    # Trying the model out for status.txt would be most of each sync's time, and writes nothing.
    status.status_text = lambda _: ""
    MOUNT_POINT.mkdir(exist_ok=True)
    replay = Replay(Path(image), read_writes(Path(write_log)), file_system, MOUNT_POINT, block=512)
    check = StickCheck(replay, file_system, read_files(before), read_files(after), typed)
    print(json.dumps(replay.run(check) | {"recoveries": len(check.synced_from)}))


if __name__ == "__main__":
    main(*sys.argv[1:])
