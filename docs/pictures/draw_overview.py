"""Draw the README's picture: `python -m docs.pictures.draw_overview`. Needs Chromium.

It is the OLED through an exam of a synthetic heart, beside that exam's report.
"""

import io
import tempfile
from dataclasses import replace
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont, ImageOps

from docs.pictures.draw_screens import FOLDER, picture, views
from murmurscope.analysis.signal import synthetic
from murmurscope.audio.recording import Recording
from murmurscope.audio.take import RATE
from murmurscope.device.exam.progress import ExamProgress
from murmurscope.device.exam.view import View
from murmurscope.records.referral import referral_for_exam
from murmurscope.records.store import ExamStore
from murmurscope.report.page import render_page
from murmurscope.screening.screener import Screener
from murmurscope.sites import SITES
from tests.report.browser import chromium

BPM = 96
MURMUR_SITES = ("aortic",)
PLAYHEAD_S = 4
PAGE_WIDTH = 900  # pixels, as are the next two
GAP = 20
CAPTION = 26
BACKGROUND = "#eef1f4"
INK = "#1c2733"


def examine(folder: Path) -> tuple[View, str]:
    """The result's screen, and the report."""
    screener, store = Screener.load(), ExamStore(folder)
    progress = ExamProgress(SITES, screener)
    while not progress.finished:
        murmur, seed = progress.site in MURMUR_SITES, SITES.index(progress.site)
        sound = synthetic.heart(10, RATE, bpm=BPM, murmur=murmur, seed=seed)
        progress.add(screener.screen(sound, RATE), Recording(sound, RATE))
    exam = replace(store.exam(store.save(progress.conclude())), clock_trusted=True)
    result = replace(
        views()["refer"],
        verdict=exam.verdict,
        heart_rate_bpm=progress.heart_rate_bpm,
        exam_number=exam.number,
        device_id=exam.device,
    )
    return result, render_page(referral_for_exam(store, exam))


def photograph(page: str, folder: Path) -> Image.Image:
    (path := folder / "report.html").write_text(page, encoding="utf-8")
    with chromium() as browser:
        shown = browser.open(path, PAGE_WIDTH)
        shown.wait_for_selector(f".player.ready >> nth={len(SITES) - 1}")
        # Moves the playhead, as if someone were listening.
        for _ in range(PLAYHEAD_S):
            shown.locator(".trace").first.dispatch_event("keydown", {"key": "ArrowRight"})
        return Image.open(io.BytesIO(shown.screenshot())).convert("RGB")


def overview(result: View, report: Image.Image) -> Image.Image:
    drawn = views()
    steps = {
        "1  Hold it on the dot": drawn["aortic"],
        "2  It listens": drawn["recording"],
        "3  It says what to mend": drawn["doubt"],
        "4  Four sites": drawn["mitral"],
        "5  The result": result,
        "6  Exams leave on a stick": drawn["stick-done"],
    }
    screens = [picture(replace(view, device_id=result.device_id)) for view in steps.values()]
    across, down = screens[0].width + GAP, screens[0].height + CAPTION + GAP
    report = ImageOps.expand(report, (4, 0, 18, 0), "white")
    report = ImageOps.fit(report, (620, 3 * down - GAP - CAPTION), centering=(0.5, 0))
    image = Image.new("RGB", (2 * across + report.width + 2 * GAP, 3 * down + GAP), BACKGROUND)
    pen, font = ImageDraw.Draw(image), ImageFont.load_default(17)
    for index, (caption, screen) in enumerate(zip(steps, screens, strict=True)):
        x, y = GAP + index % 2 * across, GAP + index // 2 * down
        pen.text((x, y), caption, INK, font)
        image.paste(screen, (x, y + CAPTION))
    pen.text((GAP + 2 * across, GAP), "The clinician's report (of a synthetic heart)", INK, font)
    image.paste(report, (GAP + 2 * across, GAP + CAPTION))
    return image


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        result, page = examine(Path(scratch, "records"))
        report = photograph(page, Path(scratch))
    overview(result, report).save(FOLDER / "overview.png", optimize=True)
