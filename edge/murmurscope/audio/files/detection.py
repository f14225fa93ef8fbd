"""Choose a file's decoder by its content. All but libsndfile's are imported only when needed."""

import re
import stat
from pathlib import Path

from murmurscope.audio.files.decoder import NOT_AUDIO, Decoder
from murmurscope.audio.files.options import FORMATS, ReadOptions
from murmurscope.audio.files.sound.headers import WAV_MARKS
from murmurscope.audio.files.sound.sndfile import SndfileDecoder, UnknownFormatError
from murmurscope.errors import AudioError

STDIN_NAMES = ("-", "/dev/stdin")
HEAD_BYTES = 12
# Starts that raw samples are most unlikely to have by chance, as they may MP3's or AAC's.
_SOUND_MARK = re.compile(
    rb"(?s)RIFF|RIFX|RF64|riff\x2e|fLaC|OggS|FORM|caff|\.snd|ID3[\2-\4]\0|....(ftyp|moov|mdat|wide)"
    rb"|\x1a\x45\xdf\xa3|#!AMR|\x30\x26\xb2\x75"
)
_NUMPY_MARK, _MATLAB_MARK, _ZIP_MARK = b"\x93NUMPY", b"MATLAB ", b"PK\3\4"
_MPEG_FRAME = rb"\xff[\xe0-\xfd]"
_WORKBOOKS = (".xlsx", ".xls", ".ods", ".numbers")


def describes_itself(head: bytes) -> bool:
    return bool(_SOUND_MARK.match(head)) or head.startswith((_NUMPY_MARK, _MATLAB_MARK))


def decoder_for(path: Path, options: ReadOptions) -> Decoder:
    if not stat.S_ISREG(path.stat().st_mode):
        raise AudioError("It is a pipe or a device. Save it to a file, or pipe it in and name `-`.")
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    if not head:
        raise AudioError("The file is empty. Record or copy it again.")
    if not _SOUND_MARK.match(head) and (decoder := _data_decoder(path, head, options)):
        return decoder
    try:
        return SndfileDecoder(path)
    except UnknownFormatError:
        if head.startswith((*WAV_MARKS, b"riff", b"fLaC", b".snd")):
            raise
    # What is left for ffmpeg: MP4, Matroska, AMR, WMA, AAC, and containers with rarer codecs.
    if not (_SOUND_MARK.match(head) or re.match(_MPEG_FRAME, head)):
        raise AudioError(NOT_AUDIO)
    from murmurscope.audio.files.sound.ffmpeg import FfmpegDecoder

    return FfmpegDecoder(path)


def _data_decoder(path: Path, head: bytes, options: ReadOptions) -> Decoder | None:
    """For samples that are not in a sound file. Those with no mark go by their suffix."""
    from murmurscope.audio.files.logs import text_lines, text_log
    from murmurscope.audio.files.research import matlab, npy, wfdb
    from murmurscope.audio.files.sound import pcm

    suffix = path.suffix.lower()
    if head.startswith(_NUMPY_MARK):
        return npy.open_npy(path, options)
    if head.startswith(_ZIP_MARK) and suffix == ".npz":
        return npy.open_npz(path, options)
    if (head.startswith(_MATLAB_MARK) and matlab.has_header(path)) or suffix == ".mat":
        return matlab.open_mat(path, options)
    if header := wfdb.header_of(path):
        return wfdb.open_record(header, options)
    if suffix in _WORKBOOKS:
        raise AudioError("This is a workbook. Save its sheet as CSV.")
    if text_lines.is_log(path):
        return text_log.open_log(path, options)
    if suffix in (*FORMATS["raw"], ".dat") or (options.encoding and suffix not in (".mp3", ".aac")):
        return pcm.open_raw(path, options)
    return None
