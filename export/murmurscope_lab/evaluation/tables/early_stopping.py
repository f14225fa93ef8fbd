"""What ending a take early saves and costs, against the same take's whole 15 s."""

from collections.abc import Sequence

import numpy as np

from murmurscope.analysis.decision.finding import Verdict
from murmurscope.common.arrays import Array
from murmurscope_lab.datasets.item import ABSENT, PRESENT
from murmurscope_lab.evaluation.metrics import Estimate, Table, resampled
from murmurscope_lab.evaluation.tables.accuracy import Case, having, labelled, people, told
from murmurscope_lab.evaluation.trials import STOPPED, WHOLE_TAKE, Results


def early_stopping_table(results: Results, source: str) -> Table:
    if (source, STOPPED) not in results.trials:
        return {}
    whole, stopped = (labelled(results.trials[source, name]) for name in (WHOLE_TAKE, STOPPED))
    visits = [results.visits[source, name] for name in (WHOLE_TAKE, STOPPED)]
    seconds = np.array([trial.finding.duration_s for trial in results.trials[source, STOPPED]])
    listeners = people(results.trials[source, STOPPED])
    return {
        "murmur_cleared": _cleared(having(whole, PRESENT), having(stopped, PRESENT)),
        "specificity": _cleared(having(whole, ABSENT), having(stopped, ABSENT)),
        "murmur_patients_cleared": _cleared(*(having(each, PRESENT) for each in visits)),
        "absent_patients_cleared": _cleared(*(having(each, ABSENT) for each in visits)),
        "median_listened_s": {
            STOPPED: resampled(lambda s: float(np.median(s)), listeners, seconds)
        },
    }


def _cleared(whole: Sequence[Case], stopped: Sequence[Case]) -> dict[str, Estimate | int]:
    def cleared(cases: Sequence[Case]) -> Array:
        return np.array([case.finding.verdict is Verdict.NO_MURMUR for case in cases], float)

    change = cleared(stopped) - cleared(whole)
    return {
        WHOLE_TAKE: told(whole, Verdict.NO_MURMUR),
        STOPPED: told(stopped, Verdict.NO_MURMUR),
        "change": resampled(lambda each: float(each.mean()), people(whole), change),
    }
