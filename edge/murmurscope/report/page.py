"""The report: one HTML file that makes no request, and is whole without its script."""

from dataclasses import dataclass, replace
from datetime import date

from murmurscope.analysis.decision.finding import Finding, Verdict
from murmurscope.i18n.catalogue import ENGLISH, Language
from murmurscope.report import figures, wording
from murmurscope.report.beat import align_marks, average_beat
from murmurscope.report.excerpt import Excerpt, most_telling_start
from murmurscope.report.markup import render
from murmurscope.report.referral import MAX_DRAWN, Referral, ReportedTake
from murmurscope.sites import SITES, take_numbers

DRAWN_S = 5.0  # Short enough to tell systole from diastole on paper.
_SITE_ORDER: dict[str | None, int] = {site: place for place, site in enumerate(SITES)}
# On the chest diagram, a site with several takes has the colour that comes last here.
_TONES = (Verdict.RETRY, Verdict.NO_MURMUR, Verdict.UNSURE, Verdict.MURMUR)


@dataclass(frozen=True, kw_only=True)
class _Evidence:
    """A take's sound and figures. `played` and `drawn` name a stretch, or are None for all."""

    wav: bytes
    start_s: float
    murmurs: list[tuple[float, float]]  # along the player's trace, in percent
    played: str | None
    drawn: str | None
    waveform: figures.Curve
    spectrogram: figures.Spectrogram
    beat: figures.Curve | None
    beats: int
    tachogram: figures.Tachogram | None


@dataclass(frozen=True, kw_only=True)
class _ShownTake:
    site: str | None
    file: str | None
    title: str
    tone: Verdict  # the verdict whose colour it has
    result: str
    details: list[str]
    evidence: _Evidence | None


def render_page(referral: Referral, language: Language = ENGLISH) -> str:
    # In the order of the exam, with a site's takes together.
    takes = sorted(referral.takes, key=lambda take: _SITE_ORDER.get(take.site, len(SITES)))
    referral = replace(referral, takes=tuple(takes))
    numbers = take_numbers([take.site for take in takes])
    shown = [_shown(*each, referral, language) for each in zip(takes, numbers, strict=True)]
    by_tone = sorted(shown, key=lambda take: _TONES.index(take.tone))
    pieces = render(
        "report.html",
        language,
        referral=referral,
        summary=wording.summarise(referral, language),
        warnings=wording.warnings(referral, language),
        takes=shown,
        site_tones={take.site: take.tone for take in by_tone if take.site in SITES},
        shows_audibility=any(map(wording.shows_audibility, takes)),
        most_drawn=MAX_DRAWN,
        today=date.today().isoformat(),
    )
    return "".join(pieces)


def _shown(take: ReportedTake, number: int, referral: Referral, language: Language) -> _ShownTake:
    outweighed = wording.is_outweighed(take, referral)
    # Beats marked on a recording that holds no usable heart would lend it false weight.
    marks = take.finding if take.verdict != Verdict.RETRY else None
    if marks and outweighed:
        marks = replace(marks, murmur_spans_s=None)
    return _ShownTake(
        site=take.site,
        file=take.file,
        title=wording.take_title(take.site, number, language),
        tone=Verdict.RETRY if outweighed else take.verdict,
        result=wording.take_result(take, referral, language),
        details=wording.take_details(take, referral, language),
        evidence=_evidence(take, take.excerpt, marks, language) if take.excerpt else None,
    )


def _evidence(
    take: ReportedTake, excerpt: Excerpt, marks: Finding | None, language: Language
) -> _Evidence:
    marked = align_marks(excerpt, marks) if marks else None
    # Averaged with the beats outside its stretch, a murmur would vanish from the median.
    first_s, last_s = (marks and marks.murmur_stretch_s) or (excerpt.start_s, excerpt.end_s)
    first_s = max(first_s, excerpt.start_s)
    averaged = excerpt.part(first_s, last_s - first_s)
    beat = average_beat(averaged, marked) if marked else None
    drawn = excerpt.part(most_telling_start(marked, first_s, averaged.end_s, DRAWN_S), DRAWN_S)
    duration_s = take.finding.duration_s if take.finding else excerpt.end_s
    axis = figures.TimeAxis(excerpt.start_s, excerpt.end_s)
    return _Evidence(
        wav=excerpt.encoded("WAV"),
        start_s=excerpt.start_s,
        murmurs=axis.spans(marked.murmur_spans_s if marked else None),
        played=_stretch(excerpt, duration_s, language),
        drawn=_stretch(drawn, duration_s, language),
        waveform=figures.waveform(drawn, marked),
        spectrogram=figures.spectrogram(drawn),
        beat=figures.beat_curve(beat) if beat else None,
        beats=beat.beats if beat else 0,
        tachogram=figures.tachogram(excerpt, marks) if marks else None,
    )


def _stretch(excerpt: Excerpt, duration_s: float, language: Language) -> str | None:
    if excerpt.end_s - excerpt.start_s > duration_s - 0.1:
        return None
    return language.gettext(
        "{start} to {end} s of {whole} s",
        start=round(excerpt.start_s),
        end=round(excerpt.end_s),
        whole=round(duration_s),
    )
