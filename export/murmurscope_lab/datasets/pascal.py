"""PASCAL Classifying Heart Sounds 2011 (Bentley et al.). Never used for shipped weights.

Labels are ABSENT (normal), PRESENT (murmur), `extrastole`, `extrahls` and `artifact`. `details`
holds `set` (a or b), `split` (the challenge's train or test) and `noisy` (yes or no).
"""

import csv
import re
from pathlib import Path

from murmurscope.errors import DataError
from murmurscope_lab.datasets.item import ABSENT, PRESENT, Item, assign_folds, recordings_in

LABELS = {
    "normal": ABSENT,
    "murmur": PRESENT,
    "extrastole": "extrastole",
    "extrasystole": "extrastole",
    "extrahls": "extrahls",
    "artifact": "artifact",
}
# Set B's names hold a patient number, then a 13-digit time.
SET_B_PATIENT = re.compile(r"(?:^|_)(\d{3})_\d{13}")


def load_pascal(folder: Path) -> list[Item]:
    """Load both sets, or the one whose folder is given. Unlabelled files are left out."""
    answers = _test_labels(folder)
    labels = {
        path: label
        for path in recordings_in(folder)
        if (label := answers.get(_bare(path.stem)) or _training_label(path))
    }
    if not labels:
        raise DataError(f"{folder} holds no labelled PASCAL recording. Give the set's folder.")
    patients = {
        path: match[1] if (match := SET_B_PATIENT.search(path.stem)) else path.stem
        for path in labels
    }
    folds = assign_folds((patients[path], label) for path, label in labels.items())
    return [
        Item(
            path=path,
            patient=patients[path],
            person=patients[path],
            fold=folds[patients[path]],
            label=label,
            details={
                "set": "b" if SET_B_PATIENT.search(path.stem) else "a",
                "split": "train" if _training_label(path) else "test",
                "noisy": "yes" if "noisy" in f"{path.parent.name}{path.name}".lower() else "no",
            },
        )
        for path, label in labels.items()
    ]


def _training_label(path: Path) -> str | None:
    """The name's prefix or, as the publisher has it, the folder's (`Btraining_murmur`)."""
    if "unlabelled" in f"{path.parent.name}{path.name}".lower():
        return None
    candidates = (path.stem.partition("_")[0], path.parent.name.lower(), path.parent.parent.name)
    return next((LABELS[word] for text in candidates for word in LABELS if word in text), None)


def _bare(stem: str) -> str:
    return re.sub(r"^[AB]unlabelledtest_+", "", stem)


def _test_labels(folder: Path) -> dict[str, str]:
    for table in (folder / "test_labels.csv", folder.parent / "test_labels.csv"):
        if table.is_file():
            rows = csv.DictReader(table.read_text(encoding="utf-8-sig").splitlines())
            return {_bare(Path(row["file"]).stem): LABELS[row["label"]] for row in rows}
    return {}
