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
from itertools import chain, islice

from murmurscope.analysis.decision.finding import Verdict
from murmurscope.audio.files.detection import STDIN_NAMES
from murmurscope.audio.files.folders import search
from murmurscope.cli.batch import Method, Outcome, screen_file, screen_in_parallel
from murmurscope.cli.formats import CsvFormat, Format, JsonFormat, Patient, TableFormat
from murmurscope.cli.grouping_options import (
    add_grouping_options,
    grouping_options,
    mixed_warning,
    unmatched_warning,
)
from murmurscope.cli.options import add_model_options, load_quietly, load_screener
from murmurscope.cli.progress import Progress
from murmurscope.cli.reading_options import add_reading_options, reading_options, warn_passed_over
from murmurscope.screening.grouping import Grouping, group_files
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
    grouping = grouping_options(args)
    files, passed_over = search(args.paths, reading_options(args))
    groups = group_files(files, grouping) if args.by_patient or grouping.explicit else {}
    if groups:
        files = [file for group in groups.values() for file in group]
    output = _format(args, files, groups)
    failed = False
    with (
        closing(Progress(len(files))) as progress,
        closing(_screen(args, screener, files, progress)) as outcomes,
    ):
        if args.stop_early and not screener.stops_early:
            name = screener.model_name
            progress.warn(f"{name} has no rule for stopping early, so files are heard whole.")
        warn_passed_over(passed_over, progress.warn)
        if output.header:
            progress.print(output.header)
        results: Iterator[Outcome | Patient] = outcomes
        if groups:
            unread = [each.file for each in passed_over]
            results = _by_patient(screener, groups, grouping, unread, outcomes, progress)
        for result in results:
            group = result.outcomes if isinstance(result, Patient) else [result]
            failed |= any(outcome.error for outcome in group)
            for outcome in group:
                for note in outcome.notes:
                    progress.warn(f"{outcome.file}: {note}")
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


def _format(args: argparse.Namespace, files: Sequence[str], patients: Collection[str]) -> Format:
    if args.json:
        return JsonFormat()
    if args.csv:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
        return CsvFormat(bool(patients), args.stop_early)
    return TableFormat(files, patients, args.rate)


def _screen(
    args: argparse.Namespace, screener: Screener, files: Sequence[str], progress: Progress
) -> Generator[Outcome, None, None]:
    jobs = min(args.jobs, len(files), max(os.cpu_count() or 1, 2))
    method = Method(reading_options(args), args.stop_early)
    # A worker has no standard input.
    if jobs > 1 and set(files).isdisjoint(STDIN_NAMES):
        return screen_in_parallel(partial(load_quietly, args), files, method, jobs)
    return (screen_file(screener, file, method, progress.advance) for file in files)


def _by_patient(
    screener: Screener,
    groups: Mapping[str, Sequence[str]],
    grouping: Grouping,
    passed_over: Sequence[str],
    outcomes: Iterator[Outcome],
    progress: Progress,
) -> Iterator[Patient]:
    # Imported late, as it brings in the exam records, which screening one file does not need.
    from murmurscope.cli.patients import Patients

    if warning := unmatched_warning(chain(*groups.values()), grouping):
        progress.warn(warning)
    patients = Patients(screener, groups, grouping, passed_over, progress.warn)
    for name, files in groups.items():
        group = list(islice(outcomes, len(files)))
        judged = patients.judge(name, [outcome.finding for outcome in group])
        if judged.mixed or (judged.rates_apart and judged.finding.verdict != Verdict.NO_MURMUR):
            progress.warn(mixed_warning(name, judged.mixed))
        yield Patient(name, judged.finding, group, judged.passed_over, judged.missing_sites)
