"""The minimum of a mean negative log-likelihood in a few parameters."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array


class Minimum(NamedTuple):
    point: Array
    value: Array
    converged: Array


def minimise(loss: Callable[[Array], Array], start: Array) -> Minimum:
    """BFGS. It has converged if the gradient is gone, even where rounding ended the line search."""
    import optimistix  # Slow to import, and the farm does without it.

    solver = optimistix.BFGS(rtol=1e-6, atol=1e-6)
    found = optimistix.minimise(lambda x, _: loss(x), solver, start, max_steps=600, throw=False)
    value, gradient = jax.value_and_grad(loss)(found.value)
    return Minimum(found.value, value, jnp.abs(gradient).max() < 3e-3)
