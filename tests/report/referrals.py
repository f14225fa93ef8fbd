"""Referrals with chosen findings, made without a model."""

from dataclasses import replace
from functools import cache

from murmurscope.analysis.decision.finding import Verdict
from murmurscope.analysis.signal.synthetic import heart
from murmurscope.records.exam import StoredExam
from murmurscope.report.excerpt import cut_excerpt
from murmurscope.report.referral import Referral, ReportedTake
from tests.records.exams import SITES, finding


@cache
def _excerpt():
    return cut_excerpt([heart(8, 2000)[:, None]], 2000, None)


def stamp():
    time = "2026-03-02T09:00:00+00:00"
    return StoredExam(17, time, False, Verdict.NO_MURMUR, 0.02, "test-1", "sensitive", "0.1.0", ())


def referral(verdict, site_verdicts, **changes):
    """A site's verdict is None if it was never recorded."""
    takes = tuple(
        ReportedTake(site=site, finding=finding(Verdict(each), 8), excerpt=_excerpt())
        if each
        else ReportedTake(site=site)
        for site, each in zip(SITES, site_verdicts, strict=False)
    )
    versions = {"model": "test-1", "operating_point": "sensitive", "software": "0.1.0"}
    made = Referral(verdict=Verdict(verdict), takes=takes, loudest=None, **versions)
    return replace(made, **changes)
