import ast
import re

import polib
import pytest

from murmurscope.analysis.decision.finding import OPERATING_POINTS
from murmurscope.analysis.features.frame_outputs import TIMINGS
from murmurscope.i18n import catalogue
from murmurscope.sites import SITES

TRANSLATED = catalogue.available()[1:]
# What releases stored with their exams, which must stay translated whatever today's wording is.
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
    "The sound is too muffled or filtered to rule a murmur out. "
    "Switch filters off, check the chest piece, and sample at 2000 Hz or more.",
    "The sound is too noisy to rule a murmur out. Wait for quiet, hold still and record again.",
    "The sound between the beats has been cut out, and any murmur with it. "
    "Switch off the noise gate or noise suppression.",
    "The gain is too low to rule a murmur out. Raise it, or keep more bits of each sample.",
)
HEALTHY = re.compile(
    r"\b(healthy|saudáve\w+|sadi[oa]s?|san[oa]s?|saludables?|saine?s?"
    r"|norma(l|is|ux)\w*|bonne santé)\b",
    re.IGNORECASE,
)
# On a heart device, these words for a fault would read as heart failure or a heart defect.
HEART_FAILURE = re.compile(
    r"\b(fall[oa]s?|falhas?|defeitos?|défaillances?|insuf+i\w+)\b", re.IGNORECASE
)
# Each pair calls for different actions.
NOT_THE_SAME = (
    ("NOT SAVED", "Not recorded"),
    ("Skipped", "Not recorded"),
    ("NO MURMUR HEARD", "No heart heard"),
    ("UNSURE", "No result"),
)
MURMUR = {"pt": "sopro", "es": "soplo", "fr": "souffle"}


def po_file(code):
    return polib.pofile(str(catalogue.catalogue_path(code)))


def texts(entry):
    return list(entry.msgstr_plural.values()) or [entry.msgstr]


@pytest.mark.parametrize("code", TRANSLATED)
def test_every_message_is_translated(code, template):
    wanted = {entry.msgid_with_context for entry in polib.pofile(str(template))}
    done = {entry.msgid_with_context for entry in po_file(code).translated_entries()}
    assert not wanted - done, "Run python -m scripts.translations update, and translate these."


@pytest.mark.parametrize("code", TRANSLATED)
def test_placeholders_numbers_and_flags_survive(code):
    def fixed(text):
        return sorted(re.findall(r"\{[^{}]*\}|[{}]|\d+|--[a-z-]+|\w+\.(?:csv|toml)|\*\*", text))

    for entry in po_file(code).translated_entries():
        assert fixed(texts(entry)[-1]) == fixed(entry.msgid_plural or entry.msgid), entry.msgid


@pytest.mark.parametrize("code", MURMUR)
def test_no_murmur_heard_never_becomes_healthy(code):
    for entry in po_file(code).translated_entries():
        for text in texts(entry):
            assert HEALTHY.search(entry.msgid) or not HEALTHY.search(text), text
            if "no murmur" in entry.msgid.lower():
                assert MURMUR[code] in text.lower(), text


@pytest.mark.parametrize("code", MURMUR)
def test_a_fault_of_the_device_never_sounds_like_one_of_the_heart(code):
    for entry in po_file(code).translated_entries():
        assert not any(map(HEART_FAILURE.search, texts(entry))), entry.msgid


@pytest.mark.parametrize("code", TRANSLATED)
@pytest.mark.parametrize("pair", NOT_THE_SAME)
def test_different_outcomes_have_different_words(code, pair):
    first, second = (catalogue.load(code).gettext(message) for message in pair)
    assert first.casefold() != second.casefold()


@pytest.mark.parametrize("code", MURMUR)
def test_a_machine_translation_says_so(code):
    assert "machine translation" in po_file(code).header


@pytest.mark.parametrize("code", TRANSLATED)
def test_what_old_exams_store_is_translated(code):
    done = {entry.msgid for entry in po_file(code).translated_entries()}
    assert {*RELEASED_REASONS, *SITES, *TIMINGS, *OPERATING_POINTS} <= done


def test_no_message_hides_in_an_f_string(template):
    """On Python 3.11, Babel does not look inside them."""
    extracted = {entry.msgid for entry in polib.pofile(str(template))}
    for path in catalogue.LOCALE.parents[1].rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Call) and node.args:
                name, first = getattr(node.func, "id", getattr(node.func, "attr", "")), node.args[0]
                if name in ("_", "N_", "Phrase", "gettext", "ngettext"):
                    assert not isinstance(first, ast.JoinedStr), f"{path}:{node.lineno}"
                    assert not isinstance(first, ast.Constant) or first.value in extracted, path
