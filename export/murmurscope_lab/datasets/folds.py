"""Choose the patients and folds of a published result, from the sets' full downloads."""

import csv
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from murmurscope.errors import DataError
from murmurscope_lab.datasets.catalog import DataSet
from murmurscope_lab.datasets.item import FOLDS

# A patient's fold, and how many seconds of each of their recordings to use; None for all.
Choice = tuple[int, float | None]


def with_folds(sets: Sequence[DataSet], table: Path | None) -> list[DataSet]:
    """Keep the patients that `table` lists, in its folds. A set that it does not name stays whole.

    Its columns are `set`, `patient`, `fold` and, optionally, `seconds`.
    """
    choices = _read(table) if table else {}
    return [_chosen(data, choices[data.name]) if data.name in choices else data for data in sets]


def _chosen(data: DataSet, choices: dict[str, Choice]) -> DataSet:
    items = [
        replace(item, fold=choice[0], seconds=choice[1])
        for item in data.items
        # A speaker has many files, and is listed once.
        if (choice := choices.get(item.patient) or choices.get(item.person))
    ]
    found = {name for item in items for name in (item.patient, item.person)}
    if missing := sorted(choices.keys() - found):
        raise DataError(
            f"The set {data.name} lacks {len(missing)} of the patients in --folds, such as "
            f"{missing[0]}. Download all of it, or leave out --folds."
        )
    return replace(data, items=items)


def _read(table: Path) -> dict[str, dict[str, Choice]]:
    choices: dict[str, dict[str, Choice]] = {}
    lines = table.read_text(encoding="utf-8-sig", errors="replace").splitlines()
    for line, row in enumerate(csv.DictReader(lines), 2):
        try:
            fold, seconds = range(FOLDS).index(int(row["fold"])), row.get("seconds")
            choice = fold, float(seconds) if seconds else None
            choices.setdefault(row["set"], {})[row["patient"]] = choice
        except (KeyError, TypeError, ValueError):
            raise DataError(
                f"{table}, line {line}: give a set, a patient and a fold from 0 to {FOLDS - 1}, "
                "under the headings set,patient,fold."
            ) from None
    return choices
