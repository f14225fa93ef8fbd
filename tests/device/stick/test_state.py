"""What the panel is told, through the same commands as the unit runs."""

import pytest

from murmurscope.device.stick import state
from murmurscope.device.stick.state import Announcer, Progress, StickState
from tests.device.stick.programme import command, new_stick


@pytest.fixture
def node(tmp_path):
    (tmp_path / "sda1").touch()
    return tmp_path / "sda1"


def test_it_is_safe_to_remove_only_once_unmounted_and_until_pulled(
    device, stick, node, monkeypatch
):
    assert state.current() is None
    device.stick("sync", stick, "--node", node)
    assert state.current() == Progress(StickState.COPYING, 1, 1)
    command("stick", "release", stick, "--node", node)
    monkeypatch.setattr(state, "LINGER_S", 0)
    assert state.current() == Progress(StickState.DONE, 1, 1)
    node.rename(node.with_name("pulled"))
    assert state.current() is None
    node.touch()  # The next stick must not inherit that outcome.
    assert state.current() is None


def test_a_stick_that_would_not_unmount_is_not_safe(device, stick, node):
    device.stick("sync", stick, "--node", node)
    command("stick", "release", "/", "--node", node)
    assert state.current().state is StickState.FAILED


@pytest.mark.parametrize("admitted", [False, True])
def test_a_stick_that_would_not_mount_is_sent_to_a_laptop(device, stick, node, admitted):
    device.stick("sync", stick, "--node", node)  # An earlier plugging, which succeeded.
    node.rename(node.with_name("pulled"))
    node.touch()
    if admitted:
        device.stick("admit", stick, "--node", node)
        assert state.current() == Progress(StickState.COPYING)
    command("stick", "release", stick, "--node", node)
    assert state.current() == Progress(StickState.FAILED, reason="Check it on a laptop")


@pytest.mark.parametrize("action", ["admit", "sync"])
def test_a_stranger_is_never_shown_as_copying(device, node, tmp_path, action):
    stranger = new_stick(tmp_path / "stranger")
    device.stick(action, stranger, "--node", node, status=1)
    assert state.current() is None
    command("stick", "release", stranger, "--node", node)
    assert state.current() == Progress(StickState.REFUSED)


def test_a_stick_pulled_too_soon_is_shown_as_failed_for_a_while(stick, node, monkeypatch):
    Announcer(node).show(Progress(StickState.COPYING, 3, 9))
    node.unlink()
    command("stick", "release", stick, "--node", node)
    assert state.current() == Progress(StickState.FAILED, reason="Not finished. Plug it in again")
    monkeypatch.setattr(state, "LINGER_S", 0)
    assert state.current() is None


def test_one_stick_that_is_copying_outranks_another_that_is_done(node):
    Announcer(None).show(Progress(StickState.DONE))
    Announcer(node).show(Progress(StickState.COPYING))
    (state.FOLDER / "garbage.json").write_text("[")
    assert state.current().state is StickState.COPYING
