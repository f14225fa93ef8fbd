"""Whatever is done to a file, it gives finite samples or an error with a cause."""

import io
import os
import random

import numpy as np
import pytest
import scipy.io

from murmurscope.audio.files.folders import search
from murmurscope.errors import AudioError
from tests.audio.files.samples import COUNTS, SIGNED, read

ROUNDS = int(os.environ.get("MURMURSCOPE_FUZZ_ROUNDS", "80"))
SOUND = SIGNED[:300]
PIECES = [b"\0", b"\xff" * 4, b"\n", b",", b";", b'"', b"-", b"0", b"9" * 30, b"e999", b":", b"x"]


def saved(save):
    file = io.BytesIO()
    save(file)
    return file.getvalue()


def log(form):
    return "".join(form(i, count) + "\n" for i, count in enumerate(COUNTS[:130])).encode()


STRUCT = {"isi": 0.5, "isi_units": "ms", "s": {"labels": ["mic"], "x": SOUND}}
FILES = {
    "counts.txt": log(lambda i, v: f"{v}"),
    "timed.csv": b"t_ms;v\n" + log(lambda i, v: f"{i / 2};{v}".replace(".", ",")),
    "monitor.log": log(lambda i, v: f"12:00:00.{i // 20 * 10:03} -> mic:{v}"),
    "counter.txt": b"Sample Rate: 2000 Hz\n" + log(lambda i, v: f"{i % 16},{v}"),
    "stereo.txt": b"2 channels on alternate lines, dt=0.5 ms\n"
    + log(lambda i, v: f"{i // 2}\t{v}"),
    "titles.txt": b"Interval=\t5e-4 s\nChannelTitle=\tECG\tPCG\n"
    + log(lambda i, v: f"{i % 7}\t{v}"),
    "json.txt": b'# {"column": ["n", "A1"], "sensor": ["RAW"], "sampling rate": 2000}\n'
    + log(lambda i, v: f"{i}\t{v}"),
    "row.csv": ",".join(map(str, SOUND)).encode(),
    "v4.mat": saved(
        lambda file: scipy.io.savemat(file, {"fs": 2e3, "titles": "mic", "x": SOUND}, format="4")
    ),
    # Without the header's text, which holds the time.
    "v5.mat": b"MATLAB 5.0".ljust(116) + saved(lambda f: scipy.io.savemat(f, STRUCT))[116:],
    "v7.mat": b"MATLAB 5.0".ljust(116)
    + saved(lambda file: scipy.io.savemat(file, STRUCT, do_compression=True))[116:],
    "a.npy": saved(lambda file: np.save(file, np.c_[np.arange(300) / 2000, SOUND])),
    "a.npz": saved(lambda file: np.savez_compressed(file, x=SOUND, fs=2000, labels=["mic"])),
    "a.raw": SIGNED.astype("<f4").tobytes(),
    "a.hea": b"a 2 1000 100\na.dat 212x2:0+3 200/mV 12 0 0 0 0 PCG\na.dat 212 1 12 0 0 0 0 ECG\n",
}


def damaged(content, choose):
    content = bytearray(content)
    for _ in range(choose.choice([1, 1, 2, 4, 30])):
        at = choose.randrange(choose.choice([min(len(content), 400), len(content)]) + 1)
        piece = choose.choice([*PIECES, *(choose.randbytes(1) for _ in range(6))])
        content[at : at + choose.choice([len(piece)] * 8 + [0, 0, 40, 9999])] = piece
    return content


@pytest.mark.parametrize("name", FILES)
@pytest.mark.filterwarnings("error")
def test_damage_gives_samples_or_a_named_error(tmp_path, name):
    SOUND.tofile(tmp_path / "a.dat")
    choose, outcomes = random.Random(name), set()
    for content in (FILES[name], *(damaged(FILES[name], choose) for _ in range(ROUNDS))):
        (tmp_path / name).write_bytes(content)
        search([tmp_path])
        try:
            samples, _, _ = read(
                tmp_path / name, rate=choose.choice([2000, None]), encoding="f32le"
            )
        except AudioError:
            outcomes.add("refused")
        else:
            assert np.isfinite(samples).all()
            outcomes.add("read")
    assert outcomes == {"read", "refused"}
