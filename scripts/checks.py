"""What the install check and the ARM check share."""

import json
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import soundfile

from murmurscope.analysis.signal import synthetic
from scripts.commands import CHECKOUT, run

# Environments are kept here between runs, so that only the first run downloads anything.
WORK = CHECKOUT / "build" / "checks"
OLD_RUNTIME = ("tflite-runtime==2.14.*", "numpy==1.26.*")
# Findings are rounded, so two runs that agree may still differ in the last digit.
TOLERANCES = {"murmur_probability": 0.002, "quality": 0.002, "heart_rate_bpm": 1}

Rows = list[dict[str, Any]]


def recordings() -> list[Path]:
    """A folder of synthetic files at three rates, then any that the command line names."""
    folder = WORK / "recordings"
    folder.mkdir(parents=True, exist_ok=True)
    soundfile.write(folder / "normal.wav", synthetic.heart(10, 4000), 4000)
    soundfile.write(folder / "murmur.flac", synthetic.heart(10, 48000, murmur=True), 48000)
    soundfile.write(folder / "noise.aiff", synthetic.noise(10, 2000), 2000)
    return [folder, *(Path(path).resolve() for path in sys.argv[1:])]


def arm64_files(name: str, release: str, packages: str) -> Path:
    """A folder with these Debian packages and all that they need, unpacked but not installed."""
    root = WORK / name
    if not root.exists():
        print(f"Fetching {packages} from Debian {release} for arm64", flush=True)
        partial = root.with_suffix(".partial")
        shutil.rmtree(partial, ignore_errors=True)
        WORK.mkdir(parents=True, exist_ok=True)
        run(
            *("mmdebstrap", "--variant=extract", "--arch=arm64", "--mode=chrootless"),
            *(f"--include={packages}", release, partial),
        )
        if not (partial / "lib").exists():
            (partial / "lib").symlink_to("usr/lib")
        partial.rename(root)
    return root


def replay(command: Sequence[str | Path], paths: Sequence[Path], *options: str) -> Rows:
    """Screen `paths`, working from outside the checkout."""
    output = run(*command, "replay", "--json", *options, *paths, cwd=Path("/"))
    return [json.loads(line) for line in output.splitlines()]


def replay_here(paths: Sequence[Path]) -> Rows:
    return replay([sys.executable, "-m", "murmurscope"], paths)


def compare(name: str, rows: Rows, reference: Rows) -> None:
    """Print how closely `rows` match, or end the check if they do not."""
    largest = 0.0
    for row, wanted in zip(rows, reference, strict=True):
        gaps = {key: abs((row[key] or 0) - (wanted[key] or 0)) for key in TOLERANCES}
        if row["verdict"] != wanted["verdict"] or any(gaps[key] > TOLERANCES[key] for key in gaps):
            sys.exit(f"FAILED: {name} gives\n{row}\nwhere the checkout gives\n{wanted}")
        largest = max(largest, gaps["murmur_probability"])
    print(f"ok  {name}: {len(rows)} verdicts agree, probabilities within {largest:.5f}", flush=True)
