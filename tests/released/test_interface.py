"""Everything public in each release is still there. Later releases may add to it."""

import argparse
import dataclasses
import inspect
from importlib import import_module

import pytest

import murmurscope
from murmurscope import Finding, PatientFinding, Screener, Verdict
from murmurscope.cli import main
from tests.released.comparing import json_lines


def test_names_verdicts_and_fields(interface):
    assert set(interface["names"]) <= set(murmurscope.__all__)
    assert all(getattr(murmurscope, name) for name in interface["names"])
    assert interface["verdicts"].items() <= {v.name: v.value for v in Verdict}.items()
    for name, then in interface["fields"].items():
        assert set(then) <= {field.name for field in dataclasses.fields(getattr(murmurscope, name))}


def test_findings_need_no_new_argument():
    assert Finding(verdict=Verdict.RETRY, duration_s=1.0, model="any").as_dict()["model"] == "any"
    patient = PatientFinding(verdict=Verdict.RETRY, murmur_probability=None, usable_recordings=0)
    assert patient.loudest_recording is None


def test_the_screener_takes_the_same_arguments(interface, screener):
    for name, then in interface["screener"].items():
        parameters = list(inspect.signature(getattr(Screener, name)).parameters.values())
        now = [[parameter.name, parameter.kind.name] for parameter in parameters]
        by_position = [each for each in then if each[1] != "KEYWORD_ONLY"]
        assert now[: len(by_position)] == by_position
        assert all(each in now for each in then)
        added = (p for p, each in zip(parameters, now, strict=True) if each not in then)
        assert all(parameter.default is not parameter.empty for parameter in added)
    assert screener.model_name and screener.min_seconds > 0
    assert screener.operating_point == "sensitive"


def test_every_command_keeps_its_flags_and_their_choices(interface):
    for command, flags in interface["commands"].items():
        package, name, *actions = command.split()
        assert name in import_module(package).COMMANDS
        parser = argparse.ArgumentParser()
        import_module(f"{package}.{name}").add_arguments(parser)
        for action in actions:
            parser = parser._subparsers._group_actions[0].choices[action]
        for flag, choices in flags.items():
            assert flag in parser._option_string_actions, f"{command} {flag}"
            if allowed := parser._option_string_actions[flag].choices:
                assert set(choices) <= set(map(str, allowed)), f"{command} {flag}"


@pytest.mark.parametrize(
    ("key", "flags"), [("recordings_csv", []), ("patients_csv", ["--by-patient"])]
)
def test_csv_columns_keep_their_places(stored, results, capsys, key, flags):
    assert main(["replay", "--csv", *flags, "export"]) == 0
    then = results[key].split(",")
    assert capsys.readouterr().out.splitlines()[0].split(",")[: len(then)] == then


def test_json_keys_of_the_other_commands(stored, results, capsys):
    """Each release's own module holds those of `replay`, `records` and `stick`."""

    def keys(*words):
        return set(json_lines(capsys, *words)[0])

    records = ("records", "--folder", "records")
    assert keys("demo") >= set(results["adapted"][0])
    assert keys(*records, "show", 1) >= set(results["records"][0])
    assert keys(*records, "export", "again") >= {"folder", "exams", "recordings"}
    assert keys(*records, "delete", 1, "--yes") >= {"deleted"}


def test_json_keys_of_bench(capsys):
    (bench,) = json_lines(capsys, "bench", "--repeats", 1)
    assert set(bench) >= {"machine", "model", "backend", "milliseconds", "peak_memory_mb"}
    assert set(bench["milliseconds"]) >= {
        *("load_model", "resample", "filter", "frame_network", "features", "classifier"),
        *("samples_to_verdict", "resample_from_48_khz"),
    }
