"""Kill a sync at a chosen file operation, check stick and device, and go on. Prints JSON.

Its own program, because forking is only safe from a process with no threads.
"""

import json
import os
import random
import re
import shutil
import signal
import sys
import traceback
from collections import Counter
from pathlib import Path

from murmurscope.device.stick import sync, update
from murmurscope.records.stick.files.earlier import UNSEALED
from tests.device.stick.programme import NOTHING_WIRED, Device, new_stick, table, takes_on

_CHANGES = ("open", "os.rename", "os.mkdir", "os.remove")
EXAMS = 2
LABELS = b"file,patient,label\r\nolder.flac,1,murmur\r\n"
REGISTER = b"exam;child_code\r\nolder;Zo\xeb\r\n"
BUNDLE = {"manifest.json": b'{"checksums": {"weights": ""}}', "weights": bytes(20_000)}


def sync_until(device, stick, fatal_step):
    """None if it was killed, else how many steps it took."""
    reader, writer = os.pipe()
    if not (child := os.fork()):
        steps = 0

        def count(event, arguments):
            nonlocal steps
            if event in _CHANGES and (event != "open" or arguments[2] & os.O_WRONLY):
                steps += 1
                if steps == fatal_step:
                    os.kill(os.getpid(), signal.SIGKILL)

        try:
            sys.addaudithook(count)
            done = sync.sync(stick, device.config, lambda progress: None)
            assert not done.errors, done.errors
            os.write(writer, b"%d" % steps)
        except BaseException:
            traceback.print_exc()
        finally:
            os._exit(0)
    os.close(writer)
    with os.fdopen(reader) as answer:
        if os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -signal.SIGKILL:
            return None
        return int(answer.read())


def listed(index):
    return set(re.findall(r"exam-\d+", index))


def verify(device, stick, takes):
    """Whatever is there is whole, and the settings and the bundle are both old or both new."""
    assert takes_on(stick).items() <= takes.items()
    assert all(page.read_text().strip().endswith("</html>") for page in stick.rglob("*.html"))
    for receipt in stick.rglob("exam-*.json"):
        files = json.loads(receipt.read_text())["files"]
        assert {name: (receipt.parent / name).stat().st_size for name in files} == files
    if (stick / "index.html").exists():
        index = (stick / "index.html").read_text()
        assert (len(listed(index)) < EXAMS) == ("not on this stick" in index)
    assert (stick / "labels.csv").read_bytes().startswith(LABELS)
    assert (stick / "register.csv").read_bytes().startswith(REGISTER)
    settings = device.settings
    assert (settings.exam.seconds == 9) == bool(settings.model.folder)
    if settings.model.folder:
        assert {name: (settings.model.folder / name).read_bytes() for name in BUNDLE} == BUNDLE


def main(root, kills):
    # These only read, and would take most of the time.
    update.try_out, sync.device_status = lambda path: None, lambda *_: UNSEALED
    first, blank = Device(root / "first"), new_stick(root / "blank")
    first.stick("trust", blank)
    for seed in range(EXAMS):
        first.examine(seed=seed)
    first.sync(shutil.copytree(blank, root / "warm-up"))
    (blank / "labels.csv").write_bytes(LABELS)
    (blank / "register.csv").write_bytes(REGISTER)
    (blank / "device.toml").write_text(f"{NOTHING_WIRED}[exam]\nseconds = 9\n")
    (blank / "model").mkdir()
    for name, content in BUNDLE.items():
        (blank / "model" / name).write_bytes(content)
    takes, rng, counts, most_steps = first.takes(), random.Random(0), Counter(), None
    while counts["kills"] < kills:
        counts["sticks"] += 1
        device = Device(root / f"device-{counts['sticks']}")
        shutil.copytree(first.store.folder, device.store.folder)
        stick = shutil.copytree(blank, root / f"stick-{counts['sticks']}")
        # Each sync takes up what the last one left, until one ends.
        while not (steps := sync_until(device, stick, most_steps and rng.randint(1, most_steps))):
            counts["kills"] += 1
            counts["in_a_file_on_the_stick"] += any(stick.rglob("*.part"))
            counts["in_an_update"] += device.config.with_name("device.toml.new").exists()
            verify(device, stick, takes)
        most_steps = most_steps or steps // 2
        verify(device, stick, takes)
        assert takes_on(stick) == takes == device.takes()
        assert len(table(stick / "labels.csv")) == 1 + len(takes)
        assert len(listed((stick / "index.html").read_text())) == EXAMS
        assert (stick / "register.csv").read_bytes().count(b"exam-") == EXAMS
        assert device.settings.exam.seconds == 9
        assert not list(stick.rglob("*.part"))
        assert b"# Ours." in device.config.with_name("device.toml.previous").read_bytes()
    print(json.dumps(counts))


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
