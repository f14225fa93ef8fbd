"""The exam listens longer to a doubtful pulse, once, and says what to do about an abnormal one."""

import pytest

from murmurscope.analysis.decision.finding import Cause, Problem, Verdict
from murmurscope.device.exam import notices
from murmurscope.device.exam.view import State
from tests.device.exam.test_patients import sites_recorded
from tests.device.scripted import PLAIN

FINE, MURMUR, UNSURE = Verdict.NO_MURMUR, Verdict.MURMUR, Verdict.UNSURE
DROPPED, EARLY = {"odd": (2,)}, {"odd": (0.6, 1.4)}
ADVICE = "Count it by hand for a minute; if it is so, have a clinician see the child today."


def pulse_checks(device):
    prompts = (view for view in device.views if view.state is State.READY and view.attempt == 1)
    return [view.site for view in prompts if view.notice == notices.CHECK_PULSE]


@pytest.mark.parametrize(
    ("takes", "verdict", "pulse"),
    [
        ([38, 38, 38], UNSURE, "slow"),
        ([200, 200, 200], UNSURE, "fast"),
        ([DROPPED, DROPPED, 90], UNSURE, "irregular"),
        ([EARLY, 90, EARLY], UNSURE, "irregular"),
        ([EARLY, 90, 90], FINE, "regular"),
        ([184, 176, 176], FINE, "regular"),
        ([None, None, 90], FINE, "regular"),
        ([None, None, None], FINE, None),
        ([38, 38, *[Problem.NO_HEART] * 3], UNSURE, "slow"),
        ([38, 38, PLAIN], MURMUR, "regular"),
    ],
)
def test_a_doubtful_pulse_gets_one_more_take(device, takes, verdict, pulse):
    device.configure(sites=2)
    device.screener.script.extend(takes)
    device.run(device.takes(len(takes)))
    assert len(pulse_checks(device)) == 1
    stored = device.store.exam(1)
    assert (device.view.verdict, device.view.pulse) == (verdict, pulse)
    assert (stored.verdict, stored.pulse, len(stored.takes)) == (verdict, pulse, len(takes))
    assert stored.cause is (Cause.PULSE if verdict is UNSURE else None)


def test_that_take_is_whole_and_where_the_beats_were_heard_best(device):
    device.configure(sites=3, seconds=15, exam="stop_early = true")
    device.screener.settles_at_s = 10
    device.screener.script.extend([None, EARLY, None, 90])
    device.run(device.takes(4))
    assert sites_recorded(device)[3:] == ["pulmonary"]
    stored = device.store.exam(1)
    in_order = sorted(stored.takes, key=lambda take: take.order)
    assert [take.finding.duration_s for take in in_order] == [10, 10, 10, 15]
    assert (stored.early_beats, stored.longest_pause_s) == (1, 0.93)
    assert stored.heart_rate_bpm == pytest.approx(90, abs=1)


@pytest.mark.parametrize(("first", "light"), [(38, "U"), ({"probability": PLAIN, "rate": 38}, "R")])
def test_every_output_says_what_to_do_and_a_referral_is_not_held_up(device, first, light, capsys):
    device.configure(sites=2)
    device.screener.script.extend([first, 38, 38])

    def operator():
        yield from device.takes(3 if light == "U" else 2)
        device.board.history.clear()
        yield 6.1
        assert set(device.board.history) == {light, ""}
        yield from device.short_hold()

    device.run(operator())
    result, recall = capsys.readouterr().out.split("Result: ")[1].split("The last exam")
    assert f"Pulse slow: 38. {ADVICE}" in result and "Repeat the exam" not in result
    assert "Pulse slow: 38" in recall


@pytest.mark.parametrize("odd_one", [{"rate": 130, "odd": (2, 1, 2)}, {"rate": 130, "odd": (2,)}])
def test_dropped_beats_are_not_blamed_on_the_operator(device, odd_one, capsys):
    device.screener.script.extend([90, 90, 90, odd_one, DROPPED])

    def operator():
        while device.view is None or device.view.state is not State.RESULT:
            yield from device.takes(1)

    device.run(operator())
    assert (device.view.pulse, device.store.exam(1).cause) == ("irregular", Cause.PULSE)
    output = capsys.readouterr().out
    assert "two patients" not in output and "same patient" not in output
