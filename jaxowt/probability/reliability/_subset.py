"""Subset simulation (Au and Beck), with its error taken from independent runs."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Bool, Float, Int, PRNGKeyArray

from jaxowt.probability._hashed_key import hashed_key, standard_normal
from jaxowt.probability.reliability._nataf import Correlation
from jaxowt.probability.reliability._problem import (
    LimitState,
    ReliabilityProblem,
    StandardProblem,
    pose,
)
from jaxowt.probability.reliability._sampled import (
    Goal,
    LogEstimate,
    SampledProbability,
    SamplingMethod,
    checked_goal,
    conclude,
    for_sampling,
    is_undefined,
    margins,
)

_CHAINS = 256
_LENGTH = 8  # So each level holds an eighth of the one before.
POPULATION = _CHAINS * _LENGTH
_LEVELS = 40  # Down to 1e-36, the end of float32.
_FEWEST_RUNS = 32


class Population(NamedTuple):
    u: Float[Array, "*samples inputs"]
    margin: Float[Array, "*samples"]
    undefined: Bool[Array, "*samples"]


class SubsetRun(NamedTuple):
    log_value: Float[Array, ""]
    population: Population  # Drawn from the last level: the failure domain, if it was reached.
    levels: Int[Array, ""]


def subset_simulation(
    key: PRNGKeyArray,
    limit_state: LimitState,
    variables: Mapping[str, Any],
    *,
    correlation: Correlation | None = None,
    cov: ArrayLike = 0.05,
    max_evaluations: ArrayLike = 4_000_000,
) -> SampledProbability:
    """Follow the limit state down to failure through nested levels, in any number of dimensions.

    Runs are repeated until their mean has the coefficient of variation `cov`. The usual formula
    for one run leaves out the correlation between levels, and so is too low.

    Args:
        key: The source of the samples.
        limit_state: A JAX function from a dict of the variables' values to one number, which is
            at most zero on failure.
        variables: NumPyro distributions, or fixed numbers, by name.
        correlation: Pearson's coefficients of pairs of scalar variables, such as
            `{("ln_c", "m"): -0.9}`, for the Nataf model. Other pairs are independent.
        cov: The ratio of the error to the value at which sampling stops; a scalar below 1.
        max_evaluations: About the most evaluations of the limit state; a scalar.

    Returns:
        The probability with its standard error, and whether it converged.

    Raises:
        InputError: If an argument cannot be used. Other trouble shows in the result's `status`.
    """
    return _subset(
        key, pose(limit_state, variables, correlation), checked_goal(cov, max_evaluations)
    )


@jax.jit
def _subset(key: PRNGKeyArray, problem: ReliabilityProblem, goal: Goal) -> SampledProbability:
    estimate = repeat_runs(hashed_key(key), for_sampling(problem), goal, jnp.array(True))
    return conclude(estimate, goal, SamplingMethod.SUBSET_SIMULATION.value, POPULATION)


def repeat_runs(
    key: PRNGKeyArray, problem: StandardProblem, goal: Goal, wanted: Array
) -> LogEstimate:
    """The mean of as many runs as `goal` needs; of none unless `wanted`."""

    def unfinished(state: tuple) -> Array:
        estimate, runs, _ = state
        hopeless = is_undefined(estimate) | ((runs >= 4) & jnp.isneginf(estimate.log_value))
        precise = (runs >= _FEWEST_RUNS) & (estimate.cov <= goal.cov)
        return wanted & ~hopeless & ~precise & (estimate.evaluations < goal.evaluations)

    def advance(state: tuple) -> tuple:
        estimate, runs, sums = state
        run = one_run(jax.random.fold_in(key, runs), problem)
        log_undefined = run.log_value + jnp.log(run.population.undefined.mean(dtype=float))
        sums = jnp.logaddexp(sums, jnp.stack([run.log_value, 2 * run.log_value, log_undefined]))
        runs += 1
        log_value, log_square, log_undefined = sums - jnp.log(runs.astype(float))
        spread = jnp.maximum(jnp.expm1(log_square - 2 * log_value), 0)
        cov = jnp.where((runs > 1) & (log_value > -jnp.inf), jnp.sqrt(spread / (runs - 1)), jnp.inf)
        evaluations = estimate.evaluations + POPULATION * (run.levels + 1)
        return LogEstimate(log_value, cov, log_undefined, evaluations), runs, sums

    nothing = jnp.full((), -jnp.inf, float)
    first = (
        LogEstimate(nothing, -nothing, nothing, jnp.int32(0)),
        jnp.int32(0),
        jnp.full(3, nothing),
    )
    return jax.lax.while_loop(unfinished, advance, first)[0]


def one_run(key: PRNGKeyArray, problem: StandardProblem) -> SubsetRun:
    """One estimate. It is zero if the levels never reach failure."""

    def unfinished(state: tuple) -> Array:
        run, threshold, _ = state
        return (threshold > 0) & (run.levels < _LEVELS) & (run.log_value > -jnp.inf)

    def advance(state: tuple) -> tuple:
        run, _, spread = state
        margin = run.population.margin
        quantile = -jax.lax.top_k(-margin, _CHAINS)[0].min()
        # Strictly below the quantile: counting the sample on it would add 0.4% or more a level.
        threshold = jnp.maximum(jnp.nextafter(quantile, -jnp.inf), 0)
        inside = margin <= threshold
        resample_key, chain_key = jax.random.split(jax.random.fold_in(key, run.levels + 1))
        chosen = resample(resample_key, inside.astype(float), _CHAINS)
        seeds = jax.tree.map(lambda field: field[chosen], run.population)
        population, spread = run_chains(chain_key, problem, seeds, threshold, spread, _LENGTH)
        log_value = run.log_value + jnp.log(inside.mean(dtype=float))
        return SubsetRun(log_value, population, run.levels + 1), threshold, spread

    u = standard_normal(jax.random.fold_in(key, 0), (POPULATION, problem.inputs))
    first = SubsetRun(jnp.zeros(()), Population(u, *margins(problem, u)), jnp.int32(0))
    start = first, jnp.full((), jnp.inf, float), jnp.full((), 0.6, float)
    run, threshold, _ = jax.lax.while_loop(unfinished, advance, start)
    return run._replace(log_value=jnp.where(threshold > 0, -jnp.inf, run.log_value))


def resample(key: PRNGKeyArray, weights: Float[Array, " n"], count: int) -> Int[Array, " count"]:
    """Systematic resampling: `count` indices, in proportion to `weights`."""
    total = jnp.cumsum(weights)
    places = (jnp.arange(count) + jax.random.uniform(key, minval=1e-3, maxval=0.999)) / count
    return jnp.searchsorted(total, places * total[-1])


def run_chains(
    key: PRNGKeyArray,
    problem: StandardProblem,
    seeds: Population,
    threshold: Float[Array, ""],
    spread: Float[Array, "*chains"],
    steps: int,
) -> tuple[Population, Float[Array, "*chains"]]:
    """Markov chains that keep the standard normal density where g <= `threshold`.

    The Crank–Nicolson move leaves that density unchanged, so only the limit state can refuse it.
    `spread`, one for all chains or one each, is tuned so that two moves in five are taken.
    """

    def step(state: tuple, noise: Array) -> tuple:
        here, spread = state
        u = jnp.sqrt(1 - spread**2)[..., None] * here.u + spread[..., None] * noise
        there = Population(u, *margins(problem, u))
        taken = there.margin <= threshold
        here = jax.tree.map(lambda new, old: jnp.where(taken, new.T, old.T).T, there, here)
        excess = (taken.astype(float) if spread.ndim else taken.mean(dtype=float)) - 0.4
        return (here, jnp.minimum(spread * jnp.exp(excess / 4), 1.0)), here

    noise = standard_normal(key, (steps, *seeds.u.shape))
    (_, spread), visited = jax.lax.scan(step, (seeds, spread), noise)
    return jax.tree.map(lambda field: field.reshape(-1, *field.shape[2:]), visited), spread
