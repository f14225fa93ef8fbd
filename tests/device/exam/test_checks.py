"""After the last site, the exam listens again where that could change the result."""

import pytest

from murmurscope.analysis.decision.finding import DOUBTS, Cause, Doubt, Problem, Strength, Verdict
from murmurscope.device.exam import machine, notices
from murmurscope.device.exam.view import State
from tests.device.exam.test_patients import sites_recorded
from tests.device.scripted import CLEAR, CLOSE, FAINT, PLAIN

FINE, MURMUR, UNSURE = Verdict.NO_MURMUR, Verdict.MURMUR, Verdict.UNSURE
NO_HEART = [Problem.NO_HEART] * 3


@pytest.mark.parametrize(
    ("takes", "checked", "verdict", "strength"),
    [
        ([CLEAR, PLAIN, CLOSE, FAINT], [], MURMUR, Strength.CONFIDENT),
        ([CLEAR, FAINT, CLOSE, CLEAR, PLAIN], ["pulmonary"], MURMUR, Strength.CONFIDENT),
        ([CLEAR, FAINT, CLEAR, CLEAR, FAINT, FAINT], ["pulmonary"] * 2, MURMUR, Strength.SUSPECTED),
        ([CLEAR, FAINT, CLEAR, CLEAR, CLEAR, CLEAR], ["pulmonary"] * 2, UNSURE, None),
        ([CLEAR, CLEAR, CLOSE, CLEAR, CLEAR], ["tricuspid"], FINE, None),
        ([CLOSE, CLEAR, CLEAR, CLEAR, CLOSE, CLOSE], ["aortic"] * 2, UNSURE, None),
        ([CLEAR, FAINT, CLEAR, CLEAR, *NO_HEART], ["pulmonary"] * 3, MURMUR, Strength.SUSPECTED),
    ],
)
def test_checks_go_to_the_site_that_would_tell_most(device, takes, checked, verdict, strength):
    device.screener.script.extend(takes)
    device.run(device.takes(len(takes)))
    assert sites_recorded(device)[4:] == checked
    stored = device.store.exam(1)
    assert (device.view.verdict, device.view.strength) == (verdict, strength)
    assert (stored.verdict, stored.strength, stored.retakes) == (verdict, strength, len(checked))
    in_order = sorted(stored.takes, key=lambda take: take.order)
    assert [take.site for take in in_order] == sites_recorded(device)
    assert all(take.has_audio for take in in_order)


@pytest.mark.parametrize(
    ("takes", "sites", "verdict"),
    [
        ([CLEAR, Doubt.NOISY, CLEAR, CLEAR, CLEAR], "apptm", FINE),
        ([CLEAR, Doubt.NOISY, Doubt.NOISY, CLEAR, CLEAR], "apptm", UNSURE),
        ([CLEAR, CLEAR, CLEAR, Doubt.GATED, *NO_HEART], "aptmmmm", UNSURE),
        ([*NO_HEART[:2], Doubt.GATED, CLEAR, CLEAR, CLEAR, CLEAR], "aaaaptm", FINE),
        ([Doubt.GATED] * 8, "aappttmm", UNSURE),
        # Both checks are still to be had.
        ([Doubt.NOISY, CLOSE, *[Doubt.NOISY, CLEAR] * 3, CLOSE, CLOSE], "aappttmmaa", UNSURE),
        # A murmur that is heard through the noise needs no better take.
        ([{"probability": PLAIN, "doubt": Doubt.NOISY}, CLEAR, CLEAR, CLEAR], "aptm", MURMUR),
    ],
)
def test_a_site_that_could_hide_a_murmur_is_asked_for_again_at_once(device, takes, sites, verdict):
    device.screener.script.extend(takes)
    device.run(device.takes(len(takes)))
    assert "".join(site[0] for site in sites_recorded(device)) == sites
    stored = device.store.exam(1)
    assert (stored.verdict, stored.incomplete, len(stored.takes)) == (verdict, False, len(takes))
    assert verdict is not FINE or all(site.finding.verdict is FINE for site in stored.sites)


@pytest.mark.parametrize("doubt", [Doubt.NOISY, Doubt.UNCLEAR, Doubt.LOW_GAIN])
def test_the_operator_is_told_what_to_mend_and_why_it_ended_unsure(device, doubt, capsys):
    device.configure(sites=1)
    device.screener.script.extend([doubt] * 2)

    def operator():
        yield from device.takes(1)
        assert device.view.notice.title == notices.DOUBTFUL_RECORDINGS[doubt][0]
        device.board.history.clear()
        yield 3
        assert "RU" in device.board.history
        while device.view.state is not State.RESULT:
            yield from device.takes(1)

    device.run(operator())
    assert (device.view.verdict, device.view.notice.detail) == (UNSURE, DOUBTS[doubt])
    assert device.store.exam(1).cause is (
        Cause.ERASED if doubt is Doubt.LOW_GAIN else Cause.POOR_SOUND
    )
    assert "Site 1 of 1, aortic, once more" in capsys.readouterr().out


def test_a_faint_referral_is_not_announced_as_a_murmur_heard(device, capsys):
    clearer = FAINT + 0.001
    device.screener.script.extend([FAINT, CLEAR, CLEAR, CLEAR, clearer, FAINT])
    device.run(device.takes(6))
    assert "Result: REFER. A murmur is suspected." in capsys.readouterr().out
    assert device.store.exam(1).sites[0].finding.murmur_probability == clearer


@pytest.mark.parametrize("instead", ["skip", "cancel", "walk away"])
def test_a_check_that_is_not_made_leaves_the_referral_standing(device, instead):
    device.configure(sites=2)
    device.screener.script.append(FAINT)

    def operator():
        yield from device.takes(2)
        if instead == "walk away":
            yield machine.IDLE_EXAM_S + 1
        else:
            yield from device.start_take()
            yield from device.hold(1.3 if instead == "skip" else 2.5)
        yield lambda: device.view.exam_number

    device.run(operator())
    stored = device.store.exam(1)
    assert (stored.verdict, stored.incomplete, device.view.notice) == (MURMUR, False, None)
    assert not any(site.skipped for site in stored.sites)


def test_a_murmur_that_was_broken_off_counts_and_a_whole_take_stands_for_its_site(device):
    device.configure(sites=1, seconds=10)
    device.screener.script.extend([PLAIN, FAINT])

    def operator():
        yield from device.start_take()
        yield 1
        yield from device.press()
        yield from device.takes(1)

    device.run(operator())
    stored = device.store.exam(1)
    main, other = (take.finding for take in stored.takes)
    assert (stored.strength, main.duration_s, other.duration_s < 4) == (
        Strength.CONFIDENT,
        10,
        True,
    )
