"""Tables as Markdown, for the terminal and the model card."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import TypeAlias

from murmurscope.analysis.decision.finding import OPERATING_POINTS
from murmurscope.errors import DataError
from murmurscope_lab.evaluation.metrics import Estimate

Printable: TypeAlias = Mapping[str, Mapping[str, Estimate | int | str]]

# The part of a page that `fill_card` rewrites, between two HTML comments.
SLOT = re.compile(r"(<!-- figures: (?:([\w-]+)/)?(\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
# Rows or columns shown with three decimals. Those in neither list are percentages.
FRACTIONS = (
    "weighted_accuracy",
    "unweighted_average_recall",
    "auroc",
    "auroc_per_patient",
    "s1_s2_f1",
)
# Shown with two decimals.
AMOUNTS = ("extra_takes", "takes_lacking", "listened_s", "median_listened_s")
COUNTS = tuple(f"children_at_{point}" for point in OPERATING_POINTS)
# Headings for the keys that do not read well as they are.
LABELS = {
    "sensitivity": "Murmur, told `murmur`",
    "specificity": "Absent, told `no_murmur`",
    "murmur_cleared": "Murmur, told `no_murmur`",
    "grade_2_or_3_cleared": "Grade II or III, told `no_murmur`",
    "absent_called_murmur": "Absent, told `murmur`",
    "unknown_not_called": "Unknown, told `unsure` or `retry`",
    "auroc": "AUROC",
    "auroc_per_patient": "AUROC per patient",
    "s1_s2_f1": "S1 and S2, F1 within 60 ms",
    "positive_predictive_value": "Has a murmur after `murmur`",
    "murmur_after_unsure": "After `unsure` or `retry`",
    "murmur_after_no_murmur": "After `no_murmur`",
    "gain_40_db_lower": "Gain 40 dB lower, rounded to 16 bits",
    "roll_off_60_hz": "Second-order roll-off at 60 Hz",
    "hum_50_hz": "50 Hz hum at -20 dB",
    "hum_60_hz": "60 Hz hum at -20 dB",
    "spoiled": "Whole, a third drowned in noise",
    "pascal_artifacts": "PASCAL's artifacts (not in the total)",
    "set_a": "Set A (phones)",
    "set_b": "Set B (DigiScope)",
    "test_sensitivity": "Sensitivity",
    "test_specificity": "Specificity",
    "test_ppv": "Positive predictive value",
    "test_npv": "Negative predictive value",
    "unsure_is_positive": "Unsure counts as positive",
    "unsure_is_negative": "Unsure counts as negative",
    "present_four_sites": "Present, with all four sites",
    "absent_four_sites": "Absent, with all four sites",
    "circor_healthy": "CirCor, exams without a murmur",
    "cinc_steady": "CinC, steady hearts",
    "pascal_normal": "PASCAL B, normal",
    "pascal_extrasystole": "PASCAL B, extrasystole",
    "flagged": "Slow, fast or irregular",
    "rate_wrong": "Rate over 5 a minute out",
    "murmur_patients_cleared": "Murmur patients told `no_murmur`",
    "absent_patients_cleared": "Absent patients told `no_murmur`",
    "median_listened_s": "Median seconds listened",
    "listened_s": "Seconds listened",
    "bmd_hs_present": "BMD-HS, valve disease",
    "bmd_hs_absent": "BMD-HS, healthy",
    "michigan_present": "Michigan, murmurs",
    "michigan_absent": "Michigan, no murmur",
    "home_built_pi": "Home-built Pi, healthy",
    "home_built_esp32": "Home-built ESP32, healthy",
    "present_grade_2_or_3": "Present, grade II or III",
    "absent_infants": "Absent, infants",
    "louder_murmurs_cleared": "Grade II or III cleared",
    "has_murmur": "Had a murmur",
    "loudest_site": "Clearest site",
    **{f"children_at_{point}": f"`{point}`" for point in OPERATING_POINTS},
    "MVP": "Mitral prolapse",
    "MR": "Mitral regurgitation",
    "AS": "Aortic stenosis",
    "AD": "Aortic disease",
    **{name: f"`{name}`" for name in ("murmur", "no_murmur", "unsure", "retry")},
}


def render(table: Printable) -> str:
    """The last column gives the counts behind a row's figures, in order and without repeats."""
    columns = list(dict.fromkeys(column for row in table.values() for column in row))
    lines = [["", *map(label, columns), "n"]]
    for name, row in table.items():
        cells = [_cell(row.get(column), {name, column}) for column in columns]
        counts = (cell["n"] for cell in map(row.get, columns) if isinstance(cell, dict))
        lines.append(
            [label(name), *cells, "; ".join(map(str, filter(None, dict.fromkeys(counts))))]
        )
    if not any(line[-1] for line in lines[1:]):
        lines = [line[:-1] for line in lines]
    widths = [max(map(len, cells)) for cells in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "".join(f"| {' | '.join(map(str.ljust, line, widths))} |\n" for line in lines)


def label(key: str) -> str:
    return LABELS.get(key, key[:1].upper() + key[1:].replace("_", " "))


def fill_card(card: Path, tables: Mapping[str, Printable], section: str) -> None:
    """Rewrite what stands between `<!-- figures: SECTION/NAME -->` and `<!-- end -->`.

    If the page has no slot for `section`, the slots that name no section are filled instead.
    """
    text = card.read_text(encoding="utf-8")
    slots = list(SLOT.finditer(text))
    own = section if any(slot[2] == section for slot in slots) else None
    if missing := {slot[3] for slot in slots if slot[2] == own} - tables.keys():
        raise DataError(
            f"{card} is unchanged: there are no figures for {', '.join(sorted(missing))}. "
            "Give --data with every set that the card reports on."
        )

    def filled(slot: re.Match[str]) -> str:
        return slot[1] + render(tables[slot[3]]) + slot[4] if slot[2] == own else slot[0]

    card.write_text(SLOT.sub(filled, text), encoding="utf-8")


def _cell(cell: Estimate | int | str | None, keys: set[str]) -> str:
    if isinstance(cell, int | str):
        return str(cell)
    if cell is None or cell["value"] is None or cell["low"] is None or cell["high"] is None:
        return ""
    value, low, high = cell["value"], cell["low"], cell["high"]
    to = " to " if low < 0 else "-"
    for names, digits in ((FRACTIONS, 3), (AMOUNTS, 2), (COUNTS, 0)):
        if keys & set(names):
            return f"{value:.{digits}f} ({low:.{digits}f}{to}{high:.{digits}f})"
    return f"{value:.1%} ({100 * low:.1f}{to}{100 * high:.1f})"
