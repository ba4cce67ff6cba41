"""One method for any limit state: find the failure domain, fit a proposal to it, then count."""

import functools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax.core import Tracer
from jaxtyping import Array, ArrayLike, Bool, Float, PRNGKeyArray

from jaxowt.probability._hashed_key import hashed_key, standard_normal
from jaxowt.probability.monte_carlo._run import Run
from jaxowt.probability.reliability._importance import BATCH, sample_until, weighted_failures
from jaxowt.probability.reliability._mixture import Mixture, log_ratios, refit, spread_over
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
from jaxowt.probability.reliability._subset import (
    POPULATION,
    Population,
    one_run,
    repeat_runs,
    resample,
    run_chains,
)

_WIDTHS = (1.5, 2.0, 3.0, 4.0)  # Standard deviations of the widened draws.
_WIDE_DRAWS = 2048
_CHAINS = 128
_ROUNDS, _STEPS = 12, 16  # Of each Markov chain.
_COMPONENTS = 32
_FIRST_FITS, _REFITS = 2, 3
_COMMON = 0.2  # From this probability on, plain Monte Carlo is the best there is.


def failure_probability(
    key: PRNGKeyArray,
    limit_state: LimitState,
    variables: Mapping[str, Any],
    *,
    correlation: Correlation | None = None,
    cov: ArrayLike = 0.02,
    max_evaluations: ArrayLike = 4_000_000,
    run: Run | None = None,
) -> SampledProbability:
    """The probability that `limit_state` is at most zero, by adaptive importance sampling.

    The limit state needs no gradient, and may have kinks, jumps and several failure modes. Plain
    Monte Carlo or subset simulation takes over where it does better. A `run` shards and saves only
    the sampling from the fitted proposal.

    Args:
        key: The source of the samples.
        limit_state: A JAX function from a dict of the variables' values to one number, which is
            at most zero on failure.
        variables: NumPyro distributions, or fixed numbers, by name.
        correlation: Pearson's coefficients of pairs of scalar variables, such as
            `{("ln_c", "m"): -0.9}`, for the Nataf model. Other pairs are independent.
        cov: The ratio of the error to the value at which sampling stops; a scalar below 1.
        max_evaluations: About the most evaluations of the limit state; a scalar.
        run: Devices, hosts, a checkpoint and progress. Not under `jit`, `vmap` or `grad`.

    Returns:
        The probability with its standard error, and whether it converged.

    Raises:
        InputError: If an argument cannot be used. Other trouble shows in the result's `status`.
    """
    problem, goal = pose(limit_state, variables, correlation), checked_goal(cov, max_evaluations)
    sample = _in_one_call if run is None else functools.partial(_adaptive_sampling, run=run)
    result, sampled, doubtful = sample(key, problem, goal)
    if not isinstance(doubtful, Tracer) and not doubtful:
        return result  # Spare compiling what is seldom needed.
    return _subset_fallback(key, problem, goal, result, sampled, doubtful)


class _Proposal(NamedTuple):
    mixture: Mixture
    pilot: Any  # One run of subset simulation.
    plain: Bool[Array, ""]  # Whether the mixture is just the variables' own distribution.
    spent: Array  # Evaluations so far.
    key: PRNGKeyArray  # Not used yet.


def _adaptive_sampling(
    key: PRNGKeyArray, problem: ReliabilityProblem, goal: Goal, run: Run | None = None
) -> tuple[SampledProbability, LogEstimate, Bool[Array, ""]]:
    proposal = _propose(key, problem)
    # The estimate uses fresh draws only, so nothing learnt for the proposal can bias it.
    half = goal._replace(evaluations=(goal.evaluations - proposal.spent) // 2)
    return _assess(proposal, sample_until(proposal.key, problem, proposal.mixture, half, run), goal)


_in_one_call = jax.jit(_adaptive_sampling)


@jax.jit
def _propose(key: PRNGKeyArray, problem: ReliabilityProblem) -> _Proposal:
    standard = for_sampling(problem)
    pilot_key, wide_key, fit_key, sample_key = jax.random.split(hashed_key(key), 4)

    # Two searches with different blind spots: one follows g downhill, one ignores its size.
    pilot = one_run(pilot_key, standard)
    widened = _widened_search(wide_key, standard)
    found = jax.tree.map(lambda *fields: jnp.concatenate(fields), pilot.population, widened)
    refit_draws = BATCH * min(1 + standard.inputs // 32, 4)
    mixture = _fit_proposal(fit_key, standard, found, refit_draws)
    plain = (pilot.log_value > math.log(_COMMON)) | ~(found.margin <= 0).any()
    only_first = jnp.arange(len(mixture.shares)) == 0
    mixture = mixture._replace(shares=jnp.where(plain, only_first, mixture.shares))
    spent = POPULATION * (pilot.levels + 1) + _REFITS * refit_draws
    spent += len(_WIDTHS) * _WIDE_DRAWS + _CHAINS * _ROUNDS * _STEPS
    return _Proposal(mixture, pilot, plain, spent, sample_key)


@jax.jit
def _assess(
    proposal: _Proposal, sampled: LogEstimate, goal: Goal
) -> tuple[SampledProbability, LogEstimate, Bool[Array, ""]]:
    mixture, pilot, plain, spent, _ = proposal
    plain_draws = mixture.shares[0] * sampled.evaluations
    cov = jnp.hypot(
        sampled.cov, jnp.where(plain, 0, _unseen_share(pilot.population, mixture, sampled))
    )
    sampled = sampled._replace(cov=cov, evaluations=spent + sampled.evaluations)
    method = jnp.where(
        plain, SamplingMethod.MONTE_CARLO.value, SamplingMethod.IMPORTANCE_SAMPLING.value
    )

    # A proposal that fits badly shows as a large error, or as a value far below the pilot's.
    too_low = sampled.log_value < pilot.log_value - math.log(10)
    doubtful = (too_low | (sampled.cov > goal.cov)) & ~plain & ~is_undefined(sampled)
    return conclude(sampled, goal, method, plain_draws), sampled, doubtful


def _unseen_share(pilot: Population, mixture: Mixture, sampled: LogEstimate) -> Float[Array, ""]:
    """The share of the pilot's failures that lie where the proposal hardly ever goes.

    The sample variance knows nothing of such a place: one draw there would move the estimate by
    more than its error. The pilot's failures are spread as the true ones, and so measure it.
    """
    log_weights = -jax.nn.logsumexp(log_ratios(mixture, pilot.u), axis=1)
    log_limit = sampled.log_value + jnp.log(sampled.cov * sampled.evaluations)
    return jnp.mean((pilot.margin <= 0) & (log_weights > log_limit), dtype=float)


@jax.jit
def _subset_fallback(
    key: PRNGKeyArray,
    problem: ReliabilityProblem,
    goal: Goal,
    result: SampledProbability,
    sampled: LogEstimate,
    doubtful: Bool[Array, ""],
) -> SampledProbability:
    """Spend the remaining evaluations on subset simulation, and keep the better answer."""
    rest = goal._replace(evaluations=goal.evaluations - sampled.evaluations)
    unused_key = jax.random.fold_in(hashed_key(key), 4)
    subset = repeat_runs(unused_key, for_sampling(problem), rest, doubtful)
    # Either method errs low when it misses a part of the domain, so a clearly higher value wins.
    error = jnp.hypot(subset.cov, jnp.minimum(sampled.cov, 1))
    gap = (subset.log_value - sampled.log_value) / error
    better = jnp.isfinite(subset.cov) & ((gap > 3) | ((gap > -3) & (subset.cov < sampled.cov)))
    other = conclude(subset, goal, SamplingMethod.SUBSET_SIMULATION.value, POPULATION)
    chosen = jax.tree.map(lambda new, old: jnp.where(better, new, old), other, result)
    return chosen._replace(evaluations=sampled.evaluations + subset.evaluations)


def _widened_search(key: PRNGKeyArray, problem: StandardProblem) -> Population:
    """Find failures among widened draws, and let each sink to the likely part of its own mode.

    Subset simulation misses a mode whose margin is large in number until just before it fails,
    as when one margin is in newtons and another in metres. This uses only the sign of g.
    """
    draw_key, resample_key, chain_key = jax.random.split(key, 3)
    noise = standard_normal(draw_key, (len(_WIDTHS), _WIDE_DRAWS, problem.inputs))
    u = (jnp.array(_WIDTHS)[:, None, None] * noise).reshape(-1, problem.inputs)
    wide = Population(u, *margins(problem, u))
    failed = (wide.margin <= 0).reshape(len(_WIDTHS), -1)
    # Each width gets about as many chains, or the widest would take them all.
    chosen = resample(
        resample_key, (failed / (failed.sum(axis=1, keepdims=True) + 32)).ravel(), _CHAINS
    )

    def advance(index: Array | int, state: tuple) -> tuple:
        visited, spread = state
        ends = jax.tree.map(lambda field: field[-_CHAINS:], visited)
        round_key = jax.random.fold_in(chain_key, index)
        return run_chains(round_key, problem, ends, jnp.zeros(()), spread, _STEPS)

    seeds = jax.tree.map(lambda field: field[jnp.tile(chosen, _STEPS)], wide)
    return jax.lax.fori_loop(0, _ROUNDS, advance, (seeds, jnp.full(_CHAINS, 0.5, float)))[0]


def _fit_proposal(
    key: PRNGKeyArray, problem: StandardProblem, found: Population, draws: int
) -> Mixture:
    """Cover the failures that were found, then correct the fit with weighted draws of its own."""
    # The same number of rows as a fresh sample has lets both share one compiled `refit`.
    rows = jnp.arange(draws) % len(found.u)
    u, failed = found.u[rows], found.margin[rows] <= 0

    def improve(index: Array | int, old: Mixture) -> Mixture:
        sample = jax.lax.cond(
            index < _FIRST_FITS,
            lambda: (u, jnp.where(failed, 0.0, -jnp.inf).astype(float)),
            lambda: weighted_failures(jax.random.fold_in(key, index), problem, old, draws)[:2],
        )
        return refit(old, *sample)

    first = spread_over(jax.random.fold_in(key, 0), u, failed, _COMPONENTS)
    return jax.lax.fori_loop(0, _FIRST_FITS + _REFITS, improve, first)
