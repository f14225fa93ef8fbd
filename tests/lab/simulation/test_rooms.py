"""The default bundle on sounds from the generators that it was trained with, freshly drawn."""

import numpy as np
import pytest

from murmurscope import Verdict
from murmurscope.analysis.signal.windows import RATE
from murmurscope_lab.datasets.catalog import load_sets
from murmurscope_lab.simulation import friction, microphones, murmurs, synthetic_hearts, voices

COUNT = 10 * RATE


def verdicts(screener, make):
    rng = np.random.default_rng(4321)
    return [screener.screen(make(rng), RATE).verdict for _ in range(40)]


@pytest.mark.parametrize(
    ("make", "least"),
    [
        (lambda rng: voices.talking(rng, [], COUNT), 36),
        (lambda rng: friction.pleural_rub(rng, COUNT), 36),
        (lambda rng: friction.handling(rng, COUNT), 30),
    ],
    ids=["counting", "pleural rub", "handling"],
)
def test_voices_and_rubs_are_no_heart(screener, make, least):
    found = verdicts(screener, make)
    assert Verdict.NO_MURMUR not in found
    assert found.count(Verdict.RETRY) >= least


@pytest.mark.parametrize(("clipped", "least"), [(False, 34), (True, 29)])
def test_a_heart_buried_in_its_murmur_is_referred(screener, clipped, least):
    def buried(rng):
        signal, states = synthetic_hearts.made_heart(rng)
        signal = signal + murmurs.burying_murmur(rng, signal, states)[1]
        return microphones.overloaded(rng, signal) if clipped else signal

    found = verdicts(screener, buried)
    assert Verdict.NO_MURMUR not in found
    assert found.count(Verdict.MURMUR) >= least


def test_each_speaker_is_in_one_fold_in_either_layout(data, tmp_path):
    (speech,) = load_sets([data / "speech"])
    assert np.bincount([item.fold for item in speech.items]).tolist() == [25] * 5
    for item in speech.items[:6]:
        (folder := tmp_path / "WAVE" / f"SPEAKER{item.person}").mkdir(parents=True)
        for utterance in (1, 2):
            (folder / f"0{item.person}000{utterance}.WAV").symlink_to(item.path)
    (published,) = load_sets([tmp_path])
    assert (published.name, len(published.items)) == ("speech", 12)
    assert len({(item.person, item.fold) for item in published.items}) == 6
