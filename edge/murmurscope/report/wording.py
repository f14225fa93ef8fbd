"""The result in plain words. Nothing incomplete may read as an all-clear."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from murmurscope.analysis.decision.finding import Verdict
from murmurscope.analysis.decision.heart_rates import odd_rates
from murmurscope.analysis.decision.support import supported_verdict
from murmurscope.i18n.catalogue import ENGLISH, Language
from murmurscope.i18n.markers import N_
from murmurscope.report.referral import Referral, Take
from murmurscope.screening.grouping import MIXED_WORDS
from murmurscope.sites import SITES

_MOST_NAMES = 4
_TAKE_RESULTS = {
    Verdict.MURMUR: N_("Murmur heard"),
    Verdict.NO_MURMUR: N_("No murmur heard"),
    Verdict.UNSURE: N_("Unsure"),
    Verdict.RETRY: N_("Not usable"),
}
_ADVICE = {
    Verdict.MURMUR: N_(
        "A clinician should assess it: screening cannot tell whether it is harmless."
    ),
    Verdict.NO_MURMUR: N_("This does not rule out heart disease. Refer anyone with symptoms."),
}
_NOT_RULED_OUT = N_("A murmur is not ruled out. Repeat the exam, or refer.")
# Stored as they stand here, and translated when shown.
STORED_WORDS = (
    *(N_("aortic"), N_("pulmonary"), N_("tricuspid"), N_("mitral")),
    *(N_("holosystolic"), N_("early-systolic"), N_("mid-systolic"), N_("late-systolic")),
    *(N_("early-diastolic"), N_("mid-diastolic"), N_("late-diastolic"), N_("continuous")),
    # Translators: the two operating points.
    *(N_("sensitive"), N_("specific")),
)


@dataclass(frozen=True)
class Summary:
    """`tone` is the verdict that the page is coloured as."""

    tone: Verdict
    headline: str
    sentences: tuple[str, ...]


def tone(referral: Referral) -> Verdict:
    findings = (take.finding for take in referral.takes)
    doubted = referral.incomplete or referral.mixed is not None
    return supported_verdict(referral.verdict, findings, doubted=doubted)


def is_incomplete(referral: Referral) -> bool:
    return referral.incomplete or bool(_with(Verdict.RETRY, referral))


def summarise(referral: Referral, language: Language = ENGLISH) -> Summary:
    shown = tone(referral)
    advice = language.gettext(_ADVICE.get(shown, _NOT_RULED_OUT))
    return Summary(shown, _headline(referral, language), (*_facts(referral, language), advice))


def _headline(referral: Referral, language: Language) -> str:
    _ = language.gettext
    heard = _with(Verdict.MURMUR, referral)
    match tone(referral):
        case Verdict.MURMUR if not heard:
            return _("The sites together suggest a murmur: refer")
        case Verdict.MURMUR:
            return _("Murmur heard: refer")
        case Verdict.NO_MURMUR:
            return _("No murmur heard")
        case Verdict.RETRY:
            return _("No result: nothing usable was recorded")
    if is_incomplete(referral) and not (heard or _with(Verdict.UNSURE, referral)):
        return _("Incomplete: not an all-clear")
    return _("Unsure: not an all-clear")


def _facts(referral: Referral, language: Language) -> Iterator[str]:
    _ = language.gettext
    takes = referral.takes

    def names(some: Sequence[Take]) -> str:
        return _names(some, takes, language)

    if murmurs := _with(Verdict.MURMUR, referral):
        yield _("Murmur heard: {sites}.", sites=names(murmurs))
    elif referral.verdict == Verdict.MURMUR:
        yield _("No one site shows it clearly: the result rests on the sites together.")
    if referral.verdict == Verdict.MURMUR and referral.loudest:
        yield _("Loudest: {site}.", site=names([referral.loudest]))
    if unsure := _with(Verdict.UNSURE, referral):
        yield _("Unsure: {sites}.", sites=names(unsure))
    missing, clear = _with(Verdict.RETRY, referral), _with(Verdict.NO_MURMUR, referral)
    if missing and clear and not (murmurs or unsure) and referral.verdict != Verdict.MURMUR:
        counts = {"clear": len(clear), "total": len(takes)}
        yield _("No murmur was heard in {clear} of {total} recordings.", **counts)
    if referral.incomplete:
        yield _("The exam is incomplete: it was stopped before its end.")
    if skipped := [take for take in missing if take.skipped]:
        yield _("Skipped: {sites}.", sites=names(skipped))
    if unusable := [take for take in missing if not take.skipped]:
        yield _("No usable recording: {sites}.", sites=names(unusable))
    if tone(referral) != Verdict.NO_MURMUR:
        if referral.exam and referral.verdict == Verdict.NO_MURMUR:
            yield _("The device showed an all-clear, which these recordings do not support.")
    elif {take.site for take in takes} >= set(SITES):
        yield _("All four sites gave a usable recording.")
    else:
        yield _("Based only on: {sites}.", sites=names(takes))
        yield _("A murmur may be audible at one site alone.")


def warnings(referral: Referral, language: Language = ENGLISH) -> list[str]:
    """What casts doubt on the exam as a whole."""
    _ = language.gettext
    found = []
    if referral.mixed:
        remedy = _(
            "The result treats them as one. For several patients, make a report each, "
            "with --patient-pattern or --by-folder."
        )
        found.append(f"{_(MIXED_WORDS[referral.mixed])} {remedy}")
    elif _rates_differ(referral):
        rates = [rate for rate in _rates(referral) if rate]
        found.append(
            _(
                "The heart rates differ, from {lowest} to {highest} beats/min: the recordings may "
                "not all be of one patient.",
                lowest=min(rates),
                highest=max(rates),
            )
        )
    if referral.undervoltage:
        found.append(_("The device's power was low during this exam. Check its battery and cable."))
    return found


def site_name(site: str, language: Language) -> str:
    return language.gettext(site) if site in SITES else site


def take_name(take: Take, language: Language) -> str:
    return site_name(take.site, language) if take.site else take.file or ""


def take_result(take: Take, language: Language = ENGLISH) -> str:
    _ = language.gettext
    if take.skipped and take.verdict == Verdict.RETRY:
        return _("Skipped")
    if take.finding is None:
        return _("Unreadable") if take.unreadable else _("Not recorded")
    return _(_TAKE_RESULTS[take.verdict])


def take_details(take: Take, language: Language = ENGLISH) -> list[str]:
    """What is known about a take. Numbers from an unusable one would mislead, so it gets none."""
    _ = language.gettext
    finding, details = take.finding, []
    if finding and take.verdict != Verdict.RETRY:
        if finding.murmur_timing:
            details.append(_("{timing} (estimated)", timing=_(finding.murmur_timing)))
        if finding.murmur_probability is not None:
            chance = _percent(finding.murmur_probability, language)
            details.append(_("murmur probability {percent}", percent=chance))
        if shows_audibility(take) and finding.audibility is not None:
            chance = _percent(finding.audibility, language)
            details.append(_("audibility {percent}", percent=chance))
        if finding.heart_rate_bpm is not None:
            details.append(_("{rate} beats/min", rate=finding.heart_rate_bpm))
    return details + [_(text) for text in (finding and finding.reason, take.remark) if text]


def shows_audibility(take: Take) -> bool:
    """Beside a murmur that was heard, the chance of hearing one would only confuse."""
    measured = take.finding is not None and take.finding.audibility is not None
    return measured and take.verdict in (Verdict.NO_MURMUR, Verdict.UNSURE)


def _with(verdict: Verdict, referral: Referral) -> list[Take]:
    return [take for take in referral.takes if take.verdict == verdict]


def _rates(referral: Referral) -> list[int | None]:
    usable = (take.finding for take in referral.takes if take.verdict != Verdict.RETRY)
    return [finding.heart_rate_bpm for finding in usable if finding]


def _rates_differ(referral: Referral) -> bool:
    """For files, that is one of the signs of several people."""
    return referral.exam is not None and bool(odd_rates(_rates(referral)))


def _percent(probability: float, language: Language) -> str:
    """Never 0% or 100%: a screening is not certain."""
    _ = language.gettext
    if probability < 0.01:
        return _("under {number}%", number=1)
    if probability > 0.99:
        return _("over {number}%", number=99)
    return _("{number}%", number=round(100 * probability))


def _names(takes: Sequence[Take], among: Sequence[Take], language: Language) -> str:
    """By site, but by file where one site was recorded more than once."""
    counts = Counter(take.site for take in among)
    names = [(counts[take.site] > 1 and take.file) or take_name(take, language) for take in takes]
    first, more = ", ".join(names[:_MOST_NAMES]), len(names) - _MOST_NAMES
    if more > 0:
        return language.gettext("{names} and {more} more", names=first, more=more)
    return first
