"""Read device.toml. If it is wrong, salvage enough of it to show the fault on the outputs."""

import os
import re
import tomllib
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from murmurscope.common.textfile import read_text
from murmurscope.device.settings.rules import (
    RESERVED_PINS,
    RULES,
    USABLE_PINS,
    language,
    pin,
    suggest,
)
from murmurscope.device.settings.schema import CONSOLE_ONLY, Config
from murmurscope.errors import ConfigError
from murmurscope.model import shipped

VERSION = 1
TOP_KEYS = ["version", "language"]
DEFAULT_PATH = Path("/etc/murmurscope/device.toml")

Tables: TypeAlias = dict[str, dict[str, Any]]


def find_config(path: Path | None) -> Path | None:
    """The file to read: the one named, else the installed one, if there is one."""
    return path or (DEFAULT_PATH if DEFAULT_PATH.exists() else None)


def load_config(path: Path | None) -> Config:
    """The settings in `path`. Raises ConfigError, naming every mistake."""
    if (path := find_config(path)) is None:
        return CONSOLE_ONLY
    config, problems = _interpret(_parse(path), path)
    if problems:
        raise ConfigError("\n".join(f"{path}: {problem}" for problem in problems))
    return config


def salvage_config(path: Path | None) -> Config:
    """The valid settings in a file, enough to drive the outputs. Never screen with them."""
    with suppress(ConfigError):
        return load_config(path)
    path = path or DEFAULT_PATH
    try:
        lines = read_text(path, ConfigError).splitlines()
    except ConfigError:
        try:
            lines = path.read_bytes().decode("ascii", "ignore").splitlines()
        except OSError:
            lines = []
    document: dict[str, Any] = {}
    table = document
    for line in lines:
        if header := re.match(r"\s*\[+\s*(\w+)", line):
            table = document[header[1].lower()] = {}
        else:
            with suppress(ValueError, RecursionError):
                table.update(_load_toml(re.sub(r"\b(True|False)\b", _lowered, line)))
    document.pop("version", None)
    return _interpret(document, path)[0]


def _load_toml(text: str) -> dict[str, Any]:
    document = tomllib.loads(text)
    repr(document)  # a value too large to be quoted in a message fails here instead
    return document


def _lowered(match: re.Match[str]) -> str:
    return match[0].lower()


def _parse(path: Path) -> dict[str, Any]:
    text = read_text(path, ConfigError)
    try:
        document = _load_toml(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else text.strip().split("\n")[-1]
        raise ConfigError(f"{path}: {error}: {line[:80]!r}. {_syntax_hint(line)}") from None
    except (ValueError, RecursionError):  # thousands of digits, or of brackets
        raise ConfigError(f"{path} holds a value too large to read. Shorten it.") from None
    if not document:
        # A power cut can leave a file empty, and the default pins may not be this device's.
        raise ConfigError(f"{path} holds no settings. Restore it, or write `version = {VERSION}`.")
    return document


def _syntax_hint(line: str) -> str:
    code = line.partition("#")[0]
    if re.search("[\u2018\u2019\u201c\u201d\u201e]", code):
        return 'Replace the curly quotes with straight ones (").'
    if re.search("[\u00a0\u200b\u3000\ufeff]", code):
        return "The line holds an invisible character. Type it again."
    if re.search(r"=\s*(true|false|yes|no|on|off)\s*$", code, re.IGNORECASE):
        return "Write true or false in small letters, and each key once."
    if re.search(r"=\s*\d+,\d", code):
        return "Write a decimal point, not a comma."
    return "Write each `key = value` once, with text in quotes; start comments with #."


def _interpret(document: dict[str, Any], path: Path) -> tuple[Config, list[str]]:
    """The defaults overlaid with every value that is right, and what is wrong with the rest."""
    problems: list[str] = []
    document = _lower_keys(document, problems)
    version = document.pop("version", VERSION)
    if type(version) is int and version > VERSION:
        raise ConfigError(
            f"{path} has version {version}, and this murmurscope reads version {VERSION}. "
            "Upgrade murmurscope."
        )
    if type(version) is not int or version < 1:
        problems.append(f"version = {version!r} is wrong. Write `version = {VERSION}`.")
    code = document.pop("language", Config.language)
    try:
        code = language(code)
    except ValueError as error:
        problems.append(f"language = {code!r} is wrong. {error}")
        code = Config.language
    tables: Tables = {name: {} for name in RULES}
    for name, table in document.items():
        if name in RULES and isinstance(table, dict):
            tables[name] = _read_table(name, _lower_keys(table, problems), problems)
        elif name in RULES:
            problems.append(f"{name} must be a table. Write [{name}] on a line of its own.")
        elif isinstance(table, dict):
            problems.append(f"{name!r} is not a table. {suggest(name, RULES)}")
        else:
            problems.append(f"{name!r} is not a key here. {_key_hint(name, TOP_KEYS)}")
    home = path.absolute().parent
    if "folder" in tables["records"]:
        tables["records"]["folder"] = home / tables["records"]["folder"]
    _find_model(tables["model"], home, problems)
    _check_pins(tables, problems)
    changed = {name: replace(getattr(Config(), name), **table) for name, table in tables.items()}
    return Config(language=code, **changed), problems


def _find_model(table: dict[str, Any], home: Path, problems: list[str]) -> None:
    """Either key takes a shipped bundle's name; a folder of that name beside the file wins."""
    wanted = table.get("folder") or table.get("name")
    if not wanted:
        return
    is_folder = os.path.isdir(home / wanted)  # noqa: PTH112 (Path.is_dir raises if denied)
    if not is_folder and (name := str(wanted).lower()) in shipped.names():
        table["folder"] = shipped.folder(name)
    elif is_folder or "folder" in table:
        table["folder"] = home / wanted
    else:
        problems.append(f"[model] name = {wanted!r} is wrong. {suggest(wanted, shipped.names())}")


def _lower_keys(table: dict[str, Any], problems: list[str]) -> dict[str, Any]:
    lowered: dict[str, Any] = {}
    for key, value in table.items():
        if key.lower() in lowered:
            problems.append(f"{key!r} is given twice, in different letter case. Keep one.")
        lowered[key.lower()] = value
    return lowered


def _read_table(name: str, table: dict[str, Any], problems: list[str]) -> dict[str, Any]:
    values = {}
    for key, value in table.items():
        if key not in RULES[name]:
            problems.append(f"[{name}] has no key {key!r}. {_key_hint(key, list(RULES[name]))}")
            continue
        try:
            values[key] = RULES[name][key](value)
        except ValueError as error:
            problems.append(f"[{name}] {key} = {value!r} is wrong. {error}")
    return values


def _key_hint(key: str, known: list[str]) -> str:
    if key in TOP_KEYS:
        return "It belongs above the first table."
    homes = [f"[{name}]" for name, rules in RULES.items() if key in rules]
    return f"It belongs under {' or '.join(homes)}." if homes else suggest(key, known)


def _check_pins(tables: Tables, problems: list[str]) -> None:
    """Name reserved and shared pins, and blank them: driving a button's pin would short it."""
    users: dict[int, list[tuple[str, str]]] = {}
    for name, rules in RULES.items():
        for key in rules:
            if rules[key] is pin and tables[name].get("enabled", True):
                number = tables[name].get(key, getattr(getattr(Config(), name), key))
                users.setdefault(number, []).append((name, key))
    free = next(number for number in USABLE_PINS if number not in users)
    for number, keys in users.items():
        names = " and ".join(f"[{name}] {key}" for name, key in keys)
        if number in RESERVED_PINS:
            owner = RESERVED_PINS[number]
            problems.append(f"{names}: GPIO {number} belongs to {owner}. GPIO {free} is free.")
        elif len(keys) > 1:
            problems.append(f"{names} share GPIO {number}. GPIO {free} is free.")
            if keys == [("leds", "refer"), ("leds", "unsure")]:
                keys = keys[1:]  # whichever of the two is on the pin, it can flash the fault
        else:
            continue
        for name, key in keys:
            tables[name][key] = None
