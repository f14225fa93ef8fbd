"""labels.csv: a row for each take, in which a clinician can type a label with a spreadsheet."""

import re
from collections.abc import Iterable

from murmurscope.common.spreadsheet import bare
from murmurscope.records.stick.copies import Copy
from murmurscope.records.stick.typed_table import Layout
from murmurscope.records.tables import LABEL_COLUMNS, LABELS
from murmurscope.report.worklist import Heard

# Not `abnormal`, `yes` or `1`: other data sets use them for things that are not murmurs.
_WORDS = {
    Heard.MURMUR: "murmur present souffle soplo sopro",
    Heard.NORMAL: "normal absent nomurmur",
    Heard.UNKNOWN: "unknown unsure",
}
_HEARD = {word: heard for heard, words in _WORDS.items() for word in words.split()}


def heard_in(label: str) -> Heard | None:
    """None if the label is blank, or is not one of the accepted words."""
    return _HEARD.get(bare(label))


def take_key(file: str) -> str:
    """A take's file name in lower case. It is unique on a stick, whatever path precedes it."""
    return re.split(r"[/\\]", file)[-1].casefold()


def blank_rows(copies: Iterable[Copy]) -> list[dict[str, object]]:
    return [{"file": take.file, "patient": copy.name} for copy in copies for take in copy.takes]


LAYOUT = Layout(
    name=LABELS,
    columns=LABEL_COLUMNS,
    headings={name: name for name in LABEL_COLUMNS} | {"filename": "file", "patientid": "patient"},
    required=LABEL_COLUMNS,
    read_back=LABEL_COLUMNS,
    key=take_key,
)
