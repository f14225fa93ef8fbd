"""Try settings and their model as the service would, in a process that may crash or hang."""

import subprocess
import sys
from pathlib import Path

from murmurscope.errors import BundleError, MurmurscopeError

# Loading and checking a model takes seconds; this allows for a slow board in mid-exam.
TIMEOUT_S = 180


def try_out(config_path: Path) -> None:
    """Raises if the service could not screen with these settings, or should not."""
    # -P: the working folder may be the stick, and no module may be imported from there.
    command = [sys.executable, "-P", "-m", __name__, str(config_path)]
    try:
        done = subprocess.run(command, capture_output=True, timeout=TIMEOUT_S, check=False)
    except subprocess.TimeoutExpired:
        raise BundleError("The model is too slow for this device. Train a smaller one.") from None
    if done.returncode:
        complaint = done.stdout.decode(errors="replace").strip()
        raise BundleError(complaint or "The model crashed when it was tried. Export it again.")


def _main(config_path: Path) -> int:
    from murmurscope.device.screener import load_screener
    from murmurscope.device.settings.reading import load_config

    try:
        load_screener(load_config(config_path))  # Also tries it on a loud murmur and on noise.
    except MurmurscopeError as error:
        sys.stdout.buffer.write(str(error).encode(errors="replace"))
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(_main(Path(sys.argv[1])))
