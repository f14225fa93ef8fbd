"""Run other programs from the build scripts and the checks. Needs only the standard library."""

import os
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
    check: bool = True,
) -> str:
    """The command's output. With `check`, its failure ends the script, and shows what it printed.

    `env` is added to this process's environment.
    """
    # Debian leaves the disk tools' folder off an ordinary user's path.
    env = {**os.environ, "PATH": f"{os.environ['PATH']}:/usr/sbin:/sbin", **(env or {})}
    try:
        result = subprocess.run(
            command, cwd=cwd, input=stdin, env=env, capture_output=True, text=True, errors="replace"
        )
    except FileNotFoundError:
        sys.exit(f"{command[0]} is missing. Use this script's make target, which installs it.")
    if check and result.returncode:
        words = shlex.join(map(str, command))
        sys.exit(f"FAILED ({result.returncode}): {words}\n{result.stdout}{result.stderr}")
    return result.stdout
