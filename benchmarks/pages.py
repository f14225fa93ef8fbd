"""The pages in Chromium: how fast a large stick's are, and how loud the speaker mode is.

python -m benchmarks.pages [DATA]
"""

import argparse
import tempfile
import time
from importlib import import_module
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from murmurscope.records.stick.refresh import refresh

# The tests' helpers have no type annotations.
browsers: Any = import_module("tests.report.browser")
playing: Any = import_module("tests.report.playing")
receipts: Any = import_module("tests.records.stick.receipts")

EXAMS = 2000
RECORDING_STEP = 4  # Every fourth murmur is enough for a median.
PLAYERS_A_PAGE = 8
_CLICK = """async selector => {
    const started = performance.now();
    document.querySelector(selector).click();
    await new Promise(done => requestAnimationFrame(() => setTimeout(done)));
    return (performance.now() - started) / 1000;
}"""
_PAINTED = "() => new Promise(done => requestAnimationFrame(() => setTimeout(done)))"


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


def time_clicks(browser: Any, stick: Path) -> None:
    page = browser.open_on_laptop(stick / "index.html")
    started = time.monotonic()
    browser.open_folder(stick)
    print(f"The stick's folder is read in {time.monotonic() - started:.2f} s")
    clicks = ("#echo .open", "[value=echo_normal]", "#record", ".undo", "#done")
    seconds = [page.evaluate(_CLICK, selector) for _ in range(5) for selector in clicks]
    print(f"A click is painted in {np.median(seconds):.3f} s, and at most {max(seconds):.3f} s")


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
    parser.add_argument("data", type=Path, nargs="?", help="the folder of public recordings")
    data = parser.parse_args().data
    with tempfile.TemporaryDirectory() as scratch, browsers.chromium() as browser:
        receipts.put_programme(Path(scratch), EXAMS)
        refresh(Path(scratch))
        for name in ("index.html", "label.html"):
            time_opening(browser, Path(scratch, name))
        time_clicks(browser, Path(scratch))
        if data:
            measure_speaker_mode(browser, data, Path(scratch, "report.html"))


if __name__ == "__main__":
    main()
