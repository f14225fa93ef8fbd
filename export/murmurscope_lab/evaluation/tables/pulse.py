"""How well the pulse is named: in retimed exams, in unaltered ones, and in adults' recordings."""

from collections.abc import Mapping, Sequence

import numpy as np

from murmurscope.analysis.decision.finding import Verdict
from murmurscope.analysis.rhythm.pulse import ABNORMAL, USUAL_RANGE, Pulse
from murmurscope_lab.datasets.item import ABSENT, Item
from murmurscope_lab.evaluation.guided_exam import GuidedExam
from murmurscope_lab.evaluation.metrics import Estimate, Table, share
from murmurscope_lab.evaluation.stress.pulses import RETIMINGS
from murmurscope_lab.evaluation.tables.accuracy import people
from murmurscope_lab.evaluation.tables.details import S1, TOLERANCE_BPM
from murmurscope_lab.evaluation.trials import Trial

# In a steady heart, no annotated interval is this many times as long as the next or the last.
STEADY_RATIO = 1.25


def retimed_table(retimed: Mapping[str, Sequence[GuidedExam]]) -> Table:
    """Whole exams of healthy children. A rate counts as wrong only if it is given."""
    table: Table = {}
    for name, exams in retimed.items():
        who, wanted = [exam.item.person for exam in exams], RETIMINGS[name]
        pulses = [exam.exam.pulse if exam.exam else None for exam in exams]
        table[name] = {
            "cleared": share(who, [exam.verdict is Verdict.NO_MURMUR for exam in exams]),
            "named_rightly": share(who, [pulse is wanted.pulse for pulse in pulses]),
            "flagged": share(who, [pulse in ABNORMAL for pulse in pulses]),
        }
        if bpm := wanted.bpm:
            rates = [(exam.exam and exam.exam.heart_rate_bpm) or bpm for exam in exams]
            table[name]["rate_wrong"] = share(who, [abs(r - bpm) > TOLERANCE_BPM for r in rates])
    return table


def pulse_table(
    exams: Sequence[GuidedExam], cinc: Sequence[Trial], pascal: Sequence[Trial]
) -> Table:
    """Unaltered sound: CirCor by exam, and the others by recording."""
    healthy = [exam for exam in exams if exam.item.label == ABSENT]
    groups = {
        "cinc_steady": [trial for trial in cinc if _is_steady(trial.item)],
        "pascal_normal": [trial for trial in pascal if trial.item.label == ABSENT],
        "pascal_extrasystole": [trial for trial in pascal if trial.item.label == "extrastole"],
    }
    table: Table = {}
    if healthy:
        pulses = [exam.exam.pulse if exam.exam else None for exam in healthy]
        table["circor_healthy"] = _named([exam.item.person for exam in healthy], pulses)
    for name, trials in groups.items():
        if trials:
            table[name] = _named(people(trials), [trial.finding.pulse for trial in trials])
            early = [bool(trial.finding.early_beats) for trial in trials]
            table[name]["has_an_early_beat"] = share(people(trials), early)
    return table


def _named(who: Sequence[str], pulses: Sequence[Pulse | None]) -> dict[str, Estimate | int]:
    return {
        "regular": share(who, [pulse is Pulse.REGULAR for pulse in pulses]),
        "flagged": share(who, [pulse in ABNORMAL for pulse in pulses]),
        "no_pulse_given": share(who, [pulse is None for pulse in pulses]),
    }


def _is_steady(item: Item) -> bool:
    """By the annotated beats: even, and at a usual rate."""
    rows = item.annotation()
    intervals = np.diff(rows[rows[:, 2] == S1, 0])
    if len(intervals) < 4:
        return False
    is_even = np.abs(np.diff(np.log(intervals))).max() < np.log(STEADY_RATIO)
    return bool(is_even and USUAL_RANGE[0] <= 60 / intervals.mean() <= USUAL_RANGE[1])
