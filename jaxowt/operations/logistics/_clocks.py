"""The state of the turbines: when each will next need what, and how far its jobs have come.

There is no list of jobs that could overflow. A job is open once its time has passed, and stays
open until it is finished. The clocks of failure and wear stand still while a turbine does, so a
turbine has one failure at most. A turbine's jobs come in streams: 0 is its failure, then follows
one for each wearing part, then one for each schedule.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jaxowt.operations.logistics._layout import NEVER, YEAR, FarmTables
from jaxowt.probability._hash import hash_counter

POOL = 1 << 14


class CommonRandomNumbers(NamedTuple):
    """One replication's randomness. A turbine's n-th life is the same whatever the fleet."""

    words: Array
    phase: Array  # (schedules, turbines): each turbine's turn, from 0 to 1.
    found: Array  # (models × POOL,): lives to draw wearing parts from, in minutes; as the next.
    failed: Array


class Clocks(NamedTuple):
    """The last axis is the turbine."""

    failure: Array  # When the next random failure comes,
    failure_task: Array
    failures: Array  # and how many were drawn.
    found: Array  # The same three for each wearing part.
    failed: Array
    lives: Array
    done: Array  # Finished jobs of each schedule.
    worked: Array  # Minutes spent on each stream's open job.

    def stop(self, layout: FarmTables) -> tuple[Array, Array, Array]:
        """When each turbine fails or failed, the task that needs, and the part or else -1."""
        time, task, part = self.failure, self.failure_task, jnp.full_like(self.failure, -1)
        for index, failed in enumerate(self.failed):
            task = jnp.where(failed < time, layout.replacement[index], task)
            part = jnp.where(failed < time, index, part)
            time = jnp.minimum(failed, time)
        return time, task, part


def _bits(common: CommonRandomNumbers, lives: Array, use: Array | int) -> Array:
    turbine = jnp.arange(lives.shape[-1], dtype=jnp.int32)
    words = [common.words[0] + jnp.asarray(use, jnp.uint32), common.words[1]]
    return hash_counter(
        jnp.stack(jnp.broadcast_arrays(*words)), (lives << 10 | turbine).astype(jnp.uint32)
    )


def _uniform(bits: Array) -> Array:
    return ((bits >> 9).astype(jnp.float32) + 0.5) * np.float32(2.0**-23)


def renew(
    layout: FarmTables,
    common: CommonRandomNumbers,
    clocks: Clocks,
    now: Array,
    turbines: Array,
    parts: Array,
) -> Clocks:
    """Draw the next random failure of these `turbines`, and new lives for these `parts`."""
    rates = jnp.cumsum(layout.jobs.rate)
    years = -jnp.log(_uniform(_bits(common, clocks.failures, 0))) / rates[-1]
    life = jnp.minimum(jnp.round(years * YEAR), NEVER).astype(jnp.int32)
    share = _uniform(_bits(common, clocks.failures, 0x9E3779B)) * rates[-1]
    task = sum((share > rate for rate in rates[:-1]), jnp.zeros_like(life))
    clocks = clocks._replace(
        failure=jnp.where(turbines, now + life, clocks.failure),
        failure_task=jnp.where(turbines, task, clocks.failure_task),
        failures=clocks.failures + turbines,
    )
    if not len(parts):
        return clocks
    use = 0x9E3779B * jnp.arange(2, len(parts) + 2, dtype=jnp.uint32)[:, None]
    drawn = (_bits(common, clocks.lives, use) % POOL).astype(jnp.int32) + POOL * layout.model[
        :, None
    ]
    found, failed = (
        x.at[drawn].get(mode="promise_in_bounds") for x in (common.found, common.failed)
    )
    return clocks._replace(
        found=jnp.where(parts, now + found, clocks.found),
        failed=jnp.where(parts, now + failed, clocks.failed),
        lives=clocks.lives + parts,
    )


def new_clocks(layout: FarmTables, common: CommonRandomNumbers) -> Clocks:
    schedules, turbines = common.phase.shape
    one, parts = jnp.zeros(turbines, jnp.int32), jnp.zeros((len(layout.model), turbines), jnp.int32)
    done, worked = (jnp.tile(one, (n, 1)) for n in (schedules, 1 + len(parts) + schedules))
    blank = Clocks(one, one, one, parts, parts, parts, done, worked)
    return renew(layout, common, blank, one, one == 0, parts == 0)


def pause(clocks: Clocks, start: Array, length: Array) -> Clocks:
    """Put off all that was yet to happen at `start`, for a turbine that stood still."""
    names = "failure", "found", "failed"
    times = {name: getattr(clocks, name) for name in names}
    return clocks._replace(**{n: jnp.where(t >= start, t + length, t) for n, t in times.items()})


def backlog(common: CommonRandomNumbers, clocks: Clocks, due: Array) -> Array:
    """By schedule and turbine. The whole part counts open jobs, and the rest tells their age."""
    return due[:, None] + common.phase - clocks.done


def open_jobs(
    layout: FarmTables, common: CommonRandomNumbers, clocks: Clocks, now: Array | int, due: Array
) -> Array:
    """The number of each task that is raised and not finished."""
    stop, task, _ = clocks.stop(layout)
    counts = jnp.zeros_like(layout.jobs.team).at[task].add((stop < now).astype(jnp.int32))
    warned = (clocks.found < now) & (clocks.found <= stop)
    counts = counts.at[layout.repair].add(warned.sum(1, dtype=jnp.int32))
    scheduled = jnp.floor(backlog(common, clocks, due)).astype(jnp.int32)
    return counts.at[layout.scheduled].add(scheduled.sum(1, dtype=jnp.int32))
