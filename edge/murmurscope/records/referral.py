"""A stored exam, as the referral page takes it."""

import io
from dataclasses import replace

import soundfile

from murmurscope.i18n.markers import N_
from murmurscope.records.database import DamagedError
from murmurscope.records.exam import StoredExam
from murmurscope.records.store import ExamStore
from murmurscope.report.excerpt import cut_excerpt
from murmurscope.report.referral import Referral, Take, loudest_take


def referral_for_exam(store: ExamStore, exam: StoredExam) -> Referral:
    """The findings as stored, never screened again."""
    takes = tuple(_stored_take(store, exam, position) for position in range(len(exam.sites)))
    return Referral(
        verdict=exam.verdict,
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


def _stored_take(store: ExamStore, exam: StoredExam, position: int) -> Take:
    site = exam.sites[position]
    take = Take(site=site.site, finding=site.finding, skipped=site.skipped)
    try:
        flac = store.flac(exam.number, position)
        if not flac:
            return replace(take, remark=N_("The audio was not kept.") if site.usable else None)
        samples, rate = soundfile.read(io.BytesIO(flac), dtype="float32", always_2d=True)
    except (DamagedError, soundfile.LibsndfileError):
        return replace(take, remark=N_("The stored audio is damaged."), unreadable=True)
    return replace(take, excerpt=cut_excerpt([samples], rate, site.finding))
