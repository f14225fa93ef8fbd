"""Recognise a file's format by its content, and choose its decoder.

All decoders but libsndfile's are imported only when needed, which keeps start-up short.
"""

import re
import stat
from collections.abc import Callable
from pathlib import Path

from murmurscope.audio.files.decoder import NOT_AUDIO, Decoder
from murmurscope.audio.files.options import FORMATS, ReadOptions
from murmurscope.audio.files.sound.headers import WAV_MARKS
from murmurscope.audio.files.sound.sndfile import SndfileDecoder, UnknownFormatError
from murmurscope.common.arrays import Array
from murmurscope.errors import AudioError

STDIN_NAMES = ("-", "/dev/stdin")
HEAD_BYTES = 192
# Signatures that raw samples are most unlikely to begin with by chance. MP3's and AAC's are too
# short to be among them.
_SOUND_MARK = re.compile(
    rb"(?s)RIFF|RIFX|RF64|riff\x2e|fLaC|OggS|FORM|caff|\.snd|ID3[\2-\4]\0|....(ftyp|moov|mdat|wide)"
    rb"|\x1a\x45\xdf\xa3|#!AMR|\x30\x26\xb2\x75"
)
_NUMPY_MARK = b"\x93NUMPY"
_MATLAB_MARK = b"MATLAB "
_ZIP_MARK = b"PK\3\4"
# The version, the patient and the recording; then the date and time of the start.
_EDF_MARK = re.compile(rb"(?s)(0 {7}|\xffBIOSEMI).{160}(\d\d\D\d\d\D[\dy]{2}){2}")
_UNREAD_SUFFIXES = {
    ".acq": "a BIOPAC AcqKnowledge file",
    ".adicht": "a LabChart file",
    ".aup3": "an Audacity project",
    ".h5": "an HDF5 file",
    ".hdf5": "an HDF5 file",
    ".tdms": "a LabVIEW TDMS file",
}
_MPEG_FRAME = rb"\xff[\xe0-\xfd]"
_WORKBOOKS = (".xlsx", ".xls", ".ods", ".numbers")


def describes_itself(head: bytes) -> bool:
    """Whether a file begins with the mark of a format that is read."""
    return bool(_SOUND_MARK.match(head)) or head.startswith((_NUMPY_MARK, _MATLAB_MARK))


def decoder_for(
    path: Path, options: ReadOptions, tick: Callable[[], None] = lambda: None
) -> Decoder:
    """Open a file. `tick` is called now and then if that takes long."""
    if not stat.S_ISREG(path.stat().st_mode):
        raise AudioError("It is a pipe or a device. Save it to a file, or pipe it in and name `-`.")
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    if not head:
        raise AudioError("The file is empty. Record or copy it again.")
    if not _SOUND_MARK.match(head) and (decoder := _data_decoder(path, head, options, tick)):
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


def read_arrays(path: Path, head: bytes) -> dict[str, Array] | None:
    """The variables of a NumPy or MATLAB file that begins with `head`; None for another format."""
    from murmurscope.audio.files.research import matlab, npy

    suffix = path.suffix.lower()
    if head.startswith(_NUMPY_MARK):
        return npy.read_npy(path)
    if head.startswith(_ZIP_MARK) and suffix == ".npz":
        return npy.read_npz(path)
    if (head.startswith(_MATLAB_MARK) and matlab.has_header(path)) or suffix == ".mat":
        return matlab.read_variables(path)
    return None


def unread_format(head: bytes, suffix: str) -> str | None:
    """For a recording in a format that is not read, a message that says how to convert it."""
    if _EDF_MARK.match(head):
        return (
            "This is an EDF or BDF file, which is not read. Export the heart sound's signal as "
            "text, as EDFbrowser can, or convert it to WFDB with edf2mit."
        )
    if name := _UNREAD_SUFFIXES.get(suffix.lower()):
        return f"This is {name}, which is not read. Export the heart sound from it as WAV or text."
    return None


def _data_decoder(
    path: Path, head: bytes, options: ReadOptions, tick: Callable[[], None]
) -> Decoder | None:
    """For samples that are not in a sound file. Those with no mark go by their suffix."""
    from murmurscope.audio.files.logs import text_lines, text_log
    from murmurscope.audio.files.research import variables, wfdb
    from murmurscope.audio.files.sound import pcm

    suffix = path.suffix.lower()
    # First, since PhysioNet's .mat files have their rate and their signals' names in a header.
    if header := wfdb.header_of(path):
        return wfdb.open_record(header, options)
    if (arrays := read_arrays(path, head)) is not None:
        return variables.open_variables(arrays, options)
    if message := unread_format(head, suffix):
        raise AudioError(message)
    if suffix in _WORKBOOKS:
        raise AudioError("This is a workbook. Save its sheet as CSV.")
    if text_lines.is_log(path):
        return text_log.open_log(path, options, tick)
    if suffix in (*FORMATS["raw"], ".dat") or (options.encoding and suffix not in (".mp3", ".aac")):
        return pcm.open_raw(path, options)
    return None
