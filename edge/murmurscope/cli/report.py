"""`murmurscope report`: a page for the clinician who gets the referral, or a page each."""

import argparse
import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from murmurscope.analysis.decision.finding import Verdict
from murmurscope.analysis.rhythm.pulse import ABNORMAL
from murmurscope.audio.files.folders import as_paths, search
from murmurscope.cli.grouping_options import (
    add_grouping_options,
    grouping_options,
    unmatched_warning,
)
from murmurscope.cli.options import add_model_options, load_screener
from murmurscope.cli.patients import Patients
from murmurscope.cli.progress import Progress
from murmurscope.cli.reading_options import add_reading_options, reading_options, warn_passed_over
from murmurscope.cli.store_options import add_store_options, chosen_exams, exam_range, names_a_stick
from murmurscope.common.terminal import printable, warn
from murmurscope.errors import UsageError
from murmurscope.i18n import catalogue
from murmurscope.i18n.catalogue import Language
from murmurscope.records.database import DamagedError
from murmurscope.records.exam import exam_name
from murmurscope.records.referral import referral_for_exam
from murmurscope.records.stick.exams.copies import CopySource
from murmurscope.records.stick.files.drive import Drive
from murmurscope.records.stick.follow_up.findings import Findings, opinions
from murmurscope.records.stick.follow_up.saved_files import SavedFiles
from murmurscope.records.store import ExamSource
from murmurscope.report import saving
from murmurscope.report.from_files import absent_takes, referral_for_takes, screen_takes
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
from murmurscope.screening.pulse_words import pulse_title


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
        saving.pdf_engine()
    if output:
        saving.refuse_to_overwrite(output)
        _refuse_other_formats(args.output)
    jobs, indexed = _file_jobs(args, output) if args.paths else _exam_jobs(args)
    if indexed and (len(jobs) > 1 or not _names_a_file(output)):
        return _write_each(jobs, output or Path("reports"), language)
    into_folder = output is None or output.is_dir() or _ends_as_folder(args.output)
    return _write_one(jobs[0], output or Path(), language, into_folder=into_folder)


def _refuse_other_formats(output: str) -> None:
    path = Path(output)
    is_format = re.fullmatch(r"\.[A-Za-z][A-Za-z\d]{0,4}", path.suffix)
    if is_format and not (_names_a_file(path) or path.is_dir() or _ends_as_folder(output)):
        raise UsageError(
            f"A report cannot be written as {path.suffix}. "
            "End -o in .html or .pdf, or in / for a folder."
        )


def _ends_as_folder(output: str) -> bool:
    return output.endswith(("/", os.sep))


def _language(args: argparse.Namespace) -> Language:
    if args.language is not None or args.paths or "folder" in args:
        return catalogue.load(args.language or "en")
    from murmurscope.device.settings.reading import load_config

    return catalogue.load(load_config(getattr(args, "config", None)).language)


def _exam_jobs(args: argparse.Namespace) -> tuple[list[_Job], bool]:
    """The pages, and whether they were asked for in a way that calls for an index."""
    on_stick = names_a_stick(args)
    findings = _findings_on(args.folder) if on_stick else None

    def make(source: ExamSource, number: int, advance: Callable[[int], None]) -> Referral:
        advance(1)
        referral = referral_for_exam(source, source.exam(number))
        if findings and isinstance(source, CopySource):
            heard = opinions(findings.standing(source.copy.key), for_report=True)
            return replace(referral, opinions=heard)
        return referral

    def stem(source: ExamSource, number: int) -> str:
        # Each device on a stick counts its exams from 1.
        return exam_name(number, source.exam(number).device if on_stick else None)

    jobs = [_Job(stem(*exam), 1, partial(make, *exam)) for exam in chosen_exams(args, [args.exam])]
    return jobs, bool(args.exam[1:]) or len(jobs) > 1


def _findings_on(stick: Path) -> Findings:
    with closing(Drive(stick)) as drive:
        return SavedFiles(drive).findings


def _file_jobs(args: argparse.Namespace, output: Path | None) -> tuple[list[_Job], bool]:
    first = args.paths[0]
    if first.replace("-", "", 1).isdecimal() and not Path(first).exists():
        raise UsageError(f"There is no file {first}. For the stored exam, use --exam {first}.")
    options = reading_options(args)
    recordings, passed_over = search(args.paths, options)
    files = as_paths(recordings)
    warn_passed_over(passed_over, warn)
    grouping: Grouping | None = grouping_options(args)
    if grouping == BY_PREFIX and not args.by_patient:
        may_be_many = not _names_a_file(output) and all(map(os.path.isdir, args.paths))
        grouping = evident_grouping(files) if may_be_many else None
        if grouping:
            sign = "subfolder" if grouping.by_folder else "name up to the first underscore"
            warn(f"Each {sign} is taken for a patient. If all are one, add -o NAME.html.")
    if grouping and (warning := unmatched_warning(files, grouping)):
        warn(warning)
    if grouping:
        groups = group_files(files, grouping)
    else:
        # A file reached twice is still one recording.
        groups = {"": list({os.path.realpath(file): str(file) for file in files}.values())}
    screener = load_screener(args)
    patients = Patients(screener, groups, grouping, [each.file for each in passed_over], warn)

    def make(name: str, advance: Callable[[int], None]) -> Referral:
        takes = screen_takes(list(map(Path, groups[name])), screener, options, advance)
        judged = patients.judge(name, [take.finding for take in takes])
        takes += absent_takes(judged.missing_sites, judged.passed_over)
        referral = referral_for_takes(takes, judged.finding, screener, judged.mixed)
        return replace(referral, patient=name or None)

    jobs = [
        _Job(saving.file_stem(name) if name else "report", len(group), partial(make, name))
        for name, group in groups.items()
    ]
    return jobs, grouping is not None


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
    print(printable(f"{_result(referral)}. Wrote {output}"))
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
            progress.print(printable(f"{_result(referral)}. Wrote {page}"))
    verb = "Replaced" if index.exists() else "Wrote"
    pieces = index_page(by_verdict(entries), language, notes=_left_out(damaged))
    saving.write(index, (piece.encode() for piece in pieces))
    referred = sum(entry.verdict == Verdict.MURMUR for entry in entries)
    print(printable(f"{referred} of {len(entries)} to refer. {verb} {index}"))
    return int(failed or bool(damaged))


def _result(referral: Referral) -> str:
    headline = summarise(referral).headline
    if referral.strength:
        headline += f" (strength: {referral.strength})"
    return f"{headline}. {pulse_title(referral)}" if referral.pulse in ABNORMAL else headline


def _left_out(damaged: Sequence[str]) -> Iterator[str]:
    if damaged:
        yield catalogue.Phrase("Damaged, and left out: {exams}.", exams=", ".join(damaged))


def _write_page(path: Path, referral: Referral, language: Language) -> None:
    page = render_page(referral, language)
    saving.write(
        path, [saving.render_pdf(page, referral.subject) if _is_pdf(path) else page.encode()]
    )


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
