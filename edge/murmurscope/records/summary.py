"""Each day's counts, which show a supervisor a failing microphone or a struggling operator."""

from collections.abc import Iterable
from dataclasses import dataclass
from statistics import median

from murmurscope.analysis.decision.finding import Verdict
from murmurscope.records.exam import StoredExam


@dataclass(frozen=True)
class Day:
    """One device's day. What no exam of that day recorded is None."""

    day: str
    device: str | None
    screened: int
    referred: int
    # Neither referred nor cleared, whatever the cause.
    unsure: int
    cleared: int
    retakes: int | None
    median_exam_s: float | None
    undervoltage: int
    clock_trusted: bool


@dataclass(frozen=True, slots=True)
class _Counted:
    """The few fields of an exam that are counted, so that years of them fit in memory."""

    verdict: Verdict
    retakes: int | None
    duration_s: float | None
    undervoltage: bool | None
    clock_trusted: bool


def summarise_days(exams: Iterable[StoredExam]) -> list[Day]:
    """In order of date, by the device's own clock and time zone."""
    days: dict[tuple[str, str], list[_Counted]] = {}
    for exam in exams:
        details = (exam.retakes, exam.duration_s, exam.undervoltage, exam.clock_trusted)
        counted = _Counted(exam.verdict, *details)
        days.setdefault((exam.time[:10], exam.device or ""), []).append(counted)
    return [_day(*key, days[key]) for key in sorted(days)]


def _day(day: str, device: str, exams: list[_Counted]) -> Day:
    verdicts = [exam.verdict for exam in exams]
    retakes = [exam.retakes for exam in exams if exam.retakes is not None]
    durations = [exam.duration_s for exam in exams if exam.duration_s is not None]
    return Day(
        day=day,
        device=device or None,
        screened=len(exams),
        referred=verdicts.count(Verdict.MURMUR),
        unsure=verdicts.count(Verdict.UNSURE) + verdicts.count(Verdict.RETRY),
        cleared=verdicts.count(Verdict.NO_MURMUR),
        retakes=sum(retakes) if retakes else None,
        median_exam_s=round(median(durations), 1) if durations else None,
        undervoltage=sum(bool(exam.undervoltage) for exam in exams),
        clock_trusted=all(exam.clock_trusted for exam in exams),
    )


def summary_table(days: Iterable[Day]) -> list[str]:
    row = "{:<12}  {:<6}  {:>8}  {:>8}  {:>6}  {:>7}  {:>12}  {:>9}".format
    lines = [
        row(
            "day",
            "device",
            "screened",
            "referred",
            "unsure",
            "retakes",
            "time an exam",
            "low power",
        )
    ]
    unverified = False
    for day in days:
        unverified |= not day.clock_trusted
        date = day.day + ("" if day.clock_trusted else " ?")
        retakes = "-" if day.retakes is None else day.retakes
        took = "-" if day.median_exam_s is None else f"{day.median_exam_s:.0f} s"
        counts = (day.screened, day.referred, day.unsure, retakes, took, day.undervoltage)
        lines.append(row(date, day.device or "-", *counts))
    if unverified:
        lines.append("? The clock was not verified: that day may be wrong, or be several days.")
    return lines
