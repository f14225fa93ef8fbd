"""Put exams straight on a stick, with stand-ins for their sound and reports, which take time."""

import json
from dataclasses import replace

from murmurscope.analysis.decision.finding import Verdict
from murmurscope.records.exam import StoredExam, StoredSite
from murmurscope.records.stick.exams.copies import folder_of
from murmurscope.records.tables import take_names
from tests.device.stick.programme import save_steps, save_table
from tests.records.exams import SITES, finding

_EXAM = StoredExam(
    number=1,
    time="2026-03-02T09:00:00-03:00",
    clock_trusted=False,
    verdict=Verdict.NO_MURMUR,
    murmur_probability=0.02,
    model="test-1",
    operating_point="screening",
    software="0.3.0",
    sites=tuple(StoredSite(site, finding(seconds=1), True) for site in ("aortic", "mitral")),
    device="K7M3WX",
)


def put_exam(stick, number, letter="", **changes):
    """Returns its name. `changes` are fields of a StoredExam."""
    exam = replace(_EXAM, number=number, **changes)
    name, folder = f"exam-{number:05d}{letter}-{exam.device}", stick / folder_of(exam)
    folder.mkdir(parents=True, exist_ok=True)
    takes = zip(take_names(exam, name), exam.takes, strict=True)
    files = dict.fromkeys((f"{name}.html", *(file for file, take in takes if take.has_audio)), 0)
    for file in files:
        (folder / file).touch()
    (folder / f"{name}.sound.js").write_text(";")
    receipt = {"version": 1, "language": "en", "files": files, "exam": exam.as_dict()}
    (folder / f"{name}.json").write_text(json.dumps(receipt))
    return name


def put_programme(stick, count):
    """For the benchmarks. Every child has a row in the register, and a tenth have been referred."""
    sites = tuple(StoredSite(site, finding(), True) for site in SITES)
    rows, steps = [], []
    for number in range(1, count + 1):
        verdict = {0: Verdict.MURMUR, 1: Verdict.UNSURE}.get(number % 10, Verdict.NO_MURMUR)
        name = put_exam(stick, number, verdict=verdict, sites=sites)
        child = {"child_code": f"SJ-{number}", "group": f"{number % 12}º B", "consent": "yes"}
        rows.append({"exam": name, "contact": f"555 {number:05}"} | child)
        kinds = ("family_told", "echo_booked") * (verdict is Verdict.MURMUR)
        steps += [{"exam": name, "kind": kind, "date": "2026-03-09"} for kind in kinds]
    save_table(
        stick / "register.csv", [row | {"follow_up": "", "echo_finding": ""} for row in rows]
    )
    save_steps(stick / "steps-1.json", *steps)
