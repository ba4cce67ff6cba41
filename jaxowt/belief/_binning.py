"""What makes lives alike, and bins of about equal size within each group of them."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxowt.belief._lives import Lives


class Traits(NamedTuple):
    """Of two cracks with one fate, the one that was deeper on the way grew more slowly."""

    last: Int[Array, " lives"]  # The last column before failure.
    plain: Bool[Array, " lives"]  # The life ends well short of failure.
    logs: Float[Array, "lives ages"]  # Of the depth.
    mean_log: Float[Array, " lives"]  # Up to `last`.


def traits(lives: Lives) -> Traits:
    ages = lives.depth.shape[1]
    last, logs = jnp.sum(lives.failed[:, 1:] < 0.5, 1), jnp.log(lives.depth + 0.01)
    mean_log = jnp.mean(logs, 1, where=jnp.arange(ages) <= last[:, None])
    return Traits(last, (last == ages - 1) & ~lives.near_miss, logs, mean_log)


def group_moments(
    x: Float[Array, " lives"], group: Int[Array, " lives"], groups: int, among: Array
) -> Float[Array, "2 groups"]:
    """The mean and the standard deviation of `x` in each group, over the lives marked `among`."""
    terms = among[:, None] * jnp.stack([jnp.ones_like(x), x, x**2], 1)
    number, first, second = jax.ops.segment_sum(terms, group, groups).T
    mean, square = first / jnp.maximum(number, 1), second / jnp.maximum(number, 1)
    return jnp.stack([mean, jnp.sqrt(jnp.maximum(square - mean**2, 1e-4))])


def bin_of(
    x: Float[Array, " lives"],
    moments: Float[Array, "2 lives"],
    bins: int,
    slope: float = 1.0,
    lean: float = 0.0,
) -> Int[Array, " lives"]:
    """Each life's bin. A steeper `slope` narrows the middle bins; `lean` gives more to low `x`."""
    score = slope * (x - moments[0]) / moments[1] + lean
    return jnp.minimum(jax.nn.sigmoid(score) * bins, bins - 1).astype(int)
