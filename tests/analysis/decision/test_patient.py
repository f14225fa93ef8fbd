"""The real rule, with every shipped bundle's numbers, on takes that the real code judges."""

from dataclasses import replace
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from murmurscope import MurmurscopeError, Screener
from murmurscope.analysis.decision.finding import (
    CAUSES,
    OPERATING_POINTS,
    Cause,
    Strength,
    Verdict,
)
from murmurscope.analysis.decision.patient import is_audible
from murmurscope.model import shipped
from murmurscope.model.bundle import load_bundle
from tests.analysis.decision.windows import RULES, judged, window

MODELS = {name: load_bundle(shipped.folder(name), "tflite") for name in shipped.names()}
POINT = RULES.point("screening")
BEATS = {"s1_s": (0.3, 0.97, 1.61, 2.3, 2.94), "s2_s": (0.58, 1.26, 1.89, 2.59, 3.22)}


@cache
def screener_for(model=shipped.DEFAULT, point="screening"):
    return Screener(MODELS[model], point)


def take(murmur=0.005, audibility=0.95, windows=3, bpm=90, **changes):
    finding = judged([window(murmur, audibility)] * windows)
    return replace(finding, heart_rate_bpm=bpm, **changes)


def beating(interval_s):
    return take(beat_intervals_s=tuple((n * interval_s, interval_s) for n in range(8)))


CLEAR, PLAIN, FAST = take(), take(0.97), take(bpm=130)
FAINT = take((POINT.recording.murmur_from + RULES.confident_from) / 2)
CLOSE = take(0.95 * POINT.recording.murmur_from)
NOISY = take(audibility=RULES.audibility.audible_from / 2)
GATED = judged([window(0.005, silent_share=0.5)] * 3)
REFUSED = judged([window(0.005, quality=0.001)] * 3)


def weigh(findings, sites=None, **known):
    return screener_for().weigh(findings, sites, **known)


def judge(findings, sites=None, **known):
    return screener_for().judge_patient(findings, sites, **known)


@pytest.mark.parametrize(
    ("findings", "sites", "cause"),
    [
        ([CLEAR, CLEAR], None, None),
        ([CLEAR, None], None, Cause.MISSING_SITE),
        ([CLEAR, None], "aa", Cause.MISSING_SITE),
        ([CLEAR, CLEAR, CLEAR, REFUSED], None, Cause.MISSING_SITE),
        ([CLEAR, REFUSED], "ab", Cause.MISSING_SITE),
        ([CLEAR, REFUSED, CLEAR], "abb", None),
        ([CLEAR, GATED], "ab", Cause.ERASED),
        ([CLEAR, GATED, GATED], "abb", Cause.ERASED),
        ([CLEAR, GATED, CLEAR], "abb", None),
        ([CLEAR, CLEAR, CLEAR, NOISY], "abcd", Cause.POOR_SOUND),
        ([CLEAR, CLEAR, CLEAR, NOISY, NOISY], "abcdd", Cause.POOR_SOUND),
        ([CLEAR, CLEAR, CLEAR, NOISY, CLEAR], "abcdd", None),
        ([CLEAR, CLEAR, FAST], "abc", Cause.RATES_APART),
        ([CLEAR, CLEAR, FAST, CLEAR], "abcc", None),
        ([CLEAR, CLEAR, FAST, FAST], "abab", Cause.RATES_APART),
        ([take(**BEATS), take(**BEATS)], "ab", Cause.COPIES),
        ([take(**BEATS), take(**BEATS), CLEAR], "aab", Cause.COPIES),
        ([take(0.03), CLOSE], "ab", Cause.TOO_CLOSE),
        ([CLEAR, CLEAR, CLEAR, take(0.5), CLEAR], "abcdd", None),
        ([CLEAR, CLEAR, CLEAR, FAINT, CLEAR], "abcdd", Cause.TOO_CLOSE),
        ([beating(1.5), beating(1.5)], "ab", Cause.PULSE),
        ([beating(0.3), None], "ab", Cause.PULSE),
        ([beating(0.6), beating(0.6)], "ab", None),
    ],
)
def test_what_stands_in_the_way_of_an_all_clear_is_named(findings, sites, cause):
    patient = judge(findings, sites)
    assert (patient.cause, patient.strength) == (cause, None)
    assert patient.verdict is (Verdict.UNSURE if cause else Verdict.NO_MURMUR)
    assert patient.reason == (CAUSES[cause] if cause else None)


@pytest.mark.parametrize("suspicion", ["several_people", Cause.PASSED_OVER])
def test_the_callers_suspicion_forbids_an_all_clear(suspicion):
    assert judge([CLEAR, CLEAR], suspicion=suspicion).cause is Cause(suspicion)


@pytest.mark.parametrize(
    ("murmur", "strength"), [(PLAIN, Strength.CONFIDENT), (FAINT, Strength.SUSPECTED)]
)
def test_nothing_holds_back_a_referral(murmur, strength):
    findings = [None, GATED, FAST, beating(1.5), take(**BEATS), replace(murmur, **BEATS)]
    patient = judge(findings, suspicion=Cause.SEVERAL_PEOPLE)
    assert (patient.verdict, patient.strength, patient.cause) == (Verdict.MURMUR, strength, None)
    assert (patient.loudest_recording, patient.usable_recordings, patient.pulse) == (5, 5, "slow")


def test_the_pulse_range_can_be_changed():
    athlete = Screener(MODELS[shipped.DEFAULT], pulse_range=(35, 180))
    patient = athlete.judge_patient([beating(1.5)] * 2)
    assert (patient.verdict, patient.pulse, patient.heart_rate_bpm) == ("no_murmur", "regular", 40)


def test_copies_of_a_clear_take_do_not_outweigh_a_murmur():
    findings, sites = [FAINT, take(**BEATS), take(**BEATS)], "aaa"
    once, twice = (judge(findings, sites, known_distinct=known) for known in (False, True))
    assert once.murmur_probability == judge(findings[:2], "aa").murmur_probability
    assert once.murmur_probability > twice.murmur_probability


def test_a_short_check_weighs_less_than_a_long_one():
    short, long = (judge([CLEAR, FAINT, take(windows=n)], "abb") for n in (1, 3))
    assert short.murmur_probability > long.murmur_probability


@pytest.mark.parametrize("findings", [[], [None], [REFUSED, None]])
def test_with_nothing_usable_there_is_no_result(findings):
    assert (judge(findings).verdict, judge(findings).cause) == (Verdict.RETRY, None)


@pytest.mark.parametrize(
    ("findings", "clearest"),
    [([REFUSED, FAINT, PLAIN, CLEAR], 2), ([REFUSED, FAINT], None), ([CLOSE, CLOSE], None)],
)
def test_the_clearest_take_is_a_murmur_with_another_to_compare(findings, clearest):
    assert judge(findings).loudest_recording == clearest


@pytest.mark.parametrize("wrong", [{"sites": ["aortic"]}, {"suspicion": "ghosts"}])
def test_wrong_arguments_are_refused(wrong):
    with pytest.raises(MurmurscopeError, match=r"Give|Choose"):
        judge([CLEAR, CLEAR], **wrong)


@pytest.mark.parametrize(
    ("findings", "sites", "takes_left", "site"),
    [
        ([CLEAR, CLEAR], "ab", 2, None),
        ([take(0.03), CLOSE], "ab", 1, "b"),
        ([CLEAR, FAINT], "ab", 2, "b"),
        ([FAINT] * 4, "abcd", 2, None),
        ([CLOSE, PLAIN], "ab", 2, None),
        ([None, CLOSE], "ab", 2, None),
        ([None, FAINT], "ab", 2, "b"),
        ([CLEAR, GATED, GATED], "abb", 1, None),
        ([CLEAR, FAST, CLEAR], "abc", 2, "b"),
        ([CLEAR, CLEAR, FAST, FAST], "abcd", 2, "a"),
        ([CLEAR, CLEAR, FAST, FAST], "abcd", 1, None),
        ([PLAIN, GATED, FAST], "abc", 2, None),
    ],
)
def test_a_check_is_wanted_only_where_it_could_change_the_result(findings, sites, takes_left, site):
    assert weigh(findings, sites).site_to_check(takes_left) == site


# A take is drawn as its windows' scores, so that each bundle and operating point judges it anew.
CHANCES = st.floats(0.001, 0.05) | st.floats(0, 1)
WINDOWS = st.fixed_dictionaries(
    {
        "murmur": CHANCES,
        "audibility": st.floats(0.7, 1) | st.floats(0, 1),
        "quality": st.sampled_from([0.99, 0.99, 0.99, 0.3, 0.001]),
        "silent_share": st.sampled_from([0] * 9 + [0.5]),
    }
)
SOUNDS = st.tuples(st.lists(WINDOWS, min_size=1, max_size=3), st.sampled_from([90] * 9 + [130]))
EXAMS = st.lists(st.tuples(SOUNDS, st.sampled_from("abc")), min_size=1, max_size=5)
BUNDLES, POINTS = st.sampled_from(list(MODELS)), st.sampled_from(OPERATING_POINTS)
many = settings(max_examples=300)


def heard(exam, model, point):
    """The findings, their sites, and the decision on them."""
    screener, rules = screener_for(model, point), MODELS[model].manifest.rules
    findings = [
        replace(
            judged([window(**w, rules=rules) for w in windows], rules, screener.operating_point),
            heart_rate_bpm=bpm,
        )
        for (windows, bpm), _ in exam
    ]
    sites = [site for _, site in exam]
    return findings, sites, screener.judge_patient(findings, sites)


@many
@given(EXAMS, BUNDLES, POINTS)
def test_an_exam_with_a_take_called_murmur_is_never_cleared(exam, model, point):
    findings, _, patient = heard(exam, model, point)
    murmurs = [f.murmur_probability for f in findings if f.verdict is Verdict.MURMUR]
    assert not (murmurs and patient.verdict is Verdict.NO_MURMUR)
    if max(murmurs, default=0) >= RULES.confident_from:
        assert (patient.verdict, patient.strength) == (Verdict.MURMUR, Strength.CONFIDENT)


@many
@given(EXAMS, BUNDLES, POINTS)
def test_a_take_in_which_no_murmur_could_be_heard_is_no_evidence_of_health(exam, model, point):
    findings, sites, patient = heard(exam, model, point)
    rules = MODELS[model].manifest.rules
    kept = [
        (finding, site)
        for finding, site in zip(findings, sites, strict=True)
        if finding.verdict is Verdict.MURMUR or (finding.usable and is_audible(finding, rules))
    ]
    without = screener_for(model, point).judge_patient([f for f, _ in kept], [s for _, s in kept])
    assert patient.verdict is not Verdict.NO_MURMUR or without.verdict is Verdict.NO_MURMUR
    assert (patient.verdict is Verdict.MURMUR) == (without.verdict is Verdict.MURMUR)
    assert not kept or patient.murmur_probability == without.murmur_probability


@many
@given(EXAMS, BUNDLES, POINTS)
def test_an_all_clear_needs_an_audible_take_at_every_site(exam, model, point):
    findings, sites, patient = heard(exam, model, point)
    least = MODELS[model].manifest.rules.audibility.audible_from
    audible = {s for f, s in zip(findings, sites, strict=True) if (f.audibility or 0) >= least}
    assert patient.verdict is not Verdict.NO_MURMUR or audible == set(sites)


@many
@given(EXAMS, BUNDLES, st.sampled_from(OPERATING_POINTS[1:]))
def test_sensitive_is_never_the_less_careful(exam, model, point):
    sensitive, other = (heard(exam, model, each)[2].verdict for each in ("sensitive", point))
    assert other is not Verdict.MURMUR or sensitive is Verdict.MURMUR
    assert sensitive is not Verdict.NO_MURMUR or other is Verdict.NO_MURMUR


@given(EXAMS.map(lambda exam: [((w, 90), site) for (w, _), site in exam]), BUNDLES, st.data())
def test_the_order_of_the_takes_changes_nothing(exam, model, data):
    shuffled = data.draw(st.permutations(exam))
    first, second = (heard(each, model, "screening")[2] for each in (exam, shuffled))
    assert (first.verdict, first.strength) == (second.verdict, second.strength)
    assert first.cause == second.cause


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("point", OPERATING_POINTS)
def test_four_clear_sites_are_cleared(model, point):
    exam = [(([{"murmur": 0.005}] * 2, 90), site) for site in "abcd"]
    assert heard(exam, model, point)[2].verdict is Verdict.NO_MURMUR
