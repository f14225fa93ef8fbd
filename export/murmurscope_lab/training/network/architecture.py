"""The frame network: dilated residual convolutions along time."""

from collections.abc import Sequence
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from murmurscope.analysis.features import frame_outputs
from murmurscope.analysis.signal.spectrogram import BINS
from murmurscope.common.arrays import Array
from murmurscope_lab.training.recipe import NetworkRecipe

# Time is the width of an image one row high: the one layout that every runtime convolves fast.
INPUT_SHAPE = (1, None, BINS)


class DilatedConv(keras.layers.Conv2D):  # type: ignore[misc]
    def convolution_op(self, inputs: Any, kernel: Any) -> Any:
        # Keras would reshuffle the input, and the exported graph compute shapes at run time.
        (batch, _, frames, width), dilation = inputs.shape, self.dilation_rate[1]
        if not frames or frames % dilation:
            return tf.nn.conv2d(inputs, kernel, 1, "SAME", dilations=self.dilation_rate)
        # Folded into rows of `dilation` frames, it is a plain convolution: far faster to train.
        folded = tf.reshape(inputs, (batch, frames // dilation, dilation, width))
        result = tf.nn.conv2d(folded, tf.reshape(kernel, (3, 1, width, -1)), 1, "SAME")
        return tf.reshape(result, (batch, 1, frames, -1))


def build_network(recipe: NetworkRecipe, weights: Sequence[Array] = ()) -> keras.Model:
    """No batch norm, which doubles the time of a step, and no dropout, which only hurt."""
    levels = keras.Input(INPUT_SHAPE)
    hidden = DilatedConv(recipe.width, (1, 3), padding="same", activation="relu")(levels)
    for block, dilation in enumerate(recipe.dilations):
        if block == recipe.context_at:
            whole = keras.ops.mean(hidden, axis=2, keepdims=True)
            hidden = hidden + keras.layers.Dense(recipe.width, kernel_initializer="zeros")(whole)
        change = DilatedConv(
            recipe.width,
            (1, 3),
            dilation_rate=(1, dilation),
            padding="same",
            activation="relu",
            kernel_initializer=keras.initializers.VarianceScaling(0.3),
        )(hidden)
        hidden = hidden + change
    head = keras.layers.Conv2D(
        frame_outputs.COUNT, 1, kernel_initializer=keras.initializers.VarianceScaling(0.05)
    )
    # Evidence that is averaged over all frames must be large in the few that hold it.
    scale = np.ones(frame_outputs.COUNT, np.float32)
    scale[frame_outputs.TIMING] = 5
    model = keras.Model(levels, head(hidden) * scale)
    if weights:
        model.set_weights(weights)
    return model
