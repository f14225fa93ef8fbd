"""Time a first sync of 100 and of 1,000 exams, then one of a single new exam, and their memory.

    python -m benchmarks.stick [--exams 100 1000] [--years-of 20000] [--scratch DIR]

Each exam is four 15 s takes, and needs about 5 MB of scratch space. Needs Linux. The exit status is
1 if time or memory grows too fast, or the exams already on the stick slow the next sync too much.
Last comes a stick that holds years of exams, with their register and steps but no sound.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from murmurscope import Screener
from murmurscope.analysis.signal import synthetic
from murmurscope.audio.recording import Recording
from murmurscope.records.stick.pairing.secret import prepare_stick
from murmurscope.records.stick.pairing.trust import trust
from murmurscope.records.store import Exam, ExamStore, SiteRecord
from murmurscope.sites import SITES

SECONDS = 15
RATE = 8000
# Of the time an exam, and of memory, from the small stick to the large.
MOST_GROWTH = 1.25
# The time that an exam already on the stick adds to a sync, as a share of the time to copy one.
MOST_COST_OF_OLD_EXAM = 0.03
MOST_MEGABYTES = 200
# A child's peak memory starts from its parent's, so the command is run by a small process.
LAUNCHER = """
import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run(sys.argv[1:], check=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - started, used.ru_utime + used.ru_stime, used.ru_maxrss * 1024 / 1e6)
"""


@dataclass(frozen=True)
class Timing:
    seconds: float
    cpu_seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s ({self.cpu_seconds:.2f} s of CPU), {self.megabytes:.0f} MB"


def make_exam(screener: Screener, murmur: bool) -> Exam:
    takes = [synthetic.heart(SECONDS, RATE, murmur=murmur, seed=seed) for seed in range(len(SITES))]
    findings = [screener.screen(take, RATE) for take in takes]
    patient = screener.judge_patient(findings)
    sites = tuple(map(SiteRecord, SITES, findings, (Recording(take, RATE) for take in takes)))
    return Exam(
        patient.verdict,
        patient.murmur_probability,
        sites,
        screener.model_name,
        screener.operating_point,
    )


def time_sync(stick: Path, config: Path, expected: int) -> Timing:
    sync = ["-m", "murmurscope", "stick", "sync", str(stick), "--config", str(config), "--json"]
    words = [sys.executable, "-S", "-c", LAUNCHER, sys.executable, *sync]
    outcome, figures = subprocess.check_output(words, text=True).splitlines()
    if json.loads(outcome)["copied"] != expected:
        raise SystemExit(f"{expected} exams should have been copied: {outcome}")
    return Timing(*map(float, figures.split()))


def measure(folder: Path, count: int, normal: Exam, murmur: Exam) -> tuple[Timing, Timing]:
    store, stick, config = ExamStore(folder / "records"), folder / "stick", folder / "device.toml"
    config.write_text('[records]\nfolder = "records"\n')
    for number in range(count):
        store.save(normal if number % 10 else murmur)
    trust(store.folder, prepare_stick(stick)[0])
    first = time_sync(stick, config, count)
    store.save(normal)
    second = time_sync(stick, config, 1)
    megabytes = sum(path.stat().st_size for path in stick.rglob("*")) / 1e6
    print(f"{count} exams, {megabytes:.0f} MB on the stick: first {first}; one more {second}")
    return first, second


def measure_years(folder: Path, count: int, exam: Exam) -> float:
    """The most memory, in MB, of a sync that writes the tables and of one that reads them too."""
    store, stick, config = ExamStore(folder / "records"), folder / "stick", folder / "device.toml"
    config.write_text('[records]\nfolder = "records"\n')
    key, _ = prepare_stick(stick)
    import_module("tests.records.stick.receipts").put_programme(stick, count)
    timings = []
    for _ in range(2):
        store.save(exam)
        trust(store.folder, key)
        timings.append(time_sync(stick, config, 1))
        print(f"{count} exams already on the stick, and one more: {timings[-1]}")
    return max(timing.megabytes for timing in timings)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--exams", type=int, nargs=2, default=(100, 1000), metavar="N")
    parser.add_argument("--years-of", type=int, default=20_000, metavar="N")
    parser.add_argument("--scratch", type=Path, metavar="DIR", help="default: the temporary folder")
    args = parser.parse_args()
    screener, timings = Screener.load(), []
    normal, murmur = (make_exam(screener, murmur) for murmur in (False, True))
    for count in args.exams:
        with tempfile.TemporaryDirectory(dir=args.scratch) as folder:
            timings.append(measure(Path(folder), count, normal, murmur))
    with tempfile.TemporaryDirectory(dir=args.scratch) as folder:
        megabytes = measure_years(Path(folder), args.years_of, normal)
    (few, few_again), (many, many_again), (small, large) = *timings, args.exams
    new_exam_s = many.cpu_seconds / large
    old_exam_s = (many_again.cpu_seconds - few_again.cpu_seconds) / (large - small)
    ratios = {
        "CPU time an exam, many to few": (new_exam_s / (few.cpu_seconds / small), MOST_GROWTH),
        "memory, many to few": (many.megabytes / few.megabytes, MOST_GROWTH),
        "CPU time of an old exam to a new one": (old_exam_s / new_exam_s, MOST_COST_OF_OLD_EXAM),
        "MB with years of exams": (megabytes, MOST_MEGABYTES),
    }
    for name, (ratio, limit) in ratios.items():
        print(f"{name}: {ratio:.3f} ({'within' if ratio <= limit else 'OVER'} {limit})")
    return int(any(ratio > limit for ratio, limit in ratios.values()))


if __name__ == "__main__":
    sys.exit(main())
