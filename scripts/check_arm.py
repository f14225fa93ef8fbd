"""Run the arm64 package's program under emulation, and compare its findings with the checkout's.

usage: python -m scripts.check_arm [RECORDING_OR_FOLDER...]
"""

import shutil
import sys
from pathlib import Path

from scripts import arm_kernel, wheels
from scripts.boards import BOARDS, ZERO_2, Board
from scripts.checks import OLD_RUNTIME, WORK, arm64_files, compare, recordings, replay, replay_here
from scripts.commands import run
from scripts.package import DIST, ENVIRONMENT

# What the service loads besides, and `replay` does not.
DEVICE_IMPORTS = (
    "import gpiozero, jinja2, luma.oled.device, "
    "murmurscope.device.service, murmurscope.device.exam.machine"
)


def main() -> None:
    packages = list(DIST.glob("murmurscope_*_arm64.deb"))
    if not packages:
        sys.exit("dist/ has no package for arm64. Run: make package")
    package = max(packages, key=lambda path: path.stat().st_mtime)
    paths = recordings()

    def check(release: str, board: Board, runtime: str) -> None:
        root = WORK / f"arm64-{release}"
        backend = "onnx" if runtime == "onnxruntime" else "tflite"
        # Emulation is slow, so only the smallest board's default runtime gets every recording.
        chosen = paths if (board, runtime) == (ZERO_2, "ai_edge_litert") else paths[:1]
        program = [*python(root, board), root / "usr/bin/murmurscope"]
        rows = replay(program, chosen, "--backend", backend)
        found = next(site_packages(root, release).glob(f"{runtime}-*.dist-info"))
        name = f"{release}, {board.cpu} ({board.name}), {found.stem.replace('-', ' ')}"
        compare(name, rows, replay_here(chosen))

    for release in wheels.PYTHONS:
        root = debian_root(release)
        shutil.rmtree(root / ENVIRONMENT, ignore_errors=True)
        run("dpkg-deb", "--extract", package, root)
        run(*python(root, ZERO_2), "-c", DEVICE_IMPORTS)
        print(f"ok  {release}: {package.name} loads the device's libraries", flush=True)
        for board in BOARDS:
            check(release, board, "ai_edge_litert")
        check(release, ZERO_2, "onnxruntime")
    arm_kernel.check(debian_root("trixie"), paths[0])
    use_old_runtime(site_packages(debian_root("bookworm"), "bookworm"))
    check("bookworm", ZERO_2, "tflite_runtime")


def debian_root(release: str) -> Path:
    """Python and the C++ library of the Debian release that Raspberry Pi OS is built on."""
    return arm64_files(f"arm64-{release}", release, "python3,libstdc++6")


def site_packages(root: Path, release: str) -> Path:
    return root / ENVIRONMENT / f"lib/python{wheels.PYTHONS[release]}/site-packages"


def python(root: Path, board: Board) -> list[str | Path]:
    """The command that runs the package's Python on that board's processor."""
    board.describe_in(root)
    return [
        *("qemu-aarch64-static", "-cpu", board.cpu, "-L", root),
        # The host's choice of BLAS kernel means nothing on ARM, and its modules must stay out.
        *("-U", "OPENBLAS_CORETYPE", "-U", "PYTHONPATH", "-E", f"PYTHONHOME={root}/usr"),
        root / ENVIRONMENT / "bin/python",
    ]


def use_old_runtime(folder: Path) -> None:
    """Swap in the only runtime that 32-bit Raspberry Pi OS has, and the NumPy that it needs."""
    old = WORK / "arm64-tflite-runtime"
    wheels.unpack(old, "arm64", wheels.PYTHONS["bookworm"], *OLD_RUNTIME)
    for replaced in (*folder.glob("ai_edge_litert*"), *folder.glob("numpy*")):
        shutil.rmtree(replaced)
    shutil.copytree(old, folder, dirs_exist_ok=True)


if __name__ == "__main__":
    main()
