"""A year of crack growth for many beliefs, each at its own age. Most of a step's time goes here."""

from functools import partial

import jax
import jax.numpy as jnp
from jaxtyping import Array

_LARGE = 2000  # Numbers in one age's table.


def _grow_one(growth: Array, loads: int, row: Array, belief: Array) -> Array:
    _, jumps, states = growth.shape
    padded, grown = jnp.pad(belief, ((jumps - 1) * loads, 0)), jnp.zeros_like(belief)
    for jump in range(jumps):
        start = row, jnp.asarray(jump, row.dtype), jnp.zeros_like(row)
        band = jax.lax.dynamic_slice(growth, start, (1, 1, states), allow_negative_indices=False)
        grown += padded[(jumps - 1 - jump) * loads :][:states] * band[0, 0]
    return grown


def grow(growth: Array, rows: Array, beliefs: Array, loads: int) -> Array:
    """`beliefs` (agents, states) moved by their `rows` of `growth` (rows, jumps, states)."""

    def together(growth: Array, rows: Array, beliefs: Array) -> Array:
        return jax.vmap(partial(_grow_one, growth, loads))(rows, beliefs)

    if growth[0].size < _LARGE or jax.default_backend() != "cpu":
        return together(growth, rows, beliefs)

    # On a CPU a batch would first copy every belief's table. One flat loop reads them in place.
    @jax.custom_batching.custom_vmap
    def in_turn(growth: Array, rows: Array, beliefs: Array) -> Array:
        flat = rows.ravel(), beliefs.reshape(rows.size, -1)
        grown = jax.lax.map(lambda pair: _grow_one(growth, loads, *pair), flat)
        return grown.reshape(beliefs.shape)

    @in_turn.def_vmap
    def _(size: int, batched: list[bool], *arrays: Array) -> tuple[Array, bool]:
        growth, rows, beliefs = arrays
        rows, beliefs = (
            x if has else jnp.broadcast_to(x, (size, *x.shape))
            for x, has in zip((rows, beliefs), batched[1:], strict=True)
        )
        if batched[0]:
            return jax.lax.map(lambda each: in_turn(*each), (growth, rows, beliefs)), True
        return in_turn(growth, rows, beliefs), True

    @jax.custom_jvp
    def differentiable(growth: Array, rows: Array, beliefs: Array) -> Array:
        return in_turn(growth, rows, beliefs)

    differentiable.defjvp(lambda primals, tangents: jax.jvp(together, primals, tangents))
    return differentiable(growth, rows, beliefs)
