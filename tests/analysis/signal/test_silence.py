import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from murmurscope.analysis.signal import synthetic
from murmurscope.analysis.signal.silence import SilenceTrimmer

RATE = 500
padding = st.just(0) | st.integers(10, 300)


@given(padding, st.integers(0, 200), padding, st.lists(st.integers(1, 900), max_size=8))
def test_only_the_ends_are_trimmed_however_the_blocks_fall(before, pause, after, cuts):
    noise = np.random.default_rng(0).normal(size=(100, 2))
    sound = np.concatenate([noise[:50], np.full((pause, 2), 7.0), noise[50:]])
    padded = np.pad(sound, ((before, after), (0, 0)), constant_values=7)
    trimmer = SilenceTrimmer(RATE)
    blocks = [block for block in np.split(padded, sorted(cuts)) if len(block)]
    kept = [part for block in blocks for part in trimmer.add(block)]
    assert np.array_equal(np.concatenate([*kept, *trimmer.finish()]), sound)
    assert trimmer.lead_s == before / RATE


@pytest.mark.parametrize(("before_s", "after_s"), [(0, 60), (13, 0), (17.3, 100)])
@pytest.mark.parametrize(("seconds", "murmur"), [(1.5, True), (3, True), (3, False), (25, False)])
def test_padding_changes_no_verdict(screener, seconds, murmur, before_s, after_s):
    sound = 0.3 + synthetic.heart(seconds, 4000, murmur=murmur)
    padded = np.pad(sound, (round(before_s * 4000), after_s * 4000))
    plain, found = screener.screen(sound, 4000), screener.screen(padded, 4000)
    assert (found.verdict, found.problem) == (plain.verdict, plain.problem)
    assert found.murmur_probability == pytest.approx(plain.murmur_probability, abs=1e-3)
    assert np.array(found.s1_s or []) - before_s == pytest.approx(plain.s1_s or [], abs=2e-3)
