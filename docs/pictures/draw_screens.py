"""Draw the OLED's screens for the docs: `python docs/pictures/draw_screens.py`."""

from dataclasses import replace
from pathlib import Path

from PIL import Image, ImageOps

from murmurscope.analysis.decision.finding import Doubt, Finding, Problem, Verdict
from murmurscope.analysis.rhythm.pulse import Pulse
from murmurscope.analysis.signal import synthetic
from murmurscope.audio.live.microphone import LOST
from murmurscope.audio.take import RATE, Block, TakeBuffer
from murmurscope.device.exam import notices
from murmurscope.device.exam.recorder import trace
from murmurscope.device.exam.view import Offer, Saving, State, View
from murmurscope.device.feeds.microphone import microphone_fault
from murmurscope.device.idle_tasks import stick_view
from murmurscope.device.panel.screens import render
from murmurscope.device.stick.state import Progress, StickState, Update
from murmurscope.i18n.catalogue import ENGLISH, Language

FOLDER = Path(__file__).parent
SCALE = 2
DEVICE_ID = "K7M3WX"


def views() -> dict[str, View]:
    take = TakeBuffer()
    take.add(Block(synthetic.heart(6, RATE, bpm=96)[:, None], RATE))
    poor = Finding(verdict=Verdict.RETRY, problem=Problem.NO_HEART, duration_s=15, model="")
    ready = View(State.READY, site="aortic", site_number=1, site_count=4, has_button=True)
    second = replace(ready, site="pulmonary", site_number=2, exam_begun=True)
    result = View(State.RESULT, site_count=4, sites_heard=4, heart_rate_bpm=96, progress=0.8)
    result = replace(result, saving=Saving.SAVED, exam_number=12)
    doubtful = Finding(verdict=Verdict.UNSURE, doubt=Doubt.NOISY, duration_s=15, model="")
    hold = View(State.HOLD, site="aortic", exam_begun=True)
    drawn = {
        "self-test": View(State.SELF_TEST),
        "aortic": ready,
        "pulmonary": second,
        "tricuspid": replace(second, site="tricuspid", site_number=3),
        "mitral": replace(second, site="mitral", site_number=4),
        "recording": replace(
            ready, state=State.RECORDING, progress=0.4, trace=trace(take), heart_rate_bpm=96
        ),
        "again": replace(second, attempt=2, notice=notices.complaint(poor, misplaced=True)),
        "doubt": replace(second, revisiting=True, notice=notices.complaint(doubtful)),
        "recheck": replace(second, notice=notices.CHECK_RATE, revisiting=True),
        "pulse-check": replace(second, notice=notices.CHECK_PULSE, revisiting=True),
        "redo": replace(hold, offer=Offer.REDO),
        "skip": replace(hold, offer=Offer.SKIP),
        "recall": replace(result, state=State.RECALL, verdict=Verdict.MURMUR, age_min=3),
        "stick-copying": stick_view(Progress(StickState.COPYING, 5, 12)),
        "stick-done": stick_view(Progress(StickState.DONE, 12, 12)),
        "stick-updated": stick_view(Progress(StickState.DONE, 12, 12, Update.APPLIED)),
        "stick-refused": stick_view(Progress(StickState.REFUSED)),
        "stick-failed": stick_view(Progress(StickState.FAILED, reason="The stick is full")),
        "lift": replace(second, state=State.LIFT, has_button=False),
        "refer": replace(result, verdict=Verdict.MURMUR),
        "unsure": replace(result, verdict=Verdict.UNSURE, sites_heard=3),
        "pulse": replace(result, verdict=Verdict.UNSURE, pulse=Pulse.SLOW, heart_rate_bpm=38),
        "refer-pulse": replace(result, verdict=Verdict.MURMUR, pulse=Pulse.IRREGULAR),
        "no-murmur": replace(result, verdict=Verdict.NO_MURMUR),
        "not-saved": replace(result, verdict=Verdict.MURMUR, saving=Saving.FAILED),
        "fault": View(State.FAULT, microphone_fault(LOST)),
        "power-off": View(State.POWER_OFF),
    }
    return {name: replace(view, device_id=DEVICE_ID) for name, view in drawn.items()}


def picture(view: View, language: Language = ENGLISH) -> Image.Image:
    return ImageOps.scale(
        ImageOps.expand(render(view, language), 3), SCALE, Image.Resampling.NEAREST
    )


if __name__ == "__main__":
    for name, view in views().items():
        picture(view).save(FOLDER / f"oled-{name}.png", optimize=True)
