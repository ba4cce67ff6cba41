"""The Flax network behind every sensor, as a function of one flat vector of weights."""

import functools
import itertools
import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from flax import nnx
from jaxtyping import Array, ArrayLike, Bool, Float

_GAIN = 3.0  # Gains are stored at a third of their size, so they learn faster than weights.


class Form(NamedTuple):
    """What sets networks of one size apart. Both are traced, so all forms share compiled code."""

    local: Bool[ArrayLike, "..."]
    """The first layer has bumps, which fade far from the data as a Gaussian process does."""
    selective: Bool[ArrayLike, "..."]
    """Each feature has a learnt gain, which can switch it off, and units of its own."""


class Perceptron(nnx.Module):
    """Dense layers scaled by their width, so that standard normal weights are a sound prior."""

    def __init__(self, widths: tuple[int, ...], rngs: nnx.Rngs) -> None:
        self.gains = nnx.Param(jnp.ones(widths[0]))
        self.layers = nnx.List(
            nnx.Linear(before, after, precision="highest", rngs=rngs)
            for before, after in itertools.pairwise(widths)
        )

    def __call__(
        self, x: Float[Array, "rows features"], form: Form
    ) -> Float[Array, "rows outputs"]:
        x = x * jnp.where(form.selective, _GAIN * self.gains[...], 1.0)
        for index, layer in enumerate(self.layers):
            if index:
                gate = nnx.sigmoid(x)
                x = x * gate
                if index == 1:
                    x = jnp.where(form.local, 8 * gate * (1 - gate) - 1, x)
            x = layer(x * math.sqrt(2 / layer.in_features))
        return x


def part_sizes(widths: tuple[int, ...]) -> list[int]:
    """The parts of the flat vector, which stored sensors rely on: gains, kernel, bias, kernel..."""
    return [widths[0], *(size for a, b in itertools.pairwise(widths) for size in (a * b, b))]


def weight_count(widths: tuple[int, ...]) -> int:
    return sum(part_sizes(widths))


def initial_weights(
    random: np.random.Generator, widths: tuple[int, ...], members: int, spread: float, form: Form
) -> Float[np.ndarray, "members weights"]:
    """Random starting points with unit gains and outputs near zero."""
    parts = [spread * random.standard_normal((members, size)) for size in part_sizes(widths)]
    parts[0][:] = 1 / _GAIN
    if form.selective:  # Each unit starts on one feature, to resolve kinks such as rated wind.
        own = np.arange(widths[1]) % widths[0] == np.arange(widths[0])[:, None]
        parts[1] *= np.where(own, 1.5 * math.sqrt(widths[0]), 0.1).ravel()
        parts[2] *= 2
    parts[-2] *= 0.1
    parts[-1] *= 0.1
    return np.concatenate(parts, axis=1, dtype=np.float32)


@functools.cache
def _graph(widths: tuple[int, ...]) -> nnx.GraphDef:
    return nnx.graphdef(nnx.eval_shape(lambda: Perceptron(widths, nnx.Rngs(0))))


def forward(
    widths: tuple[int, ...],
    form: Form,
    weights: Float[Array, " weights"],
    x: Float[Array, "rows features"],
) -> Float[Array, "rows outputs"]:
    """The outputs of the network with these weights."""
    gains, *parts = jax.lax.split(weights, part_sizes(widths))
    layers = {
        index: {"kernel": parts[2 * index].reshape(shape), "bias": parts[2 * index + 1]}
        for index, shape in enumerate(itertools.pairwise(widths))
    }
    return nnx.merge(_graph(widths), {"gains": gains, "layers": layers})(x, form)
