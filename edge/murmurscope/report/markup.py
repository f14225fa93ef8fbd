"""Render the Jinja2 templates. Whatever they are given stays text."""

import base64
import hashlib
from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from typing import TYPE_CHECKING
from urllib.parse import quote

from murmurscope.analysis.decision.finding import DISCLAIMER
from murmurscope.i18n.catalogue import Language
from murmurscope.i18n.markers import N_
from murmurscope.playback.choices import BANDS_HZ

if TYPE_CHECKING:
    from jinja2 import Environment

# Translators: once a clinician has checked your language, say that here instead.
MACHINE_TRANSLATION = N_("This page is a machine translation. A clinician should check it.")
# Jinja yields a piece for each tag; joining them spares the caller most of its writes.
_PIECES_JOINED = 500


def render(template: str, language: Language, **values: object) -> Iterator[str]:
    """A page in pieces, so that one of any length is never whole in memory."""
    stream = environment(language).get_template(template).stream(values)
    stream.enable_buffering(_PIECES_JOINED)
    return stream


@cache
def environment(language: Language) -> "Environment":
    """The language is a global, so that macros need not be imported `with context`.

    That would tie a page's values, audio and all, into a reference cycle that outlives the page.
    """
    # Imported here, since commands that only read a stick import this package too.
    from jinja2 import Environment, PackageLoader, StrictUndefined

    made = Environment(
        loader=PackageLoader("murmurscope.report"),
        autoescape=True,
        finalize=_spell_out_controls,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    made.globals.update(language=language, _=language.gettext, ngettext=language.ngettext)
    made.globals.update(
        BANDS_HZ=BANDS_HZ, DISCLAIMER=DISCLAIMER, MACHINE_TRANSLATION=MACHINE_TRANSLATION
    )
    made.filters.update(static=_static, sha256=_sha256, base64=_base64, file_url=file_url)
    made.filters.update(css_text=_css_text)
    return made


def file_url(path: str) -> str:
    """A relative URL. Quoting leaves no scheme, and no leading slash is left to name a host."""
    return quote(path.lstrip("/"), errors="replace")


def _spell_out_controls(value: object) -> object:
    """Control and text-direction characters are shown as escapes, not obeyed."""
    if not isinstance(value, str) or hasattr(value, "__html__") or value.isprintable():
        return value
    return "".join(c if c.isprintable() or c.isspace() else ascii(c)[1:-1] for c in value)


def _css_text(text: str) -> str:
    """For the inside of a CSS string, which no character can then end."""
    return "".join(c if c.isascii() and c.isalnum() else f"\\{ord(c):x} " for c in text)


def _static(names: list[str]) -> str:
    folder = files("murmurscope.report") / "static"
    return "".join((folder / name).read_text(encoding="utf-8") for name in names)


def _sha256(script: str) -> str:
    """The hash by which a Content Security Policy allows one inline script."""
    return _base64(hashlib.sha256(script.encode()).digest())


def _base64(content: bytes) -> str:
    return base64.b64encode(content).decode()
