"""What happens away from the training data: other sounds, devices, murmurs and lengths."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from murmurscope.analysis.decision.finding import Verdict
from murmurscope_lab.datasets.cinc import VALVE_DIAGNOSES
from murmurscope_lab.datasets.item import ABSENT, PRESENT
from murmurscope_lab.evaluation.metrics import Estimate, Table, auroc, estimate, share
from murmurscope_lab.evaluation.stress.conditions import (
    LENGTHS_IN_NOISE_S,
    LENGTHS_S,
    MURMUR_LEVELS_DB,
)
from murmurscope_lab.evaluation.stress.variants import VARIANTS
from murmurscope_lab.evaluation.tables.accuracy import Case, having, people, ranking, told
from murmurscope_lab.evaluation.trials import AS_RECORDED, Trial
from murmurscope_lab.simulation.murmurs import SPANS

Conditions = Mapping[str, Sequence[Trial]]
AUDIBILITY_EDGES = (0, 0.2, 0.4, 0.6, 0.8, 1)


def non_heart_table(real: Sequence[Trial], made: Sequence[Trial], pascal: Sequence[Trial]) -> Table:
    groups = {"all_kinds": [*real, *made], "all_recorded": list(real)}
    for origin, trials in (("recorded", real), ("synthetic", made)):
        for trial in sorted(trials, key=lambda trial: trial.item.details["kind"]):
            groups.setdefault(f"{trial.item.details['kind']}, {origin}", []).append(trial)
    groups["pascal_artifacts"] = [trial for trial in pascal if trial.item.label == "artifact"]
    return {
        name: {str(v): told(group, v) for v in (Verdict.RETRY, Verdict.NO_MURMUR, Verdict.MURMUR)}
        for name, group in groups.items()
        if group
    }


def pascal_table(trials: Sequence[Trial]) -> Table:
    groups = {name: [t for t in trials if t.item.details["set"] == name] for name in "ab"}
    return {f"set_{name}": _outcomes(group) for name, group in groups.items() if group}


def cinc_table(trials: Sequence[Trial]) -> Table:
    groups: dict[str, Sequence[Case]] = {
        "normal": having(trials, ABSENT),
        **{d: [t for t in trials if t.item.details["diagnosis"] == d] for d in VALVE_DIAGNOSES},
    }
    return {
        name: {str(verdict): told(group, verdict) for verdict in Verdict}
        for name, group in groups.items()
        if group
    }


def steadiness_table(conditions: Conditions) -> Table:
    before = {trial.item.path: trial.finding.verdict for trial in conditions[AS_RECORDED]}
    table: Table = {}
    for name, trials in conditions.items():
        if name.startswith(("gain", "roll", "hum")):
            changed = [trial.finding.verdict != before[trial.item.path] for trial in trials]
            table[name] = {"verdicts_changed": share(people(trials), changed)}
    return table


def length_table(conditions: Conditions) -> Table:
    names = {f"{seconds} s": f"length_{seconds}" for seconds in LENGTHS_S} | {"spoiled": "spoiled"}
    names |= {f"{s} s in noise": f"length_{s}_in_noise" for s in LENGTHS_IN_NOISE_S}
    return {row: _outcomes(conditions[name]) for row, name in names.items() if name in conditions}


def variant_table(conditions: Conditions) -> Table:
    return {
        name: {
            "sensitivity": told(having(trials, PRESENT), Verdict.MURMUR),
            "murmur_cleared": told(having(trials, PRESENT), Verdict.NO_MURMUR),
            "specificity": told(having(trials, ABSENT), Verdict.NO_MURMUR),
            "absent_called_murmur": told(having(trials, ABSENT), Verdict.MURMUR),
            "refused": told(trials, Verdict.RETRY),
        }
        for name in VARIANTS
        if (trials := conditions.get(name))
    }


def audibility_table(probes: Sequence[tuple[str, float, bool]]) -> Table:
    """How well `audibility` foretells that a soft synthetic murmur is noticed."""
    if not probes:
        return {}
    who, audibility, noticed = (np.array(column) for column in zip(*probes, strict=True))
    table: Table = {"all": {"auroc": estimate(auroc, who.tolist(), noticed, audibility)}}
    for low, high in pairwise(AUDIBILITY_EDGES):
        if (inside := (low <= audibility) & (audibility < high)).any():
            table[f"{low} to {high}"] = {"noticed": share(who[inside].tolist(), noticed[inside])}
    return table


def added_murmur_table(conditions: Conditions) -> Table:
    table: Table = {}
    for kind in SPANS:
        for level in MURMUR_LEVELS_DB:
            if trials := conditions.get(f"murmur_{kind}_{-level}"):
                table.setdefault(kind, {})[f"{level} dB"] = told(trials, Verdict.MURMUR)
        if trials := conditions.get(f"murmur_{kind}_{-MURMUR_LEVELS_DB[0]}"):
            named = [t for t in trials if t.finding.verdict is Verdict.MURMUR]
            right = [kind.endswith(t.finding.murmur_timing or "?") for t in named]
            table[kind]["timing_right"] = share(people(named), right)
    return table


def _outcomes(trials: Sequence[Trial]) -> dict[str, Estimate | int]:
    return {
        "auroc": ranking(trials),
        "sensitivity": told(having(trials, PRESENT), Verdict.MURMUR),
        "murmur_cleared": told(having(trials, PRESENT), Verdict.NO_MURMUR),
        "specificity": told(having(trials, ABSENT), Verdict.NO_MURMUR),
        "refused": told(having(trials, PRESENT, ABSENT), Verdict.RETRY),
    }
