"""The pages in Chromium: how fast a large stick's open, and how loud the speaker mode is.

python -m benchmarks.pages DATA
"""

import argparse
import tempfile
import time
from importlib import import_module
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from murmurscope.report.index import index_page
from murmurscope.report.listening import listening_page
from murmurscope.report.worklist import Clip, ExamToHear, Worklist
from murmurscope.sites import SITES

# The tests' helpers have no type annotations.
browsers: Any = import_module("tests.report.browser")
playing: Any = import_module("tests.report.playing")
worklists: Any = import_module("tests.report.worklists")

EXAMS = 1000
FLAGGED = 100  # More than a school is likely to have.
RECORDING_STEP = 4  # Every fourth murmur is enough for a median.
PLAYERS_A_PAGE = 8
_PAINTED = "() => new Promise(done => requestAnimationFrame(() => setTimeout(done)))"


def write_large_stick(folder: Path) -> None:
    numbers = range(1, EXAMS + 1)
    flagged = [worklists.entry(number, "murmur", strength="faint") for number in numbers[:FLAGGED]]
    clear = [worklists.entry(number, "no_murmur", consent="yes") for number in numbers[FLAGGED:]]
    counts = worklists.WORKLIST.counts
    worklist = Worklist(refer=flagged, listen=flagged, clear=clear, counts=counts)
    exams = (
        ExamToHear(
            name=name,
            sound=None,
            clips=tuple(Clip(f"K7M3WX/0001-0100/{name}_{site}.flac", site) for site in SITES),
        )
        for name in (f"exam-{number:05}-K7M3WX" for number in numbers)
    )
    for name, pieces in (("index", index_page(worklist)), ("label", listening_page(exams))):
        (folder / f"{name}.html").write_text("".join(pieces), encoding="utf-8")


def time_opening(browser: Any, path: Path) -> None:
    page = browser.open(path)
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable")

    def renderer_cpu_s() -> float:
        metrics = session.send("Performance.getMetrics")["metrics"]
        return float(next(each["value"] for each in metrics if each["name"] == "ProcessTime"))

    cpu_s, started = renderer_cpu_s(), time.monotonic()
    page.reload()
    page.evaluate(_PAINTED)
    print(
        f"{path.name}, {EXAMS} exams: {path.stat().st_size / 1000:.0f} kB, painted in "
        f"{time.monotonic() - started:.2f} s, with {renderer_cpu_s() - cpu_s:.2f} s of CPU"
    )


def measure_speaker_mode(browser: Any, data: Path, path: Path) -> None:
    levels: dict[bool, list[float]] = {False: [], True: []}
    peak, murmurs = 0.0, playing.circor_murmurs(data, RECORDING_STEP)
    while sounds := list(islice(murmurs, PLAYERS_A_PAGE)):
        page = playing.open_players(browser, path, sounds)
        for speakers, found in levels.items():
            page.get_by_label("Laptop speakers").set_checked(speakers)
            for player in range(len(sounds)):
                samples = playing.played(page, player)
                found.append(playing.decibels(playing.through_laptop(samples)))
                peak = max(peak, np.abs(samples).max())
    print(f"{len(levels[True])} CirCor murmurs through a 300 Hz high-pass, RMS in dBFS:")
    for speakers, found in levels.items():
        mode = "laptop speakers" if speakers else "wide"
        print(f"  {mode}: median {np.median(found):.1f}, quietest {min(found):.1f}")
    print(f"  highest sample before the high-pass: {20 * np.log10(peak):.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of public recordings")
    data = parser.parse_args().data
    with tempfile.TemporaryDirectory() as scratch, browsers.chromium() as browser:
        write_large_stick(Path(scratch))
        for name in ("index.html", "label.html"):
            time_opening(browser, Path(scratch, name))
        measure_speaker_mode(browser, data, Path(scratch, "report.html"))


if __name__ == "__main__":
    main()
