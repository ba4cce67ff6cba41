"""Cycles of defect, detection and repair in a fleet (Haensch et al., Figures 8 and 9)."""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Bool, Int, PRNGKeyArray

from jaxowt.belief._chain import MarkovChain


class DefectHistory(NamedTuple):
    level: Int[Array, "days turbines"]
    """0 for a sound turbine. A level lasts until its repair is over."""
    repairing: Bool[Array, "days turbines"]
    started: Bool[Array, "days turbines"]
    """The first day of each repair."""


@eqx.filter_jit
def simulate_defects(
    key: PRNGKeyArray, chain: MarkovChain, repair_days: ArrayLike, *, turbines: int, days: int = 365
) -> DefectHistory:
    """Turbines that are sound at first, and repaired from the day on which a defect is found.

    `repair_days` holds the whole days that levels 1 to 3 take. A defect can be found from the day
    after it appears, and worsens until then. A repaired turbine is sound for a day or more.
    """
    worse = jnp.cumsum(chain.transition[0, :, ::-1], 1)[:, :-1]  # P(level ≥ 3, 2, 1).
    detection = chain.likelihood[0, 0, 1]
    duration = jnp.append(0, jnp.asarray(repair_days, int))

    def day(state: tuple[Array, Array], key: PRNGKeyArray) -> tuple[tuple, DefectHistory]:
        level, left = state  # Yesterday's level, and its days of repair with yesterday counted.
        growth, luck = jax.random.uniform(key, (2, turbines))
        started = (left == 0) & (luck < detection[level])
        grown = jnp.maximum(level, jnp.sum(growth[:, None] < worse[level], 1))
        level = jnp.where(left == 1, 0, jnp.where(started | (left > 1), level, grown))
        left = jnp.where(started, duration[level], jnp.maximum(left - 1, 0))
        return (level, left), DefectHistory(level, left > 0, started)

    sound = jnp.zeros(turbines, int)
    return jax.lax.scan(day, (sound, sound), jax.random.split(key, days))[1]
