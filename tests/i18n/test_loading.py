import copy
import subprocess
import sys

import pytest

from murmurscope.errors import ConfigError, UsageError
from murmurscope.i18n import catalogue
from murmurscope.i18n.catalogue import ENGLISH, Phrase
from scripts import translations

GERMAN = r"""
msgid ""
msgstr ""
"Plural-Forms: nplurals=2; plural=(n != 1);\n"
"Content-Type: text/plain; charset=utf-8\n"

msgid "Skipped {site}"
msgstr "{site} übersprungen"

msgid "mitral"
msgstr "Mitralpunkt"

msgctxt "oled"
msgid "mitral"
msgstr "Mitr."

msgid "{count} fault"
msgid_plural "{count} faults"
msgstr[0] "Eine Störung"
msgstr[1] "{count} Störungen"

msgid "Exam {number}"
msgstr "Untersuchung {nummer}"

msgid "try {number}"
msgstr "Versuch {number"

#, fuzzy
msgid "No murmur heard"
msgstr "Geräusch gehört"
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    def install(text):
        catalogue.catalogue_path("de").parent.mkdir(parents=True)
        catalogue.catalogue_path("de").write_text(text, encoding="utf-8")
        return catalogue.load("de")

    monkeypatch.setattr(catalogue, "LOCALE", tmp_path)
    yield install
    catalogue.load.cache_clear()


def test_a_new_language_is_one_file(install):
    german = install(GERMAN)
    assert catalogue.available() == ("en", "de")
    assert german.pgettext("oled", "mitral") == "Mitr."
    faults = [german.ngettext("{count} fault", "{count} faults", count) for count in (1, 2)]
    assert faults == ["Eine Störung", "2 Störungen"]


def test_a_phrase_is_english_until_it_is_translated(install):
    _ = install(GERMAN).gettext
    skipped = Phrase("Skipped {site}", site=Phrase("mitral"))
    assert skipped == ENGLISH.gettext(skipped) == "Skipped mitral"
    assert _(skipped) == _(copy.deepcopy(skipped)) == "Mitralpunkt übersprungen"
    assert _("Skipped {site}", site="mitral") == "mitral übersprungen"
    assert (_("{a}.wav is empty"), _("")) == ("{a}.wav is empty", "")


def test_a_guessed_or_mistyped_translation_gives_way_to_english(install):
    _ = install(GERMAN).gettext
    assert _("No murmur heard") == "No murmur heard"
    assert (_("Exam {number}", number=7), _("try {number}", number=2)) == ("Exam 7", "try 2")


def test_a_damaged_file_is_named(install):
    with pytest.raises(ConfigError, match=r"murmurscope\.po"):
        install(GERMAN + "this is no entry")


def test_a_code_may_name_a_region_but_not_a_path():
    assert [catalogue.load(code).code for code in ("pt-BR", "FR", "en_GB")] == ["pt", "fr", "en"]
    for code in ("", "klingon", "../locale/pt"):
        with pytest.raises(UsageError, match="Choose en, "):
            catalogue.load(code)


def test_babel_starts_a_language_that_loads_before_it_is_translated(install, template):
    translations.new(template, "sw")
    assert catalogue.load("sw").gettext("REFER") == "REFER"
    with pytest.raises(SystemExit, match="exists already"):
        translations.new(template, "sw")


def test_english_loads_no_parser_and_no_language_needs_babel():
    script = (
        "import sys; from murmurscope.i18n.catalogue import load; "
        "load('en'); assert 'polib' not in sys.modules; "
        "load('pt'); assert not {'babel', 'numpy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
