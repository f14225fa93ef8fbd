"""What reading files costs: text logs at two sizes, and `replay`'s start-up on a WAV file.

Exits with 1 if a log's time or memory grows faster than its length, if one that is too long is not
refused at once, or if start-up is slower than that of the release given with --against.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import soundfile

from murmurscope.analysis.signal import synthetic
from murmurscope.audio.files.options import ReadOptions
from murmurscope.audio.files.reading import open_audio
from murmurscope.errors import AudioError

RATE = 2000
USUAL_S = 15
# How much longer the large log is.
TIMES = 10
# Room for the noise of timing, on top of growth in proportion or an equal start-up.
MOST_GROWTH = 1.3 * TIMES
MOST_SLOWDOWN = 1.05
TOO_LONG_MEGABYTES = (50, 200)
SLOWEST_REFUSAL_S = 3
LOGS = {"counts": "{count}\n", "time and counts": "{seconds:.4f},{count}\n"}


def read_log(path: Path) -> None:
    with open_audio(path, ReadOptions(rate=RATE)) as audio:
        for _ in audio.blocks():
            pass


def log_cost(path: Path, line: str, seconds: int) -> tuple[float, float]:
    """CPU seconds, the least of three runs, and the peak of allocated megabytes."""
    counts = np.resize(np.rint(2048 + 1000 * synthetic.heart(USUAL_S, RATE)), seconds * RATE)
    with path.open("w") as file:
        file.writelines(line.format(seconds=i / RATE, count=int(c)) for i, c in enumerate(counts))
    times = []
    for _ in range(3):
        start = time.process_time()
        read_log(path)
        times.append(time.process_time() - start)
    tracemalloc.start()
    read_log(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(times), peak / 2**20


def refusal_cost(path: Path, megabytes: int) -> float:
    """CPU seconds to refuse a log that is longer than the limit."""
    counts = np.rint(2048 + 1000 * synthetic.heart(USUAL_S, RATE))
    text = "".join(f"{count:.0f}\n" for count in counts)
    with path.open("w") as file:
        file.writelines([text] * (megabytes * 10**6 // len(text)))
    start = time.process_time()
    try:
        read_log(path)
    except AudioError:
        return time.process_time() - start
    sys.exit(f"a log of {megabytes} MB was not refused")


def start_up(checkout: Path, wav: Path) -> float:
    """CPU seconds for a whole `replay` of one file, with compiled modules as after an install."""
    environment = {**os.environ, "PYTHONPATH": str(checkout / "edge")}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    command = [sys.executable, "-m", "murmurscope", "replay", str(wav)]
    replay = subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL)
    _, replay.returncode, usage = os.wait4(replay.pid, 0)
    if replay.returncode:
        sys.exit(f"replay failed in {checkout}")
    return usage.ru_utime + usage.ru_stime


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, metavar="DIR", help="a checkout of another release")
    parser.add_argument("--runs", type=int, default=21, help="of start-up (default: 21)")
    args = parser.parse_args()
    passed = True
    with tempfile.TemporaryDirectory() as folder:
        for name, line in LOGS.items():
            usual, large = (log_cost(Path(folder, "a.csv"), line, USUAL_S * n) for n in (1, TIMES))
            growth = [after / before for before, after in zip(usual, large, strict=True)]
            passed &= max(growth) <= MOST_GROWTH
            print(
                f"Log of {name}, {USUAL_S} s and {USUAL_S * TIMES} s: "
                f"{usual[0]:.2f} and {large[0]:.2f} s of CPU ({growth[0]:.1f}x), "
                f"{usual[1]:.1f} and {large[1]:.1f} MB ({growth[1]:.1f}x)"
            )
        for megabytes in TOO_LONG_MEGABYTES:
            seconds = refusal_cost(Path(folder, "a.csv"), megabytes)
            passed &= seconds <= SLOWEST_REFUSAL_S
            print(f"Refusing a log of {megabytes} MB: {seconds:.2f} s of CPU")
        wav = Path(folder, "a.wav")
        soundfile.write(wav, synthetic.heart(USUAL_S, 4000), 4000)
        checkouts = [Path(__file__).parents[1], *([args.against] if args.against else [])]
        # In turns, so that a change in load meets both; the first round only warms up.
        rounds = [[start_up(each, wav) for each in checkouts] for _ in range(args.runs + 1)][1:]
    medians = [statistics.median(times) for times in zip(*rounds, strict=True)]
    for name, median in zip(("this checkout", args.against), medians, strict=False):
        print(f"replay of one WAV file, {name}: {1000 * median:.0f} ms of CPU")
    return int(not passed or medians[0] > MOST_SLOWDOWN * medians[-1])


if __name__ == "__main__":
    sys.exit(main())
