"""Fit the calibration, the patient rule and the thresholds, on out-of-fold outputs."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from murmurscope.analysis.decision.finding import Finding, Verdict
from murmurscope.analysis.decision.patient import Patient, is_audible
from murmurscope.analysis.decision.recording import (
    Scored,
    Source,
    is_settled,
    judge_recording,
    pooled_log_odds,
)
from murmurscope.analysis.decision.rules import Audibility, OperatingPoint, Rules, Thresholds
from murmurscope.common.logistic import logit
from murmurscope.device.exam.progress import MAX_CHECKS
from murmurscope.errors import DataError
from murmurscope_lab.datasets.item import ABSENT, PRESENT, UNKNOWN, Item
from murmurscope_lab.training.decision.regression import fit_logistic


class Shares(NamedTuple):
    """The shares of healthy cases that a set of thresholds does not clear."""

    called_murmur: float
    # Including those that are called a murmur.
    not_cleared: float


# To lower a threshold, raise its share here and train again. Each operating point has shares for
# recordings, then for patients, among those in which a murmur could have been heard.
HEALTHY_NOT_CLEARED = {
    "sensitive": (Shares(0.03, 0.18), Shares(0.13, 0.17)),
    "specific": (Shares(0.005, 0.025), Shares(0.025, 0.05)),
    "screening": (Shares(0.005, 0.18), Shares(0.022, 0.16)),
}
# The operating point at which exams are rehearsed, to fit what all the points share.
REHEARSED = "screening"
# The share of healthy takes that must fall under `audible_from` in a noise as loud as the heart.
# Some of those noises come and go, and hide little.
DROWNED_SET_ASIDE = 0.88
# The all-clear threshold is multiplied by audibility ** exponent. The fit has few missed murmurs to
# learn from and often gives about 0, at which nearby talking nearly doubles the murmurs cleared.
LEAST_EXPONENT = 0.35
# The share of murmurs that ending a take early may clear.
LOST_BY_STOPPING = 0.004
# The patient rule's inputs, each with the sign that its weight must have.
PATIENT_INPUTS = {"murmur_highest": 1, "murmur_mean": 1}
# A take lasts this many windows, or one fewer if it is settled.
TAKE_WINDOWS = 3


class Case(NamedTuple):
    """A recording, window by window."""

    item: Item
    windows: Sequence[Scored]


class ExamCase(NamedTuple):
    """A patient's recordings, and the exam's weight in a fit. `item` is any one of them."""

    item: Item
    sites: Sequence[Sequence[Scored]]
    weight: float = 1


def calibrated(rules: Rules, cases: Sequence[Case]) -> Rules:
    rows = [
        (pooled_log_odds(heard), item.label == PRESENT)
        for item, windows in cases
        if item.audible and item.label != UNKNOWN
        if (heard := [window for window in windows if window.is_heart(rules.gate)])
    ]
    if len({is_murmur for _, is_murmur in rows}) < 2:
        raise DataError(
            "No heart was heard in any recording of one class, so no threshold can be set. "
            "Check the recordings with `murmurscope replay`, or train for more --steps."
        )
    inputs = [{"log_odds": log_odds} for log_odds, _ in rows]
    return replace(rules, calibration=fit_logistic(inputs, [is_murmur for _, is_murmur in rows]))


def with_drowning_limit(rules: Rules, drowned: Sequence[Sequence[Scored]]) -> Rules:
    """The highest `drowned_from` at which nearly all these takes are no evidence of health."""
    point = rules.point(REHEARSED)
    for drowned_from in np.arange(0.5, 0.2, -0.01).round(2).tolist():
        audibility = replace(rules.audibility, drowned_from=drowned_from)
        takes = (judged(_rescored(t[:TAKE_WINDOWS], audibility), rules, point) for t in drowned)
        levels = [take.audibility or 0 for take in takes if take.usable] or [0]
        if np.quantile(levels, DROWNED_SET_ASIDE) < audibility.audible_from:
            break
    return replace(rules, audibility=audibility)


def _rescored(windows: Sequence[Scored], audibility: Audibility) -> list[Scored]:
    return [replace(w, audibility=w.quality * audibility.of(w.measured.features)) for w in windows]


def with_patient_rule(rules: Rules, exams: Sequence[ExamCase]) -> Rules:
    """A new regression over the sites, and a new exponent for the leeway in noise."""
    known = (exam for exam in exams if exam.item.label != UNKNOWN)
    heard = [
        (exam, patient.inputs())
        for exam in known
        if not (patient := rehearsed(exam, rules, rules.point(REHEARSED))).lacking
    ]
    is_ill = [exam.item.label == PRESENT for exam, _ in heard]
    weights = [exam.weight for exam, _ in heard]
    rows = [{name: inputs[name] for name in PATIENT_INPUTS} for _, inputs in heard]
    murmur = fit_logistic(rows, is_ill, PATIENT_INPUTS, weights)
    # The boundary of equal risk is where probability / audibility ** exponent is constant.
    rows = [
        {"murmur": logit(murmur(inputs)), "audibility": math.log(inputs["audibility"] + 1e-3)}
        for _, inputs in heard
    ]
    risk = fit_logistic(rows, is_ill, {"murmur": 1, "audibility": -1}, weights).weights
    exponent = -risk["audibility"] / risk["murmur"] if risk.get("murmur") else 1.0
    audibility = replace(rules.audibility, exponent=max(exponent, LEAST_EXPONENT))
    return replace(rules, patient_murmur=murmur, audibility=audibility)


def with_thresholds(rules: Rules, cases: Sequence[Case]) -> Rules:
    """New thresholds for each operating point, from the healthy among these quiet recordings."""
    point = rules.point(REHEARSED)
    takes = [judged(windows, rules, point) for item, windows in cases if item.label == ABSENT]
    by_recording = [(take.murmur_probability, take.audibility) for take in takes if take.usable]
    patients = [rehearsed(e, rules, point) for e in exams_in(cases) if e.item.label == ABSENT]
    by_patient = [
        (patient.finding.murmur_probability, patient.inputs()["audibility"])
        for patient in patients
        if not patient.lacking
    ]
    points = {
        name: OperatingPoint(
            _thresholds(rules, by_recording, recording),
            _thresholds(rules, by_patient or by_recording, patient),
            rules.operating_points[name].settled_below,
        )
        for name, (recording, patient) in HEALTHY_NOT_CLEARED.items()
    }
    return replace(rules, operating_points=points)


def with_stopping(rules: Rules, cases: Sequence[Case]) -> Rules:
    """The highest `settled_below` at which few murmurs are cleared that a whole take would keep."""
    murmurs = [
        windows[:TAKE_WINDOWS]
        for item, windows in cases
        if item.label == PRESENT and item.audible and len(windows) >= TAKE_WINDOWS
    ]
    points = {}
    for name, point in rules.operating_points.items():
        kept = [w for w in murmurs if judged(w, rules, point).verdict is not Verdict.NO_MURMUR]
        risks = sorted(
            (early.murmur_probability or 0) / rules.audibility.leeway(early.audibility or 1)
            for early in (judged(windows[:-1], rules, point) for windows in kept)
            if early.verdict is Verdict.NO_MURMUR
        )
        # A take near the patient's threshold could still tip the exam, so it runs to its end.
        limits = [*risks[int(LOST_BY_STOPPING * len(murmurs)) :], point.patient.clear_below / 2]
        points[name] = replace(point, settled_below=min(limits) if murmurs else None)
    return replace(rules, operating_points=points)


def exams_in(cases: Sequence[Case]) -> list[ExamCase]:
    patients: dict[tuple[str, str], list[Case]] = {}
    for case in cases:
        patients.setdefault((case.item.person, case.item.patient), []).append(case)
    return [ExamCase(own[0].item, [case.windows for case in own]) for own in patients.values()]


def judged(windows: Sequence[Scored], rules: Rules, point: OperatingPoint) -> Finding:
    seconds = sum(window.measured.seconds for window in windows)
    return judge_recording(windows, Source(round(seconds, 1)), rules, point)


def rehearsed(exam: ExamCase, rules: Rules, point: OperatingPoint) -> Patient:
    """The guided exam's takes and retakes, on windows that have been scored already."""
    unplayed = [list(windows) for windows in exam.sites]
    findings: list[Finding] = []
    sites: list[str] = []

    def take(site: int) -> None:
        count = TAKE_WINDOWS
        if is_settled(judged(unplayed[site][: count - 1], rules, point), rules, point):
            count -= 1
        findings.append(judged(unplayed[site][:count], rules, point))
        sites.append(str(site))
        del unplayed[site][:count]

    for site in range(len(unplayed)):
        take(site)
        if unplayed[site] and not (findings[-1].usable and is_audible(findings[-1], rules)):
            take(site)
    for checks_left in range(MAX_CHECKS, -1, -1):
        patient = Patient(findings, sites, rules, point, known_distinct=True)
        wanted = patient.site_to_check(checks_left) if checks_left else None
        if wanted is None or not unplayed[int(wanted)]:
            break
        take(int(wanted))
    return patient


def _thresholds(
    rules: Rules, healthy: Sequence[tuple[float | None, float | None]], shares: Shares
) -> Thresholds:
    """Healthy cases are many, so thresholds set on them alone vary little between samples.

    Each is a murmur probability and an audibility.
    """
    murmur, audibility = np.array(healthy or [(0.5, 1)], float).T
    audible = audibility >= min(rules.audibility.audible_from, audibility.max())
    risks = murmur[audible] / np.maximum(audibility[audible], 1e-3) ** rules.audibility.exponent
    return Thresholds(
        murmur_from=float(np.quantile(murmur, 1 - shares.called_murmur)),
        # However weak the model, a murmur as likely as not is never cleared.
        clear_below=min(float(np.quantile(risks, 1 - shares.not_cleared)), 0.5),
    )
