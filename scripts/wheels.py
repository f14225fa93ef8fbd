"""Unpack Python packages for a device, on a computer that may have another processor and Python.

Run by itself, it rewrites packaging/pins.txt with the newest versions that a device can take.
"""

import shutil
import sys
from pathlib import Path

from scripts.commands import CHECKOUT, run

PINS = CHECKOUT / "packaging/pins.txt"
PINS_HEADER = (
    "# The Python packages that go on a device. `make pins` rewrites this from pyproject.toml."
)
# Each supported Debian release, and its Python.
PYTHONS = {"bookworm": "3.11", "trixie": "3.13"}
# Debian's name for each processor, and Python's.
MACHINES = {"arm64": "aarch64", "amd64": "x86_64"}
# Bookworm's C library. Wheels that it takes run on Trixie too.
GLIBC = "2_36"
DEVICE_EXTRAS = ("pi", "onnx")


def uv(*arguments: str | Path) -> str:
    """uv, unlike pip, evaluates a requirement's markers for another machine."""
    folder = CHECKOUT / "build/uv"
    if not (folder / "bin/uv").exists():
        run(sys.executable, "-m", "pip", "install", "--target", folder, "uv")
    return run(folder / "bin/uv", *arguments, "--python", sys.executable, cwd=CHECKOUT)


def build_wheel(folder: Path) -> Path:
    """murmurscope's own wheel, from the checkout as it stands."""
    shutil.rmtree(folder, ignore_errors=True)
    uv("build", "--wheel", "--out-dir", folder)
    return next(folder.glob("murmurscope-*.whl"))


def unpack(target: Path, architecture: str, python: str, *requirements: str | Path) -> None:
    """Install into `target` from wheels alone, so that nothing is compiled."""
    shutil.rmtree(target, ignore_errors=True)
    options = ("--target", target, "--link-mode", "copy")
    uv("pip", "install", *options, *_platform(architecture, python), *requirements)


def update_pins() -> None:
    extras = [f"--extra={extra}" for extra in DEVICE_EXTRAS]
    platform = _platform("arm64", PYTHONS["bookworm"])
    pins = uv(
        "pip", "compile", "pyproject.toml", "--no-header", "--no-annotate", *extras, *platform
    )
    PINS.write_text(f"{PINS_HEADER}\n{pins}")


def _platform(architecture: str, python: str) -> list[str]:
    return [
        f"--python-platform={MACHINES[architecture]}-manylinux_{GLIBC}",
        f"--python-version={python}",
        "--only-binary=:all:",
    ]


if __name__ == "__main__":
    update_pins()
