"""What the pages share: their head, and text that stays text."""

import html
from importlib.resources import files

from murmurscope.i18n.catalogue import Language
from murmurscope.i18n.markers import N_

# Translators: once a clinician has checked your language, say that here instead.
MACHINE_TRANSLATION = N_("This page is a machine translation. A clinician should check it.")


def text(words: object) -> str:
    """Control and direction characters are spelled out, not obeyed."""
    words = str(words)
    if not words.isprintable():
        # French sets a no-break space before its colons.
        words = "".join(c if c.isprintable() or c == "\xa0" else ascii(c)[1:-1] for c in words)
    return html.escape(words)


def asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def head(title: str, language: Language, *, style: str, allow: str = "", subject: str = "") -> str:
    """A page up to its `<body>`. Its policy forbids every request but those in `allow`."""
    policy = f"default-src 'none'; style-src 'unsafe-inline'; img-src data:; {allow}"
    return f"""<!doctype html>
<html lang="{language.code.replace("_", "-")}" data-generator="murmurscope" \
data-subject="{subject}">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<link rel="icon" href="data:,">
<title>{text(title)}</title>
<style>{asset("common.css")}{asset(style)}</style>
</head>
<body>
"""


def translation_note(language: Language) -> str:
    if language.code == "en":
        return ""
    return f"<p>{text(language.gettext(MACHINE_TRANSLATION))}</p>"
