"""What agents see: a few logarithms of what their beliefs predict, each of about unit size."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxowt.planning.agents._dynamics import PHYSICAL, VIRTUAL, State
from jaxowt.planning.agents._environment import Environment


class LogRisks(NamedTuple):
    """Natural logarithms, one of each for every agent."""

    annual: Array  # The probability of failing within the next year,
    soon: Array  # within five years,
    ever: Array  # and within the service life.
    failed: Array  # The probability of having failed.
    found: Array  # That an inspection finds a crack,
    caught: Array  # and that the crack then fails within five years.
    others_failed: Array  # The failed components expected among the others of its level: now,
    others_soon: Array  # and in five years.
    left: Array  # The years that remain.


def _log(probability: Array) -> Array:
    return jnp.log(jnp.maximum(probability, 0.0) + 1e-6)


def level_totals(env: Environment, values: Float[Array, " agents"]) -> Float[Array, " agents"]:
    """For each agent, the sum over its level."""
    parts = jnp.split(values, np.cumsum([count for count, _ in env.levels])[:-1])
    return jnp.concatenate([jnp.broadcast_to(part.sum(), part.shape) for part in parts])


def log_risks(env: Environment, state: State) -> LogRisks:
    outlook, failed = state.outlook, state.failed
    return LogRisks(
        annual=_log(outlook.next_year - failed),
        soon=_log(outlook.soon - failed),
        ever=_log(outlook.ever - failed),
        failed=_log(failed),
        found=_log(outlook.found),
        caught=_log(outlook.caught) - _log(outlook.found),
        others_failed=_log(level_totals(env, outlook.next_year) - outlook.next_year),
        others_soon=_log(level_totals(env, outlook.soon) - outlook.soon),
        left=jnp.full_like(failed, jnp.log(jnp.maximum(env.years - state.year, 1))),
    )


def feature_count(env: Environment, *, shared: bool) -> int:
    return 11 + 6 * shared + 5 * (env.sensors is not None) + len(env.start) - 1


def features(env: Environment, state: State, *, shared: bool) -> Float[Array, "agents features"]:
    """Each agent's own belief, the year and its place; if `shared`, the others' beliefs too."""
    seen, outlook = log_risks(env, state), state.outlook
    sizes = np.array([count for count, _ in env.levels])[env.level_of]
    columns = [
        (seen.annual + 6) / 2,
        (seen.soon + 4) / 2,
        (seen.ever + 3) / 2,
        (seen.failed + 6) / 3,
        seen.found + 1.7,
        (seen.caught + 3) / 2,
        3 * jnp.sqrt(outlook.soon) - 0.5,
        seen.left - 2,
        4 * state.year / env.years - 2,
        2 * (state.year - state.age) / env.years,
        np.linspace(-1, 1, env.agents),  # Lets agents with equal beliefs act differently.
        *(np.array(env.kinds) == kind for kind in range(1, len(env.start))),
    ]
    if shared:
        columns += [
            (seen.others_failed - np.log(sizes) + 6) / 2,
            (seen.others_soon - np.log(sizes) + 4) / 1.5,
            (_log(env.failure_cost * state.system / env.prices[:, 1].mean()) + 3) / 4,
            3 * jnp.sqrt(outlook.soon.max()) - 1,
            # A repair that lowers the system's failure probability is charged all that remains.
            jnp.tanh((seen.failed - _log(jnp.sum(outlook.next_year - state.failed))) / 2),
            (seen.others_soon - seen.others_failed - 1.5).clip(-2, 2),
        ]
    if env.sensors is not None:
        spread = jnp.sqrt(jnp.maximum(outlook.load_square - outlook.load**2, 0.0))
        kinds = state.sensor == PHYSICAL, state.sensor == VIRTUAL
        columns += [4 * (outlook.load - 1), 10 * spread - 1.5, *kinds, 5 * state.model_noise]
    return jnp.stack(jnp.broadcast_arrays(*(jnp.asarray(c, float) for c in columns)), -1)
