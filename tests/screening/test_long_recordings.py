"""A murmur anywhere in a long recording counts, and length alone refers nobody."""

import numpy as np
import pytest
import soundfile

from murmurscope import Screener, Verdict

RATE = 4000


def sound_of(data, name, seconds):
    return np.resize(soundfile.read(data / "circor_originals" / f"{name}.wav")[0], seconds * RATE)


@pytest.mark.parametrize("gain", [0.2, 1, 5])
@pytest.mark.parametrize(("before_s", "after_s"), [(0, 14), (14, 40), (33, 15), (100, 0)])
def test_a_plain_murmur_is_found_and_placed(screener, data, before_s, after_s, gain):
    parts = ("49853_MV", before_s), ("40840_PV", 12), ("49853_TV", after_s)
    before, murmur, after = (sound_of(data, *part) for part in parts)
    finding = screener.screen(np.concatenate([before, gain * murmur, after]), RATE)
    assert finding.verdict is Verdict.MURMUR
    start, end = finding.murmur_stretch_s or (0, finding.duration_s)
    assert min(end, before_s + 12) - max(start, before_s) > 4


def test_a_long_normal_recording_is_cleared(screener, data):
    sites = [sound_of(data, f"49853_{site}", 20) for site in ("MV", "TV", "PV")]
    assert screener.screen(np.concatenate(sites * 2), RATE).verdict is Verdict.NO_MURMUR


@pytest.mark.parametrize("point", ["sensitive", "screening"])
def test_no_slip_is_cleared_or_refused(data, point):
    screener = Screener.load(operating_point=point)
    paths = sorted((data / "external" / "slips").iterdir())
    found = [screener.screen(*soundfile.read(path)).verdict for path in paths]
    assert len(found) >= 3
    assert set(found) <= {Verdict.MURMUR, Verdict.UNSURE}


@pytest.mark.parametrize("murmur_s", [5, 8])
@pytest.mark.parametrize("before_s", [0, 2.5, 4, 7])
def test_a_loud_murmur_in_part_of_a_take_is_referred(data, before_s, murmur_s):
    take, start = sound_of(data, "49853_PV", 15), round(before_s * RATE)
    take[start : start + murmur_s * RATE] = sound_of(data, "40840_PV", 12)[-murmur_s * RATE :]
    assert Screener.load().screen(take, RATE).verdict is Verdict.MURMUR
    # Split between two windows, 5 s of it may fall short of a referral here, but is never cleared.
    allowed = [Verdict.MURMUR, *[Verdict.UNSURE] * (murmur_s == 5 and before_s != 0)]
    assert Screener.load(operating_point="screening").screen(take, RATE).verdict in allowed
