"""Tell which data sets a folder holds, and under what terms."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from murmurscope.errors import DataError
from murmurscope_lab.datasets.cinc import load_cinc
from murmurscope_lab.datasets.circor import TABLE, load_circor
from murmurscope_lab.datasets.esc import load_esc
from murmurscope_lab.datasets.item import Item, recordings_in
from murmurscope_lab.datasets.own import load_own
from murmurscope_lab.datasets.pascal import load_pascal


@dataclass(frozen=True)
class DataSet:
    name: str
    credit: str
    items: list[Item]


@dataclass(frozen=True)
class _Kind:
    # The set is recognised by any of these patterns matching in its folder.
    signs: tuple[str, ...]
    load: Callable[[Path], list[Item]]
    credit: str


KINDS = {
    "circor": _Kind(
        (TABLE,), load_circor, "CirCor DigiScope 1.0.3 (Oliveira et al. 2022, PhysioNet), ODC-By"
    ),
    "cinc": _Kind(
        ("training-?/REFERENCE.csv",), load_cinc, "PhysioNet/CinC 2016 (Liu et al. 2016), ODC-By"
    ),
    "esc": _Kind(("meta/esc50.csv", "*[Hh]elicopter"), load_esc, "ESC-10 (Piczak 2015), CC BY 3.0"),
    "pascal": _Kind(
        ("set_[ab]", "[AB]training_*", "[AB]unlabelledtest_*"),
        load_pascal,
        "PASCAL Classifying Heart Sounds 2011 (Bentley et al.), no licence stated",
    ),
    "own": _Kind(("*.[cC][sS][vV]",), load_own, "the user's own recordings"),
}


def load_sets(paths: Iterable[Path], *, nested_pascal: bool = False) -> list[DataSet]:
    """Each path is one set, a label CSV, or a folder of sets.

    PASCAL states no licence, so within a folder of sets it is taken only on request.
    """
    sets = []
    for path in paths:
        if not path.exists():
            raise DataError(f"{path} does not exist. Check the path given to --data.")
        if name := _recognise(path):
            found = [(name, path)]
        else:
            inside = ((_recognise(child), child) for child in sorted(path.glob("*/")))
            found = [(n, child) for n, child in inside if n and (nested_pascal or n != "pascal")]
        if not found:
            raise DataError(
                f"{path} holds no data set. Give the folder of CirCor, CinC 2016, ESC-10 or "
                "PASCAL, or your own recordings with a labels.csv of file, patient, label."
            )
        sets += [DataSet(name, KINDS[name].credit, KINDS[name].load(at)) for name, at in found]
    return sets


def recording_paths(paths: Iterable[Path]) -> list[Path]:
    """The recordings of data sets, or of plain folders that have no labels."""
    found = []
    for path in paths:
        if path.is_dir() and not any(path.rglob("*.[cC][sS][vV]")):
            found += recordings_in(path)
        else:
            found += [item.path for data in load_sets([path]) for item in data.items]
    return found


def _recognise(path: Path) -> str | None:
    if path.is_file():
        return "own"
    return next(
        (name for name, kind in KINDS.items() if any(any(path.glob(sign)) for sign in kind.signs)),
        None,
    )
