"""Everyday sounds: ESC-10 (Piczak 2015), and the backgrounds of places.

The label is NOISE, and `details` holds `kind`.
"""

import csv
import re
from pathlib import Path

from murmurscope_lab.datasets.item import FOLDS, NOISE, Item, recordings_in

# Each kind of non-heart sound lies in one fold, with the kinds that sound like it, so that
# cross-validation tests on kinds that the model has never met.
KINDS_BY_FOLD = (
    ("speech", "baby_cry", "crying_baby", "rooster", "barks", "dog", "dog_bark", "city"),
    ("ticks", "clock_tick", "rain", "breathing", "hum", "storm"),
    ("taps", "chainsaw", "person_sneeze", "sneezing", "coffee-shop"),
    ("engine", "helicopter", "throbbing", "open_microphone", "beeps", "boat", "train"),
    ("music", "rubbing", "fire_crackling", "crackling_fire", "bumps", "fireplace", "wind"),
)
PLACES = ("boat", "city", "coffee-shop", "fireplace", "rain", "storm", "train", "wind")


def fold_of_kind(kind: str) -> int:
    folds = (fold for fold, kinds in enumerate(KINDS_BY_FOLD) if kind in kinds)
    return next(folds, sum(kind.encode()) % FOLDS)


def noise_item(path: Path, kind: str, source: str) -> Item:
    """A non-heart sound; clips cut from one `source` count as one person."""
    fold = fold_of_kind(kind)
    return Item(
        path=path, patient=path.stem, person=source, fold=fold, label=NOISE, details={"kind": kind}
    )


def load_rooms(folder: Path) -> list[Item]:
    """One file a place, named as the Blanket project names them."""
    paths = (path for path in recordings_in(folder) if path.stem in PLACES)
    return [noise_item(path, path.stem, path.stem) for path in paths]


def load_esc(folder: Path) -> list[Item]:
    """Read a folder a class (`005 - Baby cry` or `baby_cry`), or ESC-50's ESC-10 part."""
    if (table := folder / "meta" / "esc50.csv").is_file():
        rows = csv.DictReader(table.read_text().splitlines())
        kinds = {
            folder / "audio" / r["filename"]: r["category"] for r in rows if r["esc10"] == "True"
        }
    else:
        kinds = {
            path: "_".join(re.findall("[a-z]+", path.parent.name.lower()))
            for path in recordings_in(folder)
        }
    return [
        noise_item(path, kind, "".join(path.stem.split("-")[1:2]) or path.stem)
        for path, kind in kinds.items()
    ]
