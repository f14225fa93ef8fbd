"""Screen one patient's files for their referral page."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from murmurscope import __version__
from murmurscope.analysis.decision.finding import PatientFinding, Verdict
from murmurscope.audio.files.options import ReadOptions
from murmurscope.audio.files.reading import open_audio
from murmurscope.errors import AudioError
from murmurscope.i18n.markers import N_
from murmurscope.report.excerpt import cut_excerpt
from murmurscope.report.referral import MAX_DRAWN, Referral, ReportedTake, loudest_take
from murmurscope.screening.grouping import Mixed, site_of
from murmurscope.screening.screener import Screener

_PASSED_OVER = N_("This file was passed over, and may be a recording.")
_MOST_WORRYING_FIRST = (Verdict.MURMUR, Verdict.UNSURE, Verdict.NO_MURMUR, Verdict.RETRY)


def screen_takes(
    paths: Sequence[Path], screener: Screener, options: ReadOptions, advance: Callable[[int], None]
) -> list[ReportedTake]:
    """A take for each file, in order. Only the most worrying few get an excerpt to draw and play.

    `advance` is called with 1 after each file, and with 0 while a long one is read.
    """
    takes = []
    several_folders = len({path.absolute().parent for path in paths}) > 1
    for path in paths:
        name = f"{path.absolute().parent.name}/{path.name}" if several_folders else path.name
        takes.append(_screened(path, name, screener, options, lambda: advance(0)))
        advance(1)
    readable = [index for index, take in enumerate(takes) if take.finding]
    readable.sort(key=lambda index: _MOST_WORRYING_FIRST.index(takes[index].verdict))
    for index in readable[:MAX_DRAWN]:
        with open_audio(paths[index], options, lambda: advance(0)) as audio:
            excerpt = cut_excerpt(audio.blocks(), audio.rate, takes[index].finding)
        takes[index] = replace(takes[index], excerpt=excerpt)
    return takes


def absent_takes(missing_sites: Iterable[str], passed_over: Iterable[str]) -> list[ReportedTake]:
    """Rows for the sites that no file supplies, and for the files that were not screened."""
    return [
        *(ReportedTake(site=site) for site in missing_sites),
        *(
            ReportedTake(site=site_of(file), file=Path(file).name, remark=_PASSED_OVER)
            for file in passed_over
        ),
    ]


def referral_for_takes(
    takes: Sequence[ReportedTake], finding: PatientFinding, screener: Screener, mixed: Mixed | None
) -> Referral:
    return Referral(
        verdict=finding.verdict,
        probability=finding.murmur_probability,
        strength=finding.strength,
        cause=finding.reason,
        pulse=finding.pulse,
        heart_rate_bpm=finding.heart_rate_bpm,
        early_beats=finding.early_beats,
        longest_pause_s=finding.longest_pause_s,
        takes=tuple(takes),
        loudest=loudest_take(takes),
        model=screener.model_name,
        operating_point=screener.operating_point,
        software=__version__,
        mixed=mixed,
    )


def _screened(
    path: Path, name: str, screener: Screener, options: ReadOptions, tick: Callable[[], None]
) -> ReportedTake:
    take = ReportedTake(site=site_of(path), file=name)
    try:
        with open_audio(path, options, tick) as audio:
            finding = screener.screen_blocks(audio.blocks(), audio.rate)
            return replace(take, finding=finding, mended=tuple(audio.notes))
    except AudioError as error:
        return replace(take, remark=str(error), unreadable=True)
