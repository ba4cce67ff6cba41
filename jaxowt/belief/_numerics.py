"""Two numerical devices that beliefs and planning share."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike


def dot(left: ArrayLike, right: ArrayLike) -> Array:
    """A matrix product in full float32, which accelerators do not give unasked."""
    return jnp.matmul(left, right, precision="highest")


def at_most_zero(x: Array, width: ArrayLike) -> Array:
    """1 where `x` ≤ 0 and 0 elsewhere, with the derivative of a logistic step of `width`.

    Averaged over samples, that derivative estimates the rate at which probability crosses zero.
    """
    spread = jnp.asarray(width) > 0
    soft = spread * jax.nn.sigmoid(-x / jnp.where(spread, width, 1.0))
    return (x <= 0) + (soft - jax.lax.stop_gradient(soft))


def draw_index(uniform: Array, cumulative: Array) -> Array:
    """The index that each `uniform` picks, from `cumulative` weights along the last axis."""
    return jnp.sum(uniform[..., None] * cumulative[..., -1:] >= cumulative[..., :-1], -1)
