import numpy as np
import pytest
import scipy.io
import soundfile as sf

from murmurscope.audio.files.folders import find_audio, search
from murmurscope.audio.files.options import ReadOptions
from murmurscope.errors import AudioError
from tests.audio.files.samples import RATE, SIGNED


def test_folders_are_searched_for_recordings_only(tmp_path):
    wanted = ["a/deep/x.FLAC", "a/y.m4a", "b.wav", "folder.wav/z.mp3"]
    for name in [*wanted, "._b.wav", "b.tsv", ".Trashes/old.wav", ".trashed-1-c.m4a"]:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    (tmp_path / "a/loop").symlink_to(tmp_path)
    found = find_audio([tmp_path, tmp_path / "b.tsv"])
    assert found == [tmp_path / name for name in [*wanted, "b.tsv"]]


def test_a_folder_without_recordings_is_an_error(tmp_path):
    with pytest.raises(AudioError, match="holds no audio file"):
        find_audio([tmp_path])


def test_other_formats_are_searched_for_only_when_asked(tmp_path):
    samples = "".join(f"{2000 + i * i % 97}\n" for i in range(1500))
    table = "".join(f"p{i}_AV.wav,{i},0\n" for i in range(1500))
    texts = {"log.csv": samples, "labels.csv": samples, "sheet.csv": table, "notes.txt": "17 ok"}
    texts |= {"a.tsv": "0.1\t0.2\t1\n" * 200, "a.raw": "", "a.mat": "", "a.npy": "", "a.hea": ""}
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    with pytest.raises(AudioError, match="add --formats mat,npy,raw,text,wfdb"):
        find_audio([tmp_path])
    (tmp_path / "b.wav").touch()

    def found(**options):
        return " ".join(file.name for file in find_audio([tmp_path], ReadOptions(**options)))

    assert found() == "b.wav"
    assert found(rate=2000) == "a.mat a.npy b.wav log.csv"
    assert found(rate=2000, encoding="s16le") == "a.raw b.wav"
    assert found(rate=2000, formats=("text", "wfdb")) == "a.hea b.wav log.csv"


def test_what_may_be_a_recording_is_not_passed_over_in_silence(tmp_path):
    sf.write(tmp_path / "read.wav", SIGNED, RATE)
    for name in ("bare", "take.old"):
        sf.write(tmp_path / name, SIGNED, RATE, format="FLAC")
    for name in ("dump", "a.raw", "record.dat", "a.acq", "broken.mat"):
        SIGNED.tofile(tmp_path / name)
    (tmp_path / "record.hea").write_text("record 1 2000\nrecord.dat 16\n")
    scipy.io.savemat(tmp_path / "a.mat", {"x": SIGNED})
    np.save(tmp_path / "a.npy", SIGNED)
    for name in ("a.csv", "capture"):
        np.savetxt(tmp_path / name, SIGNED, "%d")
    found = search([tmp_path])
    assert found.recordings == [str(tmp_path / "read.wav")]
    remedies = dict(found.passed_over)
    assert set(remedies) == {
        str(path) for path in tmp_path.iterdir() if path.name not in ("read.wav", "record.dat")
    }
    assert "--formats mat" in remedies[str(tmp_path / "a.mat")]
    assert "BIOPAC" in remedies[str(tmp_path / "a.acq")]
    assert str(tmp_path / "bare") not in dict(search([tmp_path, tmp_path / "bare"]).passed_over)


def test_notes_and_annotations_stay_quiet(tmp_path):
    sf.write(tmp_path / "a.wav", SIGNED, RATE)
    (tmp_path / "a.hea").write_text(
        "a 2 2000\na.wav 16+44 1 16 0 0 0 0 PCG\na.dat 16 1 16 0 0 0 0 ECG"
    )
    for name in ("a.dat", "a.atr", ".DS_Store", "exams.sqlite3", "a.pdf"):
        SIGNED.tofile(tmp_path / name)
    (tmp_path / "a.heic").write_bytes(b"\0\0\0\x18ftypheic" + bytes(5000))
    for name in ("notes.txt", "README"):
        (tmp_path / name).write_text("Seen on 12 March, aged 9. Cried a little.\n" * 200)
    (tmp_path / "a.tsv").write_text(
        "".join(f"{i / 4}\t{i / 4 + 0.25}\t{i % 4}\n" for i in range(400))
    )
    states = {"states": np.arange(8000) // 300 % 4, "beats": np.arange(300.0) * 1600}
    scipy.io.savemat(tmp_path / "a_states.mat", states)
    assert search([tmp_path]) == ([str(tmp_path / "a.wav")], [])
