"""The page on which a clinician plays each take and saves a labels.csv. It holds no verdict.

A page opened from a file can read no other, so the labels filled in so far are written into it.
"""

import base64
import hashlib
import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from murmurscope.i18n.catalogue import ENGLISH, Language
from murmurscope.report.markup import asset, head, text, translation_note
from murmurscope.report.wording import site_name


@dataclass(frozen=True)
class Clip:
    file: str  # a path from the folder of the page and of labels.csv, with forward slashes
    patient: str
    site: str


def labelling_page(
    clips: Iterable[Clip], saved_labels: str, language: Language = ENGLISH
) -> Iterator[str]:
    """The page in pieces. `saved_labels` is the text of the present labels.csv, if any."""
    _ = language.gettext
    script = asset("label_table.js") + asset("labelling.js")
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    title = _("Label the recordings")
    allow = f"script-src 'sha256-{digest}'; media-src 'self' file:"
    yield head(title, language, style="labelling.css", allow=allow, subject="labelling")
    yield _controls(title, language)
    yield '<script type="application/json" id="data">{"clips": ['
    for position, clip in enumerate(clips):
        site = site_name(clip.site, language).capitalize()
        yield ("," if position else "") + _json([clip.file, clip.patient, site]) + "\n"
    yield f'], "saved": {_json(saved_labels)}, "words": {_json(_script_words(language))}}}</script>'
    yield f"\n<script>{script}</script>\n</body>\n</html>\n"


def _controls(title: str, language: Language) -> str:
    _ = language.gettext
    steps = (
        _(
            "If labels.csv was changed since the stick was last in a device, load it first, "
            "so that its labels are kept."
        ),
        _("Listen on headphones, and label what you hear. The device's results are not shown."),
        _("Save, and put the saved labels.csv beside this page, in place of the old one."),
    )
    choices = {"murmur": _("Murmur"), "normal": _("No murmur"), "unknown": _("Cannot tell")}
    radios = "".join(
        f'<label><input type="radio" value="{value}">{text(words)}</label>'
        for value, words in choices.items()
    )
    actions = {
        "load": _("Load labels.csv"),
        "save": _("Save labels.csv"),
        "previous": _("Previous"),
        "next": _("Next"),
        "unlabelled": _("Next unlabelled"),
    }
    button = {key: f'<button id="{key}">{text(words)}</button>' for key, words in actions.items()}
    unplayable = _("This browser cannot play the file, or the file is missing.")
    no_script, exam = _("This page needs JavaScript."), _("Exam")
    return f"""<header><h1>{text(title)}</h1><p id="progress"></p></header>
<ol>{"".join(f"<li>{text(step)}</li>" for step in steps)}</ol>
<noscript><p class="warning">{text(no_script)}</p></noscript>
<p class="tools">{button["load"]}
<input id="chosen" type="file" accept=".csv,.txt,.tsv" hidden>
{button["save"]}</p>
<p id="message" role="status"></p>
<nav>{button["previous"]}
<select id="patient" aria-label="{text(exam)}"></select>
{button["next"]}</nav>
<main></main>
<template><fieldset><legend></legend><audio controls preload="metadata"></audio>
<p class="warning" hidden>{text(unplayable)}</p><p class="choices">{radios}</p>
<p class="other"></p></fieldset></template>
<p class="tools">{button["unlabelled"]}</p>
<footer>{translation_note(language)}</footer>
"""


def _script_words(language: Language) -> dict[str, str]:
    """The script fills in their placeholders."""
    _ = language.gettext
    return {
        "progress": _("Labelled: {done} of {total}"),
        "unsaved": _("Not saved yet."),
        "saved": _("Saved to this browser's downloads. Put {name} beside this page."),
        "loaded": _("Labels loaded: {count}."),
        "differing": _("Where the file and your choices differ ({count}), your choices stand."),
        "unreadable": _("That file has no columns named file and label, or has an unclosed quote."),
        "damaged": _(
            "The present labels.csv cannot be read, so new labels are saved as labels-new.csv. "
            "Keep both files."
        ),
        "other": _("Label in the file: {label}"),
    }


def _json(value: object) -> str:
    """ASCII with no `<`, so that nothing in it can end its script element."""
    return json.dumps(value).replace("<", "\\u003c")
