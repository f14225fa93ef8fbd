"""The flags that describe files which do not describe themselves. The lab takes them too."""

import argparse
from collections.abc import Callable, Sequence

from murmurscope.audio.files.folders import PassedOver
from murmurscope.audio.files.options import ENCODINGS, FORMATS, ReadOptions
from murmurscope.audio.limits import MAX_CHANNELS, MAX_RATE_HZ, MIN_RATE_HZ

# Of the files that were passed over.
_MOST_NAMED = 20
# As `arecord -f` names them, where dropping the underscore is not enough.
_ALSA_NAMES = {
    f"{alsa}{order}": f"{name}{order}"
    for alsa, name in (
        *(("s24_", "s24in32"), ("s24_3", "s24"), ("u24_3", "u24")),
        *(("float_", "f32"), ("float64_", "f64")),
    )
    for order in ("le", "be")
}


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("raw PCM, text logs, MATLAB, NumPy and WFDB")
    group.add_argument(
        "--rate", type=_rate, metavar="HZ", help="the sample rate of files that state none"
    )
    group.add_argument(
        "--encoding",
        type=_encoding,
        metavar="NAME",
        help="of raw PCM: s16le, s32le, u8, f32le and so on, or as arecord names it",
    )
    group.add_argument(
        "--channels",
        type=_channels,
        default=1,
        metavar="N",
        help="of raw PCM, or taking turns in one column (default: 1)",
    )
    group.add_argument(
        "--signal",
        metavar="NAME",
        help="the column, variable or WFDB signal with the heart sound: its name, or number from 1",
    )
    group.add_argument(
        "--formats",
        type=_formats,
        default=(),
        metavar="LIST",
        help=f"also search folders for these: {','.join(FORMATS)} or all",
    )


def reading_options(args: argparse.Namespace) -> ReadOptions:
    return ReadOptions(
        rate=args.rate,
        encoding=args.encoding,
        channels=args.channels,
        signal=args.signal,
        formats=args.formats,
    )


def warn_passed_over(passed_over: Sequence[PassedOver], warn: Callable[[str], None]) -> None:
    for file, remedy in passed_over[:_MOST_NAMED]:
        warn(f"{file} was passed over, and may be a recording. {remedy}")
    if len(passed_over) > _MOST_NAMED:
        warn(f"So were {len(passed_over) - _MOST_NAMED} more. To read most, add --formats all.")


def _rate(text: str) -> int:
    try:
        if MIN_RATE_HZ <= float(text) <= MAX_RATE_HZ:
            return round(float(text))
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"give samples a second, from {MIN_RATE_HZ} to {MAX_RATE_HZ}")


def _encoding(text: str) -> str:
    name = _ALSA_NAMES.get(text.lower(), text.lower().removeprefix("pcm_").replace("_", ""))
    if name not in ENCODINGS:
        raise argparse.ArgumentTypeError(f"choose one of {', '.join(ENCODINGS)}")
    return name


def _channels(text: str) -> int:
    if not (text.isdecimal() and 1 <= int(text) <= MAX_CHANNELS):
        raise argparse.ArgumentTypeError(f"give a whole number from 1 to {MAX_CHANNELS}")
    return int(text)


def _formats(text: str) -> tuple[str, ...]:
    names = tuple(name.strip() for name in text.lower().split(","))
    if not set(names) <= {*FORMATS, "all"}:
        raise argparse.ArgumentTypeError(f"list some of {','.join(FORMATS)}, or say all")
    return tuple(FORMATS) if "all" in names else names
