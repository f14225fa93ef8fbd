"""Compare this checkout with an earlier release, taking turns in one run.

    python -m benchmarks.release DATA [COMMIT]

DATA holds circor/ and circor_originals/. COMMIT defaults to release 0.3.0. Needs git.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from benchmarks.speed import measure

RELEASE = "0e90064"
ROUNDS = 7
# It uses only what both releases have. The exams are of the first 20 patients with four sites.
WORKER = """
import json, statistics, sys, time
from collections import Counter
from pathlib import Path
from murmurscope import Screener
from murmurscope.audio.files.reading import read_audio
from murmurscope_lab.datasets.circor import load_circor
from murmurscope_lab.evaluation.guided_exam import run_guided_exams

def seconds(work, *arguments, **named):
    started = time.process_time()
    work(*arguments, **named)
    return time.process_time() - started

data, screener = Path(sys.argv[1]), Screener.load(operating_point="screening")
audio = [read_audio(path) for path in sorted(data.glob("circor_originals/*.wav"))]
takes = [seconds(screener.screen, a.samples[: 15 * a.rate], a.rate) for a in audio * 10]
items = load_circor(data / "circor")
patients = [p for p, count in Counter(i.patient for i in items).items() if count == 4][:20]
items = [item for item in items if item.patient in patients]
sound = {item.path: item.read() for item in items}
exams = seconds(run_guided_exams, screener, items, read=lambda item: sound[item.path])
print(json.dumps([statistics.median(takes), exams / len(patients)]))
"""


def figures(tree: Path, data: Path) -> list[float]:
    """Processor ms for 15 s of sound and for an exam; then a start's ms, and its peak MB."""
    python = ["env", f"PYTHONPATH={tree / 'edge'}{os.pathsep}{tree / 'export'}", sys.executable]
    take_s, exam_s = json.loads(subprocess.check_output([*python, "-c", WORKER, data]))
    replay = [*python, "-m", "murmurscope", "replay", "--json"]
    start_s, megabytes, _ = measure({"": [*replay, data / "circor_originals/49853_MV.wav"]}, 3)[""]
    return [1e3 * take_s, 1e3 * exam_s, 1e3 * start_s, megabytes]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("commit", nargs="?", default=RELEASE)
    args = parser.parse_args()
    here = Path(__file__).resolve().parents[1]
    with tempfile.TemporaryDirectory() as scratch:
        archive = subprocess.check_output(["git", "archive", args.commit], cwd=here)
        subprocess.run(["tar", "-x", "-C", scratch], input=archive, check=True)
        subprocess.run(
            [sys.executable, "-m", "compileall", "-q", scratch, here / "edge"], check=True
        )
        rounds = [
            (figures(Path(scratch), args.data), figures(here, args.data)) for _ in range(ROUNDS)
        ]
    for index, name in enumerate(("15 s, ms", "an exam, ms", "a start, ms", "peak memory, MB")):
        then, now = (median(each[side][index] for each in rounds) for side in (0, 1))
        print(f"{name}: {now:.2f} against {then:.2f} at {args.commit} ({now / then:.2f} times)")


if __name__ == "__main__":
    main()
