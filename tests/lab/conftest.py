"""A small set of synthetic patients, laid out as CirCor is published."""

import os

import numpy as np
import pytest
import soundfile

from murmurscope.analysis.signal import synthetic

# As the command sets them, before TensorFlow loads.
for name in ("TF_NUM_INTRAOP_THREADS", "TF_NUM_INTEROP_THREADS"):
    os.environ.setdefault(name, "1")

SECONDS, RATE, PATIENTS = 9, 4000, 24


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MURMURSCOPE_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def tiny_circor(tmp_path_factory):
    """Odd patients have a murmur; the folds are 0, 1 and 2."""
    folder = tmp_path_factory.mktemp("circor")
    (folder / "training_data").mkdir()
    table = [
        "Patient ID,Additional ID,Murmur,Murmur locations,Most audible location,"
        "Systolic murmur timing,Systolic murmur grading"
    ]
    for patient in range(PATIENTS):
        murmur, bpm = bool(patient % 2), 70 + 2 * patient
        about = "Present,AV+MV,AV,Holosystolic,III/VI" if murmur else "Absent,nan,nan,nan,nan"
        table.append(f"{patient},nan,{about}")
        for seed, site in enumerate(("AV", "MV"), 2 * patient):
            path = folder / "training_data" / f"{patient}_{site}.wav"
            soundfile.write(
                path, synthetic.heart(SECONDS, RATE, bpm=bpm, murmur=murmur, seed=seed), RATE
            )
            plan = synthetic.beat_plan(np.random.default_rng(seed), SECONDS, bpm)
            edges = (plan.repeat(2, axis=1) + np.array([-0.05, 0.05, -0.04, 0.04])).ravel()
            rows = np.column_stack([edges[:-1], edges[1:], np.arange(len(edges) - 1) % 4 + 1])
            np.savetxt(path.with_suffix(".tsv"), rows[rows[:, 1] < SECONDS], "%g", "\t")
    (folder / "training_data.csv").write_text("\r\n".join(table))
    folds = (f"{patient},{patient % 3}" for patient in range(PATIENTS))
    (folder / "folds.csv").write_text("\n".join(["patient,fold", *folds]))
    return folder
