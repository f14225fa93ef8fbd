"""The one decision on a patient, which the exam, every command and the public API share.

`weighing.py` pools the evidence of all the takes, by the bundle's fitted rule. This module adds the
vetoes, which forbid an all-clear whatever that evidence says, and names the cause of an `unsure`.
"""

from collections.abc import Sequence

from murmurscope.analysis.decision.copies import are_copies
from murmurscope.analysis.decision.finding import (
    Cause,
    Doubt,
    Finding,
    PatientFinding,
    Strength,
    Verdict,
)
from murmurscope.analysis.decision.heart_rates import odd_rates
from murmurscope.analysis.decision.rules import OperatingPoint, Rules
from murmurscope.analysis.decision.weighing import is_erased, site_to_repeat, weigh
from murmurscope.errors import UsageError

# A take is compared with at most this many others in the search for copies. No one patient has
# more, and a wrongly grouped folder of thousands must not take minutes.
MOST_COMPARED = 32

# A site's name or, for a take with none, the take's index.
Site = str | int


class Takes:
    """One patient's findings, grouped by site. `Screener.judge_patient` describes the arguments."""

    def __init__(
        self,
        findings: Sequence[Finding | None],
        sites: Sequence[str | None] | None = None,
        *,
        suspicion: Cause | None = None,
        known_distinct: bool = False,
    ) -> None:
        if sites is None:
            sites = [None] * len(findings)
        if len(sites) != len(findings):
            raise UsageError(
                f"There are {len(findings)} findings and {len(sites)} sites. Give one for each."
            )
        if suspicion is not None and suspicion not in list(Cause):
            raise UsageError(f"There is no cause {suspicion!r}. Choose from: {', '.join(Cause)}.")
        self._suspicion = suspicion and Cause(suspicion)
        self._sites: list[Site] = [site or index for index, site in enumerate(sites)]
        # These two are by index into `findings`. Of several copies, one is counted.
        self.usable = {index: take for index, take in enumerate(findings) if take and take.usable}
        self._counted = self.usable if known_distinct else _without_copies(self.usable)
        self.by_site: dict[Site, list[Finding]] = {}
        for index, take in self._counted.items():
            self.by_site.setdefault(self._sites[index], []).append(take)
        heard = {self._sites[index] for index in self.usable}
        self._lacks_site = None in findings or heard != set(self._sites)

    def vetoes(self) -> list[Cause]:
        """Everything that forbids an all-clear, the most fundamental first."""
        found = {
            Cause.COPIES: len(self._counted) < len(self.usable),
            Cause.RATES_APART: bool(self._odd_takes()),
            Cause.MISSING_SITE: self._lacks_site,
            Cause.ERASED: bool(self.erased_sites()),
        }
        return [cause for cause in Cause if found.get(cause) or cause is self._suspicion]

    def erased_sites(self) -> list[Site]:
        """The sites that have no take in which a murmur would have survived."""
        return [site for site, takes in self.by_site.items() if all(map(is_erased, takes))]

    def odd_sites(self) -> list[Site]:
        """The sites whose only heart rates may be another person's."""
        odd = self._odd_takes()
        agreeing = self._sites_agreeing(odd)
        return list(dict.fromkeys(self._sites[i] for i in odd if self._sites[i] not in agreeing))

    def replaced_takes(self) -> list[int]:
        """The takes with an odd heart rate, once each has a retake that agrees with other sites."""
        odd = self._odd_takes()
        return odd if len(self._sites_agreeing(odd)) > 1 and not self.odd_sites() else []

    def _odd_takes(self) -> list[int]:
        indices = list(self._counted)
        rates = [take.heart_rate_bpm for take in self._counted.values()]
        return [indices[place] for place in odd_rates(rates)]

    def _sites_agreeing(self, odd: Sequence[int]) -> set[Site]:
        return {
            self._sites[index]
            for index, take in self._counted.items()
            if take.heart_rate_bpm and index not in odd
        }


def judge_patient(takes: Takes, rules: Rules, point: OperatingPoint) -> PatientFinding:
    """A veto turns an all-clear into `unsure`, and never holds back a referral."""
    if not takes.usable:
        return PatientFinding(verdict=Verdict.RETRY, murmur_probability=None, usable_recordings=0)
    verdict, probability, is_plain = weigh(list(takes.by_site.values()), rules, point)
    strength = cause = clearest = None
    if verdict is Verdict.MURMUR:
        strength = Strength.PLAIN if is_plain else Strength.FAINT
        clearest = _clearest_murmur(takes.usable) if len(takes.usable) > 1 else None
    elif vetoes := takes.vetoes():
        verdict, cause = Verdict.UNSURE, vetoes[0]
    elif verdict is Verdict.UNSURE:
        doubts = {take.doubt for take in takes.usable.values()} - {None, Doubt.TOO_CLOSE}
        cause = Cause.POOR_SOUND if doubts else Cause.TOO_CLOSE
    return PatientFinding(
        verdict=verdict,
        murmur_probability=probability,
        usable_recordings=len(takes.usable),
        loudest_recording=clearest,
        strength=strength,
        cause=cause,
    )


def site_to_check(takes: Takes, takes_left: int, rules: Rules, point: OperatingPoint) -> str | None:
    """The named site where another take would tell most, if `takes_left` could change the result.

    Unless the patient is being referred, a take is asked for only if retakes could lift every veto,
    at sites that have had no retake yet.
    """
    if not takes.usable or takes_left < 1:
        return None
    by_site = list(takes.by_site.values())
    to_mend: list[Site] = []
    if weigh(by_site, rules, point).verdict is not Verdict.MURMUR:
        to_mend = list(dict.fromkeys(takes.odd_sites() + takes.erased_sites()))
        is_mendable = (
            set(takes.vetoes()) <= {Cause.RATES_APART, Cause.ERASED}
            and 0 < len(to_mend) <= takes_left
            and all(len(takes.by_site[site]) == 1 for site in to_mend)
        )
        if takes.vetoes() and not is_mendable:
            return None
    if to_mend:
        return str(to_mend[0])
    index = site_to_repeat(by_site, rules, point)
    return None if index is None else str(list(takes.by_site)[index])


def _clearest_murmur(usable: dict[int, Finding]) -> int | None:
    murmurs = [index for index, take in usable.items() if take.verdict is Verdict.MURMUR]
    return max(murmurs, key=lambda index: usable[index].murmur_probability or 0, default=None)


def _without_copies(usable: dict[int, Finding]) -> dict[int, Finding]:
    """Of a recording and its copies, keep the one that reassures least."""
    kept: list[int] = []
    for index in sorted(usable, key=lambda index: -(usable[index].murmur_probability or 0)):
        if not any(are_copies(usable[index], usable[other]) for other in kept[-MOST_COMPARED:]):
            kept.append(index)
    return {index: usable[index] for index in sorted(kept)}
