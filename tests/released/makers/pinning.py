"""What every release's fixture maker shares: running its commands and describing its interface."""

import argparse
import contextlib
import dataclasses
import inspect
import io
import json
import os
from importlib import import_module
from pathlib import Path

import soundfile

import murmurscope
from murmurscope import Screener, cli
from murmurscope_lab import cli as lab_cli

try:
    from murmurscope.analysis.signal import synthetic
except ImportError:  # Releases before 0.3.0.
    from murmurscope.analysis import synthetic

RATE_HZ = 2000
SECONDS = 6


def printed(*words):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        assert cli.main(list(words)) == 0
    return output.getvalue()


def json_lines(*words):
    return [json.loads(line) for line in printed(*words, "--json").splitlines()]


def csv_header(*words):
    return printed("replay", "--csv", *words).splitlines()[0]


def heart(seed, murmur=False):
    return synthetic.heart(SECONDS, RATE_HZ, bpm=80 + seed, murmur=murmur, seed=seed)


def train_and_export(scratch, bundle):
    """Adapt the default model to 20 synthetic patients, into `run/`, and export it."""
    os.environ["MURMURSCOPE_CACHE"] = f"{scratch}/.cache"
    rows = ["file,patient,label"]
    for patient in range(20):
        soundfile.write(f"{scratch}/{patient}.wav", heart(10 + patient, patient % 2), RATE_HZ)
        rows.append(f"{patient}.wav,{patient},{'murmur' if patient % 2 else 'normal'}")
    Path(scratch, "labels.csv").write_text("\n".join(rows))
    assert lab_cli.main(["train", "--data", scratch, "--out", "run", "--jobs", "1"]) == 0
    assert lab_cli.main(["export", "run", "--out", bundle]) == 0
    # The run notes where its data lay, which means nothing on another machine.
    description = json.loads(Path("run/run.json").read_text()) | {"data": ["clinic"]}
    Path("run/run.json").write_text(json.dumps(description, indent=1))


def write_pins(results):
    for name, content in (("results", results), ("interface", _interface())):
        Path(f"{name}.json").write_text(json.dumps(content, default=str) + "\n")


def _flags(parser, command):
    found = {command: {}}
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, child in action.choices.items():
                found |= _flags(child, f"{command} {name}")
        for flag in action.option_strings:
            found[command][flag] = [str(choice) for choice in action.choices or ()]
    return found


def _interface():
    commands = {}
    for package in (cli, lab_cli):
        for name in package.COMMANDS:
            parser = argparse.ArgumentParser()
            import_module(f"{package.__name__}.{name}").add_arguments(parser)
            commands |= _flags(parser, f"{package.__name__} {name}")
    calls = {
        name: [[p.name, p.kind.name] for p in inspect.signature(method).parameters.values()]
        for name, method in inspect.getmembers(Screener, callable)
        if not name.startswith("_") and "Not in the public API" not in (method.__doc__ or "")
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
