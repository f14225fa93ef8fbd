"""The one decision on a patient, which the exam, every command and the public API share.

A take counts if a murmur was heard in it, or could have been. Each site's takes are pooled as a
take's windows are, and a logistic regression over the sites gives the patient's murmur probability.
The patient is referred if that probability is high, a site's is, or any take's is plain. They are
cleared only if it is low, every site has a take that counts, no take was called a murmur, the pulse
is not abnormal, and all the takes are of one heart. Anything else is `unsure`.
"""

from collections.abc import Sequence
from typing import NamedTuple

from murmurscope.analysis.decision.finding import (
    Cause,
    Doubt,
    Finding,
    PatientFinding,
    Strength,
    Verdict,
)
from murmurscope.analysis.decision.recording import pooled
from murmurscope.analysis.decision.rules import OperatingPoint, Rules
from murmurscope.analysis.rhythm.copies import originals
from murmurscope.analysis.rhythm.heart_rates import odd_rates
from murmurscope.analysis.rhythm.pulse import ABNORMAL, USUAL_RANGE, PulseRange, read_rhythm
from murmurscope.common.logistic import logit
from murmurscope.errors import UsageError

# A site's name or, for a take with none, the take's index.
Site = str | int


class SiteEvidence(NamedTuple):
    """One site's takes together: two log odds, and the best take's audibility."""

    murmur: float
    unclear: float
    audibility: float


class Patient:
    """One patient's takes under a bundle's rules. `Screener.judge_patient` has the arguments.

    Attributes:
        finding: The decision.
        lacking: The sites with no take that counts, each with the reason.
        odd_takes: The indices of the takes whose heart rates may be another person's.
    """

    def __init__(
        self,
        findings: Sequence[Finding | None],
        sites: Sequence[str | None] | None,
        rules: Rules,
        point: OperatingPoint,
        *,
        pulse_range: PulseRange = USUAL_RANGE,
        suspicion: Cause | None = None,
        known_distinct: bool = False,
    ) -> None:
        self._rules, self._point = rules, point
        site_of = _sites_of(findings, sites)
        usable = {index: take for index, take in enumerate(findings) if take and take.usable}
        takes = usable if known_distinct else _without_copies(usable)
        rhythm = read_rhythm([take.beat_intervals_s or () for take in takes.values()], pulse_range)
        murmurs = [index for index, take in takes.items() if self._is_murmur(take)]
        audible = [index for index, take in takes.items() if is_audible(take, rules)]
        rates = [takes[index].heart_rate_bpm for index in audible]
        # An irregular pulse has another rate in every take.
        is_steady = rhythm.pulse != "irregular"
        self.odd_takes = [audible[place] for place in odd_rates(rates)] if is_steady else []

        # Only a take with a rate can show that a site with an odd one is this patient's.
        odd_sites = {site_of[index] for index in self.odd_takes}
        unproven = {i for i in audible if site_of[i] in odd_sites and not takes[i].heart_rate_bpm}
        self._counted: dict[Site, list[Finding]] = {}
        for index in sorted({*murmurs, *audible} - {*self.odd_takes, *unproven} | {*murmurs}):
            self._counted.setdefault(site_of[index], []).append(takes[index])
        self.lacking: dict[Site, Cause] = {}
        for site in (site for site in site_of if site not in self._counted):
            own = [index for index in takes if site_of[index] == site]
            self.lacking[site] = _why_lacking([takes[i] for i in own], {*own} & {*self.odd_takes})

        holds = {
            Cause.PULSE: rhythm.pulse in ABNORMAL,
            Cause.COPIES: len(takes) < len(usable),
            # Retakes can replace takes with an odd rate, but not a second person's whole exam.
            Cause.RATES_APART: 3 * len(self.odd_takes) > len(audible),
            Cause.MISSING_SITE: None in findings,
            Cause.TOO_CLOSE: bool(murmurs),
        }
        self._against = {*filter(holds.get, holds), *self.lacking.values(), _checked(suspicion)}
        verdict, probability, is_confident = self._weigh(list(takes.values()))
        if verdict is Verdict.UNSURE:
            is_close = probability is None or probability >= point.patient.clear_below
            self._against.add(Cause.TOO_CLOSE if is_close else Cause.POOR_SOUND)
        cause = next((cause for cause in Cause if cause in self._against), None)
        is_referral = verdict is Verdict.MURMUR
        clearest = max(murmurs, key=lambda i: takes[i].murmur_probability or 0, default=None)
        self.finding = PatientFinding(
            verdict=Verdict.UNSURE if cause and verdict is Verdict.NO_MURMUR else verdict,
            murmur_probability=probability,
            usable_recordings=len(usable),
            loudest_recording=clearest if is_referral and len(usable) > 1 else None,
            strength=(Strength.CONFIDENT if is_confident else Strength.SUSPECTED)
            if is_referral
            else None,
            cause=cause if usable and not is_referral else None,
            pulse=rhythm.pulse,
            heart_rate_bpm=None if self.rates_differ else rhythm.heart_rate_bpm,
            early_beats=rhythm.early_beats,
            longest_pause_s=rhythm.longest_pause_s,
        )

    @property
    def rates_differ(self) -> bool:
        return Cause.RATES_APART in self._against

    def site_to_check(self, takes_left: int) -> Site | None:
        """Where another take would tell most about a murmur, if it could change the result."""
        if self.finding.verdict is Verdict.NO_MURMUR or self.finding.strength is Strength.CONFIDENT:
            return None
        if self.finding.verdict is not Verdict.MURMUR:
            reasons = list(self.lacking.values())
            if reasons and set(reasons) == {Cause.RATES_APART} and len(reasons) <= takes_left:
                return next(iter(self.lacking))
            if reasons or not self._against <= {Cause.TOO_CLOSE, Cause.POOR_SOUND, None}:
                return None
        scores = {site: self._evidence(takes).murmur for site, takes in self._counted.items()}
        if sum(map(self._refers, scores.values())) > takes_left:
            return None
        return max(scores, key=scores.__getitem__)

    def inputs(self) -> dict[str, float]:
        """What a bundle's patient rule may use. These suit any number and order of sites."""
        murmur, unclear, audibility = zip(*map(self._evidence, self._counted.values()), strict=True)
        return {
            "murmur_highest": max(murmur),
            "murmur_mean": sum(murmur) / len(murmur),
            "unclear_lowest": min(unclear),
            "unclear_mean": sum(unclear) / len(unclear),
            "audibility": sum(audibility) / len(audibility),
        }

    def _weigh(self, takes: Sequence[Finding]) -> tuple[Verdict, float | None, bool]:
        """What the sound alone says: a verdict, the probability, and whether a murmur is plain."""
        rules, point = self._rules, self._point
        counted = [take for site in self._counted.values() for take in site]
        highest = max((take.murmur_probability or 0 for take in counted or takes), default=None)
        if not counted or highest is None:
            return Verdict.UNSURE if takes else Verdict.RETRY, highest, False
        is_confident = highest >= max(rules.confident_from, point.recording.murmur_from)
        worst_site = max(self._evidence(site).murmur for site in self._counted.values())
        if len(counted) == 1:
            verdict, probability = counted[0].verdict, highest
        else:
            inputs = self.inputs()
            probability = round(rules.patient_murmur(inputs), 5)
            leeway = rules.audibility.leeway(inputs["audibility"])
            verdict = point.patient.decide(probability, leeway)
        if is_confident or self._refers(worst_site):
            verdict = Verdict.MURMUR
        return verdict, probability, is_confident or probability >= rules.confident_from

    def _refers(self, site_log_odds: float) -> bool:
        # Rounded, so that the mean of several takes at the threshold does not fall under it.
        return round(site_log_odds - logit(self._point.recording.murmur_from), 9) >= 0

    def _is_murmur(self, take: Finding) -> bool:
        is_likely = (take.murmur_probability or 0) >= self._point.recording.murmur_from
        return take.verdict is Verdict.MURMUR or is_likely

    def _evidence(self, takes: Sequence[Finding]) -> SiteEvidence:
        """A short check weighs less than the long take that it checks."""
        seconds = [take.duration_s or 1 for take in takes]
        murmur = pooled([logit(self._probability(take)) for take in takes], seconds)
        unclear = sum(logit(take.unclear_probability or 0) for take in takes) / len(takes)
        return SiteEvidence(murmur, unclear, max(_audibility(take) for take in takes))

    def _probability(self, take: Finding) -> float:
        least = self._point.recording.murmur_from if take.verdict is Verdict.MURMUR else 0
        return max(take.murmur_probability or 0, least)


def is_audible(take: Finding, rules: Rules) -> bool:
    """Whether a murmur could have been heard in a usable take."""
    is_hindered = take.doubt not in (None, Doubt.TOO_CLOSE)
    return not is_hindered and _audibility(take) >= rules.audibility.audible_from


def is_erased(take: Finding) -> bool:
    """Whether a filter, a noise gate or rounding would have removed any murmur from a take."""
    if take.audibility is None:
        return take.doubt in (Doubt.GATED, Doubt.LOW_GAIN, Doubt.MUFFLED)
    return take.audibility == 0


def _without_copies(takes: dict[int, Finding]) -> dict[int, Finding]:
    """Of a recording and its copies, keep the one that reassures least."""
    worst_first = sorted(takes.items(), key=lambda pair: -(pair[1].murmur_probability or 0))
    return {index: takes[index] for index in sorted(originals(dict(worst_first)))}


def _audibility(take: Finding) -> float:
    """The findings that release 0.1.0 stored have none."""
    return 1 if take.audibility is None else take.audibility


def _why_lacking(takes: Sequence[Finding], odd: set[int]) -> Cause:
    if not takes:
        return Cause.MISSING_SITE
    if odd:
        return Cause.RATES_APART
    return Cause.ERASED if all(map(is_erased, takes)) else Cause.POOR_SOUND


def _sites_of(findings: Sequence[object], sites: Sequence[str | None] | None) -> list[Site]:
    if sites is not None and len(sites) != len(findings):
        raise UsageError(
            f"There are {len(findings)} findings and {len(sites)} sites. Give one for each."
        )
    return [site or index for index, site in enumerate(sites or [None] * len(findings))]


def _checked(suspicion: Cause | None) -> Cause | None:
    if suspicion is not None and suspicion not in list(Cause):
        raise UsageError(f"There is no cause {suspicion!r}. Choose from: {', '.join(Cause)}.")
    return suspicion and Cause(suspicion)
