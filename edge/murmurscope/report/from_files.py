"""Screen one patient's files for their referral page."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from murmurscope import __version__
from murmurscope.analysis.decision.finding import Verdict
from murmurscope.audio.files.options import NO_OPTIONS, ReadOptions
from murmurscope.audio.files.reading import open_audio
from murmurscope.errors import AudioError
from murmurscope.report.excerpt import cut_excerpt
from murmurscope.report.referral import MAX_DRAWN, Referral, Take, loudest_take
from murmurscope.screening.grouping import BY_PREFIX, Grouping, judge_group
from murmurscope.screening.screener import Screener
from murmurscope.sites import site_in

_MOST_WORRYING_FIRST = (Verdict.MURMUR, Verdict.UNSURE, Verdict.NO_MURMUR, Verdict.RETRY)


def referral_for_files(
    paths: Sequence[Path],
    screener: Screener,
    options: ReadOptions = NO_OPTIONS,
    grouping: Grouping = BY_PREFIX,
    advance: Callable[[int], None] = lambda _: None,
) -> Referral:
    screened = {}
    several_folders = len({path.absolute().parent for path in paths}) > 1
    for path in paths:
        name = f"{path.absolute().parent.name}/{path.name}" if several_folders else path.name
        screened[path] = _screened(path, name, screener, options)
        advance(1)
    readable = [path for path, take in screened.items() if take.finding]
    readable.sort(key=lambda path: _MOST_WORRYING_FIRST.index(screened[path].verdict))
    for path in readable[:MAX_DRAWN]:
        with open_audio(path, options) as audio:
            excerpt = cut_excerpt(audio.blocks(), audio.rate, screened[path].finding)
        screened[path] = replace(screened[path], excerpt=excerpt)
    takes = tuple(screened.values())
    judged = judge_group(screener, list(screened), [take.finding for take in takes], grouping)
    return Referral(
        verdict=judged.finding.verdict,
        takes=takes,
        loudest=loudest_take(takes),
        model=screener.model_name,
        operating_point=screener.operating_point,
        software=__version__,
        mixed=judged.mixed,
    )


def _screened(path: Path, name: str, screener: Screener, options: ReadOptions) -> Take:
    take = Take(site=site_in(path.stem), file=name)
    try:
        with open_audio(path, options) as audio:
            finding = screener.screen_blocks(audio.blocks(), audio.rate)
            return replace(take, finding=finding, mended=tuple(audio.notes))
    except AudioError as error:
        return replace(take, remark=str(error), unreadable=True)
