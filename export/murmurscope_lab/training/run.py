"""A trained model that has not been exported yet, and the folder that it is kept in."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

import keras
import numpy as np

from murmurscope.analysis.measurement import feature_blocks
from murmurscope.analysis.rules import Rules
from murmurscope.errors import DataError
from murmurscope.model.bundle import SHIPPED, TRANSFORM, load_bundle
from murmurscope.model.manifest import FRONT_END, Manifest, from_dict
from murmurscope.model.pipeline import Transform
from murmurscope_lab.training.classifier import Classifier
from murmurscope_lab.training.network import DilatedConv

RUN_VERSION = 1
DESCRIPTION, CLASSIFIER, FRAME_NETWORK = "run.json", "classifier.keras", "frames.keras"


@dataclass(frozen=True)
class Run:
    manifest: Manifest
    transform: Transform
    classifier: keras.Model
    # None stands for the shipped one.
    frame_network: keras.Model | None


def assemble(
    name: str,
    classifier: Classifier,
    rules: Rules,
    training: dict[str, object],
    frame_network: keras.Model | None = None,
    denoised: bool = False,
) -> Run:
    if frame_network is None:
        shipped = load_bundle(SHIPPED, "tflite").manifest
        denoised = shipped.network_denoised
        training = {**training, "frame_network": shipped.name}
        training["frame_network_data"] = shipped.training["data"]
    used = set(classifier.features)
    manifest = Manifest(
        name=name,
        front_end=FRONT_END,
        network_denoised=denoised,
        feature_blocks=[block for block, names in feature_blocks().items() if used & set(names)],
        features=classifier.features,
        classes=classifier.classes,
        rules=rules,
        training=training,
    )
    return Run(manifest, classifier.transform, classifier.network, frame_network)


def save_run(run: Run, data: Sequence[Path], folder: Path) -> None:
    """`data` is noted so that export can find real recordings to compare the runtimes on."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / DESCRIPTION).unlink(missing_ok=True)
    np.savez(folder / TRANSFORM, **asdict(run.transform))
    run.classifier.save(folder / CLASSIFIER)
    if run.frame_network:
        run.frame_network.save(folder / FRAME_NETWORK)
    description = {
        "format_version": RUN_VERSION,
        "data": [str(path.resolve()) for path in data],
        "own_frame_network": bool(run.frame_network),
        "manifest": asdict(run.manifest),
    }
    (folder / DESCRIPTION).write_text(json.dumps(description, indent=1))


def load_run(folder: Path) -> tuple[Run, list[Path]]:
    """The run, and the data that it was trained on."""
    try:
        description = json.loads((folder / DESCRIPTION).read_text())
        if description["format_version"] > RUN_VERSION:
            raise DataError(f"{folder} was trained by a newer release. Upgrade murmurscope.")
        with np.load(folder / TRANSFORM, allow_pickle=False) as matrices:
            transform = Transform(**matrices)
        run = Run(
            from_dict(description["manifest"]),
            transform,
            load_keras(folder / CLASSIFIER),
            load_keras(folder / FRAME_NETWORK) if description["own_frame_network"] else None,
        )
        return run, [Path(path) for path in description["data"]]
    except (OSError, ValueError, LookupError, TypeError) as error:
        raise DataError(
            f"{folder} is not a whole training run ({error}). "
            "Give the folder that `murmurscope-lab train --out` wrote."
        ) from None


def load_keras(path: Path) -> keras.Model:
    return keras.models.load_model(path, {"DilatedConv": DilatedConv}, compile=False)
