"""Wrap a user's own Keras DNN, with its fitted scaler and PCA, as a run."""

import difflib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import joblib
import keras
import numpy as np
from sklearn.decomposition import PCA
from sklearn.preprocessing import StandardScaler

from murmurscope.analysis.decision.rules import OperatingPoint, Rules, Thresholds
from murmurscope.analysis.features.measurement import feature_blocks
from murmurscope.common.logistic import Logistic
from murmurscope.errors import DataError
from murmurscope_lab.datasets.item import ABSENT, PRESENT
from murmurscope_lab.training.decision.classifier import CLASSES, Classifier, as_matrices
from murmurscope_lab.training.fit import shipped_rules
from murmurscope_lab.training.run import Run, assemble, load_keras

# Nothing is known of the model's calibration, so these are round numbers, not fitted ones.
THRESHOLDS = {"sensitive": Thresholds(0.5, 0.25), "specific": Thresholds(0.75, 0.5)}


def own_run(
    model: Path, scaler_file: Path, pca_file: Path, names: Sequence[str], classes: Sequence[str]
) -> Run:
    """`names` may be empty if the scaler knows them, and `classes` if their order is the usual."""
    scaler, pca = _fitted(scaler_file, StandardScaler), _fitted(pca_file, PCA)
    fitted_on = [str(name) for name in getattr(scaler, "feature_names_in_", ())]
    names = list(names or fitted_on)
    _check_names(names)
    network = _network(model)
    sizes = (len(names), scaler.n_features_in_, pca.n_features_in_)
    if len(set(sizes)) > 1 or network.input_shape[1:] != (pca.n_components_,):
        raise DataError(
            "The parts do not fit: {} names, a scaler of {} features, a PCA from {} ".format(*sizes)
            + f"to {pca.n_components_}, a DNN of {network.input_shape[1:]}. Give matching files."
        )
    outputs = network.output_shape[-1]
    classes = tuple(classes or CLASSES[:outputs])
    if len(classes) != outputs or sorted(classes) not in ([ABSENT, PRESENT], sorted(CLASSES)):
        raise DataError(
            f"The DNN has {outputs} outputs. Name them in order with --classes: "
            "absent and present, and maybe unknown."
        )
    lent = shipped_rules()
    rules = Rules(
        gate=lent.gate,
        audibility=lent.audibility,
        calibration=Logistic({"log_odds": 1.0}, 0.0),
        patient_murmur=Logistic({"murmur_highest": 1.0}, 0.0),
        confident_from=lent.confident_from,
        operating_points={
            name: OperatingPoint(limits, limits) for name, limits in THRESHOLDS.items()
        },
    )
    classifier = Classifier(names, classes, as_matrices(scaler, pca), network)
    run = assemble(model.stem, classifier, rules, {"data": ["the user's own model"]})
    if names != fitted_on and sorted(names) == sorted(fitted_on):
        objection = "The scaler was fitted on the features in another order. Leave out --features."
        return replace(run, objection=objection)
    return run


def _fitted(path: Path, kind: type) -> Any:
    try:
        estimator = joblib.load(path)
    except Exception as error:
        # Unpickling a wrong file can raise anything.
        raise DataError(f"{path} cannot be loaded ({error}). Save it with joblib.dump.") from None
    if not isinstance(estimator, kind) or not hasattr(estimator, "n_features_in_"):
        raise DataError(f"{path} is not a fitted {kind.__name__}. Give the right file.")
    return estimator


def _check_names(names: Sequence[str]) -> None:
    if not names:
        raise DataError("The scaler does not know its features' names. Give them with --features.")
    known = [name for block in feature_blocks().values() for name in block]
    for name in sorted(set(names) - set(known)):
        hint = "".join(f" Did you mean {n!r}?" for n in difflib.get_close_matches(name, known, 1))
        raise DataError(f"There is no feature {name!r}.{hint} `murmurscope-lab features` has all.")


def _network(path: Path) -> keras.Model:
    """Load the model, turning one sigmoid output into a probability for each of two classes."""
    try:
        network = load_keras(path)
        inputs = keras.Input(network.input_shape[1:])
    except (OSError, ValueError, TypeError, AttributeError) as error:
        raise DataError(f"{path} is no Keras model ({error}). Save it with model.save.") from None
    outputs = network(inputs)
    if outputs.shape[-1] == 1:
        outputs = keras.ops.concatenate([1 - outputs, outputs], axis=-1)
    network = keras.Model(inputs, outputs)
    chances = network(np.random.default_rng(0).normal(size=(50, *inputs.shape[1:]))).numpy()
    if chances.min() < 0 or not np.allclose(chances.sum(axis=-1), 1, atol=1e-4):
        raise DataError(f"{path} does not give probabilities. End it in a softmax or one sigmoid.")
    return network
