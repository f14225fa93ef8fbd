"""After the last site, the exam listens again where that could change the result."""

from types import SimpleNamespace

import pytest

from murmurscope.analysis.decision.finding import DOUBTS, Cause, Doubt, Problem, Strength, Verdict
from murmurscope.device.exam import machine, notices
from murmurscope.device.exam.view import State
from tests.analysis.decision.takes import CLEAR, CLOSE, FAINT, PLAIN
from tests.device.exam.test_patients import sites_recorded

FINE, MURMUR, UNSURE = Verdict.NO_MURMUR, Verdict.MURMUR, Verdict.UNSURE
NO_HEART = [Problem.NO_HEART] * 3


@pytest.mark.parametrize(
    ("takes", "checked", "verdict", "strength"),
    [
        ([CLEAR, PLAIN, CLOSE, FAINT], [], MURMUR, Strength.PLAIN),
        ([CLEAR, FAINT, CLOSE, CLEAR, PLAIN], ["pulmonary"], MURMUR, Strength.PLAIN),
        ([CLEAR, FAINT, CLEAR, CLEAR, FAINT, FAINT], ["pulmonary"] * 2, MURMUR, Strength.FAINT),
        ([CLEAR, FAINT, CLEAR, CLEAR, CLEAR, CLEAR], ["pulmonary"] * 2, FINE, None),
        ([CLOSE, CLEAR, 0.4, CLEAR, CLEAR, CLEAR], ["tricuspid", "aortic"], FINE, None),
        ([0.45, 0.4, CLOSE, CLEAR, CLEAR, CLEAR], ["aortic", "pulmonary"], UNSURE, None),
        ([CLEAR, FAINT, CLEAR, CLEAR, *NO_HEART], ["pulmonary"] * 3, MURMUR, Strength.FAINT),
        ([CLEAR, CLEAR, Doubt.GATED, CLEAR, CLEAR], ["tricuspid"], FINE, None),
        ([Doubt.GATED] * 4, [], UNSURE, None),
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
    counted = [take for take in takes if take is not Problem.NO_HEART]
    assert [take.site for take in in_order] == sites_recorded(device)[: len(counted)]
    assert all(take.has_audio for take in in_order) and len(in_order) == len(counted)


@pytest.mark.parametrize("doubt", [Doubt.NOISY, Doubt.UNCLEAR, Doubt.LOW_GAIN])
def test_the_operator_is_told_what_to_mend_and_why_it_ended_unsure(device, doubt, capsys):
    device.configure(sites=1)
    device.screener.script.extend([doubt] * 3)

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
    device.configure(sites=1)
    device.screener.script.extend([0.6, FAINT, 0.6])
    device.run(device.takes(3))
    assert "Result: REFER. A murmur is suspected." in capsys.readouterr().out
    assert device.store.exam(1).sites[0].finding.murmur_probability == FAINT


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


@pytest.mark.parametrize(("murmur", "takes"), [(PLAIN, 1), (FAINT, 2)])
def test_a_murmur_that_was_broken_off_is_recorded_again_for_10_s(device, murmur, takes):
    device.configure(sites=1, seconds=15, exam="stop_early = true")
    device.screener.stopping = SimpleNamespace(is_settled=lambda _: True)
    device.screener.script.append(murmur)

    def operator():
        yield from device.start_take()
        yield 1
        yield from device.press()
        yield from device.takes(takes)

    device.run(operator())
    first, second, *_ = sorted(device.store.exam(1).takes, key=lambda take: take.order)
    assert first.finding.duration_s < 4 and second.finding.duration_s == 10
