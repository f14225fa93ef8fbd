"""Read what the lines above a log's samples state: the rate, the signals' names and the layout."""

import re
from collections.abc import Iterator, Sequence

from murmurscope.audio.files.columns import IN_DECIBELS, Stated
from murmurscope.audio.files.stated_rate import agreed_rate, rate_in
from murmurscope.errors import AudioError

# The text before a number, and the number. Digits inside a name, as in `I2S`, are part of it.
_STATEMENT = re.compile(
    r"(?P<name>(?:\D|(?<=[^\W\d_])\d++)*+)"
    r"(?P<number>\d\d? \d{3}(?!\d)|\d++(?:[.,]\d++)?(?:[eE][-+]?\d{1,3})?)"
)
_THOUSANDS = re.compile(r"([1-9]\d?[., ]|[1-9]\d\d,)\d{3}")
_SCALED_UNIT = re.compile(r"(?i)\b(khz|ksps|ksa?|ms(ec)?)\b")
_NAME_START = re.compile(r"[,;|\t{]")
_NAME_END = " \t,;|:=-(["
_UNIT_CHARACTERS = 24

# `ChannelTitle=<tab>ECG<tab>PCG` on a line of its own, and JSON's `sensor: [ECG, RAW]`.
_LIST_LINE = re.compile(
    r"(?i)\W*+(chan(?:nel)?[ _]?(?:title|name|label)s?|labels|signals|columns)"
    r" *+[:=]++\s*+([^\[].*)"
)
_BRACKETED_LIST = re.compile(r"(?i)\b(column|label|sensor|signal|name)s?'? *[:=] *\[([^\[\]]*+)\]")
# BIOPAC follows this with two lines a signal: its name, and its unit.
_COUNT_LINE = re.compile(r"(?i)(\d\d?) channels?")

_DECIBELS = re.compile(r"(?i)\bdb scale|(scale|units?)\W+db\b")
_CHANNEL_COUNT = re.compile(r"(?i)\b(\d\d?) channels?\b|\bchannels\W{1,4}(\d\d?)\b")
_ALTERNATE_LINES = re.compile(r"(?i)alternate lines")
_ONE_AFTER_THE_OTHER = re.compile(r"(?i)left channel first")


def read_header(lines: Sequence[str], columns: int, given_rate: int | None) -> Stated:
    """What `lines` state of a table of `columns`. Raises if that rules out reading it as sound."""
    text = "\n".join(lines)
    if _DECIBELS.search(text):
        raise AudioError(IN_DECIBELS)
    if _ONE_AFTER_THE_OTHER.search(text):
        raise AudioError(
            "It is stereo, with the whole left channel before the right. "
            "Export it again with both channels on the same line, or as WAV."
        )
    counts = [int(before or after) for before, after in _CHANNEL_COUNT.findall(text)]
    lists = {
        key: rows for key, rows in _name_lists(lines).items() if sum(map(len, rows)) <= columns
    }
    return Stated(
        rate=agreed_rate(dict(pair for line in lines for pair in _rates(line)), given_rate),
        labels=_labels(list(lists.values())),
        labelled=any(not key.startswith("column") for key in lists),
        channels=max(counts, default=2 if "stereo" in text.lower() else None),
        interleaved=bool(_ALTERNATE_LINES.search(text)),
    )


def _rates(line: str) -> Iterator[tuple[str, int]]:
    for match in _statements(line):
        name = _NAME_START.split(match["name"].rstrip(_NAME_END))[-1]
        unit = line[match.end() :][:_UNIT_CHARACTERS].lstrip(" \t,;([")
        number = match["number"]
        # 4.000 Hz is four thousand, and 4.000 kHz or ms is four.
        if _THOUSANDS.fullmatch(number) and not _SCALED_UNIT.search(f"{name} {unit}"):
            number = re.sub(r"\D", "", number)
        if rate := rate_in(name, float(number.replace(",", ".").replace(" ", "")), unit):
            yield f"{name} {rate}", rate


def _statements(line: str) -> Iterator[re.Match[str]]:
    """Each from where the last ended: searching from every position would take quadratic time."""
    position = 0
    while match := _STATEMENT.match(line, position):
        yield match
        position = match.end()


def _name_lists(lines: Sequence[str]) -> dict[str, list[list[str]]]:
    """Lists of names, by their key. A key comes once for each device that recorded."""
    lists: dict[str, list[list[str]]] = {}
    for index, line in enumerate(lines):
        if whole := _LIST_LINE.fullmatch(line):
            lists[whole[1].lower()] = [_split(whole[2])]
        elif count := _COUNT_LINE.fullmatch(line):
            names = list(lines[index + 1 :][: 2 * int(count[1]) : 2])
            if len(names) == int(count[1]) and not any(
                re.search(r"[:=\t]|^\W*\d", n) for n in names
            ):
                lists["channels"] = [names]
        for key, names_text in _BRACKETED_LIST.findall(line):
            lists.setdefault(key.lower(), []).append(_split(names_text))
    return lists


def _split(names: str) -> list[str]:
    return [name.strip(" '") for name in re.split("\t" if "\t" in names else "[,;]", names)]


def _labels(lists: Sequence[Sequence[Sequence[str]]]) -> list[str]:
    """The last columns' names. A short list leaves out the first, such as time and a counter."""
    labels = []
    for device in range(max(map(len, lists), default=0)):
        rows = sorted((each[device] for each in lists if device < len(each)), key=len, reverse=True)
        for from_end in range(len(rows[0]), 0, -1):
            first, *more = dict.fromkeys(row[-from_end] for row in rows if len(row) >= from_end)
            labels.append(f"{first} ({', '.join(more)})" if more else first)
    return labels
