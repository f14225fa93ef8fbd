"""A trained model that has not been exported yet, and the folder that it is kept in."""

import json
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import keras
import numpy as np

from murmurscope.analysis.decision.rules import Rules
from murmurscope.analysis.features.measurement import feature_blocks
from murmurscope.audio.files.options import NO_OPTIONS, ReadOptions
from murmurscope.errors import DataError
from murmurscope.model import shipped
from murmurscope.model.bundle import TRANSFORM
from murmurscope.model.manifest import FRONT_END, Manifest, from_dict
from murmurscope.model.pipeline import Transform
from murmurscope_lab.training.base_bundle import FIRST_BASE_BUNDLE, BaseBundle
from murmurscope_lab.training.decision.classifier import Classifier
from murmurscope_lab.training.decision.rules import Case
from murmurscope_lab.training.network.architecture import DilatedConv

RUN_VERSION = 4
DESCRIPTION, CLASSIFIER, FRAME_NETWORK = "run.json", "classifier.keras", "frames.keras"


@dataclass(frozen=True)
class OutOfFold:
    """What a run made of each patient's recordings while their fold was left out."""

    cases: Sequence[Case]
    # Fits calibration and thresholds as the run's own were, to some of the cases.
    fit_rules: Callable[[Sequence[Case]], Rules]

    def rules_without(self, fold: int) -> Rules:
        return self.fit_rules([case for case in self.cases if case.item.fold != fold])


@dataclass(frozen=True)
class Run:
    manifest: Manifest
    transform: Transform
    classifier: keras.Model
    # The run's own frame network; or None, and the bundle whose network it borrows.
    frame_network: keras.Model | None
    base_bundle: BaseBundle | None = None
    # From the comparison with the shipped model: why not to export it, and what to beware of.
    objection: str | None = None
    caution: str | None = None
    # Unless the run did better: the advice to use the shipped model, which its bundle carries.
    advice: str | None = None
    # What that comparison is made from. It is not saved.
    unseen: OutOfFold | None = None


@dataclass(frozen=True)
class Data:
    """Where a run's recordings were, so that `export` can compare the runtimes on them."""

    paths: Sequence[Path]
    reading: ReadOptions = NO_OPTIONS


def assemble(
    name: str,
    classifier: Classifier,
    rules: Rules,
    training: dict[str, object],
    frame_network: keras.Model | None = None,
    denoised: bool = False,
) -> Run:
    """Without a frame network, the run borrows the default bundle's."""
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
    if frame_network is not None:
        return Run(manifest, classifier.transform, classifier.network, frame_network)
    base_bundle = BaseBundle.named(shipped.DEFAULT)
    manifest = _borrowing(manifest, base_bundle.manifest())
    return Run(manifest, classifier.transform, classifier.network, None, base_bundle)


def _borrowing(own: Manifest, lent: Manifest) -> Manifest:
    """Take the front end's settings and the credits from the bundle that lends its network."""
    credit = {"frame_network": lent.name, "frame_network_data": lent.training["data"]}
    return replace(
        lent,
        name=own.name,
        feature_blocks=own.feature_blocks,
        features=own.features,
        classes=own.classes,
        rules=own.rules,
        training={**own.training, **credit},
    )


def save_run(run: Run, data: Data, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / DESCRIPTION).unlink(missing_ok=True)
    np.savez(folder / TRANSFORM, **asdict(run.transform))
    run.classifier.save(folder / CLASSIFIER)
    if run.frame_network:
        run.frame_network.save(folder / FRAME_NETWORK)
    description = {
        "format_version": RUN_VERSION,
        "data": [str(path.resolve()) for path in data.paths],
        "reading": asdict(data.reading),
        "own_frame_network": bool(run.frame_network),
        "borrowed_frame_network": asdict(run.base_bundle) if run.base_bundle else None,
        "objection": run.objection,
        "caution": run.caution,
        "advice": run.advice,
        "manifest": asdict(run.manifest),
    }
    (folder / DESCRIPTION).write_text(json.dumps(description, indent=1))


def load_run(folder: Path) -> tuple[Run, Data]:
    """The run, and the data that it was trained on."""
    try:
        description = json.loads((folder / DESCRIPTION).read_text())
        if description["format_version"] > RUN_VERSION:
            raise DataError(f"{folder} was trained by a newer release. Upgrade murmurscope.")
        if description["format_version"] == 1:
            description = _from_version_1(description)
        with np.load(folder / TRANSFORM, allow_pickle=False) as matrices:
            transform = Transform(**matrices)
        has_own = description["own_frame_network"]
        run = Run(
            from_dict(description["manifest"]),
            transform,
            load_keras(folder / CLASSIFIER),
            load_keras(folder / FRAME_NETWORK) if has_own else None,
            None if has_own else BaseBundle(**description["borrowed_frame_network"]),
            description["objection"],
            description["caution"],
            description.get("advice"),
        )
        paths = [Path(path) for path in description["data"]]
        return run, Data(paths, ReadOptions(**description["reading"]))
    except (OSError, ValueError, LookupError, TypeError) as error:
        raise DataError(
            f"{folder} is not a whole training run ({error}). "
            "Give the folder that `murmurscope-lab train --out` wrote."
        ) from None


def _from_version_1(description: dict[str, Any]) -> dict[str, Any]:
    return {
        **description,
        "reading": {},
        "borrowed_frame_network": asdict(FIRST_BASE_BUNDLE),
        "objection": None,
        "caution": "This run was never compared with the shipped model. Training it again does so.",
    }


def load_keras(path: Path) -> keras.Model:
    return keras.models.load_model(path, {"DilatedConv": DilatedConv}, compile=False)
