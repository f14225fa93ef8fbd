"""Fit the gate, which asks whether a heart is there, and the audibility of a soft murmur."""

from collections.abc import Callable, Collection, Sequence

import numpy as np

from murmurscope.analysis.decision.finding import OPERATING_POINTS
from murmurscope.analysis.decision.recording import Scored
from murmurscope.analysis.decision.rules import Audibility, Gate, PlainMurmur, Rules
from murmurscope.analysis.features import audibility
from murmurscope.analysis.features.measurement import Measurement
from murmurscope.common.logistic import Logistic
from murmurscope_lab.datasets.item import NOISE, UNKNOWN
from murmurscope_lab.simulation.other_sounds import HEART_LIKE
from murmurscope_lab.training.decision.examples import ADDED_MURMUR, Example, Probe
from murmurscope_lab.training.decision.regression import fit_logistic

# The least heart sound that can be cleared: about five beats.
MIN_SECONDS = 4.0
# Turning a sick heart away costs more than a second take, so the gate opens well under even odds.
HEARD_FROM = 0.08
# The share of patients' recordings that it may doubt too much to clear.
DISTRUSTED = 0.015
PLAIN_MURMUR = PlainMurmur(min_seconds=2, murmur_from=0.7, quality_from=0.03, repeats_from=0.3)
# Each with the sign that its weight must have. Free weights learn quirks of the probes, such as
# that a muffled sound is a good one, and would mislead a builder who compares chest pieces.
AUDIBILITY_INPUTS = dict.fromkeys(audibility.NAMES, 1) | {"audible_swell": -1, "frames_unclear": -1}
# The threshold for an all-clear rises from 0 at this audibility
NONE_BELOW = 0.2
# to its full value at this one.
FULL_FROM = 0.95


def fit_gate(examples: Sequence[Example]) -> Gate:
    """From the network's heart output alone: a sick heart may lack an even rhythm, S1 or S2."""
    rows = [
        example
        for example in examples
        if example.source != ADDED_MURMUR
        and example.item.label != UNKNOWN
        and example.item.details.get("quality") != "poor"
        and example.item.details.get("kind") not in HEART_LIKE
    ]
    inputs = [{"frames_heart": row.measured.features["frames_heart"]} for row in rows]
    quality = fit_logistic(inputs, [row.item.label != NOISE for row in rows])
    patients = [quality(row.measured.features) for row in rows if row.is_patient]
    trusted = float(np.clip(np.quantile(patients, DISTRUSTED), 0.5, 0.95))
    return Gate(quality, HEARD_FROM, trusted, MIN_SECONDS, PLAIN_MURMUR)


def probe_outcomes(
    probes: Sequence[Probe], score: Callable[[Sequence[Measurement]], list[Scored]], rules: Rules
) -> list[tuple[Probe, bool]]:
    """For each heart that would be cleared: whether its soft murmur prevents that."""
    clear_below = rules.operating_points[OPERATING_POINTS[0]].recording.clear_below
    normal, ill = (score([getattr(probe, name) for probe in probes]) for name in ("normal", "ill"))
    return [
        (probe, with_murmur.murmur >= clear_below)
        for probe, without, with_murmur in zip(probes, normal, ill, strict=True)
        if without.is_heart(rules.gate) and without.murmur < clear_below
    ]


def fit_chance(
    outcomes: Sequence[tuple[Probe, bool]], names: Collection[str] = AUDIBILITY_INPUTS
) -> Logistic:
    inputs = [{name: probe.normal.features[name] for name in names} for probe, _ in outcomes]
    return fit_logistic(inputs, [noticed for _, noticed in outcomes], AUDIBILITY_INPUTS)


def fit_audibility(outcomes: Sequence[tuple[Probe, bool]]) -> Audibility | None:
    return Audibility(fit_chance(outcomes), NONE_BELOW, FULL_FROM) if outcomes else None
