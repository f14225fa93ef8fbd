"""What operators and clinicians read, in their language. Stored and logged text stays English.

A language is one file, `locale/CODE/LC_MESSAGES/murmurscope.po`. It is compiled in memory when it
is first asked for, so there is no .mo file to build, ship or leave stale. English reads no file.
"""

import io
import re
from functools import cache
from gettext import GNUTranslations, NullTranslations
from pathlib import Path
from typing import Self

from murmurscope.errors import ConfigError, UsageError

LOCALE = Path(__file__).with_name("locale")
_CATALOGUE = "LC_MESSAGES/murmurscope.po"


class Phrase(str):
    """English text that remembers how it was put together, so that it can be translated later.

    `Phrase("Skipped {site}", site=Phrase(name))` equals "Skipped mitral". A value is translated
    only if it is a Phrase itself: a file that happens to be named "mitral" keeps its name.
    """

    template: str
    values: dict[str, object]

    def __new__(cls, template: str, /, **values: object) -> Self:
        phrase = super().__new__(cls, template.format(**values) if values else template)
        phrase.template, phrase.values = template, values
        return phrase


class Language:
    """gettext's three calls, which also fill in `{placeholders}`. Unknown text stays as it is."""

    def __init__(self, code: str, translations: NullTranslations) -> None:
        self.code = code
        self._translations = translations

    def gettext(self, message: str, /, **values: object) -> str:
        if isinstance(message, Phrase):
            values = message.values | values
            message = message.template
        # To gettext, the empty string is the key of the catalogue's header.
        return self._fill(message and self._translations.gettext(message), values)

    def ngettext(self, singular: str, plural: str, count: int, /, **values: object) -> str:
        """`{count}` is filled in too."""
        template = self._translations.ngettext(singular, plural, count)
        return self._fill(template, {"count": count, **values})

    def pgettext(self, context: str, message: str, /, **values: object) -> str:
        """For English that needs two translations, such as a shorter one for the OLED."""
        return self._fill(self._translations.pgettext(context, message), values)

    def _fill(self, template: str, values: dict[str, object]) -> str:
        if not values:
            return template
        return template.format_map(
            {
                name: self.gettext(value) if isinstance(value, Phrase) else value
                for name, value in values.items()
            }
        )


ENGLISH = Language("en", NullTranslations())


def available() -> tuple[str, ...]:
    """The languages' codes, English first."""
    return ("en", *sorted(path.parents[1].name for path in LOCALE.glob(f"*/{_CATALOGUE}")))


def catalogue_path(code: str) -> Path:
    return LOCALE / code / _CATALOGUE


@cache
def load(code: str) -> Language:
    """The language with this code. A region without a file of its own, as in pt-BR, is dropped."""
    if code == "en":
        return ENGLISH
    known = {each.lower(): each for each in available()}
    asked = code.lower().replace("-", "_")
    found = known.get(asked) or known.get(asked.partition("_")[0])
    if found is None:
        raise UsageError(f"There is no language {code!r}. Choose {', '.join(available())}.")
    return ENGLISH if found == "en" else Language(found, _compile(catalogue_path(found)))


def _compile(path: Path) -> GNUTranslations:
    import polib  # Babel could do this too, but brings 30 MB of locale data to the device.

    try:
        catalogue = polib.pofile(str(path))
        for entry in catalogue:
            # A mistyped placeholder must cost one English line, and not stop an exam.
            allowed = _braces(entry.msgid + entry.msgid_plural)
            if not all(
                _braces(t) <= allowed for t in (entry.msgstr, *entry.msgstr_plural.values())
            ):
                entry.flags.append("fuzzy")
        return GNUTranslations(io.BytesIO(catalogue.to_binary()))
    except (OSError, ValueError, LookupError) as error:
        raise ConfigError(f"Cannot read {path} ({error}). Mend it, or choose English.") from error


def _braces(text: str) -> set[str]:
    """Each placeholder, and each brace that belongs to none."""
    return set(re.findall(r"\{[^{}]*\}|[{}]", text))
