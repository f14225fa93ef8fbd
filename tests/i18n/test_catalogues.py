import ast
import re

import polib
import pytest

from murmurscope.analysis.decision.finding import OPERATING_POINTS
from murmurscope.analysis.features.frame_outputs import TIMINGS
from murmurscope.i18n import catalogue
from murmurscope.sites import SITES

TRANSLATED = catalogue.available()[1:]
# What 0.1.0 stored with its exams, which must stay translated whatever today's wording is.
RELEASED_REASONS = (
    "The recording is silent. Check that the microphone is plugged in, not muted.",
    "The recording holds values that are not numbers. Record it again.",
    "The recording is too short. Record for 15 seconds.",
    "The sound overloads the microphone. Lower its gain and hold still.",
    "Mains hum drowns the heart. Run on battery, away from power cables.",
    "No heart was heard. Press the chest piece on bare skin, in a quiet place.",
    "Noise spoiled too much of it. Hold still, and wait for quiet.",
    "The call is too close. Record again, or refer.",
    "The heart is too faint or noisy to rule a murmur out. Record again, or refer.",
)
HEALTHY = re.compile(
    r"\b(saudáve\w+|sadi[oa]s?|san[oa]s?|saludables?|saine?s?|norma(l|is|ux)\w*|bonne santé)\b",
    re.IGNORECASE,
)
MURMUR = {"pt": "sopro", "es": "soplo", "fr": "souffle"}


def catalogue(code):
    return polib.pofile(str(catalogue.catalogue_path(code)))


def texts(entry):
    return list(entry.msgstr_plural.values()) or [entry.msgstr]


@pytest.mark.parametrize("code", TRANSLATED)
def test_every_message_is_translated(code, template):
    wanted = {entry.msgid_with_context for entry in polib.pofile(str(template))}
    done = {entry.msgid_with_context for entry in catalogue(code).translated_entries()}
    assert not wanted - done, "Run python -m scripts.translations update, and translate these."


@pytest.mark.parametrize("code", TRANSLATED)
def test_placeholders_numbers_and_flags_survive(code):
    def fixed(text):
        return sorted(re.findall(r"\{[^{}]*\}|[{}]|\d+|--[a-z-]+|\w+\.(?:csv|toml)|\*\*", text))

    for entry in catalogue(code).translated_entries():
        assert fixed(texts(entry)[-1]) == fixed(entry.msgid_plural or entry.msgid), entry.msgid


@pytest.mark.parametrize("code", MURMUR)
def test_no_murmur_heard_never_becomes_healthy(code):
    for entry in catalogue(code).translated_entries():
        for text in texts(entry):
            assert not HEALTHY.search(text), text
            if "no murmur" in entry.msgid.lower():
                assert MURMUR[code] in text.lower(), text


@pytest.mark.parametrize("code", MURMUR)
def test_a_machine_translation_says_so(code):
    assert "machine translation" in catalogue(code).header


@pytest.mark.parametrize("code", TRANSLATED)
def test_what_old_exams_store_is_translated(code):
    done = {entry.msgid for entry in catalogue(code).translated_entries()}
    assert {*RELEASED_REASONS, *SITES, *TIMINGS, *OPERATING_POINTS} <= done


def test_no_message_hides_in_an_f_string(template):
    """On Python 3.11, Babel does not look inside them."""
    extracted = {entry.msgid for entry in polib.pofile(str(template))}
    for path in catalogue.LOCALE.parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Call) and node.args:
                name, first = getattr(node.func, "id", getattr(node.func, "attr", "")), node.args[0]
                if name in ("_", "N_", "Phrase", "gettext", "ngettext"):
                    assert not isinstance(first, ast.JoinedStr), f"{path}:{node.lineno}"
                    assert not isinstance(first, ast.Constant) or first.value in extracted, path
