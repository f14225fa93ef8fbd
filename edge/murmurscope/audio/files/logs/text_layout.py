"""Work out how a log writes its samples, from lines taken all along it."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

# A time of day, after a date or not. A comma starts its fraction only if it parts no columns.
_CLOCK = (
    r"(?:\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[T ])?\d\d?:\d\d:\d\d(?:\.\d+|,\d+(?=[^,\d]+\d))?"
    r"(?:Z|[-+]\d\d:\d\d| ?[AP]M)?"
)
_HEX, _EXPONENT = r"0x[\da-fA-F]++", r"(?:[eE][-+]?\d++)?"
# The digits of `A0` or `ch1` are part of a name.
_WITH_POINT, _WITH_COMMA = (
    re.compile(rf"(?<![\w.])({_CLOCK}|[-+]?(?:{_HEX}|(?:{digits}|\.\d++){_EXPONENT}))", re.ASCII)
    for digits in (r"\d++(?:\.\d++)*+\.?", r"\d++(?:[.,]\d++)*+")
)
_CELL_END = re.compile(r"[,;\t|]")
_WORDS = re.compile(r"[^\W_]+(?:[ _][^\W_]+)*|\ufffd")
# Characters. A longer line is a header or garbage, and slow to split.
_LONGEST_LINE = 2000
# Series that take turns are printed equally often. This share leaves room for lost lines.
_RIVAL_SHARE = 0.8

# Whether `1,25` is one number or two is decided by shares of the lines that hold such a comma.
# In fewer of all lines than this, the commas belong to messages.
_STRAY_SHARE = 0.02
# The share for evidence that only a garbled line could give by chance.
_SOME_SHARE = 0.01
# For evidence of comma-separated columns, which two lines run together can also give.
_SEVERAL_SHARE = 0.05
_MAJORITY_SHARE = 0.5
# For evidence that should be on every line, except messages and garbled ones.
_NEARLY_ALL_SHARE = 0.9
# A counter differs on every line; the whole part of a sample repeats.
_DISTINCT_SHARE = 0.95

# The words before each number of a line, and after its last.
Shape = tuple[str, ...]


@dataclass(frozen=True)
class Layout:
    # Gives the text around a line's numbers at even places, and the numbers at odd ones.
    split: Callable[[str], list[str]]
    shape: Shape
    # Other series that are printed as often, on lines of their own.
    rivals: list[Shape]
    readers: list[Callable[[str], float]]
    example: list[str]

    def names(self, above: Sequence[str]) -> list[str]:
        """Each column's name: from its label, or from the lines `above` the first sample."""
        between = self.example[:-1:2]
        cells = [len(_CELL_END.findall("".join(between[: i + 1]))) for i in range(len(between))]
        if spaced := len(set(cells)) < len(cells):
            cells = list(range(len(between)))
        names = list(self.shape[:-1])
        # A row of units may follow the row of names.
        for line in reversed(above[-2:]):
            line = line.lstrip("#%/ ")
            heads = _CELL_END.split(line) if not spaced else re.split(r"[\s,;|]+(?![\s(\[])", line)
            fits = len(heads) == len(cells) if spaced else len(heads) > cells[-1]
            # `Range=` and the like begin a header's statement, not a row of names.
            if not fits or heads[0].endswith("=") or (len(cells) == 1 and len(line.split()) > 2):
                break
            names = [
                f"{heads[c].strip()} {name}".strip() for c, name in zip(cells, names, strict=True)
            ]
        clocks = [reader is _time_of_day for reader in self.readers]
        return ["time (s)" if clock else name for clock, name in zip(clocks, names, strict=True)]


def find_layout(lines: Sequence[str], choose: Callable[[list[Shape]], Shape]) -> Layout | None:
    """None if no kind of line has numbers. `choose` picks among series that are equally common."""
    lines = [line for line in lines if len(line) < _LONGEST_LINE]
    split = (_WITH_COMMA if _commas_are_in_numbers(lines) else _WITH_POINT).split
    rows = [parts for parts in map(split, lines) if len(parts) > 1]
    counts = Counter(shape_of(tuple(parts[::2])) for parts in rows)
    if not counts:
        return None
    most = max(counts.values())
    common = [shape for shape, count in counts.most_common() if count > _RIVAL_SHARE * most]
    labelled = len(common) > 1 and all(any(shape) for shape in common)
    shape = choose(common) if labelled else common[0]
    rows = [parts for parts in rows if shape_of(tuple(parts[::2])) == shape]
    readers = [_reader(column) for column in zip(*(parts[1::2] for parts in rows), strict=True)]
    rivals = [other for other in common if other != shape] if labelled else []
    return Layout(split, shape, rivals, readers, rows[len(rows) // 2])


@lru_cache(maxsize=256)
def shape_of(around: tuple[str, ...]) -> Shape:
    """Cells that hold only text, such as a comment or a marker, are no part of it."""
    labels = [_CELL_END.split(text)[-1] for text in around[:-1]]
    return tuple(
        " ".join(_WORDS.findall(text)) for text in (*labels, _CELL_END.split(around[-1])[0])
    )


def _commas_are_in_numbers(lines: Sequence[str]) -> bool:
    """`1,25` is one number or two. A whole log nearly always shows which."""
    bare = (re.sub(_CLOCK, "", line).strip(" \t,;->") for line in lines)
    doubtful = [line for line in bare if re.search(r"\d,\d", line)]
    if len(doubtful) <= _STRAY_SHARE * len(lines):
        return False

    def share(pattern: str) -> float:
        return sum(bool(re.search(pattern, line)) for line in doubtful) / len(doubtful)

    has_other_separator = share(r"\d\s*[;\t| ]\s*[-+]?\d") > _MAJORITY_SHARE
    if has_other_separator:
        return True
    # No one number looks like `1,2,3`, `1.5,2` or `1,-2`.
    if share(r"\d,\d+,[-+]?\d|\.\d+,|\d,-") > _SEVERAL_SHARE:
        return False
    # And no two numbers look like `1,05`, `-0,5` or `1,5e3`.
    padded_fraction = share(r"(?<![\d.])([1-9]\d*|0),0\d") > _SOME_SHARE
    negative_zero = share(r"(?<!\d)-0,") > _SOME_SHARE
    exponent = share(r"(?<!\d)\d,\d+[eE]") > _NEARLY_ALL_SHARE
    if padded_fraction or negative_zero or exponent:
        return True
    # A spreadsheet drops a fraction's last zeros; a column of counts would have some.
    no_last_zero = (
        share(r",\d*0(?![\d.])|,\d+\.") == 0 and share(r"(?<!\d)\d{4},") < _NEARLY_ALL_SHARE
    )
    numbered = sum(bool(re.search(r"\d", line)) for line in lines)
    sometimes_whole = len(doubtful) < _NEARLY_ALL_SHARE * numbered
    first_parts = {line.partition(",")[0] for line in doubtful}
    counts_up = len(first_parts) > _DISTINCT_SHARE * len(doubtful)
    return not counts_up and (no_last_zero or sometimes_whole)


def _reader(numbers: Sequence[str]) -> Callable[[str], float]:
    """How to parse a column, given examples of it."""
    majority = _MAJORITY_SHARE * len(numbers)
    if sum(":" in number for number in numbers) > majority:
        return _time_of_day
    if sum("x" in number for number in numbers) > majority:
        return lambda number: float(int(number, 16))
    if _parts_thousands(numbers, ",", "."):
        return lambda number: float(number.replace(",", ""))
    if _parts_thousands(numbers, ".", ","):
        return lambda number: float(number.replace(".", "").replace(",", "."))
    if any("," in number for number in numbers):
        return lambda number: float(number.replace(",", "."))
    return float


def _parts_thousands(numbers: Sequence[str], mark: str, other: str) -> bool:
    """`2.048` beside `998` is thousands. With no such neighbour, only the scale is at stake."""
    grouped = re.compile(rf"[-+]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+([{other}]\d+)?")
    marked = [number for number in numbers if mark in number]
    return (
        bool(marked)
        and all(map(grouped.fullmatch, marked))
        and any(number.count(mark) != 1 or other in number for number in numbers)
    )


def _time_of_day(text: str) -> float:
    if not (match := re.search(r"(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?)", text)):
        raise ValueError(text)
    hours = int(match[1]) % 12 + 12 * text.endswith("PM") if text.endswith("M") else int(match[1])
    return 3600 * hours + 60 * int(match[2]) + float(match[3].replace(",", "."))
