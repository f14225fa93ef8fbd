import argparse

import pytest

from murmurscope.cli.reading_options import add_reading_options, reading_options


def parse(*words):
    parser = argparse.ArgumentParser()
    add_reading_options(parser)
    return reading_options(parser.parse_args(words))


def test_arecords_names_for_encodings():
    names = {"S16_LE": "s16le", "S24_3LE": "s24le", "S24_LE": "s24in32le", "FLOAT_LE": "f32le"}
    names |= {"MU_LAW": "mulaw", "U8": "u8", "pcm_s32be": "s32be"}
    assert {name: parse("--encoding", name).encoding for name in names} == names


@pytest.mark.parametrize(
    "flag", ["--rate=2", "--rate=nan", "--rate=x", "--encoding=mp3", "--channels=0", "--formats=x"]
)
def test_wrong_flags_are_wrong_usage(flag):
    with pytest.raises(SystemExit, match="2"):
        parse(flag)
