"""One patient's way through the sites: which takes count, and where to listen next. No I/O.

Each site is visited once, with up to three attempts to get a usable take. Then the exam may return
to a site for a check: another take that could change the result. The result itself, and the site
that would tell most, come from `analysis/decision/patient.py`.
"""

from collections.abc import Sequence
from dataclasses import replace
from statistics import median
from typing import NamedTuple

from murmurscope.analysis.decision.finding import Cause, Finding, Strength, Verdict
from murmurscope.analysis.decision.recording import SHORTEST_TAKE_S as REFERRAL_SOUND_S
from murmurscope.audio.recording import Recording
from murmurscope.device.exam.view import MAX_ATTEMPTS
from murmurscope.records.exam import Exam, SiteRecord
from murmurscope.screening.screener import Screener

# In a whole exam. More would try a child's patience, and invite testing until the answer pleases.
MAX_CHECKS = 2


class _Take(NamedTuple):
    site: str
    finding: Finding
    audio: Recording | None


class ExamProgress:
    """The state of one exam. Nothing that the operator does removes a take with a murmur.

    Args:
        live: The takes come straight from a microphone, so none is a copy of another.
        longest_take_s: The configured length of a take.
    """

    def __init__(
        self,
        sites: Sequence[str],
        screener: Screener,
        *,
        live: bool = False,
        longest_take_s: float = REFERRAL_SOUND_S,
    ) -> None:
        self._screener = screener
        self._live = live
        self._referral_sound_s = min(REFERRAL_SOUND_S, longest_take_s)
        self.sites = list(sites)
        self._to_do = list(sites)
        self._done: list[str] = []
        self._attempts: list[str] = []  # the site of each attempt so far
        self._takes: list[_Take] = []  # the usable ones, and the last refusal of a site with none
        self._skipped: set[str] = set()
        self._passed_over_sites = False
        self._checks = 0
        self._failed_checks: set[str] = set()  # the sites where a check gave no usable take
        self.suspicion: Cause | None = None  # as for `Screener.judge_patient`
        self.attempt = 1
        self.checking = False  # whether the visit in hand is a check
        self._decide()

    @property
    def site(self) -> str:
        return self._to_do[0]

    @property
    def started(self) -> bool:
        return bool(self._attempts)

    @property
    def finished(self) -> bool:
        return not self._to_do

    @property
    def visited_all(self) -> bool:
        """Whether nothing is left but checks."""
        return self.finished or self.checking

    @property
    def cut_short(self) -> bool:
        """Whether a site has had no visit."""
        return self._passed_over_sites or not self.visited_all

    @property
    def asking_again(self) -> bool:
        return self.checking or self.attempt > 1

    @property
    def last_attempt(self) -> bool:
        return self.attempt >= MAX_ATTEMPTS

    @property
    def shortest_take_s(self) -> float:
        """How long the next take must last, so that a referral keeps enough of its murmur."""
        return self._referral_sound_s if self.site == self._site_short_of_sound() else 0

    @property
    def sites_heard(self) -> list[str]:
        return [site for site in self.sites if self.usable(site)]

    @property
    def suspects_murmur(self) -> bool:
        """Whether there is a referral, or a take with a murmur that has not been outweighed."""
        if self.result.verdict in (Verdict.MURMUR, Verdict.NO_MURMUR):
            return self.result.verdict is Verdict.MURMUR
        return any(map(_is_murmur, self.usable()))

    @property
    def rates_differ(self) -> bool:
        return self._patient.rates_differ

    @property
    def odd_sites(self) -> list[str]:
        """The sites whose heart rate may be another patient's."""
        return [
            str(site) for site, why in self._patient.lacking.items() if why is Cause.RATES_APART
        ]

    @property
    def heart_rate_bpm(self) -> int | None:
        rates = [finding.heart_rate_bpm for finding in self.usable() if finding.heart_rate_bpm]
        return round(median(rates)) if rates and not self.rates_differ else None

    @property
    def site_to_redo(self) -> str | None:
        if self._done:
            return self._done[-1]
        return self.site if self.usable() else None

    def usable(self, site: str | None = None) -> list[Finding]:
        """The findings that count, oldest first, at one site or at all of them."""
        takes = (take for take in self._takes if site in (None, take.site))
        return [take.finding for take in takes if take.finding.usable]

    def add(self, finding: Finding | None, audio: Recording | None) -> None:
        """Count one attempt at the site in hand; `finding` is None if it could not be scored."""
        self._attempts.append(self.site)
        if finding is not None:
            self._keep(finding, audio)
        if finding is not None and finding.usable:
            self._leave_site()
        elif self.last_attempt:
            self.give_up()
        else:
            self.attempt += 1

    def add_broken_off(self, finding: Finding | None, audio: Recording | None) -> None:
        """A take that the operator stopped costs no attempt, and counts only as a first murmur."""
        self._attempts.append(self.site)
        if finding and _is_murmur(finding) and not any(map(_is_murmur, self.usable(self.site))):
            self._keep(finding, audio)

    def give_up(self) -> None:
        """Leave the site in hand as it is."""
        if self.checking:
            self._failed_checks.add(self.site)
        self._leave_site()

    def skip(self) -> None:
        """Give up the site in hand at the operator's wish."""
        self._skipped.add(self.site)
        self.give_up()

    def pass_over_remaining_sites(self) -> None:
        """Go straight to the checks, because the other sites have no recordings."""
        self._passed_over_sites = True
        self._to_do = []
        self._plan_check()

    def redo(self) -> None:
        """Go back to `site_to_redo`, whose takes no longer count unless they hold a murmur."""
        if self._done:
            self._visit_next(self._done[-1])
        self._takes = [t for t in self._takes if t.site != self.site or _is_murmur(t.finding)]
        self._skipped.discard(self.site)
        self.attempt = 1
        self._decide()

    def go_to(self, site: str) -> None:
        """Visit this site next, adding it if the exam lacks it. One in mid-attempt is given up."""
        if not self.visited_all and site == self.site:
            return
        if self.attempt > 1 and not self.checking:
            self._done.append(self._to_do.pop(0))
        self._visit_next(site)
        if site not in self.sites:
            self.sites.append(site)
            self._decide()

    def conclude(self) -> Exam:
        """The exam as it stands, to be shown and stored."""
        records = [
            SiteRecord(take.site, take.finding, take.audio, order=order)
            for order, take in enumerate(self._takes, 1)
        ]
        sites = [self._main_record(site, records) for site in self.sites]
        main_orders = {record.order for record in sites}
        # The device has three lights: an exam in which nothing was usable is shown as unsure.
        is_blank = self.result.verdict is Verdict.RETRY
        return Exam(
            verdict=Verdict.UNSURE if is_blank else self.result.verdict,
            murmur_probability=self.result.murmur_probability,
            sites=tuple(sites),
            model=self._screener.model_name,
            operating_point=self._screener.operating_point,
            retakes=len(self._attempts) - len(set(self._attempts)),
            incomplete=self.suspects_murmur and self.cut_short,
            strength=self.result.strength,
            cause=Cause.MISSING_SITE if is_blank else self.result.cause,
            other_takes=tuple(record for record in records if record.order not in main_orders),
        )

    def _main_record(self, site: str, records: Sequence[SiteRecord]) -> SiteRecord:
        """The take that stands for a site: in a referral its clearest, and otherwise its last."""
        own = [record for record in records if record.site == site]
        if not self.usable(site):
            refusal = own[0] if own else SiteRecord(site, None, None)
            return replace(refusal, skipped=site in self._skipped)
        if self.result.verdict is not Verdict.MURMUR:
            return own[-1]
        ranks = [_worth_to_a_clinician(finding) for finding in self.usable(site)]
        return own[ranks.index(max(ranks))]

    def _keep(self, finding: Finding, audio: Recording | None) -> None:
        if not finding.usable and self.usable(self.site):
            return
        self._takes = [t for t in self._takes if t.site != self.site or t.finding.usable]
        self._takes.append(_Take(self.site, finding, audio))
        self._decide()

    def _decide(self) -> None:
        """Bring `result` up to date with the takes."""
        unvisited = [site for site in self.sites if all(t.site != site for t in self._takes)]
        findings = [take.finding for take in self._takes] + [None] * len(unvisited)
        sites = [take.site for take in self._takes] + unvisited
        self._patient = self._screener.weigh(findings, sites, self.suspicion, self._live)
        self.result = self._patient.finding

    def _visit_next(self, site: str) -> None:
        """A check that was due is dropped, and chosen afresh once this site is done."""
        planned = [] if self.checking else self._to_do
        self._to_do = [site, *(other for other in planned if other != site)]
        self._done = [other for other in self._done if other != site]
        self.attempt, self.checking = 1, False

    def _leave_site(self) -> None:
        site = self._to_do.pop(0)
        self._done = [*(other for other in self._done if other != site), site]
        self._checks += self.checking
        self._plan_check()

    def _plan_check(self) -> None:
        self.attempt, self.checking = 1, False
        if self.finished and (check := self._site_to_check()):
            self._to_do, self.checking = [check], True

    def _site_to_check(self) -> str | None:
        if self._checks >= MAX_CHECKS or self.result.strength is Strength.PLAIN:
            return None
        wanted = (
            self._site_short_of_sound(),
            str(self._patient.site_to_check(MAX_CHECKS - self._checks) or ""),
        )
        return next((site for site in wanted if site and site not in self._failed_checks), None)

    def _site_short_of_sound(self) -> str | None:
        """A referral's clearest site, if too little was recorded there for a clinician to judge."""
        if self.result.verdict is not Verdict.MURMUR:
            return None
        usable = (take for take in self._takes if take.finding.usable)
        site = max(usable, key=lambda take: take.finding.murmur_probability or 0).site
        seconds = sum(finding.duration_s for finding in self.usable(site))
        return site if round(seconds, 1) < self._referral_sound_s else None


def _is_murmur(finding: Finding) -> bool:
    return finding.verdict is Verdict.MURMUR


def _worth_to_a_clinician(finding: Finding) -> tuple[int, float]:
    """Enough seconds of a murmur come first, and then the probability."""
    murmur_s = round(min(finding.duration_s, REFERRAL_SOUND_S)) if _is_murmur(finding) else 0
    return murmur_s, finding.murmur_probability or 0
