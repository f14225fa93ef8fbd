"""What each group of features adds to the audibility measure."""

from collections.abc import Sequence

import numpy as np

from murmurscope.analysis.features import audibility
from murmurscope.common.arrays import Array
from murmurscope_lab.evaluation.metrics import Table, auroc, estimate, resampled
from murmurscope_lab.training.decision.examples import Probe
from murmurscope_lab.training.decision.gate import AUDIBILITY_INPUTS, fit_chance

PAPER_NAMES = (*audibility.WAVELET_NAMES, *audibility.FUNCTIONAL_NAMES)
LEFT_OUT = {
    "everything": (),
    "without wavelet shrinkage": audibility.WAVELET_NAMES,
    "without the functionals": audibility.FUNCTIONAL_NAMES,
    "without either": PAPER_NAMES,
    "those two alone": tuple(name for name in AUDIBILITY_INPUTS if name not in PAPER_NAMES),
}


def audibility_table(outcomes: Sequence[tuple[Probe, bool]]) -> Table:
    """How well it foretells that a soft murmur is noticed, fitted without each fold."""
    folds = np.array([probe.item.fold for probe, _ in outcomes])
    if len(set(folds)) < 2:
        return {}
    people = [probe.item.person for probe, _ in outcomes]
    noticed = np.array([outcome for _, outcome in outcomes])
    table: Table = {}
    scores: dict[str, Array] = {}
    for row, left_out in LEFT_OUT.items():
        names = [name for name in AUDIBILITY_INPUTS if name not in left_out]
        chance = {
            fold: fit_chance([o for o in outcomes if o[0].item.fold != fold], names)
            for fold in set(folds)
        }
        scores[row] = np.array([chance[p.item.fold](p.normal.features) for p, _ in outcomes])
        table[row] = {"auroc": estimate(auroc, people, noticed, scores[row])}
        if left_out:
            table[row]["auroc_lost"] = resampled(
                _lost, people, noticed, scores["everything"], scores[row]
            )
    return table


def _lost(noticed: Array, full: Array, reduced: Array) -> float:
    return auroc(noticed, full) - auroc(noticed, reduced)
