"""Tell which data sets a folder holds, and under what terms."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from murmurscope.audio.files.folders import find_audio
from murmurscope.audio.files.options import NO_OPTIONS, ReadOptions
from murmurscope.errors import DataError
from murmurscope_lab.datasets import beat_times
from murmurscope_lab.datasets.cinc import load_cinc
from murmurscope_lab.datasets.circor import TABLE, load_circor
from murmurscope_lab.datasets.esc import load_esc, load_rooms
from murmurscope_lab.datasets.item import Item
from murmurscope_lab.datasets.outside import load_bmd_hs, load_home_built, load_michigan
from murmurscope_lab.datasets.own import load_own
from murmurscope_lab.datasets.pascal import load_pascal
from murmurscope_lab.datasets.speech import load_speech


@dataclass(frozen=True)
class DataSet:
    name: str
    credit: str
    items: list[Item]
    # Nothing may be fitted to it.
    test_only: bool = False
    rhythms: Sequence[beat_times.Rhythm] = ()


@dataclass(frozen=True)
class _Kind:
    # The set is recognised by any of these patterns matching in its folder.
    signs: tuple[str, ...]
    load: Callable[[Path], list[Item]]
    credit: str
    test_only: bool = False
    load_rhythms: Callable[[Path], list[beat_times.Rhythm]] = lambda _: []


# In a folder of sets, this folder holds the ones that are only for testing.
EXTERNAL = "external"
_LABELS = "[lL][aA][bB][eE][lL][sS].[cC][sS][vV]"
_BMD_RECORDING = "*_[0-9][0-9][0-9]_s[iu][tp]_[AMPT][oiur][rtli].*"

KINDS = {
    "circor": _Kind(
        (TABLE,), load_circor, "CirCor DigiScope 1.0.3 (Oliveira et al. 2022, PhysioNet), ODC-By"
    ),
    "cinc": _Kind(
        ("training-?/REFERENCE.csv",), load_cinc, "PhysioNet/CinC 2016 (Liu et al. 2016), ODC-By"
    ),
    "esc": _Kind(("meta/esc50.csv", "*[Hh]elicopter"), load_esc, "ESC-10 (Piczak 2015), CC BY 3.0"),
    "speech": _Kind(
        ("WAVE/SPEAKER0001", "9646.flac"),
        load_speech,
        "speechocean762 (Zhang et al. 2021, OpenSLR 101), CC BY 4.0",
    ),
    "rooms": _Kind(
        ("coffee-shop.*",),
        load_rooms,
        "backgrounds from the Blanket project: city (gezortenplotz), rain (alex36917), storm "
        "(Digifish music) and train (SDLx), CC BY; boat (Falcet) and wind (felix.blume), CC0; "
        "coffee shop (stephan) and fireplace (ezwa), public domain",
    ),
    "beat_times": _Kind(
        (beat_times.TABLE, "200.atr"),
        lambda _: [],
        "MIT-BIH Arrhythmia Database (Moody and Mark 2001, PhysioNet), ODC-By",
        load_rhythms=beat_times.load_rhythms,
    ),
    "pascal": _Kind(
        ("set_[ab]", "[AB]training_*", "[AB]unlabelledtest_*"),
        load_pascal,
        "PASCAL Classifying Heart Sounds 2011 (Bentley et al.), no licence stated",
    ),
    "bmd_hs": _Kind(
        (_BMD_RECORDING, f"train/{_BMD_RECORDING}"),
        load_bmd_hs,
        "BMD-HS (Ali et al. 2024)",
        test_only=True,
    ),
    "michigan": _Kind(
        ("murmur/[0-9][0-9]_*_Mur_*",),
        load_michigan,
        "University of Michigan Heart Sound and Murmur Library (Judge and Mangrulkar)",
        test_only=True,
    ),
    "home_built": _Kind(
        ("pi-[0-9]*", "esp32-[0-9]*"),
        load_home_built,
        "recordings of the Stethoscope_Pi and SmartStethoscope projects",
        test_only=True,
    ),
    "own": _Kind(("*.[cC][sS][vV]",), load_own, "the user's own recordings"),
}


def load_sets(
    paths: Iterable[Path], reading: ReadOptions = NO_OPTIONS, *, for_testing: bool = False
) -> list[DataSet]:
    """Each path is one set, a label CSV, or a folder of sets.

    Within a folder of sets, PASCAL (which states no licence) and the test-only sets are taken
    only `for_testing`.
    """
    sets = []
    for path in paths:
        if not path.exists():
            raise DataError(f"{path} does not exist. Check the path given to --data.")
        name = _recognise(path)
        found = [(name, path)] if name else _sets_in(path, for_testing)
        if not found:
            raise DataError(
                f"{path} holds no data set. Give the folder of CirCor, CinC 2016, ESC-10, PASCAL "
                "or BMD-HS, or your own recordings with a labels.csv of file, patient, label."
            )
        for name, folder in found:
            kind = KINDS[name]
            items = [replace(item, reading=reading) for item in kind.load(folder)]
            sets.append(
                DataSet(name, kind.credit, items, kind.test_only, kind.load_rhythms(folder))
            )
    return sets


def refuse_test_only(sets: Iterable[DataSet]) -> None:
    if names := [data.name for data in sets if data.test_only]:
        raise DataError(
            f"Nothing is trained on {' or '.join(names)}, or it would no longer be a test. "
            "Leave it out of --data here, and score a bundle on it with `evaluate --model`."
        )


def recording_paths(paths: Iterable[Path], reading: ReadOptions = NO_OPTIONS) -> list[Path]:
    """The recordings of data sets, or of folders that are not labelled (yet)."""
    found = []
    for path in paths:
        try:
            found += [item.path for data in load_sets([path]) for item in data.items]
        except DataError:
            if not path.is_dir():
                raise
            found += find_audio([path], reading)
    return found


def _sets_in(folder: Path, for_testing: bool) -> list[tuple[str, Path]]:
    children = [*sorted(folder.glob("*/")), *sorted(folder.glob(f"{EXTERNAL}/*/"))]
    found = [(name, child) for child in children if (name := _recognise(child))]
    tests = [(name, child) for name, child in found if KINDS[name].test_only]
    # The folder of test sets also holds faulty inputs, which must not be read as a data set.
    found = [(n, at) for n, at in found if (n, at) in tests or at.parent.name != EXTERNAL]
    if for_testing:
        return found
    # If there are only test sets, return them, so that the caller can name them in its error.
    return [(n, at) for n, at in found if n != "pascal" and (n, at) not in tests] or tests


def _recognise(path: Path) -> str | None:
    if path.is_file():
        return "own"
    # These sets are recognised only by their files' names, so a labels.csv takes precedence.
    labelled = any(path.glob(_LABELS))
    for name, kind in KINDS.items():
        is_outweighed = labelled and (kind.test_only or name in ("speech", "rooms"))
        if not is_outweighed and any(any(path.glob(s)) for s in kind.signs):
            return name
    return None
