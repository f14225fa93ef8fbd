import io
import json
import os
import signal
import subprocess
import sys

import numpy as np
import pytest
import soundfile as sf

from murmurscope.analysis.signal import synthetic
from murmurscope.audio.files import piped
from murmurscope.audio.files.reading import open_audio
from tests.audio.files.samples import COUNTS, RATE, SIGNED, assert_holds, read, refusal


@pytest.fixture
def pipe(monkeypatch):
    def pipe(content):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
        return sys.stdin.buffer

    return pipe


def saved(samples, container="WAV", subtype=None):
    file = io.BytesIO()
    sf.write(file, samples, RATE, subtype, format=container)
    return file.getvalue()


def endless(samples, subtype=None):
    """As arecord writes to a pipe."""
    header, mark, rest = saved(samples, "WAV", subtype).partition(b"data")
    return header + mark + b"\0\0\0\x80" + rest[4:]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (saved(SIGNED) + b"LIST\4\0\0\0INFO", {}),
        (saved(SIGNED, "FLAC"), {}),
        (endless(SIGNED), {}),
        (endless(SIGNED, "PCM_24"), {}),
        (endless(SIGNED / 2048, "FLOAT"), {}),
        (endless((SIGNED.astype("<i4") << 16).view("<i2")), {}),
        (SIGNED.tobytes(), {"rate": RATE, "encoding": "s16le"}),
        ("".join(f"{count}\r\n" for count in COUNTS).encode(), {"rate": RATE}),
    ],
    ids=["WAV", "FLAC", "arecord", "24 bits", "float", "32 called 16", "raw", "text"],
)
def test_what_is_piped_in_can_be_read_twice(pipe, content, options):
    pipe(content)
    assert_holds("-", **options)
    assert_holds("-", **options)


def test_arecord_itself(pipe):
    command = ["arecord", "-q", "-D", "null", "-f", "S24_LE", "-c", "2", "-r", "4000"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as arecord:
        pipe(arecord.stdout.read(44 + 8 * 4000))
        arecord.kill()
    samples, rate, _ = read("-")
    assert (samples.shape, rate) == ((4000, 2), 4000)


def test_a_live_stream_is_decoded_as_it_comes(pipe):
    stream = pipe(endless(np.tile(SIGNED, 100)))
    with open_audio("-") as audio:
        assert len(next(audio.blocks())) == RATE
    assert stream.tell() < 100_000


def test_refusals(pipe, monkeypatch):
    pipe(b"")
    assert "empty" in refusal("-")
    pipe(SIGNED.tobytes())
    assert "--rate and --encoding" in refusal("-")
    pipe(bytes(31 * 60 * 500))
    assert "longer than 30 minutes" in refusal("-", rate=500, encoding="s8")
    monkeypatch.setattr(piped, "MAX_BYTES", 1000)
    pipe(b"1\n" * 100_000)
    assert "Save it to a file" in refusal("-", rate=RATE)
    monkeypatch.setattr(sys.stdin, "isatty", lambda: True, raising=False)
    assert "Nothing is piped in" in refusal("-")


def test_ctrl_c_ends_the_recording_and_not_the_screening(tmp_path):
    with subprocess.Popen(
        [sys.executable, "-m", "murmurscope", "replay", "--json", "--jobs", "2", "-"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={**os.environ, "TMPDIR": str(tmp_path)},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as replay:
        # More than the pipe holds, so that it is being read by the time this returns.
        replay.stdin.write(endless(synthetic.heart(15, RATE, murmur=True), "DOUBLE"))
        replay.stdin.flush()
        replay.send_signal(signal.SIGINT)
        output, _ = replay.communicate(timeout=120)
    row = json.loads(output)
    assert (row["file"], row["verdict"], row["duration_s"]) == ("-", "murmur", 15)
    assert not list(tmp_path.iterdir())
