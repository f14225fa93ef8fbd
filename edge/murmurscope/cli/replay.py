"""`murmurscope replay`: screen recorded files or folders."""

import argparse
import atexit
import gc
import io
import os
import sys
from collections.abc import Collection, Generator, Iterator, Mapping, Sequence
from contextlib import closing
from functools import partial
from itertools import islice

from murmurscope.audio.files.detection import STDIN_NAMES
from murmurscope.audio.files.options import ReadOptions
from murmurscope.audio.files.reading import find_audio, without_doubles
from murmurscope.cli.batch import Method, Outcome, screen_file, screen_in_parallel
from murmurscope.cli.formats import CsvFormat, Format, JsonFormat, Patient, TableFormat
from murmurscope.cli.grouping_options import (
    add_grouping_options,
    grouping_options,
    mixed_warning,
    unmatched_warning,
)
from murmurscope.cli.options import add_model_options, load_screener
from murmurscope.cli.progress import Progress
from murmurscope.cli.reading_options import add_reading_options, reading_options
from murmurscope.common.terminal import printable
from murmurscope.errors import AudioError
from murmurscope.screening.grouping import Grouping, group_files, judge_group
from murmurscope.screening.screener import Screener


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "paths",
        nargs="+",
        type=_path,
        metavar="PATH",
        help="files, folders to search, or - for a pipe",
    )
    output = parser.add_mutually_exclusive_group()
    output.add_argument("--json", action="store_true", help="print one JSON object a line")
    output.add_argument("--csv", action="store_true", help="print CSV for a spreadsheet")
    parser.add_argument(
        "--by-patient",
        action="store_true",
        help="one verdict for the files whose names agree up to the first _",
    )
    add_grouping_options(parser)
    parser.add_argument(
        "--stop-early",
        action="store_true",
        help="listen only until the verdict is settled, as the device does",
    )
    parser.add_argument(
        "--jobs", type=_jobs, default=1, metavar="N", help="processes to use (default: 1)"
    )
    add_model_options(parser)
    add_reading_options(parser)


def run(args: argparse.Namespace) -> int:
    screener = load_screener(args)
    # Python's last collection would walk all that was imported, for a tenth of a short run.
    atexit.register(gc.freeze)
    if args.stop_early and screener.stopping is None:
        _warn(f"{screener.model_name} has no rule for stopping early, so files are heard whole.")
    reading, grouping = reading_options(args), grouping_options(args)
    files = [file for path in args.paths for file in _files_at(path, reading)]
    files = without_doubles(files, reading)
    patients = _patients(files, grouping) if args.by_patient or grouping.explicit else {}
    if patients:
        files = [file for group in patients.values() for file in group]
    output = _format(args, files, patients)
    failed = False
    with (
        closing(Progress(len(files))) as progress,
        closing(_screen(args, screener, files, progress)) as outcomes,
    ):
        if output.header:
            progress.print(output.header)
        results = _judge(screener, patients, grouping, outcomes, progress) if patients else outcomes
        for result in results:
            group = result.outcomes if isinstance(result, Patient) else [result]
            failed |= any(outcome.error for outcome in group)
            for outcome in group:
                for note in outcome.notes:
                    _warn(f"{outcome.file}: {note}", progress)
            progress.print(output.row(result))
            progress.advance(len(group))
    if output.footer:
        print(output.footer)
    return int(failed)


def _path(text: str) -> str:
    # An unset shell variable would otherwise stand for the current folder.
    if not text:
        raise argparse.ArgumentTypeError("the path is empty")
    return text


def _jobs(text: str) -> int:
    if not (text.isdecimal() and int(text) >= 1):
        raise argparse.ArgumentTypeError("give a whole number, 1 or more")
    return int(text)


def _files_at(path: str, reading: ReadOptions) -> list[str]:
    """The files to screen; a folder with none stands for itself, and gets an error row."""
    try:
        return [str(file) for file in find_audio([path], reading)] if _is_folder(path) else [path]
    except AudioError:
        return [path]


def _is_folder(path: str) -> bool:
    return path not in STDIN_NAMES and os.path.isdir(path)  # noqa: PTH112 (never raises)


def _patients(files: Sequence[str], grouping: Grouping) -> dict[str, list[str]]:
    if warning := unmatched_warning(files, grouping):
        _warn(warning)
    return group_files(files, grouping)


def _format(args: argparse.Namespace, files: Sequence[str], patients: Collection[str]) -> Format:
    if args.json:
        return JsonFormat()
    if args.csv:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
        return CsvFormat(bool(patients), args.stop_early)
    return TableFormat(files, patients)


def _screen(
    args: argparse.Namespace, screener: Screener, files: Sequence[str], progress: Progress
) -> Generator[Outcome, None, None]:
    jobs = min(args.jobs, len(files), max(os.cpu_count() or 1, 2))
    method = Method(reading_options(args), args.stop_early)
    # A worker has no standard input.
    if jobs > 1 and set(files).isdisjoint(STDIN_NAMES):
        return screen_in_parallel(partial(load_screener, args), files, method, jobs)
    return (screen_file(screener, file, method, progress.advance) for file in files)


def _judge(
    screener: Screener,
    patients: Mapping[str, Sequence[str]],
    grouping: Grouping,
    outcomes: Iterator[Outcome],
    progress: Progress,
) -> Iterator[Patient]:
    for name, files in patients.items():
        group = list(islice(outcomes, len(files)))
        judged = judge_group(screener, files, [outcome.finding for outcome in group], grouping)
        if judged.mixed:
            _warn(mixed_warning(name, judged.mixed), progress)
        yield Patient(name, judged.finding, group, judged.reason)


def _warn(message: str, progress: Progress | None = None) -> None:
    line = f"murmurscope: warning: {printable(message)}"
    if progress:
        progress.warn(line)
    else:
        print(line, file=sys.stderr)
