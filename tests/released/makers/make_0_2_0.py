"""Write `0.2.0/` from synthetic sound. Only release 0.2.0 itself may run this.

python make_0_2_0.py CHECKOUT_OF_0.2.0 TARGET
"""

import dataclasses
import os
import shutil
import sys
import tempfile
from pathlib import Path
from unittest.mock import patch

import numpy as np
from pinning import (
    RATE_HZ,
    SECONDS,
    csv_header,
    heart,
    json_lines,
    printed,
    train_and_export,
    write_pins,
)

import murmurscope
from murmurscope import Screener, Verdict
from murmurscope.analysis import synthetic
from murmurscope.audio.recording import Recording
from murmurscope.device.exam.progress import ExamProgress
from murmurscope.device.settings.reading import load_config
from murmurscope.records import identity
from murmurscope.records.store import ExamStore

FOUR_SITES = ("aortic", "pulmonary", "tricuspid", "mitral")
TWO_SITES = ("aortic", "mitral")
RECORDS = ("--folder", "records")
CLINIC_SETTINGS = """version = 1
language = "pt"

[exam]
sites = ["aortic", "mitral"]
stop_early = true
result_seconds = 30

[headphones]
filter = "bell"
volume_db = -6

[model]
name = "circor-2"
operating_point = "specific"

[records]
folder = "records"
"""


def examine(screener, sites, takes):
    """Give the exam one take after another; None skips the site."""
    progress = ExamProgress(sites, screener)
    for take in takes:
        if take is None:
            progress.skip()
        else:
            progress.add(screener.screen(take, RATE_HZ), Recording(take, RATE_HZ))
    return dataclasses.replace(progress.conclude(), duration_s=10.0 * len(takes))


def without_audio(exam):
    sites = tuple(dataclasses.replace(site, audio=None) for site in exam.sites)
    return dataclasses.replace(exam, sites=sites)


def faint_murmur(screener, seed):
    """The loudest murmur that a single take still calls `unsure`."""
    for share in np.linspace(1, 0, 101):
        take = (share * heart(seed, True) + (1 - share) * heart(seed)).astype(np.float32)
        if screener.screen(take, RATE_HZ).verdict is Verdict.UNSURE:
            return take
    raise AssertionError("no level is unsure")


def make_records():
    screener, store = Screener.load(), ExamStore(Path("records"))
    noise = synthetic.noise(SECONDS, RATE_HZ)
    fast = synthetic.heart(SECONDS, RATE_HZ, bpm=125, seed=1)
    faint = [faint_murmur(screener, seed) for seed in (1, 2)]
    # As 0.1.0 stored it, and as it stays in a store that was upgraded: cleared despite two rates.
    two_rates = examine(screener, TWO_SITES, [heart(0), fast, None])
    with patch("murmurscope.records.store.__version__", "0.1.0"):
        store.save(dataclasses.replace(two_rates, verdict=Verdict.NO_MURMUR, model="circor-1"))
    store.save(examine(screener, FOUR_SITES, [noise, *map(heart, range(4))]))  # one retake
    store.save(examine(screener, TWO_SITES, [heart(3, True)]))  # cancelled after a murmur
    store.save(examine(screener, TWO_SITES, [heart(0), None]))
    store.save(examine(screener, TWO_SITES, [noise, noise, noise, None]))
    # From here on, keep_audio = false. Two unsure sites that together make a referral.
    store.save(without_audio(examine(screener, TWO_SITES, [faint[0]] * 2 + [faint[1]] * 2)))
    exam = examine(screener, TWO_SITES, [heart(5), heart(6, True)])
    store.save(dataclasses.replace(without_audio(exam), undervoltage=True))
    return {number: store.exam(number).supported_verdict for number in store.numbers()}


def make_stick():
    """Two syncs, between which a clinician labels four takes and types a name and a note."""
    printed("stick", "new", "stick", "--name", "North school")
    printed("stick", "trust", "stick", *RECORDS)
    (first,) = json_lines("stick", "sync", "stick", "--config", "clinic.toml")
    labels = Path("stick/labels.csv")
    header, *rows = labels.read_text("utf-8-sig").splitlines()
    rows = [[*row.split(","), ""] for row in rows]
    rows[2][2:] = ["normal", ""]
    rows[3][2:] = ["murmur", "sopro suave; ouvir de novo"]
    rows[6][1:] = ["Criança A", "murmur", ""]
    rows[8][2:] = ["unknown", ""]
    lines = [f"{header},note", *map(",".join, rows), ""]
    labels.write_bytes("\r\n".join(lines).encode("utf-8-sig"))
    json_lines("stick", "sync", "stick", "--config", "clinic.toml")
    # It describes the computer that ran this, and every sync writes it afresh.
    next(Path("stick").glob("*/status.txt")).unlink()
    return first


def make_run():
    with tempfile.TemporaryDirectory() as scratch:
        train_and_export(scratch, "bundle")
    findings = json_lines("replay", "--model", "bundle", "export")
    # These are circor-2's own files, which the tests put back.
    for network in Path("bundle").glob("frames.*"):
        network.unlink()
    return findings


def settings(name):
    """Without the folders, which depend on where the file and the package lie."""
    values = dataclasses.asdict(load_config(Path(name)))
    del values["model"]["folder"], values["records"]["folder"]
    return values


def main(checkout, target):
    assert murmurscope.__version__ == "0.2.0"
    target.mkdir()
    os.chdir(target)
    shutil.copy(checkout / "firmware_config/device.toml", "device.toml")
    Path("clinic.toml").write_text(CLINIC_SETTINGS)
    identity.BOARD_SERIAL = Path("serial-number")
    identity.BOARD_SERIAL.write_text("10000000c0ffee00")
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
