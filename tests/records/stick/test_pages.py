import json
import random
import re
import shutil

import pytest

from murmurscope.analysis.decision.finding import Verdict
from murmurscope.records.stick.files import drive
from murmurscope.records.stick.refresh import refresh
from tests.device.stick.programme import (
    Device,
    command,
    save_findings,
    save_table,
    table,
    type_in_register,
)
from tests.records.exams import contents


@pytest.mark.parametrize("name", ["exams.csv", "index.html", "*/status.txt", "*/*/*.html"])
def test_an_edited_file_is_kept_and_the_index_says_so(device, stick, name):
    device.sync(stick)
    (path,) = stick.glob(name)
    path.write_bytes(edited := path.read_bytes().replace(b"\n", b",my note\n", 2))
    for _ in range(2):
        device.sync(stick)
    (kept,) = stick.glob("earlier-*/*")
    assert kept.read_bytes() == edited != path.read_bytes()
    assert str(kept.relative_to(stick)) in (stick / "index.html").read_text()


def test_a_sync_with_nothing_new_writes_only_the_status(device, stick):
    def identities():
        return {path: (path.stat().st_ino, path.stat().st_mtime_ns) for path in contents(stick)}

    device.sync(stick)
    type_in_register(stick, {device.name(1): {"child_code": "A"}})
    save_findings(stick / "findings.json", {"exam": device.name(1), "finding": "murmur"})
    device.sync(stick)
    before = identities()
    device.sync(stick)
    assert {path.name for path, _ in identities().items() - before.items()} <= {"status.txt"}


def test_refresh_rebuilds_every_page_with_no_device_and_no_secret(device, stick):
    device.sync(stick)
    shutil.rmtree(device.folder)
    before = contents(stick)
    (secret := stick / "murmurscope-stick.json").unlink()
    command("stick", "refresh", stick)
    after = contents(stick)
    # The two pages lose the stick's ID.
    changed = {path.name for path, _ in before.items() - after.items()}
    assert changed == {secret.name, "index.html", "label.html"}
    for page in (*stick.rglob("*.html"), *stick.rglob("*.js"), stick / "exams.csv"):
        page.unlink()
    assert "To refer: 0." in command("stick", "refresh", stick)
    assert contents(stick) == after
    command("stick", "refresh", stick, "--language", "fr")
    command("stick", "refresh", stick)
    assert {re.search(r'lang="(\w+)"', p.read_text())[1] for p in stick.rglob("*.html")} == {"fr"}


def test_refresh_tells_a_stick_with_no_exam_from_one_with_nobody_to_refer(device, stick, capsys):
    command("stick", "refresh", stick)
    assert "holds no exam yet" in capsys.readouterr().err
    device.sync(stick)
    command("stick", "refresh", stick)
    assert "holds no exam" not in capsys.readouterr().err


def test_refresh_writes_nothing_in_another_folder(tmp_path, capsys):
    command("stick", "refresh", tmp_path, status=1)
    assert "top folder of the stick" in capsys.readouterr().err
    assert not contents(tmp_path)


class Pulled(BaseException):
    pass


@pytest.mark.parametrize("seed", range(4))
def test_edits_saves_and_syncs_in_any_order_lose_nothing(device, stick, seed, monkeypatch):
    """Some syncs end at the worst moment of exFAT's rename, when the file has no name."""
    rng, other = random.Random(seed), Device(stick.with_name("other"))
    other.stick("trust", stick)
    device.sync(stick)
    typed, register, murmurs, commit = [], {}, set(), drive.commit

    def text():
        typed.append(f"typed-{len(typed)}-")
        return typed[-1]

    def edit_register(exam):
        cells = {rng.choice(["child_code", "group", "Phone"]): text()}
        if exam.encode() in (stick / "register.csv").read_bytes() and exam not in register:
            register[exam] = typed[-1]
            type_in_register(stick, {exam: cells})
        else:
            typed.pop()

    def label(exam):
        name = rng.choice(["labels.csv", "labels (1).csv"])
        (file, *_) = (take.relative_to(stick) for take in stick.rglob(f"{exam}_*.flac"))
        if exam not in murmurs:
            refresh(stick)  # Nothing can keep a file that is saved over before any sync saw it.
            row = {"file": file, "patient": exam, "label": "murmur", "note": text()}
            save_table(stick / name, [row])
            murmurs.add(exam)

    def listen(exam):
        finding = {"exam": exam, "finding": rng.choice(["murmur", "normal"]), "note": text()}
        save_findings(stick / f"findings-{len(typed)}.json", finding)
        murmurs.update([exam] if finding["finding"] == "murmur" else [])

    def edit_exams(exam):
        rows = table(stick / "exams.csv")
        save_table(stick / "exams.csv", [row | {text(): exam} for row in rows[:1]] + rows[1:])

    def sync(exam):
        each = rng.choice([device, other])
        each.examine(rng.choice([Verdict.NO_MURMUR, Verdict.UNSURE]))
        writes = iter(range(rng.randint(0, 14), -1, -1))

        def until_pulled(kind, folder, file, partial, name):
            if not next(writes):
                for path in stick.rglob(partial):
                    path.with_name(name).unlink(missing_ok=True)
                raise Pulled
            commit(kind, folder, file, partial, name)

        with monkeypatch.context() as patch:
            patch.setattr(drive, "commit", until_pulled)
            try:
                return each.sync(stick)
            except Pulled:
                pass
        return each.sync(stick)

    for _ in range(25):
        exams = sorted(path.stem for path in stick.rglob("exam-*.json"))
        rng.choice([edit_register, label, listen, edit_exams, sync, sync])(rng.choice(exams))
    worklist, _ = refresh(stick)
    index = (stick / "index.html").read_text()
    kept = b"".join(contents(stick / "earlier-exams").values()).decode()
    assert [each for each in typed if each not in index + kept] == []
    assert all(each.encode() in (stick / "register.csv").read_bytes() for each in register.values())
    assert {entry.link.split("/")[-1].removesuffix(".html") for entry in worklist.refer} == murmurs
    assert worklist.counts.screened == len(device.store.numbers()) + len(other.store.numbers())


def limited(device, stick, *words):
    command("stick", "limit", stick, *words)
    return device.stick("sync", stick), [
        int(row["number"]) for row in table(stick / "register.csv")
    ]


def test_a_stick_takes_exams_from_a_number_onwards(device, stick):
    for _ in range(3):
        device.examine()
    assert limited(device, stick, "--from", "4")[1] == [4]
    assert "from #4 onwards" in (stick / "index.html").read_text()
    assert limited(device, stick, "--from", "9", "--from", f"{device.id.lower()}:3")[1] == [4, 3]
    assert limited(device, stick, "--all")[1] == [4, 3, 1, 2]


@pytest.mark.parametrize("trusted", [False, True])
def test_a_stick_takes_exams_from_a_date_onwards(device, stick, monkeypatch, trusted):
    monkeypatch.setattr("murmurscope.records.store.clock_is_trusted", lambda: trusted)
    today = device.store.exam(device.examine()).time[:10]
    device.store.delete(1)
    said, numbers = limited(device, stick, "--from", "2999-01-01")
    assert (numbers, "clock was not verified" in said) == ([], not trusted)
    assert any("clock was not verified" in note for note in refresh(stick)[1]) == (not trusted)
    assert limited(device, stick, "--from", today)[1] == [2]
    assert refresh(stick)[1] == []


def test_a_full_stick_says_so_until_it_has_the_exams(device, stick, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(drive.Drive, "has_room", lambda *_: False)
        device.sync(stick, status=1)
    (note,) = (note for note in refresh(stick)[1] if device.id in note)
    assert "which was full" in note
    device.sync(stick)
    assert refresh(stick)[1] == []


def test_a_limit_that_is_unclear_or_damaged_copies_nothing(device, stick):
    command("stick", "new", stick, "--from", "01/02/2026", status=2)
    command("stick", "new", stick, "--from", "5")
    limit = stick / "murmurscope-limit.json"
    limit.write_text(json.dumps(json.loads(limit.read_text()) | {"first_day": 5}))
    assert "is damaged" in device.sync(stick, status=1)["errors"][0]
    assert not list(stick.rglob("*.flac"))
