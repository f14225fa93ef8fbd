"""A stick's life on a real file system. Run inside a private mount namespace."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from murmurscope.analysis.decision.finding import Verdict
from tests.device.stick.programme import Device, new_stick, put_bundle, table, takes_on

# For each: the commands that make it and check it, and its size in MB.
FORMATS = {
    "vfat": (["mkfs.vfat", "-F", "32"], ["fsck.vfat", "-n"], 34),
    "exfat": (["mkfs.exfat"], ["fsck.exfat", "-n"], 12),
}


def run(*command):
    subprocess.run(command, check=True, stdout=sys.stderr)


@contextmanager
def image_plugged_in(kind, image, stick, access="rw"):
    """By the kernel's driver if it has one, else by FUSE's."""
    options, driver = f"{access},loop,nosuid,nodev,noexec", None
    if subprocess.run(["mount", "-i", "-t", kind, "-o", options, image, stick]).returncode:
        if kind == "exfat":
            run("mount", "-t", "exfat-fuse", "-o", options, image, stick)
        else:
            # In the foreground, to be waited for: it still writes after umount has returned.
            mode = "rw+" if access == "rw" else "ro"
            driver = subprocess.Popen(
                ["fusefat", "-f", "-s", "-o", mode, image, stick], stdout=sys.stderr
            )
            while not os.path.ismount(stick):
                if driver.poll() is not None:
                    raise OSError("fusefat could not mount the image")
                time.sleep(0.01)
    try:
        yield
    finally:
        run("umount", stick)
    if driver:
        driver.wait(120)
    run(*FORMATS[kind][1], image)


@contextmanager
def folder_plugged_in(stick, access="rw"):
    run("mount", "-o", f"remount,bind,{access}", stick)
    yield


def make_stick(stick, kind):
    """Gives the way to plug it in. Where no image mounts, a folder of the same size stands in."""
    make, _, megabytes = FORMATS[kind]
    image = stick.with_name("image")
    with image.open("wb") as file:
        file.truncate(megabytes * 2**20)
    stick.mkdir()
    try:
        run(*make, image)
        with image_plugged_in(kind, image, stick):
            return partial(image_plugged_in, kind, image, stick)
    except (OSError, subprocess.CalledProcessError) as error:
        print(f"A plain folder stood in for {kind}, which cannot be mounted here: {error}")
    run("mount", "-t", "tmpfs", "-o", f"size={megabytes}m", "stick", stick)
    return partial(folder_plugged_in, stick)


def main(root, kind):
    stick, device = root / "stick", Device(root / "device")
    plugged_in = make_stick(stick, kind)
    device.examine(Verdict.MURMUR)
    with plugged_in():
        new_stick(stick)
        assert device.sync(stick, status=1)["state"] == "refused"
        device.stick("trust", stick)
        assert device.sync(stick)["copied"] == 1
        labels = (stick / "labels.csv").read_bytes().replace(b",\r\n", b",murmur\r\n")
        (stick / "labels.csv").unlink()  # fusefat corrupts a file that is truncated.
        (stick / "labels.csv").write_bytes(labels)
    for seed in range(1, 5):
        device.examine(seed=seed, seconds=8)
    with plugged_in("ro"):
        assert "read-only" in device.sync(stick, status=1)["errors"][0]
    with plugged_in():
        (stick / "room").write_bytes(bytes(1_300_000))
        with suppress(OSError), (stick / "filler").open("wb", buffering=0) as file:
            while file.write(bytes(2**16)):
                pass
        done = device.sync(stick, status=1)
        assert (done["state"], done["copied"]) == ("failed", 0)
        # fusefat tells neither how much is free nor why a write failed.
        if os.statvfs(stick).f_blocks:
            assert "is full" in done["errors"][0], done
            (stick / "room").unlink()
            done = device.sync(stick, status=1)
            assert 0 < done["copied"] < done["lacking"], done
            assert "not on this stick" in (stick / "index.html").read_text()
        assert takes_on(stick).items() <= device.takes().items()
        (stick / "filler").unlink()
        put_bundle(stick / "model")
        assert device.sync(stick)["update"] == "applied"
    with plugged_in():
        assert device.sync(stick)["copied"] == 0
        assert takes_on(stick) == device.takes()
        assert (stick / "labels.csv").read_bytes().startswith(labels)
        assert len(table(stick / "labels.csv")) == 10


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
