import numpy as np
import pytest
import scipy.io
import soundfile as sf

from murmurscope.audio.files.folders import find_audio
from murmurscope.audio.files.options import ReadOptions
from tests.audio.files.samples import ECG, RATE, SIGNED, assert_holds, refusal

BOTH = np.c_[ECG, SIGNED]


def packed(values):
    first, second = (values.reshape(-1, 2) & 0xFFF).T
    return np.c_[first, first >> 8 | second >> 8 << 4, second].astype("u1")


@pytest.fixture
def record(tmp_path):
    def record(samples, *signals, rate=RATE):
        samples.tofile(tmp_path / "a.dat")
        lines = [f"a.dat {form} 200(0)/mV 12 0 0 -1 0 {name}" for form, name in signals]
        header = ["# a comment", f"a {len(signals)} {rate}", *lines, "#Age: 9"]
        (tmp_path / "a.hea").write_text("\r\n".join(header))
        return tmp_path / "a.hea"

    return record


@pytest.mark.parametrize(
    ("form", "stored"),
    [
        ("16", BOTH.astype("<i2")),
        ("16+4", np.r_[[[7, 7]], BOTH].astype("<i2")),
        ("61", BOTH.astype(">i2")),
        ("160", (BOTH + 2**15).astype("<u2")),
        ("24", BOTH.astype("<i4").view("u1").reshape(-1, 4)[:, :3]),
        ("32", BOTH.astype("<i4")),
        ("212", packed(BOTH)),
    ],
)
def test_the_heart_sound_is_read_and_not_the_ecg(record, form, stored):
    header = record(stored, (form, "ECG lead II"), (form, "PCG"))
    assert_holds(header)
    assert_holds(header.with_suffix(".dat"))
    assert_holds(header, ECG, signal="1")


def test_several_samples_a_frame(record):
    frames = np.c_[ECG[::4], SIGNED.reshape(-1, 4)].astype("<i2")
    assert_holds(record(frames, ("16", "II"), ("16x4", "AV"), rate=500))


@pytest.mark.parametrize(
    "names", [["II", "V6"], ["MCL1"], ["II", "V"], ["vx", "vy"], ["Fpz-Cz"], ["Aortic flow"]]
)
def test_a_signal_that_is_not_named_as_sound_is_read_only_when_asked_for(record, names):
    header = record(np.stack([SIGNED] * len(names), 1), *(("16", name) for name in names))
    assert f"no signal named as a heart sound, only {names[0]}" in refusal(header)
    assert_holds(header, signal=names[-1])


def test_a_header_speaks_for_its_mat_file(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"val": SIGNED}, format="4")
    (tmp_path / "a.hea").write_text("a 1 2000\na.mat 16+24 1000/mV 16 0 0 0 0 V1\n")
    assert "only V1" in refusal(tmp_path / "a.mat", rate=RATE)
    assert_holds(tmp_path / "a.mat", signal="V1")


def test_a_record_counts_once(record, tmp_path):
    header = record(SIGNED, ("16", ""))
    assert find_audio([header.with_suffix(".dat"), header]) == [header]
    # As in CinC 2016: the heart sound is a WAV file, and the ECG is beside it.
    sf.write(tmp_path / "a.wav", SIGNED, RATE)
    ECG.astype("<i2").tofile(tmp_path / "a.dat")
    header.write_text("a 2 2000 4000\na.wav 16+44 1 16 0 0 0 0 PCG\na.dat 16 1000 16 0 0 0 0 ECG\n")
    assert_holds(header)
    assert find_audio(sorted(tmp_path.iterdir())) == [tmp_path / "a.wav"]
    # As in CirCor, where the signal is named for its site.
    header.write_text("a 1 2000 4000\na.wav 16+44 1 16 0 0 0 0 AV\n")
    assert_holds(header)
    assert find_audio([tmp_path], ReadOptions(formats=("wfdb",))) == [tmp_path / "a.wav"]


def test_refusals(record):
    assert "only ECG, Resp" in refusal(record(SIGNED, ("16", "ECG"), ("16", "Resp")))
    assert "format 310" in refusal(record(SIGNED, ("310", "PCG")))
    assert "--rate" in refusal(record(SIGNED, ("16", "PCG"), rate=""))
    assert "longer than 30" in refusal(record(np.ones(10**6, "u1"), ("80", "PCG"), rate=500))
    gap = np.r_[SIGNED, np.full(RATE, -32768, "<i2"), SIGNED]
    header = record(gap, ("16", "PCG"))
    assert "gap" in refusal(header)
    for text, cause in {
        "a 1 2000\nb.dat 16\n": "b.dat, is missing",
        "a 1 2000\n../a.dat 16\n": "another folder",
        "a 2 2000\na.dat 16\n": "damaged",
        "a/2 1 2000\nb 99\nc 99\n": "segments",
    }.items():
        header.write_text(text)
        assert cause in refusal(header)
