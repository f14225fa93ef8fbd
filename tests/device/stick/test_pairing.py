"""`pair = yes` on the card, followed by the commands that plugging a stick in runs."""

import errno
import json
import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from murmurscope.device.card.applying import Card, apply_changes
from murmurscope.device.card.choices import read_choices
from murmurscope.device.idle_tasks import stick_view
from murmurscope.device.stick import state
from murmurscope.device.stick.sync import sync
from murmurscope.records.stick.pairing import trust
from tests.device.stick.programme import Device, new_stick, takes_on
from tests.records.exams import contents

SECRET = "murmurscope-stick.json"


def switch_on(device, text):
    path = device.folder / "murmurscope.txt"
    path.write_text(text, "utf-8")
    card = Card(state=device.folder, settings=device.config)
    assert apply_changes(card, read_choices(path)) == []


@pytest.fixture
def blank(tmp_path_factory):
    """Gives a stick as it was bought."""
    return lambda: tmp_path_factory.mktemp("stick")


def plug_in(device, stick):
    before = contents(stick)
    device.stick("admit", stick, "--node", stick)
    assert contents(stick) == before
    return device.sync(stick)


def assert_refused(device, stick):
    before = contents(stick)
    device.stick("admit", stick, "--node", stick, status=1)
    assert device.sync(stick, status=1)["state"] == "refused"
    assert contents(stick) == before


def test_the_first_stick_is_prepared_and_paired_and_no_later_one(device, blank):
    text = "pair = yes\nstick name = Escola São José"
    switch_on(device, text)
    switch_on(device, text)  # A Zero may restart as a stick is plugged in.
    first = blank()
    assert device.sync(first)["paired"]
    assert stick_view(state.current()).notice.detail == "USB stick: Paired. Exams copied: 1."
    assert takes_on(first) == device.takes()
    assert json.loads(device.stick("list", "--json"))["name"] == "Escola São José"
    for later in (text, f"{text}\nlanguage = fr", "", text):
        assert_refused(device, blank())
        switch_on(device, later)
    assert_refused(device, new_stick(blank()))
    assert not plug_in(device, first)["paired"]


@pytest.mark.parametrize("starts", [["pair = no", "pair = yes"], ["pair = yes\nstick name = B"]])
def test_the_card_can_ask_for_another_stick(device, blank, starts):
    switch_on(device, "pair = yes")
    first = blank()
    plug_in(device, first)
    for text in starts:
        switch_on(device, text)
    assert plug_in(device, blank())["paired"]
    assert plug_in(device, first)["state"] == "done"


@pytest.mark.parametrize("text", ["pair = no", "", "pair = yes\nfirst exam = March"])
def test_an_unused_invitation_ends_with_its_line(device, blank, text):
    switch_on(device, "pair = yes")
    switch_on(device, text)
    assert_refused(device, blank())
    switch_on(device, "pair = yes")
    assert plug_in(device, blank())["paired"]


def test_one_stick_pairs_several_devices_each_from_its_first_exam(device, blank, tmp_path):
    other, stick = Device(tmp_path / "other"), blank()
    for each in (device, other, other, other):
        each.examine()
    switch_on(device, "pair = yes\nfirst exam = 2")
    switch_on(other, "pair = yes\nfirst exam = 3\nstick name = Too late")
    assert plug_in(device, stick)["copied"] == 1
    secret = (stick / SECRET).read_bytes()
    assert plug_in(other, stick)["copied"] == 1
    assert plug_in(device, stick)["copied"] == 0
    assert (stick / SECRET).read_bytes() == secret
    assert {name.partition("_")[0] for name in takes_on(stick)} == {device.name(2), other.name(3)}


def test_the_first_exam_may_be_a_date(device, blank):
    switch_on(device, "pair = yes\nfirst exam = 2099-01-01")
    done = plug_in(device, blank())
    assert (done["paired"], done["copied"]) == (True, 0)


def test_a_revoked_or_damaged_stick_is_refused_and_uses_nothing_up(device, stick, blank):
    switch_on(device, "pair = yes")
    device.stick("revoke", stick)
    assert_refused(device, stick)
    damaged = blank()
    (damaged / SECRET).write_text("{")
    assert_refused(device, damaged)
    assert plug_in(device, blank())["paired"]


def test_a_stick_that_failed_or_was_pulled_out_is_paired_next_time(device, blank, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    switch_on(device, "pair = yes")
    stick = blank()
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        assert "is full" in device.sync(stick, status=1)["errors"][0]
    (stick / SECRET).touch()
    assert plug_in(device, stick)["paired"]


def test_of_two_sticks_at_once_only_one_is_paired(device, blank):
    switch_on(device, "pair = yes")
    with ThreadPoolExecutor() as pool:
        done = pool.map(lambda stick: sync(stick, device.config, print), [blank(), blank()])
    assert sorted(each.state for each in done) == ["done", "refused"]
    assert len(trust.known_sticks(device.store.folder)) == 1
