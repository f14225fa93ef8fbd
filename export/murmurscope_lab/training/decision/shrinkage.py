"""Pull rules that rest on few patients towards the shipped model's."""

from dataclasses import fields, replace

from scipy.special import expit, logit

from murmurscope.analysis.decision.rules import Rules, Thresholds
from murmurscope.common.logistic import Logistic

# With this many patients the fitted rules stand alone. Thresholds are high quantiles of the
# Absent, so those are needed most.
ENOUGH_PRESENT, ENOUGH_ABSENT = 25, 60
MARGIN = 1e-3


def own_share(present: int, absent: int) -> float:
    """How much the fitted rules count, from 0 to 1."""
    return min(1.0, present / ENOUGH_PRESENT, absent / ENOUGH_ABSENT)


def shrink_rules(fitted: Rules, shipped: Rules, present: int, absent: int) -> Rules:
    """`present` and `absent` count the patients that `fitted` rests on.

    The calibration and the thresholds are mixed in log odds and in one proportion, so each
    decision's boundary lies between the two models' own.
    """
    share = own_share(present, absent)
    if share == 1:
        return fitted
    points = {
        name: replace(
            point,
            recording=_thresholds(point.recording, shipped.operating_points[name].recording, share),
            patient=_thresholds(point.patient, shipped.operating_points[name].patient, share),
            # It was set on the calibration that is now being moved.
            settled_below=None,
        )
        for name, point in fitted.operating_points.items()
    }
    calibration = _logistic(fitted.calibration, shipped.calibration, share)
    return replace(fitted, calibration=calibration, operating_points=points)


def _mix(own: float, other: float, share: float) -> float:
    return share * own + (1 - share) * other


def _logistic(own: Logistic, other: Logistic, share: float) -> Logistic:
    weights = {
        name: _mix(weight, other.weights.get(name, 0), share)
        for name, weight in own.weights.items()
    }
    return Logistic(weights, _mix(own.bias, other.bias, share))


def _thresholds(own: Thresholds, other: Thresholds, share: float) -> Thresholds:
    def mixed(name: str) -> float:
        pair = (min(max(getattr(each, name), MARGIN), 1 - MARGIN) for each in (own, other))
        own_odds, other_odds = map(logit, pair)
        return float(expit(_mix(own_odds, other_odds, share)))

    return replace(own, **{field.name: mixed(field.name) for field in fields(own)})
