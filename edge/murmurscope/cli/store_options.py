"""How `records`, `report` and `play` find stored exams, on a device or on a stick."""

import argparse
import re
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from murmurscope.common.terminal import warn
from murmurscope.errors import RecordsError, UsageError
from murmurscope.records.folder import DATABASE
from murmurscope.records.stick.exams.copies import CopySource, find_copies, is_stick
from murmurscope.records.stick.files.drive import Drive
from murmurscope.records.store import ExamSource, ExamStore


def add_store_options(parser: argparse.ArgumentParser, *, sticks: bool = True) -> None:
    # Suppressed defaults, so that the options may stand before or after an action.
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--folder",
        type=Path,
        default=argparse.SUPPRESS,
        metavar="DIR",
        help=f"the records folder{sticks * ', or a stick'} (default: the installed device's)",
    )
    where.add_argument(
        "--config",
        type=Path,
        default=argparse.SUPPRESS,
        metavar="FILE",
        help="use the records folder that this device.toml names",
    )
    if sticks:
        parser.add_argument(
            "--device",
            type=str.upper,
            default=argparse.SUPPRESS,
            metavar="ID",
            help="only the exams of this device, on a stick that has several devices'",
        )


def open_store(args: argparse.Namespace) -> ExamStore:
    if "folder" in args:
        if not args.folder.is_dir():
            raise RecordsError(
                f"{args.folder} is not a folder. Name a stick, or the one with {DATABASE}."
            )
        return ExamStore(args.folder)
    from murmurscope.device.settings.reading import load_config

    return ExamStore(load_config(getattr(args, "config", None)).records.folder)


def names_a_stick(args: argparse.Namespace) -> bool:
    return "folder" in args and not (args.folder / DATABASE).exists() and is_stick(args.folder)


def chosen_exams(
    args: argparse.Namespace, ranges: Sequence[range] = ()
) -> list[tuple[ExamSource, int]]:
    """The source and number of each exam within the ranges, or of all if there are none.

    On a stick, several devices may each have an exam of one number. Raises RecordsError for a
    range that holds no exam, which is likely a mistake.
    """
    store, device = open_store(args), getattr(args, "device", None)
    exams: list[tuple[ExamSource, int]]
    if names_a_stick(args):
        exams = [(source, source.copy.number) for source in _on_stick(args.folder, device)]
    elif device:
        exams = [(store, number) for number, made_on, _ in store.stamps() if made_on == device]
    else:
        exams = [(store, number) for number in store.numbers()]
    if device and not exams:
        raise RecordsError(f"{store.folder} has no exam of device {device}. Check its ID.")
    for wanted in ranges:
        if not any(number in wanted for _, number in exams):
            raise store.no_such_exam(f"{wanted[0]}-{wanted[-1]}" if wanted[1:] else wanted[0])
    return [exam for exam in exams if not ranges or any(exam[1] in wanted for wanted in ranges)]


def chosen_exam(args: argparse.Namespace, number: int) -> ExamSource:
    """The source of the one exam with this number."""
    sources = [source for source, _ in chosen_exams(args, [range(number, number + 1)])]
    if len(sources) > 1:
        devices = ", ".join(str(source.exam(number).device) for source in sources)
        raise UsageError(f"Several devices have an exam {number} ({devices}). Add --device ID.")
    return sources[0]


def _on_stick(folder: Path, device: str | None) -> list[CopySource]:
    with closing(Drive(folder)) as drive:
        copies, damaged = find_copies(drive)
    for name in damaged:
        warn(f"{name} is damaged on the stick, and left out. Plug the stick into its device again.")
    return [CopySource(folder, copy) for copy in copies if device in (None, copy.device)]


def exam_number(text: str) -> int:
    if not re.fullmatch(r"#?[0-9]{1,15}", text):
        raise argparse.ArgumentTypeError(f"{text!r} is not an exam's number, such as 12")
    return int(text.removeprefix("#"))


def exam_range(text: str) -> range:
    first, dash, last = text.partition("-")
    try:
        numbers = range(exam_number(first), exam_number(last if dash else first) + 1)
    except argparse.ArgumentTypeError:
        numbers = range(0)
    if not numbers:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number or a range, such as 12 or 1-40")
    return numbers
