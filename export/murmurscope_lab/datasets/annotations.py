"""Beat states as CirCor and CinC 2016 publish them, in rows of start, end and state."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import soundfile

from murmurscope.common.arrays import Array
from murmurscope.errors import DataError

# CinC's state names, and CirCor's numbers for them. CinC's other marks, `(N` and `N)`, are noise.
STATES = {"S1": 1, "systole": 2, "S2": 3, "diastole": 4}
CINC_RATE = 2000

Row = tuple[float, float, float]


def read_annotation(file: Path, audio: Path) -> Array:
    """The annotated spans of `audio`, in seconds and in order; none if `file` is missing."""
    rows: list[Row] = []
    # A logger's recording may itself be a `.tsv`.
    if file != audio and file.is_file():
        rows = _cinc_rows(file, audio) if file.suffix == ".mat" else _circor_rows(file)
    # Two of CirCor's files give every row twice.
    usable = {row for row in rows if row[1] > row[0] and row[2] in STATES.values()}
    return np.array(sorted(usable)).reshape(-1, 3)


def _circor_rows(file: Path) -> list[Row]:
    rows = []
    for line in file.read_text(errors="replace").splitlines():
        try:
            start, end, state = map(float, line.split())
        except ValueError:
            continue
        rows.append((start, end, state))
    return rows


def _cinc_rows(file: Path, audio: Path) -> list[Row]:
    """Each mark gives a state's first sample, counted from 1, so the last has no known end."""
    from scipy.io import loadmat
    from scipy.io.matlab import MatReadError

    try:
        table = np.reshape(loadmat(file, simplify_cells=True)["state_ans"], (-1, 2))
        marks = [((int(sample) - 1) / CINC_RATE, str(word)) for sample, word in table]
        # A copy of the set may keep only the start of each recording.
        duration = soundfile.info(audio).duration
    except (MatReadError, OSError, LookupError, RuntimeError, TypeError, ValueError) as error:
        raise DataError(
            f"{file} or its recording cannot be read ({error}). Download it again, or delete it."
        ) from None
    return [
        (start, min(end, duration), STATES.get(word, 0))
        for (start, word), (end, _) in pairwise(marks)
    ]
