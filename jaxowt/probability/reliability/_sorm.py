"""The second-order reliability method: a paraboloid at each design point."""

import functools
from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax.scipy.special import log_ndtr, ndtri
from jax.scipy.stats import norm
from jaxtyping import Array, Bool, Float, Int

from jaxowt.probability.reliability._design_points import distinct_points
from jaxowt.probability.reliability._design_search import Point, length, linearisation
from jaxowt.probability.reliability._form import checked_starts, differentiable_point
from jaxowt.probability.reliability._nataf import Correlation
from jaxowt.probability.reliability._problem import (
    LimitState,
    ReliabilityProblem,
    StandardProblem,
    pose,
    standardise,
)
from jaxowt.probability.reliability._status import Status, describe, first_status


class SormResult(NamedTuple):
    """A second-order probability. It and `beta` are NaN unless `converged`.

    Attributes:
        beta: The generalised index, −Φ⁻¹(probability).
        probability: The sum over the design points.
        curvatures: The principal ones at the nearest point, one fewer than the standard normal
            variables. Positive ones make failure rarer.
        points: The number of design points that were summed.
        converged: Whether design points were found at which the formula holds.
        status: A `Status` code, which `message` explains.
    """

    beta: Float[Array, "..."]
    probability: Float[Array, "..."]
    curvatures: Float[Array, "..."]
    points: Int[Array, "..."]
    converged: Bool[Array, "..."]
    status: Int[Array, "..."]

    @property
    def message(self) -> str:
        """The `status` in words, with the fix. Not for use under `jit`."""
        return describe(self.status)


def sorm(
    limit_state: LimitState,
    variables: Mapping[str, Any],
    *,
    correlation: Correlation | None = None,
    starts: int = 32,
) -> SormResult:
    """The second-order reliability method, by Hohenbichler's formula with exact curvatures κ.

    Each design point gives Φ(−β)·Π(1 + κ·φ(β)/Φ(−β))^(−1/2). Their sum counts twice what lies in
    two failure modes.

    Args:
        limit_state: A JAX function from a dict of the variables' values to one number, which is
            at most zero on failure.
        variables: NumPyro distributions, or fixed numbers, by name.
        correlation: Pearson's coefficients of pairs of scalar variables, such as
            `{("ln_c", "m"): -0.9}`, for the Nataf model. Other pairs are independent.
        starts: The number of searches for a design point, from all sides; at least 2.

    Returns:
        The probability, its generalised index and the curvatures.

    Raises:
        InputError: If an argument cannot be used. Other trouble shows in the result's `status`.
    """
    return _sorm(pose(limit_state, variables, correlation), checked_starts(starts))


@functools.partial(jax.jit, static_argnums=1)
def _sorm(problem: ReliabilityProblem, starts: int) -> SormResult:
    standard = standardise(problem)
    points, statuses = distinct_points(jax.lax.stop_gradient(standard), starts)
    distinct = statuses == Status.CONVERGED.value
    beta, curvatures = jax.lax.map(functools.partial(_curvatures, standard), points)

    # Where the origin fails, the formula describes the safe side.
    side = jnp.where(beta[0] < 0, -1.0, 1.0)
    log_first = log_ndtr(-side * beta)
    factors = 1 + side * curvatures * jnp.exp(norm.logpdf(beta) - log_first)[:, None]
    parabolic = (factors > 0).all(axis=1) & ~points.corner
    correction = -jnp.log(jnp.where(parabolic[:, None], factors, 1.0)).sum(axis=1) / 2
    parts = jnp.where(distinct, jnp.exp(log_first + correction), 0.0)
    beyond = parts.sum()
    # A far corner does not spoil the answer: it counts at first order.
    sound = (jnp.where(parabolic, 0.0, parts).sum() <= 0.01 * beyond) & (beyond < 0.75)
    status = first_status((sound, Status.CONVERGED), otherwise=Status.NOT_PARABOLIC)
    status = jnp.where(distinct[0], status, statuses[0])
    converged = status == Status.CONVERGED.value
    beyond *= jnp.where(converged, 1.0, jnp.nan)
    probability = jnp.where(side > 0, beyond, 1 - beyond)
    nearest = jnp.where(distinct[0] & ~points.corner[0], curvatures[0], jnp.nan)
    return SormResult(
        -side * ndtri(beyond), probability, nearest, distinct.sum(), converged, status
    )


def _curvatures(problem: StandardProblem, point: Point) -> tuple[Array, Array]:
    """β, and the principal curvatures of g = 0 at the design point."""
    u, beta, alpha = differentiable_point(problem, point)
    if problem.inputs == 1:
        return beta, jnp.zeros(0)
    linearise = linearisation(problem.margin, problem.inputs)
    # A reflection that takes the first axis to ±α takes the others into the tangent plane.
    mirror = alpha.at[0].add(jnp.where(alpha[0] < 0, -1.0, 1.0))
    tangents = (jnp.eye(u.size) - 2 * jnp.outer(mirror, mirror) / jnp.sum(mirror**2))[1:]
    bends = jax.vmap(lambda tangent: jax.jvp(linearise, (u,), (tangent,))[1][1])(tangents)
    hessian = jnp.matmul(bends, tangents.T, precision="highest") / length(linearise(u)[1])
    return beta, jnp.linalg.eigvalsh(hessian)
