"""Write `0.3.0/` from synthetic sound. Only release 0.3.0 itself may run this.

python make_0_3_0.py CHECKOUT_OF_0.3.0 TARGET
"""

import csv
import dataclasses
import json
import os
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
from pinning import (
    RATE_HZ,
    SECONDS,
    csv_header,
    heart,
    json_lines,
    printed,
    synthetic,
    train_and_export,
    write_pins,
)

import murmurscope
from murmurscope import Screener, Verdict
from murmurscope.audio.recording import Recording
from murmurscope.device.exam.progress import ExamProgress
from murmurscope.device.settings.reading import load_config
from murmurscope.records import identity
from murmurscope.records.stick.refresh import refresh
from murmurscope.records.store import ExamStore

TWO_SITES = ("aortic", "mitral")
RECORDS = ("--folder", "records")
CLINIC_SETTINGS = """version = 1
language = "es"

[exam]
sites = ["aortic", "mitral"]
stop_early = true

[model]
name = "circor-3"
operating_point = "screening"

[records]
folder = "records"
"""
# By exam number: child_code, group, consent, follow_up, echo_finding, and a column of their own.
TYPED = {
    2: ("SJ-002", "3º A", "sí", "", "", ""),
    3: ("SJ-003", "3º A", "sí", "2026-03-09", "", "555 0103"),
    4: ("SJ-004", "10º B", "no", "no contesta", "", "555 0104"),
    5: ("SJ-005", "10º B", "sí", "referred", "anormal: CIV pequeña", ""),
    6: ("SJ-006", "3º A", "sí", "madre avisada", "", "555 0106"),
    7: ("SJ-007", "3º A", "sí", "cerrado, se mudó", "", ""),
}


def examine(screener, takes):
    """Give the exam one take after another, until it ends; None skips the site."""
    progress = ExamProgress(TWO_SITES, screener, live=True, longest_take_s=SECONDS)
    for take in takes:
        if progress.finished:
            break
        if take is None:
            progress.skip()
        else:
            progress.add(screener.screen(take, RATE_HZ), Recording(take, RATE_HZ))
    return dataclasses.replace(progress.conclude(), duration_s=10.0 * len(takes))


def faint_murmur(screener, seed):
    """The loudest murmur that a single take still calls `unsure`."""
    for share in np.linspace(1, 0, 101):
        take = (share * heart(seed, True) + (1 - share) * heart(seed)).astype(np.float32)
        if screener.screen(take, RATE_HZ).verdict is Verdict.UNSURE:
            return take
    raise AssertionError("no level is unsure")


def make_records():
    screener, store = Screener.load(operating_point="screening"), ExamStore(Path("records"))
    noise = synthetic.noise(SECONDS, RATE_HZ)
    faint = [faint_murmur(screener, seed) for seed in (1, 2, 3)]
    store.save(examine(screener, [heart(0), heart(1)]).without_audio())  # before the stick's limit
    store.save(examine(screener, [noise, heart(0), heart(1)]))  # one retake
    store.save(examine(screener, [heart(3, True)]))  # cancelled after a murmur
    store.save(examine(screener, [faint[0], heart(2), faint[1], faint[2]]))  # asked for again
    # From here on, keep_audio = false.
    store.save(examine(screener, [heart(5), heart(6, True)]).without_audio())
    exam = examine(screener, [heart(7, True), heart(8, True)]).without_audio()
    store.save(dataclasses.replace(exam, undervoltage=True))
    store.save(examine(screener, [heart(0), None]).without_audio())
    return {number: store.exam(number).verdict for number in store.numbers()}


def type_in_register():
    """As Excel saves it in Spain."""
    path = Path("stick/register.csv")
    rows = list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))
    columns = ("child_code", "group", "consent", "follow_up", "echo_finding", "Teléfono")
    for row in rows:
        row.update(zip(columns, TYPED[int(row["number"])], strict=True))
    with path.open("w", encoding="cp1252", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), delimiter=";")
        writer.writeheader()
        writer.writerows(rows)


def save_findings():
    """As label.html saves them: a listener hears a murmur in exam 2, having first heard none."""
    takes = sorted(str(path.relative_to("stick")) for path in Path("stick").rglob("*02-*.flac"))
    first = {
        "exam": Path(takes[0]).stem.partition("_")[0],
        "finding": "normal",
        "note": "",
        "listener": "Listener A",
        "takes": dict.fromkeys(takes, "normal"),
        "id": "5d1c0a7e9b3f4c21",
        "replaces": [],
        "time": "2026-03-03T10:00:00.000Z",
    }
    second = first | {"finding": "murmur", "note": "suave, 2/6", "takes": {takes[1]: "murmur"}}
    second |= {"id": "0e8a6b52c47d19f3", "replaces": [first["id"]]}
    for name, finding in (("100000-a1b2c3", first), ("100500-d4e5f6", second)):
        content = {"format": "murmurscope-findings", "version": 1, "findings": [finding]}
        Path(f"stick/findings-20260303-{name}.json").write_text(json.dumps(content, indent=1))


def make_stick():
    """Two syncs, between which people type in the register and the labels, and save findings."""
    printed("stick", "new", "stick", "--name", "Escuela San José", "--from", "2")
    printed("stick", "trust", "stick", *RECORDS)
    (first,) = json_lines("stick", "sync", "stick", "--config", "clinic.toml")
    type_in_register()
    save_findings()
    labels = Path("stick/labels.csv")
    lines = labels.read_text("utf-8-sig").splitlines()
    lines = [line + "murmur" * ("exam-00003" in line) for line in lines]
    labels.write_bytes("\r\n".join([*lines, ""]).encode("utf-8-sig"))
    json_lines("stick", "sync", "stick", "--config", "clinic.toml")
    # It describes the computer that ran this, and every sync writes it afresh.
    next(Path("stick").glob("*/status.txt")).unlink()
    return first


def worklist():
    lists, _ = refresh(Path("stick"))
    names = ("refer", "listen", "repeat", "echo", "closed", "clear")
    return {name: sorted(entry.name for entry in getattr(lists, name)) for name in names}


def make_run():
    with tempfile.TemporaryDirectory() as scratch:
        train_and_export(scratch, "bundle")
    findings = json_lines("replay", "--model", "bundle", "export")
    # These are circor-3's own files, which the tests put back.
    for network in Path("bundle").glob("frames.*"):
        network.unlink()
    return findings


def settings(name):
    """Without the folders, which depend on where the file and the package lie."""
    values = dataclasses.asdict(load_config(Path(name)))
    del values["model"]["folder"], values["records"]["folder"]
    return values


def main(checkout, target):
    assert murmurscope.__version__ == "0.3.0"
    target.mkdir()
    os.chdir(target)
    shutil.copy(checkout / "firmware_config/device.toml", "device.toml")
    Path("clinic.toml").write_text(CLINIC_SETTINGS)
    identity.BOARD_SERIAL = Path("serial-number")
    identity.BOARD_SERIAL.write_text("10000000c0ffee03")
    reported = make_records()
    printed("records", "export", "export", *RECORDS)
    write_pins(
        {
            "settings": settings("device.toml"),
            "clinic_settings": settings("clinic.toml"),
            "records": json_lines("records", "list", *RECORDS),
            "reported": reported,
            "summary": json_lines("records", "summary", *RECORDS),
            "sync": make_stick(),
            "worklist": worklist(),
            "sticks": json_lines("stick", "list", *RECORDS),
            "patients": json_lines("replay", "--by-patient", "export"),
            "stopped_early": json_lines("replay", "--stop-early", "export")[0],
            "recordings_csv": csv_header("export"),
            "patients_csv": csv_header("--by-patient", "export"),
            "stop_early_csv": csv_header("--stop-early", "export"),
            "adapted": make_run(),
        }
    )
    Path("records/room-to-delete").write_bytes(b"")  # Only a reserve of disk space.


if __name__ == "__main__":
    main(Path(sys.argv[1]).absolute(), Path(sys.argv[2]).absolute())
