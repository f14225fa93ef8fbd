"""`murmurscope doctor`: check each part by using it."""

import argparse
import json
import sys

from murmurscope.audio.files.folders import as_paths, search
from murmurscope.audio.files.reading import read_audio
from murmurscope.cli.reading_options import add_reading_options, reading_options, warn_passed_over
from murmurscope.cli.run import add_config_option
from murmurscope.common.terminal import printable, warn
from murmurscope.device.checks import chest_piece
from murmurscope.device.checks.chest_piece import Grade, Grading
from murmurscope.device.checks.result import indented
from murmurscope.device.doctor import Status, check_device, grade_chest_piece
from murmurscope.errors import AudioError, UsageError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config_option(parser)
    parser.add_argument(
        "--chest-piece",
        action="store_true",
        help="only grade the chest piece, from three takes on a healthy chest",
    )
    parser.add_argument(
        "paths",
        nargs="*",
        metavar="PATH",
        help="with --chest-piece: one build's takes, in place of the microphone",
    )
    parser.add_argument("--json", action="store_true", help="with --chest-piece: one JSON object")
    add_reading_options(parser)


def run(args: argparse.Namespace) -> int:
    if args.chest_piece:
        return _test_chest_piece(args)
    if args.paths or args.json:
        raise UsageError("Files and --json go with --chest-piece.")
    failed = []
    attended = sys.stdin is not None and sys.stdin.isatty()
    for check in check_device(args.config, _ask if attended else None):
        for line in check.lines():
            print(printable(line), flush=True)
        if check.status is Status.FAIL:
            failed.append(check.part)
    print(f"\nTo fix: {', '.join(failed)}." if failed else "\nNothing failed.")
    return int(bool(failed))


def _test_chest_piece(args: argparse.Namespace) -> int:
    grading = _grade_files(args) if args.paths else grade_chest_piece(args.config, warn)
    if args.json:
        keys = ("grade", "margin", "cause", "audibility")
        takes = [take.audibility for take in grading.takes]
        print(json.dumps({key: getattr(grading, key) for key in keys} | {"takes": takes}))
    else:
        print(*grading.check().lines(), sep="\n")
    return int(grading.grade is Grade.FAIL)


def _grade_files(args: argparse.Namespace) -> Grading:
    if "" in args.paths:
        raise UsageError("A path is empty.")
    reading, screener = reading_options(args), chest_piece.reference_screener()
    takes = []
    recordings, passed_over = search(args.paths, reading)
    warn_passed_over(passed_over, warn)
    for path in as_paths(recordings):
        audio = read_audio(path, reading)
        # Such a file says nothing of the chest piece, and must not count against it.
        if len(audio.samples) < screener.min_seconds * audio.rate:
            warn(f"{path} is shorter than {screener.min_seconds:g} s, and was left out.")
        else:
            takes.append(chest_piece.measure(screener, audio.samples, audio.rate))
    if not takes:
        raise AudioError(f"There is no take to grade. Record for {chest_piece.TAKE_S:g} s.")
    if len(takes) < len(chest_piece.SITES):
        warn(f"Give {len(chest_piece.SITES)} takes or more: one can mislead.")
    return Grading(takes)


def _ask(request: str) -> None:
    print(indented(request), flush=True)
