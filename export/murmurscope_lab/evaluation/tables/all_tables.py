"""Gather every table that the data at hand allow."""

from murmurscope.analysis.decision.finding import OPERATING_POINTS
from murmurscope_lab.evaluation.metrics import Table
from murmurscope_lab.evaluation.tables import (
    accuracy,
    details,
    exams,
    outside,
    pulse,
    robustness,
)
from murmurscope_lab.evaluation.tables.early_stopping import early_stopping_table
from murmurscope_lab.evaluation.trials import AS_INSTALLED, AS_RECORDED, Results, Trial, Visit


def main_source(results: Results) -> str | None:
    """The set whose patients the headline figures are about."""
    sources = {source for source, _ in results.visits}
    return next((source for source in ("own", "circor", "pascal") if source in sources), None)


def tables(results: Results) -> dict[str, Table]:
    def recorded(source: str) -> list[Trial]:
        return results.trials.get((source, AS_RECORDED), [])

    found: dict[str, Table] = {}
    if main := main_source(results):
        points = [point for point in OPERATING_POINTS if (main, point) in results.visits]
        visits: dict[str, list[Visit]] = {point: results.visits[main, point] for point in points}
        installed = AS_INSTALLED if AS_INSTALLED in points else points[0]
        rooms = {room: each for (at, room), each in results.guided.items() if at == installed}
        default = visits[OPERATING_POINTS[0]]
        conditions = {name: t for (source, name), t in results.trials.items() if source == main}
        found |= {
            "patients": accuracy.patient_table(visits),
            "confusion": accuracy.confusion(default),
            "recordings": accuracy.recording_table(recorded(main), default)
            | details.beat_table(recorded(main)),
            "subgroups": accuracy.subgroup_table(default),
            "outcome": accuracy.outcome_table(default),
            "guided_exam": exams.guided_exam_table(rooms[AS_RECORDED]),
            "screening": exams.screening_table(rooms[AS_RECORDED]),
            "rooms": exams.room_table(rooms),
            "school": exams.school_table({p: results.guided[p, AS_RECORDED] for p in points}),
            "strength": exams.strength_table(rooms[AS_RECORDED]),
            "early_stopping": early_stopping_table(results, main),
            "variants": robustness.variant_table(conditions),
            "retimed": pulse.retimed_table(results.retimed),
            "audibility": robustness.audibility_table(results.probes),
            "predictive_values": accuracy.predictive_table(visits),
            "character": details.character_table(default) if main == "circor" else {},
            "added_murmurs": robustness.added_murmur_table(conditions),
            "steadiness": robustness.steadiness_table(conditions),
            "lengths": robustness.length_table(conditions),
        }
    pascal = recorded("pascal")
    set_b = [trial for trial in pascal if trial.item.details["set"] == "b"]
    found |= {
        "non_heart": robustness.non_heart_table(
            recorded("esc") + recorded("speech"), recorded("synthetic"), pascal
        ),
        "outside": outside.outside_table({source: recorded(source) for source in outside.SOURCES}),
        "pascal": robustness.pascal_table(pascal),
        "rhythm": {"extrasystole": {"auroc": details.extrasystole_ranking(set_b)}} if set_b else {},
        "pulse": pulse.pulse_table(
            results.guided.get((AS_INSTALLED, AS_RECORDED), []), recorded("cinc"), set_b
        ),
        "cinc": robustness.cinc_table(recorded("cinc")),
    }
    return {name: table for name, table in found.items() if table}
