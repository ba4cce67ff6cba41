"""What the sampling methods share: their result, their stopping rule and their view of NaN."""

from enum import IntEnum
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.core import Tracer
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from jaxowt._errors import InputError
from jaxowt._shapes import check_shapes
from jaxowt.probability.reliability._problem import ReliabilityProblem, StandardProblem, standardise
from jaxowt.probability.reliability._status import Status, describe, first_status


class SamplingMethod(IntEnum):
    """The `method` that gave a sampled probability."""

    MONTE_CARLO = 0
    IMPORTANCE_SAMPLING = 1
    SUBSET_SIMULATION = 2


class SampledProbability(NamedTuple):
    """A failure probability and its standard error. Both are NaN if the limit state is.

    Attributes:
        value: The probability of failure.
        error: One standard error of `value`.
        converged: Whether failure was found, and error / value met its target.
        status: A `Status` code, which `message` explains.
        method: The `SamplingMethod` code of the method that gave `value`.
        evaluations: How often the samplers evaluated the limit state.
    """

    value: Float[Array, "..."]
    error: Float[Array, "..."]
    converged: Bool[Array, "..."]
    status: Int[Array, "..."]
    method: Int[Array, "..."]
    evaluations: Int[Array, "..."]

    @property
    def message(self) -> str:
        """The `status` in words, with the fix. Not for use under `jit`."""
        return describe(self.status)


class Goal(NamedTuple):
    """When to stop sampling."""

    cov: Any
    evaluations: Any


class LogEstimate(NamedTuple):
    """An estimate in logarithms: the square of 1e-20 is zero in float32."""

    log_value: Float[Array, ""]
    cov: Float[Array, ""]  # Infinite until failure is seen.
    log_undefined: Float[Array, ""]  # The probability that the limit state is NaN.
    evaluations: Int[Array, ""]


def checked_goal(cov: ArrayLike, max_evaluations: ArrayLike) -> Goal:
    for name, value, most in (("cov", cov, 1), ("max_evaluations", max_evaluations, 2_000_000_000)):
        check_shapes(**{name: (value, "")})
        if not isinstance(value, Tracer) and not 0 < np.asarray(value) < most:
            raise InputError(f"{name} is {value}; it must lie between 0 and {most:,}.")
    return Goal(jnp.asarray(cov, float), jnp.asarray(max_evaluations, jnp.int32))


def for_sampling(problem: ReliabilityProblem) -> StandardProblem:
    """`standardise`, with an error in place of a derivative that would silently be zero."""
    return standardise(_no_derivative(problem))


@jax.custom_jvp
def _no_derivative(problem: ReliabilityProblem) -> ReliabilityProblem:
    return problem


@_no_derivative.defjvp
def _refuse(primals: Any, tangents: Any) -> Any:
    raise TypeError(
        "A sampled failure probability has no derivative. Differentiate form(...).beta or "
        "sorm(...).probability, or wrap the parameters in jax.lax.stop_gradient."
    )


def margins(problem: StandardProblem, u: Float[Array, "n inputs"]) -> tuple[Array, Array]:
    """The limit state at each row, and where it is NaN.

    NaN counts as the deepest failure, so that the samplers seek it out and measure it.
    """
    values = jax.vmap(problem.margin)(u)
    undefined = jnp.isnan(values)
    return jnp.where(undefined, -jnp.inf, values), undefined


def is_undefined(estimate: LogEstimate) -> Bool[Array, ""]:
    """NaN is let pass only far out: below 1e-6, and below 0.1% of the failure probability."""
    return estimate.log_undefined > jnp.minimum(estimate.log_value + jnp.log(1e-3), jnp.log(1e-6))


def conclude(
    estimate: LogEstimate, goal: Goal, method: ArrayLike, plain_draws: ArrayLike
) -> SampledProbability:
    """The result. If all or none of the `plain_draws` failed, three errors are the 95% bound."""
    none = jnp.isneginf(estimate.log_value)
    value = jnp.minimum(jnp.exp(estimate.log_value), 1.0)
    error = jnp.where(none | (estimate.cov == 0), 1 / plain_draws, value * estimate.cov)
    undefined = is_undefined(estimate)
    status = first_status(
        (undefined, Status.NOT_A_NUMBER),
        (none, Status.NO_FAILURE),
        (estimate.cov <= goal.cov, Status.CONVERGED),
        otherwise=Status.IMPRECISE,
    )
    value, error = (jnp.where(undefined, jnp.nan, figure) for figure in (value, error))
    converged = status == Status.CONVERGED.value
    return SampledProbability(
        value, error, converged, status, jnp.int32(method), estimate.evaluations
    )
