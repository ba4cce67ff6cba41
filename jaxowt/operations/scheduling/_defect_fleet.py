"""Cycles of defect, detection and repair in a fleet (Haensch et al., Figures 8 and 9)."""

from collections.abc import Callable
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Bool, Int, PRNGKeyArray

from jaxowt._shapes import check_shapes
from jaxowt.belief._chain import MarkovChain
from jaxowt.probability.monte_carlo._driver import AbstractJob, collect
from jaxowt.probability.monte_carlo._mean import whole_chunks
from jaxowt.probability.monte_carlo._run import Run

_CHUNK = 256  # Turbines.


class DefectHistory(NamedTuple):
    """Simulated turbines day by day. Each array has the shape (days, turbines).

    Attributes:
        level: Of the defect, 0 for a sound turbine. A level lasts until its repair is over.
        repairing: Whether a repair is under way.
        started: Whether it is a repair's first day.
    """

    level: Int[Array, "days turbines"]
    repairing: Bool[Array, "days turbines"]
    started: Bool[Array, "days turbines"]


class _DefectHistories(AbstractJob):
    chain: MarkovChain
    repair_days: Array
    days: int = eqx.field(static=True)

    def sampler(self) -> Callable[[PRNGKeyArray], tuple[Array, Array, Array]]:
        worse = jnp.cumsum(self.chain.transition[0, :, ::-1], 1)[:, :-1]  # P(level ≥ 3, 2, 1).
        detection = jnp.asarray(self.chain.likelihood[0, 0, 1])
        duration, sound = jnp.append(0, self.repair_days), jnp.zeros(_CHUNK, int)

        def day(state: tuple[Array, Array], key: PRNGKeyArray) -> tuple[tuple, tuple]:
            level, left = state  # Yesterday's level, and its days of repair with yesterday counted.
            growth, detecting = jax.random.uniform(key, (2, _CHUNK))
            started = (left == 0) & (detecting < detection[level])
            grown = jnp.maximum(level, jnp.sum(growth[:, None] < worse[level], 1))
            level = jnp.where(left == 1, 0, jnp.where(started | (left > 1), level, grown))
            left = jnp.where(started, duration[level], jnp.maximum(left - 1, 0))
            return (level, left), (level, left > 0, started)

        return lambda key: jax.lax.scan(day, (sound, sound), jax.random.split(key, self.days))[1]


def simulate_defects(
    key: PRNGKeyArray,
    chain: MarkovChain,
    repair_days: ArrayLike,
    *,
    turbines: int,
    days: int = 365,
    run: Run | None = None,
) -> DefectHistory:
    """Turbines that are sound at first, and repaired from the day on which a defect is found.

    A defect can be found from the day after it appears, and worsens until then. A repaired turbine
    is sound for a day or more (Haensch et al., Figures 8 and 9).

    Args:
        key: A JAX random key.
        chain: The daily chain, from `defect_chain`.
        repair_days: The whole days that the levels 1 to 3 take, (3,).
        turbines: The number to simulate.
        days: For how long.
        run: Where to sample, what to resume, and whom to tell of progress.

    Returns:
        Each turbine's level and repairs.

    Raises:
        InputError: If `repair_days` has another shape.
    """
    check_shapes(repair_days=(repair_days, "3"))
    job = _DefectHistories(chain, jnp.asarray(repair_days, int), days)
    chunks = collect(key, job, whole_chunks(turbines, _CHUNK), run)
    return DefectHistory(*(x.swapaxes(0, 1).reshape(days, -1)[:, :turbines] for x in chunks))
