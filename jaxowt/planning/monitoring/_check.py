"""The cost of monitored policies on fresh lives, each read by its own stress scale."""

from collections.abc import Sequence

import jax
import numpy as np
from jaxtyping import Array, Float, PRNGKeyArray

from jaxowt._kernels import kernel
from jaxowt.belief._lives import CHUNK, Sampler
from jaxowt.belief._numerics import dot
from jaxowt.planning.monitoring._gauge import Gauge
from jaxowt.planning.monitoring._policies import MonitoredPolicy
from jaxowt.planning.pomdp._check import FreshLives
from jaxowt.planning.pomdp._policy import Policy, distinct_policies, stack_policies
from jaxowt.planning.pomdp._problem import Problem
from jaxowt.probability.monte_carlo._driver import collect
from jaxowt.probability.monte_carlo._run import Run


def monitored_costs(
    key: PRNGKeyArray,
    problem: Problem,
    cases: Sequence[tuple[MonitoredPolicy, Gauge | None]],
    current: Sampler,
    renewed: Sampler | None = None,
    *,
    sets: int = 16,
    lives: int = CHUNK,
    run: Run | None = None,
) -> Float[np.ndarray, "sets cases"]:
    """The cost of monitored policies on fresh lives, with common random numbers.

    Args:
        key: A JAX random key.
        problem: It gives the prices and the timing.
        cases: Each monitored policy with its gauge; `None` for a policy with no reading.
        current: The sampler of today's crack.
        renewed: That of the crack that a repair leaves. Leave it out where today's crack is new.
        sets: The number of independent sets of lives.
        lives: The lives in one set, a power of two.
        run: The devices, hosts and checkpoint to use. It does not change the result.

    Returns:
        Each set's estimate of each cost, discounted to today, (sets, cases). A difference of two
        columns has a small error.
    """
    everyone = [policy for monitored, _ in cases for policy in monitored.policies]
    policies, flat = distinct_policies(everyone, multiple=64)
    numbers = np.split(flat, np.cumsum([len(monitored.policies) for monitored, _ in cases])[:-1])
    # Each node has a row in a buffer that every policy clears, so spare nodes cost time.
    used = max(np.flatnonzero(np.any(np.asarray(each.stage) >= 0, 0))[-1] for each in everyone)
    stacked = Policy(*(x[:, :, : used // 128 * 128 + 128] for x in stack_policies(policies)))
    job = FreshLives(problem, stacked, current, renewed, lives, by_life=True)

    def one_set(costs: np.ndarray, load: Array) -> list[float]:
        totals = []
        for own, (_, gauge) in zip(numbers, cases, strict=True):
            if gauge is None or len(set(own)) == 1:
                totals.append(costs[own[0]].sum(dtype=float))
            else:
                totals.append(np.sum(costs[own] * np.asarray(gauge.bands(load)), dtype=float))
        return totals

    costs, loads = collect(key, job, sets, run or Run())
    return np.array(list(map(one_set, np.asarray(costs), loads)))


@kernel
def band_probabilities(
    key: PRNGKeyArray, gauge: Gauge, sampler: Sampler
) -> Float[Array, "sets bands"]:
    """Independent estimates of the chance of each band, given what is known today."""

    def one_set(set_key: PRNGKeyArray) -> Array:
        lives = sampler.draw(set_key, CHUNK)
        return dot(gauge.bands(lives.load), lives.weights)

    return jax.lax.map(one_set, jax.random.split(key, 8))
