"""Train one frame network: a teacher from the labels, or a student by distillation as well."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import keras
import numpy as np
import tensorflow as tf
from tqdm import trange

from murmurscope.analysis.features import frame_outputs
from murmurscope.common.arrays import Array
from murmurscope_lab.training.network.architecture import build_network
from murmurscope_lab.training.network.crop_cache import batches
from murmurscope_lab.training.network.optimiser import Optimiser
from murmurscope_lab.training.recipe import NetworkRecipe

LOSS_WEIGHTS = {
    "states": 1,
    "heart": 0.7,
    "sounding": 1,
    "murmur": 1,
    "unclear": 0.4,
    "loud": 0.05,
    "timing": 0.15,
}
# These targets are multi-class (softmax); the others are binary (sigmoid).
CHOICES = ("states", "timing")


def train_network(
    crop_files: Sequence[Path],
    recipe: NetworkRecipe,
    seed: int,
    teachers: Sequence[Sequence[Array]] = (),
    title: str = "",
) -> list[Array]:
    """Return the weights. The number of steps is fixed: nothing held out decides when to stop.

    A student starts as its first teacher. One teacher is asked about each batch, in turn: the
    gradient is on average that of asking them all, at a fraction of the cost. The teacher hears
    each crop's twin, without the room's sounds, so the student learns to listen through them.
    """
    keras.utils.set_random_seed(seed)
    model, teacher = build_network(recipe, teachers[0] if teachers else ()), build_network(recipe)
    optimiser = Optimiser(model.trainable_variables, recipe)

    def step(batch: dict[str, Any], pace: Any, asked: list[Any]) -> None:
        levels, advice = batch["levels"][:, None], None
        if asked:
            twin = batch["twin_levels"][:, None]
            advice = logits_of(teacher.stateless_call(asked, [], twin)[0][:, 0])
        with tf.GradientTape() as tape:
            logits = logits_of(model(levels, training=True)[:, 0])
            loss = _loss(logits, batch, advice, recipe.teachers_say)
        optimiser.apply(tape.gradient(loss, model.trainable_variables), pace)

    compiled = tf.function(step, autograph=False)
    turns = [[tf.constant(array) for array in weights] for weights in teachers] or [[]]
    steps = recipe.student_steps if teachers else recipe.teacher_steps
    stream = batches(crop_files, recipe, seed)
    for done in trange(steps, desc=title, disable=None, leave=False):
        progress = (done + 0.5) / steps
        pace = min(progress / 0.03, 1, (1 - progress) / 0.7)
        compiled(next(stream), tf.constant(pace, tf.float32), turns[done % len(turns)])
    return [np.asarray(array) for array in model.get_weights()]


def logits_of(output: Any) -> dict[str, Any]:
    """The logits for each target, pooled over the frames as the device pools them."""
    attention = tf.nn.softmax(output[..., frame_outputs.ATTENTION], axis=1)
    mean, attended = tf.reduce_mean(output, axis=1), tf.einsum("bt,btc->bc", attention, output)
    timing = mean[:, frame_outputs.TIMING]
    return {
        "states": output[..., frame_outputs.STATES],
        "heart": output[..., frame_outputs.HEART],
        "sounding": output[..., frame_outputs.SOUNDING],
        "murmur": attended[:, frame_outputs.MURMUR] + tf.reduce_logsumexp(timing, axis=1),
        "unclear": mean[:, frame_outputs.UNCLEAR],
        "loud": attended[:, frame_outputs.LOUD],
        "timing": timing,
    }


def _loss(
    logits: dict[str, Any], batch: dict[str, Any], advice: dict[str, Any] | None, say: float
) -> Any:
    """Cross-entropy against the labels, blended with the teacher's `advice` at the share `say`."""
    in_quiet_room = tf.reduce_all(batch["levels"] == batch["twin_levels"], axis=(1, 2))
    total = 0.0
    for name, weight in LOSS_WEIGHTS.items():
        is_choice = name in CHOICES
        known = tf.cast(~tf.math.is_nan(batch[name]), tf.float32)
        target = tf.where(known > 0, batch[name], 0)
        if is_choice:
            target = tf.one_hot(tf.cast(target, tf.int32), logits[name].shape[-1])
        counts = known
        # A timing or a loudness means nothing where there is no murmur, so those need a label.
        if advice and name not in ("loud", "timing"):
            advised = tf.nn.softmax(advice[name]) if is_choice else tf.sigmoid(advice[name])
            own = (1 - say) * (known[..., None] if is_choice else known)
            blended, blended_counts = own * target + (1 - own) * advised, known + say * (1 - known)
            # How clear a crop is depends on the room, which the teacher did not hear.
            applies = in_quiet_room if name == "unclear" else True
            target = tf.where(applies, blended, target)
            counts = tf.where(applies, blended_counts, known)
        if is_choice:
            losses = -tf.reduce_sum(target * tf.nn.log_softmax(logits[name]), axis=-1)
        else:
            losses = tf.nn.sigmoid_cross_entropy_with_logits(target, logits[name])
        total += weight * tf.reduce_sum(losses * counts) / (tf.reduce_sum(counts) + 1)
    return total
