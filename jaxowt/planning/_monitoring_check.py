"""The cost of monitored policies on fresh lives, each read by its own stress scale."""

from collections.abc import Sequence

import equinox as eqx
import jax
import numpy as np
from jaxtyping import Array, Float, PRNGKeyArray

from jaxowt.belief._cells import unmerged
from jaxowt.belief._lives import CHUNK, Sampler
from jaxowt.belief._numerics import dot
from jaxowt.planning._check import state_costs
from jaxowt.planning._gauge import Gauge
from jaxowt.planning._monitoring import Monitored
from jaxowt.planning._problem import Problem, Tables, tabulate

_LOAD_CLASSES = 32  # A repaired crack keeps its load to within one of these.

_state_costs = eqx.filter_jit(state_costs)


@eqx.filter_jit
def _fresh(
    key: PRNGKeyArray, problem: Problem, current: Sampler, renewed: Sampler | None, count: int
) -> tuple[Tables, Array, Array]:
    """The problem on one set of lives, with their weights and their loads."""
    first, second = jax.random.split(key)
    edges = (current if renewed is None else renewed).load_edges(_LOAD_CLASSES)
    lives = current.draw(first, count)
    today = later = unmerged(lives, current.methods, edges)
    if renewed is not None:
        later = unmerged(renewed.draw(second, count), renewed.methods, edges)
    fresh = Problem(today, later, problem.costs, problem.one_action_a_year, problem.keeps_load)
    return tabulate(fresh), today.start, lives.load


def monitored_costs(
    key: PRNGKeyArray,
    problem: Problem,
    cases: Sequence[tuple[Monitored, Gauge | None]],
    current: Sampler,
    renewed: Sampler | None = None,
    *,
    sets: int = 16,
    lives: int = CHUNK,
) -> Float[np.ndarray, "sets cases"]:
    """Independent estimates of each case's cost. A policy with no reading has no gauge.

    All cases meet the same lives, so a difference of two columns has a small error.
    """
    distinct, numbers = {}, []
    for monitored, _ in cases:
        names = [b"".join(table.tobytes() for table in policy) for policy in monitored.policies]
        for name, policy in zip(names, monitored.policies, strict=True):
            distinct.setdefault(name, (len(distinct), policy))
        numbers.append([distinct[name][0] for name in names])
    policies = jax.device_put([policy for _, policy in distinct.values()])

    def one_set(set_key: PRNGKeyArray) -> list[float]:
        tables, weights, load = _fresh(set_key, problem, current, renewed, lives)
        costs = np.stack([_state_costs(tables, p, problem.one_action_a_year) for p in policies])
        costs = costs * np.asarray(weights, float)
        totals = []
        for own, (_, gauge) in zip(numbers, cases, strict=True):
            blind = gauge is None or len(set(own)) == 1
            totals.append(
                np.sum(costs[own[0]] if blind else costs[own] * np.asarray(gauge.bands(load)))
            )
        return totals

    return np.array([one_set(set_key) for set_key in jax.random.split(key, sets)])


@eqx.filter_jit
def band_probabilities(
    key: PRNGKeyArray, gauge: Gauge, sampler: Sampler
) -> Float[Array, "sets bands"]:
    """Independent estimates of the chance of each band, given what is known today."""

    def one_set(set_key: PRNGKeyArray) -> Array:
        lives = sampler.draw(set_key, CHUNK)
        return dot(gauge.bands(lives.load), lives.weights)

    return jax.lax.map(one_set, jax.random.split(key, 8))
