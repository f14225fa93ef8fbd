"""Tell whether a bundle may have been trained on the recordings that it is scored on."""

import hashlib
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from murmurscope_lab.datasets.catalog import KINDS, DataSet
from murmurscope_lab.datasets.item import FOLDS, Item

# The key, in a manifest's `training`, of the checksums of the user's own recordings.
OWN_RECORDINGS = "own_recordings"


def checksums(items: Iterable[Item]) -> list[str]:
    """Short hashes of the files' contents, which unlike their names reveal nothing of a patient."""
    return sorted({hashlib.sha256(item.path.read_bytes()).hexdigest()[:12] for item in items})


def overlapping(
    training: Mapping[str, Any], sets: Sequence[DataSet], folds: Collection[int] = ()
) -> list[str]:
    """The names of the sets that the bundle may have been trained on.

    `training` is the manifest's. `folds` are those to be scored; empty means all.
    """
    scored = set(folds or range(FOLDS))
    return [data.name for data in sets if _may_overlap(training, data, scored)]


def overlap_warning(
    training: Mapping[str, Any], sets: Sequence[DataSet], folds: Collection[int] = ()
) -> str | None:
    if not (names := overlapping(training, sets, folds)):
        return None
    listed = ", ".join("your own" if name == "own" else name for name in dict.fromkeys(names))
    return f"The bundle may have been trained on these recordings ({listed}), which flatters it."


def _may_overlap(training: Mapping[str, Any], data: DataSet, folds: set[int]) -> bool:
    credits = training.get("data", ())
    if data.credit in training.get("frame_network_data", ()):
        return True
    if "folds" not in training:
        # The user's own DNN: nothing is known of its training.
        return True
    if data.credit not in credits:
        return False
    if data.credit != KINDS["own"].credit:
        return bool(folds.intersection(training["folds"]))
    if OWN_RECORDINGS not in training:
        return True
    scored = checksums(item for item in data.items if item.fold in folds)
    return not set(scored).isdisjoint(training[OWN_RECORDINGS])
