"""Write `0.1.0/` from synthetic sound. Only release 0.1.0 itself may run this.

python make_0_1_0.py CHECKOUT_OF_0.1.0 TARGET
"""

import dataclasses
import os
import shutil
import sys
import tempfile
from pathlib import Path

from murmurscope.device.config import load_config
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
from murmurscope import Screener
from murmurscope.analysis import synthetic
from murmurscope.audio.recording import Recording
from murmurscope.device.exam import ExamProgress
from murmurscope.records.store import ExamStore


def make_records():
    screener, store = Screener.load(), ExamStore(Path("records"))
    exams = (
        [heart(0), heart(1)],
        [heart(2)],
        [heart(3, True), synthetic.noise(SECONDS, RATE_HZ)],
        [heart(4), None],
    )
    for takes in exams:
        progress = ExamProgress(("aortic", "mitral")[: len(takes)])
        for index, take in enumerate(takes):
            while take is not None and progress.index == index:
                progress.add(screener.screen(take, RATE_HZ), Recording(take, RATE_HZ))
        store.save(progress.conclude(screener))
    store.delete(2)


def make_run():
    with tempfile.TemporaryDirectory() as scratch:
        train_and_export(scratch, f"{scratch}/adapted")
        return json_lines("replay", "--model", f"{scratch}/adapted", "export")


def main(checkout, target):
    assert murmurscope.__version__ == "0.1.0"
    target.mkdir()
    os.chdir(target)
    shutil.copy(checkout / "firmware_config/device.toml", "device.toml")
    make_records()
    printed("records", "export", "export", "--folder", "records")
    write_pins(
        {
            "settings": dataclasses.asdict(load_config(Path("device.toml"))),
            "records": json_lines("records", "list", "--folder", "records"),
            "patients": json_lines("replay", "--by-patient", "export"),
            "recordings_csv": csv_header("export"),
            "patients_csv": csv_header("--by-patient", "export"),
            "adapted": make_run(),
        }
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]).absolute(), Path(sys.argv[2]).absolute())
