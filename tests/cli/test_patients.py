"""`replay --by-patient` and `report` on the same files."""

import csv
import io
import json
from pathlib import Path

import pytest
import scipy.io
import soundfile as sf

from murmurscope.analysis.decision.finding import CAUSES, Cause
from murmurscope.analysis.signal.synthetic import heart
from murmurscope.cli import main
from tests.device.stick.programme import put_bundle

RATE = 2000
RELEASED = Path(__file__).parents[1] / "released"


@pytest.fixture(autouse=True)
def clinic(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()
    for seed, site in enumerate(("AV", "PV")):
        sf.write(f"in/ana_{site}.wav", heart(8, RATE, seed=seed), RATE)


@pytest.fixture
def both(capsys):
    """Each patient's JSON and the warnings, once `report` has been seen to agree."""

    def both(folder="in", *words):
        status = main(["replay", "--json", "--by-patient", *words, str(folder)])
        output, errors = capsys.readouterr()
        patients = {row["patient"]: row for row in map(json.loads, output.splitlines())}
        assert main(["report", "--by-patient", "-o", "out", *words, str(folder)]) == status
        lines = capsys.readouterr().out.splitlines()
        for line, row in zip(lines[:-1], patients.values(), strict=True):
            assert line.startswith("No murmur") == (row["verdict"] == "no_murmur")
            assert (f"refer (strength: {row['strength']})" in line) == (row["verdict"] == "murmur")
        return patients, errors

    return both


def test_a_passed_over_recording_forbids_its_patients_all_clear(both):
    sf.write("in/ben_AV.wav", heart(8, RATE, seed=2), RATE)
    scipy.io.savemat("in/ana_MV.mat", {"x": heart(8, RATE, murmur=True, seed=3), "fs": RATE})
    patients, errors = both()
    assert "in/ana_MV.mat was passed over" in errors and "--formats mat" in errors
    ana = patients["ana"]
    assert (ana["verdict"], ana["cause"]) == ("unsure", "passed_over")
    assert (ana["passed_over"], patients["ben"]["verdict"]) == (["in/ana_MV.mat"], "no_murmur")
    assert "ana_MV.mat" in Path("out/ana.html").read_text(encoding="utf-8")
    assert both("in", "--formats", "mat")[0]["ana"]["verdict"] == "murmur"


def test_one_page_answers_for_all_that_was_passed_over(capsys):
    sf.write("in/x17", heart(8, RATE, seed=2), RATE, format="WAV")
    assert main(["report", "in", "-o", "a.html"]) == 0
    assert "not an all-clear" in capsys.readouterr().out


def test_a_poor_take_forbids_an_all_clear_only_if_its_site_has_no_other(both):
    sf.write("in/ana_AV_2.wav", 0 * heart(8, RATE), RATE)
    assert both()[0]["ana"]["verdict"] == "no_murmur"
    Path("in/ana_AV_2.wav").rename("in/ana_MV.wav")
    ana = both()[0]["ana"]
    assert (ana["verdict"], ana["reason"]) == ("unsure", CAUSES[Cause.MISSING_SITE])


def test_heart_rates_far_apart_are_warned_of_and_hide_no_murmur(both):
    sf.write("in/ana_MV.wav", heart(8, RATE, bpm=130, murmur=True), RATE)
    patients, errors = both()
    assert patients["ana"]["verdict"] == "murmur"
    assert "heart rates that are far apart" in errors


def test_a_referrals_strength_is_in_every_format(capsys):
    sf.write("in/ana_MV.wav", heart(8, RATE, murmur=True, seed=3), RATE)

    def output(*flags):
        assert main(["replay", "--by-patient", *flags, "in"]) == 0
        return capsys.readouterr().out

    assert json.loads(output("--json"))["strength"] == "plain"
    assert next(csv.DictReader(io.StringIO(output("--csv"))))["strength"] == "plain"
    assert "Strength: plain" in output()


@pytest.mark.parametrize("place", ["export", "stick"])
def test_a_site_that_the_device_skipped_is_known(both, place):
    patients, errors = both(RELEASED / "0.2.0" / place, "--model", "circor-2")
    skipped = patients["exam-00004-F9HHKN"]
    assert (skipped["verdict"], skipped["cause"]) == ("unsure", "missing_site")
    assert len(skipped["missing_sites"]) == 1
    assert patients["exam-00002-F9HHKN"]["verdict"] == "no_murmur"
    assert "passed over" not in errors


def test_another_operating_point_than_the_devices_is_warned_of_once(both):
    _, errors = both(
        RELEASED / "0.2.0/export", "--model", "circor-1", "--operating-point", "specific"
    )
    assert errors.count("To match it, add --operating-point sensitive") == 1


def test_a_bundle_without_screening_falls_back_and_says_so(both):
    _, errors = both("in", "--model", "circor-1", "--operating-point", "screening")
    assert errors.count("screening") == 1 and "sensitive" in errors


@pytest.mark.parametrize("command", ["replay", "report"])
@pytest.mark.parametrize("swapped", [False, True])
def test_a_bundle_that_a_device_would_refuse_is_warned_of(command, swapped, capsys):
    def change(manifest):
        if swapped:
            manifest["classes"][:2] = manifest["classes"][1::-1]

    put_bundle(Path("mine"), change=change)
    assert main([command, "--model", "mine", "in"]) == 0
    assert ("DO NOT TRUST" in capsys.readouterr().err) == swapped
