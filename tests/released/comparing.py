import csv
import dataclasses
import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from murmurscope.cli import main
from murmurscope.device.settings.reading import load_config

# Processors round differently. Advice may be reworded, and beats placed more exactly. Audibility
# is measured anew, and with it the masking and the cause of a doubt.
REMEASURED = ("reason", "s1_s", "s2_s", "murmur_spans_s", "audibility", "masking", "doubt")
SAME_FINDING = {"tolerance": 1e-3, "ignoring": REMEASURED}


def with_verdict(findings, file_ending, verdict):
    """For the one close call that the new audibility decides the other way."""
    return [f | {"verdict": verdict} if f["file"].endswith(file_ending) else f for f in findings]


def json_lines(capsys, *words):
    capsys.readouterr()
    assert main([*map(str, words), "--json"]) == 0
    return [json.loads(line) for line in capsys.readouterr().out.splitlines()]


def listed(capsys, *exams):
    return json_lines(capsys, "records", "list", *exams, "--folder", "records")


def rows(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def settings(path):
    return json.loads(json.dumps(dataclasses.asdict(load_config(Path(path))), default=str))


def format_version():
    with closing(sqlite3.connect("records/exams.sqlite3")) as connection:
        return connection.execute("PRAGMA user_version").fetchone()[0]


def assert_keeps(now, then, tolerance=0.0, ignoring=(), where=""):
    """`now` has every key and value that `then` had; it may have gained keys."""
    if isinstance(then, dict):
        for key in then:
            assert key in now, f"{where}/{key} is gone"
            if key not in ignoring:
                assert_keeps(now[key], then[key], tolerance, ignoring, f"{where}/{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for index, pair in enumerate(zip(now, then, strict=True)):
            assert_keeps(*pair, tolerance, ignoring, f"{where}/{index}")
    elif isinstance(then, float):
        assert now == pytest.approx(then, abs=tolerance), where
    elif tolerance and then and where.endswith("heart_rate_bpm"):
        assert abs(now - then) <= 1, where
    else:
        assert now == then, where
