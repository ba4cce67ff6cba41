"""The path of a surface crack through the wall, solved once for all lives.

Under Paris' law dc/da = (Yc / Ya)^m: the load and C set how fast a crack moves along its path, not
the path. So the differential equation is solved once for each of a grid of initial depths, with the
depth as its clock, and a life costs a few table look-ups a year instead of a solve of its own.
"""

import math
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.flatten_util import ravel_pytree
from jaxtyping import Array, ArrayLike, Float, Int

from jaxowt.fatigue._geometry import newman_raju, weld_magnification

_ROWS = 256  # Initial depths.
_STEPS = 192  # Runge-Kutta steps along a path.
_COLUMNS = 768  # Points kept of a path.
_WIDEST_SPAN = math.log(1e6)  # ln(thickness / initial depth) in the last row.


class SurfaceGeometry(eqx.Module):
    """A semi-elliptical crack in a wide plate, under membrane and bending stress.

    Attributes:
        thickness: Of the wall, in mm.
        aspect_ratio: Initial depth / half-length.
        bending: Bending stress / total stress.
        attachment_ratio: Attachment length / thickness. None for a plate without a weld toe.
        magnified_from: A simplification of Hlaing (2024): a crack that starts shallower than this,
            in mm, is never magnified.
        magnification_below_one: Another: the weld's magnification may fall below 1.
    """

    thickness: Float[ArrayLike, ""]
    aspect_ratio: Float[ArrayLike, ""] = 0.2
    bending: Float[ArrayLike, ""] = 0.0
    attachment_ratio: Float[ArrayLike, ""] | None = None
    magnified_from: Float[ArrayLike, ""] | None = None
    magnification_below_one: bool = eqx.field(static=True, default=False)

    def magnifies(self, initial_depth: ArrayLike) -> Array:
        """Whether the weld toe, if there is one, magnifies a crack.

        Args:
            initial_depth: In mm.

        Returns:
            False where the crack starts shallower than `magnified_from`.
        """
        if self.magnified_from is None:
            return jnp.asarray(True)
        return jnp.asarray(initial_depth) >= self.magnified_from


class Shape(NamedTuple):
    """A crack on its path. Lengths are logarithms of their ratio to the thickness."""

    log_depth: Float[Array, "..."]
    log_half_length: Float[Array, "..."]
    deepest: Float[Array, "..."]  # Y of the applied stress, magnification included.
    surface: Float[Array, "..."]
    deepest_uniform: Float[Array, "..."]  # Y of a stress that is uniform through the wall.
    surface_uniform: Float[Array, "..."]


def shape_factors(
    geometry: SurfaceGeometry, log_depth: Array, log_half_length: Array, magnified: ArrayLike
) -> Shape:
    """The geometry factors of a crack of this size (Hlaing, Eq 2.7 and 2.8)."""
    x, r = jnp.exp(log_depth), jnp.exp(log_depth - log_half_length)
    plain = factors = newman_raju(x, r)
    if geometry.attachment_ratio is not None:
        weld = weld_magnification(
            x, r, geometry.attachment_ratio, below_one=geometry.magnification_below_one
        )
        factors = jax.tree.map(lambda y, mk: jnp.where(magnified, y * mk, y), plain, weld)
    bending = jnp.asarray(geometry.bending)
    # Pure bending closes the deepest point of a short, deep crack: its factor would be negative.
    deepest = jnp.maximum(
        _between(factors.deepest_membrane, factors.deepest_bending, bending), 0.01
    )
    surface = jnp.maximum(
        _between(factors.surface_membrane, factors.surface_bending, bending), 0.01
    )
    return Shape(
        log_depth, log_half_length, deepest, surface, plain.deepest_membrane, plain.surface_membrane
    )


class Paths(eqx.Module):
    """Tables over initial depth (rows) and progress through the life (columns)."""

    geometry: SurfaceGeometry
    m: Float[ArrayLike, ""]
    # The constant Y with which a one-dimensional crack would break through at the same time.
    _log_factor: Float[Array, " rows"]
    # Here `log_depth` holds ln(t / a) / ln(t / a0) and `log_half_length` holds ln(c / a): both
    # change little from row to row.
    _shapes: Shape

    def __init__(self, geometry: SurfaceGeometry, m: Float[ArrayLike, ""]) -> None:
        self.geometry, self.m = jax.tree.map(lambda x: jnp.asarray(x, float), (geometry, m))
        self._log_factor, self._shapes = _tables(self.geometry, self.m)

    def equivalent_factor(self, initial_depth: Float[ArrayLike, ""]) -> Float[Array, ""]:
        """The constant Y that gives the same time to break through."""
        _, row, weight = self._locate(initial_depth)
        return jnp.exp(_between(self._log_factor[row], self._log_factor[row + 1], weight))

    def shape(self, initial_depth: Float[ArrayLike, ""], spent: Float[Array, " ages"]) -> Shape:
        """The crack when the share `spent`, 0 to 1, of its time to break through has passed."""
        span, row, weight = self._locate(initial_depth)
        progress = _progress(1 - spent, self.m, jnp.minimum(span, _WIDEST_SPAN))
        column, share = _cell(progress, _COLUMNS)

        def look_up(table: Array) -> Array:
            flat, at = table.reshape(-1), row * _COLUMNS + column
            near = _between(flat[at], flat[at + 1], share)
            far = _between(flat[at + _COLUMNS], flat[at + _COLUMNS + 1], share)
            return _between(near, far, weight)

        shape = jax.tree.map(look_up, self._shapes)
        log_depth = -span * shape.log_depth
        return shape._replace(
            log_depth=log_depth, log_half_length=log_depth + shape.log_half_length
        )

    def _locate(self, initial_depth: ArrayLike) -> tuple[Array, Array, Array]:
        geometry = self.geometry
        span = jnp.log(geometry.thickness) - jnp.log(jnp.maximum(initial_depth, 1e-12))
        span = jnp.maximum(span, 1e-6)
        row, weight = _cell((span / _WIDEST_SPAN) ** (1 / 1.5), _ROWS)
        return span, jnp.where(geometry.magnifies(initial_depth), row, row + _ROWS), weight


def _cell(position: Array, nodes: int) -> tuple[Int[Array, "..."], Float[Array, "..."]]:
    """The interval of an even grid over [0, 1] that holds `position`, and the share of it."""
    position = jnp.clip(position, 0, 1) * (nodes - 1)
    index = jnp.minimum(position.astype(jnp.int32), nodes - 2)
    return index, position - index


def _between(start: Array, end: Array, share: Array) -> Array:
    return start + share * (end - start)


def _progress(remaining: Array, m: ArrayLike, span: Array) -> Array:
    """Stretches the last part of a life, in which most of the growth happens, onto [0, 1].

    With a constant Y the logarithm of the depth would be almost linear in the result.
    """
    stretch = 1 + jax.nn.softplus((m / 2 - 1) * span - 1)
    return -jnp.log(remaining + (1 - remaining) * jnp.exp(-stretch)) / stretch


def _solve_rows(geometry: SurfaceGeometry, m: Array) -> tuple[Array, Shape]:
    spans = _WIDEST_SPAN * np.linspace(0, 1, _ROWS) ** 1.5
    magnified = np.ones(_ROWS, bool)
    if geometry.magnified_from is not None:
        spans, magnified = np.tile(spans, 2), np.concatenate([magnified, ~magnified])
    return jax.vmap(_solve, (None, None, 0, 0))(
        geometry, m, jnp.asarray(spans), jnp.asarray(magnified)
    )


_tables = jax.custom_jvp(_solve_rows)


@_tables.defjvp
def _tables_jvp(primals: tuple, tangents: tuple) -> tuple[tuple, tuple]:
    # With so few parameters, a forward Jacobian compiles much faster than a reversed solver.
    numbers, unravel = ravel_pytree(primals)
    jacobians, tables = jax.jacfwd(lambda x: (_solve_rows(*unravel(x)),) * 2, has_aux=True)(numbers)
    direction, _ = ravel_pytree(tangents)
    return tables, jax.tree.map(lambda jacobian: jnp.sum(jacobian * direction, -1), jacobians)


def _solve(
    geometry: SurfaceGeometry, m: ArrayLike, span: Array, magnified: Array
) -> tuple[Array, Shape]:
    """One path, from a depth of thickness·exp(-span) to the thickness."""

    def rates(left: Array, log_elongation: Array) -> tuple[Array, Shape]:
        """Derivatives as `left`, the share of the span still to grow, falls."""
        shape = shape_factors(geometry, -span * left, log_elongation - span * left, magnified)
        lengthening = jnp.exp(-log_elongation) * (shape.surface / shape.deepest) ** m
        time = jnp.exp((m / 2 - 1) * span * (left - 1))
        # The cap lets a closed crack lengthen within a few steps without upsetting them.
        derivatives = [span * (jnp.minimum(lengthening, 100.0) - 1), time / shape.deepest**m, time]
        return jnp.stack(derivatives), shape._replace(
            log_depth=left, log_half_length=log_elongation
        )

    def step(log_elongation: Array, interval: tuple[Array, Array]) -> tuple[Array, tuple]:
        left, size = interval

        def stage(last: Array, offset: Array) -> tuple[Array, tuple[Array, Shape]]:
            derivatives, shape = rates(left - offset * size, log_elongation + offset * size * last)
            return derivatives[0], (derivatives, shape)

        # A loop over the four stages compiles the long geometry formulas once, not four times.
        offsets = jnp.array([0.0, 0.5, 0.5, 1.0])
        _, (derivatives, shapes) = jax.lax.scan(stage, jnp.zeros_like(log_elongation), offsets)
        change = (
            size * (derivatives[0] + 2 * (derivatives[1] + derivatives[2]) + derivatives[3]) / 6
        )
        return log_elongation + change[0], (change[1:], jax.tree.map(lambda y: y[0], shapes))

    # Short steps at both ends, where the shape changes fastest. The last has no length: it only
    # records the crack as it breaks through.
    even = np.linspace(0, 1, _STEPS + 1)
    left = 1 - even + 0.95 * np.sin(2 * np.pi * even) / (2 * np.pi)
    sizes = np.append(-np.diff(left), 0.0)
    start = -jnp.log(geometry.aspect_ratio) + jnp.zeros_like(span)
    _, (times, shapes) = jax.lax.scan(step, start, (jnp.asarray(left), jnp.asarray(sizes)))

    remaining = jax.lax.cumsum(times[:, 0], reverse=True)
    progress = _progress(remaining / remaining[0], m, span)
    columns = jnp.linspace(0, 1, _COLUMNS)
    index = jnp.searchsorted(progress, columns, side="right") - 1
    index = jnp.clip(index, 0, _STEPS - 1)
    share = (columns - progress[index]) / jnp.maximum(jnp.diff(progress), 1e-7)[index]
    shapes = jax.tree.map(lambda y: _between(y[index], y[index + 1], share), shapes)
    return jnp.log(times[:, 1].sum() / remaining[0]) / m, shapes
