import numpy as np
import pytest
import tensorflow as tf

from murmurscope.analysis import channels
from murmurscope.analysis.beats import find_beats
from murmurscope.analysis.hearing import Hearing
from murmurscope.analysis.pooling import pool
from murmurscope.analysis.windows import RATE
from murmurscope_lab.datasets.catalog import load_sets
from murmurscope_lab.training import member, murmurs
from murmurscope_lab.training.corpus import load_corpus
from murmurscope_lab.training.network import build_member
from murmurscope_lab.training.recipe import NetworkRecipe

STATES = np.tile(np.repeat(np.arange(4, dtype=np.int8), [200, 400, 200, 800]), 8)


@pytest.mark.parametrize("kind", murmurs.SPANS)
def test_an_added_murmur_has_its_level_and_timing(kind):
    rng = np.random.default_rng(0)
    heart = rng.normal(size=len(STATES)).astype(np.float32) * (STATES % 2 == 0)
    signal, sounding = murmurs.add_murmur(rng, heart, STATES, kind, -15)
    assert 10 * np.log10(np.mean((signal - heart)[sounding] ** 2)) == pytest.approx(-15, abs=0.5)
    systole, diastole = (sounding[state == STATES].any() for state in (1, 3))
    assert (systole, diastole) == (not kind.endswith("diastolic"), not kind.endswith("systolic"))


def test_slowing_lengthens_diastole_alone():
    slowed = STATES[murmurs.slow_down(np.random.default_rng(0), STATES, 0.3)]
    added = np.bincount(slowed) - np.bincount(STATES)
    assert added == pytest.approx([0, 0, 0, 8 * 0.3 * RATE], rel=0.1)


def test_the_folded_convolution_is_the_dilated_one():
    network = build_member(NetworkRecipe(width=8))
    levels = np.random.default_rng(0).normal(size=(2, 1, 256, 40)).astype(np.float32)
    unfolded = tf.function(network, input_signature=[tf.TensorSpec((2, 1, None, 40))])
    np.testing.assert_allclose(network(levels), unfolded(levels), atol=1e-4)


def test_the_device_pools_as_training_does():
    logits = np.random.default_rng(0).normal(size=(1, 300, channels.COUNT)).astype(np.float32)
    logits[..., channels.HEART] = 20
    hearing = Hearing(np.arange(300), logits)
    expected = float(member.murmur_logit(*member.pooled(tf.constant(logits)))[0])
    assert pool(hearing, find_beats(hearing))["frames_murmur"] == pytest.approx(expected, abs=1e-4)


def test_the_seed_decides_the_weights(tiny_circor):
    clips = load_corpus(load_sets([tiny_circor]), 0).clips[:4]
    recipe = NetworkRecipe(steps=3, width=8, dilations=(1,))
    first, again, other = (member.train_member(clips, recipe, seed)[0] for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
