"""One patient's way through the sites: the takes so far, and where to listen next. No I/O.

Each site is visited once. If a murmur could not have been heard there, the visit is repeated
immediately, once. After the last site come the checks, and then, if the pulse is in doubt, one take
that never stops early. A visit allows three attempts at a usable take. Every finished take is kept:
what the takes mean, and which site to check, is decided in `analysis/decision/patient.py`.
"""

from collections.abc import Sequence
from dataclasses import replace
from enum import Enum, auto

from murmurscope.analysis.decision.finding import Cause, Doubt, Finding, Verdict
from murmurscope.analysis.decision.recording import SHORTEST_TAKE_S
from murmurscope.analysis.rhythm.pulse import ABNORMAL, Pulse
from murmurscope.audio.recording import Recording
from murmurscope.device.exam.view import MAX_ATTEMPTS
from murmurscope.records.exam import Exam, SiteRecord
from murmurscope.screening.screener import Screener

# In a whole exam. More would try a child's patience, and invite testing until the answer pleases.
MAX_CHECKS = 2


class Visit(Enum):
    """Why a site is asked for."""

    PLANNED = auto()
    INAUDIBLE = auto()  # a murmur could not have been heard in the take just made there
    CHECK = auto()  # another take there could change the result
    PULSE = auto()  # the pulse is in doubt


class ExamProgress:
    """The state of one exam. Nothing that the operator does removes a take.

    Args:
        live: The takes come straight from a microphone, so none is a copy of another.
    """

    def __init__(self, sites: Sequence[str], screener: Screener, *, live: bool = False) -> None:
        self._screener = screener
        self._live = live
        self._key = object()
        self.sites = list(sites)
        self._to_do = list(sites)
        self._done: list[str] = []
        self._attempts: list[str] = []  # the site of each attempt so far
        self._takes: list[SiteRecord] = []
        self._skipped: set[str] = set()
        self._passed_over_sites = False
        self._inaudible: set[str] = set()  # the sites that have had a `Visit.INAUDIBLE`
        self._checks = 0
        self._failed_checks: set[str] = set()  # the sites where a check gave no usable take
        self._listened_for_pulse = False
        self.suspicion: Cause | None = None  # a reason not to clear, from the files' names
        self.attempt, self.visit = 1, Visit.PLANNED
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
    def revisiting(self) -> bool:
        return self.visit is not Visit.PLANNED

    @property
    def visited_all(self) -> bool:
        return not self._planned

    @property
    def cut_short(self) -> bool:
        """Whether a site has had no visit."""
        return self._passed_over_sites or not self.visited_all

    @property
    def asking_again(self) -> bool:
        return self.revisiting or self.attempt > 1

    @property
    def last_attempt(self) -> bool:
        return self.attempt >= MAX_ATTEMPTS

    @property
    def sites_heard(self) -> list[str]:
        return [site for site in self.sites if self.usable(site)]

    @property
    def murmur_count(self) -> int:
        return sum(map(_is_murmur, self.usable()))

    @property
    def suspects_murmur(self) -> bool:
        """Whether there is a referral, or any take was called a murmur."""
        return self.result.verdict is Verdict.MURMUR or self.murmur_count > 0

    @property
    def heard_odd_pulse(self) -> bool:
        """Whether there was an odd beat, or an abnormal pulse in one take or in all together."""
        takes = self.usable()
        pulses = [self.result.pulse, *(take.pulse for take in takes)]
        return any(pulse in ABNORMAL for pulse in pulses) or any(t.odd_beats_s for t in takes)

    @property
    def rates_differ(self) -> bool:
        return self._patient.rates_differ

    @property
    def site_has_odd_rate(self) -> bool:
        """Whether the heart rate at the current site may be another patient's."""
        return self._patient.lacking.get(self.site) is Cause.RATES_APART

    @property
    def site_to_redo(self) -> str | None:
        if self._done:
            return self._done[-1]
        return self.site if self.usable() else None

    def usable(self, site: str | None = None) -> list[Finding]:
        """The findings with a heart in them, oldest first, at one site or at all of them."""
        findings = (take.finding for take in self._takes if site in (None, take.site))
        return [finding for finding in findings if finding and finding.usable]

    def add(self, finding: Finding | None, audio: Recording | None) -> None:
        """Count one attempt at the current site; `finding` is None if it could not be scored."""
        self._attempts.append(self.site)
        if finding is not None:
            self._keep(finding, audio)
        if finding is None or not finding.usable:
            if self.last_attempt:
                self.give_up()
            else:
                self.attempt += 1
        elif self._is_newly_inaudible():
            self._inaudible.add(self.site)
            self.attempt, self.visit = 1, Visit.INAUDIBLE
        else:
            self._leave_site()

    def add_broken_off(self, finding: Finding | None, audio: Recording | None) -> None:
        """A take that the operator stopped costs no attempt, and counts only if it is a murmur."""
        self._attempts.append(self.site)
        if _is_murmur(finding):
            self._keep(finding, audio)

    def give_up(self) -> None:
        """Move on from the current site with no further take."""
        if self.visit is Visit.CHECK:
            self._failed_checks.add(self.site)
        self._leave_site()

    def skip(self) -> None:
        """Give up the current site at the operator's request."""
        self._skipped.add(self.site)
        self.give_up()

    def pass_over_remaining_sites(self) -> None:
        """Go straight to the checks, because the other sites have no recordings."""
        self._passed_over_sites = True
        self._to_do = []
        self._plan_visit()

    def redo(self) -> None:
        """Go back to `site_to_redo` for one more take. Its earlier takes still count."""
        self._visit_next(self.site_to_redo or self.site)
        self._skipped.discard(self.site)

    def go_to(self, site: str) -> None:
        """Visit this site next, adding it if the exam lacks it. One in mid-attempt is given up."""
        if site in self._to_do[:1] and self.visit in (Visit.PLANNED, Visit.INAUDIBLE):
            return
        if self.attempt > 1 and not self.revisiting:
            self._done.append(self._to_do.pop(0))
        self._visit_next(site)
        if site not in self.sites:
            self.sites.append(site)
            self._decide()

    def conclude(self) -> Exam:
        """The exam as it stands, to be shown and stored."""
        result = self.result
        sites = [self._main_record(site) for site in self.sites]
        main_orders = {record.order for record in sites}
        # The device has three lights: an exam in which nothing was usable is shown as unsure.
        is_blank = result.verdict is Verdict.RETRY
        return Exam(
            verdict=Verdict.UNSURE if is_blank else result.verdict,
            murmur_probability=result.murmur_probability,
            sites=tuple(sites),
            model=self._screener.model_name,
            operating_point=self._screener.operating_point,
            retakes=len(self._attempts) - len(set(self._attempts)),
            incomplete=self.suspects_murmur and self.cut_short,
            strength=result.strength,
            cause=Cause.MISSING_SITE if is_blank else result.cause,
            other_takes=tuple(take for take in self._takes if take.order not in main_orders),
            pulse=result.pulse,
            heart_rate_bpm=result.heart_rate_bpm,
            early_beats=result.early_beats,
            longest_pause_s=result.longest_pause_s,
            key=self._key,
        )

    @property
    def _planned(self) -> list[str]:
        """The sites whose own visit has yet to end."""
        return self._to_do[1:] if self.revisiting else self._to_do

    def _main_record(self, site: str) -> SiteRecord:
        """The take that stands for a site; of equally good ones, the last."""
        own = [take for take in reversed(self._takes) if take.site == site]
        if not self.usable(site):
            refusal = own[0] if own else SiteRecord(site, None, None)
            return replace(refusal, skipped=site in self._skipped)
        return max(own, key=lambda take: _worth_to_a_clinician(take.finding))

    def _keep(self, finding: Finding | None, audio: Recording | None) -> None:
        self._takes.append(SiteRecord(self.site, finding, audio, order=len(self._takes) + 1))
        self._decide()

    def _decide(self) -> None:
        """Bring `result` up to date with the takes."""
        unvisited = [site for site in self.sites if all(t.site != site for t in self._takes)]
        findings = [take.finding for take in self._takes] + [None] * len(unvisited)
        sites = [take.site for take in self._takes] + unvisited
        self._patient = self._screener.weigh(findings, sites, self.suspicion, self._live)
        self.result = self._patient.finding

    def _is_newly_inaudible(self) -> bool:
        is_inaudible = self._patient.lacking.get(self.site) in (Cause.POOR_SOUND, Cause.ERASED)
        return is_inaudible and not self.revisiting and self.site not in self._inaudible

    def _visit_next(self, site: str) -> None:
        """A check that was due is dropped, and chosen afresh once this site is done."""
        self._to_do = [site, *(other for other in self._planned if other != site)]
        self._done = [other for other in self._done if other != site]
        self.attempt, self.visit = 1, Visit.PLANNED

    def _leave_site(self) -> None:
        site = self._to_do.pop(0)
        self._done = [*(other for other in self._done if other != site), site]
        self._checks += self.visit is Visit.CHECK
        self._listened_for_pulse |= self.visit is Visit.PULSE
        self._plan_visit()

    def _plan_visit(self) -> None:
        self.attempt, self.visit = 1, Visit.PLANNED
        if self._to_do or self._listened_for_pulse:
            return
        if site := self._site_to_check():
            self._to_do, self.visit = [site], Visit.CHECK
        elif site := self._site_for_pulse():
            self._to_do, self.visit = [site], Visit.PULSE

    def _site_to_check(self) -> str | None:
        if self._checks >= MAX_CHECKS:
            return None
        site = self._patient.site_to_check(MAX_CHECKS - self._checks)
        return None if site is None or site in self._failed_checks else str(site)

    def _site_for_pulse(self) -> str | None:
        """Where the beats were heard best, if the pulse is in doubt and there is no referral."""
        is_regular = self.result.pulse is Pulse.REGULAR and not self.heard_odd_pulse
        if is_regular or self.result.verdict is Verdict.MURMUR:
            return None
        sites = [site for site in self.sites_heard if site not in self._failed_checks]
        return max(sites, key=lambda site: max(map(_beats_heard, self.usable(site))), default=None)


def _is_murmur(finding: Finding | None) -> bool:
    return finding is not None and finding.verdict is Verdict.MURMUR


def _beats_heard(finding: Finding) -> tuple[float, float]:
    """The share of a take in which the beats were surely heard, and then its quality."""
    sure_s = sum(length for _, length in finding.beat_intervals_s or ())
    return round(sure_s / finding.duration_s, 1), finding.quality or 0


def _worth_to_a_clinician(finding: Finding | None) -> tuple[float, ...]:
    """A murmur comes first, by its seconds and then its probability. Next comes clear sound."""
    if finding is None or not finding.usable:
        return ()
    if _is_murmur(finding):
        return round(min(finding.duration_s, SHORTEST_TAKE_S)), finding.murmur_probability or 0
    return 0, finding.doubt in (None, Doubt.TOO_CLOSE)
