"""A stored exam, as the referral page takes it."""

import io
from dataclasses import replace

import soundfile

from murmurscope.i18n.markers import N_
from murmurscope.records.database import DamagedError
from murmurscope.records.exam import StoredExam
from murmurscope.records.store import ExamSource
from murmurscope.records.tables import report_order
from murmurscope.report.excerpt import cut_excerpt
from murmurscope.report.referral import Referral, ReportedTake, loudest_take


def referral_for_exam(store: ExamSource, exam: StoredExam) -> Referral:
    """The findings as stored, never screened again: site by site, each in the order recorded."""
    takes = tuple(_stored_take(store, exam, position) for position in report_order(exam))
    return Referral(
        verdict=exam.verdict,
        probability=exam.murmur_probability,
        strength=exam.strength,
        cause=exam.reason,
        pulse=exam.pulse,
        heart_rate_bpm=exam.heart_rate_bpm,
        early_beats=exam.early_beats,
        longest_pause_s=exam.longest_pause_s,
        shown_verdict=exam.shown_verdict if exam.shown_verdict is not exam.verdict else None,
        takes=takes,
        loudest=loudest_take(takes),
        model=exam.model,
        operating_point=exam.operating_point,
        software=exam.software,
        exam=exam,
        device=exam.device,
        incomplete=exam.incomplete,
        undervoltage=bool(exam.undervoltage),
    )


def _stored_take(store: ExamSource, exam: StoredExam, position: int) -> ReportedTake:
    site = exam.takes[position]
    take = ReportedTake(site=site.site, finding=site.finding, skipped=site.skipped)
    try:
        flac = store.flac(exam.number, position)
        if not flac:
            return replace(take, remark=N_("The audio was not kept.") if site.usable else None)
        samples, rate = soundfile.read(io.BytesIO(flac), dtype="float32", always_2d=True)
    except (DamagedError, soundfile.LibsndfileError):
        return replace(take, remark=N_("The stored audio is damaged."), unreadable=True)
    return replace(take, excerpt=cut_excerpt([samples], rate, site.finding))
