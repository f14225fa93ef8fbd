import json
import os
import re
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from murmurscope import __version__
from murmurscope.analysis.decision.finding import Verdict
from murmurscope.device.doctor import status_text
from murmurscope.device.fault_log import FaultLog
from murmurscope.records import identity
from murmurscope.records.store import SiteRecord
from tests.device.stick.programme import Device, command, table, takes_on
from tests.records.exams import contents, exam, finding, hiss


def links(stick):
    found = re.findall(r'href="([^"]*exam-[^"]*)"', (stick / "index.html").read_text())
    return list(dict.fromkeys(found))


def written(folder):
    return {path: (path.stat().st_ino, path.stat().st_mtime_ns) for path in folder.rglob("exam-*")}


def test_two_devices_with_the_same_numbers_share_a_stick(device, stick, tmp_path):
    other = Device(tmp_path / "other")
    other.examine(Verdict.MURMUR, seed=1)
    other.stick("trust", stick)
    assert device.sync(stick)["copied"] == other.sync(stick)["copied"] == 1
    assert takes_on(stick / device.id) == device.takes()
    assert takes_on(stick / other.id) == other.takes()
    assert links(stick) == [f"{d.id}/0001-0100/exam-00001-{d.id}.html" for d in (other, device)]
    assert other.id in (stick / links(stick)[0]).read_text()
    for name in ("labels.csv", "exams.csv"):
        assert {stick / row["file"] for row in table(stick / name)} == set(stick.rglob("*.flac"))
    patients = map(json.loads, command("replay", "--by-patient", "--json", stick).splitlines())
    assert {patient["patient"]: len(patient["recordings"]) for patient in patients} == {
        f"exam-00001-{each.id}": 2 for each in (device, other)
    }


def test_only_what_is_missing_or_cut_short_is_written_again(device, stick):
    device.sync(stick)
    before = written(stick)
    assert device.sync(stick)["copied"] == 0
    assert written(stick) == before
    cut = next(stick.rglob("*_aortic.flac"))
    cut.write_bytes(b"fLaC")
    device.examine(seed=1)
    assert device.sync(stick)["copied"] == 2
    assert takes_on(stick) == device.takes()
    whole = cut.with_name(cut.name.replace("aortic", "mitral"))
    assert written(stick)[whole] == before[whole]


def test_an_exam_deleted_from_the_device_stays_on_the_stick(device, stick):
    device.sync(stick)
    device.store.delete(1)
    device.sync(stick)
    assert len(links(stick)) == 1
    assert len(takes_on(stick)) == 2


def test_refused_skipped_and_unkept_takes(device, stick):
    sites = (
        SiteRecord("aortic", finding(Verdict.RETRY), hiss()),
        SiteRecord("pulmonary", finding(), None),
        SiteRecord("mitral", None, None, skipped=True),
    )
    name = device.store.exam(device.store.save(exam(Verdict.UNSURE, sites=sites))).name
    device.sync(stick)
    files = [
        Path(row["file"]).name for row in table(stick / "labels.csv") if row["patient"] == name
    ]
    assert files == [f"{name}_aortic.flac"]
    assert [row["site_skipped"] for row in table(stick / "exams.csv")][-1] == "true"


def test_a_cloned_card_shares_its_old_exams_and_no_new_one(device, stick, tmp_path, monkeypatch):
    monkeypatch.setattr(identity, "BOARD_SERIAL", serial := tmp_path / "serial-number")
    shutil.copytree(device.store.folder, (clone := Device(tmp_path / "clone")).store.folder)
    for seed, each in enumerate((device, clone), 1):
        serial.write_text(f"10000000{seed}\0")
        assert each.examine(seed=seed) == 2
        each.sync(stick)
    assert len(links(stick)) == 3
    assert takes_on(stick) == device.takes() | clone.takes()


def test_a_card_restored_from_a_backup_overwrites_no_exam(device, stick):
    device.sync(stick)
    first = takes_on(stick)
    device.store.delete(1)
    with closing(sqlite3.connect(device.store.folder / "exams.sqlite3")) as connection:
        connection.executescript("DELETE FROM sqlite_sequence")
        (device.store.folder / "last-number-1").unlink()
        assert device.examine(Verdict.MURMUR, seed=1) == 1
        connection.executescript("UPDATE exams SET time = '2031-02-03T09:00:00+00:00'")
    assert [device.sync(stick)["copied"] for _ in range(2)] == [1, 0]
    second = {name.replace("00001", "00001b"): flac for name, flac in device.takes().items()}
    assert takes_on(stick) == first | second
    assert len(links(stick)) == 2


def test_records_of_the_first_release_are_copied_once(stick, tmp_path):
    old = Device(tmp_path / "old")
    shutil.copytree(Path(__file__).parents[2] / "released/0.1.0/records", old.store.folder)
    old.stick("trust", stick)
    assert old.sync(stick)["copied"] == 3
    old.examine()
    assert old.sync(stick)["copied"] == 1
    assert len(links(stick)) == 4


def test_a_damaged_exam_holds_back_no_other_and_is_owned_up_to(device, stick):
    device.examine(seed=1)
    with closing(sqlite3.connect(device.store.folder / "exams.sqlite3")) as connection:
        connection.executescript("UPDATE sites SET finding = '{' WHERE exam = 1")
    done = device.sync(stick, status=1)
    assert (done["state"], done["copied"], done["lacking"]) == ("failed", 1, 2)
    assert "Exam 1 is damaged" in (stick / device.id / "status.txt").read_text()
    other = Device(stick.with_name("other"))
    other.stick("trust", stick)
    other.sync(stick)
    assert f"{device.id} are not on this stick" in (stick / "index.html").read_text()
    device.store.delete(1)
    device.sync(stick)
    assert "not on this stick" not in (stick / "index.html").read_text()


def test_a_database_that_was_set_aside_is_owned_up_to(device, stick):
    (device.store.folder / "exams.sqlite3").write_bytes(b"no database" * 100)
    device.examine()
    done = device.sync(stick, status=1)
    assert (done["state"], done["copied"]) == ("done", 1)
    assert f"left out: {device.id}/damaged-1" in (stick / "index.html").read_text()
    assert "records export" in (stick / device.id / "status.txt").read_text()


def test_the_status_file_lets_a_builder_help(device, stick, monkeypatch):
    monkeypatch.setattr("murmurscope.device.stick.status.status_text", status_text)
    FaultLog(device.store.folder).add("The microphone fell silent.")
    device.sync(stick)
    status = (stick / device.id / "status.txt").read_text()
    wanted = (__version__, device.id, "fell silent", "self-test", "numpy", "# Ours.")
    assert [each for each in wanted if each not in status] == []
    assert json.loads((stick / "murmurscope-stick.json").read_text())["secret"] not in status


def test_pages_follow_the_language_and_tables_do_not(device, stick):
    device.sync(stick)
    tables = {name: (stick / name).read_bytes() for name in ("labels.csv", "exams.csv")}
    device.config.write_text('language = "pt"\n' + device.config.read_text())
    assert device.sync(stick)["copied"] == 0
    pages = [page.read_text() for page in stick.rglob("*.html")]
    assert [re.search(r'lang="(\w+)"', page)[1] for page in pages] == ["pt"] * 3
    assert {name: (stick / name).read_bytes() for name in tables} == tables


@pytest.mark.parametrize(
    ("encoding", "layout", "row"),
    [
        ("utf-8-sig", "file,patient,label\r\n{file},Zoë,murmur\r\n", "{file},{patient},"),
        (
            "cp1252",
            'School\r\nnote;Label;File;Patient\r\n"a;\nb";murmur;{file};Zoë',
            ";;{file};{patient}",
        ),
        ("utf-16", "file\tpatient\tlabel\n{file}\tZoë\tmurmur\n", "{file}\t{patient}\t"),
    ],
)
def test_labels_are_kept_byte_for_byte_and_new_takes_added(device, stick, encoding, layout, row):
    device.sync(stick)
    labels = stick / "labels.csv"
    file = table(labels)[0]["file"]
    labels.write_bytes(filled_in := layout.format(file=file).encode(encoding))
    device.examine(seed=1)
    for _ in range(2):
        device.sync(stick)
    assert labels.read_bytes().startswith(filled_in)
    added = labels.read_bytes().decode(encoding).removeprefix(layout.format(file=file))
    assert added.strip("\r\n").split("\r\n") == [
        row.format(file=take.relative_to(stick), patient=take.name.partition("_")[0])
        for take in sorted(stick.rglob("*.flac"))[1:]
    ]
    assert list(contents(stick / "earlier-labels").values()) == [labels.read_bytes()]
    assert "Zoë" in (stick / "index.html").read_text()


@pytest.mark.parametrize("content", [b"PK\x03\x04\0\0", b'file,patient,label\n"a,b,murmur\n'])
def test_labels_that_cannot_be_read_are_left_alone(device, stick, content):
    (stick / "labels.csv").write_bytes(content)
    device.sync(stick)
    assert (stick / "labels.csv").read_bytes() == content
    assert "labels.csv cannot be read" in (stick / "index.html").read_text()


def test_no_link_on_a_stick_is_read_or_written_through(device, stick, tmp_path):
    device.sync(stick)
    outside = tmp_path / "outside"
    outside.mkdir()
    (private := outside / "private").write_text("file,patient,label\nprivate words,1,murmur\n")
    ours = [path for path in contents(stick) if not path.name.startswith("murmurscope-")]
    for path in (*ours, stick / "index.html.part", stick / "device.toml"):
        path.unlink(missing_ok=True)
        path.symlink_to(private)
    (stick / "model").symlink_to(outside)
    before = contents(outside)
    assert device.sync(stick, status=1)["update"] == "rejected"
    assert contents(outside) == before
    assert takes_on(stick) == device.takes()
    plain = (content for path, content in contents(stick).items() if not path.is_symlink())
    assert not any(b"private words" in content for content in plain)

    shutil.rmtree(stick / device.id)
    (stick / device.id).symlink_to(outside)
    assert device.sync(stick, status=1)["state"] == "failed"
    assert contents(outside) == before


@pytest.mark.parametrize(
    "spoil",
    [
        lambda text: text[:50],
        lambda text: "[" * 50_000,
        lambda text: text + " " * 2**20,
        lambda text: re.sub('"device": "', '"device": "../', text),
        lambda text: re.sub('"time": "', '"time": "<script>', text),
        lambda text: re.sub('"number": 1', '"number": 1e999', text),
    ],
)
def test_a_damaged_receipt_is_reported_until_its_device_mends_it(device, stick, tmp_path, spoil):
    device.sync(stick)
    (receipt,) = stick.rglob("exam-*.json")
    receipt.write_text(spoil(receipt.read_text()))
    other = Device(tmp_path / "other")
    other.stick("trust", stick)
    other.sync(stick)
    assert "not listed: 1" in (stick / "index.html").read_text()
    device.sync(stick)
    assert "not listed" not in (stick / "index.html").read_text()
    assert len(links(stick)) == 1


def test_a_huge_file_or_a_pipe_is_never_read(device, stick):
    with (stick / "labels.csv").open("wb") as file:
        file.truncate(2**32 - 1)
    os.mkfifo(stick / "device.toml")
    assert device.sync(stick, status=1)["copied"] == 1
    assert (stick / "labels.csv").stat().st_size == 2**32 - 1


def test_a_missing_stick_or_missing_settings_are_named(device, tmp_path, capsys):
    assert "Cannot open" in device.sync(tmp_path / "nowhere", status=1)["errors"][0]
    command("stick", "sync", tmp_path, "--config", tmp_path / "none.toml", status=1)
    assert "There is no" in capsys.readouterr().err
