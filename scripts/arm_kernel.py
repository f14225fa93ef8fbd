"""Boot the arm64 package on a kernel with 16K pages, as a Pi 5 has, and count its instructions.

QEMU's clock is set to one nanosecond an instruction, so the guest's processor time is that count.
"""

import json
import shutil
import sys
from pathlib import Path

import numpy as np
import soundfile

from murmurscope.analysis.signal import synthetic
from murmurscope.sites import SITES
from scripts.checks import WORK, arm64_files, compare, replay_here
from scripts.commands import run

PAGE_BYTES = 16384
MICROPHONE_RATE = 48000
TAKE_S = 15
# As a new device's, with no pins or display.
SETTINGS = """
[exam]
stop_early = true
[model]
operating_point = "screening"
[records]
folder = "/tmp/records"
""" + "".join(f"[{part}]\nenabled = false\n" for part in ("leds", "button", "buzzer", "oled"))
# The guest's only program. It prints one line of JSON, and the kernel's panic then ends QEMU.
INIT = """#!/usr/bin/python3
import ctypes, json, os, resource, subprocess, termios

for kind, place in (("proc", "/proc"), ("sysfs", "/sys"), ("devtmpfs", "/dev"), ("tmpfs", "/tmp")):
    os.makedirs(place, exist_ok=True)
    ctypes.CDLL(None).mount(kind.encode(), place.encode(), kind.encode(), 0, None)

def murmurscope(*words):
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    output = subprocess.check_output(["/usr/bin/murmurscope", *words], text=True)
    return output, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before

def replay(backend):
    output, _ = murmurscope("replay", "--json", "--backend", backend, "/recordings")
    return [json.loads(line) for line in output.splitlines()]

def examine(*patients):
    output, billions = murmurscope("run", "--config", "/device.toml", "--replay", *patients)
    assert output.count("Saved as exam") == len(patients), output
    return billions

rows = {backend: replay(backend) for backend in ("tflite", "onnx")}
examine("/first")  # This compiles the bytecode and makes the database, as installing does.
one, two = examine("/first"), examine("/first", "/second")
page = resource.getpagesize()
print("RESULT", json.dumps({"page": page, "rows": rows, "one": one, "two": two}), flush=True)
termios.tcdrain(1)
"""


def check(root: Path, recordings: Path) -> None:
    """`root` is Debian Trixie's files with the package's, and `recordings` a folder."""
    kernels = arm64_files("arm64-16k", "trixie", "linux-image-arm64-16k")
    kernel = next(kernels.glob("boot/vmlinuz-*16k"))
    disk = _ram_disk(root, recordings)
    console = run(
        *("qemu-system-aarch64", "-M", "virt", "-cpu", "cortex-a76", "-m", "2048"),
        *("-icount", "shift=0,sleep=off", "-nographic", "-nic", "none", "-no-reboot"),
        *("-kernel", kernel, "-initrd", disk),
        *("-append", "console=ttyAMA0 quiet panic=-1 cryptomgr.notests mitigations=off"),
    )
    disk.unlink()
    line = next((line for line in console.splitlines() if line.startswith("RESULT ")), None)
    if line is None:
        sys.exit(f"FAILED: the package did not run on {kernel.name}:\n{console}")
    result = json.loads(line.removeprefix("RESULT "))
    if result["page"] != PAGE_BYTES:
        sys.exit(f"FAILED: {kernel.name} has pages of {result['page']} bytes.")
    reference = replay_here([recordings])
    for backend, rows in result["rows"].items():
        compare(f"trixie, cortex-a76, 16K pages, {backend}", rows, reference)
    exam = result["two"] - result["one"]
    print(
        f"Instructions, with the kernel's: {result['one'] - exam:.2f} billion for a start, and "
        f"{exam:.2f} billion for an exam of four sites at {MICROPHONE_RATE} Hz"
    )


def _ram_disk(root: Path, recordings: Path) -> Path:
    added = WORK / "arm64-16k-files"
    shutil.rmtree(added, ignore_errors=True)
    shutil.copytree(recordings, added / "recordings")
    (added / "device.toml").write_text(SETTINGS)
    (added / "init").write_text(INIT)
    (added / "init").chmod(0o755)
    for patient in ("first", "second"):
        (added / patient).mkdir()
        for seed, site in enumerate(SITES):
            # As from an I2S microphone: 32 bits, with the right channel silent.
            left = synthetic.heart(TAKE_S, MICROPHONE_RATE, seed=seed)
            path = added / patient / f"{patient}_{site}.wav"
            soundfile.write(path, np.column_stack([left, 0 * left]), MICROPHONE_RATE, "PCM_32")
    disk = WORK / "arm64-16k.cpio"
    disk.unlink(missing_ok=True)
    # The kernel unpacks one archive after another. Bookworm's libraries are left out.
    pack = 'find . -name python3.11 -prune -o -print | cpio --quiet -o -H newc -R 0:0 >>"$0"'
    for folder in (root, added):
        run("sh", "-c", pack, disk, cwd=folder)
    return disk
