"""`records` and `report` read a stick as they read a store."""

import json

import pytest

from murmurscope.analysis.decision.finding import Verdict
from tests.device.stick.programme import Device, command
from tests.records.exams import contents


@pytest.fixture
def other(device, stick):
    other = Device(stick.with_name("other"))
    other.examine(Verdict.MURMUR, seed=1, seconds=3)
    other.stick("trust", stick)
    for each in (device, other):
        each.sync(stick)
    return other


def test_one_devices_exams_read_the_same_from_a_stick(other, stick, tmp_path):
    def results(name, *where):
        out = tmp_path / name
        said = [command("records", *words, *where) for words in (["show", 1], ["summary"])]
        said.append(command("records", "list", "--json", *where))
        command("records", "export", out, "--transaction", *where)
        command("report", "--exam", 1, "-o", out / "report.html", *where)
        return said, {path.name: content for path, content in contents(out).items()}

    from_stick = results("a", "--folder", stick, "--device", other.id.lower())
    assert from_stick == results("b", "--folder", other.store.folder)


def test_two_devices_exams_of_one_number_are_told_apart(device, other, stick, tmp_path, capsys):
    listed = command("records", "list", "--folder", stick).splitlines()
    assert {line.split()[0] for line in listed[1:3]} == {device.id, other.id}
    command("records", "show", 1, "--folder", stick, status=2)
    assert "Add --device" in capsys.readouterr().err
    command("report", "--exam", 1, "--folder", stick, "-o", tmp_path / "reports")
    assert len(list(tmp_path.glob("reports/exam-*.html"))) == 2
    exported = command("records", "export", tmp_path / "export", "--json", "--folder", stick)
    assert json.loads(exported)["recordings"] == 4


def test_a_missing_take_is_reported_and_nothing_is_deleted(other, stick, tmp_path, capsys):
    next((stick / other.id).rglob("*.flac")).write_bytes(b"fLaC")
    before = contents(stick)
    command("records", "export", tmp_path / "export", "--folder", stick, status=1)
    assert "Exam 1 is damaged" in capsys.readouterr().err
    command("records", "delete", "--all", "--yes", "--folder", stick, status=2)
    assert contents(stick) == before
