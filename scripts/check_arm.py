"""Install from aarch64 wheels alone, run under emulation, and compare with this machine.

usage: check_arm.py [RECORDING_OR_FOLDER...]
"""

import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

from boards import BOARDS, ZERO_2, Board
from checks import OLD_RUNTIME, WORK, build_wheel, compare, recordings, replay, replay_here, run


@dataclass(frozen=True)
class System:
    """A Debian release that Raspberry Pi OS is built on."""

    release: str
    python: str
    glibc: str

    def root(self) -> Path:
        root = WORK / f"arm64-{self.release}"
        if not root.exists():
            print(f"Fetching Debian {self.release} for arm64", flush=True)
            partial = root.with_suffix(".partial")
            shutil.rmtree(partial, ignore_errors=True)
            run(
                *("mmdebstrap", "--variant=extract", "--arch=arm64", "--mode=chrootless"),
                *("--include=python3,libstdc++6", self.release, partial),
            )
            if not (partial / "lib").exists():
                (partial / "lib").symlink_to("usr/lib")
            partial.rename(root)
        return root

    def install(self, name: str, *requirements: str) -> Path:
        """Unpack wheels for this system. uv, unlike pip, judges markers for another machine."""
        uv = WORK / "uv"
        if not (uv / "bin/uv").exists():
            run(sys.executable, "-m", "pip", "install", "--target", uv, "uv")
        packages = WORK / f"arm64-{self.release}-{name}"
        run(
            *(uv / "bin/uv", "pip", "install", "--python", sys.executable, "--target", packages),
            *("--python-platform", f"aarch64-manylinux_{self.glibc}"),
            *("--python-version", self.python, "--only-binary", ":all:"),
            *("--reinstall-package", "murmurscope", *requirements),
        )
        return packages

    def command(self, board: Board, packages: Path) -> list[str | Path]:
        root = self.root()
        board.describe_in(root)
        return [
            *("qemu-aarch64-static", "-cpu", board.cpu, "-L", root),
            # The host's choice of BLAS kernel means nothing on ARM.
            *("-U", "OPENBLAS_CORETYPE", "-E", f"PYTHONPATH={packages}"),
            *(root / f"usr/bin/python{self.python}", "-S", "-m", "murmurscope"),
        ]


BOOKWORM = System("bookworm", "3.11", "2_36")
# Trixie has glibc 2.41; a wheel that an older one takes will do.
TRIXIE = System("trixie", "3.13", "2_40")


def main() -> None:
    paths = recordings()
    wheel = build_wheel()

    def check(system: System, board: Board, packages: Path, runtime: str) -> None:
        backend = "onnx" if runtime == "onnxruntime" else "tflite"
        # Emulation is slow, so only the smallest board's default runtime gets every recording.
        chosen = paths if (board, runtime) == (ZERO_2, "ai_edge_litert") else paths[:1]
        rows = replay(system.command(board, packages), chosen, "--backend", backend)
        version = next(packages.glob(f"{runtime}-*.dist-info")).stem.replace("-", " ")
        name = f"{system.release}, {board.cpu} ({board.name}), {version}"
        compare(name, rows, replay_here(chosen))

    for system in (BOOKWORM, TRIXIE):
        packages = system.install("default", f"{wheel}[pi,onnx]")
        count = len(list(packages.glob("*.dist-info")))
        print(f"ok  {system.release}, Python {system.python}: {count} packages, all from wheels")
        for board in BOARDS:
            check(system, board, packages, "ai_edge_litert")
        check(system, ZERO_2, packages, "onnxruntime")
    packages = BOOKWORM.install("tflite-runtime", str(wheel), *OLD_RUNTIME)
    shutil.rmtree(packages / "ai_edge_litert", ignore_errors=True)
    check(BOOKWORM, ZERO_2, packages, "tflite_runtime")


if __name__ == "__main__":
    main()
