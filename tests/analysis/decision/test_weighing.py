"""The default bundle's own patient rule, on findings made by hand."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from murmurscope.analysis.decision.finding import Doubt, Verdict
from murmurscope.analysis.decision.weighing import site_to_repeat, weigh
from murmurscope.model import shipped
from murmurscope.model.bundle import load_bundle
from tests.analysis.decision.takes import take

RULES = load_bundle(shipped.folder(), "tflite").manifest.rules
SCREENING = RULES.operating_points["screening"]
CLEAR = [[take(0.01)]] * 3
DOUBTFUL = take((SCREENING.recording.murmur_from + RULES.limits.plain_from) / 2)


def weighed(sites):
    return weigh(sites, RULES, SCREENING)


def test_one_noisy_site_does_not_keep_a_healthy_child():
    sites = [*CLEAR, [take(0.1, doubt=Doubt.NOISY, audibility=0.3)]]
    assert weighed(sites).verdict is Verdict.NO_MURMUR
    assert site_to_repeat(sites, RULES, SCREENING) is None


def test_a_doubtful_murmur_is_checked_where_it_was_heard():
    assert weighed([*CLEAR, [DOUBTFUL]]).verdict is Verdict.MURMUR
    assert site_to_repeat([*CLEAR, [DOUBTFUL]], RULES, SCREENING) == 3
    assert weighed([*CLEAR, [DOUBTFUL, DOUBTFUL]]).verdict is Verdict.MURMUR
    assert weighed([*CLEAR, [DOUBTFUL, take(0.01)]]).verdict is not Verdict.MURMUR


def test_no_retake_is_asked_for_that_could_not_change_a_referral():
    assert site_to_repeat([[DOUBTFUL]] * 4, RULES, SCREENING) is None


def test_a_take_counts_by_what_could_be_heard_in_it():
    sharp, dull = (
        weighed([*CLEAR, [DOUBTFUL, take(0.01, audibility=heard)]]) for heard in (0.95, 0.2)
    )
    assert sharp.murmur_probability < dull.murmur_probability


@given(st.lists(st.floats(0.001, 0.24), min_size=2, max_size=5), st.floats(0, 1))
def test_masking_never_reassures(chances, masking):
    open_band, masked = ([[take(p, masking=lost)] for p in chances] for lost in (0, masking))
    assert weighed(masked).verdict in (weighed(open_band).verdict, Verdict.UNSURE)


def test_probabilities_that_clear_in_quiet_do_not_in_noise():
    quiet, noisy = ([[take(0.04, masking=lost)]] * 4 for lost in (0, 1))
    assert (weighed(quiet).verdict, weighed(noisy).verdict) == ("no_murmur", "unsure")


@pytest.mark.parametrize(
    "sites",
    [
        [[take(0.01, doubt=Doubt.NOISY)]] * 4,
        [*CLEAR, [take(0.01, doubt=Doubt.UNCLEAR, quality=0.2)]],
        [*CLEAR, [take(0.01, doubt=Doubt.TOO_CLOSE, murmur_stretch_s=(20, 28))]],
    ],
    ids=["no take is clear", "a site may be no heart", "a stretch may be a murmur"],
)
def test_low_probabilities_alone_clear_nobody(sites):
    assert weighed(sites).verdict is Verdict.UNSURE


@pytest.mark.parametrize("name", ["sensitive", "specific"])
def test_a_murmur_at_one_site_refers_at_the_other_operating_points(name):
    sites = [*CLEAR, [take(0.75)]]
    assert weigh(sites, RULES, RULES.operating_points[name]).verdict is Verdict.MURMUR


def test_the_less_sure_the_network_is_that_it_can_judge_the_less_it_clears():
    sure, doubting = ([[take(0.06, unclear_probability=chance)]] * 4 for chance in (0.01, 0.2))
    assert (weighed(sure).verdict, weighed(doubting).verdict) == ("no_murmur", "unsure")
