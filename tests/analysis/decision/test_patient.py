"""The vetoes and the choice of a second take; then what must hold with every shipped bundle."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from murmurscope import MurmurscopeError, Screener
from murmurscope.analysis.decision.finding import (
    CAUSES,
    OPERATING_POINTS,
    Cause,
    Doubt,
    Strength,
    Verdict,
)
from murmurscope.analysis.decision.patient import Takes, judge_patient, site_to_check
from murmurscope.model import shipped
from murmurscope.model.bundle import load_bundle
from tests.analysis.decision.takes import CLOSE, FAINT, PLAIN, refused, simple_weighing, take

GATED, FAST = take(doubt=Doubt.GATED), take(heart_rate_bpm=130)
BEATS = {"s1_s": (0.3, 0.97, 1.61, 2.3, 2.94), "s2_s": (0.58, 1.26, 1.89, 2.59, 3.22)}


def judge(findings, sites=None, **known):
    with simple_weighing():
        return judge_patient(Takes(findings, sites, **known), None, None)


@pytest.mark.parametrize(
    ("findings", "sites", "cause"),
    [
        ([take(), take()], None, None),
        ([take(), None], None, Cause.MISSING_SITE),
        ([take(), None], "aa", Cause.MISSING_SITE),
        ([take(), take(), take(), refused()], None, Cause.MISSING_SITE),
        ([take(), refused()], "ab", Cause.MISSING_SITE),
        ([take(), refused()], [None, None], Cause.MISSING_SITE),
        ([take(), refused(), take()], "abb", None),
        ([take(), GATED], "ab", Cause.ERASED),
        ([take(), GATED, GATED], "abb", Cause.ERASED),
        ([take(), GATED, take()], "abb", None),
        ([take(), take(), FAST], "abc", Cause.RATES_APART),
        ([take(), take(), FAST, FAST], "abab", Cause.RATES_APART),
        ([take(**BEATS), take(**BEATS)], "ab", Cause.COPIES),
        ([take(**BEATS), take(**BEATS), take()], "aab", Cause.COPIES),
        ([take(), take(CLOSE)], "ab", Cause.TOO_CLOSE),
        ([take(), take(CLOSE), take()], "abb", None),
        ([take(), take(CLOSE, doubt=Doubt.NOISY)], "ab", Cause.POOR_SOUND),
    ],
)
def test_what_stands_in_the_way_of_an_all_clear_is_named(findings, sites, cause):
    patient = judge(findings, sites)
    assert (patient.cause, patient.strength) == (cause, None)
    assert patient.verdict is (Verdict.UNSURE if cause else Verdict.NO_MURMUR)
    assert patient.reason == (CAUSES[cause] if cause else None)


@pytest.mark.parametrize("suspicion", ["several_people", Cause.PASSED_OVER])
def test_the_callers_suspicion_forbids_an_all_clear(suspicion):
    assert judge([take(), take()], suspicion=suspicion).cause is Cause(suspicion)


@pytest.mark.parametrize(("chance", "strength"), [(PLAIN, Strength.PLAIN), (FAINT, Strength.FAINT)])
def test_no_veto_holds_back_a_referral(chance, strength):
    findings = [None, GATED, FAST, take(**BEATS), take(chance, **BEATS)]
    patient = judge(findings, suspicion=Cause.SEVERAL_PEOPLE)
    assert (patient.verdict, patient.strength, patient.cause) == (Verdict.MURMUR, strength, None)
    assert (patient.loudest_recording, patient.usable_recordings) == (4, 4)


def test_copies_of_a_clear_take_do_not_outweigh_a_murmur():
    findings, sites = [take(0.89), take(0.2, **BEATS), take(0.2, **BEATS)], "aaa"
    assert judge(findings, sites).verdict is Verdict.MURMUR
    assert judge(findings, sites, known_distinct=True).verdict is Verdict.UNSURE


@pytest.mark.parametrize("findings", [[], [None], [refused(), None]])
def test_with_nothing_usable_there_is_no_result(findings):
    assert (judge(findings).verdict, judge(findings).cause) == (Verdict.RETRY, None)


@pytest.mark.parametrize(
    ("findings", "clearest"),
    [
        ([refused(), take(FAINT), take(PLAIN), take()], 2),
        ([refused(), take(FAINT)], None),
        ([take(CLOSE), take(CLOSE)], None),
    ],
)
def test_the_clearest_take_is_a_murmur_with_another_to_compare(findings, clearest):
    assert judge(findings).loudest_recording == clearest


@pytest.mark.parametrize("wrong", [{"sites": ["aortic"]}, {"suspicion": "ghosts"}])
def test_wrong_arguments_are_refused(screener, wrong):
    with pytest.raises(MurmurscopeError, match=r"Give|Choose"):
        screener.judge_patient([take(), take()], **wrong)


@pytest.mark.parametrize(
    ("findings", "sites", "takes_left", "site"),
    [
        ([take(), take()], "ab", 2, None),
        ([take(), take(CLOSE)], "ab", 1, "b"),
        ([take(), take(CLOSE)], "ab", 0, None),
        ([take(CLOSE), take(FAINT)], "ab", 2, "b"),
        ([take(CLOSE), take(PLAIN)], "ab", 2, None),
        ([None, take(CLOSE)], "ab", 2, None),
        ([None, take(FAINT)], "ab", 2, "b"),
        ([take(), GATED], "ab", 2, "b"),
        ([take(), GATED, GATED], "abb", 1, None),
        ([GATED, GATED, GATED], "abc", 2, None),
        ([take(), FAST, take()], "abc", 2, "b"),
        ([take(), take(), FAST, FAST], "abcd", 2, "a"),
        ([take(), take(), FAST, FAST], "abcd", 1, None),
        ([take(PLAIN), GATED, FAST], "abc", 2, None),
    ],
)
def test_another_take_is_wanted_only_where_it_could_change_the_result(
    findings, sites, takes_left, site
):
    with simple_weighing():
        assert site_to_check(Takes(findings, sites), takes_left, None, None) == site


@pytest.mark.parametrize(
    ("findings", "sites", "replaced"),
    [
        ([take(), FAST, take(), take()], "abcb", [1]),
        ([take(), FAST, take(), take(heart_rate_bpm=None)], "abcb", []),
        ([take(), FAST], "aa", []),
    ],
)
def test_a_retake_replaces_an_odd_rate_only_if_other_sites_agree(findings, sites, replaced):
    assert Takes(findings, sites).replaced_takes() == replaced


@pytest.fixture(scope="module")
def screeners():
    models = [load_bundle(shipped.folder(name), "tflite") for name in shipped.names()]
    return [Screener(model, point) for model in models for point in OPERATING_POINTS]


FINDINGS = st.none() | st.just(refused()) | st.just(GATED) | st.builds(take, st.floats(0, 1))
TAKES = st.lists(st.tuples(FINDINGS, st.sampled_from("abcd")), min_size=1, max_size=6)


@given(takes=TAKES, data=st.data())
def test_the_order_of_the_takes_changes_nothing(screeners, takes, data):
    shuffled = data.draw(st.permutations(takes))
    for screener in screeners:
        first, second = (screener.judge_patient(*zip(*t, strict=True)) for t in (takes, shuffled))
        assert (first.verdict, first.strength) == (second.verdict, second.strength)
        assert first.cause == second.cause


@given(takes=TAKES)
def test_a_plain_murmur_is_final_whatever_else_was_heard(screeners, takes):
    findings, sites = zip(*takes, (take(0.99), "a"), strict=True)
    for screener in screeners:
        patient = screener.judge_patient(findings, sites)
        assert (patient.verdict, patient.strength) == (Verdict.MURMUR, Strength.PLAIN)
        assert screener.site_to_check(Takes(findings, sites), 2) is None


def test_four_clear_sites_are_cleared_with_no_second_take(screeners):
    findings = [take(0.005)] * 4
    for screener in screeners:
        assert screener.judge_patient(findings).verdict is Verdict.NO_MURMUR
        assert screener.site_to_check(Takes(findings, "abcd"), 2) is None
