"""Fit the calibration, the patient rule and the thresholds, on out-of-fold outputs."""

from collections.abc import Mapping, Sequence

import numpy as np

from murmurscope.analysis.decision.recording import Scored
from murmurscope.analysis.decision.rules import (
    Gate,
    OperatingPoint,
    Rules,
    Thresholds,
    patient_inputs,
)
from murmurscope.common.arrays import Array
from murmurscope.common.logistic import Logistic
from murmurscope.errors import DataError
from murmurscope.model.pipeline import log_odds
from murmurscope_lab.datasets.item import ABSENT, PRESENT, UNKNOWN
from murmurscope_lab.training.decision.examples import Example
from murmurscope_lab.training.decision.regression import fit_logistic

# The shares of Absent recordings, and of Absent patients, that each operating point gives up:
# called a murmur, too close to call (those included), and too unclear. `sensitive` refers a
# patient whose call is close.
GIVEN_UP = {
    "sensitive": {"recording": (0.035, 0.08, 0.025), "patient": (0.13, 0.13, 0.04)},
    "specific": {"recording": (0.008, 0.025, 0.025), "patient": (0.025, 0.05, 0.03)},
}


def fit_rules(gate: Gate, examples: Sequence[Example], chances: Array) -> Rules:
    """`chances` holds each recording's class probabilities, from a DNN that never met it."""
    odds = [{"log_odds": log_odds(row[1], row[0])} for row in chances]
    labelled = [i for i, e in enumerate(examples) if e.item.audible and e.item.label != UNKNOWN]
    calibration = fit_logistic(
        [odds[i] for i in labelled], [examples[i].item.label == PRESENT for i in labelled]
    )
    patients: dict[tuple[str, str, str], list[Scored]] = {}
    for example, row, row_odds in zip(examples, chances, odds, strict=True):
        measured, item = example.measured, example.item
        quality = gate.quality(measured.features)
        scored = Scored(measured, quality, calibration(row_odds), float(row[2:].sum()))
        if scored.is_heart(gate) and measured.usable_s >= gate.min_seconds:
            patients.setdefault((example.source, item.patient, item.label), []).append(scored)
    if not {ABSENT, PRESENT} <= {label for *_, label in patients}:
        raise DataError(
            "No heart was heard in any recording of one class, so no threshold can be set. "
            "Check the recordings with `murmurscope replay`, or train for more --steps."
        )
    return _fit_patient_rules(gate, calibration, patients)


def _fit_patient_rules(
    gate: Gate, calibration: Logistic, patients: Mapping[tuple[str, str, str], list[Scored]]
) -> Rules:
    labels = [label for *_, label in patients]
    sites = list(patients.values())
    inputs = [patient_inputs([s.murmur for s in at], [s.unclear for s in at]) for at in sites]
    murmur = fit_logistic(inputs, [label == PRESENT for label in labels])
    others = [i for i, label in enumerate(labels) if label != PRESENT]
    unclear = fit_logistic([inputs[i] for i in others], [labels[i] == UNKNOWN for i in others])
    absent = [i for i, label in enumerate(labels) if label == ABSENT]
    scores = {
        "recording": np.array([(s.murmur, s.unclear) for i in absent for s in sites[i]]),
        "patient": np.array([(murmur(inputs[i]), unclear(inputs[i])) for i in absent]),
    }
    points = {
        name: OperatingPoint(
            _thresholds(scores["recording"], *shares["recording"]),
            _thresholds(scores["patient"], *shares["patient"]),
        )
        for name, shares in GIVEN_UP.items()
    }
    return Rules(gate, calibration, murmur, unclear, points)


def _thresholds(absent: Array, murmur: float, close: float, unclear: float) -> Thresholds:
    """Set on Absent cases alone: they are many, so the thresholds vary little between samples."""
    murmur_from, clear_below = np.quantile(absent[:, 0], [1 - murmur, 1 - close]).tolist()
    return Thresholds(
        murmur_from=murmur_from,
        # However weak the model, a murmur as likely as not is never cleared.
        clear_below=min(clear_below, 0.5),
        unclear_below=max(float(np.quantile(absent[:, 1], 1 - unclear)), 0.05),
    )
