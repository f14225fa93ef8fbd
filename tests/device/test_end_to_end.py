"""`murmurscope run` in real time: real recordings, PortAudio and model, on the mock board."""

import os
import signal
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from murmurscope.analysis.decision.finding import Verdict
from murmurscope.audio.live import microphone
from murmurscope.device.exam import notices
from murmurscope.device.exam.view import Saving, State, View
from murmurscope.device.feeds.microphone import MICROPHONE_FAULTS
from murmurscope.device.panel.console import FAINT_REFERRAL, PLACES, RESULTS
from murmurscope.device.panel.screens import render
from murmurscope.i18n import catalogue
from murmurscope.i18n.catalogue import ENGLISH
from murmurscope.records.identity import device_id
from murmurscope.records.store import ExamStore
from murmurscope.screening.screener import Screener
from tests.device.rig import wait_until
from tests.playback.ears import RATE as EARS_RATE
from tests.playback.ears import Ears

SITES = {"aortic": "AV", "pulmonary": "PV", "tricuspid": "TV", "mitral": "MV"}
MURMUR_PATIENT, NORMAL_PATIENT = 40840, 49853
FIRST_SITE = View(State.READY, site="aortic", site_number=1, site_count=4, has_button=True)


def oled_shows(rig, view, rows=64, language=ENGLISH):
    view = replace(view, device_id=device_id(rig.records))
    expected = render(view, language).crop((0, 0, 128, rows)).tobytes()
    wait_until(lambda: rig.board.picture().crop((0, 0, 128, rows)).tobytes() == expected, view)


def examine(rig, chest, data, patient, language=ENGLISH):
    """Like an operator, record a site again if asked: a busy machine can drop samples."""
    _ = language.gettext
    places = {_(PLACES[site]): code for site, code in SITES.items()}
    endings = (*map(_, RESULTS.values()), _(FAINT_REFERRAL))
    prompt = rig.expect(*places)
    while code := next((code for place, code in places.items() if place in prompt), None):
        chest.play(data / "circor_originals" / f"{patient}_{code}.wav")
        rig.press()
        rig.expect(_("Recording. Hold still."))
        assert "C" not in rig.board.lit and not rig.board.buzzing
        prompt = rig.expect(*places, *endings)
    return prompt


def shows_result(rig, verdict, light, language=ENGLISH):
    rig.expect(language.gettext("Saved as exam {number}.", number=1))
    exam = ExamStore(rig.records).exam(1)
    assert exam.verdict is verdict and all(site.usable for site in exam.sites)
    view = View(
        State.RESULT,
        verdict=verdict,
        site_count=len(exam.sites),
        sites_heard=len(exam.sites),
        heart_rate_bpm=exam.heart_rate_bpm,
        saving=Saving.SAVED,
        exam_number=1,
    )
    oled_shows(rig, view, rows=60, language=language)  # the time left is below
    assert rig.watch_leds(0.7) == {light}
    return exam


def shows_fault(rig, title, advice):
    rig.expect("FAULT:")
    oled_shows(rig, View(State.FAULT, notices.Notice(title, advice, "")))
    seen = set()
    wait_until(lambda: seen.add(rig.board.lit) or {"R", "U"} <= seen, "the LEDs to alternate")
    assert not any("C" in lit for lit in seen)


def is_ready(rig):
    rig.expect("Site 1 of 4")
    oled_shows(rig, FIRST_SITE)


def has_ended(pid):
    try:
        return "State:\tZ" in Path(f"/proc/{pid}/status").read_text()
    except OSError:
        return True


def test_a_murmur_is_referred_and_sigterm_leaves_nothing_showing(rig, chest, data):
    chest.plug_in()
    rig.configure('[exam]\nsites = ["mitral"]\nseconds = 6')
    rig.start()
    assert "REFER" in examine(rig, chest, data, MURMUR_PATIENT)
    shows_result(rig, Verdict.MURMUR, "R")

    (capture,) = rig.children()
    # A fork would hold on to the board, as it would to real GPIO lines.
    assert str(rig.board.path) not in Path(f"/proc/{capture}/maps").read_text()
    assert rig.stop(signal.SIGTERM) == 0
    assert rig.board.dark and has_ended(capture)
    wait_until(lambda: rig.messages[-1] == "STOPPING=1", "the last message")
    first, *between, _ = rig.messages
    assert first == "READY=1" and set(between) == {"WATCHDOG=1"} and len(between) > 4


def test_four_normal_sites_are_cleared_and_sigkill_leaves_nothing_showing(rig, chest, data):
    chest.plug_in()
    rig.configure("[exam]\nseconds = 15\nstop_early = true")
    rig.start()
    assert "NO MURMUR HEARD" in examine(rig, chest, data, NORMAL_PATIENT)
    shows_result(rig, Verdict.NO_MURMUR, "C")

    (capture,) = rig.children()
    rig.stop(signal.SIGKILL)
    wait_until(lambda: has_ended(capture), "the capture process to end")
    assert rig.board.lit == "C" and rig.board.picture().getbbox()
    assert rig.command("run", "--clear") == (0, "")  # the unit's ExecStopPost
    assert rig.board.dark


def test_an_exam_in_portuguese_with_headphones_stops_early(rig, chest, data):
    portuguese = catalogue.load("pt")
    chest.plug_in()
    with closing(Ears(chest)) as ears:
        rig.configure(
            'language = "pt"\n[exam]\nsites = ["tricuspid", "mitral"]\nstop_early = true\n'
            '[headphones]\nenabled = true\nname = "ears"'
        )
        rig.start()
        result = examine(rig, chest, data, MURMUR_PATIENT, portuguese)
        assert "sopro" in result and "murmur" not in result
        exam = shows_result(rig, Verdict.MURMUR, "R", portuguese)
        assert all(site.finding.duration_s < 12 for site in exam.sites)
        heard = ears.heard()
        assert np.abs(heard).max() > 0.001
        # What reached the ears was this heart, and not hiss.
        played = Screener.load().screen_blocks([heard[-10 * EARS_RATE :]], EARS_RATE)
        assert played.heart_rate_bpm == pytest.approx(
            exam.sites[-1].finding.heart_rate_bpm, rel=0.2
        )
        children = rig.children()
        assert rig.stop() == 0 and len(children) == 2 and all(map(has_ended, children))


def test_one_process_shows_each_fault_and_recovers_from_it(rig, chest):
    rig.configure()
    rig.start()
    shows_fault(rig, *MICROPHONE_FAULTS[microphone.Trouble.MISSING])
    wait_until(lambda: "WATCHDOG=1" in rig.messages, "the watchdog to be fed during a fault")
    chest.plug_in()
    is_ready(rig)

    rig.press()
    rig.expect("Recording.")
    chest.unplug()
    shows_fault(rig, *MICROPHONE_FAULTS[microphone.Trouble.MISSING])
    chest.plug_in()
    is_ready(rig)

    # Frozen, it is as deaf to polite signals as PortAudio in its endless loop.
    (capture,) = rig.children()
    os.kill(capture, signal.SIGSTOP)
    shows_fault(rig, *MICROPHONE_FAULTS[microphone.Trouble.STALLED])
    assert has_ended(capture)
    is_ready(rig)

    rig.press()
    rig.expect("Recording.")
    chest.hiss(False)
    shows_fault(rig, *MICROPHONE_FAULTS[microphone.Trouble.SILENT])
    chest.hiss()
    is_ready(rig)

    rig.board.unplug_oled()
    rig.expect("FAULT in the OLED")
    wait_until(lambda: rig.board.lit == "R", "the LEDs to warn of it")
    rig.board.unplug_oled(False)
    rig.expect("The fault in the OLED has cleared.")
    oled_shows(rig, FIRST_SITE)

    assert not any("Result" in line or "try 2" in line for line in rig.lines)
    assert rig.messages.count("READY=1") == 1
    assert rig.stop() == 0
