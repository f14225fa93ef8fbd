"""One patient's way through the sites, and the rule for their result. No I/O."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import median

from murmurscope.analysis.decision.finding import Finding, Verdict
from murmurscope.analysis.decision.heart_rates import odd_rates
from murmurscope.audio.recording import Recording
from murmurscope.records.exam import Exam, SiteRecord
from murmurscope.screening.screener import Screener

MAX_ATTEMPTS = 3


class ExamProgress:
    """Nothing that the operator does can take a murmur out of it."""

    def __init__(self, sites: Sequence[str], screener: Screener) -> None:
        self._screener = screener
        self._records = {site: SiteRecord(site, None, None) for site in sites}
        self._to_do = list(sites)
        self._done: list[str] = []
        self._takes: list[str] = []  # the site of each take so far
        self._was_unsure = False  # at the site in hand
        self._suspects: list[str] = []  # the sites asked for again for their heart rates
        self.attempt = 1

    @property
    def sites(self) -> list[str]:
        return list(self._records)

    @property
    def site(self) -> str:
        return self._to_do[0]

    @property
    def started(self) -> bool:
        return bool(self._takes)

    @property
    def finished(self) -> bool:
        return not self._to_do

    @property
    def rechecking(self) -> bool:
        return bool(self._suspects)

    @property
    def last_attempt(self) -> bool:
        """It is heard out in full: a faint heart may take longer than a misplaced try is given."""
        return self.attempt >= MAX_ATTEMPTS

    @property
    def usable(self) -> list[Finding]:
        findings = (record.finding for record in self._records.values())
        return [each for each in findings if each and each.verdict is not Verdict.RETRY]

    @property
    def sites_heard(self) -> list[str]:
        return [site for site in self._records if self._verdict_at(site) is not Verdict.RETRY]

    @property
    def heard_murmur(self) -> bool:
        return any(finding.verdict is Verdict.MURMUR for finding in self.usable)

    @property
    def heart_rate_bpm(self) -> int | None:
        rates = [each.heart_rate_bpm for each in self.usable if each.heart_rate_bpm]
        return round(median(rates)) if rates and not self.odd_sites else None

    @property
    def odd_sites(self) -> list[str]:
        """The sites whose heart rate may be another patient's."""
        findings = (record.finding for record in self._records.values())
        rates = [finding.heart_rate_bpm if finding else None for finding in findings]
        # Once two patients are suspected, a rate at half or double is no longer excused.
        odd = odd_rates(rates, allow_miscount=not self.rechecking)
        # Nor does a take with no rate show that the right patient is back.
        return [
            site
            for index, site in enumerate(self._records)
            if index in odd or (site in self._suspects and not rates[index])
        ]

    @property
    def site_to_redo(self) -> str | None:
        if self._done:
            return self._done[-1]
        return self.site if self.usable else None

    def add(self, finding: Finding | None, audio: Recording | None) -> None:
        """Count one attempt at the site in hand; `finding` is None if it could not be scored."""
        self._takes.append(self.site)
        if finding is not None:
            self._keep(finding, audio)
        if finding is None or finding.verdict is Verdict.RETRY:
            again = not self.last_attempt
        elif finding.verdict is Verdict.UNSURE:
            # After a murmur, no second take could change the result.
            again = not (self._was_unsure or self.heard_murmur)
            self._was_unsure = True
        else:
            again = False
        if again:
            self.attempt += 1
        else:
            self._leave_site()

    def overhear(self, finding: Finding | None, audio: Recording | None) -> None:
        """A take that the operator broke off costs no attempt, and counts only as a murmur."""
        self._takes.append(self.site)
        is_news = self._verdict_at(self.site) is not Verdict.MURMUR  # else the fuller take stays
        if finding is not None and finding.verdict is Verdict.MURMUR and is_news:
            self._keep(finding, audio)

    def skip(self) -> None:
        if self._verdict_at(self.site) is Verdict.RETRY:
            self._records[self.site] = replace(self._records[self.site], skipped=True)
        self._leave_site()

    def redo(self) -> None:
        """Go back to `site_to_redo`, whose take no longer counts."""
        if self._done:
            self._to_do.insert(0, self._done.pop())
        if self._verdict_at(self.site) is not Verdict.MURMUR:
            self._records[self.site] = SiteRecord(self.site, None, None)
        self._reset_attempts()

    def go_to(self, site: str) -> None:
        """Take this site next, adding it if the exam lacks it. One in mid-try is given up."""
        if site == self.site:
            return
        self._records.setdefault(site, SiteRecord(site, None, None))
        if self.attempt > 1:
            self._done.append(self._to_do.pop(0))
        self._done = [other for other in self._done if other != site]
        self._to_do = [site, *(other for other in self._to_do if other != site)]
        self._reset_attempts()

    def conclude(self) -> Exam:
        """The result so far. An all-clear needs a clear take of one patient from every site."""
        patient = self._screener.judge_patient(self.usable)
        if self.heard_murmur or patient.verdict is Verdict.MURMUR:
            verdict = Verdict.MURMUR
        elif self.finished and self._all_sites_clear and not self.odd_sites:
            verdict = patient.verdict
        else:
            verdict = Verdict.UNSURE
        return Exam(
            verdict=verdict,
            murmur_probability=patient.murmur_probability,
            sites=tuple(self._records.values()),
            model=self._screener.model_name,
            operating_point=self._screener.operating_point,
            retakes=len(self._takes) - len(set(self._takes)),
            incomplete=verdict is Verdict.MURMUR and not self.finished,
        )

    @property
    def _all_sites_clear(self) -> bool:
        return all(self._verdict_at(site) is Verdict.NO_MURMUR for site in self._records)

    def _verdict_at(self, site: str) -> Verdict:
        finding = self._records[site].finding
        return finding.verdict if finding else Verdict.RETRY

    def _keep(self, finding: Finding, audio: Recording | None) -> None:
        """The newest take stands, but never a poor one over a usable one, nor any over a murmur."""
        kept = self._verdict_at(self.site)
        if kept is Verdict.MURMUR and finding.verdict is not Verdict.MURMUR:
            return
        if kept is Verdict.RETRY or finding.verdict is not Verdict.RETRY:
            self._records[self.site] = SiteRecord(self.site, finding, audio)

    def _leave_site(self) -> None:
        self._done.append(self._to_do.pop(0))
        self._reset_attempts()
        if self.finished and not self.rechecking and self._all_sites_clear:
            # The odd takes stay until they are replaced, so skipping them gains no all-clear.
            self._suspects = self.odd_sites
            self._to_do = list(self._suspects)
            self._done = [site for site in self._done if site not in self._to_do]

    def _reset_attempts(self) -> None:
        self.attempt, self._was_unsure = 1, False
