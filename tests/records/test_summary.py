import json
import sqlite3
from contextlib import closing
from dataclasses import replace

from murmurscope.analysis.decision.finding import Verdict
from murmurscope.cli import main
from murmurscope.records.store import ExamStore
from tests.records.exams import exam


def test_each_day_is_counted_by_the_devices_own_date(tmp_path, capsys):
    store = ExamStore(tmp_path)
    for verdict, retakes, seconds in zip(Verdict, (0, 1, 2, 8), (60, 70, 90, 900), strict=True):
        details = {"retakes": retakes, "duration_s": seconds, "undervoltage": retakes == 8}
        store.save(replace(exam(verdict, seconds=0.1), **details))
    for _ in range(2):
        store.save(exam(seconds=0.1))
    with closing(sqlite3.connect(tmp_path / "exams.sqlite3")) as connection:
        connection.executescript(
            "UPDATE exams SET time = '2031-03-02T23:30:00-03:00', clock_trusted = 1;"
            "UPDATE exams SET time = '2031-03-01T08:00:00-03:00', clock_trusted = 0,"
            " retakes = NULL WHERE number = 5;"
            "UPDATE exams SET verdict = 'garbage' WHERE number = 6"
        )
    assert main(["records", "summary", "--json", "--folder", str(tmp_path)]) == 1
    damaged, old, new = map(json.loads, capsys.readouterr().out.splitlines())
    assert damaged["number"] == 6
    assert (old["day"], old["retakes"], old["median_exam_s"]) == ("2031-03-01", None, None)
    device = store.exam(1).device
    assert new == {
        **{"day": "2031-03-02", "device": device, "screened": 4, "referred": 1, "unsure": 2},
        **{"cleared": 1, "retakes": 11, "median_exam_s": 80, "undervoltage": 1},
        "clock_trusted": True,
    }
    assert main(["records", "summary", "1-5", "--folder", str(tmp_path)]) == 0
    _, first, second, footnote = map(str.split, capsys.readouterr().out.splitlines())
    assert first == ["2031-03-01", "?", device, "1", "0", "0", "-", "-", "0"]
    assert second == ["2031-03-02", device, "4", "1", "2", "11", "80", "s", "1"]
    assert footnote[0] == "?"
