"""`murmurscope records`: list, show, count, export or delete stored exams."""

import argparse
import json
import sys
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path

from murmurscope.analysis.decision.finding import Finding, Verdict
from murmurscope.cli.store_options import add_store_options, exam_number, exam_range, open_store
from murmurscope.common.terminal import printable, warn
from murmurscope.errors import RecordsError, UsageError
from murmurscope.records.database import DamagedError
from murmurscope.records.exam import StoredExam, StoredSite
from murmurscope.records.export import export_exams
from murmurscope.records.folder import damaged_stores
from murmurscope.records.store import ExamStore
from murmurscope.records.summary import summarise_days, summary_table

_LIST_ROW = "{:>6}  {:<18}  {:<9}  {:>9}  {:>12}  {}"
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
    store = open_store(args)
    for folder in damaged_stores(store.folder):
        warn(f"A damaged database was set aside in {folder}; this command leaves it alone.")
    actions = {
        "list": _list,
        "show": _show,
        "summary": _summary,
        "export": _export,
        "delete": _delete,
    }
    return actions[args.action](store, args)


def _list(store: ExamStore, args: argparse.Namespace) -> int:
    numbers = _chosen(store, args.exams)
    if not numbers:
        warn(f"There are no exams in {store.folder}.")
    elif not args.json:
        print(_LIST_ROW.format("exam", "time", "verdict", "p(murmur)", "usable sites", "audio"))
    status, any_unverified = 0, False
    for number in numbers:
        try:
            exam = store.exam(number)
        except DamagedError:
            status = _damaged(number, args)
            continue
        any_unverified |= not exam.clock_trusted
        print(json.dumps(exam.as_dict()) if args.json else _list_row(exam))
    if any_unverified and not args.json:
        print("? The clock was not verified: that time may be wrong.")
    return status


def _show(store: ExamStore, args: argparse.Namespace) -> int:
    exam = store.exam(args.number)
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
        *map(_site_row, exam.sites),
    )
    print("\n".join(map(printable, lines)))
    return 0


def _circumstances(exam: StoredExam) -> Iterator[str]:
    if exam.retakes is not None:
        yield f"Retakes: {exam.retakes}"
    if exam.duration_s is not None:
        yield f"Took: {exam.duration_s:.0f} s"
    if exam.incomplete:
        yield "Incomplete: the exam was ended early."
    if exam.undervoltage:
        yield "Undervoltage: the power supply was too weak during this exam."


def _summary(store: ExamStore, args: argparse.Namespace) -> int:
    status = 0

    def readable() -> Iterator[StoredExam]:
        nonlocal status
        for number in _chosen(store, args.exams):
            try:
                yield store.exam(number)
            except DamagedError:
                status = _damaged(number, args)

    days = summarise_days(readable())
    if days:
        lines = [json.dumps(asdict(day)) for day in days] if args.json else summary_table(days)
        print("\n".join(lines))
    elif not status:
        warn(f"There are no exams in {store.folder}.")
    return status


def _export(store: ExamStore, args: argparse.Namespace) -> int:
    numbers = _chosen(store, args.exams)
    if not numbers:
        raise RecordsError(f"There are no exams in {store.folder} to export. Check the folder.")
    done = export_exams(store, numbers, args.target, fhir=args.fhir)
    for number in done.damaged:
        _damaged(number, args)
    if args.json:
        counts = {"exams": done.exams, "recordings": done.recordings}
        print(json.dumps({"folder": str(args.target)} | counts))
    else:
        counted = f"{_counted(done.exams, 'exam')} and {_counted(done.recordings, 'recording')}"
        print(printable(f"Exported {counted} to {args.target}."))
    return int(bool(done.damaged))


def _delete(store: ExamStore, args: argparse.Namespace) -> int:
    if bool(args.exams) == args.all:
        raise UsageError("Name the exams to delete, such as 12 or 1-40, or else give --all.")
    numbers = _chosen(store, args.exams)
    if not numbers:
        warn(f"There are no exams in {store.folder}.")
    elif not args.yes and not _confirmed(numbers):
        warn("Nothing was deleted.")
        return 1
    for number in numbers:
        store.delete(number)
        print(json.dumps({"deleted": number}) if args.json else f"Deleted exam {number}.")
    return 0


def _chosen(store: ExamStore, wanted: Sequence[range]) -> list[int]:
    """The stored numbers within the ranges. A range that holds none is likely a slip."""
    stored = store.numbers()
    for numbers in wanted:
        if not any(number in numbers for number in stored):
            raise store.no_such_exam(f"{numbers[0]}-{numbers[-1]}" if numbers[1:] else numbers[0])
    return [n for n in stored if not wanted or any(n in numbers for numbers in wanted)]


def _confirmed(numbers: Sequence[int]) -> bool:
    if not (sys.stdin and sys.stdin.isatty()):
        raise UsageError("Deleting cannot be undone, and there is no terminal to ask. Add --yes.")
    which = f"exam {numbers[0]}"
    if len(numbers) > 1:
        which = f"{len(numbers)} exams (first {numbers[0]}, last {numbers[-1]})"
    print(f"Delete {which} with the audio, for good? [y/N] ", end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")


def _damaged(number: int, args: argparse.Namespace) -> int:
    message = (
        f"Exam {number} is damaged and was left out. Copy the records folder for safe keeping."
    )
    if args.json:
        print(json.dumps({"number": number, "error": message}))
    else:
        warn(message)
    return 1


def _list_row(exam: StoredExam) -> str:
    row = _LIST_ROW.format(
        exam.number,
        exam.local_time + ("" if exam.clock_trusted else " ?"),
        _verdict(exam.verdict),
        _probability(exam),
        f"{sum(site.usable for site in exam.sites)} of {len(exam.sites)}",
        "yes" if any(site.has_audio for site in exam.sites) else "no",
    )
    return printable(row)


def _site_row(site: StoredSite) -> str:
    finding, audio = site.finding, "yes" if site.has_audio else "no"
    if finding is None or not site.usable:
        reason = finding and finding.reason
        return _SITE_ROW.format(site.site, "skipped", "-", "-", audio, reason or "").rstrip()
    notes = (finding.murmur_timing, finding.reason)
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
