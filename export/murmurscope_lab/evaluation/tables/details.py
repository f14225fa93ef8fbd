"""How well the rest is measured: heart sounds, heart rate, and a murmur's character."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from murmurscope.analysis.decision.finding import Verdict
from murmurscope.common.arrays import Array
from murmurscope_lab.datasets.item import ABSENT, PRESENT
from murmurscope_lab.evaluation.metrics import Estimate, Table, auroc, estimate, share
from murmurscope_lab.evaluation.tables.accuracy import people
from murmurscope_lab.evaluation.trials import Trial, Visit

TOLERANCE_S, TOLERANCE_BPM = 0.06, 5
# As the annotation files number them.
S1, S2 = 1, 3


def beat_table(trials: Sequence[Trial]) -> Table:
    """Over the recordings that were not refused."""
    judged = [trial for trial in trials if trial.finding.verdict is not Verdict.RETRY]
    annotated = [(trial, rows) for trial in judged if len(rows := trial.item.annotation())]
    if not annotated:
        return {}
    counts = np.array(
        [
            matches(rows, S1, trial.finding.s1_s) + matches(rows, S2, trial.finding.s2_s)
            for trial, rows in annotated
        ]
    )
    f1 = estimate(
        lambda hits, events: float(2 * hits.sum() / events.sum()),
        [trial.item.person for trial, _ in annotated],
        *counts.T,
    )
    rates = [(trial, bpm) for trial, rows in annotated if (bpm := annotated_rate(rows))]
    close = [
        abs((trial.finding.heart_rate_bpm or 0) - bpm) <= TOLERANCE_BPM for trial, bpm in rates
    ]
    return {
        "s1_s2_f1": {"measured": f1},
        "heart_rate_within_5_bpm": {"measured": share([t.item.person for t, _ in rates], close)},
    }


def matches(annotation: Array, state: int, times: Sequence[float] | None) -> Array:
    """The sounds found, and the annotated and reported ones together, within annotated spans."""
    true = annotation[annotation[:, 2] == state, :2].mean(axis=1)
    found = np.array(times or ())[:, None]
    inside = ((found >= annotation[:, 0]) & (found <= annotation[:, 1])).any(axis=1)
    close = np.abs(found[inside] - true) <= TOLERANCE_S
    hits = min(close.any(axis=0).sum(), close.any(axis=1).sum())
    return np.array([hits, len(true) + inside.sum()])


def annotated_rate(annotation: Array) -> float | None:
    centres = annotation[annotation[:, 2] == S1, :2].mean(axis=1)
    return 60 / float(np.median(np.diff(centres))) if len(centres) > 3 else None


def character_table(visits: Sequence[Visit]) -> Table:
    """For murmurs that were found: each description's accuracy, and that of a fixed guess."""
    found = [v for v in visits if v.item.label == PRESENT and v.finding.verdict is Verdict.MURMUR]
    heard = [t for v in found for t in v.trials if t.item.audible and t.finding.murmur_timing]
    timings = [(t, t.item.details["Systolic murmur timing"].lower()) for t in heard]
    loudest = [v.trials[index] for v in found if (index := v.finding.loudest_recording) is not None]
    answers: dict[str, list[tuple[Trial, str | None, str]]] = {
        "timing": [(t, t.finding.murmur_timing, true) for t, true in timings if true != "nan"],
        "loudest_site": [
            (t, t.item.details["site"], t.item.details["Most audible location"]) for t in loudest
        ],
    }
    table: Table = {}
    for name, rows in answers.items():
        if rows:
            who = people([trial for trial, *_ in rows])
            ((commonest, _),) = Counter(true for *_, true in rows).most_common(1)
            table[name] = {
                "right": share(who, [given == true for _, given, true in rows]),
                "commonest_answer_right": share(who, [true == commonest for *_, true in rows]),
            }
    return table


def extrasystole_ranking(trials: Sequence[Trial]) -> Estimate:
    """AUROC of the earliest beat, against the recording's usual interval."""
    rows = [trial for trial in trials if trial.item.label in (ABSENT, "extrastole")]
    intervals = (np.diff(trial.finding.s1_s or ()) for trial in rows)
    earliness = [1 - gaps.min() / np.median(gaps) if len(gaps) > 2 else 0 for gaps in intervals]
    truth = np.array([trial.item.label != ABSENT for trial in rows])
    return estimate(auroc, people(rows), truth, np.array(earliness))
