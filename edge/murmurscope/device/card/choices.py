"""Read murmurscope.txt, the file of `name = value` lines that people edit on any laptop."""

import re
import unicodedata
import zoneinfo
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime
from difflib import get_close_matches
from pathlib import Path

from murmurscope.common.textfile import read_text
from murmurscope.device.card.notices import file_mistake, line_mistake
from murmurscope.device.exam.view import Notice
from murmurscope.device.settings import rules
from murmurscope.errors import ConfigError
from murmurscope.records.stick.pairing.secret import MOST_NAME_CHARACTERS

FORMAT_VERSION = 1
MICROPHONES = ("i2s", "usb")
CLOCKS = ("none", "ds3231", "pi5")
# A time outside these years is a typing mistake. A DS3231 counts no further.
YEARS = range(2025, 2100)
_QUOTES = "\"'\u2018\u2019\u201c\u201d\u201e\u00ab\u00bb"
_LINE = re.compile(r"([^=:]+)[=:](.*)")
_DATE = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)")
_TIME = re.compile(_DATE.pattern + r"[ t]+(\d\d?)[:h](\d\d)(?::(\d\d))?")


@dataclass
class Choices:
    """What the file sets. A name that is left out, empty or wrong is not in `values`."""

    # By the names in `_RULES`. Each value is in its one spelling.
    values: dict[str, str] = field(default_factory=dict)
    line_numbers: dict[str, int] = field(default_factory=dict)
    mistakes: list[Notice] = field(default_factory=list)


def read_choices(path: Path) -> Choices:
    """Every line that is right, and a mistake for each one that is not."""
    choices = Choices()
    try:
        text = read_text(path, ConfigError, legacy_accents=True)
    except ConfigError as error:
        choices.mistakes.append(file_mistake(str(error).replace(str(path), path.name)))
        return choices
    for number, line in enumerate(text.split("\n"), 1):
        if line := _tidy(line.partition("#")[0]):
            try:
                _read_line(line, number, choices)
            except ValueError as error:
                choices.mistakes.append(line_mistake(number, str(error)))
    if "time" in choices.values:
        _check_time_has_context(choices)
    wrong = choices.line_numbers.keys() - choices.values.keys()
    # Pairing happens once, so it waits until the stick can be set up as was meant.
    if wrong & {"stick name", "first exam"} and choices.values.get("pair") == "yes":
        del choices.values["pair"]
        explanation = "No stick is paired until `stick name` and `first exam` are right."
        choices.mistakes.append(line_mistake(choices.line_numbers["pair"], explanation))
    return choices


def _tidy(text: str) -> str:
    """In single spaces, and without invisible characters."""
    usual = unicodedata.normalize("NFKC", text)
    return " ".join("".join(each for each in usual if unicodedata.category(each) != "Cf").split())


def _plain(text: str) -> str:
    """In small letters, and without accents."""
    decomposed = unicodedata.normalize("NFD", text).lower()
    return "".join(each for each in decomposed if unicodedata.category(each) != "Mn")


def _read_line(line: str, number: int, choices: Choices) -> None:
    if not (parts := _LINE.fullmatch(line)):
        raise ValueError(f"{line[:60]!r} has no =. Write `name = value`, or start it with #.")
    written, value = _plain(parts[1].strip()), parts[2].strip(f" {_QUOTES}")
    name = next((name for name in _RULES if _letters(name) == _letters(written)), None)
    if name is None:
        raise ValueError(f"{written[:60]!r} is not a setting. {rules.suggest(written, _RULES)}")
    if not value:
        return
    if name in choices.line_numbers:
        choices.values.pop(name, None)
        raise ValueError(f"{name} is also on line {choices.line_numbers[name]}. Keep one.")
    choices.line_numbers[name] = number
    try:
        choices.values[name] = _RULES[name](value if name == "stick name" else _plain(value))
    except ValueError as error:
        raise ValueError(f"{name} = {value[:60]!r} is wrong. {error}") from None


def _check_time_has_context(choices: Choices) -> None:
    """A wrongly set clock would be trusted, and would put wrong dates on the records."""
    if choices.values.get("clock", "none") == "none":
        explanation = "Only a clock can keep the time. Set `clock`, or leave the time empty."
    elif "time zone" not in choices.values:
        explanation = "The time cannot be set until `time zone` is right."
    else:
        return
    del choices.values["time"]
    choices.mistakes.append(line_mistake(choices.line_numbers["time"], explanation))


def _letters(text: str) -> str:
    return re.sub("[ _-]", "", text)


def _one_of(*options: str) -> Callable[[str], str]:
    def rule(value: str) -> str:
        if value not in options:
            raise ValueError(f"Use one of: {', '.join(options)}.")
        return value

    return rule


def _version(value: str) -> str:
    if value != str(FORMAT_VERSION):
        raise ValueError(f"This murmurscope reads version {FORMAT_VERSION}.")
    return value


def _time_zone(value: str) -> str:
    """A name from the tz database, such as Africa/Nairobi."""
    wanted = re.sub(r" ?[/\\] ?", "/", value).replace(" ", "_")
    # The usual spelling needs no listing of all the zones, which opens 600 files.
    for name in (wanted.title(), wanted.upper()):
        if re.fullmatch(r"[\w+-]+(/[\w+-]+)*", name) and zone_file(name):
            return name
    # Windows has no zone files. There, this lists those of the tzdata package.
    known = {name.lower(): name for name in zoneinfo.available_timezones() - {"localtime"}}
    if wanted in known:
        return known[wanted]
    cities = {key.rpartition("/")[2]: name for key, name in sorted(known.items()) if "/" in key}
    close = get_close_matches(wanted.rpartition("/")[2], cities, n=1, cutoff=0.75)
    # Etc/GMT+3 is three hours behind UTC, which nobody who writes GMT+3 means.
    if close and not cities[close[0]].startswith("Etc/"):
        raise ValueError(f"Did you mean {cities[close[0]]}?")
    raise ValueError("Write a region and its main city, such as Africa/Nairobi.")


def zone_file(name: str) -> Path | None:
    paths = (Path(folder, name) for folder in zoneinfo.TZPATH)
    return next((path for path in paths if len(name) < 100 and path.is_file()), None)


def _time(value: str) -> str:
    """The year comes first, since 03/04 is March in one country and April in the next."""
    try:
        parts = _TIME.fullmatch(value)
        year, month, day, hour, minute, second = map(int, parts.groups("0") if parts else ())
        if year in YEARS:
            return datetime(year, month, day, hour, minute, second).isoformat(" ")
    except ValueError:
        pass
    raise ValueError("Write year-month-day and the 24-hour time, such as 2027-03-01 14:30.")


def _stick_name(value: str) -> str:
    if len(value) > MOST_NAME_CHARACTERS or not value.isprintable():
        raise ValueError(f"Use up to {MOST_NAME_CHARACTERS} letters, digits or signs.")
    return value


def _first_exam(value: str) -> str:
    if re.fullmatch("[0-9]{1,7}", value):
        return str(int(value))
    with suppress(ValueError):
        if (parts := _DATE.fullmatch(value)) and int(parts[1]) in YEARS:
            return date(*map(int, parts.groups())).isoformat()
    raise ValueError("Write an exam's number, such as 41, or year-month-day, such as 2027-03-01.")


_RULES: dict[str, Callable[[str], str]] = {
    "version": _version,
    "language": rules.language,
    "microphone": _one_of(*MICROPHONES),
    "clock": _one_of(*CLOCKS),
    "time zone": _time_zone,
    "time": _time,
    "pair": _one_of("yes", "no"),
    "stick name": _stick_name,
    "first exam": _first_exam,
}
