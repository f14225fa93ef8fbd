import os
import struct
import subprocess
import tracemalloc
import warnings

import numpy as np
import pytest
import soundfile as sf
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import wavfile

from murmurscope.audio.files.folders import find_audio
from murmurscope.audio.files.reading import open_audio, read_audio
from murmurscope.errors import AudioError

RATE = 8000
TONE = (0.5 * np.sin(2 * np.pi * 110 * np.arange(20 * RATE) / RATE)).astype(np.float32)


@pytest.fixture
def wav(tmp_path):
    sf.write(tmp_path / "tone.wav", TONE, RATE)
    return tmp_path / "tone.wav"


def ffmpeg(*arguments):
    command = ["ffmpeg", "-nostdin", "-v", "error", *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout


def assert_is_tone(path, tolerance=1e-4):
    recording = read_audio(path)
    assert (recording.rate, recording.samples.dtype) == (RATE, np.float32)
    np.testing.assert_allclose(recording.samples, TONE, atol=tolerance)


def with_data_size(content, size):
    at = content.index(b"data") + 4
    riff_size = struct.pack("<I", min(size + at - 4, 0xFFFFFFFF))
    return content[:4] + riff_size + content[8:at] + struct.pack("<I", size) + content[at + 4 :]


def with_flac_length(content, frames):
    fields = int.from_bytes(content[18:26]) >> 36 << 36 | frames
    return content[:18] + fields.to_bytes(8) + content[26:]


def refusal(path):
    """The error raised on opening, before any block is asked for."""
    with pytest.raises(AudioError) as caught, open_audio(path):
        pass
    return str(caught.value)


@pytest.mark.parametrize(
    ("container", "subtype", "tolerance"),
    [
        ("WAV", "PCM_U8", 0.01),
        ("WAV", "PCM_24", 1e-6),
        ("WAV", "DOUBLE", 0),
        ("WAV", "ULAW", 0.02),
        ("RF64", "PCM_16", 1e-4),
        ("FLAC", "PCM_24", 1e-6),
        ("AIFF", "PCM_16", 1e-4),
        ("OGG", "VORBIS", 0.1),
    ],
)
def test_content_decides_the_format(tmp_path, container, subtype, tolerance):
    sf.write(tmp_path / "misnamed.raw", TONE, RATE, subtype, format=container)
    assert_is_tone(tmp_path / "misnamed.raw", tolerance)


@pytest.mark.parametrize("name", ["./-", "coração 心音.WAV", os.fsdecode(b"caf\xe9.wav")])
def test_any_name(wav, name, monkeypatch):
    monkeypatch.chdir(wav.parent)
    wav.rename(name)
    assert_is_tone(name)


def test_mp3_has_no_click_between_blocks(tmp_path):
    sf.write(tmp_path / "tone.mp3", TONE, RATE)
    error = read_audio(tmp_path / "tone.mp3").samples - TONE
    assert np.abs(error[RATE:-RATE]).max() < 0.03


def test_mp3_with_no_stated_length_is_read_to_its_end(tmp_path):
    # The length can only be guessed from the first frames, which noise makes the largest.
    noise = np.random.default_rng(0).uniform(-1, 1, RATE)
    sf.write(tmp_path / "source.wav", np.r_[noise, TONE], RATE)
    content = ffmpeg("-i", tmp_path / "source.wav", "-q:a", 5, "-f", "mp3", "-")
    (tmp_path / "streamed.mp3").write_bytes(content)
    assert read_audio(tmp_path / "streamed.mp3").duration_s == pytest.approx(21, abs=0.3)


@pytest.mark.parametrize("size", [0, 2048, 0x7FFFFFFF, 0xFFFFFFFF])
def test_unfinished_wav_header(wav, size):
    wav.write_bytes(with_data_size(wav.read_bytes(), size))
    assert_is_tone(wav)


@pytest.mark.parametrize("container", ["flac", "aiff", "au", "caf", "w64"])
def test_other_unfinished_headers(wav, container):
    wav.write_bytes(ffmpeg("-i", wav, "-f", container, "-"))
    assert_is_tone(wav)


@pytest.mark.parametrize("container", ["WAV", "WAVEX", "RF64", "W64", "AIFF", "CAF", "AU"])
@pytest.mark.parametrize("stated_s", [0, 3])
def test_a_killed_recorder_loses_no_sound(wav, container, stated_s):
    sf.write(wav, TONE[: stated_s * RATE], RATE, "PCM_16", format=container)
    order = ">" if container in ("AIFF", "CAF", "AU") else "<"
    rest = (TONE[stated_s * RATE :] * 2**15).astype(f"{order}i2")
    wav.write_bytes(wav.read_bytes() + rest.tobytes())
    assert_is_tone(wav)


@pytest.mark.parametrize("container", ["MP3", "OGG"])
def test_joined_files_are_read_to_their_end(wav, container):
    parts = []
    for _ in range(2):
        sf.write(wav, TONE, RATE, format=container)
        parts.append(wav.read_bytes())
    wav.write_bytes(b"".join(parts))
    assert read_audio(wav).duration_s == pytest.approx(40, abs=0.5)


@pytest.mark.parametrize("container", ["MP3", "OGG"])
def test_mp3_and_ogg_need_no_ffmpeg(wav, container, monkeypatch):
    sf.write(wav, TONE, RATE, format=container)
    monkeypatch.setenv("PATH", "")
    assert read_audio(wav).duration_s == 20


def test_unfinished_rf64_header(wav):
    wav.write_bytes(ffmpeg("-i", wav, "-rf64", "always", "-f", "wav", "-"))
    assert_is_tone(wav)


@pytest.mark.parametrize("frames", [RATE, RATE * 36000])
def test_flac_that_misstates_its_length(tmp_path, frames):
    path = tmp_path / "tone.flac"
    sf.write(path, TONE, RATE)
    path.write_bytes(with_flac_length(path.read_bytes(), frames))
    assert_is_tone(path)


@pytest.mark.parametrize("tail", [b"LIST\x0c\0\0\0INFOINAM\0\0\0\0", b"TAG" + bytes(125)])
def test_metadata_after_the_samples_is_not_sound(wav, tail):
    wav.write_bytes(wav.read_bytes() + tail)
    assert_is_tone(wav)


def test_arecord_24_bits_in_four_bytes(wav):
    samples = ((TONE * 2**23).astype("<i4") & 0xFFFFFF).tobytes()
    layout = struct.pack("<IHHIIHH", 16, 1, 1, RATE, 4 * RATE, 4, 24)
    content = b"RIFF____WAVEfmt " + layout + b"data____" + samples
    wav.write_bytes(with_data_size(content, len(samples)))
    assert_is_tone(wav)


@pytest.mark.parametrize("suffix", ["wav", "flac"])
def test_file_cut_short_keeps_what_it_has(tmp_path, suffix):
    path = tmp_path / f"cut.{suffix}"
    sf.write(path, TONE, RATE)
    path.write_bytes(path.read_bytes()[:-401])
    samples = read_audio(path).samples
    assert len(TONE) - RATE < len(samples) < len(TONE)
    np.testing.assert_allclose(samples, TONE[: len(samples)], atol=1e-4)


def test_damage_in_the_middle_is_not_taken_for_the_end(tmp_path):
    path = tmp_path / "damaged.flac"
    sf.write(path, np.random.default_rng(0).uniform(-1, 1, 20 * RATE), RATE)
    content = path.read_bytes()
    path.write_bytes(content[:150_000] + bytes(20_000) + content[170_000:])
    with pytest.raises(AudioError, match="damaged"):
        read_audio(path)


@pytest.mark.parametrize("name", ["phone.m4a", "a:b.webm"])
def test_phone_recordings(wav, name, monkeypatch):
    monkeypatch.chdir(wav.parent)
    ffmpeg("-t", 3, "-i", wav, "-ac", 2, f"file:{name}")
    recording = read_audio(name)
    assert recording.samples.shape[1] == 2
    assert recording.duration_s == pytest.approx(3, abs=0.2)
    peak = np.abs(np.fft.rfft(recording.samples[:, 1])).argmax()
    assert peak / recording.duration_s == pytest.approx(110, abs=1)
    monkeypatch.setenv("PATH", "")
    assert "needs ffmpeg" in refusal(name)


@pytest.mark.parametrize("start", [b"", b"ID3\x04\0\0\0\0\0\0"])
def test_a_playlist_is_not_followed(wav, start):
    playlist = wav.with_name("playlist.m4a")
    playlist.write_bytes(start + b"ffconcat version 1.0\nfile tone.wav\n")
    assert refusal(playlist)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"Dear colleague,\n" * 20, "not an audio file"),
        ("a note".encode("utf-16") * 99, "not an audio file"),
        (b"0".ljust(168) + b"01.01.2000.00.00512".ljust(999), "EDF or BDF file"),
        (b"\xffBIOSEMI".ljust(168) + b"01.01.2000.00.00512".ljust(999), "EDF or BDF file"),
        (b"RIFF\0\0\0\0WAVEfmt ", "damaged"),
        (b"\0\0\0\x18ftypM4A " + bytes(99), "damaged"),
    ],
)
def test_other_content_is_refused_by_name(wav, content, cause):
    wav.write_bytes(content)
    assert cause in refusal(wav)


@pytest.mark.parametrize(
    ("samples", "rate", "cause"),
    [
        ([], RATE, "no sound"),
        ([0, np.nan], RATE, "NaN"),
        ([0, np.inf], RATE, "infinite"),
        ([0, 1], 499, "499 Hz, is too low"),
        ([0, 1], 10**8, "too high"),
        (np.zeros((2, 33)), RATE, "33 channels"),
    ],
)
def test_unusable_samples_are_refused_by_name(wav, samples, rate, cause):
    sf.write(wav, np.array(samples, float), rate, "FLOAT")
    with pytest.raises(AudioError, match=f"tone.wav: .*{cause}"):
        read_audio(wav)


def test_paths_that_are_not_files(tmp_path):
    os.mkfifo(tmp_path / "pipe.wav")
    assert "pipe" in refusal(tmp_path / "pipe.wav")
    assert "no such file" in refusal(tmp_path / "missing.wav")
    assert "cannot be read" in refusal(tmp_path / ("long" * 99))


def test_too_long_is_refused_before_decoding_whatever_the_header_says(tmp_path):
    silence = np.zeros(31 * 60 * 2000, np.int16)
    wav, flac = tmp_path / "long.wav", tmp_path / "long.flac"
    sf.write(wav, silence, 2000)
    sf.write(flac, silence, 2000)
    forms = [
        wav.read_bytes(),
        with_data_size(wav.read_bytes(), 0),
        with_data_size(wav.read_bytes(), 60_000),
        flac.read_bytes(),
        with_flac_length(flac.read_bytes(), 0),
        with_flac_length(flac.read_bytes(), 30_000),
        ffmpeg("-i", flac, "-c", "copy", "-f", "matroska", "-"),
    ]
    for content in forms:
        wav.write_bytes(content)
        assert "longer than 30 minutes" in refusal(wav)


def test_the_longest_recording_is_read_in_flat_memory(wav):
    sf.write(wav, np.zeros(30 * 60 * 2000, np.int16), 2000)
    tracemalloc.start()
    with open_audio(wav) as audio:
        frames = sum(map(len, audio.blocks()))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert frames == 30 * 60 * 2000
    assert peak < 2**20


@pytest.mark.parametrize("container", ["WAV", "RF64", "FLAC", "AIFF", "CAF"])
@pytest.mark.filterwarnings("error")
@given(damage=st.dictionaries(st.integers(4, 63), st.integers(0, 255), min_size=1, max_size=4))
def test_a_damaged_header_gives_samples_or_a_named_error(tmp_path_factory, container, damage):
    path = tmp_path_factory.getbasetemp() / "fuzzed"
    sf.write(path, TONE[:500], RATE, format=container)
    content = bytearray(path.read_bytes())
    for offset, value in damage.items():
        content[offset] = value
    path.write_bytes(content)
    descriptors = len(os.listdir("/dev/fd"))  # noqa: PTH208
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PATH", "")
        try:
            assert np.isfinite(read_audio(path).samples).all()
        except AudioError as error:
            assert str(path) in str(error)
    assert len(os.listdir("/dev/fd")) <= descriptors  # noqa: PTH208


def independent_samples(path):
    """The samples by SciPy, or by ffmpeg for the two forms that SciPy does not read."""
    if "ulaw" in path.name or "inconsistent" in path.name:
        return np.frombuffer(ffmpeg("-i", path, "-f", "f32le", "-"), "<f4")
    with warnings.catch_warnings(action="ignore"):
        samples = wavfile.read(path)[1].ravel()
    if path.name.startswith("pcmwaveformat-24bit-4byte"):
        return (samples << 8) / 2**31
    if samples.dtype == np.uint8:
        return samples / 128 - 1
    return samples / 2 ** (8 * samples.itemsize - 1) if samples.dtype.kind == "i" else samples


def test_wav_forms_match_an_independent_reader(data):
    refused = {
        "no-data": "damaged",
        "incomplete-chunk": "damaged",
        **{f"{bits}bit.wav": "encoding is unusual" for bits in (36, 45, 53, 64)},
    }
    matched = 0
    for path in find_audio([data / "wavformats"]):
        if cause := next((refused[word] for word in refused if word in path.name), None):
            assert cause in refusal(path)
        else:
            samples = read_audio(path).samples.ravel()
            np.testing.assert_allclose(samples, independent_samples(path), 1e-6, err_msg=path.name)
            matched += 1
    assert matched == 32


def test_libmpg123_says_nothing(tmp_path, capfd):
    path = tmp_path / "tone.mp3"
    sf.write(path, TONE, RATE)
    empty_comment = b"ID3\3\0\0\0\0\0\x0fCOMM\0\0\0\5\0\0\0eng\0"
    path.write_bytes(empty_comment + path.read_bytes())
    sf.read(path)
    assert capfd.readouterr().err
    assert read_audio(path).duration_s == 20
    os.write(2, b"ours")
    assert capfd.readouterr().err == "ours"


def test_a_codec_that_cannot_seek(wav):
    sf.write(wav, TONE, RATE, "GSM610")
    assert read_audio(wav).duration_s == pytest.approx(20, abs=0.1)


@pytest.mark.parametrize("suffix", ["m4a", "webm", "ogg"])
def test_damage_that_a_decoder_steps_over_is_not_joined(wav, suffix):
    sf.write(wav, np.random.default_rng(0).uniform(-0.3, 0.3, 12 * RATE), RATE)
    ffmpeg("-i", wav, path := wav.with_suffix(f".{suffix}"))
    content = bytearray(path.read_bytes())
    content[len(content) // 2 : len(content) // 2 + 2000] = bytes(2000)
    path.write_bytes(content)
    with pytest.raises(AudioError, match="s are missing"):
        read_audio(path)


def test_androids_packets_of_several_amr_frames_are_read_whole(data):
    recording = read_audio(data / "external/exports/crying-android-several-frames-a-packet.3gp")
    assert recording.duration_s == pytest.approx(6.78, abs=0.03)


def test_a_trimmed_phone_recording_has_no_gap(wav):
    ffmpeg("-i", wav, whole := wav.with_suffix(".m4a"))
    ffmpeg("-itsoffset", -3, "-i", whole, "-c", "copy", "-copyts", cut := wav.with_name("cut.m4a"))
    assert read_audio(cut).duration_s == pytest.approx(17, abs=0.3)
