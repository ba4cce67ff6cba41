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
    """A design point and its first-order probability. Every figure is NaN unless `converged`.

    Attributes:
        beta: The reliability index. It is negative if the medians of the variables fail.
        probability: Φ(−β).
        design_point: The most likely failure: each variable's value, in its own unit and shape.
        converged: Whether a design point was found.
        importance: Each variable's share of the linearised margin's variance; they sum to 1.
        status: A `Status` code, which `message` explains.
    """

    beta: Float[Array, "..."]
    probability: Float[Array, "..."]
    design_point: dict[str, Array]
    converged: Bool[Array, "..."]
    importance: dict[str, Array]
    status: Int[Array, "..."]

    @property
    def message(self) -> str:
        """The `status` in words, with the fix. Not for use under `jit`."""
        return describe(self.status)


def form(
    limit_state: LimitState, variables: Mapping[str, Any], *, correlation: Correlation | None = None
) -> FormResult:
    """The first-order reliability index: the distance to failure in standard normal space.

    `jax.grad` gives the derivative of the result to any parameter of the distributions, the
    correlations or the limit state.

    Args:
        limit_state: A JAX function from a dict of the variables' values to one number, which is
            at most zero on failure.
        variables: NumPyro distributions, or fixed numbers, by name.
        correlation: Pearson's coefficients of pairs of scalar variables, such as
            `{("ln_c", "m"): -0.9}`, for the Nataf model. Other pairs are independent.

    Returns:
        The nearest design point, with its index β and the probability Φ(−β).

    Raises:
        InputError: If an argument cannot be used. Other trouble shows in the result's `status`.

    Example:
        >>> from jaxowt.probability import form, normal
        >>> variables = {"r": normal(mean=20.0, std=3.0), "s": normal(mean=10.0, std=4.0)}
        >>> round(float(form(lambda x: x["r"] - x["s"], variables).beta), 2)
        2.0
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

    Args:
        limit_state: A JAX function from a dict of the variables' values to one number, which is
            at most zero on failure.
        variables: NumPyro distributions, or fixed numbers, by name.
        correlation: Pearson's coefficients of pairs of scalar variables, such as
            `{("ln_c", "m"): -0.9}`, for the Nataf model. Other pairs are independent.
        starts: The number of searches for a design point, from all sides; at least 2.

    Returns:
        As `form`, with a leading axis of length `starts`. The distinct points come first and are
        `converged`; the rest is NaN.

    Raises:
        InputError: If an argument cannot be used. Other trouble shows in the result's `status`.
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
    u, beta, alpha = differentiable_point(problem, point)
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
def differentiable_point(problem: StandardProblem, point: Point) -> tuple[Array, Array, Array]:
    """The u, β and α of a solved `point`, moving with `problem` under differentiation."""
    return point.u, point.beta, point.alpha


@differentiable_point.def_jvp
def _point_jvp(primals: tuple[Any, ...], tangents: tuple[Any, ...]) -> tuple[Any, Any]:
    (problem, point), (change, _) = primals, tangents
    u, beta, alpha = differentiable_point(problem, point)
    if not jax.tree.leaves(change):
        return (u, beta, alpha), jax.tree.map(jnp.zeros_like, (u, beta, alpha))

    def moved(function: Any) -> Any:
        value, tangent = eqx.filter_jvp(function, (problem,), (change,))
        return jnp.zeros_like(value) if tangent is None else tangent

    # dβ = dg / |∇g| needs no Hessian. At a corner, each face adds its weighted part.
    gradient_norm = length(linearisation(problem.margin, problem.inputs)(u)[1])
    fixed = jax.lax.stop_gradient(problem)
    planes = corner_planes(linearisation(fixed.margin, fixed.inputs), point.u, jnp.sign(point.beta))
    points = jnp.where(point.corner, planes.points, u)
    weights = jnp.where(point.corner, planes.weights, 0.0) / jnp.where(point.corner, abs(beta), 1.0)
    weights = weights.at[0].add(jnp.where(point.corner, 0.0, 1 / gradient_norm))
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
