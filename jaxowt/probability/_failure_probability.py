"""One method for any limit state: find the failure domain, fit a proposal to it, then count."""

from collections.abc import Mapping
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, PRNGKeyArray

from jaxowt.probability._hashed_key import hashed_key
from jaxowt.probability._importance import BATCH, sample_until, weighted_failures
from jaxowt.probability._mixture import Mixture, refit, spread_over
from jaxowt.probability._nataf import Correlation
from jaxowt.probability._problem import LimitState, Problem, StandardProblem, pose
from jaxowt.probability._sampled import (
    Goal,
    Method,
    SampledProbability,
    checked_goal,
    conclude,
    for_sampling,
    is_undefined,
    margins,
)
from jaxowt.probability._subset import POPULATION, Population, one_run, pick, repeat_runs, walk

_WIDTHS = (1.5, 2.0, 3.0, 4.0)  # Standard deviations of the scouts' first draws.
_WIDE_DRAWS = 2048
_SCOUTS = 128
_LEGS, _LEG_STEPS = 12, 16
_COMPONENTS = 32
_REFITS = 3
_COMMON = 0.2  # From this probability on, plain Monte Carlo is the best there is.


def failure_probability(
    key: PRNGKeyArray,
    limit_state: LimitState,
    variables: Mapping[str, Any],
    *,
    correlation: Correlation | None = None,
    cov: ArrayLike = 0.02,
    max_evaluations: ArrayLike = 4_000_000,
) -> SampledProbability:
    """The probability that `limit_state` is at most zero, with one standard error.

    `variables` maps names to NumPyro distributions, or to fixed numbers. The limit state takes a
    dict of their values; it needs no gradient, and may have kinks, jumps and several failure
    modes. Sampling stops when error / value is `cov`, or at about `max_evaluations`.
    """
    problem = pose(limit_state, variables, correlation)
    return _failure_probability(key, problem, checked_goal(cov, max_evaluations))


@jax.jit
def _failure_probability(key: PRNGKeyArray, problem: Problem, goal: Goal) -> SampledProbability:
    standard = for_sampling(problem)
    pilot_key, scout_key, fit_key, sample_key, subset_key = jax.random.split(hashed_key(key), 5)

    # Two searches with different blind spots: one follows g downhill, one ignores its size.
    pilot = one_run(pilot_key, standard)
    scouts = _scout(scout_key, standard)
    found = jax.tree.map(lambda *fields: jnp.concatenate(fields), pilot.population, scouts)
    refit_draws = BATCH * min(1 + standard.inputs // 32, 4)
    mixture = _fit_proposal(fit_key, standard, found, refit_draws)
    plain = (pilot.log_value > jnp.log(_COMMON)) | ~(found.margin <= 0).any()
    only_first = jnp.zeros_like(mixture.shares).at[0].set(1)
    mixture = mixture._replace(shares=jnp.where(plain, only_first, mixture.shares))
    spent = POPULATION * (pilot.levels + 1) + _REFITS * refit_draws
    spent += len(_WIDTHS) * _WIDE_DRAWS + _SCOUTS * _LEGS * _LEG_STEPS

    # The estimate uses fresh draws only, so nothing learnt above can bias it.
    half = goal._replace(evaluations=(goal.evaluations - spent) // 2)
    sampled = sample_until(sample_key, standard, mixture, half)
    spent += sampled.evaluations

    # A proposal that fits badly shows as a large error, or as a value far below the pilot's.
    too_low = sampled.log_value < pilot.log_value - jnp.log(10.0)
    doubtful = (too_low | (sampled.cov > goal.cov)) & ~plain & ~is_undefined(sampled)
    rest = goal._replace(evaluations=goal.evaluations - spent)
    subset = repeat_runs(subset_key, standard, rest, doubtful)
    # Either method errs low when it misses a part of the domain, so a clearly higher value wins.
    gap = (subset.log_value - sampled.log_value) / jnp.hypot(
        subset.cov, jnp.minimum(sampled.cov, 1)
    )
    use_subset = jnp.isfinite(subset.cov) & ((gap > 3) | ((gap > -3) & (subset.cov < sampled.cov)))

    tally = jax.tree.map(lambda a, b: jnp.where(use_subset, a, b), subset, sampled)
    method = jnp.where(plain, Method.MONTE_CARLO.value, Method.IMPORTANCE_SAMPLING.value)
    method = jnp.where(use_subset, Method.SUBSET_SIMULATION.value, method)
    tally = tally._replace(evaluations=spent + subset.evaluations)
    return conclude(tally, goal, method, mixture.shares[0] * sampled.evaluations)


def _scout(key: PRNGKeyArray, problem: StandardProblem) -> Population:
    """Find failures among widened draws, and let each sink to the likely part of its own mode.

    Subset simulation misses a mode whose margin is large in number until just before it fails,
    as when one margin is in newtons and another in metres. This uses only the sign of g.
    """
    draw_key, pick_key, walk_key = jax.random.split(key, 3)
    noise = jax.random.normal(draw_key, (len(_WIDTHS), _WIDE_DRAWS, problem.inputs))
    u = (jnp.array(_WIDTHS)[:, None, None] * noise).reshape(-1, problem.inputs)
    wide = Population(u, *margins(problem, u))
    failed = (wide.margin <= 0).reshape(len(_WIDTHS), -1)
    # Each width gets about as many scouts, or the widest would take them all.
    chosen = pick(pick_key, (failed / (failed.sum(axis=1, keepdims=True) + 32)).ravel(), _SCOUTS)

    def leg(index: Array | int, state: tuple) -> tuple:
        visited, spread = state
        ends = jax.tree.map(lambda field: field[-_SCOUTS:], visited)
        leg_key = jax.random.fold_in(walk_key, index)
        return walk(leg_key, problem, ends, jnp.zeros(()), spread, _LEG_STEPS)

    seeds = jax.tree.map(lambda field: field[jnp.tile(chosen, _LEG_STEPS)], wide)
    return jax.lax.fori_loop(0, _LEGS, leg, (seeds, jnp.full(_SCOUTS, 0.5, float)))[0]


def _fit_proposal(
    key: PRNGKeyArray, problem: StandardProblem, found: Population, draws: int
) -> Mixture:
    """Cover the failures that were found, then correct the fit with weighted draws of its own."""
    failed = found.margin <= 0
    mixture = spread_over(jax.random.fold_in(key, _REFITS), found.u, failed, _COMPONENTS)
    equal = jnp.where(failed, 0.0, -jnp.inf)
    mixture = jax.lax.fori_loop(0, 3, lambda _, old: refit(old, found.u, equal), mixture)

    def improve(index: Array | int, old: Mixture) -> Mixture:
        u, log_weights, _ = weighted_failures(jax.random.fold_in(key, index), problem, old, draws)
        return refit(old, u, log_weights)

    return jax.lax.fori_loop(0, _REFITS, improve, mixture)
