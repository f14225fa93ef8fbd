"""Guess from names and folders which files are one patient's, and notice when they may not be."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from enum import StrEnum
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from murmurscope.sites import site_in, words_in

# Four sites in two postures, with every one taken again.
MOST_FILES = 16
# Four sites, each taken twice.
MOST_FILES_WITHOUT_SITE = 8
# Two postures, each taken twice.
MOST_TAKES_OF_A_SITE = 4

# What tells one person's takes of one site apart.
_TAKE_WORDS = (
    r"sit|sitting|seated|sup|supine|lying|stand|standing|upright|squat|squatting|left|lateral|lld"
    r"|bell|diaphragm|take|retake|redo|again|try|rec"
)
_DATE = r"(?<!\d)20\d\d-?[01]\d-?[0-3]\d([-_T ]?[0-2]\d([-_:.]?[0-5]\d){1,2})?(?!\d)"
# 0.1.0's exports name no device, and each device counts its exams from 1.
_EXAM_WITHOUT_DEVICE = r"exam-\d+"


class Mixed(StrEnum):
    """Why a group of files looks like several people's."""

    TOO_MANY = "too_many"
    SITES_REPEATED = "sites_repeated"
    NAMES_DIFFER = "names_differ"
    FOLDERS = "folders"


class Grouping(NamedTuple):
    """How a file names its patient: by default, with what precedes the first underscore."""

    pattern: re.Pattern[str] | None = None
    by_folder: bool = False

    @property
    def explicit(self) -> bool:
        return self.pattern is not None or self.by_folder

    def patient(self, file: str | Path) -> str | None:
        """None if the pattern does not match."""
        path = Path(file)
        if self.by_folder:
            return str(_folder(file))
        if self.pattern is None:
            return path.stem.partition("_")[0] or path.stem or str(file)
        matches = map(self.pattern.search, (path.stem, path.name, path.as_posix()))
        return next((match[1] for match in matches if match and match[1]), None)


BY_PREFIX = Grouping()


def group_files(
    files: Iterable[str | Path], grouping: Grouping = BY_PREFIX
) -> dict[str, list[str]]:
    """Each patient's files. One that the pattern does not match is a patient by itself."""
    groups: dict[tuple[Path | None, str], list[str]] = {}
    # A file reached twice is still one recording.
    for file in {os.path.abspath(file): str(file) for file in files}.values():  # noqa: PTH100
        name = grouping.patient(file) or file
        folder: Path | None
        if grouping.by_folder:
            folder, name = _folder(file).parent, _folder(file).name or name
        else:
            folder = _folder(file) if re.fullmatch(_EXAM_WITHOUT_DEVICE, name) else None
        groups.setdefault((folder, name), []).append(file)
    namesakes = Counter(name for _, name in groups)
    return {
        os.path.relpath(folder / name) if folder and namesakes[name] > 1 else name: group
        for (folder, name), group in groups.items()
    }


def consecutive_patients(files: Iterable[Path]) -> list[list[Path]]:
    """Split files, kept in their order, wherever their names show that another patient begins.

    Only files that name a site are compared: `noise.wav` says nothing of whose it is.
    """
    patients: list[list[Path]] = []
    named: list[Path] = []
    for file in files:
        has_site = site_in(file.stem) is not None
        if not patients or (has_site and any(_are_two_people(file, other) for other in named)):
            patients.append([])
            named = []
        patients[-1].append(file)
        if has_site:
            named = [*named[-MOST_FILES:], file]
    return patients


def _are_two_people(one: Path, other: Path) -> bool:
    """By their names or, where neither name has an owner, by their folders."""
    first, second = _owner_beside_site(one.stem), _owner_beside_site(other.stem)
    if first or second:
        return bool(first and second and first != second)
    return _home(one) != _home(other)


def _owner_beside_site(stem: str) -> tuple[str, ...]:
    """Words that follow the site, as in `ana_AV_crying`, are remarks if any precede it."""
    words = owner_words(stem, numbers_only=False)
    leading = set(takewhile(lambda word: not _is_site(word), words_in(stem)))
    if leading.isdisjoint(words):
        return words
    return tuple(word for word in words if word in leading or word.isdecimal())


def evident_grouping(files: Sequence[Path]) -> Grouping | None:
    """How a folder tells its patients apart, if it plainly holds several.

    None in case of doubt: one child taken for two could get an all-clear beside their referral.
    """

    def are_patients(names: set[str]) -> bool:
        name_people = any(owner_words(name, numbers_only=False) for name in names)
        return len(names) > 1 and name_people and not any(map(site_in, names))

    sites = [site_in(file.stem) for file in files]
    if None not in sites and len(set(sites)) == len(sites):
        return None
    prefixes = {file.name.partition("_")[0] for file in files}
    # A prefix that turns up in several folders may be a recorder's, and the folders the patients.
    homes = {(file.name.partition("_")[0], _folder(file)) for file in files}
    named = all("_" in file.name for file in files) and len(homes) == len(prefixes)
    if named and are_patients(prefixes):
        return BY_PREFIX
    return Grouping(by_folder=True) if are_patients({home.name for _, home in homes}) else None


def possible_owners(
    files: Iterable[str], groups: Mapping[str, Sequence[str]], grouping: Grouping
) -> dict[str, list[str]]:
    """For each of `files`, which are in no group, the patients whose recording it may be."""
    by_key: dict[str | None, list[str]] = defaultdict(list)
    by_home: dict[Path, dict[str, str]] = defaultdict(dict)
    for name, group in groups.items():
        by_key[grouping.patient(group[0]) or group[0]].append(name)
        for file in group:
            by_home[_home(file)][name] = grouping.patient(file) or file

    def owners(file: str) -> list[str]:
        if same_key := by_key.get(grouping.patient(file)):
            return same_key
        stem, neighbours = Path(file).stem, by_home.get(_home(file), {})
        words = set(words_in(stem))
        if named := [name for name, key in neighbours.items() if set(words_in(key)) <= words]:
            return named
        # `MV.mat` may be anyone's, and `ben_MV.mat` is another patient's. `recording.mat` is
        # suspect in one patient's folder; among many it is more likely the study's data.
        is_anonymous = not owner_words(stem, numbers_only=False)
        is_suspect = is_anonymous or (len(neighbours) == 1 and not site_in(stem))
        return list(neighbours) if is_suspect else []

    return {file: owners(file) for file in files}


def site_of(file: str | Path) -> str | None:
    """The site that a file's name gives, or else its folder's, if that is just a site."""
    folder = _folder(file).name
    return site_in(Path(file).stem) or (site_in(folder) if _is_site(folder) else None)


def mixed_names(files: Sequence[str | Path], grouping: Grouping) -> Mixed | None:
    """The first sign, if any, that files grouped as one patient's are several people's."""
    stems = [Path(file).stem for file in files]
    folders = [_folder(file) for file in files]
    sites = [site_in(s) or site_in(f.name) for s, f in zip(stems, folders, strict=True)]
    takes = Counter(sites)
    if len(files) > MOST_FILES or takes.pop(None, 0) > MOST_FILES_WITHOUT_SITE:
        return Mixed.TOO_MANY
    if not grouping.explicit and len(set(map(_home, files))) > 1:
        return Mixed.FOLDERS
    for site, count in takes.items():
        owners = {
            owner_words(stem, numbers_only=grouping.pattern is not None)
            for stem, named in zip(stems, sites, strict=True)
            if named == site
        }
        if count > MOST_TAKES_OF_A_SITE or len(owners) > 1:
            return Mixed.SITES_REPEATED
    if grouping.pattern is None:
        # A recorder names its own files, so in a patient's folder only PATIENT_SITE is a sign.
        stems = [stem for stem in stems if site_in(stem) or not grouping.by_folder]
        prefixes = {stem.partition("_")[0] for stem in stems if "_" in stem}
        people = {prefix for prefix in prefixes if not site_in(prefix)}
        numbers = {owner_words(stem, numbers_only=True) for stem in stems} - {()}
        if len(people) > 1 or (len(numbers) > 1 and not grouping.by_folder):
            return Mixed.NAMES_DIFFER
    return None


def owner_words(stem: str, *, numbers_only: bool) -> tuple[str, ...]:
    """The words of a name that may say whose it is: not its site, posture, date or take."""
    words = words_in(re.sub(_DATE, " ", stem))
    if len(words) > 1 and words[-1].isdecimal():
        numbered = any(word.isdecimal() for word in words[:-1])
        if len(words[-1]) == 1 or (numbered and len(words[-1]) == 2 and _is_site(words[-2])):
            words.pop()
    if numbers_only:
        return tuple(word for word in words if word.isdecimal())
    return tuple(word for word in words if not (_is_site(word) or re.fullmatch(_TAKE_WORDS, word)))


def _is_site(word: str) -> bool:
    return word.isalpha() and site_in(word) is not None


def _home(file: str | Path) -> Path:
    """The patient's folder, whose files may be sorted into a subfolder for each site."""
    folder = _folder(file)
    return folder.parent if _is_site(folder.name) else folder


def _folder(file: str | Path) -> Path:
    """Links are not followed: a folder of links to recordings is a patient like any other."""
    return Path(os.path.abspath(file)).parent  # noqa: PTH100
