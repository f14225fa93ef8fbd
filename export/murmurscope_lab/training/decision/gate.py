"""Fit the gate, which asks whether a heart is there, and the audibility of a soft murmur."""

from collections.abc import Sequence

import numpy as np

from murmurscope.analysis.decision.recording import Scored
from murmurscope.analysis.decision.rules import Gate
from murmurscope.common.logistic import Logistic
from murmurscope_lab.datasets.item import NOISE, UNKNOWN
from murmurscope_lab.simulation.other_sounds import HEART_LIKE
from murmurscope_lab.training.decision.examples import ADDED_MURMUR, Example
from murmurscope_lab.training.decision.regression import fit_logistic

# The least heart sound that can be cleared: about five beats.
MIN_SECONDS = 4.0
# Turning a sick heart away costs more than a second take, so the gate opens well under even odds.
HEARD_FROM = 0.08
# Each with the sign that its weight must have. Free weights learn quirks of the probes, such as
# that a muffled sound is a good one, and would mislead a builder who compares chest pieces.
AUDIBILITY_INPUTS = {
    "frames_unclear": -1,
    "audible_contrast_120": 1,
    "audible_dullness": -1,
    "audible_brightness": -1,
}
# A probe's murmur counts as noticed if its score passes this quantile of the normal windows'.
NOTICED_OVER = 0.92


def fit_gate(examples: Sequence[Example]) -> Gate:
    """From the network's heart output alone: a sick heart may lack an even rhythm, S1 or S2."""
    rows = [
        (window.features["frames_heart"], example.item.label != NOISE)
        for example in examples
        if example.source != ADDED_MURMUR
        and example.item.label != UNKNOWN
        and example.item.details.get("quality") != "poor"
        and example.item.details.get("kind") not in HEART_LIKE
        # The middle one: a recording's first and last seconds often hold no heart.
        for window in example.windows[len(example.windows) // 2 :][:1]
    ]
    inputs = [{"frames_heart": heart} for heart, _ in rows]
    return Gate(fit_logistic(inputs, [is_heart for _, is_heart in rows]), HEARD_FROM, MIN_SECONDS)


def noticed_probes(pairs: Sequence[Sequence[Scored]]) -> list[tuple[Scored, bool]]:
    """For each normal window that raises no suspicion: whether its soft murmur would."""
    if not pairs:
        return []
    limit = float(np.quantile([normal.log_odds for normal, _ in pairs], NOTICED_OVER))
    return [(normal, ill.log_odds > limit) for normal, ill in pairs if normal.log_odds <= limit]


def fit_audibility(outcomes: Sequence[tuple[Scored, bool]]) -> Logistic:
    features = [normal.measured.features for normal, _ in outcomes]
    inputs = [{name: each[name] for name in AUDIBILITY_INPUTS} for each in features]
    return fit_logistic(inputs, [noticed for _, noticed in outcomes], AUDIBILITY_INPUTS)
