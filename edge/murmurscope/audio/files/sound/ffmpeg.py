"""Decode what phones and browsers record (M4A, WebM, AMR and so on) with the system's ffmpeg."""

import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from murmurscope.audio.limits import (
    BLOCK_SAMPLES,
    HAS_GAP,
    MAX_SECONDS,
    MOST_MISSING_S,
    TOO_LONG,
    check_layout,
)
from murmurscope.common.arrays import Array
from murmurscope.errors import AudioError

# Self-contained formats only: a playlist under an audio file's name could make ffmpeg open
# other files, or the network.
_FORMATS = "aac,aiff,amr,asf,caf,flac,matroska,mov,mp3,ogg"
# For probing and remuxing, which read packets without decoding them.
_TIMEOUT_S = 60
# Probing goes this far past the limit, to be sure of meeting a packet beyond it.
_LONGEST_PACKET_S = 60
# Browsers stamp packets by the computer's clock, which is not the microphone's.
_CLOCK_DRIFT = 0.005
_DAMAGED = "The file is damaged or was not finished. Copy it from the recorder again."


def _input(path: Path) -> list[str]:
    return [
        *("-v", "error", "-protocol_whitelist", "file", "-format_whitelist", _FORMATS),
        *("-i", f"file:{path.absolute()}"),
    ]


def _run(*command: str) -> bytes:
    try:
        return subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, timeout=_TIMEOUT_S, check=True
        ).stdout
    except subprocess.SubprocessError:
        raise AudioError(_DAMAGED) from None


class FfmpegDecoder:
    rate_given = False

    def __init__(self, path: Path) -> None:
        if not (shutil.which("ffmpeg") and shutil.which("ffprobe")):
            raise AudioError(
                "This format needs ffmpeg, which is not installed. "
                "Install it (`sudo apt install ffmpeg`), or save the recording as WAV."
            )
        self.notes: list[str] = []
        self._input = _input(path)
        self.rate, self._channels, self._seconds, self._is_amr = self._probe()
        check_layout(self.rate, self._channels)
        if self._seconds > MAX_SECONDS:
            raise AudioError(TOO_LONG)

    def _probe(self) -> tuple[int, int, float, bool]:
        """Rate, channels, seconds (from the packets: headers misstate it) and whether it is AMR."""
        command = [
            *("ffprobe", *self._input, "-select_streams", "a:0"),
            *("-read_intervals", f"%+{MAX_SECONDS + _LONGEST_PACKET_S}"),
            *("-of", "default=noprint_wrappers=1"),
            *("-show_entries", "stream=codec_name,sample_rate,channels:packet=pts_time,flags"),
        ]
        report = _run(*command)
        # Packets that an edit has cut are marked as discarded.
        report = re.sub(rb"pts_time=\S*\s+flags=.D", b"", report)
        first: dict[bytes, float] = {}
        last: dict[bytes, float] = {}
        for line in report.splitlines():
            key, _, value = line.partition(b"=")
            if key in (b"sample_rate", b"channels", b"pts_time") and value != b"N/A":
                last[key] = float(value)
                first.setdefault(key, last[key])
        if not (last.get(b"sample_rate") and last.get(b"channels")):
            raise AudioError("The file has no sound track. Choose an audio recording.")
        seconds = last.get(b"pts_time", 0) - first.get(b"pts_time", 0)
        return (
            int(last[b"sample_rate"]),
            int(last[b"channels"]),
            seconds,
            b"codec_name=amr" in report,
        )

    def decode(self) -> Iterator[Array]:
        if not self._is_amr:
            yield from self._decode(self._input)
            return
        # Android puts several AMR frames in a packet, and ffmpeg 5.1 decodes only the first.
        # Copied out to a bare AMR stream, each frame is a packet.
        with tempfile.TemporaryDirectory(prefix="murmurscope-") as folder:
            bare = Path(folder, "sound.amr")
            _run("ffmpeg", *self._input, "-map", "0:a:0", "-c", "copy", f"file:{bare}")
            yield from self._decode(_input(bare))

    def _decode(self, source: list[str]) -> Iterator[Array]:
        command = [
            *("ffmpeg", "-nostdin", "-threads", "1", *source, "-map", "0:a:0"),
            *("-ar", str(self.rate), "-ac", str(self._channels), "-f", "f32le", "pipe:1"),
        ]
        frame_bytes, frames = 4 * self._channels, 0
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as ffmpeg:
            assert ffmpeg.stdout
            try:
                while raw := ffmpeg.stdout.read(BLOCK_SAMPLES // self._channels * frame_bytes):
                    whole_frames = bytearray(raw[: len(raw) - len(raw) % frame_bytes])
                    frames += len(raw) // frame_bytes
                    yield np.frombuffer(whole_frames, "<f4").reshape(-1, self._channels)
                if ffmpeg.wait():
                    raise AudioError(_DAMAGED)
            finally:
                ffmpeg.kill()
        # ffmpeg succeeds until two thirds of the packets fail, and raw output closes every gap.
        missing_s = self._seconds - frames / self.rate
        if missing_s > MOST_MISSING_S + _CLOCK_DRIFT * self._seconds:
            raise AudioError(HAS_GAP.format(seconds=missing_s))
