"""Weigh the evidence of all a patient's takes together, by the bundle's fitted rule."""

from collections.abc import Sequence
from typing import NamedTuple

from murmurscope.analysis.decision.finding import Doubt, Finding, Verdict
from murmurscope.analysis.decision.rules import OperatingPoint, Rules, patient_inputs

# From this probability a murmur is plain: it is referred without a second take.
PLAIN_FROM = 0.9


class Weighed(NamedTuple):
    """What the sound says of a patient, before any veto. The verdict is never `retry`."""

    verdict: Verdict
    murmur_probability: float
    is_plain: bool


def weigh(sites: Sequence[Sequence[Finding]], rules: Rules, point: OperatingPoint) -> Weighed:
    """`sites` holds each site's usable takes, and at least one."""
    takes = [take for site in sites for take in site]
    chances = [take.murmur_probability or 0 for take in takes]
    if len(takes) == 1:
        return Weighed(takes[0].verdict, chances[0], chances[0] >= PLAIN_FROM)
    inputs = patient_inputs(chances, [take.unclear_probability or 0 for take in takes])
    murmur = round(rules.patient_murmur(inputs), 5)
    verdict = point.patient.decide(murmur, rules.patient_unclear(inputs))
    if max(chances) >= PLAIN_FROM:
        return Weighed(Verdict.MURMUR, murmur, True)
    if verdict is Verdict.NO_MURMUR and all(take.verdict is not verdict for take in takes):
        verdict = Verdict.UNSURE
    return Weighed(verdict, murmur, False)


def site_to_repeat(
    sites: Sequence[Sequence[Finding]], rules: Rules, point: OperatingPoint
) -> int | None:
    """The index of the site where another take would tell most, if it could change the result."""
    weighed = weigh(sites, rules, point)
    if weighed.is_plain or weighed.verdict is Verdict.NO_MURMUR:
        return None
    once = [index for index, site in enumerate(sites) if len(site) == 1]
    doubtful = [index for index in once if sites[index][0].verdict is not Verdict.NO_MURMUR]
    return max(doubtful, key=lambda index: sites[index][0].murmur_probability or 0, default=None)


def is_erased(take: Finding) -> bool:
    """Whether a filter, a noise gate or rounding would have removed any murmur from this take."""
    if take.audibility is None:
        # Bundles of format 1 measure no audibility.
        return take.doubt in (Doubt.GATED, Doubt.LOW_GAIN, Doubt.MUFFLED)
    return take.audibility == 0
