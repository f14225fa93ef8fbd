"""The index of many reports: referrals first, then each day's counts, then the rest."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from urllib.parse import quote

from murmurscope.analysis.decision.finding import DISCLAIMER, Verdict
from murmurscope.i18n.catalogue import ENGLISH, Language
from murmurscope.i18n.markers import N_
from murmurscope.report.markup import head, text, translation_note
from murmurscope.report.referral import Referral
from murmurscope.report.wording import is_incomplete, tone

_RESULTS = {
    Verdict.MURMUR: N_("Refer"),
    Verdict.UNSURE: N_("Unsure"),
    Verdict.RETRY: N_("No result"),
    Verdict.NO_MURMUR: N_("No murmur heard"),
}


@dataclass(frozen=True, kw_only=True)
class Entry:
    """One report: a stored exam's, with its `number`, or that of the patient called `name`."""

    link: str  # a path from the index's folder, with forward slashes
    verdict: Verdict
    incomplete: bool = False
    name: str = ""
    device: str | None = None
    number: int | None = None
    time: str | None = None
    clock_trusted: bool = False


def entry_for(referral: Referral, link: str) -> Entry:
    """Its verdict is the report's own, so the index never reassures more than the page."""
    exam = referral.exam
    return Entry(
        link=link,
        verdict=tone(referral),
        incomplete=is_incomplete(referral),
        name=referral.patient or "",
        device=referral.device,
        number=exam.number if exam else None,
        time=exam.time if exam else None,
        clock_trusted=exam.clock_trusted if exam else False,
    )


def index_page(
    entries: Callable[[], Iterable[Entry]],
    language: Language = ENGLISH,
    *,
    labelling_link: str | None = None,
    notes: Iterable[str] = (),
) -> Iterator[str]:
    """The page in pieces. `entries` is called for each section, so that none is kept in memory."""
    _ = language.gettext
    days: defaultdict[tuple[str, str], Counter[Verdict]] = defaultdict(Counter)
    for entry in entries():
        days[_when(entry, len("2026-01-31")), entry.device or ""][entry.verdict] += 1
    totals = sum(days.values(), Counter[Verdict]())
    dated, devices = any(day for day, device in days), any(device for day, device in days)
    columns = [
        _("Exam") if dated else _("Patient"),
        *([_("Device")] if devices else []),
        *([_("Date")] if dated else []),
        _("Result"),
    ]

    def section(title: str, *verdicts: Verdict) -> Iterator[str]:
        count = sum(totals[verdict] for verdict in verdicts)
        yield f'<section class="{verdicts[0]}"><h2>{text(title)} ({count})</h2>\n'
        if count:
            yield f'<table class="reports"><thead>{_row("th", columns)}</thead><tbody>\n'
            for entry in entries():
                if entry.verdict in verdicts:
                    yield _report_row(entry, language, dated=dated, devices=devices)
            yield "</tbody></table>"
        yield "</section>\n"

    title = _("Heart murmur screening")
    screened = language.ngettext("{count} report", "{count} reports", totals.total())
    yield head(title, language, style="index.css", subject="index")
    yield f"<header><h1>{text(title)}</h1><p>{text(screened)}</p></header>\n"
    yield f'<p class="disclaimer">{text(_(DISCLAIMER))}</p>\n'
    for note in notes:
        yield f'<p class="warning">{text(_(note))}</p>\n'
    if labelling_link:
        invitation = _("Label the recordings, without seeing the device's results")
        yield f'<p class="labelling">{_link(labelling_link, invitation)}</p>\n'
    yield from section(_("Referrals"), Verdict.MURMUR)
    if dated:
        yield from _day_counts(days, totals, language, devices=devices)
    yield from section(_("Repeat the exam, or refer"), Verdict.UNSURE, Verdict.RETRY)
    yield from section(_("No murmur heard"), Verdict.NO_MURMUR)
    caution = _("Hearing no murmur does not rule out heart disease. Refer anyone with symptoms.")
    yield f"<footer><p>{text(caution)}</p>{translation_note(language)}</footer>\n</body>\n</html>\n"


def _day_counts(
    days: Mapping[tuple[str, str], Counter[Verdict]],
    totals: Counter[Verdict],
    language: Language,
    *,
    devices: bool,
) -> Iterator[str]:
    _ = language.gettext

    def row(day: str, device: str, counts: Counter[Verdict]) -> str:
        numbers = [counts.total(), *(counts[verdict] for verdict in _RESULTS)]
        return _row("td", [day, device][: 1 + devices], numbers)

    names = [_("Date"), _("Device")][: 1 + devices]
    headings = _row("th", names, [_("Screened"), *map(_, _RESULTS.values())])
    title, total = _("Each day"), _("Total")
    yield f"<section><h2>{text(title)}</h2>"
    yield f'<div class="days"><table><thead>{headings}</thead><tbody>\n'
    for day, device in sorted(days):
        yield row(day, device, days[day, device])
    yield f"</tbody><tfoot>{row(total, '', totals)}</tfoot></table></div>"
    if any(day.endswith("?") for day, device in days):
        note = _("A date marked ? may be wrong: the device's clock was not verified.")
        yield f'<p class="note">{text(note)}</p>'
    yield "</section>\n"


def _report_row(entry: Entry, language: Language, *, dated: bool, devices: bool) -> str:
    _ = language.gettext
    name = entry.name if entry.number is None else _("Exam {number}", number=entry.number)
    result = _(_RESULTS[entry.verdict])
    if entry.incomplete and entry.verdict != Verdict.RETRY:
        result = _("{result} (incomplete)", result=result)
    when = text(_when(entry, len("2026-01-31 09:00")))
    cells = [
        _link(entry.link, name or entry.link),
        *([text(entry.device or "")] if devices else []),
        *(["<time>" + when.replace(" ", "</time> <time>") + "</time>"] if dated else []),
        text(result),
    ]
    return f'<tr class="{text(entry.verdict)}"><td>{"</td><td>".join(cells)}</td></tr>\n'


def _row(tag: str, names: Sequence[str], counts: Sequence[object] = ()) -> str:
    cells = [f"<{tag}>{text(name)}</{tag}>" for name in names]
    cells += [f'<{tag} class="count">{text(count)}</{tag}>' for count in counts]
    return f"<tr>{''.join(cells)}</tr>\n"


def _when(entry: Entry, length: int) -> str:
    if entry.time is None:
        return ""
    return entry.time[:length].replace("T", " ") + ("" if entry.clock_trusted else "\xa0?")


def _link(path: str, words: str) -> str:
    """Always to a file: quoting leaves no scheme, and no leading slash is left to name a host."""
    return f'<a href="{quote(path.lstrip("/"), errors="replace")}">{text(words)}</a>'
