"""The exam neither mixes patients up nor loses one, whatever the operator does with the button."""

import pytest

from murmurscope.analysis.decision.finding import Problem, Verdict
from murmurscope.device.exam import machine, notices
from murmurscope.device.exam.view import Offer, Saving, State
from tests.records.exams import exam

FINE, MURMUR, UNSURE = Verdict.NO_MURMUR, Verdict.MURMUR, Verdict.UNSURE


def sites_recorded(device):
    starts = (view for view in device.views if view.state is State.RECORDING and not view.progress)
    return [view.site for view in starts]


@pytest.mark.parametrize(
    ("rates", "again", "verdict"),
    [
        ([72, 73, 134, 144, 72], ["aortic"], UNSURE),
        ([72, 73, 134, 144, 140, 138], ["aortic", "pulmonary"], FINE),
        ([72, 73, 134, 144, 140, 70], ["aortic", "pulmonary"], UNSURE),
        ([90, 92, 91, 130, 131, 132], ["mitral"] * 2, UNSURE),
        ([90, 92, 91, 130, None, None], ["mitral"] * 2, UNSURE),
        ([90, 92, 91, None], [], FINE),
        ([90, 130, 91, 92, 95], ["pulmonary"], FINE),
        ([88, 176, 89, 90], [], FINE),
        ([110, 55, 111, 112], [], FINE),
    ],
)
def test_sites_with_an_odd_heart_rate_are_asked_for_again(device, rates, again, verdict):
    device.screener.script.extend(rates)
    device.run(device.takes(len(rates)))
    assert sites_recorded(device)[4:] == again
    assert [view.site for view in device.views if view.notice == notices.CHECK_RATE] == again
    assert device.results == {verdict}
    assert (device.view.notice == notices.RATES_DIFFER) is (verdict is UNSURE)
    stored = device.store.exam(1)
    assert stored.retakes == len(again)
    assert len(stored.takes) == len(rates)


def test_skipping_the_odd_site_gains_no_all_clear(device):
    device.screener.script.extend([90, 92, 91, 130])

    def operator():
        yield from device.takes(4)
        yield from device.start_take()
        yield from device.short_hold()

    device.run(operator())
    assert device.results == {UNSURE}


@pytest.mark.parametrize("presses", [2, 5])
def test_a_double_press_on_a_result_starts_no_exam(device, presses):
    device.configure(sites=1)

    def operator():
        yield from device.takes(1)
        yield 3
        for _ in range(presses):
            yield from device.hold(0.1)
            yield 0.3
        yield 10

    device.run(operator())
    assert device.view.state is State.READY and len(sites_recorded(device)) == 1


def test_a_double_press_starts_one_take_and_does_not_stop_it(device):
    def operator():
        yield from device.start_take()
        yield from device.hold(0.1)
        yield device.reaches(State.READY)

    device.run(operator())
    assert device.view.site == "pulmonary"


def test_a_press_that_comes_as_a_take_ends_does_not_record_that_place_as_the_next_site(device):
    def operator():
        yield from device.takes(1)
        yield from device.hold(0.1)
        yield 10

    device.run(operator())
    assert sites_recorded(device) == ["aortic"]


@pytest.mark.parametrize(("verdict", "light"), [(MURMUR, "R"), (FINE, "C")])
@pytest.mark.parametrize("stray_press", [False, True])
def test_a_result_that_timed_out_can_be_recalled_and_is_never_steady(
    device, verdict, light, stray_press
):
    device.configure(sites=1)
    device.screener.script.extend([verdict, Problem.NO_HEART])

    def operator():
        yield from device.takes(1)
        yield 200
        if stray_press:
            yield from device.takes(1)
        yield from device.short_hold()
        view = device.view
        assert (view.state, view.verdict, view.exam_number) == (State.RECALL, verdict, 1)
        assert view.age_min == 3
        assert (yield from device.blinked_number(light)) == 1
        yield from device.press()
        assert device.view.state is State.READY

    device.run(operator())
    assert device.store.numbers() == [1]


def test_the_leds_blink_the_number_of_the_result_that_is_showing(device, capsys):
    device.configure(sites=1)
    for _ in range(19):
        device.store.save(exam())
    device.screener.script.append(MURMUR)

    def operator():
        yield from device.takes(1)
        yield 2
        yield from device.short_hold()
        assert (yield from device.blinked_number("R")) == 20

    device.run(operator())
    output = capsys.readouterr().out
    assert "number 20, not a new one: REFER" in output and output.count("Saved as") == 1


def test_the_last_result_can_be_recalled_after_a_restart(device):
    def operator():
        yield device.reaches(State.READY)
        yield from device.short_hold()
        assert device.view.notice == notices.NOTHING_TO_RECALL
        device.store.save(exam())
        yield from device.short_hold()

    device.run(operator())
    view = device.view
    assert (view.state, view.verdict) == (State.RECALL, device.store.exam(1).verdict)
    assert (view.exam_number, view.age_min) == (1, None)


def test_an_exam_that_heard_nothing_is_not_stored_and_hides_the_last_all_clear(device):
    device.configure(sites=1)
    device.screener.script.extend([FINE, *[Problem.NO_HEART] * 3])

    def operator():
        yield from device.takes(4)
        assert (device.view.verdict, device.view.saving) == (UNSURE, Saving.OFF)
        yield 100
        yield from device.short_hold()

    device.run(operator())
    assert (device.view.state, device.view.verdict) == (State.RECALL, UNSURE)
    assert device.store.numbers() == [1]


def test_a_stray_press_leaves_no_record_and_uses_no_number(device):
    device.screener.script.append(Problem.NO_HEART)

    def operator():
        yield from device.takes(1)
        yield machine.IDLE_EXAM_S + 1
        assert device.view.between_exams and not device.results
        yield from device.takes(4)

    device.run(operator())
    assert device.store.numbers() == [1] and device.store.exam(1).retakes == 0


@pytest.mark.parametrize("ending", ["cancel", "cancel in mid-take", "power off", "crash", "stop"])
def test_a_murmur_outlives_its_exam_as_an_incomplete_referral(device, ending):
    device.screener.script.extend([FINE, MURMUR, ZeroDivisionError()])

    def operator():
        yield from device.takes(1 if ending == "cancel in mid-take" else 2)
        if ending in ("cancel in mid-take", "crash"):
            yield from device.start_take()
            yield 2
        if ending == "crash":
            yield device.reaches(State.RESULT)
        elif ending != "stop":
            yield from device.hold(6.5 if ending == "power off" else 2.5)
        if ending not in ("power off", "stop"):
            yield 10
            assert (device.board.lit, device.view.exam_number) == ("R", 1)

    device.run(operator())
    assert device.results == (set() if ending == "stop" else {MURMUR})
    stored = device.store.exam(1)
    assert (stored.verdict, stored.incomplete, device.store.numbers()) == (MURMUR, True, [1])


@pytest.mark.parametrize(("first", "verdict"), [(FINE, FINE), (MURMUR, MURMUR)])
def test_a_site_can_be_redone_but_its_murmur_stays(device, first, verdict):
    device.configure(sites=2)
    device.screener.script.append(first)

    def operator():
        yield from device.takes(1)
        yield from device.short_hold()
        assert (device.view.site, device.view.notice) == ("aortic", notices.REDO)
        yield from device.takes(2)

    device.run(operator())
    assert sites_recorded(device) == ["aortic", "aortic", "pulmonary"]
    assert [view.offer for view in device.views if view.offer] == [Offer.REDO]
    stored = device.store.exam(1)
    assert (device.results, stored.sites[0].finding.verdict) == ({verdict}, first)
    assert len(stored.takes) == 3
    assert stored.retakes == 1 and 15 < stored.duration_s < 25


def test_a_broken_off_take_does_not_replace_a_whole_one_of_the_same_murmur(device):
    device.configure(sites=2)
    device.screener.script.extend([MURMUR, MURMUR])

    def operator():
        yield from device.takes(1)
        yield from device.short_hold()
        yield from device.start_take()
        yield from device.hold(2.5)
        yield lambda: device.view.exam_number

    device.run(operator())
    assert not device.screener.script
    assert device.store.exam(1).sites[0].finding.duration_s == 5


def test_redo_removes_no_take_however_often_it_is_used(device):
    device.screener.script.extend([UNSURE, Problem.HUM, UNSURE, UNSURE, FINE, FINE, FINE])

    def operator():
        yield from device.takes(1)
        for takes in (2, 1):
            yield from device.short_hold()
            yield from device.takes(takes)
        yield from device.takes(3)
        assert (device.view.site, device.view.revisiting) == ("aortic", True)
        yield from device.start_take()
        yield from device.short_hold()

    device.run(operator())
    stored = device.store.exam(1)
    in_order = sorted(stored.takes, key=lambda take: take.order)
    assert [take.finding.verdict for take in in_order[:4]] == [UNSURE, "retry", UNSURE, UNSURE]
    assert (stored.verdict, len(in_order)) == (UNSURE, 7)


def test_a_murmur_is_stored_at_once_and_the_finished_exam_takes_its_place(device):
    device.screener.script.extend([FINE, MURMUR])

    def operator():
        yield from device.takes(1)
        assert not device.store.numbers()
        yield from device.takes(1)
        so_far = device.store.exam(1)
        assert (so_far.verdict, so_far.incomplete, device.store.stamps()) == (MURMUR, True, [])
        yield from device.takes(2)
        whole = device.store.exam(1)
        assert (whole.incomplete, whole.time, device.view.exam_number) == (False, so_far.time, 1)
        assert all(site.has_audio for site in whole.sites) and len(device.store.stamps()) == 1
        yield from device.takes(4)

    device.run(operator())
    assert [device.store.exam(n).verdict for n in device.store.numbers()] == [MURMUR, FINE]


@pytest.mark.parametrize("overheard", [FINE, MURMUR])
def test_a_press_stops_a_misplaced_take_and_costs_no_try(device, overheard):
    device.configure(sites=1)
    device.screener.script.append(overheard)

    def operator():
        yield from device.start_take()
        yield 2
        yield from device.press()
        assert (device.view.notice, device.view.attempt) == (notices.STOPPED, 1)
        yield from device.takes(1)

    device.run(operator())
    assert device.results == {overheard}


def test_a_site_can_be_skipped_at_the_price_of_the_all_clear(device):
    def operator():
        yield from device.start_take()
        yield from device.short_hold()
        assert (device.view.site, device.view.notice.title) == ("pulmonary", "Skipped aortic")
        yield from device.takes(3)

    device.run(operator())
    assert device.results == {UNSURE}
    assert [site.skipped for site in device.store.exam(1).sites] == [True, False, False, False]


def test_a_hold_that_began_in_the_last_take_does_not_wipe_the_result(device):
    device.configure(sites=1)
    device.screener.script.append(MURMUR)

    def operator():
        yield from device.start_take()
        yield lambda: device.view.progress > 0.9
        yield from device.hold(3)
        yield 5

    device.run(operator())
    assert (device.view.state, device.view.verdict) == (State.RESULT, MURMUR)
