"""What needs real mounts or a real clock is in tests/machine/test_image.py."""

import os
import shutil
import time
from contextlib import nullcontext
from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

from murmurscope.device.card import applying
from murmurscope.device.card.boot_files import MISTAKES_FILE, read_boot_partition
from murmurscope.device.card.choices import Choices
from murmurscope.device.settings.reading import load_config

FIRMWARE = Path(__file__).parents[3] / "firmware_config"


@pytest.fixture
def card(tmp_path, monkeypatch):
    monkeypatch.setattr(applying.Card, "boot_writable", lambda _: nullcontext())
    monkeypatch.setattr(applying, "CLOCK_WAIT_S", 0)
    settings = Path(shutil.copy(FIRMWARE / "device.toml", tmp_path))
    (tmp_path / "boot").mkdir()
    return applying.Card(tmp_path / "boot", tmp_path, settings, tmp_path / "no clock")


def apply(card, text):
    (card.boot / "murmurscope.txt").write_text(text)
    return applying.apply_changes(card, read_boot_partition(card.boot))


def test_only_the_language_changes_in_the_settings(card):
    before = card.settings.read_text()
    assert apply(card, "language = fr") == []
    assert card.settings.read_text() == before.replace('language = "en"', 'language = "fr"')


def test_a_language_from_a_stick_holds_until_the_card_is_edited_again(card):
    apply(card, "language = fr")
    card.settings.write_text('LANGUAGE = "pt"\n')
    apply(card, "language = fr")
    assert load_config(card.settings).language == "pt"
    apply(card, "language = es")
    assert load_config(card.settings).language == "es"


def test_a_language_is_added_above_the_tables(card):
    card.settings.write_text("[exam]\nseconds = 20\n")
    apply(card, "language = fr")
    config = load_config(card.settings)
    assert (config.language, config.exam.seconds) == ("fr", 20)


def test_a_step_that_fails_is_reported_and_tried_again_and_the_others_are_done(card):
    text = "language = fr\nclock = pi5\ntime zone = Africa/Nairobi\ntime = 2027-03-01 14:30"
    card.settings.write_text("[exam")
    assert [each.advice for each in apply(card, text)] == ["Correct line 1", "Correct line 4"]
    with (card.state / "localtime").open("rb") as file:
        assert ZoneInfo.from_file(file).utcoffset(datetime(2027, 3, 1)) == timedelta(hours=3)
    card.settings.write_text("version = 1")
    (failure,) = apply(card, text)
    assert "No clock was found" in failure.detail
    assert load_config(card.settings).language == "fr"


@pytest.mark.parametrize(
    ("clock", "trusted", "ahead_s", "moved"),
    [
        ("none", False, 9000, True),
        ("none", False, -9000, False),
        ("ds3231", False, 9000, True),
        ("ds3231", True, 9000, False),
    ],
)
def test_time_goes_on_from_the_newest_record_unless_a_clock_has_it(
    card, monkeypatch, clock, trusted, ahead_s, moved
):
    set_to, newest = [], int(time.time()) + ahead_s
    monkeypatch.setattr(time, "clock_settime", lambda _, seconds: set_to.append(seconds))
    monkeypatch.setattr(applying, "clock_is_trusted", lambda: trusted)
    card.settings.write_text('[records]\nfolder = "records"')
    card.records.mkdir()
    for name, seconds in (("exams.sqlite3", newest), ("faults.json", newest - 99_000)):
        (card.records / name).touch()
        os.utime(card.records / name, (seconds, seconds))
    applying.carry_time_forward(card, Choices({"clock": clock}))
    assert set_to == [newest + 1] * moved


def test_the_list_of_mistakes_goes_when_they_have_gone(card):
    for text, expected in (("clock = yes", True), ("clock = none", False)):
        (card.boot / "murmurscope.txt").write_text(text)
        applying.report(card, read_boot_partition(card.boot).mistakes)
        assert (card.boot / MISTAKES_FILE).exists() == expected
