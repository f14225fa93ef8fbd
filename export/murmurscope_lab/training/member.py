"""Train one member of the frame-network ensemble."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import keras
import numpy as np
import tensorflow as tf
from scipy.special import softmax
from tqdm import trange

from murmurscope.analysis import channels, spectrogram
from murmurscope.analysis.denoise import shrink
from murmurscope.analysis.spectrogram import HOP
from murmurscope.analysis.windows import RATE
from murmurscope.arrays import Array
from murmurscope_lab.training.corpus import Clip
from murmurscope_lab.training.crops import CropSampler
from murmurscope_lab.training.murmurs import UNLABELLED
from murmurscope_lab.training.network import build_member
from murmurscope_lab.training.optimiser import Optimiser
from murmurscope_lab.training.recipe import NetworkRecipe

# After this share of its steps, a member finds the beats in recordings that have no annotation.
SELF_LABEL_AT = 0.3


def train_member(
    clips: Sequence[Clip], recipe: NetworkRecipe, seed: int, title: str = ""
) -> list[Array]:
    """Return the weights. The number of steps is fixed: nothing held out decides when to stop."""
    if recipe.denoised:
        clips = [replace(clip, signal=shrink(clip.signal, RATE)) for clip in clips]
    keras.utils.set_random_seed(seed)
    model = build_member(recipe)
    optimiser = Optimiser(model.trainable_variables, recipe)
    sampler = CropSampler(clips, recipe, seed)

    def step(batch: dict[str, Any], pace: Any) -> None:
        with tf.GradientTape() as tape:
            loss = _loss(model(batch["levels"][:, None], training=True)[:, 0], batch)
        optimiser.apply(tape.gradient(loss, model.trainable_variables), pace)

    compiled = tf.function(step, autograph=False)
    for done in trange(recipe.steps, desc=title, disable=None, leave=False):
        if done == int(SELF_LABEL_AT * recipe.steps):
            predict = tf.function(model, autograph=False)
            sampler.use([_self_labelled(predict, clip) for clip in clips])
        progress = (done + 0.5) / recipe.steps
        pace = min(progress / 0.03, 1, (1 - progress) / 0.7)
        compiled(sampler.batch(recipe.batch_size), tf.constant(pace, tf.float32))
    return list(model.get_weights())


def pooled(output: Any) -> tuple[Any, Any]:
    """Every channel's plain mean over frames, and its mean under the attention."""
    attention = tf.nn.softmax(output[..., channels.ATTENTION], axis=1)
    return tf.reduce_mean(output, axis=1), tf.einsum("bt,btc->bc", attention, output)


def murmur_logit(mean: Any, attended: Any) -> Any:
    return attended[:, channels.MURMUR] + tf.reduce_logsumexp(mean[:, channels.TIMING], axis=1)


def _loss(output: Any, batch: dict[str, Any]) -> Any:
    mean, attended = pooled(output)
    return (
        _choice_loss(output[..., channels.STATES], batch["states"])
        + 0.7 * _yes_no_loss(output[..., channels.HEART], batch["heart"])
        + _yes_no_loss(output[..., channels.SOUNDING], batch["sounding"])
        + _yes_no_loss(murmur_logit(mean, attended), batch["murmur"])
        + 0.3 * _yes_no_loss(mean[:, channels.UNCLEAR], batch["unclear"])
        + 0.05 * _yes_no_loss(attended[:, channels.LOUD], batch["loud"])
        + 0.15 * _choice_loss(mean[:, channels.TIMING], batch["timing"])
    )


def _yes_no_loss(logits: Any, targets: Any) -> Any:
    known = ~tf.math.is_nan(targets)
    losses = tf.nn.sigmoid_cross_entropy_with_logits(tf.where(known, targets, 0), logits)
    return _mean_where(losses, known)


def _choice_loss(logits: Any, targets: Any) -> Any:
    known = ~tf.math.is_nan(targets)
    choices = tf.cast(tf.where(known, targets, 0), tf.int32)
    return _mean_where(tf.nn.sparse_softmax_cross_entropy_with_logits(choices, logits), known)


def _mean_where(losses: Any, known: Any) -> Any:
    weights = tf.cast(known, tf.float32)
    return tf.reduce_sum(losses * weights) / (tf.reduce_sum(weights) + 1)


def _self_labelled(predict: Any, clip: Clip) -> Clip:
    """Give a normal recording the member's own states, where it is sure of most of them.

    Murmurs can then be added to it, so that an unfamiliar device does not come to mean "normal".
    """
    if not clip.is_normal or clip.source == "circor":
        return clip
    levels = spectrogram.levels(spectrogram.power_spectrogram(clip.signal))
    # Few distinct lengths, since each costs the convolution library a new plan.
    padded = np.pad(levels, ((0, -len(levels) % 256), (0, 0)))
    logits = predict(padded[None, None]).numpy()[0, 0, : len(levels), channels.STATES]
    states = logits.argmax(axis=1)
    changes = np.diff(states) % 4
    in_order = np.sum(changes == 1) > 0.93 * np.count_nonzero(changes)
    if not in_order or softmax(logits, axis=1).max(axis=1).mean() < 0.8:
        return clip
    per_sample = np.full(len(clip.signal), UNLABELLED, np.int8)
    spread = np.repeat(states, HOP)[HOP // 2 :][: len(per_sample)]
    per_sample[: len(spread)] = spread
    return replace(clip, states=per_sample)
