"""A small Newton solver for smooth costs of a few parameters."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array


class _Search(NamedTuple):
    count: Array
    best: Array
    lowest: Array  # The cost at `best`.
    direction: Array  # The full Newton step from there.
    radius: Array


def minimise(cost: Callable[[Array], Array], guess: Array) -> tuple[Array, Array]:
    """Newton's method in a trust region, with implicit derivatives: the minimum, and the last step.

    Gauss-Newton would circle wherever the fit is imperfect. Optimistix is not used because its
    derivative rule holds a host callback, which keeps a program out of JAX's compilation cache.
    """

    def gradient_and_value(x: Array) -> tuple[Array, tuple[Array, Array]]:
        value, gradient = jax.value_and_grad(cost)(x)
        return gradient, (gradient, value)

    def step(state: _Search) -> _Search:
        move = state.direction * jnp.minimum(state.radius / jnp.abs(state.direction).max(), 1.0)
        x = jnp.where(state.count == 0, state.best, state.best + move)
        hessian, (gradient, value) = jax.jacfwd(gradient_and_value, has_aux=True)(x)
        eigenvalues, axes = jnp.linalg.eigh(hessian)
        # Dividing by the size of each eigenvalue leads downhill from a saddle too.
        direction = -jnp.sum(
            axes * (jnp.sum(axes * gradient[:, None], 0) / (abs(eigenvalues) + 1e-3)), 1
        )
        # Near the minimum float32 cannot tell two costs apart, but the gradient still leads on.
        better = value <= state.lowest * (1 + 1e-4) + 1e-3
        taken = _Search(state.count + 1, x, value, direction, jnp.minimum(2 * state.radius, 1.0))
        refused = state._replace(count=state.count + 1, radius=jnp.abs(move).max() / 4)
        return jax.tree.map(lambda a, b: jnp.where(better, a, b), taken, refused)

    def solve(_: Callable, x: Array) -> tuple[Array, Array]:
        def unfinished(state: _Search) -> Array:
            far = jnp.abs(state.direction).max() > 300 * jnp.finfo(x.dtype).eps
            return far & (state.count < 40)

        one = jnp.ones((), x.dtype)
        start = _Search(jnp.zeros((), int), x, jnp.inf * one, jnp.ones_like(x), one)
        end = jax.lax.while_loop(unfinished, step, start)
        return end.best, jnp.abs(end.direction).max()

    def invert(product: Callable[[Array], Array], y: Array) -> Array:
        return jnp.linalg.solve(jax.jacfwd(product)(y), y)

    return jax.lax.custom_root(jax.grad(cost), guess, solve, invert, has_aux=True)
