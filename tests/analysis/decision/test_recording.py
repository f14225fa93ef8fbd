import pytest
from hypothesis import given
from hypothesis import strategies as st

from murmurscope.analysis.decision.finding import Verdict
from murmurscope.analysis.decision.rules import Audibility, Thresholds
from murmurscope.common.logistic import Logistic
from murmurscope.model import shipped
from murmurscope.model.bundle import load_bundle

chance = st.floats(0, 1)


@pytest.fixture(scope="module")
def points():
    return load_bundle(shipped.folder(), "tflite").manifest.rules.operating_points


@pytest.mark.parametrize(
    ("murmur", "unclear", "verdict"),
    [
        (0.5, 0.9, Verdict.MURMUR),
        (0.2, 0.0, Verdict.UNSURE),
        (0.1, 0.3, Verdict.UNSURE),
        (0.1, 0.2, Verdict.NO_MURMUR),
        (float("nan"), 0.0, Verdict.UNSURE),
    ],
)
def test_only_two_low_probabilities_clear(murmur, unclear, verdict):
    assert Thresholds(0.5, 0.2, 0.3).decide(murmur, unclear) is verdict


@given(chance, chance, st.sampled_from(["recording", "patient"]))
def test_sensitive_never_reassures_more_than_specific(points, murmur, unclear, level):
    sensitive, specific = (
        getattr(points[name], level).decide(murmur, unclear) for name in ("sensitive", "specific")
    )
    assert sensitive is not Verdict.NO_MURMUR or specific is Verdict.NO_MURMUR
    assert specific is not Verdict.MURMUR or sensitive is Verdict.MURMUR


@pytest.mark.parametrize(
    ("audibility", "bar"), [(1, 0.2), (0.8, 0.2), (0.6, 0.1), (0.4, 0), (0, 0)]
)
def test_the_bar_for_an_all_clear_falls_with_audibility(audibility, bar):
    leeway = Audibility(Logistic({}, 0), none_below=0.4, full_from=0.8).leeway(audibility)
    thresholds = Thresholds(0.5, 0.2, 0.3)
    assert thresholds.decide(bar + 1e-6, 0, leeway) is Verdict.UNSURE
    assert (thresholds.decide(0.99 * bar, 0, leeway) is Verdict.NO_MURMUR) == (bar > 0)
    assert thresholds.decide(0.5, 0, leeway) is Verdict.MURMUR
