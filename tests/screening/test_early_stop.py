from dataclasses import replace

import numpy as np
import pytest
import soundfile

from murmurscope import Screener, Verdict
from murmurscope.analysis.signal import synthetic
from murmurscope.screening.early_stop import is_settled, screen_until_sure

RATE = 4000


@pytest.mark.parametrize("pieces", [1, 7, 200])
def test_a_plain_take_ends_early_with_the_finding_on_that_much(screener, data, pieces):
    heart = soundfile.read(data / "circor_originals" / "49853_MV.wav")[0][: 15 * RATE]
    finding, seconds = screen_until_sure(screener, np.array_split(heart, pieces), RATE)
    assert 4 <= seconds <= 8
    assert finding == screener.screen_blocks([heart[: round(seconds * RATE)]], RATE)
    assert finding.verdict is Verdict.NO_MURMUR


@pytest.mark.parametrize("bpm", [45, 140])
def test_a_murmur_is_kept_for_10_s(screener, bpm):
    heart = synthetic.heart(20, RATE, bpm=bpm, murmur=True)
    finding, seconds = screen_until_sure(screener, [heart], RATE)
    assert finding.verdict is Verdict.MURMUR
    assert 10 <= seconds < 15


def test_noise_is_heard_to_the_end(screener):
    finding, seconds = screen_until_sure(screener, [synthetic.noise(6, RATE)] * 6, RATE)
    assert (finding.verdict, seconds) == (Verdict.RETRY, 36)


def test_an_all_clear_that_is_close_or_hard_to_hear_is_not_settled(screener):
    clear = screener.screen(synthetic.heart(8, RATE), RATE)
    assert is_settled(screener, clear)
    assert not is_settled(screener, replace(clear, murmur_probability=0.1))
    assert not is_settled(screener, replace(clear, audibility=0.01))
    assert not is_settled(screener, replace(clear, duration_s=4))


def test_a_bundle_without_a_rule_never_stops_early():
    heart = synthetic.heart(12, RATE)
    assert screen_until_sure(Screener.load("circor-1"), [heart], RATE)[1] == 12
