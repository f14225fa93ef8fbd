"""Fit the calibration, the patient rule and the thresholds, on out-of-fold outputs."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from murmurscope.analysis.decision.recording import Scored
from murmurscope.analysis.decision.rules import OperatingPoint, Rules, Thresholds
from murmurscope.analysis.decision.vetoes import masking
from murmurscope.analysis.decision.weighing import SiteEvidence, leeway, patient_inputs
from murmurscope.common.arrays import Array
from murmurscope.common.logistic import logit
from murmurscope.errors import DataError
from murmurscope.model.pipeline import log_odds, scored
from murmurscope_lab.datasets.item import ABSENT, PRESENT, UNKNOWN
from murmurscope_lab.training.decision.classifier import CLASSES
from murmurscope_lab.training.decision.examples import Example
from murmurscope_lab.training.decision.regression import fit_logistic


class Shares(NamedTuple):
    """The shares of healthy cases that a set of thresholds does not clear."""

    called_murmur: float
    # Too close to clear, including those that are called a murmur.
    too_close: float
    too_unclear: float


# To lower a threshold, raise its share here and train again. Each operating point has shares
# for recordings, then for patients. `sensitive` refers a patient whose call is close.
HEALTHY_NOT_CLEARED = {
    "sensitive": (Shares(0.035, 0.08, 0.025), Shares(0.13, 0.13, 0.04)),
    "specific": (Shares(0.008, 0.025, 0.025), Shares(0.025, 0.05, 0.03)),
    "screening": (Shares(0.008, 0.06, 0.025), Shares(0.025, 0.15, 0.01)),
}
# The patient rules' inputs, each with the sign that its weight must have.
MURMUR_INPUTS = {"murmur_highest": 1, "murmur_weighted": 1}
UNCLEAR_INPUTS = {"unclear_lowest": 1, "unclear_mean": 1}


class Patient(NamedTuple):
    """One exam of a patient: the label, each site's evidence, and its weight in a fit."""

    label: str
    sites: Sequence[SiteEvidence]
    weight: float = 1


def fit_rules(base: Rules, examples: Sequence[Example], chances: Array) -> Rules:
    """`base` with a new calibration and thresholds.

    `chances` is (examples, classes): probabilities from a classifier that never met the example.
    """
    labelled = [i for i, e in enumerate(examples) if e.item.audible and e.item.label != UNKNOWN]
    calibration = fit_logistic(
        [{"log_odds": log_odds(chances[i, 1], chances[i, 0])} for i in labelled],
        [examples[i].item.label == PRESENT for i in labelled],
    )
    rules = replace(base, calibration=calibration)
    patients = patients_in(rules, examples, chances)
    if not {ABSENT, PRESENT} <= {patient.label for patient in patients}:
        raise DataError(
            "No heart was heard in any recording of one class, so no threshold can be set. "
            "Check the recordings with `murmurscope replay`, or train for more --steps."
        )
    absent = [patient for patient in patients if patient.label == ABSENT]
    sites = [site for patient in absent for site in patient.sites]
    by_recording = np.array([(expit(site.murmur), expit(site.unclear), 1) for site in sites])
    by_patient = np.array([_scores(rules, patient) for patient in absent])
    points = {
        name: OperatingPoint(_thresholds(by_recording, recording), _thresholds(by_patient, patient))
        for name, (recording, patient) in HEALTHY_NOT_CLEARED.items()
    }
    return replace(rules, operating_points=points)


def fit_patient_rules(rules: Rules, patients: Sequence[Patient]) -> Rules:
    """`rules` with new regressions over a patient's sites. Its thresholds must then be set anew."""

    def inputs(cases: Sequence[Patient], names: Iterable[str]) -> list[dict[str, float]]:
        return [
            {name: row[name] for name in names} for row in (patient_inputs(c.sites) for c in cases)
        ]

    known = [patient for patient in patients if patient.label != UNKNOWN]
    others = [patient for patient in patients if patient.label != PRESENT]
    murmur = fit_logistic(
        inputs(known, MURMUR_INPUTS),
        [patient.label == PRESENT for patient in known],
        MURMUR_INPUTS,
        [patient.weight for patient in known],
    )
    unclear = fit_logistic(
        inputs(others, UNCLEAR_INPUTS),
        [patient.label == UNKNOWN for patient in others],
        UNCLEAR_INPUTS,
        # Patients whom the annotator could not judge are heard only in quiet.
        [float(patient.weight == 1) for patient in others],
    )
    return replace(rules, patient_murmur=murmur, patient_unclear=unclear)


def patients_in(rules: Rules, examples: Sequence[Example], chances: Array) -> list[Patient]:
    """Each patient's whole recordings, less those that would get `retry`."""
    sites: dict[tuple[str, str, str], list[SiteEvidence]] = {}
    for example, row in zip(examples, chances.tolist(), strict=True):
        key = (example.item.label, example.source, example.item.patient)
        window = scored(rules, example.measured, dict(zip(CLASSES, row, strict=False)))
        sites.setdefault(key, []).extend(usable([window], rules))
    return [Patient(label, heard) for (label, *_), heard in sites.items() if heard]


def usable(takes: Iterable[Scored], rules: Rules) -> list[SiteEvidence]:
    """A site for each take that would not get `retry`."""
    return [
        SiteEvidence(
            logit(take.murmur),
            logit(take.unclear),
            take.audibility,
            masking(take.measured.features, rules.limits),
        )
        for take in takes
        if take.is_heart(rules.gate) and take.measured.usable_s >= rules.gate.min_seconds
    ]


def _scores(rules: Rules, patient: Patient) -> tuple[float, float, float]:
    inputs = patient_inputs(patient.sites)
    room = leeway(patient.sites, rules.limits)
    return rules.patient_murmur(inputs), rules.patient_unclear(inputs), room


def _thresholds(absent: Array, shares: Shares) -> Thresholds:
    """`absent` is (cases, 3): healthy cases' murmur and unclear probabilities, and leeway.

    Healthy cases are many, so thresholds set on them alone vary little between samples.
    """
    murmur, unclear, leeways = absent.T
    return Thresholds(
        murmur_from=float(np.quantile(murmur, 1 - shares.called_murmur)),
        # However weak the model, a murmur as likely as not is never cleared.
        clear_below=min(float(np.quantile(murmur / leeways, 1 - shares.too_close)), 0.5),
        unclear_below=max(float(np.quantile(unclear, 1 - shares.too_unclear)), 0.05),
    )
