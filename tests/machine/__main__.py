"""Build the machine, or take it from the cache, and run the scenarios. Arguments go to pytest."""

import os
import sys
from pathlib import Path

import pytest

from tests.machine.roots import CHECKOUT, kernel_files, package_disk

if os.geteuid():
    sys.exit("Building the machine needs root. Run `make check-device`, which uses sudo.")
# Debian keeps mkfs and sfdisk off an ordinary user's path, which sudo may have passed on.
os.environ["PATH"] += ":/usr/sbin"
os.chdir(CHECKOUT)
package_disk()
kernel_files()
# pyproject.toml hides this folder from a plain `pytest`.
options = ["--override-ini=norecursedirs=rig .*", "--verbose", "--durations=0", "--durations-min=1"]
sys.exit(pytest.main([str(Path(__file__).parent), *options, *sys.argv[1:]]))
