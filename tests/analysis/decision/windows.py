"""Scored windows made by hand, and the real judgement of them."""

from dataclasses import replace

from murmurscope.analysis.decision.recording import Scored, Source, judge_recording
from murmurscope.analysis.features.frame_outputs import TIMINGS
from murmurscope.analysis.features.measurement import Measurement
from murmurscope.common.logistic import logit
from murmurscope.model import shipped
from murmurscope.model.bundle import load_bundle

RULES = load_bundle(shipped.folder(), "tflite").manifest.rules
FEATURES = dict.fromkeys([*TIMINGS, "audible_tilt", "audible_dullness"], 0)


def window(murmur, audibility=0.95, quality=0.99, rules=RULES, **signs):
    """5 s that these rules would give this murmur probability by itself."""
    calibration = rules.calibration
    log_odds = (logit(murmur, 1e-7) - calibration.bias) / calibration.weights["log_odds"]
    measured = replace(Measurement(0, 5, 5, 0, 0, FEATURES), **signs)
    return Scored(measured, log_odds, quality, 0.01, audibility)


def judged(windows, rules=RULES, point="screening", **source):
    placed = [
        replace(each, measured=replace(each.measured, start_s=5 * index))
        for index, each in enumerate(windows)
    ]
    return judge_recording(placed, Source(5 * len(placed), **source), rules, rules.point(point))
