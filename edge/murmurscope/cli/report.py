"""`murmurscope report`: a page for the clinician who gets the referral, or a page each."""

import argparse
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from murmurscope.analysis.decision.finding import Verdict
from murmurscope.audio.files.reading import find_audio
from murmurscope.cli.grouping_options import (
    add_grouping_options,
    grouping_options,
    unmatched_warning,
)
from murmurscope.cli.options import add_model_options, load_screener
from murmurscope.cli.progress import Progress
from murmurscope.cli.reading_options import add_reading_options, reading_options
from murmurscope.cli.store_options import add_store_options, exam_range, open_store
from murmurscope.common.terminal import printable, warn
from murmurscope.errors import UsageError
from murmurscope.i18n import catalogue
from murmurscope.i18n.catalogue import Language
from murmurscope.records.database import DamagedError
from murmurscope.records.exam import exam_name
from murmurscope.records.referral import referral_for_exam
from murmurscope.report import pdf, saving
from murmurscope.report.from_files import referral_for_files
from murmurscope.report.index import index_page
from murmurscope.report.page import render_page
from murmurscope.report.referral import Referral
from murmurscope.report.wording import summarise, warnings
from murmurscope.report.worklist import Entry, by_verdict, entry_for
from murmurscope.screening.grouping import (
    BY_PREFIX,
    Grouping,
    evident_grouping,
    group_files,
)


@dataclass(frozen=True)
class _Job:
    """A page to write. `make` is given a function to count each of its `steps` with."""

    stem: str
    steps: int
    make: Callable[[Callable[[int], None]], Referral]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "paths",
        nargs="*",
        metavar="PATH",
        help="one patient's files, a folder of one patient or many, or - for standard input",
    )
    parser.add_argument(
        "--exam",
        type=exam_range,
        metavar="N[-M]",
        help="a stored exam instead, or a range such as 1-40",
    )
    parser.add_argument(
        "-o",
        "--output",
        metavar="PLACE",
        help="an .html or .pdf file, or a folder "
        "(default: report.html, exam-00012.html for exam 12, or reports/ for several)",
    )
    parser.add_argument(
        "--language",
        metavar="CODE",
        help=f"{', '.join(catalogue.available())} (default: en, or the device's for its exams)",
    )
    parser.add_argument(
        "--by-patient",
        action="store_true",
        help="a page for each patient: what precedes the first underscore in a file's name",
    )
    add_grouping_options(parser)
    add_store_options(parser)
    add_model_options(parser)
    add_reading_options(parser)


def run(args: argparse.Namespace) -> int:
    if bool(args.paths) == (args.exam is not None) or "" in args.paths:
        raise UsageError("Name one patient's recordings, or else a stored exam with --exam N.")
    language = _language(args)
    output = None if args.output is None else Path(args.output)
    if output and _is_pdf(output):
        pdf.engine()
    if output:
        saving.refuse_to_overwrite(output)
    jobs, indexed = _file_jobs(args, output) if args.paths else _exam_jobs(args)
    if indexed and (len(jobs) > 1 or not _names_a_file(output)):
        return _write_each(jobs, output or Path("reports"), language)
    into_folder = output is None or output.is_dir() or args.output.endswith(("/", os.sep))
    return _write_one(jobs[0], output or Path(), language, into_folder=into_folder)


def _language(args: argparse.Namespace) -> Language:
    if args.language is not None or args.paths or "folder" in args:
        return catalogue.load(args.language or "en")
    from murmurscope.device.settings.reading import load_config

    return catalogue.load(load_config(getattr(args, "config", None)).language)


def _exam_jobs(args: argparse.Namespace) -> tuple[list[_Job], bool]:
    """The pages, and whether they were asked for in a way that calls for an index."""
    store, wanted = open_store(args), args.exam
    is_range = bool(wanted[1:])
    numbers = [n for n in store.numbers() if n in wanted] if is_range else [wanted[0]]
    if not numbers:
        raise store.no_such_exam(f"{wanted[0]}-{wanted[-1]}")

    def make(number: int, advance: Callable[[int], None]) -> Referral:
        advance(1)
        return referral_for_exam(store, store.exam(number))

    return [_Job(exam_name(number), 1, partial(make, number)) for number in numbers], is_range


def _file_jobs(args: argparse.Namespace, output: Path | None) -> tuple[list[_Job], bool]:
    first = args.paths[0]
    if first.replace("-", "", 1).isdecimal() and not Path(first).exists():
        raise UsageError(f"There is no file {first}. For the stored exam, use --exam {first}.")
    options = reading_options(args)
    files = find_audio(args.paths, options)
    grouping: Grouping | None = grouping_options(args)
    if grouping == BY_PREFIX and not args.by_patient:
        may_be_many = not _names_a_file(output) and all(map(os.path.isdir, args.paths))
        grouping = evident_grouping(files) if may_be_many else None
        if grouping:
            sign = "subfolder" if grouping.by_folder else "name up to the first underscore"
            warn(f"Each {sign} is taken for a patient. If all are one, add -o NAME.html.")
    if grouping and (warning := unmatched_warning(files, grouping)):
        warn(warning)
    screener = load_screener(args)

    def make(name: str | None, paths: list[Path], advance: Callable[[int], None]) -> Referral:
        made = referral_for_files(paths, screener, options, grouping or BY_PREFIX, advance)
        return replace(made, patient=name)

    if grouping is None:
        # A file reached twice is still one recording.
        files = list({os.path.realpath(file): file for file in files}.values())
        return [_Job("report", len(files), partial(make, None, files))], False
    return [
        _Job(saving.file_stem(name), len(group), partial(make, name, list(map(Path, group))))
        for name, group in group_files(files, grouping).items()
    ], True


def _write_one(job: _Job, output: Path, language: Language, *, into_folder: bool) -> int:
    with closing(Progress(job.steps)) as progress:
        referral = job.make(progress.advance)
    if into_folder:
        wanted = output / f"{job.stem}.html"
        output = saving.free_name(wanted, referral.subject)
        if output != wanted and wanted.exists():
            warn(f"{wanted} exists and may be another patient's, so it was kept.")
    earlier = saving.subject_of(output)
    _write_page(output, referral, language)
    if earlier not in (None, referral.subject):
        warn(f"Replaced {output}, an earlier report that may have been another patient's.")
    failed = _warn_about(referral)
    print(printable(f"{summarise(referral).headline}. Wrote {output}"))
    return int(failed)


def _write_each(jobs: Sequence[_Job], output: Path, language: Language) -> int:
    """Into a folder; or, for NAME.pdf or NAME.html, as NAME-PATIENT beside the index NAME.html."""
    index, prefix, suffix = output / "index.html", "", ".html"
    if _names_a_file(output):
        index, prefix, suffix = output.with_suffix(".html"), f"{output.stem}-", output.suffix
    saving.refuse_to_overwrite(index)
    entries: list[Entry] = []
    taken, damaged, failed = {index.name.lower()}, [], False
    with closing(Progress(sum(job.steps for job in jobs))) as progress:
        for job in jobs:
            try:
                referral = job.make(progress.advance)
            except DamagedError as error:
                warn(f"{job.stem} was left out. {error}")
                damaged.append(job.stem)
                continue
            wanted = index.with_name(f"{prefix}{job.stem}{suffix}")
            page = saving.free_name(wanted, referral.subject, taken)
            taken.add(page.name.lower())
            _write_page(page, referral, language)
            entries.append(entry_for(referral, page.name))
            failed |= _warn_about(referral, f"{referral.patient or job.stem}: ")
            progress.print(printable(f"{summarise(referral).headline}. Wrote {page}"))
    verb = "Replaced" if index.exists() else "Wrote"
    pieces = index_page(by_verdict(entries), language, notes=_left_out(damaged))
    saving.write(index, (piece.encode() for piece in pieces))
    referred = sum(entry.verdict == Verdict.MURMUR for entry in entries)
    print(printable(f"{referred} of {len(entries)} to refer. {verb} {index}"))
    return int(failed or bool(damaged))


def _left_out(damaged: Sequence[str]) -> Iterator[str]:
    if damaged:
        yield catalogue.Phrase("Damaged, and left out: {exams}.", exams=", ".join(damaged))


def _write_page(path: Path, referral: Referral, language: Language) -> None:
    page = render_page(referral, language)
    saving.write(path, [pdf.render_pdf(page, referral.subject) if _is_pdf(path) else page.encode()])


def _is_pdf(path: Path) -> bool:
    return path.suffix.lower() == ".pdf" and not path.is_dir()


def _names_a_file(output: Path | None) -> bool:
    if output is None or output.is_dir():
        return False
    return output.suffix.lower() in (".html", ".htm", ".pdf")


def _warn_about(referral: Referral, prefix: str = "") -> bool:
    """Returns whether a take was unreadable."""
    for take in referral.takes:
        for remark in (take.remark,) if take.unreadable else take.mended:
            warn(f"{prefix}{take.file or take.site}: {remark}")
    for warning in warnings(referral):
        warn(prefix + warning)
    return any(take.unreadable for take in referral.takes)
