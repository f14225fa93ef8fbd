from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from murmurscope.device.card.choices import read_choices

TEMPLATE = Path(__file__).parents[3] / "firmware_config/card/murmurscope.txt"
EDITED = "# Clínica\nlanguage = pt\nmicrophone = usb\ntime zone = America/São Paulo\n"
CLOCK = "clock = ds3231\ntime zone = UTC\n"


def read(folder, content):
    path = folder / "murmurscope.txt"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_choices(path)


def test_the_shipped_file_asks_for_what_the_image_already_has():
    choices = read_choices(TEMPLATE)
    assert not choices.mistakes
    assert choices.values == {
        "language": "en",
        "microphone": "i2s",
        "clock": "none",
        "time zone": "UTC",
        "pair": "no",
        "version": "1",
    }


@pytest.mark.parametrize("line_end", ["\r\n", "\n", "\r"])
@pytest.mark.parametrize(
    ("encoding", "mark"),
    [
        ("utf-8", ""),
        ("utf-8", "\ufeff"),
        ("cp1252", ""),
        ("utf-16-le", "\ufeff"),
        ("utf-16-be", "\ufeff"),
    ],
)
def test_each_way_that_notepad_saves(tmp_path, encoding, mark, line_end):
    choices = read(tmp_path, (mark + EDITED.replace("\n", line_end)).encode(encoding))
    assert not choices.mistakes
    assert choices.values == {
        "language": "pt",
        "microphone": "usb",
        "time zone": "America/Sao_Paulo",
    }


@pytest.mark.parametrize(
    ("line", "name", "value"),
    [
        ("Language: FR", "language", "fr"),
        ("language=\u201cpt-BR\u201d", "language", "pt"),
        ("\tmicrophone\u00a0= USB\u200b  # the grey one", "microphone", "usb"),
        ("timezone = africa / nairobi", "time zone", "Africa/Nairobi"),
        ("time_zone = Africa\\Dar es Salaam", "time zone", "Africa/Dar_es_Salaam"),
        ("Pair = YES", "pair", "yes"),
        ("Stick Name: \u201cEscola São José, 4B\u201d # ours", "stick name", "Escola São José, 4B"),
        ("first exam = 041", "first exam", "41"),
        ("first_exam = 2027/3/1", "first exam", "2027-03-01"),
        (CLOCK + "time = 2027-3-1 9:05", "time", "2027-03-01 09:05:00"),
        (CLOCK + "time: 2027/03/01T14:30:15", "time", "2027-03-01 14:30:15"),
    ],
)
def test_a_clear_meaning_is_taken(tmp_path, line, name, value):
    choices = read(tmp_path, line)
    assert not choices.mistakes and choices.values[name] == value


@pytest.mark.parametrize(
    ("text", "name", "remedy"),
    [
        ("langauge = fr", "language", "Did you mean language?"),
        ("language fr", "language", "has no ="),
        ("language = French", "language", "en, es, fr, pt"),
        ("language = fr\nlanguage = es", "language", "also on line 2"),
        ("clock = ds1307", "clock", "none, ds3231, pi5"),
        ("time zone = Nairobi", "time zone", "Did you mean Africa/Nairobi?"),
        ("time zone = GMT+3", "time zone", "a region and its main city"),
        ("time zone = ../../../etc/passwd", "time zone", "a region and its main city"),
        ("time zone = Africa", "time zone", "a region and its main city"),
        ("time zone = " + "x" * 999, "time zone", "a region and its main city"),
        (CLOCK + "time = 03/04/2027 14:30", "time", "year-month-day"),
        (CLOCK + "time = 2027-02-30 14:30", "time", "year-month-day"),
        (CLOCK + "time = 2027-03-01 2:30 pm", "time", "24-hour"),
        (CLOCK + "time = 2007-03-01 14:30", "time", "year-month-day"),
        ("time zone = UTC\ntime = 2027-03-01 14:30", "time", "Only a clock"),
        ("clock = pi5\ntime = 2027-03-01 14:30", "time", "`time zone`"),
        ("pair = maybe", "pair", "yes, no"),
        ("stick name = " + "x" * 61, "stick name", "up to 60"),
        ("first exam = 01/03/2027", "first exam", "year-month-day"),
        ("first exam = 2027-02-30", "first exam", "year-month-day"),
        ("version = 2", "version", "reads version 1"),
    ],
)
def test_a_mistake_names_its_line_and_spares_the_other_lines(tmp_path, text, name, remedy):
    choices = read(tmp_path, f"microphone = usb\n{text}")
    (mistake,) = choices.mistakes
    last_line = 2 + text.count("\n")
    assert mistake.advice == f"Correct line {last_line}"
    assert f"line {last_line}:" in mistake.detail and remedy in mistake.detail
    assert name not in choices.values and choices.values["microphone"] == "usb"


def test_no_stick_is_paired_while_its_limit_is_wrong(tmp_path):
    choices = read(tmp_path, "pair = yes\nfirst exam = March")
    assert "pair" not in choices.values
    assert [each.advice for each in choices.mistakes] == ["Correct line 2", "Correct line 1"]


def test_a_file_saved_as_rich_text_is_a_mistake(tmp_path):
    (mistake,) = read(tmp_path, rb"{\rtf1 language = fr}").mistakes
    assert mistake.detail.startswith("murmurscope.txt") and "plain text" in mistake.detail


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.sampled_from(["", "time = ", "time zone = ", "language = "]), st.binary(max_size=40))
def test_any_bytes_give_values_or_mistakes(tmp_path_factory, start, rest):
    choices = read(tmp_path_factory.mktemp("card"), start.encode() + rest)
    assert all(mistake.detail.startswith("murmurscope.txt") for mistake in choices.mistakes)
