"""A murmur anywhere in a long recording counts, and length alone refers nobody."""

from dataclasses import replace

import numpy as np
import pytest
import soundfile

from murmurscope import Screener, Verdict
from murmurscope.analysis.decision.recording import judge_recording
from murmurscope.analysis.signal import synthetic
from murmurscope.model import shipped
from murmurscope.model.bundle import load_bundle
from murmurscope.screening.scoring import score_recording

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


@pytest.mark.parametrize(
    ("kind", "chance", "windows", "verdict"),
    [
        ("suspect", 0.6, 2, "no_murmur"),
        ("suspect", 0.8, 2, "unsure"),
        ("suspect", 0.1, 5, "no_murmur"),
        ("suspect", 0.6, 5, "unsure"),
        ("suspect", 0.99, 3, "murmur"),
        ("suspect", 0.99, 30, "unsure"),
        ("contrasting", 0.6, 5, "no_murmur"),
        ("contrasting", 0.8, 5, "unsure"),
        ("contrasting", 0.99, 3, "murmur"),
    ],
)
def test_a_stretch_needs_more_evidence_to_refer_in_a_longer_recording(
    kind, chance, windows, verdict
):
    model = load_bundle(shipped.folder(), "tflite")
    rules = model.manifest.rules
    (clear,) = score_recording(model, [synthetic.heart(10, RATE)], RATE).windows
    thresholds = rules.operating_points["sensitive"].recording
    stretches = {kind: [replace(clear, murmur=chance)]}
    finding = judge_recording([clear] * windows, rules, thresholds, 60, "", **stretches)
    assert finding.verdict == verdict
    assert (finding.murmur_stretch_s is None) == (verdict == "no_murmur")
