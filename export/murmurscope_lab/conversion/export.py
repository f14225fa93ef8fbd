"""Turn a run into a bundle, but only if every runtime gives the same answers."""

import hashlib
import io
import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np
from tqdm import tqdm

from murmurscope.analysis.signal.windows import whole_window
from murmurscope.audio.recording import Recording
from murmurscope.common.arrays import Array
from murmurscope.common.logistic import sigmoid
from murmurscope.errors import BundleError, DataError
from murmurscope.model.backends import BACKENDS, Network
from murmurscope.model.bundle import (
    CLASSIFIER,
    FRAME_NETWORK,
    MANIFEST,
    TRANSFORM,
    load_bundle,
    open_model,
)
from murmurscope.model.manifest import to_json
from murmurscope.model.pipeline import Model
from murmurscope.screening.screener import Screener
from murmurscope_lab.conversion.formats import CONVERTERS, as_function
from murmurscope_lab.training.run import Run

# The largest difference in a probability that float32 rounding explains.
TOLERANCE = 1e-4


@dataclass(frozen=True)
class Parity:
    """How far one back end's outputs differ from Keras's."""

    backend: str
    # The largest difference in any probability: the classifier's, or the frame network's.
    drift: float
    murmur_drift: float
    changed_verdicts: list[str]


def converted(run: Run, backend: str, *, eight_bit: bool = False) -> dict[str, bytes]:
    """Both networks' files for one back end, by name."""
    convert = CONVERTERS[backend]
    frames = (
        run.base_bundle.network(backend)
        if run.base_bundle
        else convert(run.frame_network, eight_bit)
    )
    return {
        f"{FRAME_NETWORK}.{backend}": frames,
        f"{CLASSIFIER}.{backend}": convert(run.classifier, eight_bit),
    }


def export(
    run: Run, recordings: dict[str, Recording], folder: Path, *, eight_bit: bool = False
) -> list[Parity]:
    """Write a bundle to `folder`, after comparing the runtimes on `recordings`, by name."""
    check_replaceable(folder)
    files = {
        name: content
        for backend in BACKENDS
        for name, content in converted(run, backend, eight_bit=eight_bit).items()
    }
    models = {name: open_model(run.manifest, run.transform, files, name) for name in BACKENDS}
    # A borrowed frame network has no Keras form, so TFLite stands in as its reference.
    frames: Network = (
        as_function(run.frame_network) if run.frame_network else models["tflite"].frame_network
    )
    reference = Model(run.manifest, run.transform, frames, as_function(run.classifier))
    parities = compare(reference, models, recordings)
    for parity in parities:
        if not parity.drift <= (1 if eight_bit else TOLERANCE):
            raise BundleError(
                f"No bundle was written: {parity.backend} differs from Keras by "
                f"{parity.drift:.2g} (the limit is {TOLERANCE:g}). Use layers that both support."
            )
    matrices = io.BytesIO()
    np.savez(matrices, **asdict(run.transform))
    files[TRANSFORM] = matrices.getvalue()
    checksums = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    manifest = replace(run.manifest, eight_bit=eight_bit or run.manifest.eight_bit)
    files[MANIFEST] = to_json(manifest, reference.self_test().tolist(), checksums).encode()
    _write(files, folder)
    return parities


def compare(
    reference: Model, models: dict[str, Model], recordings: dict[str, Recording]
) -> list[Parity]:
    drifts: dict[str, list[tuple[float, float]]] = {backend: [] for backend in models}
    changed: dict[str, list[str]] = {backend: [] for backend in models}
    for name, audio in tqdm(recordings.items(), "Comparing runtimes", disable=None, leave=False):
        if not (window := whole_window(audio.samples, audio.rate)):
            continue
        # Each network gets the same input everywhere, so that only the runtime can differ.
        spectrogram = reference.frame_input(window.signal)
        features = reference.measure(window).features
        vector = np.array([features[feature] for feature in reference.manifest.features])
        expected = _probabilities(reference, spectrogram, vector)
        finding = Screener(reference).screen(audio.samples, audio.rate)
        for backend, model in models.items():
            other = Screener(model).screen(audio.samples, audio.rate)
            drift = np.abs(_probabilities(model, spectrogram, vector) - expected).max()
            moved = abs((other.murmur_probability or 0) - (finding.murmur_probability or 0))
            drifts[backend].append((drift, moved))
            if other.verdict != finding.verdict:
                changed[backend].append(f"{name}: {finding.verdict} became {other.verdict}")
    if not all(drifts.values()):
        raise DataError("There is no sound to compare the runtimes on. Give recordings in --data.")
    largest = {backend: np.max(rows, axis=0).tolist() for backend, rows in drifts.items()}
    return [Parity(name, drift, moved, changed[name]) for name, (drift, moved) in largest.items()]


def _probabilities(model: Model, spectrogram: Array, features: Array) -> Array:
    frames = sigmoid(model.frame_network(spectrogram))
    return np.concatenate([frames.ravel(), model.classify(features)])


def check_replaceable(folder: Path) -> None:
    """Raises unless `folder` is new, empty, or holds a bundle and nothing else."""
    names: Sequence[str] = [path.name for path in folder.iterdir()] if folder.exists() else []
    ours = {f"{name}.{backend}" for name in (FRAME_NETWORK, CLASSIFIER) for backend in BACKENDS}
    if names and (MANIFEST not in names or set(names) - ours - {MANIFEST, TRANSFORM}):
        raise DataError(f"{folder} holds files that are not a bundle's. Choose another --out.")


def _write(files: dict[str, bytes], folder: Path) -> None:
    """An older bundle in `folder` is replaced only once the new one has been seen to load."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.resolve().parent) as scratch:
        for name, content in files.items():
            (Path(scratch) / name).write_bytes(content)
        for backend in BACKENDS:
            load_bundle(Path(scratch), backend)
        for name in files:
            shutil.move(Path(scratch) / name, folder / name)
