"""`python -m tests.device.soak BOARD run ...`: note memory and open files after every exam."""

import json
import os
import sys
from pathlib import Path

from murmurscope.device.saver import Saver
from tests.device import board

if __name__ == "__main__":
    save, readings = Saver.save, []

    def save_and_read(saver, exam):
        number = save(saver, exam)
        pages = int(Path("/proc/self/statm").read_text().split()[1])
        files = len(list(Path("/proc/self/fd").iterdir()))
        readings.append((pages * os.sysconf("SC_PAGE_SIZE") / 1e6, files))
        return number

    Saver.save = save_and_read
    status = board.main(*sys.argv[1:])
    print(json.dumps(readings))
    sys.exit(status)
