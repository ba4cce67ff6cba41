"""The reliability curve of any crack model, by weighted quasi-random sampling."""

import math

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from jaxowt._kernels import kernel
from jaxowt.fatigue._crack import CrackModel
from jaxowt.probability._estimate import Estimate, from_replicates
from jaxowt.probability._sobol import sobol_normal


def widened_points(
    key: PRNGKeyArray, count: int, dimensions: int
) -> tuple[Float[Array, "count dimensions"], Float[Array, " count"]]:
    """Normal points spread into the tails, and the log weights that undo the spreading."""
    # The weights' variance grows with every coordinate, so many are each spread less.
    width = 1 + 1.2 / math.sqrt(max(dimensions, 3))
    z = sobol_normal(key, count, max(dimensions, 1))[:, :dimensions]
    return width * z, jnp.sum(math.log(width) - (width**2 - 1) * z**2 / 2, axis=1)


@kernel
def failure_curve(
    key: PRNGKeyArray, model: CrackModel, years: int, *, lives: int = 2**17
) -> Estimate:
    """The probability of failure by the end of each of the years 1 to `years`, if nothing is done.

    It counts failures, so its derivative is of no use.

    Args:
        key: Scrambles the quasi-random points.
        model: Of a new crack.
        years: The last year of service.
        lives: The number of lives in all, a power of two. They make 16 independent sets.

    Returns:
        One probability a year, with its standard error.
    """

    def replicate(key: PRNGKeyArray) -> Array:
        u, log_weights = widened_points(key, lives // 16, model.dimensions)
        failed = jax.vmap(lambda point: model(point, years).margin[1:] <= 0)(u)
        return jnp.sum(jax.nn.softmax(log_weights)[:, None] * failed, axis=0)

    return from_replicates(jax.lax.map(replicate, jax.random.split(key, 16)))
