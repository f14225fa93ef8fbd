"""What the scripts of index.html and label.html are given: a page cannot read the stick unasked."""

import re
from collections.abc import Iterable, Iterator, Mapping

from murmurscope.common import spreadsheet, textfile
from murmurscope.i18n.catalogue import Language
from murmurscope.records.stick.exams import erasing
from murmurscope.records.stick.exams.copies import EXAM_NAME, Copy
from murmurscope.records.stick.follow_up import findings, register, saved_files, steps
from murmurscope.records.stick.follow_up.register import Register
from murmurscope.records.stick.follow_up.saved_files import SavedFiles
from murmurscope.report.listening import ExamToHear, listener_key
from murmurscope.report.worklist import ODD_PULSES

# The words and patterns by which files are read, so that the script keeps no list of its own.
_PATTERNS: Mapping[str, re.Pattern[str]] = {
    "examName": EXAM_NAME,
    "rounded": spreadsheet.ROUNDED_NUMBER,
    "placeholder": spreadsheet.PLACEHOLDER,
    "likelyAccent": textfile.LIKELY_ACCENT,
    "row": erasing.ROW,
    "labelsCopy": saved_files.LABELS_COPY,
    "savedName": saved_files.SAVED_NAME,
    "workbook": saved_files.WORKBOOK,
    "table": saved_files.TABLE,
    "notPeoples": saved_files.NOT_PEOPLES,
}
_RULES = {
    "patterns": {name: pattern.pattern for name, pattern in _PATTERNS.items()},
    "words": steps.WORDS,
    "kinds": list(steps.Kind),
    "labelWords": findings.LABEL_WORDS,
    "oddPulses": ODD_PULSES,
    "childColumns": register.CHILD_COLUMNS,
    "expectedColumns": register.EXPECTED_COLUMNS,
    "layouts": {
        name: {"headings": layout.headings, "required": layout.required, "unique": layout.unique}
        for name, layout in (("register", register.LAYOUT), ("labels", findings.LAYOUT))
    },
    "codePages": [bytes(range(128, 256)).decode(each, "replace") for each in textfile.CODE_PAGES],
}


def page_data(
    stick_id: str, copies: Iterable[Copy], typed: Register, saved: SavedFiles, language: Language
) -> dict[str, object]:
    return {
        "id": stick_id,
        "rules": _RULES,
        "erased": sorted({step.exam for step in saved.erasures()}),
        "exams": _exams(copies, typed, saved, language),
    }


def exam_to_hear(copy: Copy, saved: SavedFiles, queued: bool) -> ExamToHear:
    return ExamToHear(
        name=copy.name,
        sound=copy.sound_script if copy.has_sound_script else None,
        clips=copy.takes,
        queued=queued,
        findings=[
            each.as_dict() | {"listener": "", "note": "", "signed": listener_key(each.listener)}
            for each in saved.findings.history(copy.key)
            if each.id
        ],
    )


def _exams(
    copies: Iterable[Copy], typed: Register, saved: SavedFiles, language: Language
) -> Iterator[dict[str, object]]:
    for copy in copies:
        rows = typed.rows(copy.key)
        exam = {
            "name": copy.name,
            "folder": copy.folder,
            "time": copy.time,
            "trusted": copy.clock_trusted,
            "verdict": copy.verdict,
            "probability": copy.probability,
            "strength": copy.strength,
            "pulse": copy.pulse,
            "rate": copy.heart_rate_bpm,
            "incomplete": copy.incomplete,
            "cause": copy.cause and language.gettext(copy.cause),
            "clearable": copy.clearable,
            "takes": [take.file for take in copy.take_endings],
            "patient": saved.findings.patients.get(copy.key),
            "rows": [{"cells": register.read_cells(row), "others": row.others} for row in rows],
            "steps": [step.as_dict() for step in saved.steps(copy.key)],
            "findings": [each.as_dict() for each in saved.findings.history(copy.key)],
        }
        yield {key: value for key, value in exam.items() if value}
