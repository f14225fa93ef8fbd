"""Install murmurscope as a user would, and run it from outside the checkout.

usage: python -m scripts.check_install [RECORDING_OR_FOLDER...]
"""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from scripts.checks import OLD_RUNTIME, WORK, Rows, compare, recordings, replay, replay_here
from scripts.commands import CHECKOUT, run
from scripts.wheels import build_wheel

PYTHONS = ("3.11", "3.13")
HOST_ONLY = ("keras", "matplotlib", "opensmile", "scikit-learn", "scipy", "tensorflow", "tf2onnx")


def main() -> None:
    paths = recordings()
    reference = replay_here(paths)
    wheel = build_wheel(WORK / "dist")
    for version in PYTHONS:
        for kind, source in (("wheel", str(wheel)), ("git", f"git+{CHECKOUT.as_uri()}")):
            scripts = install(f"{kind}-{version}", version, source)
            check(f"{kind}, Python {version}", scripts, paths, reference)
    scripts = install("tflite-runtime", "3.11", str(wheel), *OLD_RUNTIME)
    run(scripts / "pip", "uninstall", "--yes", "ai-edge-litert")
    check("wheel, Python 3.11", scripts, paths, reference)
    scripts = install("onnx", "3.13", f"{wheel}[onnx]")
    check("wheel[onnx], Python 3.13", scripts, paths, reference, "--backend", "onnx")


def find_python(version: str) -> Path:
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    candidates = [shutil.which(f"python{version}"), *pyenv.glob(f"versions/{version}.*/bin/python")]
    for python in filter(None, candidates):
        # A pyenv shim is on the path even when its version is not selected.
        if subprocess.run([python, "-c", "import ensurepip"], capture_output=True).returncode == 0:
            return Path(python)
    sys.exit(f"Python {version}, with venv, is not on the path or in pyenv. Install it.")


def install(name: str, version: str, *requirements: str) -> Path:
    """An environment's folder of commands. It is made anew whenever pyproject.toml has changed."""
    venv = WORK / name
    made_for = venv / "pyproject.toml"
    project = (CHECKOUT / "pyproject.toml").read_bytes()
    if made_for.exists() and made_for.read_bytes() == project:
        run(venv / "bin/pip", "uninstall", "--yes", "murmurscope")
    else:
        run(find_python(version), "-m", "venv", "--clear", venv)
    run(venv / "bin/pip", "install", "--no-compile", *requirements)
    made_for.write_bytes(project)
    return venv / "bin"


def check(name: str, scripts: Path, paths: Sequence[Path], reference: Rows, *options: str) -> None:
    listed = json.loads(run(scripts / "pip", "list", "--format", "json"))
    versions = {package["name"].lower().replace("_", "-"): package["version"] for package in listed}
    if unwanted := [package for package in versions if package.startswith(HOST_ONLY)]:
        sys.exit(f"FAILED: {name} pulls in {', '.join(unwanted)}")
    run(scripts / "murmurscope", "demo", cwd=Path("/"))
    shown = ("numpy", "ai-edge-litert", "tflite-runtime", "onnxruntime")
    details = ", ".join(f"{each} {versions[each]}" for each in shown if each in versions)
    compare(f"{name} ({details})", replay([scripts / "murmurscope"], paths, *options), reference)


if __name__ == "__main__":
    main()
