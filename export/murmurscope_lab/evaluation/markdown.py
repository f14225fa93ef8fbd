"""Tables as Markdown, for the terminal and the model card."""

import re
from collections.abc import Mapping
from pathlib import Path

from murmurscope.errors import DataError
from murmurscope_lab.evaluation.metrics import Estimate, Table

SLOT = re.compile(r"(<!-- figures: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
FRACTIONS = ("weighted_accuracy", "auroc", "auroc_per_patient", "s1_s2_f1")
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
    "MVP": "Mitral prolapse",
    "MR": "Mitral regurgitation",
    "AS": "Aortic stenosis",
    "AD": "Aortic disease",
    **{name: f"`{name}`" for name in ("murmur", "no_murmur", "unsure", "retry")},
}


def render(table: Table) -> str:
    columns = list(dict.fromkeys(column for row in table.values() for column in row))
    lines = [["", *map(label, columns)]]
    for name, row in table.items():
        cells = (
            _cell(row.get(column), name in FRACTIONS or column in FRACTIONS) for column in columns
        )
        lines.append([label(name), *cells])
    widths = [max(map(len, cells)) for cells in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "".join(f"| {' | '.join(map(str.ljust, line, widths))} |\n" for line in lines)


def label(key: str) -> str:
    return LABELS.get(key, key[:1].upper() + key[1:].replace("_", " "))


def fill_card(card: Path, tables: Mapping[str, Table]) -> None:
    """Rewrite what stands between `<!-- figures: NAME -->` and `<!-- end -->`."""
    text = card.read_text(encoding="utf-8")
    if missing := {match[2] for match in SLOT.finditer(text)} - tables.keys():
        raise DataError(
            f"{card} is unchanged: there are no figures for {', '.join(sorted(missing))}. "
            "Give --data with CirCor, CinC 2016, ESC-10 and PASCAL."
        )
    filled = SLOT.sub(lambda match: match[1] + render(tables[match[2]]) + match[3], text)
    card.write_text(filled, encoding="utf-8")


def _cell(cell: Estimate | int | None, as_fraction: bool) -> str:
    if isinstance(cell, int):
        return str(cell)
    if cell is None or cell["value"] is None or cell["low"] is None or cell["high"] is None:
        return ""
    value, low, high = cell["value"], cell["low"], cell["high"]
    if as_fraction:
        return f"{value:.3f} ({low:.3f}-{high:.3f}), n={cell['n']}"
    return f"{value:.1%} ({100 * low:.1f}-{100 * high:.1f}), n={cell['n']}"
