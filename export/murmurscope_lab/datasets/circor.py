"""CirCor DigiScope (Oliveira et al. 2022). `details` is the patient's CSV row, plus `site`."""

import csv
from pathlib import Path

from murmurscope.errors import DataError
from murmurscope_lab.datasets.item import PRESENT, Item, assign_folds, recordings_in

TABLE = "training_data.csv"


def load_circor(folder: Path) -> list[Item]:
    patients = {row["Patient ID"]: row for row in _rows(folder / TABLE)}
    person_of = {patient: _person(row) for patient, row in patients.items()}
    if (folder / "folds.csv").is_file():
        fold_of = {row["patient"]: int(row["fold"]) for row in _rows(folder / "folds.csv")}
    else:
        by_person = assign_folds((person_of[p], row["Murmur"]) for p, row in patients.items())
        fold_of = {patient: by_person[person] for patient, person in person_of.items()}
    if missing := patients.keys() - fold_of.keys():
        raise DataError(f"{folder}/folds.csv lacks patient {min(missing)}. Add it, or delete it.")
    items = []
    for path in recordings_in(folder):
        patient, _, rest = path.stem.partition("_")
        if row := patients.get(patient):
            site, label = rest.partition("_")[0], row["Murmur"].lower()
            items.append(
                Item(
                    path=path,
                    patient=patient,
                    person=person_of[patient],
                    fold=fold_of[patient],
                    label=label,
                    audible=label != PRESENT or site in row["Murmur locations"].split("+"),
                    details={**row, "site": site},
                )
            )
    return items


def _person(row: dict[str, str]) -> str:
    """Someone seen in both campaigns has two numbers; the lower one stands for both."""
    numbers = (row["Patient ID"], row["Additional ID"].removesuffix(".0"))
    return min((number for number in numbers if number.isdigit()), key=int)


def _rows(table: Path) -> list[dict[str, str]]:
    if not table.is_file():
        raise DataError(f"{table} is missing. Give the folder that CirCor was unpacked into.")
    with table.open(newline="", encoding="utf-8-sig") as lines:
        return list(csv.DictReader(lines))
