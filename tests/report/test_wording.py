from dataclasses import replace
from itertools import product

import pytest

from murmurscope.analysis.decision.finding import DOUBTS, Doubt, Verdict
from murmurscope.report.referral import Take
from murmurscope.report.wording import summarise, take_details, warnings
from tests.records.exams import finding
from tests.report.referrals import referral, stamp


def words(made):
    summary = summarise(made)
    return " ".join((summary.headline, *summary.sentences))


def test_only_a_complete_exam_with_no_murmur_reads_as_clear():
    for verdict, *sites in product(Verdict, [*Verdict, None], [*Verdict, None]):
        summary = summarise(referral(verdict, sites))
        clear = verdict == "no_murmur" and set(sites) == {"no_murmur"}
        assert (summary.tone == "no_murmur") == clear
        assert summary.headline.startswith("No murmur") == clear
        assert ("refer" in summary.headline) == (verdict == "murmur")


@pytest.mark.parametrize(
    ("verdict", "sites", "expected"),
    [
        ("no_murmur", ["no_murmur"] * 4, "All four sites"),
        ("no_murmur", ["no_murmur"] * 4, "does not rule out heart disease"),
        ("no_murmur", ["no_murmur"], "Based only on: aortic."),
        ("unsure", ["no_murmur", None, "retry"], "No usable recording: pulmonary, tricuspid."),
        ("unsure", ["unsure", "no_murmur"], "Unsure: aortic."),
        ("unsure", ["retry", None], "No result"),
        ("murmur", ["unsure", "no_murmur"], "rests on the sites together"),
        ("murmur", ["murmur", "retry"], "No usable recording: pulmonary."),
    ],
)
def test_the_result_says_what_it_rests_on(verdict, sites, expected):
    assert expected in words(referral(verdict, sites))


def test_the_loudest_site_is_named_only_when_it_is_given():
    made = referral("murmur", ["murmur", "murmur"])
    assert "Loudest" not in words(made)
    assert "Loudest: pulmonary." in words(replace(made, loudest=made.takes[1]))


def test_an_unusable_take_shows_no_reassuring_number():
    unusable = finding(Verdict.RETRY, murmur_probability=0.001)
    assert take_details(Take(site="aortic", finding=unusable)) == [unusable.reason]


@pytest.mark.parametrize(("probability", "shown"), [(0.0, "under 1%"), (1.0, "over 99%")])
def test_no_probability_reads_as_certainty(probability, shown):
    take = Take(site="aortic", finding=finding(murmur_probability=probability))
    assert f"murmur probability {shown}" in take_details(take)


def test_no_murmur_is_said_to_be_heard_when_no_site_heard_one():
    said = words(referral("murmur", ["unsure", "no_murmur"]))
    assert said.startswith("The sites together suggest a murmur: refer")
    assert "murmur heard" not in said.lower()


def stored(*rates):
    takes = tuple(Take(site=None, finding=finding(heart_rate_bpm=rate)) for rate in rates)
    return referral("no_murmur", [], takes=takes, exam=stamp())


def test_an_exam_of_two_children_is_no_all_clear_whatever_was_stored():
    mixed = stored(72, 73, 134, 144)
    assert words(mixed).startswith("Unsure: not an all-clear The device showed an all-clear")
    assert "from 72 to 144 beats/min" in warnings(mixed)[0]
    miscounted = stored(72, 73, 75, 146)
    assert (summarise(miscounted).tone, warnings(miscounted)) == ("no_murmur", [])


def test_a_doubt_is_shown_with_its_cause_and_what_could_be_heard():
    reason = DOUBTS[Doubt.MUFFLED]
    muffled = finding(Verdict.UNSURE, audibility=0.2, doubt=Doubt.MUFFLED, reason=reason)
    assert {"audibility 20%", reason} <= set(take_details(Take(site=None, finding=muffled)))
