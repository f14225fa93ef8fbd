"""Muon for the residual kernels, Adam for the rest.

Keras's own Muon handles only two-dimensional weights, and one at a time.
"""

from collections.abc import Sequence
from typing import Any

import keras
import tensorflow as tf

from murmurscope_lab.training.recipe import NetworkRecipe

MOMENTUM = 0.9
# The quintic Newton-Schulz step of Jordan et al. (2024).
NEWTON_SCHULZ = (3.4445, -4.7750, 2.0315)


class Optimiser:
    def __init__(self, variables: Sequence[Any], recipe: NetworkRecipe) -> None:
        self.variables, self.recipe = variables, recipe
        kernels = [index for index, variable in enumerate(variables) if len(variable.shape) == 4]
        self.hidden = kernels[1:-1]
        self.rest = [index for index in range(len(variables)) if index not in self.hidden]
        self.velocity = tf.Variable(tf.zeros((len(self.hidden), 3 * recipe.width, recipe.width)))
        self.adam = keras.optimizers.Adam(recipe.learning_rate, beta_2=0.99)
        self.adam.build([variables[index] for index in self.rest])

    def apply(self, gradients: Sequence[Any], pace: Any) -> None:
        """Take one step, at `pace` times the recipe's learning rates."""
        self.adam.learning_rate.assign(pace * self.recipe.learning_rate)
        self.adam.apply([gradients[i] for i in self.rest], [self.variables[i] for i in self.rest])
        stacked = tf.reshape(tf.stack([gradients[i] for i in self.hidden]), self.velocity.shape)
        velocity = self.velocity.assign(MOMENTUM * self.velocity + stacked)
        updates = tf.unstack(_orthogonalise(stacked + MOMENTUM * velocity))
        rate = pace * self.recipe.hidden_rate
        for index, update in zip(self.hidden, updates, strict=True):
            kernel = self.variables[index]
            decayed = kernel * (1 - rate * self.recipe.weight_decay)
            kernel.assign(decayed - rate * tf.reshape(update, kernel.shape))


def _orthogonalise(matrices: Any) -> Any:
    a, b, c = NEWTON_SCHULZ
    matrices /= tf.sqrt(tf.reduce_sum(matrices**2, axis=(1, 2), keepdims=True)) + 1e-9
    for _ in range(5):
        gram = tf.matmul(matrices, matrices, transpose_a=True)
        matrices = a * matrices + matrices @ (b * gram + c * gram @ gram)
    return matrices
