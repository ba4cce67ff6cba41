"""Importance sampling, and its classical proposal: a unit normal at each design point."""

import functools
from collections.abc import Mapping
from typing import Any

import jax
import jax.numpy as jnp
from jax.scipy.special import log_ndtr
from jaxtyping import Array, ArrayLike, Float, PRNGKeyArray

from jaxowt.probability._design_points import distinct_points
from jaxowt.probability._form import checked_starts
from jaxowt.probability._hashed_key import hashed_key
from jaxowt.probability._mixture import Mixture, draw, log_ratios, mixture_at
from jaxowt.probability._nataf import Correlation
from jaxowt.probability._problem import LimitState, Problem, StandardProblem, pose
from jaxowt.probability._sampled import (
    Goal,
    Method,
    SampledProbability,
    Tally,
    checked_goal,
    conclude,
    for_sampling,
    is_undefined,
    margins,
)
from jaxowt.probability._status import Status

BATCH = 4096
_FEWEST_DRAWS = 2 * BATCH
_GIVE_UP = 16 * BATCH  # Draws without a failure.


def importance_sampling(
    key: PRNGKeyArray,
    limit_state: LimitState,
    variables: Mapping[str, Any],
    *,
    correlation: Correlation | None = None,
    starts: int = 32,
    cov: ArrayLike = 0.02,
    max_evaluations: ArrayLike = 4_000_000,
) -> SampledProbability:
    """Sample about the points of `design_points` until the coefficient of variation is `cov`.

    It needs the fewest evaluations, but sees only the failure modes that those searches find.
    Without a design point, or if the origin fails, it is plain Monte Carlo.
    """
    problem, goal = pose(limit_state, variables, correlation), checked_goal(cov, max_evaluations)
    return _about_design_points(key, problem, goal, checked_starts(starts))


@functools.partial(jax.jit, static_argnums=3)
def _about_design_points(
    key: PRNGKeyArray, problem: Problem, goal: Goal, starts: int
) -> SampledProbability:
    standard = for_sampling(problem)
    points, statuses = distinct_points(standard, starts)
    used = (statuses == Status.CONVERGED.value) & (points.beta > 0)
    likely = jax.nn.softmax(log_ndtr(-points.beta), where=used)
    shares = jnp.where(used, 0.7 * likely + 0.3 / used.sum(), 0.0)
    mixture = mixture_at(jnp.where(used[:, None], points.u, 0.0), shares)
    tally = sample_until(hashed_key(key), standard, mixture, goal)
    method = jnp.where(used.any(), Method.IMPORTANCE_SAMPLING.value, Method.MONTE_CARLO.value)
    return conclude(tally, goal, method, mixture.shares[0] * tally.evaluations)


def weighted_failures(
    key: PRNGKeyArray, problem: StandardProblem, mixture: Mixture, count: int
) -> tuple[Float[Array, "count inputs"], Float[Array, " count"], Array]:
    """Draws, their log weights (minus infinity where safe), and where the limit state is NaN."""
    u = draw(key, mixture, count)
    margin, undefined = margins(problem, u)
    log_weights = -jax.nn.logsumexp(log_ratios(mixture, u), axis=1)
    return u, jnp.where(margin <= 0, log_weights, -jnp.inf), undefined


def sample_until(
    key: PRNGKeyArray, problem: StandardProblem, mixture: Mixture, goal: Goal
) -> Tally:
    """An estimate from a fixed proposal, a batch at a time."""

    def unfinished(state: tuple) -> Array:
        tally, *_ = state
        none = (tally.evaluations >= _GIVE_UP) & jnp.isneginf(tally.log_value)
        precise = (tally.evaluations >= _FEWEST_DRAWS) & (tally.cov <= goal.cov)
        spent = tally.evaluations >= jnp.maximum(goal.evaluations, 1)
        return ~(is_undefined(tally) | none | precise | spent)

    def advance(state: tuple) -> tuple:
        tally, sums, log_unit = state
        batch_key = jax.random.fold_in(key, tally.evaluations)
        _, log_weights, undefined = weighted_failures(batch_key, problem, mixture, BATCH)
        # Sums are kept in units of the largest weight. Plain Monte Carlo then counts exactly.
        new_unit = jnp.maximum(log_unit, log_weights.max())
        weights, shrink = jnp.exp(log_weights - new_unit), jnp.exp(log_unit - new_unit)
        added = jnp.stack([weights, weights**2, weights * undefined]).sum(axis=1)
        sums = sums * jnp.stack([shrink, shrink**2, shrink]) + added
        evaluations = tally.evaluations + BATCH
        mean, square, mean_undefined = sums / evaluations
        spread = jnp.maximum(square / mean**2 - 1, 0)
        cov = jnp.where(mean > 0, jnp.sqrt(spread / (evaluations - 1)), jnp.inf)
        log_value, log_undefined = new_unit + jnp.log(mean), new_unit + jnp.log(mean_undefined)
        return Tally(log_value, cov, log_undefined, evaluations), sums, new_unit

    nothing = jnp.full((), -jnp.inf, float)
    first = (
        Tally(nothing, -nothing, nothing, jnp.int32(0)),
        jnp.zeros(3),
        jnp.full((), -1e30, float),
    )
    return jax.lax.while_loop(unfinished, advance, first)[0]
