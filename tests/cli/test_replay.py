import csv
import io
import json
import shutil
import subprocess
import sys

import numpy as np
import pytest
import scipy.io
import soundfile as sf
import soxr

from murmurscope.analysis.decision.finding import DISCLAIMER
from murmurscope.analysis.signal import synthetic
from murmurscope.cli import main, progress

RATE = 4000
KEYS = ["file", "verdict", "murmur_probability", "quality", "reason", "heart_rate_bpm"]
KEYS += ["duration_s", "s1_s", "s2_s", "model"]
WITHOUT_HOST_PACKAGES = """
import sys
sys.modules.update(dict.fromkeys(["tensorflow", "keras", "scipy", "sklearn", "murmurscope_lab"]))
from murmurscope.cli import main
sys.exit(main())
"""


@pytest.fixture(scope="module")
def clinic(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clinic")
    sf.write(folder / "ana_AV.wav", synthetic.heart(15, RATE, murmur=True), RATE)
    sf.write(folder / "ana_MV.wav", np.zeros(15 * RATE), RATE)
    sf.write(folder / "ben_AV.flac", synthetic.heart(15, RATE), RATE)
    (folder / "ben_MV.wav").touch()
    (folder / "cai_AV.wav").write_text("not audio")
    (folder / "ana_AV.tsv").write_text("0\t1\t0\n")
    return folder


@pytest.fixture
def replay(capsys, clinic, monkeypatch):
    monkeypatch.chdir(clinic)

    def replay(*arguments, status=0):
        assert main(["replay", *map(str, arguments)]) == status
        return capsys.readouterr().out

    return replay


def rows(output):
    return [json.loads(line, parse_constant=pytest.fail) for line in output.splitlines()]


def in_a_new_process(*arguments):
    command = [sys.executable, "-c", WITHOUT_HOST_PACKAGES, "replay", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True)


def test_json_gives_each_file_a_finding_or_an_error(replay):
    murmur, silent, normal, empty, text = rows(replay("--json", ".", status=1))
    assert list(murmur)[: len(KEYS)] == KEYS
    assert (murmur["file"], murmur["verdict"], murmur["duration_s"]) == ("ana_AV.wav", "murmur", 15)
    assert (silent["verdict"], silent["murmur_probability"]) == ("retry", None)
    assert (normal["verdict"], normal["reason"]) == ("no_murmur", None)
    assert list(empty) == ["file", "error"]
    assert "empty" in empty["error"]
    assert "not an audio file" in text["error"]


def test_files_keep_the_order_and_spelling_given(replay):
    given = ["./ben_AV.flac", "ana_MV.wav", "ana_AV.wav"]
    assert [row["file"] for row in rows(replay("--json", *given))] == given


def test_the_table_explains_retries_and_errors(replay):
    table = replay(".", status=1)
    verdicts = {line.split()[0]: line.split()[1] for line in table.splitlines() if "_" in line}
    assert list(verdicts.values()) == ["MURMUR", "retry", "no", "ERROR", "ERROR"]
    assert "The recording is silent" in table
    assert "The file is empty" in table
    assert table.endswith(f"{DISCLAIMER}\n")


def test_csv_holds_what_json_holds(replay):
    table = csv.DictReader(io.StringIO(replay("--csv", ".", status=1)))
    for line, row in zip(table, rows(replay("--json", ".", status=1)), strict=True):
        assert line == {key: "" if row.get(key) is None else str(row[key]) for key in line}


def test_a_file_name_stays_text(replay, tmp_path, monkeypatch):
    name = '=1+1,"x"\n\x1b[2Jfake.wav'
    shutil.copy("ana_AV.wav", tmp_path / name)
    monkeypatch.chdir(tmp_path)
    assert next(csv.DictReader(io.StringIO(replay("--csv", "."))))["file"] == f"'{name}"
    assert '=1+1,"x"\\n\\x1b[2Jfake.wav  MURMUR' in replay(".")


def test_patients_are_judged_on_their_usable_recordings(replay):
    patients = rows(replay("--json", "--by-patient", ".", "ana_AV.wav", status=1))
    assert [
        (each["patient"], each["verdict"], each["usable_recordings"], len(each["recordings"]))
        for each in patients
    ] == [("ana", "murmur", 1, 2), ("ben", "unsure", 1, 2), ("cai", "retry", 0, 1)]
    assert "1 of 2 usable, 1 UNREADABLE" in replay("--by-patient", ".", status=1)
    _, ben, _ = csv.DictReader(io.StringIO(replay("--csv", "--by-patient", ".", status=1)))
    assert (ben["usable_recordings"], ben["recordings"]) == ("1", "2")
    assert ben["error"].startswith("ben_MV.wav: The file is empty")


def test_one_name_in_two_folders_is_warned_of(clinic, tmp_path, capsys):
    twin = shutil.copy(clinic / "ana_AV.wav", tmp_path)
    assert main(["replay", "--by-patient", str(clinic / "ana_AV.wav"), twin]) == 0
    assert "patient ana has files in several folders" in capsys.readouterr().err


def test_paths_without_audio_get_an_error_and_the_rest_go_on(replay, tmp_path):
    missing, empty, last = rows(replay("--json", "missing", tmp_path, "ana_AV.wav", status=1))
    assert "no such file" in missing["error"]
    assert "holds no audio file" in empty["error"]
    assert last["verdict"] == "murmur"


def test_a_fault_late_in_a_file_gives_no_verdict(replay, tmp_path):
    sf.write(tmp_path / "late.wav", np.r_[synthetic.heart(60, RATE), np.nan], RATE, "FLOAT")
    (row,) = rows(replay("--json", tmp_path, status=1))
    assert "NaN" in row["error"]


@pytest.mark.parametrize(
    "arguments",
    [
        [],
        [""],
        ["--jobs", "0", "."],
        ["--json", "--csv", "."],
        ["--backend=gpu", "."],
        ["--patient-pattern", "(", "."],
        ["--patient-pattern", "no group", "."],
    ],
)
def test_wrong_usage_exits_with_2(replay, arguments):
    with pytest.raises(SystemExit, match="2"):
        replay(*arguments)


def test_a_missing_model_gives_no_rows(replay):
    assert replay("--model", "missing", ".", status=1) == ""


@pytest.mark.parametrize("options", [[], ["--by-patient"]])
def test_jobs_change_neither_results_nor_order(replay, clinic, options):
    arguments = ["--json", *options, *[clinic] * 20]
    parallel = in_a_new_process("--jobs", 2, *arguments)
    assert (parallel.returncode, parallel.stdout) == (1, replay(*arguments, status=1))


def test_long_work_shows_progress_on_a_terminal_only(clinic, capsys, monkeypatch):
    monkeypatch.setattr(progress, "DELAY_S", 0)
    for on_terminal in (False, True):
        monkeypatch.setattr(sys.stderr, "isatty", lambda answer=on_terminal: answer)
        main(["replay", "--json", str(clinic)])
        output, errors = capsys.readouterr()
        assert (len(rows(output)), "0/5" in errors) == (5, on_terminal)


@pytest.mark.parametrize("backend", ["tflite", "onnx"])
def test_real_patients_without_the_hosts_packages(data, backend):
    result = in_a_new_process(
        "--json", "--by-patient", "--backend", backend, data / "circor_originals"
    )
    assert result.returncode == 0, result.stderr
    verdicts = {row["patient"]: row["verdict"] for row in rows(result.stdout)}
    assert verdicts == {"40840": "murmur", "49853": "no_murmur"}


@pytest.mark.parametrize(("name", "verdict"), [("40840_TV", "murmur"), ("49853_TV", "no_murmur")])
def test_the_way_a_recording_was_saved_does_not_matter(replay, data, tmp_path, name, verdict):
    original = data / "circor_originals" / f"{name}.wav"
    heart = sf.read(original)[0] / 2
    fast = soxr.resample(heart, RATE, 48000)
    forms = {
        "slowest.wav": (soxr.resample(heart, RATE, 2000), 2000),
        "fastest.wav": (soxr.resample(heart, RATE, 192000), 192000),
        "antiphase.aiff": (np.c_[heart, -heart], RATE),
        "dead channel.flac": (np.c_[np.zeros_like(fast), fast], 48000),
        "stuck channel.wav": (np.c_[np.full_like(fast, 0.9), fast / 10], 48000),
        "offset.wav": (heart / 10 + 0.4, RATE),
        "late start.wav": (np.pad(heart, (5 * RATE, 2 * RATE)), RATE),
        "lossy.mp3": (fast, 48000),
    }
    for file, (samples, rate) in forms.items():
        sf.write(tmp_path / file, samples, rate)
    for file in ("phone.m4a", "browser.webm"):
        command = ["ffmpeg", "-nostdin", "-v", "error", "-i", "fastest.wav", "-ar", "48000", file]
        subprocess.run(command, check=True, cwd=tmp_path)
    reference, *others = rows(replay("--json", original, tmp_path))
    assert len(others) == len(forms) + 2
    for row in others:
        assert row["verdict"] == reference["verdict"] == verdict, row["file"]
        assert row["murmur_probability"] == pytest.approx(reference["murmur_probability"], abs=0.1)
        assert row["heart_rate_bpm"] == pytest.approx(reference["heart_rate_bpm"], abs=3)


def test_new_columns_follow_the_old(replay):
    assert replay("--csv", "ana_AV.wav").splitlines()[0] == (
        "file,verdict,murmur_probability,quality,reason,heart_rate_bpm,duration_s,murmur_timing,"
        "model,error,audibility,doubt,channel,pulse,early_beats,longest_pause_s"
    )
    (row,) = rows(replay("--json", "ana_AV.wav"))
    assert list(row)[list(row).index("audibility") :][:3] == ["audibility", "doubt", "channel"]


def test_the_table_names_another_channel_than_the_first(replay, tmp_path):
    heart = synthetic.heart(8, RATE, murmur=True)
    sf.write(tmp_path / "a.wav", np.c_[0 * heart, heart], RATE)
    assert "Heard on channel 1" in replay(tmp_path)


@pytest.mark.parametrize(
    ("file", "verdict", "listened_s"), [("ana_AV.wav", "murmur", 10), ("ana_MV.wav", "retry", 15)]
)
def test_stopping_early_says_how_long_it_listened(replay, file, verdict, listened_s):
    (row,) = rows(replay("--json", "--stop-early", file))
    assert (row["verdict"], row["listened_s"]) == (verdict, listened_s)
    (line,) = csv.DictReader(io.StringIO(replay("--csv", "--stop-early", file)))
    assert float(line["listened_s"]) == listened_s


def test_a_class_is_not_cleared_as_one_patient(clinic, tmp_path, capsys):
    for child in ("045", "046"):
        (tmp_path / child).mkdir()
        shutil.copy(clinic / "ben_AV.flac", tmp_path / child / f"school_{child}_AV.flac")

    def verdicts(*options):
        assert main(["replay", "--json", *options, str(tmp_path)]) == 0
        output, errors = capsys.readouterr()
        return {row["patient"]: row["verdict"] for row in rows(output)}, errors

    merged, warning = verdicts("--by-patient")
    assert merged == {"school": "unsure"}
    assert "--patient-pattern" in warning
    apart = ({"045": "no_murmur", "046": "no_murmur"}, "")
    assert verdicts("--patient-pattern", r"_(\d+)_") == verdicts("--by-folder") == apart
    assert "does not match" in verdicts("--patient-pattern", r"_(045)_")[1]


def test_every_format_gives_the_clean_files_finding(replay, tmp_path):
    counts = sf.read("ana_AV.wav", dtype="int16", frames=8 * RATE)[0]
    sf.write(tmp_path / "a.wav", counts, RATE)
    counts.tofile(tmp_path / "b.raw")
    counts.tofile(tmp_path / "c.dat")
    (tmp_path / "c.hea").write_text(f"c 1 {RATE}\nc.dat 16\n")
    np.savetxt(tmp_path / "d.txt", counts + 32768.0, "%d", header="ADC log")
    np.save(tmp_path / "e.npy", counts)
    scipy.io.savemat(tmp_path / "f.mat", {"x": counts / 32768, "fs": RATE})
    options = ["--rate", RATE, "--encoding", "s16le", "--formats", "all", "--jobs", 2]
    clean, *others = rows(in_a_new_process("--json", *options, tmp_path).stdout)
    assert len(others) == 5
    for row in others:
        assert (row["verdict"], row["heart_rate_bpm"]) == ("murmur", clean["heart_rate_bpm"])
        assert row["murmur_probability"] == pytest.approx(clean["murmur_probability"], abs=1e-3)


def test_every_known_faulty_file_is_read(replay, data):
    faults = data / "external/faults"
    options = ["--json", "--rate", 2000, "--encoding", "s16le"]
    found = {row["file"]: row for row in rows(replay(*options, *sorted(faults.iterdir())))}
    assert len(found) == 12
    for name in ("2000-hz-int16.raw", "2000-hz-serial-log.csv", "wfdb.hea"):
        assert found[f"{faults}/murmur-{name}"]["verdict"] == "murmur"
    widened = found[f"{faults}/murmur-32-bit-under-16-bit-header.wav"]
    assert (widened["duration_s"], widened["heart_rate_bpm"]) == (10, pytest.approx(130, abs=5))
    assert widened["verdict"] != "no_murmur"


def test_other_programs_exports_give_the_murmur_or_their_true_cause(replay, data):
    exports = data / "external/exports"
    files = sorted(exports.glob("*.[!d]*"))
    found = rows(replay("--json", "--rate", 4000, *files, status=1))
    expected = {
        "crying": "retry",
        "ecg12": "no signal named as a heart sound",
        "alternate-lines": "--channels 2",
        "db-scale": "dB scale",
        "murmur.edf": "EDF",
    }
    assert len(found) == 11
    for row in found:
        cause = next((expected[word] for word in expected if word in row["file"]), "murmur")
        assert cause == row.get("verdict") or cause in row["error"], row["file"]
    rates = {row["file"]: row.get("heart_rate_bpm") for row in found}
    for name in (
        "biopac-isi.mat",
        "biosppy-states-4000-hz.txt",
        "labchart.txt",
        "opensignals-in-A2.txt",
    ):
        assert rates[f"{exports}/murmur-{name}"] == pytest.approx(81, abs=2)


def test_a_rate_from_a_flag_stands_beside_the_heart_rate(replay, tmp_path):
    np.save(tmp_path / "a.npy", synthetic.heart(8, RATE))
    header, given, stated, *_ = replay(
        "--rate", RATE, tmp_path / "a.npy", "ben_AV.flac"
    ).splitlines()
    assert "bpm at 4000 Hz" in given
    assert "bpm  " in stated and stated.index("regular") == header.index("Pulse")


def test_a_wav_file_loads_no_other_formats_code(clinic):
    script = "import sys; from murmurscope.cli import main; main(); print(*sys.modules)"
    command = [sys.executable, "-c", script, "replay", clinic / "ana_AV.wav"]
    modules = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    readers = {name.rpartition(".")[2] for name in modules if ".audio.files." in name}
    assert "sndfile" in readers
    assert readers.isdisjoint({"logs", "research", "columns", "ffmpeg", "pcm", "piped"})


@pytest.mark.parametrize("jobs", [1, 2])
def test_the_pulse_is_judged_by_the_range_that_is_given(replay, jobs):
    files = ("ben_AV.flac", "ana_AV.wav", "--jobs", jobs, "--json")
    assert [row["pulse"] for row in rows(replay(*files))] == ["regular"] * 2
    patients = rows(replay(*files, "--by-patient", "--pulse-range", 120, 180))
    ana, ben = sorted(patients, key=lambda patient: patient["patient"])
    assert (ben["verdict"], ben["cause"], ben["pulse"]) == ("unsure", "pulse", "slow")
    assert (ana["verdict"], ana["pulse"]) == ("murmur", "slow")
    (recording,) = ben["recordings"]
    assert (recording["verdict"], recording["pulse"]) == ("no_murmur", "slow")


@pytest.mark.parametrize("grouping", [[], ["--by-patient"]])
def test_a_files_fast_pulse_comes_with_advice_and_a_word_on_its_header(replay, grouping):
    output = " ".join(replay("ben_AV.flac", "--pulse-range", 30, 40, *grouping).split())
    assert output.count("Pulse fast: ") == output.count("Count it by hand for a minute") == 1
    assert "header gives the wrong sample rate" in output


@pytest.mark.parametrize(
    ("flags", "ending"),
    [
        (["--stop-early"], "channel,listened_s,pulse,early_beats,longest_pause_s"),
        (["--by-patient"], "cause,pulse,heart_rate_bpm,early_beats,longest_pause_s"),
    ],
)
def test_the_pulses_columns_come_last(replay, flags, ending):
    header, row = replay("ben_AV.flac", "--csv", *flags).splitlines()
    assert header.endswith(ending) and ",regular," in row


@pytest.mark.parametrize("command", ["replay", "report", "listen", "run"])
@pytest.mark.parametrize("limits", ["180 50", "20 180", "50 nan", "slow fast"])
def test_a_senseless_pulse_range_is_wrong_usage(command, limits, capsys):
    with pytest.raises(SystemExit, match="2"):
        main([command, "--pulse-range", *limits.split()])
    assert "a low and then a high rate, from 30 to 250" in capsys.readouterr().err
