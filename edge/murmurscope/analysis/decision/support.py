"""The verdict that a patient's takes support. Pages, counts and FHIR all go by this one rule."""

from collections.abc import Iterable

from murmurscope.analysis.decision.finding import Finding, Verdict
from murmurscope.analysis.decision.heart_rates import odd_rates


def supported_verdict(
    verdict: Verdict, findings: Iterable[Finding | None], *, doubted: bool
) -> Verdict:
    """`verdict`, except that an all-clear needs every take clear, and all of one person."""
    if verdict == Verdict.MURMUR:
        return Verdict.MURMUR
    takes = list(findings)
    usable = [finding for finding in takes if finding and finding.verdict != Verdict.RETRY]
    if not usable:
        return Verdict.RETRY
    all_clear = all(finding and finding.verdict == Verdict.NO_MURMUR for finding in takes)
    if doubted or not all_clear or odd_rates([finding.heart_rate_bpm for finding in usable]):
        return Verdict.UNSURE
    return Verdict.NO_MURMUR if verdict == Verdict.NO_MURMUR else Verdict.UNSURE
