"""Run other programs from the build scripts and the checks. Needs only the standard library."""

import shlex
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]


def run(
    *command: str | Path,
    cwd: Path | None = None,
    stdin: str = "",
    env: Mapping[str, str] | None = None,
) -> str:
    """The command's output. If it fails, the script ends, and shows what it printed."""
    try:
        result = subprocess.run(
            command, cwd=cwd, input=stdin, env=env, capture_output=True, text=True, errors="replace"
        )
    except FileNotFoundError:
        sys.exit(f"{command[0]} is missing. Use this script's make target, which installs it.")
    if result.returncode:
        words = shlex.join(map(str, command))
        sys.exit(f"FAILED ({result.returncode}): {words}\n{result.stdout}{result.stderr}")
    return result.stdout
