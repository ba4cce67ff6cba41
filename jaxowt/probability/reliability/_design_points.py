"""From local searches to the nearest design point, or to all of them."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxowt.probability.reliability._design_search import Point, directions, linearisation, search
from jaxowt.probability.reliability._problem import StandardProblem
from jaxowt.probability.reliability._status import Status, first_status

_ROUNDS = 8
_PROBES = 32


def nearest_point(problem: StandardProblem) -> tuple[Point, Int[Array, ""]]:
    """Search from the origin, then probe the sphere just inside the point that was found.

    A probe on the other side of g = 0 proves that a nearer point exists, and starts a new
    search. While no point is known, the probes move outwards to look for a better start.
    """
    inputs = problem.inputs
    linearise, at_origin = linearisation(problem.margin, inputs), problem.margin(jnp.zeros(inputs))
    side = jnp.where(at_origin < 0, -1.0, 1.0)
    rays = jnp.concatenate([directions(_PROBES, inputs), jnp.eye(inputs), -jnp.eye(inputs)])

    def unfinished(state: tuple) -> Array:
        *_, settled, count = state
        return ~settled & (count < _ROUNDS)

    def advance(state: tuple) -> tuple:
        best, start, tried, crossed, _, _, count = state
        point = search(linearise, start, side)
        nearer = point.found & (~best.found | (jnp.abs(point.beta) < jnp.abs(best.beta)))
        best = jax.tree.map(lambda new, old: jnp.where(nearer, new, old), point, best)
        radius = jnp.where(best.found, 0.998 * jnp.abs(best.beta) - 0.005, 1.5 * (count + 1))
        values = side * jax.vmap(problem.margin)(radius * rays)
        settled = best.found & ((radius <= 0) | ~(values < 0).any())
        choice = jnp.argmin(jnp.where(tried | jnp.isnan(values), jnp.inf, values))
        tried |= jnp.arange(len(rays)) == choice
        crossed |= best.found | (side * values <= 0).any()
        undefined = jnp.isnan(values).any()
        return best, radius * rays[choice], tried, crossed, undefined, settled, count + 1

    no, zeros = jnp.array(False), jnp.zeros(inputs)
    nothing = Point(zeros, jnp.zeros(()), zeros, no, no)
    first = (nothing, _near_origin(inputs), jnp.zeros(len(rays), bool), no, no, no, jnp.int32(0))
    best, _, _, crossed, undefined, settled, _ = jax.lax.while_loop(unfinished, advance, first)
    return best, _status(settled, undefined | jnp.isnan(at_origin), crossed | (at_origin <= 0))


def distinct_points(problem: StandardProblem, starts: int) -> tuple[Point, Int[Array, " starts"]]:
    """The ends of searches from all sides, sorted: distinct design points first, by distance."""
    inputs = problem.inputs
    linearise, at_origin = linearisation(problem.margin, inputs), problem.margin(jnp.zeros(inputs))
    rays = directions(starts - 1, inputs)
    origins = jnp.concatenate([_near_origin(inputs)[None], 4 * rays])
    side = jnp.where(at_origin < 0, -1.0, 1.0)
    points = jax.vmap(lambda start: search(linearise, start, side))(origins)

    distance = jnp.where(points.found, jnp.abs(points.beta), jnp.inf)
    close = jnp.linalg.norm(points.u[:, None] - points.u, axis=-1) < 0.1
    repeated = points.found & jnp.tril(close & points.found, -1).any(axis=1)
    # Failure or NaN inside the nearest point means that the searches missed what matters most.
    radius = jnp.where(points.found.any(), jnp.maximum(0.998 * distance.min() - 0.005, 0), 8.0)
    values = jax.vmap(problem.margin)(radius * rays)
    found = points.found & ~(side * values < 0).any()
    undefined = jnp.isnan(at_origin) | jnp.isnan(values).any()
    status = _status(found, undefined, points.found.any() | (values <= 0).any() | (at_origin <= 0))
    status = jnp.where(repeated & (status == 0), Status.REPEATED.value, status)
    order = jnp.argsort(jnp.where(status == 0, distance, jnp.inf))
    # A point that was not found is blanked later; give its derivatives a harmless place.
    order_or_first = jnp.where(status[order] == 0, order, order[0])
    return jax.tree.map(lambda field: field[order_or_first], points), status[order]


def _near_origin(inputs: int) -> Float[Array, " inputs"]:
    """A symmetric problem has no gradient at the origin, or leads from it to a saddle point."""
    return 0.1 * directions(1, inputs)[0]


def _status(
    found: Bool[Array, "*starts"], undefined: Bool[Array, ""], fails: Bool[Array, ""]
) -> Int[Array, "*starts"]:
    return first_status(
        (undefined, Status.NOT_A_NUMBER),
        (found, Status.CONVERGED),
        (fails, Status.NO_DESIGN_POINT),
        otherwise=Status.NO_FAILURE,
    )
