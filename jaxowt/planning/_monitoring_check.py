"""The cost of monitored policies on fresh lives, each read by its own stress scale."""

from collections.abc import Sequence

import jax
import numpy as np
from jaxtyping import Array, Float, PRNGKeyArray

from jaxowt._kernels import kernel
from jaxowt.belief._lives import CHUNK, Sampler
from jaxowt.belief._numerics import dot
from jaxowt.planning._check import fresh_problem, state_costs
from jaxowt.planning._gauge import Gauge
from jaxowt.planning._monitoring import Monitored
from jaxowt.planning._policy import first_alike
from jaxowt.planning._problem import Problem, Tables, tabulate

_state_costs = kernel(state_costs)


@kernel
def _fresh(
    key: PRNGKeyArray, problem: Problem, current: Sampler, renewed: Sampler | None, count: int
) -> tuple[Tables, Array, Array]:
    """The problem on one set of lives, with their weights and their loads."""
    fresh, load = fresh_problem(key, problem, current, renewed, count)
    return tabulate(fresh), fresh.current.start, load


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
    everyone = [policy for monitored, _ in cases for policy in monitored.policies]
    firsts, flat = np.unique(first_alike(everyone), return_inverse=True)
    numbers = np.split(flat, np.cumsum([len(monitored.policies) for monitored, _ in cases])[:-1])
    policies = jax.device_put([everyone[first] for first in firsts])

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


@kernel
def band_probabilities(
    key: PRNGKeyArray, gauge: Gauge, sampler: Sampler
) -> Float[Array, "sets bands"]:
    """Independent estimates of the chance of each band, given what is known today."""

    def one_set(set_key: PRNGKeyArray) -> Array:
        lives = sampler.draw(set_key, CHUNK)
        return dot(gauge.bands(lives.load), lives.weights)

    return jax.lax.map(one_set, jax.random.split(key, 8))
