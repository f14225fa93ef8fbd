"""The referral as HTML. It has no script, and its policy forbids every request."""

import base64

from murmurscope.analysis.decision.finding import DISCLAIMER, Verdict
from murmurscope.i18n.catalogue import ENGLISH, Language
from murmurscope.report import figures, wording
from murmurscope.report.beat import average_beat, on_the_sounds
from murmurscope.report.excerpt import Excerpt, most_telling_start
from murmurscope.report.markup import head, text, translation_note
from murmurscope.report.referral import MAX_DRAWN, Referral, Take

DRAWN_S = 5.0  # Short enough to tell systole from diastole on paper.


def render_page(referral: Referral, language: Language = ENGLISH) -> str:
    _ = language.gettext
    summary = wording.summarise(referral, language)
    title = _title(referral, language)
    start = head(
        title, language, style="page.css", allow="media-src data:", subject=referral.subject
    )
    blanks = (_("Patient"), _("Age"), _("Date"), _("Examiner"))
    warnings = wording.warnings(referral, language)
    return f"""{start}\
<header><h1>{text(title)}</h1><p>{text(_source(referral, language))}</p></header>
<p class="by-hand">{"".join(f"<span>{text(blank)}</span>" for blank in blanks)}</p>
{f'<p class="warning">{text(" ".join(warnings))}</p>' if warnings else ""}
<section class="result {summary.tone}">
<h2>{text(summary.headline)}</h2>
<p>{text(" ".join(summary.sentences))}</p>
<p class="disclaimer">{text(_(DISCLAIMER))}</p>
</section>
<main>{"".join(_take(take, language) for take in referral.takes)}</main>
<footer>{_notes(referral, language)}{translation_note(language)}</footer>
</body>
</html>
"""


def _title(referral: Referral, language: Language) -> str:
    _ = language.gettext
    if referral.exam:
        return _("Heart murmur screening: exam {number}", number=referral.exam.number)
    if referral.patient:
        return _("Heart murmur screening: {patient}", patient=referral.patient)
    return _("Heart murmur screening")


def _source(referral: Referral, language: Language) -> str:
    _ = language.gettext
    exam = referral.exam
    if exam is None:
        return language.ngettext("From {count} file", "From {count} files", len(referral.takes))
    if exam.clock_trusted:
        when = _("Recorded {time} (UTC{offset})", time=exam.local_time, offset=exam.time[19:])
    else:
        when = _("Date uncertain: the device's unverified clock read {time}", time=exam.local_time)
    return _("Device {id}", id=referral.device) + f" · {when}" if referral.device else when


def _notes(referral: Referral, language: Language) -> str:
    _ = language.gettext
    drawn = sum(take.excerpt is not None for take in referral.takes)
    notes = []
    if drawn:
        notes.append(
            _(
                "S1 and S2 are the first and second heart sounds; a shaded, underlined stretch is "
                "murmur. The marks are automatic and can be wrong. Each recording is scaled to its "
                "own peak, so heights do not compare between sites. Darker is louder in the "
                "spectrogram. The averaged beat is the median loudness over the cycle."
            )
        )
    if any(map(wording.shows_audibility, referral.takes)):
        notes.append(_("Audibility is the chance that a soft murmur would have been heard."))
    if drawn < len(referral.takes) > MAX_DRAWN:
        notes.append(
            _(
                "Every recording counts in the result; {drawn} are drawn, murmurs first.",
                drawn=drawn,
            )
        )
    headphones = _("Listen on headphones: small speakers lose heart sounds.")
    versions = _(
        "murmurscope {software}, model {model}, {point} operating point.",
        software=referral.software,
        model=referral.model,
        point=_(referral.operating_point),
    )
    return (
        f"<p>{text(' '.join(notes))}</p>"
        + (f'<p class="on-screen">{text(headphones)}</p>' if drawn else "")
        + f"<p>{text(versions)}</p>"
    )


def _take(take: Take, language: Language) -> str:
    site = f"{text(wording.site_name(take.site, language).capitalize())} " if take.site else ""
    file = f'<span class="file">{text(take.file)}</span>' if take.file else ""
    return (
        f'\n<section class="take {take.verdict}"><div class="heading"><h3>{site}{file}</h3> '
        f"<strong>{text(wording.take_result(take, language))}</strong> "
        f"<p>{text(' · '.join(wording.take_details(take, language)))}</p></div>"
        f"{_evidence(take, take.excerpt, language) if take.excerpt else ''}</section>"
    )


def _evidence(take: Take, excerpt: Excerpt, language: Language) -> str:
    _ = language.gettext
    # Beats marked on a recording that holds no usable heart would lend it false weight.
    usable = take.finding if take.verdict != Verdict.RETRY else None
    marked = on_the_sounds(excerpt, usable) if usable else None
    start_s = most_telling_start(marked, excerpt.start_s, excerpt.end_s, DRAWN_S)
    drawn = excerpt.part(start_s, DRAWN_S)
    duration_s = take.finding.duration_s if take.finding else excerpt.end_s
    if beat := average_beat(excerpt, marked) if marked else None:
        beats = language.ngettext("Average of {count} beat", "Average of {count} beats", beat.beats)
        averaged = f"{figures.beat_figure(beat, language)}<figcaption>{text(beats)}</figcaption>"
    else:
        too_few = _("No averaged beat: too few clear beats.")
        averaged = f'<p class="no-beat">{text(too_few)}</p>'
    caption = _("Waveform and spectrogram, {part}", part=_stretch(drawn, duration_s, language))
    plays = _("Plays {part}", part=_stretch(excerpt, duration_s, language))
    wav = base64.b64encode(excerpt.as_wav()).decode()
    return (
        f'<div class="figures"><figure>{figures.waveform(drawn, marked, language)}'
        f"{figures.spectrogram(drawn, language)}<figcaption>{text(caption)}</figcaption></figure>"
        f'<figure>{averaged}</figure></div><div class="player on-screen">'
        f'<audio controls aria-label="{text(wording.take_name(take, language))}" '
        f'src="data:audio/wav;base64,{wav}"></audio>{text(plays)}</div>'
    )


def _stretch(excerpt: Excerpt, duration_s: float, language: Language) -> str:
    if excerpt.end_s - excerpt.start_s > duration_s - 0.1:
        return language.gettext("the whole recording")
    return language.gettext(
        "{start} to {end} s of {whole} s",
        start=round(excerpt.start_s),
        end=round(excerpt.end_s),
        whole=round(duration_s),
    )
