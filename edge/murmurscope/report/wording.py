"""The result in plain words. The verdict is given: nothing here changes it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from murmurscope.analysis.decision.finding import Strength, Verdict
from murmurscope.analysis.rhythm.heart_rates import odd_rates
from murmurscope.analysis.rhythm.pulse import ABNORMAL, Pulse
from murmurscope.i18n.catalogue import ENGLISH, Language
from murmurscope.i18n.markers import N_
from murmurscope.report.referral import Referral, ReportedTake
from murmurscope.screening import pulse_words
from murmurscope.screening.grouping import Mixed
from murmurscope.sites import SITES

_MOST_NAMES = 4  # in one sentence; the rest are counted
_LIKELY = 0.5  # Beside a lower probability, "murmur heard" would read as a contradiction.
_ADVICE = {
    Verdict.MURMUR: N_(
        "A clinician should assess it: screening cannot tell whether it is harmless."
    ),
    Verdict.NO_MURMUR: N_("This does not rule out heart disease. Refer anyone with symptoms."),
}
_NOT_RULED_OUT = N_("A murmur is not ruled out. Repeat the exam, or refer.")
_NOT_A_DIAGNOSIS = N_("Screening cannot tell what causes such a pulse.")
_STRENGTHS: dict[str | None, str] = {
    Strength.CONFIDENT: N_("The signs are strong. See this patient first."),
    Strength.SUSPECTED: N_("The signs are faint. A faint murmur can still be serious."),
}
_MIXED = {
    Mixed.TOO_MANY: N_("These may be several people: there are too many files for one."),
    Mixed.SITES_REPEATED: N_("These may be several people: sites are repeated."),
    Mixed.NAMES_DIFFER: N_("These may be several people: the files' names differ."),
    Mixed.FOLDERS: N_("These may be several people: the files are in several folders."),
}
# Stored as they stand here, and translated when shown.
STORED_WORDS = (
    *(N_("aortic"), N_("pulmonary"), N_("tricuspid"), N_("mitral")),
    *(N_("holosystolic"), N_("early-systolic"), N_("mid-systolic"), N_("late-systolic")),
    *(N_("early-diastolic"), N_("mid-diastolic"), N_("late-diastolic"), N_("continuous")),
    # Translators: the three operating points.
    *(N_("screening"), N_("sensitive"), N_("specific")),
)


@dataclass(frozen=True)
class Summary:
    headline: str
    subhead: str | None  # how strong a referral is, or why there is no clear result
    sentences: tuple[str, ...]
    pulse: str | None = None  # what to do about a slow, fast or irregular one


def summarise(referral: Referral, language: Language = ENGLISH) -> Summary:
    _ = language.gettext
    subhead = _STRENGTHS.get(referral.strength, referral.cause)
    advice = _ADVICE.get(referral.verdict, _NOT_RULED_OUT)
    pulse_advice = pulse_words.pulse_advice(referral, language)
    if pulse_advice and referral.verdict == Verdict.UNSURE:  # The pulse is then the cause.
        subhead, advice = None, _NOT_A_DIAGNOSIS
    sentences = (*_facts(referral, language), _(advice), *_pulse_facts(referral, language))
    headline = _headline(referral, language)
    return Summary(headline, subhead and _(subhead), sentences, pulse_advice)


def is_incomplete(referral: Referral) -> bool:
    return referral.incomplete or bool(_missing(referral))


def _headline(referral: Referral, language: Language) -> str:
    _ = language.gettext
    murmurs = _with(Verdict.MURMUR, referral)
    match referral.verdict:
        case Verdict.MURMUR if not murmurs:
            return _("The sites together suggest a murmur: refer")
        case Verdict.MURMUR if not any(_is_heard(take, referral) for take in murmurs):
            return _("Murmur suspected: refer")
        case Verdict.MURMUR:
            return _("Murmur heard: refer")
        case Verdict.NO_MURMUR:
            return _("No murmur heard")
        case Verdict.RETRY:
            return _("No result: nothing usable was recorded")
    if is_incomplete(referral) and not (murmurs or _with(Verdict.UNSURE, referral)):
        return _("Incomplete: not an all-clear")
    return _("Unsure: not an all-clear")


def _facts(referral: Referral, language: Language) -> Iterator[str]:
    _ = language.gettext

    def naming(sentence: str, takes: Sequence[ReportedTake]) -> list[str]:
        return [_(sentence, sites=_names(takes, referral, language))] if takes else []

    murmurs, unsure = _with(Verdict.MURMUR, referral), _with(Verdict.UNSURE, referral)
    missing = _missing(referral)
    usable = [take for take in referral.takes if take.verdict != Verdict.RETRY]
    if referral.verdict == Verdict.NO_MURMUR:
        if {take.site for take in usable} >= set(SITES):
            yield _("All four sites gave a usable recording.")
        else:
            yield from naming(N_("Based only on: {sites}."), usable)
            yield _("A murmur may be audible at one site alone.")
        if murmurs or unsure:
            yield _("Not every recording was conclusive alone: the result weighs them together.")
    else:
        heard = [take for take in murmurs if _is_heard(take, referral)]
        suspected = [take for take in murmurs if not _is_heard(take, referral)]
        yield from naming(N_("Murmur heard: {sites}."), heard)
        yield from naming(N_("Murmur suspected: {sites}."), _elsewhere(suspected, heard))
        if referral.verdict == Verdict.MURMUR and not murmurs:
            yield _("No one site shows it clearly: the result rests on the sites together.")
        if referral.verdict == Verdict.MURMUR and referral.loudest and len(murmurs) > 1:
            yield from naming(N_("Clearest: {sites}."), [referral.loudest])
        yield from naming(N_("Unsure: {sites}."), _elsewhere(unsure, murmurs))
    if referral.incomplete:
        yield _("The exam is incomplete: it was stopped before its end.")
    yield from naming(N_("Skipped: {sites}."), [take for take in missing if take.skipped])
    unusable = [take for take in missing if not take.skipped]
    yield from naming(N_("No usable recording: {sites}."), unusable)
    if referral.shown_verdict == Verdict.NO_MURMUR != referral.verdict:
        yield _("The device showed an all-clear, which these recordings do not support.")


def _pulse_facts(referral: Referral, language: Language) -> Iterator[str]:
    if referral.pulse is Pulse.REGULAR:
        yield f"{pulse_words.pulse_title(referral, language)}."
    yield from pulse_words.rhythm_facts(referral, language)
    if referral.exam is None and referral.pulse in pulse_words.WRONG_HEADER_PULSES:
        yield language.gettext(pulse_words.WRONG_HEADER)


def warnings(referral: Referral, language: Language = ENGLISH) -> list[str]:
    """What casts doubt on the exam as a whole."""
    _ = language.gettext
    found = []
    if referral.mixed in _MIXED:
        remedy = _(
            "The result treats them as one. For several patients, make a report each, "
            "with --patient-pattern or --by-folder."
        )
        found.append(f"{_(_MIXED[referral.mixed])} {remedy}")
    elif referral.verdict == Verdict.MURMUR and odd_rates(rates := _rates(referral)):
        # Any other verdict gives this as its cause. A referral stands, but may be another child's.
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


def take_title(site: str | None, number: int, language: Language) -> str:
    """`number` is from `take_numbers`. A take with no site has no title."""
    title = _site_name(site, language).capitalize() if site else ""
    if site and number:
        return language.gettext("{site}, take {number}", site=title, number=number)
    return title


def is_outweighed(take: ReportedTake, referral: Referral) -> bool:
    """Whether the patient was cleared although this take, judged alone, was not."""
    return referral.verdict == Verdict.NO_MURMUR != take.verdict


def take_result(take: ReportedTake, referral: Referral, language: Language = ENGLISH) -> str:
    _ = language.gettext
    if take.skipped and take.verdict == Verdict.RETRY:
        return _("Skipped")
    if take.finding is None and take.unreadable:
        return _("Unreadable")
    if take.finding is None:
        return _("Not screened") if take.file else _("Not recorded")
    match take.verdict:
        case Verdict.RETRY:
            return _("Not usable")
        case _ if is_outweighed(take, referral):
            return _("Not conclusive alone")
        case Verdict.MURMUR:
            return _("Murmur heard") if _is_heard(take, referral) else _("Murmur suspected")
        case Verdict.UNSURE:
            return _("Unsure")
    return _("No murmur heard")


def take_details(take: ReportedTake, referral: Referral, language: Language = ENGLISH) -> list[str]:
    """What is known about a take. Numbers from an unusable one would mislead, so it gets none."""
    _ = language.gettext
    finding, details = take.finding, []
    outweighed = is_outweighed(take, referral)
    if finding and take.verdict != Verdict.RETRY:
        if finding.murmur_timing and not outweighed:
            details.append(_("{timing} (estimated)", timing=_(finding.murmur_timing)))
        if finding.murmur_stretch_s and not outweighed:
            start, end = map(round, finding.murmur_stretch_s)
            details.append(_("from {start} to {end} s", start=start, end=end))
        if finding.murmur_probability is not None:
            chance = _percent(finding.murmur_probability, language)
            details.append(_("murmur probability {percent}", percent=chance))
        if shows_audibility(take) and finding.audibility is not None:
            details.append(
                _("audibility {percent}", percent=_percent(finding.audibility, language))
            )
        if finding.heart_rate_bpm is not None:
            details.append(_("{rate} beats/min", rate=finding.heart_rate_bpm))
        if finding.pulse in ABNORMAL:
            details.append(
                pulse_words.pulse_title(replace(finding, heart_rate_bpm=None), language).lower()
            )
    # A take's reason advises recording again, which does not apply if the patient was cleared.
    reason = finding.reason if finding and not outweighed else None
    return details + [_(text) for text in (reason, take.remark) if text]


def shows_audibility(take: ReportedTake) -> bool:
    """Beside a murmur that was heard, the chance of hearing one would only confuse."""
    measured = take.finding is not None and take.finding.audibility is not None
    return measured and take.verdict in (Verdict.NO_MURMUR, Verdict.UNSURE)


def _with(verdict: Verdict, referral: Referral) -> list[ReportedTake]:
    return [take for take in referral.takes if take.verdict == verdict]


def _missing(referral: Referral) -> list[ReportedTake]:
    """The takes that gave nothing, except poor ones at a site where another take was usable."""
    heard = {take.site for take in referral.takes if take.site and take.verdict != Verdict.RETRY}
    unusable = _with(Verdict.RETRY, referral)
    return [take for take in unusable if take.finding is None or take.site not in heard]


def _rates(referral: Referral) -> list[int]:
    """The rates to compare. An irregular pulse has another in every take."""
    if referral.pulse is Pulse.IRREGULAR:
        return []
    usable = (take.finding for take in referral.takes if take.verdict != Verdict.RETRY)
    return [finding.heart_rate_bpm for finding in usable if finding and finding.heart_rate_bpm]


def _is_heard(take: ReportedTake, referral: Referral) -> bool:
    """Whether a take's murmur is worded as heard. If not, it is "suspected"."""
    probability = take.finding.murmur_probability if take.finding else None
    likely = probability is None or probability >= _LIKELY
    return likely and referral.verdict == Verdict.MURMUR and referral.strength != Strength.SUSPECTED


def _elsewhere(takes: Sequence[ReportedTake], named: Sequence[ReportedTake]) -> list[ReportedTake]:
    """Those of `takes` that a sentence would not name as it has named one of `named`."""
    places = {(take.site, take.file) for take in named}
    return [take for take in takes if (take.site, take.file) not in places]


def _percent(probability: float, language: Language) -> str:
    """Never 0% or 100%: a screening is not certain."""
    _ = language.gettext
    if probability < 0.01:
        return _("under {number}%", number=1)
    if probability > 0.99:
        return _("over {number}%", number=99)
    return _("{number}%", number=round(100 * probability))


def _site_name(site: str, language: Language) -> str:
    return language.gettext(site) if site in SITES else site


def _names(takes: Sequence[ReportedTake], referral: Referral, language: Language) -> str:
    """By site, but by file where one site has several files."""
    counts = Counter(take.site for take in referral.takes)

    def name(take: ReportedTake) -> str:
        if take.site and not (take.file and counts[take.site] > 1):
            return _site_name(take.site, language)
        return take.file or ""

    names = list(dict.fromkeys(map(name, takes)))
    first, more = ", ".join(names[:_MOST_NAMES]), len(names) - _MOST_NAMES
    if more > 0:
        return language.gettext("{names} and {more} more", names=first, more=more)
    return first
