"""`murmurscope play`: hear a file or a stored exam, or write what would be heard."""

import argparse
import io
import itertools
import os
import sys
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np
import soundfile

from murmurscope.audio.files.folders import SUFFIXES, as_paths, search
from murmurscope.audio.files.reading import open_audio
from murmurscope.audio.live.devices import CHANNELS
from murmurscope.audio.live.speaker import Speaker
from murmurscope.cli.listening_options import add_listening_options, chosen_tone
from murmurscope.cli.reading_options import add_reading_options, reading_options, warn_passed_over
from murmurscope.cli.store_options import add_store_options, chosen_exam, exam_number
from murmurscope.common.arrays import Array
from murmurscope.common.terminal import printable, warn
from murmurscope.errors import AudioError, RecordsError, UsageError
from murmurscope.playback.recorded import FILE_RATE, render, write_sound
from murmurscope.screening.screener import Screener
from murmurscope.sites import SITES

# Between two recordings, so that the ear can tell where one ends.
PAUSE_S = 0.7


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", nargs="*", metavar="PATH", help="files, or folders of them")
    parser.add_argument("--exam", type=exam_number, metavar="N", help="a stored exam instead")
    parser.add_argument("--site", choices=SITES, help="with --exam: this site alone")
    parser.add_argument("--half-speed", action="store_true", help="at the same pitch")
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--headphones",
        nargs="?",
        const="",
        default="",
        metavar="NAME",
        help="part of an output's name that `murmurscope doctor` lists (default: the usual one)",
    )
    where.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="write a new .wav or .flac file instead"
    )
    add_listening_options(parser)
    add_store_options(parser)
    add_reading_options(parser)


def run(args: argparse.Namespace) -> int:
    # The name after --headphones is optional, so in `--headphones x.wav` argparse takes the file.
    if _is_recording(args.headphones, nothing_else=not args.paths and args.exam is None):
        args.paths, args.headphones = [args.headphones, *args.paths], ""
    if bool(args.paths) == (args.exam is not None) or "" in args.paths:
        raise UsageError("Name recordings to play, or else a stored exam with --exam N.")
    if args.site and args.paths:
        raise UsageError("--site goes with --exam.")
    # Before a file is made or a card opened, either of which could hide a mistake in these.
    if args.paths:
        recordings, passed_over = search(args.paths, reading_options(args))
        sources = [partial(_from_file, path) for path in as_paths(recordings)]
        warn_passed_over(passed_over, warn)
    else:
        sources = [partial(_from_take, name, flac) for name, flac in _stored_takes(args)]

    def sound(rate: int) -> Iterator[Array]:
        for index, source in enumerate(sources):
            if index:
                yield np.zeros(round(PAUSE_S * rate))
            yield from source(rate, args)

    if args.output:
        write_sound(args.output, sound(FILE_RATE))
        print(printable(f"Wrote {args.output}"))
    else:
        with closing(Speaker(args.headphones)) as speaker:
            for block in sound(speaker.rate):
                speaker.write(block)
            speaker.finish()
    return 0


def _is_recording(name: str, *, nothing_else: bool) -> bool:
    exists = os.path.exists(name) if nothing_else else os.path.isfile(name)  # noqa: PTH110, PTH113
    return exists or name.lower().endswith(SUFFIXES)


def _stored_takes(args: argparse.Namespace) -> list[tuple[str, bytes]]:
    store = chosen_exam(args, args.exam)
    takes = [
        (f"Exam {args.exam}, {site.site}", flac)
        for position, site in enumerate(store.exam(args.exam).takes)
        if args.site in (None, site.site) and (flac := store.flac(args.exam, position))
    ]
    if not takes:
        where = f" from the {args.site} site" if args.site else ""
        raise RecordsError(
            f"Exam {args.exam} has no sound{where}. `murmurscope records show` lists what was kept."
        )
    return takes


def _from_take(name: str, flac: bytes, to_rate: int, args: argparse.Namespace) -> Iterator[Array]:
    try:
        samples, rate = soundfile.read(io.BytesIO(flac), dtype="float32", always_2d=True)
    except soundfile.SoundFileError as error:
        raise RecordsError(f"{name}: its sound is damaged. Choose another --site.") from error
    channel = _channel(args.channel, iter([samples]), rate)
    _say(name)
    tone = chosen_tone(args)
    yield from render([samples[:, channel]], rate, to_rate, tone, half_speed=args.half_speed)


def _from_file(path: Path, to_rate: int, args: argparse.Namespace) -> Iterator[Array]:
    try:
        with open_audio(path, reading_options(args)) as audio:
            channel = _channel(args.channel, audio.blocks(), audio.rate)
            _say(str(path), *audio.notes)
            blocks = (block[:, channel] for block in audio.blocks())
            tone = chosen_tone(args)
            yield from render(blocks, audio.rate, to_rate, tone, half_speed=args.half_speed)
    except AudioError as error:
        raise AudioError(f"{path}: {error}") from None


def _channel(choice: str, blocks: Iterator[Array], rate: int) -> int:
    first = next(blocks)
    if (channel := CHANNELS[choice]) is not None:
        if channel >= first.shape[1]:
            raise AudioError("It has no right channel. Leave out --channel.")
        return channel
    if first.shape[1] == 1:
        return 0
    found = Screener.load().screen_blocks(itertools.chain([first], blocks), rate).channel
    return int(np.ptp(first, axis=0).argmax()) if found is None else found


def _say(*lines: str) -> None:
    for line in lines:
        print(printable(line), file=sys.stderr)
