"""`murmurscope records`: list, show, count, export or delete stored exams."""

import argparse
import json
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict
from pathlib import Path

from murmurscope.analysis.decision.finding import STRENGTHS, Cause, Finding, Verdict
from murmurscope.analysis.rhythm.pulse import ABNORMAL
from murmurscope.cli.store_options import (
    add_store_options,
    chosen_exam,
    chosen_exams,
    exam_number,
    exam_range,
    names_a_stick,
    open_store,
)
from murmurscope.common.terminal import printable, warn
from murmurscope.errors import RecordsError, UsageError
from murmurscope.records.database import DamagedError
from murmurscope.records.exam import StoredExam, StoredSite
from murmurscope.records.export import export_exams
from murmurscope.records.fhir import BundleType
from murmurscope.records.folder import damaged_stores
from murmurscope.records.store import ExamSource
from murmurscope.records.summary import summarise_days, summary_table
from murmurscope.screening.pulse_words import pulse_advice, pulse_title, rhythm_facts

_LIST_ROW = "{:>6}  {:<18}  {:<9}  {:>9}  {:>12}  {:<5}  {}"
_SITE_ROW = "{:<10}  {:<9}  {:>9}  {:>3}  {:<5}  {}"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_store_options(parser)
    actions = parser.add_subparsers(required=True, dest="action", metavar="ACTION")
    listing = actions.add_parser("list", help="one line for each exam, in order of number")
    show = actions.add_parser("show", help="one exam, site by site")
    summary = actions.add_parser("summary", help="each day's counts, retakes and time an exam")
    export = actions.add_parser("export", help="write CSV and audio into a new folder")
    delete = actions.add_parser("delete", help="remove exams and their audio for good")
    show.add_argument("number", type=exam_number, metavar="EXAM", help="the exam's number")
    export.add_argument("target", type=Path, metavar="DIR", help="a new or empty folder")
    export.add_argument("--fhir", action="store_true", help="also write a FHIR R4 Bundle an exam")
    export.add_argument(
        "--transaction",
        action="store_true",
        help="write the FHIR Bundles as transactions, which a server imports only once",
    )
    for action, default in (
        (listing, " (default: all)"),
        (summary, " (default: all)"),
        (export, " (default: all)"),
        (delete, ""),
    ):
        action.add_argument(
            "exams",
            nargs="*",
            default=[],
            type=exam_range,
            metavar="EXAM",
            help=f"numbers or ranges, such as 12 or 1-40{default}",
        )
    delete.add_argument("--all", action="store_true", help="every exam")
    delete.add_argument("--yes", action="store_true", help="do not ask first")
    for action in (listing, show, summary, export, delete):
        action.add_argument("--json", action="store_true", help="print one JSON object a line")
        add_store_options(action)


def run(args: argparse.Namespace) -> int:
    for folder in damaged_stores(open_store(args).folder):
        warn(f"A damaged database was set aside in {folder}; this command leaves it alone.")
    actions = {
        "list": _list,
        "show": _show,
        "summary": _summary,
        "export": _export,
        "delete": _delete,
    }
    return actions[args.action](args)


def _list(args: argparse.Namespace) -> int:
    chosen, damaged = chosen_exams(args, args.exams), list[int]()
    # On a stick, a number alone does not say which exam it is.
    by_device = names_a_stick(args)
    if not chosen:
        warn(_no_exams(args))
    elif not args.json:
        headings = _LIST_ROW.format(
            "exam", "time", "verdict", "p(murmur)", "usable sites", "audio", "pulse"
        )
        print(by_device * "device  " + headings)
    any_unverified = False
    for exam in _readable(chosen, damaged, args):
        any_unverified |= not exam.clock_trusted
        row = by_device * f"{exam.device}  " + _list_row(exam)
        print(json.dumps(exam.as_dict()) if args.json else row)
    if any_unverified and not args.json:
        print("? The clock was not verified: that time may be wrong.")
    return int(bool(damaged))


def _show(args: argparse.Namespace) -> int:
    exam = chosen_exam(args, args.number).exam(args.number)
    if args.json:
        print(json.dumps(exam.as_dict()))
        return 0
    doubt = "" if exam.clock_trusted else " (the clock was not verified: this may be wrong)"
    lines = (
        f"Exam {exam.number}: {_verdict(exam.verdict)}",
        f"p(murmur): {_probability(exam)}",
        f"Time: {exam.time}{doubt}",
        f"Device: {exam.device or '-'}",
        f"Model: {exam.model} ({exam.operating_point}), murmurscope {exam.software}",
        *_circumstances(exam),
        "",
        _SITE_ROW.format("site", "verdict", "p(murmur)", "bpm", "audio", "note"),
        *(_site_row(take, exam) for take in exam.takes),
    )
    print("\n".join(map(printable, lines)))
    return 0


def _circumstances(exam: StoredExam) -> Iterator[str]:
    if exam.strength:
        yield f"Strength: {exam.strength}. {STRENGTHS[exam.strength]}"
    if exam.reason and exam.cause is not Cause.PULSE:
        yield f"Cause: {exam.reason}"
    if exam.pulse:
        yield " ".join([pulse_advice(exam) or f"{pulse_title(exam)}.", *rhythm_facts(exam)])
    if exam.shown_verdict and exam.shown_verdict is not exam.verdict:
        yield f"The device showed: {_verdict(exam.shown_verdict)}"
    if exam.retakes is not None:
        yield f"Retakes: {exam.retakes}"
    if exam.duration_s is not None:
        yield f"Took: {exam.duration_s:.0f} s"
    if exam.incomplete:
        yield "Incomplete: the exam was ended early."
    if exam.undervoltage:
        yield "Undervoltage: the power supply was too weak during this exam."


def _summary(args: argparse.Namespace) -> int:
    damaged = list[int]()
    days = summarise_days(_readable(chosen_exams(args, args.exams), damaged, args))
    if days:
        lines = [json.dumps(asdict(day)) for day in days] if args.json else summary_table(days)
        print("\n".join(lines))
    elif not damaged:
        warn(_no_exams(args))
    return int(bool(damaged))


def _export(args: argparse.Namespace) -> int:
    chosen = chosen_exams(args, args.exams)
    if not chosen:
        raise RecordsError(f"{_no_exams(args)} Check the folder.")
    fhir = BundleType.COLLECTION if args.fhir else None
    done = export_exams(chosen, args.target, BundleType.TRANSACTION if args.transaction else fhir)
    for number in done.damaged:
        _report_damaged(number, args)
    if args.json:
        counts = {"exams": done.exams, "recordings": done.recordings}
        print(json.dumps({"folder": str(args.target)} | counts))
    else:
        counted = f"{_counted(done.exams, 'exam')} and {_counted(done.recordings, 'recording')}"
        print(printable(f"Exported {counted} to {args.target}."))
    return int(bool(done.damaged))


def _delete(args: argparse.Namespace) -> int:
    if names_a_stick(args):
        raise UsageError(
            f"{args.folder} is a stick, and its devices would copy the exams back. Delete them on "
            "the device, and then their files and their rows in register.csv on the stick."
        )
    if bool(args.exams) == args.all:
        raise UsageError("Name the exams to delete, such as 12 or 1-40, or else give --all.")
    store, numbers = open_store(args), [number for _, number in chosen_exams(args, args.exams)]
    if not numbers:
        warn(_no_exams(args))
    elif not args.yes and not _confirmed(numbers):
        warn("Nothing was deleted.")
        return 1
    for number in numbers:
        store.delete(number)
        print(json.dumps({"deleted": number}) if args.json else f"Deleted exam {number}.")
    return 0


def _readable(
    chosen: Iterable[tuple[ExamSource, int]], damaged: list[int], args: argparse.Namespace
) -> Iterator[StoredExam]:
    """The exams, less the damaged ones, which are reported and added to `damaged`."""
    for source, number in chosen:
        try:
            yield source.exam(number)
        except DamagedError:
            _report_damaged(number, args)
            damaged.append(number)


def _no_exams(args: argparse.Namespace) -> str:
    return f"There are no exams in {open_store(args).folder}. --folder or --config chooses another."


def _confirmed(numbers: Sequence[int]) -> bool:
    if not (sys.stdin and sys.stdin.isatty()):
        raise UsageError("Deleting cannot be undone, and there is no terminal to ask. Add --yes.")
    which = f"exam {numbers[0]}"
    if len(numbers) > 1:
        which = f"{len(numbers)} exams (first {numbers[0]}, last {numbers[-1]})"
    print(f"Delete {which} with the audio, for good? [y/N] ", end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")


def _report_damaged(number: int, args: argparse.Namespace) -> None:
    message = (
        f"Exam {number} is damaged and was left out. Copy the records folder for safe keeping."
    )
    if args.json:
        print(json.dumps({"number": number, "error": message}))
    else:
        warn(message)


def _list_row(exam: StoredExam) -> str:
    row = _LIST_ROW.format(
        exam.number,
        exam.local_time + ("" if exam.clock_trusted else " ?"),
        _verdict(exam.verdict),
        _probability(exam),
        f"{sum(site.usable for site in exam.sites)} of {len(exam.sites)}",
        "yes" if any(site.has_audio for site in exam.sites) else "no",
        " ".join(str(each) for each in (exam.pulse, exam.heart_rate_bpm) if each) or "-",
    )
    return printable(row)


def _site_row(site: StoredSite, exam: StoredExam) -> str:
    finding, audio = site.finding, "yes" if site.has_audio else "no"
    if finding is None or not site.usable:
        reason = finding and finding.reason
        outcome = "retry" if site in exam.other_takes else "skipped"
        return _SITE_ROW.format(site.site, outcome, "-", "-", audio, reason or "").rstrip()
    pulse = f"pulse {finding.pulse}" if finding.pulse in ABNORMAL else None
    notes = (finding.murmur_timing, pulse, finding.reason)
    return _SITE_ROW.format(
        site.site,
        _verdict(finding.verdict),
        _probability(finding),
        finding.heart_rate_bpm or "-",
        audio,
        ", ".join(filter(None, notes)),
    ).rstrip()


def _verdict(verdict: str) -> str:
    return verdict.replace("_", " ")


def _probability(result: StoredExam | Finding) -> str:
    known = result.murmur_probability is not None and result.verdict != Verdict.RETRY
    return f"{result.murmur_probability:.2f}" if known else "-"


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
