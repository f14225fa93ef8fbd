import codecs
import re
import tomllib
from dataclasses import fields
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from murmurscope.device.settings import reading, rules
from murmurscope.device.settings.reading import load_config, salvage_config
from murmurscope.device.settings.schema import CONSOLE_ONLY, Config, ExamSettings, ModelSettings
from murmurscope.errors import ConfigError
from murmurscope.model import shipped
from murmurscope.model.backends import BACKENDS

SHIPPED = Path(__file__).parents[3] / "firmware_config/device.toml"
EDITED = '# Clínica\nversion = 1\n[exam]\nsites = ["mitral"]\nseconds = 10\n[leds]\nclear = 5\n'


@pytest.fixture
def file(tmp_path):
    def write(content):
        path = tmp_path / "device.toml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


def test_the_shipped_file_holds_the_defaults_and_shows_every_key():
    assert load_config(SHIPPED) == Config(
        exam=ExamSettings(stop_early=True), model=ModelSettings(operating_point="screening")
    )
    assert Config().model.operating_point == "sensitive"
    document = tomllib.loads(SHIPPED.read_text().replace("# folder", "folder"))
    assert set(document) == {"version", *(field.name for field in fields(Config))}
    for table in fields(Config)[1:]:
        keys = {key.name for key in fields(table.default)}
        assert set(document[table.name]) == set(rules.RULES[table.name]) == keys


def test_the_back_ends_are_the_model_packages():
    assert set(rules.BACKENDS) == set(BACKENDS)


def test_with_no_file_nothing_is_wired(monkeypatch, tmp_path):
    monkeypatch.setattr(reading, "DEFAULT_PATH", tmp_path / "absent.toml")
    assert load_config(None) == CONSOLE_ONLY
    with pytest.raises(ConfigError, match="cannot be read"):
        load_config(tmp_path / "absent.toml")


@pytest.mark.parametrize(
    "saved",
    [
        codecs.BOM_UTF8 + EDITED.encode(),
        EDITED.replace("\n", "\r\n").encode("utf-16"),
        EDITED.encode("utf-16-be"),
        EDITED.replace("\n", "\r"),
        EDITED.replace("\n", " \t\n\n  "),
        EDITED.upper(),
        EDITED.rstrip(),
        EDITED.replace("10", "10.0").replace('"', "'"),
    ],
)
def test_what_editors_save_is_read_right(file, saved):
    read = load_config(file(saved))
    assert (read.exam.sites, read.exam.seconds, read.leds.clear) == (("mitral",), 10, 5)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("[leds]\nrefre = 5", "[leds] has no key 'refre'. Did you mean refer?"),
        ("[olde]\nbus = 1", "Did you mean oled?"),
        ("seconds = 10", "It belongs under [exam]"),
        ("[exam]\nversion = 1", "above the first table"),
        ("exam = 3", "must be a table"),
        ("[leds]\nclear = 23", "[leds] clear and [button] pin share GPIO 23. GPIO 5 is free"),
        ("[buzzer]\npin = 16", "GPIO 16 belongs to the I2S overlay"),
        *((f"[button]\npin = {pin}", "belongs to I2S") for pin in (18, 19, 20, 21)),
        *((f"[leds]\nrefer = {pin}", "belongs to I2C") for pin in (2, 3)),
        ("[button]\npin = 37", "BCM GPIO number"),
        ("[button]\npin = true", "BCM GPIO number"),
        ('[exam]\nsites = ["aortc"]', "Did you mean aortic?"),
        ('[exam]\nsites = ["mitral", "Mitral"]', "each site once"),
        ("[exam]\nsites = []", "at least one site"),
        ("[exam]\nseconds = nan", "5 to 60"),
        ('[exam]\nseconds = "15"', "without quotes"),
        ("[exam]\nseconds = 7,5", "decimal point"),
        ('[oled]\nenabled = "false"', "true or false"),
        ("[oled]\nenabled = False", "small letters"),
        ("[oled]\naddress = 0x78", "0x3C or 0x3D"),
        ("[microphone]\nname = \u201cUSB\u201d", "curly quotes"),
        ("[exam]\nseconds\u00a0= 10", "invisible character"),
        ("[exam]\nseconds = 10\nSeconds = 20", "given twice"),
        ('language = "português"', "Use one of: en, es, fr, pt"),
        ("language = 3", "text in quotes"),
        ('langauge = "pt"', "Did you mean language?"),
        ('[oled]\nlanguage = "pt"', "above the first table"),
        ('[microphone]\nchannel = "rigth"', "Did you mean right?"),
        ('[headphones]\nfilter = "diaphram"', "Did you mean diaphragm?"),
        ("[headphones]\nvolume_db = 6", "-40 to 0 decibels"),
        ('[exam]\nstop_early = "yes"', "true or false"),
        ('[model]\nname = "circor1"', "Did you mean circor-"),
        ("version = 2", "Upgrade murmurscope"),
        ('version = "1"', "Write `version = 1`"),
        pytest.param("a = " + "[" * 5000, "too large", id="brackets"),
        pytest.param("a = " + "1" * 5000, "too large", id="digits"),
        pytest.param("[oled]\nbus = 0x" + "f" * 5000, "too large", id="hexadecimal"),
        pytest.param("language = 0x" + "f" * 5000, "too large", id="hexadecimal language"),
        ("", "holds no settings"),
        (b"\0" * 512, "damaged"),
        (EDITED.encode("cp1252"), "UTF-8"),
    ],
)
def test_a_mistake_is_named_with_its_remedy(file, content, message):
    path = file(content)
    with pytest.raises(ConfigError, match=re.escape(message)):
        load_config(path)
    assert isinstance(salvage_config(path), Config)


def test_every_mistake_is_named_at_once(file):
    with pytest.raises(ConfigError, match=r"(?s)secnds.*sh1107"):
        load_config(file('[exam]\nsecnds = 9\n[oled]\ncontroller = "sh1107"'))


def test_a_part_that_is_not_fitted_leaves_its_pin_free(file):
    assert load_config(file("[buzzer]\nenabled = false\n[leds]\nclear = 24")).leds.clear == 24


def test_folders_are_relative_to_the_file(file, tmp_path):
    assert load_config(file('[model]\nfolder = "mine"')).model.folder == tmp_path / "mine"


@pytest.mark.parametrize("key", ["name", "folder"])
def test_a_shipped_model_is_named_unless_a_folder_has_that_name(file, tmp_path, key):
    path = file(f'[model]\n{key} = "circor-1"')
    assert load_config(path).model.folder == shipped.folder("circor-1")
    (tmp_path / "circor-1").mkdir()
    assert load_config(path).model.folder == tmp_path / "circor-1"


def test_a_folder_wins_over_a_name(file, tmp_path):
    path = file('[model]\nname = "circor-1"\nfolder = "mine"')
    assert load_config(path).model.folder == tmp_path / "mine"


@pytest.mark.parametrize("written", ["pt", "PT", "pt-BR", "pt_BR"])
def test_a_language_is_read_with_or_without_its_region(file, written):
    assert load_config(file(f'language = "{written}"')).language == "pt"


def test_a_wrong_file_is_still_reported_in_its_language(file):
    assert salvage_config(file('language = "fr"\n[exam]\nseconds = 7,5')).language == "fr"


def test_a_file_without_the_newer_keys_behaves_as_before(file):
    read = load_config(file(EDITED))
    assert (read.exam.stop_early, read.headphones.enabled, read.language) == (False, False, "en")


def test_salvage_keeps_the_right_pins_and_never_drives_the_buttons(file):
    saved = salvage_config(file("[exam]\nseconds = 7,5\n[leds]\nrefer = 5\nunsure = 23"))
    assert (saved.leds.refer, saved.leds.unsure, saved.leds.clear) == (5, None, 22)


@given(st.integers(0, 2200), st.integers(0, 9), st.text('[]"=#\n.,-01e{}~\\ ', max_size=5))
def test_a_slip_of_the_keyboard_never_crashes(tmp_path_factory, at, deleted, typed):
    text = SHIPPED.read_text()
    path = tmp_path_factory.getbasetemp() / "slip.toml"
    path.write_text(text[:at] + typed + text[at + deleted :])
    salvaged = salvage_config(path)
    try:
        assert load_config(path) == salvaged
    except ConfigError as error:
        assert str(path) in str(error)


@pytest.mark.parametrize(
    ("value", "remedy"),
    [
        ("50", "in brackets"),
        ("[50, 100, 180]", "in brackets"),
        ('["50", "180"]', "without quotes"),
        ("[20, 180]", "30 to 250"),
        ("[50, nan]", "30 to 250"),
        ("[180, 50]", "lower rate first"),
    ],
)
def test_a_wrong_pulse_range_is_named_with_its_remedy(file, value, remedy):
    with pytest.raises(ConfigError, match=f"pulse_range .*{remedy}"):
        load_config(file(f"[exam]\npulse_range = {value}"))
