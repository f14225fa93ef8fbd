import struct
from collections import Counter

import numpy as np
import pytest

from murmurscope.analysis.signal.windows import RATE
from murmurscope.common.arrays import runs
from murmurscope_lab.datasets import beat_times
from murmurscope_lab.datasets.catalog import load_sets
from murmurscope_lab.simulation import rhythms
from murmurscope_lab.training.corpus import load_corpus

STATES = np.tile(np.repeat(np.arange(4, dtype=np.int8), [200, 400, 200, 800]), 8)


@pytest.mark.parametrize("rhythm", rhythms.RHYTHMS)
def test_beats_are_laid_out_at_the_intervals_asked_for(rhythm):
    rng = np.random.default_rng(0)
    intervals = rhythms.drawn_rhythm(rng, rhythm, 0.8, 20)
    layout = rhythms.laid_out(rng, rhythms.beats_in(STATES), intervals)
    starts = runs(layout.states == 0)[:, 0]
    assert np.diff(starts) / RATE == pytest.approx(intervals[:-1], abs=1e-3)
    for sound in (0, 2):
        assert set(STATES[layout.indices][layout.states == sound]) == {sound}
    if rhythm in ("slow", "dropped", "paused"):
        assert set(STATES[layout.indices][layout.states == 3]) == {3}


def test_no_network_meets_the_records_that_test_it(data):
    (found,) = load_sets([data / "beat_times"])
    tested = [rhythm for rhythm in found.rhythms if rhythm.is_for_testing]
    assert set(Counter(rhythm.kind for rhythm in tested)) == {r.kind for r in found.rhythms}
    trained = {intervals.tobytes() for intervals in load_corpus([found], 0).rhythms}
    assert len(trained) > 900
    assert not trained & {rhythm.intervals_s.tobytes() for rhythm in tested}


def test_the_publishers_annotation_files_are_read(tmp_path):
    def word(code, value):
        return struct.pack("<H", code << 10 | value)

    rhythm_note = word(28, 18) + word(beat_times.AUX, 3) + b"(B\0\0"
    long_gap = word(beat_times.SKIP, 0) + struct.pack("<hH", 0, 1080) + word(1, 0)
    beats = (word(5, 180) + word(1, 360)) * 5 + word(5, 180) + long_gap
    (tmp_path / "200.atr").write_bytes(rhythm_note + word(1, 100) + beats + word(0, 0))
    ((rhythm,),) = (found.rhythms for found in load_sets([tmp_path]))
    assert (rhythm.record, rhythm.kind) == ("200", beat_times.BIGEMINY)
    assert rhythm.intervals_s == pytest.approx([0.5, 1] * 5 + [0.5, 3])
