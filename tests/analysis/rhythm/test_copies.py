import io
from itertools import combinations

import numpy as np
import pytest
import soundfile
import soxr

from murmurscope.analysis.rhythm.copies import are_copies
from tests.analysis.decision.takes import take

RATE = 4000


def as_mp3(sound):
    file = io.BytesIO()
    soundfile.write(file, 0.5 * soxr.resample(sound, RATE, 16000), 16000, format="MP3")
    file.seek(0)
    return soundfile.read(file)


COPIES = {
    "quieter": lambda sound: (-0.1 * sound, RATE),
    "resampled": lambda sound: (soxr.resample(sound, RATE, 11025), 11025),
    "8 bits": lambda sound: (np.round(127 * sound), RATE),
    "MP3": as_mp3,
    "its start": lambda sound: (sound[: 6 * RATE], RATE),
    "without its start": lambda sound: (sound[5349:], RATE),
}


@pytest.fixture(scope="module")
def sounds(data):
    files = sorted((data / "circor_originals").glob("49853_*.wav"))
    return [soundfile.read(file)[0] for file in files]


@pytest.mark.parametrize("change", COPIES)
def test_a_changed_copy_is_still_a_copy(screener, sounds, change):
    for sound in sounds[:2]:
        original, copy = screener.screen(sound, RATE), screener.screen(*COPIES[change](sound))
        assert are_copies(original, copy) and are_copies(copy, original)


def test_one_childs_sites_and_the_parts_of_one_recording_are_no_copies(screener, sounds):
    parts = [part for sound in sounds for part in np.split(sound, [5 * RATE])]
    findings = [screener.screen(part, RATE) for part in parts]
    assert not any(are_copies(*pair) for pair in combinations(findings, 2))


@pytest.mark.parametrize("beats", [None, (), (0.4, 1.1)])
def test_takes_with_no_beats_to_speak_of_are_never_copies(beats):
    assert not are_copies(*[take(s1_s=beats, s2_s=beats)] * 2)
