"""The search for a design point: the point of g = 0 nearest the origin of standard normal space."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

Margin = Callable[[Float[Array, " inputs"]], Float[Array, ""]]
Linearise = Callable[[Float[Array, " inputs"]], tuple[Float[Array, ""], Float[Array, " inputs"]]]

_STEPS = 120
_CORNER_STEPS = 40
_PLANES = 24


class Point(NamedTuple):
    u: Float[Array, " inputs"]
    beta: Float[Array, ""]  # Signed distance: negative if the origin fails.
    alpha: Float[Array, " inputs"]  # Unit vector towards failure.
    found: Bool[Array, ""]
    corner: Bool[Array, ""]


class _Descent(NamedTuple):
    u: Float[Array, " inputs"]
    distance: Float[Array, ""]  # g / |∇g|: to the tangent plane.
    gradient_norm: Float[Array, ""]  # |∇g|
    normal: Float[Array, " inputs"]  # ∇g / |∇g|
    inverse_hessian: Float[Array, "inputs inputs"]
    step: Float[Array, " inputs"]
    penalty: Float[Array, ""]
    count: Int[Array, ""]


def directions(count: int, inputs: int) -> Float[Array, "count inputs"]:
    """A fixed set of unit vectors in opposite pairs, so that FORM needs no key."""
    pool = np.random.default_rng(0).standard_normal((16 * count, inputs))
    pool /= np.linalg.norm(pool, axis=1, keepdims=True)
    chosen, overlap = [], np.zeros(len(pool))
    for _ in range((count + 1) // 2):  # Each is the farthest from those before it.
        best = pool[np.argmin(overlap)]
        chosen += [best, -best]
        overlap = np.maximum(overlap, np.abs(pool @ best))
    return jnp.asarray(np.array(chosen[:count]), float)


def linearisation(margin: Margin, inputs: int) -> Linearise:
    """Value and gradient by the cheapest route that the limit state allows."""

    def forward(u: Array) -> tuple[Array, Array]:  # A `while_loop` has no reverse mode.
        return margin(u), jax.jacfwd(margin)(u)

    def differences(u: Array) -> tuple[Array, Array]:  # A callback has no derivative.
        size = 4 * float(jnp.finfo(u.dtype).eps) ** (1 / 3)
        change = jax.vmap(lambda step: margin(u + step) - margin(u - step))(size * jnp.eye(inputs))
        return margin(u), change / (2 * size)

    for route in (jax.jit(jax.value_and_grad(margin)), jax.jit(forward)):
        try:
            route.eval_shape(jnp.zeros(inputs))
        except (ValueError, TypeError, NotImplementedError):
            continue
        return route
    return differences


def length(vector: Float[Array, "... inputs"]) -> Float[Array, "..."]:
    """The Euclidean norm. A gradient's square may overflow in float32, so scale it first."""
    largest = jax.lax.stop_gradient(jnp.max(jnp.abs(vector), axis=-1))
    scale = jnp.where(largest > 0, largest, 1.0)
    return scale * jnp.sqrt(jnp.sum((vector / scale[..., None]) ** 2, axis=-1))


def search(linearise: Linearise, start: Float[Array, " inputs"], side: Float[Array, ""]) -> Point:
    """The local design point reached from `start`. `side` is the sign of g at the origin."""
    end = _descend(linearise, start)
    beta = end.distance - jnp.sum(end.u * end.normal)
    accepted = _tolerance(start)[1]
    found = (_residual(end) < accepted) & (side * beta > -accepted)
    smooth = Point(-beta * end.normal, beta, -end.normal, found, jnp.array(False))
    corner = _find_corner(linearise, end.u, side, ~found & (jnp.abs(end.distance) < 1))
    return jax.tree.map(lambda a, b: jnp.where(corner.found, a, b), corner, smooth)


def _tolerance(u: Array) -> tuple[float, float]:
    """The residual to aim at, and the one to accept when rounding errors stop the search."""
    return (1e-9, 1e-5) if u.dtype == jnp.float64 else (3e-5, 2e-3)


def _residual(state: _Descent) -> Float[Array, ""]:
    """Zero if the point lies on g = 0 and the surface is square to the line from the origin."""
    along = jnp.sum(state.u * state.normal)
    across = jnp.linalg.norm(state.u - along * state.normal) / jnp.maximum(1, jnp.abs(along))
    return jnp.maximum(jnp.abs(state.distance), across)


def _descend(linearise: Linearise, start: Float[Array, " inputs"]) -> _Descent:
    """Sequential quadratic programming with BFGS; its first step is that of Hasofer and Lind.

    Backtracking shares the loop, so each pass costs one gradient and a batch stays in step.
    """
    target, rounding = _tolerance(start)[0], 16 * float(jnp.finfo(start.dtype).eps)

    def unfinished(state: _Descent) -> Array:
        moving = (jnp.linalg.norm(state.step) > target / 16) & (jnp.linalg.norm(state.u) < 40)
        return (state.count == 0) | ((state.count < _STEPS) & moving & (_residual(state) > target))

    def advance(state: _Descent) -> _Descent:
        u = state.u + state.step
        value, gradient = linearise(u)
        gradient_norm = length(gradient)
        distance, normal = value / gradient_norm, gradient / gradient_norm
        before = jnp.sum(state.u**2) / 2 + state.penalty * jnp.abs(state.distance)
        after = jnp.sum(u**2) / 2 + state.penalty * jnp.abs(value / state.gradient_norm)
        better = (state.count == 0) | (after < before + rounding * (1 + before))
        better &= jnp.isfinite(distance) & jnp.isfinite(gradient_norm)

        # The turn of the unit normal gives the surface's curvature whatever the scale of g.
        change = state.step - jnp.sum(u * normal) * (normal - state.normal)
        inverse = _bfgs(state.inverse_hessian, state.step, change)
        inward, outward = jnp.sum(inverse * u, axis=1), jnp.sum(inverse * normal, axis=1)
        multiplier = (distance - jnp.sum(normal * inward)) / jnp.sum(normal * outward)
        step = -inward - multiplier * outward
        radius = jnp.linalg.norm(u)
        step *= jnp.minimum(1, jnp.maximum(3, radius / 2) / jnp.maximum(length(step), target))
        penalty = 2 * jnp.maximum(jnp.abs(multiplier), radius)
        moved = _Descent(
            u, distance, gradient_norm, normal, inverse, step, penalty, state.count + 1
        )
        shortened = state._replace(step=0.4 * state.step, count=state.count + 1)
        return jax.tree.map(lambda a, b: jnp.where(better, a, b), moved, shortened)

    zeros, one = jnp.zeros_like(start), jnp.ones((), start.dtype)
    first = _Descent(
        start, one * jnp.inf, one, zeros, jnp.eye(start.size), zeros, one, jnp.int32(0)
    )
    return jax.lax.while_loop(unfinished, advance, first)


def _bfgs(inverse: Array, step: Array, change: Array) -> Array:
    """The update of an inverse Hessian, damped so that it stays positive definite."""
    size = jnp.sum(step**2)
    usable = size > 1e-30
    size = jnp.where(usable, size, 1.0)
    change += jnp.maximum(0, 0.1 - jnp.sum(step * change) / size) * step
    scaled = step / jnp.where(usable, jnp.sum(step * change), 1.0)
    image = jnp.sum(inverse * change, axis=1)
    cross = jnp.outer(scaled, image)
    return inverse - cross - cross.T + jnp.outer(scaled, step + jnp.sum(change * image) * scaled)


class Planes(NamedTuple):
    """Tangent planes about a corner, and the nearest point that lies beyond all of them."""

    nearest: Float[Array, " inputs"]
    points: Float[Array, "planes inputs"]
    weights: Float[Array, " planes"]  # |β|·dβ = Σ weight·dg(point)
    violation: Float[Array, ""]


def corner_planes(
    linearise: Linearise, u: Float[Array, " inputs"], side: Array, radius: Array | None = None
) -> Planes:
    """Sample gradients on a small sphere, so that each face that meets at `u` gives a plane."""
    radius = jnp.asarray(2 * _tolerance(u)[1]) if radius is None else radius
    points = u + radius * directions(_PLANES, u.size)
    values, gradients = jax.vmap(linearise)(points)
    gradient_norms = length(gradients)
    normals = side * gradients / gradient_norms[:, None]
    offsets = side * values / gradient_norms - jnp.sum(normals * points, axis=1)
    overlaps = jnp.matmul(normals, normals.T, precision="highest")

    def improve(
        _: Array | int, multipliers: Array
    ) -> Array:  # Greedy coordinate ascent on the dual.
        moves = jnp.maximum(offsets - jnp.sum(overlaps * multipliers, axis=1), -multipliers)
        return multipliers + jnp.where(jnp.arange(_PLANES) == jnp.argmax(jnp.abs(moves)), moves, 0)

    multipliers = jax.lax.fori_loop(0, 400, improve, jnp.zeros(_PLANES))
    nearest = -jnp.sum(multipliers[:, None] * normals, axis=0)
    violation = jnp.max(offsets + jnp.sum(normals * nearest, axis=1))
    return Planes(nearest, points, multipliers / gradient_norms, violation)


def _find_corner(linearise: Linearise, start: Array, side: Array, wanted: Array) -> Point:
    """Finish a search that stalled on a kink, as it does where all of several modes must fail."""
    smallest = 2 * _tolerance(start)[1]

    def unfinished(state: tuple[Array, ...]) -> Array:
        u, _, found, count = state
        return wanted & ~found & (count < _CORNER_STEPS) & jnp.isfinite(u).all()

    def advance(state: tuple[Array, ...]) -> tuple[Array, ...]:
        u, radius, _, count = state
        planes = corner_planes(linearise, u, side, radius)
        move = jnp.linalg.norm(planes.nearest - u)
        found = (radius <= smallest) & (move < smallest) & (jnp.abs(planes.violation) < smallest)
        radius = jnp.maximum(jnp.clip(move / 2, radius / 4, 0.5), smallest)
        return planes.nearest, radius, found, count + 1

    first = (start, jnp.asarray(0.3, start.dtype), jnp.array(False), jnp.int32(0))
    u, _, found, _ = jax.lax.while_loop(unfinished, advance, first)
    beta = side * jnp.linalg.norm(u)
    return Point(u, beta, u / beta, found, found)
