from dataclasses import replace
from itertools import product

import pytest

from murmurscope.analysis.decision.finding import DOUBTS, Doubt, Verdict
from murmurscope.report.referral import ReportedTake
from murmurscope.report.wording import is_incomplete, summarise, take_details, take_result, warnings
from tests.records.exams import finding
from tests.report.referrals import referral


def words(made):
    """The summary, then what is said of each take."""
    summary = summarise(made)
    said = [summary.headline, summary.subhead or "", *summary.sentences]
    for take in made.takes:
        said += [take_result(take, made), *take_details(take, made)]
    return " ".join(said)


def of_one_take(verdict, found, **changes):
    return referral(verdict, [], takes=(ReportedTake(site="aortic", finding=found),), **changes)


def test_the_headline_follows_the_verdict_whatever_the_takes_say():
    for verdict, *sites in product(Verdict, [*Verdict, None], [*Verdict, None]):
        headline = summarise(referral(verdict, sites)).headline
        assert headline.startswith("No murmur") == (verdict == "no_murmur")
        assert ("refer" in headline) == (verdict == "murmur")
        assert ("not an all-clear" in headline) == (verdict == "unsure")


@pytest.mark.parametrize(
    ("verdict", "sites", "expected"),
    [
        ("no_murmur", ["no_murmur"] * 4, "All four sites"),
        ("no_murmur", ["no_murmur"] * 4, "does not rule out heart disease"),
        ("no_murmur", ["no_murmur"], "Based only on: aortic."),
        ("unsure", ["no_murmur", None, "retry"], "No usable recording: pulmonary, tricuspid."),
        ("unsure", ["unsure", "no_murmur"], "Unsure: aortic."),
        ("unsure", ["murmur", "no_murmur"], "Murmur suspected: aortic."),
        ("retry", ["retry", None], "No result"),
        ("murmur", ["unsure", "no_murmur"], "rests on the sites together"),
        ("murmur", ["murmur", "retry"], "No usable recording: pulmonary."),
    ],
)
def test_the_result_says_what_it_rests_on(verdict, sites, expected):
    assert expected in words(referral(verdict, sites))


@pytest.mark.parametrize("verdict", [Verdict.UNSURE, Verdict.MURMUR, Verdict.RETRY])
def test_no_take_contradicts_an_all_clear_that_was_pooled_over_it(verdict):
    made = referral("no_murmur", ["no_murmur"] * 4)
    first = finding(verdict, murmur_probability=0.4, reason=DOUBTS[Doubt.TOO_CLOSE])
    made = replace(made, takes=(ReportedTake(site="aortic", finding=first), *made.takes))
    said = words(made)
    assert said.startswith("No murmur heard") and not is_incomplete(made)
    for alarm in ("Murmur", "Unsure", "again", "or refer", "No usable", "holosystolic"):
        assert alarm not in said
    assert ("weighs them together" in said) == (verdict != Verdict.RETRY)


def test_a_referral_says_how_strong_it_is_and_a_faint_one_is_not_played_down():
    plain, faint = (words(referral("murmur", ["murmur"], strength=s)) for s in ("plain", "faint"))
    assert plain.startswith("Murmur heard: refer") and "first" in plain
    assert faint.startswith("Murmur suspected: refer") and "can still be serious" in faint
    assert "A clinician should assess it" in faint


def test_a_murmur_is_not_called_heard_beside_a_low_probability():
    said = words(of_one_take("murmur", finding(Verdict.MURMUR, murmur_probability=0.36)))
    assert "36%" in said and "heard" not in said


def test_the_clearest_site_is_named_only_when_it_is_given():
    made = referral("murmur", ["murmur", "murmur"])
    assert "Clearest" not in words(made)
    assert "Clearest: pulmonary." in words(replace(made, loudest=made.takes[1]))


def test_a_site_with_several_takes_is_named_once():
    made = referral("murmur", ["murmur"])
    doubtful = replace(made.takes[0], finding=finding(Verdict.UNSURE))
    summary = summarise(replace(made, takes=(doubtful, *made.takes * 2)))
    assert " ".join(summary.sentences).count("aortic") == 1


@pytest.mark.parametrize(
    ("how", "expected"),
    [
        ({}, "Not recorded"),
        ({"skipped": True}, "Skipped"),
        ({"file": "a.mat"}, "Not screened"),
        ({"file": "a.wav", "unreadable": True}, "Unreadable"),
    ],
)
def test_a_take_without_a_finding_says_why(how, expected):
    assert take_result(ReportedTake(site="mitral", **how), referral("unsure", [])) == expected


def test_an_unusable_take_shows_no_reassuring_number():
    unusable = finding(Verdict.RETRY, murmur_probability=0.001)
    made = of_one_take("retry", unusable)
    assert take_details(made.takes[0], made) == [unusable.reason]


@pytest.mark.parametrize(("probability", "shown"), [(0.0, "under 1%"), (1.0, "over 99%")])
def test_no_probability_reads_as_certainty(probability, shown):
    made = of_one_take("unsure", finding(murmur_probability=probability))
    assert f"murmur probability {shown}" in words(made)


def test_no_murmur_is_said_to_be_heard_when_no_site_heard_one():
    said = words(referral("murmur", ["unsure", "no_murmur"]))
    assert said.startswith("The sites together suggest a murmur: refer")
    assert "Murmur heard" not in said


def test_a_withdrawn_all_clear_is_explained():
    cause = "The heart rates differ."
    said = words(referral("unsure", ["no_murmur"], shown_verdict=Verdict.NO_MURMUR, cause=cause))
    assert cause in said and "The device showed an all-clear" in said
    assert "showed" not in words(referral("no_murmur", [], shown_verdict=Verdict.NO_MURMUR))


def test_a_referral_warns_of_two_peoples_heart_rates():
    def at(*rates):
        takes = tuple(
            ReportedTake(site=None, finding=finding(heart_rate_bpm=rate)) for rate in rates
        )
        return warnings(referral("murmur", [], takes=takes))

    assert "from 72 to 144 beats/min" in at(72, 73, 134, 144)[0]
    assert at(72, 73, 75, 146) == []  # One take's beats were counted twice.


def test_a_doubt_is_shown_with_its_cause_and_what_could_be_heard():
    reason = DOUBTS[Doubt.MUFFLED]
    muffled = finding(Verdict.UNSURE, audibility=0.2, doubt=Doubt.MUFFLED, reason=reason)
    said = words(of_one_take("unsure", muffled))
    assert "audibility 20%" in said and reason in said
