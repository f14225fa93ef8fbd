import pytest
from hypothesis import given
from hypothesis import strategies as st

from murmurscope.analysis.decision.finding import Doubt, Problem, Verdict
from murmurscope.analysis.decision.recording import is_settled
from murmurscope.analysis.decision.rules import Thresholds
from tests.analysis.decision.windows import RULES, judged, window

POINT = RULES.point("screening")
CLEAR, LOUD = window(0.005), window(0.99)


@pytest.mark.parametrize(
    ("murmur", "leeway", "verdict"),
    [
        (0.5, 0, Verdict.MURMUR),
        (0.2, 1, Verdict.UNSURE),
        (0.1, 0.4, Verdict.UNSURE),
        (0.1, 1, Verdict.NO_MURMUR),
        (0, 0, Verdict.UNSURE),
        (float("nan"), 1, Verdict.UNSURE),
    ],
)
def test_the_bar_for_an_all_clear_falls_with_the_leeway(murmur, leeway, verdict):
    assert Thresholds(0.5, 0.2).decide(murmur, leeway) is verdict


@given(st.lists(st.floats(0.001, 0.999), min_size=1, max_size=12))
def test_windows_are_pooled_towards_the_worst(chances):
    pooled = judged(list(map(window, chances))).murmur_probability
    assert sorted(chances)[(len(chances) - 1) // 2] / 3 <= pooled <= max(chances) + 1e-4


@pytest.mark.parametrize("place", range(3))
def test_a_loud_murmur_in_one_window_of_three_is_referred_and_placed(place):
    finding = judged([LOUD if index == place else CLEAR for index in range(3)])
    assert finding.verdict is Verdict.MURMUR
    assert finding.murmur_stretch_s == (5 * place, 5 * place + 5)


@pytest.mark.parametrize("count", [1, 3, 4, 100])
def test_length_alone_changes_nothing(count):
    assert judged([window(0.1)] * count).murmur_probability == pytest.approx(0.1, abs=1e-4)
    assert judged([LOUD] * count).murmur_stretch_s is None


def test_a_window_with_no_heart_is_left_out():
    assert judged([CLEAR, window(0.99, quality=0.001)]).verdict is Verdict.NO_MURMUR
    assert judged([window(0.99, quality=0.001)]).problem is Problem.NO_HEART


def test_listening_on_until_the_noise_stops_gives_an_all_clear():
    drowned = window(0.005, RULES.audibility.audible_from / 2)
    assert judged([drowned] * 3).doubt is Doubt.NOISY
    assert judged([drowned, drowned, CLEAR]).verdict is Verdict.NO_MURMUR
    assert judged([window(0.99, 0.01)]).verdict is Verdict.MURMUR


@pytest.mark.parametrize(
    ("windows", "settled"),
    [
        ([CLEAR], False),
        ([CLEAR] * 2, True),
        ([LOUD], False),
        ([LOUD] * 2, True),
        ([window(1.01 * POINT.settled_below)] * 2, False),
        ([window(POINT.recording.murmur_from + 0.01)] * 2, False),
        ([window(0.005, RULES.audibility.audible_from / 2)] * 2, False),
    ],
)
def test_only_a_plain_result_on_10_s_is_settled(windows, settled):
    assert is_settled(judged(windows), RULES, POINT) is settled
