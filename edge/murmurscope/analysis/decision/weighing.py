"""Weigh the evidence of all a patient's takes together, by the bundle's fitted rule.

A site's takes are averaged in log odds, each weighted by how much could be heard in it. A logistic
regression over the sites then gives the patient's probability. It is fitted on noisy and muffled
exams as well as quiet ones. Poor sound still lowers every probability, so the threshold for an
all-clear falls with the sites' masking, and with the network's own doubt that it can judge them.
"""

import math
import operator
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from murmurscope.analysis.decision.finding import Doubt, Finding, Verdict
from murmurscope.analysis.decision.rules import Limits, OperatingPoint, Rules
from murmurscope.common.logistic import logit

# Even a take in which little could be heard counts this much, against 1 for a perfect one.
LEAST_WEIGHT = 0.1
# The murmur probability of a typical healthy take: the best that a retake can be expected to give.
HEALTHY_TAKE = 0.02

Sites = Sequence[Sequence[Finding]]


class Weighed(NamedTuple):
    """What the sound says of a patient, before the vetoes. The verdict is never `retry`."""

    verdict: Verdict
    murmur_probability: float
    is_plain: bool


class SiteEvidence(NamedTuple):
    """One site's takes together: the log odds of a murmur and of being too poor to judge."""

    murmur: float
    unclear: float
    audibility: float
    masking: float

    @classmethod
    def of(cls, takes: Sequence[Finding]) -> "SiteEvidence":
        audibility = [1 if take.audibility is None else take.audibility for take in takes]
        weights = [max(each, LEAST_WEIGHT) for each in audibility]
        return cls(
            murmur=_mean([logit(take.murmur_probability or 0) for take in takes], weights),
            unclear=_mean([logit(take.unclear_probability or 0) for take in takes], weights),
            audibility=max(audibility),
            masking=_mean([take.masking or 0 for take in takes], weights),
        )


def patient_inputs(sites: Sequence[SiteEvidence]) -> dict[str, float]:
    """The inputs that a bundle's patient rules may use. They suit any number and order of sites."""
    murmur, unclear, audibility, _ = zip(*sites, strict=True)
    return {
        "murmur_highest": max(murmur),
        "murmur_mean": _mean(murmur),
        "murmur_weighted": _mean(murmur, [max(each, LEAST_WEIGHT) for each in audibility]),
        "unclear_lowest": min(unclear),
        "unclear_mean": _mean(unclear),
    }


def leeway(sites: Sequence[SiteEvidence], limits: Limits) -> float:
    """The factor, up to 1, by which poor sound lowers the patient's threshold for an all-clear."""
    masking = _mean([site.masking for site in sites])
    unclear = max(_mean([site.unclear for site in sites]) - limits.usual_unclear_log_odds, 0)
    return math.exp(-math.log(limits.masking_factor) * masking**2 - limits.unclear_power * unclear)


def weigh(sites: Sites, rules: Rules, point: OperatingPoint) -> Weighed:
    """`sites` holds each site's usable takes, and at least one."""
    takes = [take for site in sites for take in site]
    highest = max(take.murmur_probability or 0 for take in takes)
    has_plain_take = highest >= max(rules.limits.plain_from, point.recording.murmur_from)
    if len(takes) == 1:
        return Weighed(takes[0].verdict, highest, has_plain_take)
    evidence = [SiteEvidence.of(site) for site in sites]
    inputs = patient_inputs(evidence)
    murmur = round(rules.patient_murmur(inputs), 5)
    verdict = point.patient.decide(
        murmur, rules.patient_unclear(inputs), leeway(evidence, rules.limits)
    )
    if has_plain_take or any(_has_murmur(site, point) for site in sites):
        verdict = Verdict.MURMUR
    elif verdict is Verdict.NO_MURMUR and not _may_clear(sites, rules):
        verdict = Verdict.UNSURE
    return Weighed(verdict, murmur, has_plain_take or murmur >= rules.limits.plain_from)


def site_to_repeat(sites: Sites, rules: Rules, point: OperatingPoint) -> int | None:
    """The index of the site where another take would tell most, if it could change the result.

    Each site in turn is given an imagined healthy take. The one that would lower the verdict, and
    then the probability, most is chosen. An `unsure` is always worth a take, which may also refer.
    """
    now = weigh(sites, rules, point)
    if now.is_plain or now.verdict is Verdict.NO_MURMUR:
        return None
    order = (Verdict.NO_MURMUR, Verdict.UNSURE, Verdict.MURMUR)
    outcomes = []
    for index, site in enumerate(sites):
        again = [*sites[:index], [*site, _healthy_retake(site[-1])], *sites[index + 1 :]]
        then = weigh(again, rules, point)
        outcomes.append((order.index(then.verdict), then.murmur_probability, index))
    rank, _, index = min(outcomes)
    return None if order[rank] is Verdict.MURMUR else index


def is_erased(take: Finding) -> bool:
    """Whether a filter, a noise gate or rounding would have removed any murmur from this take."""
    if take.audibility is None:
        # Bundles of format 1 measure no audibility.
        return take.doubt in (Doubt.GATED, Doubt.LOW_GAIN, Doubt.MUFFLED)
    return take.audibility == 0


def _has_murmur(site: Sequence[Finding], point: OperatingPoint) -> bool:
    """Whether a take called it a murmur, and any other takes there do not outweigh that."""
    called = [take.verdict is Verdict.MURMUR for take in site]
    is_upheld = SiteEvidence.of(site).murmur >= logit(point.recording.murmur_from)
    return all(called) or (any(called) and is_upheld)


def _may_clear(sites: Sites, rules: Rules) -> bool:
    """Some take must be clear by itself, every site surely a heart, and no stretch a murmur."""
    takes = [take for site in sites for take in site]
    qualities = [max(1 if t.quality is None else t.quality for t in site) for site in sites]
    return (
        any(take.verdict is Verdict.NO_MURMUR for take in takes)
        and min(qualities) >= rules.limits.site_heart_from
        and not any(take.murmur_stretch_s for take in takes)
    )


def _healthy_retake(like: Finding) -> Finding:
    return replace(
        like,
        verdict=Verdict.NO_MURMUR,
        murmur_probability=HEALTHY_TAKE,
        unclear_probability=HEALTHY_TAKE,
        quality=1,
        murmur_stretch_s=None,
    )


def _mean(values: Sequence[float], weights: Sequence[float] = ()) -> float:
    """As `statistics.fmean`, whose import would add 2% to every start."""
    weights = weights or [1] * len(values)
    return math.fsum(map(operator.mul, values, weights)) / math.fsum(weights)
