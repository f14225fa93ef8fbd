from functools import wraps

import numpy as np
import pytest
import tensorflow as tf

from murmurscope.analysis.features import frame_outputs
from murmurscope.analysis.features.frame_inference import FrameInference
from murmurscope.analysis.features.pooling import pool
from murmurscope_lab.datasets.catalog import load_sets
from murmurscope_lab.simulation import murmurs
from murmurscope_lab.training.corpus import load_corpus
from murmurscope_lab.training.network import crop_cache, distillation, pools, training_loop
from murmurscope_lab.training.network.architecture import build_network
from murmurscope_lab.training.recipe import CropRecipe, NetworkRecipe

STATES = np.tile(np.repeat(np.arange(4, dtype=np.int8), [200, 400, 200, 800]), 8)


@pytest.mark.parametrize("kind", murmurs.SPANS)
def test_an_added_murmur_has_its_level_and_timing(kind):
    rng = np.random.default_rng(0)
    heart = rng.normal(size=len(STATES)).astype(np.float32) * (STATES % 2 == 0)
    signal, sounding = murmurs.add_murmur(rng, heart, STATES, kind, -15)
    assert 10 * np.log10(np.mean((signal - heart)[sounding] ** 2)) == pytest.approx(-15, abs=0.5)
    systole, diastole = (sounding[state == STATES].any() for state in (1, 3))
    assert (systole, diastole) == (not kind.endswith("diastolic"), not kind.endswith("systolic"))


def test_the_folded_convolution_is_the_dilated_one():
    network = build_network(NetworkRecipe(width=8))
    levels = np.random.default_rng(0).normal(size=(2, 1, 256, 40)).astype(np.float32)
    unfolded = tf.function(network, input_signature=[tf.TensorSpec((2, 1, None, 40))])
    np.testing.assert_allclose(network(levels), unfolded(levels), atol=1e-4)


def test_the_device_pools_as_training_does():
    logits = np.random.default_rng(0).normal(size=(1, 300, frame_outputs.COUNT)).astype(np.float32)
    logits[..., frame_outputs.HEART] = 20
    hearing = FrameInference(np.ones((300, 40)), logits)
    expected = float(training_loop.logits_of(tf.constant(logits))["murmur"][0])
    assert pool(hearing, (), 2)["frames_murmur"] == pytest.approx(expected, abs=1e-4)


FEW = CropRecipe(per_fold=40)
TINY = NetworkRecipe(
    crops=FEW, noisier_crops=FEW, teacher_steps=3, student_steps=3, width=8, dilations=(1,)
)


@pytest.fixture(scope="module")
def corpus(tiny_circor):
    return load_corpus(load_sets([tiny_circor]), 0)


def test_the_seed_decides_the_weights(corpus):
    crop_cache.make_crop_file(corpus, TINY.crops, 0, 0)
    crop_files = [crop_cache.crop_file(corpus, TINY.crops, 0, 0)]
    first, again, other = (
        training_loop.train_network(crop_files, TINY, seed)[0] for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_no_fold_reaches_a_student_through_its_teachers(corpus, monkeypatch):
    fold_of = {crop_cache.crop_file(corpus, FEW, s, f): f for s in (7, 8) for f in corpus.folds}

    @wraps(training_loop.train_network)
    def folds_met(crop_files, recipe, seed, teachers):
        return [fold_of[path] for path in crop_files] + [fold for met in teachers for fold in met]

    monkeypatch.setattr(training_loop, "train_network", folds_met)
    networks = distillation.train_networks(corpus, TINY, 7, [frozenset(), frozenset([0])], 1)
    assert sorted(map(len, networks)) == [0, 1, 2, 2, 2]
    for left_out, network in networks.items():
        assert set(network.weights) == corpus.folds - left_out


def test_a_folds_crops_come_from_that_fold_alone(corpus, monkeypatch):
    given, maker = [], crop_cache.CropMaker
    spy = wraps(maker, updated=())(lambda clips, *a: given.extend(clips) or maker(clips, *a))
    monkeypatch.setattr(crop_cache, "CropMaker", spy)
    crop_cache.make_crop_file(corpus, TINY.crops, 9, 1)
    assert {clip.item.fold for clip in given} == {1}
    assert np.isfinite(np.load(crop_cache.crop_file(corpus, TINY.crops, 9, 1))["levels"]).all()


@pytest.mark.parametrize("talking", [0, 1])
def test_a_crops_twin_differs_only_by_the_rooms_sounds(corpus, talking):
    recipe = CropRecipe(
        talking=talking, talking_db=(-6, 0), background=0, loud_background=0, other_microphone=1
    )
    maker = crop_cache.CropMaker(corpus.clips, [], recipe, (0,))
    rows = [maker.row() for _ in range(20)]
    assert [np.array_equal(levels, twin) for levels, twin, *_ in rows] == [not talking] * 20


def test_the_recipe_gives_every_pool_a_share():
    assert CropRecipe().shares.keys() == pools.POOLS.keys()
