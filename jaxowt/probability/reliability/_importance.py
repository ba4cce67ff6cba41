"""Importance sampling, and its classical proposal: a unit normal at each design point."""

import functools
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
from jax.scipy.special import log_ndtr
from jaxtyping import Array, ArrayLike, Float, PRNGKeyArray

from jaxowt.probability._hashed_key import hashed_key
from jaxowt.probability.monte_carlo._driver import AbstractSummary, accumulate
from jaxowt.probability.monte_carlo._run import Run
from jaxowt.probability.monte_carlo._running import (
    RunningMoments,
    merge_moments,
    moments_of,
    no_moments,
)
from jaxowt.probability.reliability._design_points import distinct_points
from jaxowt.probability.reliability._form import checked_starts
from jaxowt.probability.reliability._mixture import Mixture, draw, log_ratios, mixture_at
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
from jaxowt.probability.reliability._status import Status

BATCH = 4096
_FEWEST_DRAWS = 2 * BATCH
_GIVE_UP = 16 * BATCH  # Draws without a failure.
_NO_UNIT = -1e30  # Finite, since the difference of two infinities is NaN.


def importance_sampling(
    key: PRNGKeyArray,
    limit_state: LimitState,
    variables: Mapping[str, Any],
    *,
    correlation: Correlation | None = None,
    starts: int = 32,
    cov: ArrayLike = 0.02,
    max_evaluations: ArrayLike = 4_000_000,
    run: Run | None = None,
) -> SampledProbability:
    """Importance sampling from a unit normal at each point of `design_points`.

    It needs the fewest evaluations, but sees only the failure modes that those searches find.
    Without a design point, or if the origin fails, it is plain Monte Carlo.

    Args:
        key: The source of the samples.
        limit_state: A JAX function from a dict of the variables' values to one number, which is
            at most zero on failure.
        variables: NumPyro distributions, or fixed numbers, by name.
        correlation: Pearson's coefficients of pairs of scalar variables, such as
            `{("ln_c", "m"): -0.9}`, for the Nataf model. Other pairs are independent.
        starts: The number of searches for a design point, from all sides; at least 2.
        cov: The ratio of the error to the value at which sampling stops; a scalar below 1.
        max_evaluations: About the most evaluations of the limit state; a scalar.
        run: Devices, hosts, a checkpoint and progress. Not under `jit`, `vmap` or `grad`.

    Returns:
        The probability with its standard error, and whether it converged.

    Raises:
        InputError: If an argument cannot be used. Other trouble shows in the result's `status`.
    """
    problem, goal = pose(limit_state, variables, correlation), checked_goal(cov, max_evaluations)
    sample = _in_one_call if run is None else functools.partial(_sample, run=run)
    return sample(key, problem, goal, checked_starts(starts))


def _sample(
    key: PRNGKeyArray, problem: ReliabilityProblem, goal: Goal, starts: int, run: Run | None = None
) -> SampledProbability:
    mixture, method = _about_design_points(problem, starts)
    estimate = sample_until(hashed_key(key), problem, mixture, goal, run)
    return conclude(estimate, goal, method, mixture.shares[0] * estimate.evaluations)


_in_one_call = jax.jit(_sample, static_argnums=3)


@functools.partial(jax.jit, static_argnums=1)
def _about_design_points(problem: ReliabilityProblem, starts: int) -> tuple[Mixture, Array]:
    standard = for_sampling(problem)
    points, statuses = distinct_points(standard, starts)
    used = (statuses == Status.CONVERGED.value) & (points.beta > 0)
    likely = jax.nn.softmax(log_ndtr(-points.beta), where=used)
    shares = jnp.where(used, 0.7 * likely + 0.3 / used.sum(), 0.0)
    mixture = mixture_at(jnp.where(used[:, None], points.u, 0.0), shares)
    method = jnp.where(
        used.any(), SamplingMethod.IMPORTANCE_SAMPLING.value, SamplingMethod.MONTE_CARLO.value
    )
    return mixture, method


def weighted_failures(
    key: PRNGKeyArray, problem: StandardProblem, mixture: Mixture, count: int
) -> tuple[Float[Array, "count inputs"], Float[Array, " count"], Array]:
    """Draws, their log weights (minus infinity where safe), and where the limit state is NaN."""
    u = draw(key, mixture, count)
    margin, undefined = margins(problem, u)
    log_weights = -jax.nn.logsumexp(log_ratios(mixture, u), axis=1)
    return u, jnp.where(margin <= 0, log_weights, -jnp.inf), undefined


def sample_until(
    key: PRNGKeyArray,
    problem: ReliabilityProblem,
    mixture: Mixture,
    goal: Goal,
    run: Run | None = None,
) -> LogEstimate:
    """An estimate from a fixed proposal, a batch at a time."""
    batches = -(-jnp.maximum(goal.evaluations, 1) // BATCH)
    return accumulate(key, _Failures(problem, mixture, goal.cov), batches, run).estimate()


class _Weights(NamedTuple):
    """Moments in units of the largest weight, so that their squares do not underflow."""

    moments: RunningMoments  # Of the failures' weights, and of those where the margin is NaN.
    log_unit: Array

    def estimate(self) -> LogEstimate:
        evaluations = self.moments.chunks * BATCH
        mean, variance = self.moments.mean[0], self.moments.variance[0]
        cov = jnp.where(mean > 0, jnp.sqrt(variance / mean**2 / (evaluations - 1)), jnp.inf)
        log_value, log_undefined = self.log_unit + jnp.log(self.moments.mean)
        return LogEstimate(log_value, cov, log_undefined, evaluations)


class _Failures(AbstractSummary):
    stride: ClassVar[int] = BATCH
    stops_early: ClassVar[bool] = True

    problem: ReliabilityProblem
    mixture: Mixture
    cov: Array

    def sampler(self) -> Callable[[PRNGKeyArray], _Weights]:
        standard = for_sampling(self.problem)

        def batch(key: PRNGKeyArray) -> _Weights:
            _, log_weights, undefined = weighted_failures(key, standard, self.mixture, BATCH)
            log_unit = jnp.maximum(log_weights.max(), _NO_UNIT)
            weights = jnp.exp(log_weights - log_unit)
            return _Weights(moments_of(jnp.stack([weights, weights * undefined]), 1), log_unit)

        return batch

    def empty(self) -> _Weights:
        return _Weights(no_moments((2,)), jnp.full((), _NO_UNIT, float))

    def merge(self, first: _Weights, second: _Weights) -> _Weights:
        log_unit = jnp.maximum(first.log_unit, second.log_unit)
        both = (each.moments.times(jnp.exp(each.log_unit - log_unit)) for each in (first, second))
        return _Weights(merge_moments(*both), log_unit)

    def finished(self, total: _Weights) -> Array:
        estimate = total.estimate()
        none = (estimate.evaluations >= _GIVE_UP) & jnp.isneginf(estimate.log_value)
        precise = (estimate.evaluations >= _FEWEST_DRAWS) & (estimate.cov <= self.cov)
        return is_undefined(estimate) | none | precise
