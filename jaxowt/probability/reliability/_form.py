"""The first-order reliability method, with exact derivatives to every parameter."""

import functools
from collections.abc import Mapping
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.linalg import solve_triangular
from jax.scipy.special import ndtr
from jaxtyping import Array, Bool, Float, Int

from jaxowt._errors import InputError
from jaxowt.probability.reliability._design_points import distinct_points, nearest_point
from jaxowt.probability.reliability._design_search import (
    Point,
    corner_planes,
    length,
    linearisation,
)
from jaxowt.probability.reliability._nataf import Correlation
from jaxowt.probability.reliability._problem import (
    LimitState,
    ReliabilityProblem,
    StandardProblem,
    pose,
    standardise,
)
from jaxowt.probability.reliability._status import Status, describe


class FormResult(NamedTuple):
    """A design point and its first-order probability. Every figure is NaN unless `converged`."""

    beta: Float[Array, "..."]  # Negative if the medians of the variables fail.
    probability: Float[Array, "..."]  # Φ(−β)
    design_point: dict[str, Array]  # In the variables' own units.
    converged: Bool[Array, "..."]
    importance: dict[str, Array]  # Each variable's share of the margin's variance; they sum to 1.
    status: Int[Array, "..."]

    @property
    def message(self) -> str:
        return describe(self.status)


def form(
    limit_state: LimitState, variables: Mapping[str, Any], *, correlation: Correlation | None = None
) -> FormResult:
    """The reliability index: the distance to the nearest failure in standard normal space.

    `variables` maps names to NumPyro distributions, or to fixed numbers. `limit_state` takes a
    dict of their values and is at most zero on failure. `jax.grad` gives the derivative of the
    result to any parameter of the distributions, the correlations or the limit state.
    """
    return _named(_form(pose(limit_state, variables, correlation)), variables)


def design_points(
    limit_state: LimitState,
    variables: Mapping[str, Any],
    *,
    correlation: Correlation | None = None,
    starts: int = 32,
) -> FormResult:
    """Every local design point that `starts` searches find, nearest first.

    Each field has a leading axis of length `starts`. The distinct points come first and are
    `converged`; the rest is NaN.
    """
    problem = pose(limit_state, variables, correlation)
    return _named(_design_points(problem, checked_starts(starts)), variables)


def checked_starts(starts: int) -> int:
    if starts < 2:
        raise InputError(f"starts is {starts}; it must be at least 2.")
    return starts


def _named(result: FormResult, variables: Mapping[str, Any]) -> FormResult:
    """Inside `jit` the variables are numbered, which keeps their order and any kind of name."""
    point, shares = (
        dict(zip(variables, field.values(), strict=True))
        for field in (result.design_point, result.importance)
    )
    return result._replace(design_point=point, importance=shares)


@jax.jit
def _form(problem: ReliabilityProblem) -> FormResult:
    standard = standardise(problem)
    return _result(standard, *nearest_point(jax.lax.stop_gradient(standard)))


@functools.partial(jax.jit, static_argnums=1)
def _design_points(problem: ReliabilityProblem, starts: int) -> FormResult:
    standard = standardise(problem)
    points, statuses = distinct_points(jax.lax.stop_gradient(standard), starts)
    return jax.vmap(_result, (None, 0, 0))(standard, points, statuses)


def _result(problem: StandardProblem, point: Point, status: Int[Array, ""]) -> FormResult:
    converged = status == Status.CONVERGED.value
    u, beta, alpha = follow(problem, point)
    if problem.paired:  # Shares of the correlated normals do not depend on the variables' order.
        places = np.array(problem.paired)
        alpha = alpha.at[places].set(solve_triangular(problem.cholesky.T, alpha[places]))
    values = problem.values(u)
    shares = jnp.zeros(len(values)).at[np.array(problem.owners)].add(alpha**2 / jnp.sum(alpha**2))
    blank = jnp.where(converged, 1.0, jnp.nan)  # A factor, so that derivatives are NaN too.
    design_point, importance = (
        {f"{index:09}": blank * value for index, value in enumerate(field)}
        for field in (values, jnp.unstack(shares))
    )
    return FormResult(
        blank * beta, ndtr(-blank * beta), design_point, converged, importance, status
    )


@eqx.filter_custom_jvp
def follow(problem: StandardProblem, point: Point) -> tuple[Array, Array, Array]:
    """The u, β and α of a solved `point`, moving with `problem` under differentiation."""
    return point.u, point.beta, point.alpha


@follow.def_jvp
def _follow_jvp(primals: tuple[Any, ...], tangents: tuple[Any, ...]) -> tuple[Any, Any]:
    (problem, point), (change, _) = primals, tangents
    u, beta, alpha = follow(problem, point)
    if not jax.tree.leaves(change):
        return (u, beta, alpha), jax.tree.map(jnp.zeros_like, (u, beta, alpha))

    def moved(function: Any) -> Any:
        value, tangent = eqx.filter_jvp(function, (problem,), (change,))
        return jnp.zeros_like(value) if tangent is None else tangent

    # dβ = dg / |∇g| needs no Hessian. At a corner, each face adds its weighted part.
    slope = length(linearisation(problem.margin, problem.inputs)(u)[1])
    fixed = jax.lax.stop_gradient(problem)
    planes = corner_planes(linearisation(fixed.margin, fixed.inputs), point.u, jnp.sign(point.beta))
    points = jnp.where(point.corner, planes.points, u)
    weights = jnp.where(point.corner, planes.weights, 0.0) / jnp.where(point.corner, abs(beta), 1.0)
    weights = weights.at[0].add(jnp.where(point.corner, 0.0, 1 / slope))
    beta_change = jnp.sum(weights * moved(lambda p: jax.vmap(p.margin)(points)))

    # u = β·α with α = −∇g(u) / |∇g(u)|, differentiated implicitly. A corner has no single α.
    def towards_failure(p: StandardProblem, at: Array) -> Array:
        gradient = linearisation(p.margin, p.inputs)(at)[1]
        return -gradient / length(gradient)

    turn = jax.jacfwd(towards_failure, 1)(problem, u)
    push = moved(lambda p: towards_failure(p, u))
    alpha_change = jnp.linalg.solve(
        jnp.eye(u.size) - beta * turn, push + jnp.sum(turn * alpha, axis=1) * beta_change
    ) * jnp.where(point.corner, jnp.nan, 1.0)
    return (u, beta, alpha), (beta_change * alpha + beta * alpha_change, beta_change, alpha_change)
