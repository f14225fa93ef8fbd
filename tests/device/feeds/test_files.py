"""`murmurscope run --replay`, with the real model."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
import soxr
from scipy.signal import butter, lfilter

from murmurscope.analysis.signal import synthetic
from murmurscope.cli import main
from murmurscope.device.feeds.files import clips_from_files
from murmurscope.device.settings import reading
from murmurscope.records.store import ExamStore
from murmurscope.sites import SITES
from tests.device.scripted import FAINT, PLAIN, ScriptedScreener
from tests.device.simulation import Clock

UNWIRED = "".join(f"[{part}]\nenabled = false\n" for part in ("leds", "button", "buzzer", "oled"))


@pytest.fixture
def replay(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(reading, "DEFAULT_PATH", tmp_path / "absent.toml")
    monkeypatch.setattr("signal.signal", lambda *_: None)

    def run(*arguments):
        status = main(["run", "--replay", *map(str, arguments)])
        lines = capsys.readouterr().out.splitlines()
        return status, [line.removeprefix("Result: ") for line in lines if "Result:" in line]

    return run


@pytest.fixture
def normal(data):
    return [data / f"circor_originals/49853_{site}.wav" for site in ("AV", "PV", "TV", "MV")]


def test_a_folder_of_two_patients_gives_two_results_on_a_laptop(replay, data):
    status, results = replay(data / "circor_originals")
    assert (status, [result.split(".")[0] for result in results]) == (
        0,
        ["REFER", "NO MURMUR HEARD"],
    )


@pytest.mark.parametrize(
    ("given", "played"),
    [
        ("1_AV 1_MV 1_PV 1_tricuspid 2_MV 2_AV", "1_AV 1_PV 1_tricuspid 1_MV 2_AV 2_MV"),
        ("1_MV 1_noise 1_AV", "1_MV 1_noise 1_AV"),
        ("1_AV 1_MV 1_AV 1_MV", "1_AV 1_MV 1_AV 1_MV"),
        ("z noise a", "z noise a"),
    ],
)
def test_files_named_for_sites_are_played_at_those_sites(tmp_path, given, played):
    files = [tmp_path / f"{name}.wav" for name in given.split()]
    for file in files:
        file.touch()
    assert [Path(clip.name).stem for clip in clips_from_files(files, SITES)] == played.split()


def test_a_file_that_names_its_site_is_played_as_that_site(replay, normal, tmp_path):
    shutil.copy(normal[3], tmp_path / "mitral.wav")
    shutil.copy(normal[0], tmp_path / "aortic.wav")
    (config := tmp_path / "device.toml").write_text(f"{UNWIRED}[records]\nfolder = 'records'")
    assert replay(tmp_path / "mitral.wav", tmp_path / "aortic.wav", "--config", config)[0] == 0
    exam = ExamStore(tmp_path / "records").exam(1)
    assert [site.site for site in exam.sites if site.usable] == ["aortic", "mitral"]


def test_one_site_four_times_is_not_four_sites(replay, normal):
    _, (result,) = replay(*[normal[3]] * 4)
    assert result.startswith("UNSURE") and "1 of 4 sites" in result


def test_a_site_that_the_exam_lacks_is_added_to_it(replay, normal, data, tmp_path):
    settings = f'{UNWIRED}[exam]\nsites = ["mitral"]\n[records]\nenabled = false'
    (config := tmp_path / "device.toml").write_text(settings)
    _, (result,) = replay(normal[3], normal[0], "--config", config)
    assert result.startswith("NO MURMUR") and "2 of 2 sites" in result


@pytest.mark.parametrize(
    "names",
    [
        "49853_AV 49853_PV 50000_TV 50000_MV",
        "AV_49853 PV_49853 TV_50000 MV_50000",
        "49853_1 49853_2 50000_1 50000_2",
        "ana/AV ana/PV ben/TV ben/MV",
        "monday/17_AV monday/17_PV friday/17_PV friday/17_MV",
    ],
)
def test_two_patients_files_are_two_exams(replay, normal, tmp_path, names):
    files = [tmp_path / f"{name}.wav" for name in names.split()]
    for source, file in zip(normal, files, strict=True):
        file.parent.mkdir(exist_ok=True)
        shutil.copy(source, file)
    results = replay(*files)[1]
    assert len(results) == 2
    assert all(result.startswith("UNSURE") and "2 of 4 sites" in result for result in results)


@pytest.mark.parametrize(("second", "word"), [("17", "NO MURMUR"), ("18", "UNSURE")])
def test_a_folder_for_each_site_must_hold_one_patient(replay, normal, tmp_path, second, word):
    for source, site, name in zip(normal, SITES, ("17", "17", second, second), strict=True):
        (tmp_path / site).mkdir()
        shutil.copy(source, tmp_path / site / f"{name}.wav")
    _, (result,) = replay(tmp_path)
    assert result.startswith(word)


def test_a_file_passed_over_is_named_and_forbids_an_all_clear(replay, normal, tmp_path, caplog):
    for file in normal:
        shutil.copy(file, tmp_path)
    soundfile.write(tmp_path / "49853_MV_2", synthetic.heart(8, 4000), 4000, format="WAV")
    _, (result,) = replay(tmp_path)
    assert result.startswith("UNSURE") and "49853_MV_2 was passed over" in caplog.text


def test_one_recording_under_four_names_is_no_all_clear(replay, normal, tmp_path, capsys):
    for site in SITES:
        shutil.copy(normal[0], tmp_path / f"{site}.wav")
    assert main(["run", "--replay", str(tmp_path)]) == 0
    output = capsys.readouterr().out
    assert "given more than once" in output and "Result: UNSURE" in output


def test_a_second_file_of_the_last_site_belongs_to_the_same_exam(replay, normal, tmp_path):
    for file in normal:
        shutil.copy(file, tmp_path)
    soundfile.write(tmp_path / "49853_MV_2.wav", synthetic.heart(12, 4000, murmur=True), 4000)
    _, (result,) = replay(tmp_path)
    assert result.startswith("REFER") and "4 of 4 sites" in result


@pytest.mark.parametrize(
    ("flags", "heart_s", "word"),
    [(["--retakes"], 8, "NO MURMUR"), (["--retakes"], 4.9, "UNSURE"), ([], 8, "UNSURE")],
)
@pytest.mark.parametrize("first", ["1_AV.wav", "first.wav"])
def test_a_retake_is_the_rest_of_the_file_if_5_s_are_left(
    replay, tmp_path, flags, heart_s, word, first
):
    settings = f'{UNWIRED}[exam]\nsites = ["aortic", "mitral"]\nseconds = 8\n'
    (config := tmp_path / "device.toml").write_text(f"{settings}[records]\nenabled = false")
    late_heart = np.append(np.zeros(8 * 4000), synthetic.heart(heart_s, 4000))
    soundfile.write(tmp_path / first, late_heart, 4000)
    soundfile.write(tmp_path / "1_MV.wav", synthetic.heart(8, 4000, bpm=96, seed=1), 4000)
    _, (result,) = replay(tmp_path / first, tmp_path / "1_MV.wav", "--config", config, *flags)
    assert result.startswith(word)


def test_a_faint_murmur_is_checked_though_other_sites_have_no_file(replay, tmp_path, monkeypatch):
    screener = ScriptedScreener()
    screener.script.extend([FAINT, PLAIN])
    monkeypatch.setattr("murmurscope.device.screener.load_screener", lambda _: screener)
    (config := tmp_path / "device.toml").write_text(f"{UNWIRED}[records]\nfolder = 'records'")
    soundfile.write(tmp_path / "1_MV.wav", synthetic.heart(20, 4000), 4000)
    replay(tmp_path / "1_MV.wav", "--retakes", "--config", config)
    exam = ExamStore(tmp_path / "records").exam(1)
    assert [len(samples) // 4000 for samples in screener.screened] == [15, 5]
    assert (exam.strength, exam.incomplete) == ("plain", True)


@pytest.mark.parametrize(("rate", "peak"), [(800, 10_000), (44_100, 8)])
def test_resampling_does_not_hide_too_low_a_rate_or_gain(replay, tmp_path, rate, peak):
    settings = f'{UNWIRED}[exam]\nsites = ["mitral"]\n[records]\nfolder = "records"'
    (config := tmp_path / "device.toml").write_text(settings)
    sound = soxr.resample(synthetic.heart(10, 4000), 4000, rate)
    soundfile.write(tmp_path / "a.wav", np.round(2 * peak * sound).astype(np.int16), rate)
    replay(tmp_path / "a.wav", "--config", config)
    assert ExamStore(tmp_path / "records").exam(1).cause == "erased"


def test_a_bundle_that_lacks_screening_falls_back_and_says_so(replay, normal, tmp_path, caplog):
    model = '[model]\nname = "circor-2"\noperating_point = "screening"\n'
    (config := tmp_path / "device.toml").write_text(f"{UNWIRED}{model}[records]\nfolder = 'kept'")
    assert replay(*normal, "--config", config)[0] == 0
    assert "no `screening` operating point" in caplog.text
    assert ExamStore(tmp_path / "kept").exam(1).operating_point == "sensitive"


def test_the_next_patients_file_is_no_second_take(replay, normal, tmp_path):
    for file, site in zip(normal, ("1_AV", "1_PV", "1_TV", "2_MV"), strict=True):
        shutil.copy(file, tmp_path / f"{site}.wav")
    soundfile.write(tmp_path / "1_MV.wav", np.zeros(60000), 4000)
    first, second = replay(tmp_path)[1]
    assert "3 of 4 sites" in first and "1 of 4 sites" in second


def test_two_childrens_sites_are_no_all_clear(replay, tmp_path, capsys):
    for site, bpm in zip(SITES, (72, 73, 134, 144), strict=True):
        soundfile.write(tmp_path / f"{site}.wav", synthetic.heart(15, 4000, bpm=bpm), 4000)
    assert main(["run", "--replay", str(tmp_path)]) == 0
    output = capsys.readouterr().out
    assert "as if from two patients" in output and "Result: UNSURE" in output


@pytest.mark.parametrize(
    "name", ["murmur-outweighed-by-a-check", "murmur-in-5s-of-a-take", "murmur-sites-under-hiss"]
)
@pytest.mark.parametrize("stop_early", ["true", "false"])
def test_a_murmur_that_pooling_once_hid_is_not_cleared(replay, data, tmp_path, name, stop_early):
    settings = f'[exam]\nstop_early = {stop_early}\n[model]\noperating_point = "screening"\n'
    (config := tmp_path / "device.toml").write_text(f"{UNWIRED}{settings}[records]\nfolder = 'r'")
    _, (result,) = replay(data / "external/exams" / name, "--fast", "--retakes", "--config", config)
    assert result.startswith(("REFER", "UNSURE")) and "4 of 4 sites" in result


@pytest.mark.parametrize(
    ("setting", "flags", "word"),
    [
        ("", [], "NO MURMUR"),
        ("pulse_range = [110, 180]", [], "UNSURE. Pulse slow: 9"),
        ("pulse_range = [110, 180]", ["--pulse-range", "40", "70"], "UNSURE. Pulse fast: 9"),
    ],
)
def test_the_pulse_range_comes_from_the_flag_or_else_the_settings(
    tmp_path, capsys, monkeypatch, setting, flags, word
):
    monkeypatch.setattr("signal.signal", lambda *_: None)
    settings = f'{UNWIRED}[exam]\nsites = ["mitral"]\n{setting}\n[records]\nenabled = false'
    (config := tmp_path / "device.toml").write_text(settings)
    soundfile.write(file := tmp_path / "a.wav", synthetic.heart(10, 4000, bpm=95), 4000)
    assert main(["run", "--replay", str(file), "--config", str(config), *flags]) == 0
    output = capsys.readouterr().out
    assert f"Result: {word}" in output
    assert ("no more sound" in output) == ("wrong sample rate" in output) == bool(setting)


def test_a_mistyped_path_starts_no_exam(replay, normal):
    assert replay(*normal, "absent.wav") == (1, [])


def test_the_last_files_trouble_is_told(replay, tmp_path, capsys):
    (tmp_path / "text.wav").write_text("not a sound")
    assert main(["run", "--replay", str(tmp_path)]) == 1
    assert "not an audio file" in capsys.readouterr().out


def test_too_few_files_are_no_all_clear(replay, normal):
    status, (result,) = replay(*normal[:3])
    assert status == 0 and result.startswith("UNSURE") and "3 of 4 sites" in result


def test_silence_noise_and_a_broken_file_skip_the_site(replay, normal, tmp_path):
    soundfile.write(tmp_path / "silence.wav", np.zeros(60000), 4000)
    soundfile.write(tmp_path / "noise.wav", synthetic.noise(15, 4000), 4000)
    (tmp_path / "text.wav").write_text("not a sound")
    status, (result,) = replay(tmp_path, *normal[1:])
    assert status == 1 and result.startswith("UNSURE") and "3 of 4 sites" in result


@pytest.mark.parametrize(("patient", "word"), [(40840, "REFER"), (49853, "NO MURMUR")])
def test_a_quiet_i2s_microphone_with_an_offset_and_a_dead_channel(
    replay, data, tmp_path, patient, word
):
    sound, rate = soundfile.read(data / f"circor_originals/{patient}_MV.wav")
    sound = lfilter(*butter(1, 60, "highpass", fs=rate), sound)  # as an INMP441 hears it
    live = soxr.resample(sound, rate, 48000) * 1e-3 - 0.06
    soundfile.write(tmp_path / "i2s.wav", np.stack([0 * live, live], 1), 48000, "PCM_32")
    settings = f'{UNWIRED}[exam]\nsites = ["mitral"]\n[records]\nenabled = false'
    (config := tmp_path / "device.toml").write_text(settings)
    _, (result,) = replay(tmp_path / "i2s.wav", "--config", config)
    assert result.startswith(word)


def test_with_leds_a_replay_takes_as_long_as_an_exam(replay, normal, board, monkeypatch, tmp_path):
    clock, green_at = Clock(monkeypatch), []
    clock.on_tick = lambda: board.lit == "C" and green_at.append(clock.now - 1000)
    settings = '[exam]\nsites = ["aortic"]\n[oled]\nenabled = false\n[records]\nenabled = false'
    (tmp_path / "device.toml").write_text(settings)
    assert replay(normal[0], "--config", tmp_path / "device.toml")[0] == 0
    assert green_at[0] > 15 and green_at[-1] - green_at[0] > 4
    assert board.dark


@pytest.mark.parametrize("arguments", [["--fast"], ["--retakes"], ["--replay", ""]])
def test_wrong_usage(arguments):
    assert main(["run", *arguments]) == 2


@pytest.mark.parametrize("card", ["size=16k", "ro"])
def test_on_a_full_or_read_only_card_screening_goes_on(rig, normal, card):
    private = ["unshare", "--map-root-user", "--mount"]
    if not shutil.which("unshare") or subprocess.run([*private, "true"]).returncode:
        pytest.skip("this system does not allow user namespaces; run it as root")
    rig.configure()
    rig.records.mkdir()
    mount = f'mount -t tmpfs -o {card} card "$0" && exec "$@"'
    rig.launcher = [*private, "sh", "-c", mount, rig.records, *rig.launcher]
    status, output = rig.command("run", "--fast", "--replay", *normal, *normal)
    assert status == 0 and "Saved as" not in output
    assert output.count("NO MURMUR HEARD") == output.count("The exam was not saved.") == 2
    assert ("read-only" if card == "ro" else "is full") in output


def test_a_thousand_exams_leave_memory_and_open_files_flat(rig, data):
    rig.configure('[exam]\nsites = ["mitral"]\nseconds = 6')
    rig.launcher = [sys.executable, "-m", "tests.device.soak"]
    files = [data / "circor_originals/40840_MV.wav"] * 1000
    status, output = rig.command("run", "--fast", "--replay", *files, patience_s=600)
    assert status == 0 and len(ExamStore(rig.records).numbers()) == 1000
    megabytes, open_files = np.array(json.loads(output.splitlines()[-1])).T
    assert np.median(megabytes[-100:]) - np.median(megabytes[100:200]) < 2
    assert np.median(open_files[-100:]) == np.median(open_files[100:200])
