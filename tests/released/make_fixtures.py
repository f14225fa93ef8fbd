"""Write `0.1.0/` from synthetic sound. Only release 0.1.0 itself may run this.

python make_fixtures.py CHECKOUT_OF_0.1.0 TARGET
"""

import argparse
import contextlib
import dataclasses
import inspect
import io
import json
import os
import shutil
import sys
import tempfile
from importlib import import_module
from pathlib import Path

import soundfile
from murmurscope.device.config import load_config

import murmurscope
from murmurscope import Screener, cli
from murmurscope.analysis.signal import synthetic
from murmurscope.audio.recording import Recording
from murmurscope.device.exam import ExamProgress
from murmurscope.records.store import ExamStore
from murmurscope_lab import cli as lab_cli

RATE, SECONDS = 2000, 6


def printed(*words):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        assert cli.main(list(words)) == 0
    return output.getvalue()


def json_lines(*words):
    return [json.loads(line) for line in printed(*words, "--json").splitlines()]


def heart(seed, murmur):
    return synthetic.heart(SECONDS, RATE, bpm=80 + seed, murmur=murmur, seed=seed)


def make_records():
    screener, store = Screener.load(), ExamStore(Path("records"))
    exams = (
        [heart(0, False), heart(1, False)],
        [heart(2, False)],
        [heart(3, True), synthetic.noise(SECONDS, RATE)],
        [heart(4, False), None],
    )
    for takes in exams:
        progress = ExamProgress(("aortic", "mitral")[: len(takes)])
        for index, take in enumerate(takes):
            while take is not None and progress.index == index:
                progress.add(screener.screen(take, RATE), Recording(take, RATE))
        store.save(progress.conclude(screener))
    store.delete(2)


def make_run():
    with tempfile.TemporaryDirectory() as scratch:
        rows = ["file,patient,label"]
        for patient in range(20):
            soundfile.write(f"{scratch}/{patient}.wav", heart(10 + patient, patient % 2), RATE)
            rows.append(f"{patient}.wav,{patient},{'murmur' if patient % 2 else 'normal'}")
        Path(scratch, "labels.csv").write_text("\n".join(rows))
        assert lab_cli.main(["train", "--data", scratch, "--out", "run", "--jobs", "1"]) == 0
        assert lab_cli.main(["export", "run", "--out", f"{scratch}/adapted"]) == 0
        findings = json_lines("replay", "--model", f"{scratch}/adapted", "export")
    # The run notes where its data lay, which means nothing on another machine.
    description = json.loads(Path("run/run.json").read_text()) | {"data": ["clinic"]}
    Path("run/run.json").write_text(json.dumps(description, indent=1))
    return findings


def flags(parser, command):
    found = {command: {}}
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, child in action.choices.items():
                found |= flags(child, f"{command} {name}")
        for flag in action.option_strings:
            found[command][flag] = [str(choice) for choice in action.choices or ()]
    return found


def interface():
    commands = {}
    for package in (cli, lab_cli):
        for name in package.COMMANDS:
            parser = argparse.ArgumentParser()
            import_module(f"{package.__name__}.{name}").add_arguments(parser)
            commands |= flags(parser, f"{package.__name__} {name}")
    calls = {
        name: [[p.name, p.kind.name] for p in inspect.signature(method).parameters.values()]
        for name, method in inspect.getmembers(Screener, callable)
        if not name.startswith("_")
    }
    return {
        "names": murmurscope.__all__,
        "verdicts": {verdict.name: verdict.value for verdict in murmurscope.Verdict},
        "fields": {
            name: [field.name for field in dataclasses.fields(getattr(murmurscope, name))]
            for name in ("Finding", "PatientFinding")
        },
        "screener": calls,
        "commands": commands,
    }


def main(checkout, target):
    assert murmurscope.__version__ == "0.1.0"
    target.mkdir()
    os.chdir(target)
    shutil.copy(checkout / "firmware_config/device.toml", "device.toml")
    make_records()
    printed("records", "export", "export", "--folder", "records")
    results = {
        "settings": dataclasses.asdict(load_config(Path("device.toml"))),
        "records": json_lines("records", "list", "--folder", "records"),
        "patients": json_lines("replay", "--by-patient", "export"),
        "recordings_csv": printed("replay", "--csv", "export").splitlines()[0],
        "patients_csv": printed("replay", "--csv", "--by-patient", "export").splitlines()[0],
        "adapted": make_run(),
    }
    for name, content in (("results", results), ("interface", interface())):
        Path(f"{name}.json").write_text(json.dumps(content, default=str) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]).absolute(), Path(sys.argv[2]).absolute())
