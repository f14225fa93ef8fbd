"""The pulse in a report: its words, and the figure of the intervals between beats."""

from dataclasses import replace

import numpy as np
import pytest

from murmurscope.analysis.rhythm.pulse import Pulse
from murmurscope.report.excerpt import RATE, Excerpt, most_telling_start
from murmurscope.report.figures import tachogram
from murmurscope.report.page import render_page
from murmurscope.report.referral import ReportedTake
from murmurscope.report.wording import summarise, warnings
from tests.device.scripted import CLEAR, PLAIN, take
from tests.report.referrals import referral, stamp

# At 60 a minute: an early beat at 3.6 s, and a pause from 6 to 9 s.
UNEVEN = take(CLEAR, rate=60, odd=(0.6, 1.2, 1.2, 3), seconds=12)
SOUND = Excerpt(np.sin(np.arange(12 * RATE) / 10), 0)


def test_each_beat_is_drawn_at_its_time_as_tall_as_its_interval():
    figure = tachogram(SOUND.part(2.5, 8), UNEVEN)
    assert (figure.top_s, len(figure.stems)) == (3, 6)
    early, late = figure.odd_beats
    assert early == pytest.approx((100 * 1.1 / 8, 80, 3.6, 0.3))
    assert late == pytest.approx((100 * 6.5 / 8, 0, 9, 3.3))
    assert tachogram(SOUND, take(CLEAR, rate=None)) is None


def test_of_a_long_file_the_stretch_with_odd_beats_is_played():
    assert 70 < most_telling_start(replace(UNEVEN, odd_beats_s=(100,)), 0, 120, 30) <= 100


def test_an_odd_beat_plays_when_it_is_clicked_or_entered(browser, tmp_path):
    takes = (ReportedTake(site="mitral", finding=UNEVEN, excerpt=SOUND),)
    path = tmp_path / "report.html"
    path.write_text(render_page(referral("unsure", [], takes=takes)), encoding="utf-8")
    page = browser.open(path)
    page.wait_for_selector(".player.ready")
    page.get_by_role("button", name="Odd beat at 9.0 s").click()
    assert page.evaluate("[Player.current.from, !!Player.current.source]") == [5.8, True]
    page.get_by_role("button", name="Odd beat at 3.6 s").press("Enter")
    assert page.evaluate("Player.current.from") == 2.8
    assert page.locator(".odd-beat").count() == 2 and browser.complaints() == []


@pytest.mark.parametrize("verdict", ["unsure", "murmur"])
@pytest.mark.parametrize("exam", [None, stamp()])
def test_a_slow_pulse_is_told_and_only_a_files_may_be_its_headers_fault(verdict, exam):
    made = referral(verdict, ["no_murmur"], pulse=Pulse.SLOW, heart_rate_bpm=38, exam=exam)
    page = render_page(made)
    assert page.count("Pulse slow: 38. Count it by hand") == 1 and "Repeat the exam" not in page
    assert ("wrong sample rate" in page) == (exam is None)


def test_an_irregular_pulses_rates_are_not_taken_for_two_patients():
    takes = tuple(ReportedTake(site=None, finding=take(PLAIN, rate=rate)) for rate in (60, 90))
    made = referral("murmur", [], takes=takes, early_beats=4, longest_pause_s=2.74)
    assert warnings(made) and not warnings(made := replace(made, pulse=Pulse.IRREGULAR))
    assert summarise(made).sentences[-2:] == ("Early beats: 4.", "Longest pause: 2.7 s.")
