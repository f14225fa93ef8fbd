"""MATLAB's and NumPy's files."""

from pathlib import Path

import numpy as np
import pytest
import scipy.io
import soundfile as sf

from murmurscope.audio.files.research import matlab, npy
from tests.audio.files.samples import COUNTS, ECG, RATE, SIGNED, assert_holds, read, refusal

TIMES = np.arange(len(COUNTS)) / RATE
MATLABS_OWN = Path(scipy.io.__file__).parent / "matlab/tests/data"


@pytest.fixture
def mat(tmp_path):
    def mat(variables, **how):
        scipy.io.savemat(tmp_path / "a.mat", variables, **how)
        return tmp_path / "a.mat"

    return mat


@pytest.mark.parametrize("how", [{"format": "4"}, {"oned_as": "column"}, {"do_compression": True}])
@pytest.mark.parametrize(
    "variables",
    [
        {"x": SIGNED / 2048, "fs": 2000.0},
        {"note": "monday", "Fs": 2000, "y": SIGNED, "beats": [1, 2, 3]},
        {"ECG": ECG * 1.0, "PCG": COUNTS * 1.0, "sampling_rate": 2000},
        {"ecg": ECG * 1.0, "fs_ecg": 500, "pcg": SIGNED, "fs_pcg": 2000},
        {"data": np.c_[ECG, SIGNED], "labels": ["ECG", "Mic"], "isi": 0.5, "isi_units": "ms"},
        {"data": np.c_[SIGNED, ECG], "titles": ["Ch 1", "V5"], "samplerate": [2000, 2000]},
        {"A": SIGNED, "Tinterval": 0.0005},
        {"x": SIGNED, "dt_us": 500},
        {"x": SIGNED, "fs_kHz": 2},
        {"t": TIMES, "data": SIGNED.astype("f4")},
        {"data": np.c_[TIMES, SIGNED]},
    ],
    ids=[
        "plain",
        "among others",
        "ECG",
        "two rates",
        "BIOPAC",
        "a rate each",
        "interval",
        "µs",
        "kHz",
        "time vector",
        "time column",
    ],
)
def test_mat_with_its_rate(mat, variables, how):
    assert_holds(mat(variables, **how))


def test_labels_name_the_columns(mat, tmp_path):
    cell = np.array(["Stéthoscope", "Pressure"], object)
    path = mat({"data": np.c_[SIGNED, ECG], "labels": cell, "fs": RATE})
    assert_holds(path, ECG, signal="pressure")
    assert "only Pressure" in refusal(mat({"data": SIGNED, "labels": cell[1:], "fs": RATE}))
    joined = {"data": np.r_[ECG, SIGNED], "titles": ["ECG", "PCG"], "samplerate": RATE}
    assert "has no column for each" in refusal(mat(joined))
    np.savez(tmp_path / "a.npz", x=[ECG, SIGNED], channels=["ECG", "PCG"], dt=1 / RATE)
    assert_holds(tmp_path / "a.npz")


def test_structs_and_cells(mat):
    assert_holds(mat({"ECG": {"data": ECG, "fs": 500}, "PCG": {"data": SIGNED, "fs": RATE}}))
    cell = np.empty(2, object)
    cell[:] = ["a name", SIGNED]
    assert_holds(mat({"take": cell, "fs": RATE}))


@pytest.mark.parametrize("version", ["MAT4", "MAT5"])
def test_as_libsndfile_writes_it(tmp_path, version):
    sf.write(tmp_path / "a.mat", SIGNED, RATE, "PCM_16", format=version)
    assert_holds(tmp_path / "a.mat")


def test_matlabs_own_files_match_scipy():
    """Versions 4.2 to 7.4, in both byte orders."""
    paths = [*MATLABS_OWN.glob("testmatrix_*"), *MATLABS_OWN.glob("testdouble_*")]
    paths += MATLABS_OWN.glob("teststringarray_*")
    assert len(paths) >= 14
    for path in paths:
        ((name, values),) = matlab.read_variables(path).items()
        np.testing.assert_array_equal(values, scipy.io.loadmat(path)[name])


def test_nothing_is_guessed(mat):
    assert "--rate" in refusal(mat({"x": SIGNED, "heart_rate": 720}))
    assert_holds(mat({"x": SIGNED}), rate=RATE)
    for slow in ({"fs": 200}, {"isi": 5, "isi_units": "ms"}):
        assert "200 Hz, is too low" in refusal(mat({"x": SIGNED, **slow}), rate=RATE)
    assert "several rates" in refusal(mat({"x": SIGNED, "fs": 2000, "sr": 4000}))
    path = mat({"before": ECG, "after": SIGNED, "fs": RATE})
    assert "several signals: before, after" in refusal(path)
    assert_holds(path, signal="after")


def test_other_mat_files_are_refused_by_name(mat):
    assert "v7.3" in refusal(MATLABS_OWN / "testhdf5_7.4_GLNX86.mat")
    assert "only ecg" in refusal(mat({"ecg": ECG, "fs": RATE}))
    assert "long enough" in refusal(mat({"x": SIGNED * 1j, "fs": RATE}))
    assert "NaN" in refusal(mat({"x": np.r_[SIGNED, np.nan], "fs": RATE}))
    path = mat({"fs": RATE, "x": SIGNED})
    path.write_bytes(path.read_bytes()[:-999])
    assert "cut short" in refusal(path)
    path.write_text("# Created by Octave 8.4.0\n# name: fs\n2000\n")
    assert "Octave's text format" in refusal(path)


def test_a_small_file_cannot_unpack_without_limit(mat, tmp_path, monkeypatch):
    np.savez_compressed(tmp_path / "a.npz", x=np.zeros(100_000), fs=RATE)
    for module in (matlab, npy):
        monkeypatch.setattr(module, "MAX_BYTES", 100_000)
    assert "more than 256 MB" in refusal(mat({"x": np.zeros(100_000)}, do_compression=True))
    assert "more than 256 MB" in refusal(tmp_path / "a.npz")


@pytest.mark.parametrize(
    "values", [SIGNED, COUNTS.astype(">u2"), SIGNED[None] / 2048, COUNTS + 2**40, SIGNED * 1e60]
)
def test_npy(tmp_path, values):
    np.save(tmp_path / "a.npy", values)
    assert_holds(tmp_path / "a.npy", rate=RATE)
    assert "--rate" in refusal(tmp_path / "a.npy")


def test_npy_with_channels_fields_or_a_rate(tmp_path):
    np.save(tmp_path / "a.npy", np.array([ECG, SIGNED]))
    assert read(tmp_path / "a.npy", rate=RATE)[0].shape == (len(SIGNED), 2)
    assert_holds(tmp_path / "a.npy", rate=RATE, signal="2")
    np.save(tmp_path / "a.npy", np.rec.fromarrays([TIMES, ECG, SIGNED], names="t,ecg,mic"))
    assert_holds(tmp_path / "a.npy")
    np.savez(tmp_path / "a.npz", x=SIGNED, fs=RATE)
    assert_holds(tmp_path / "a.npz")


def test_other_npy_files_are_refused_by_name(tmp_path):
    path = tmp_path / "a.npy"
    np.save(path, {"x": SIGNED})
    assert "Python objects" in refusal(path, rate=RATE)
    np.save(path, np.zeros((400, 40)))
    assert "40 channels" in refusal(path, rate=RATE)
    np.save(path, np.zeros(31 * 60 * 500, np.int8))
    assert "longer than 30 minutes" in refusal(path, rate=500)
