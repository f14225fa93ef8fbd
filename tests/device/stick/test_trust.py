import json
import os
import shutil

import pytest

from murmurscope.device.stick import state
from murmurscope.records.stick.pairing import trust
from tests.device.stick.programme import command, new_stick, put_bundle, takes_on
from tests.records.exams import contents

SECRET = "murmurscope-stick.json"


def assert_refused(device, stick):
    (stick / "device.toml").write_text("[exam]\nseconds = 9\n")
    before = contents(device.folder), contents(stick), sorted(stick.iterdir())
    done = device.sync(stick, status=1)
    assert (done["state"], done["device"]) == ("refused", None)
    assert (contents(device.folder), contents(stick), sorted(stick.iterdir())) == before
    assert state.current().state == "refused"
    (stick / "device.toml").unlink()
    return done["errors"][0]


def test_a_stranger_gets_nothing_and_changes_nothing(device, stick, tmp_path):
    stranger = tmp_path / "stranger"
    put_bundle(stranger / "model")
    assert "stick new" in assert_refused(device, stranger)
    assert "stick trust" in assert_refused(device, new_stick(stranger))


def test_a_device_with_no_exams_pairs_with_no_stranger(device, tmp_path):
    shutil.rmtree(device.store.folder)
    assert_refused(device, new_stick(tmp_path / "stranger"))
    assert not device.store.folder.exists()


def test_what_a_card_knows_of_a_stick_does_not_make_another(device, stick, tmp_path):
    secret = json.loads((stick / SECRET).read_text())["secret"]
    (pairing,) = stick.glob("murmurscope-trust-*")
    device.sync(stick)
    known = [*contents(device.folder).values(), pairing.read_bytes()]
    assert not any(secret.encode() in content for content in known)
    copy = new_stick(tmp_path / "copy")
    fingerprint = json.loads(pairing.read_text())["fingerprint"]
    (copy / SECRET).write_text(json.dumps({"version": 1, "name": "", "secret": fingerprint}))
    assert_refused(device, copy)


@pytest.mark.parametrize(
    "content", [b"", b"[]", b"\xff", b"[" * 4000, b'{"version": 1, "secret": 5}', b" " * 5000]
)
def test_a_damaged_secret_is_refused(device, stick, content):
    (stick / SECRET).write_bytes(content)
    assert "not trusted" in assert_refused(device, stick)


def test_a_link_to_a_trusted_secret_or_a_pipe_is_no_secret(device, stick, tmp_path):
    other = tmp_path / "other"
    other.mkdir()
    (other / SECRET).symlink_to(stick / SECRET)
    assert "link" in assert_refused(device, other)
    (other / SECRET).unlink()
    os.mkfifo(other / SECRET)
    assert_refused(device, other)


@pytest.mark.parametrize("by", ["stick", "name", "folder"])
def test_a_stick_is_listed_revoked_and_trusted_again(device, tmp_path, monkeypatch, by):
    monkeypatch.chdir(tmp_path)
    stick = new_stick(tmp_path / "stick", "--name", "North/South")
    device.stick("trust", stick)
    listed = json.loads(device.stick("list", "--json"))
    assert (listed["name"], listed["trusted"]) == ("North/South", True)
    device.stick("revoke", (listed | {"folder": stick.name})[by])
    assert device.stick("list") == f"{listed['stick']}  revoked  North/South\n"
    assert "revoked" in assert_refused(device, stick)
    device.stick("trust", stick)
    assert device.sync(stick)["copied"] == 1


def test_revoking_an_unknown_stick_says_so(device, stick, capsys):
    device.stick("revoke", "0123abcd", status=1)
    assert "knows no stick 0123abcd" in capsys.readouterr().err


def test_a_file_on_the_boot_partition_pairs_until_it_is_deleted_or_revoked(device, tmp_path):
    stick = new_stick(tmp_path / "stick")
    (pairing,) = stick.glob("murmurscope-trust-*")
    paired = shutil.copy(pairing, trust.BOOT_PARTITION)
    device.sync(stick)
    assert takes_on(stick) == device.takes()
    assert "boot partition" in device.stick("list")
    (trust.BOOT_PARTITION / pairing.name).unlink()
    assert_refused(device, stick)
    shutil.copy(pairing, paired)
    device.stick("revoke", stick)
    assert_refused(device, stick)


def test_a_damaged_list_trusts_no_one(device, stick):
    (device.store.folder / trust.TRUST_FILE).write_text("{")
    assert "no stick is trusted" in device.sync(stick, status=1)["errors"][0]
    assert not takes_on(stick)


def test_a_mistyped_mount_point_is_refused_or_pointed_out(tmp_path, monkeypatch, capsys):
    new_stick(tmp_path / "ubs")
    assert "was created as an ordinary folder: no stick is mounted" in capsys.readouterr().err
    monkeypatch.setattr("murmurscope.cli.stick._MOUNT_FOLDERS", [tmp_path])
    command("stick", "new", tmp_path / "bus", status=2)
    assert "Plug the stick in" in capsys.readouterr().err
    assert not (tmp_path / "bus").exists()


def test_preparing_a_stick_again_keeps_its_secret(stick, tmp_path):
    before = contents(stick)
    assert "secret was kept" in command("stick", "new", stick)
    assert contents(stick) == before
    assert (new_stick(tmp_path / "next") / SECRET).read_bytes() != before[stick / SECRET]
