"""Quantiles of a scalar distribution from its `log_prob` alone.

Most NumPyro distributions have no inverse CDF, and those that have one lose the upper tail in
float32, where Φ(5.5) rounds to one. So the density is summed from both ends, once a problem.
A table that does not add up to one gives NaN.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import ndtri
from jax.scipy.stats import norm
from jax.tree_util import Partial
from jaxtyping import Array, Float
from numpyro.distributions import biject_to
from numpyro.distributions.transforms import Transform

_CELLS = 4096
_REACH = 40.0  # Nodes lie at sinh(t) widths from the median, |t| <= 40: enough for a Cauchy tail.
_COUNTS = 2**15


def continuous_quantiles(distribution: Any) -> Partial:
    """The map from standard normal values, of the distribution's batch shape, to its own."""
    batch = batch_shape(distribution)
    nodes = jnp.linspace(-_REACH, _REACH, _CELLS + 1).reshape(-1, *(1 for _ in batch))
    centre, width = _locate(jax.lax.stop_gradient(distribution), nodes)

    step = 2 * _REACH / _CELLS
    offsets, weights = np.polynomial.legendre.leggauss(3)
    places = jnp.stack([nodes[:-1] + step * float(x) for x in (0, *(1 + offsets) / 2)])
    # The first look finds where the density overflows; the second keeps that out of gradients.
    usable = jnp.isfinite(_log_density(jax.lax.stop_gradient(distribution), centre, width, places))
    log_density = _log_density(distribution, centre, width, jnp.where(usable, places, 0.0))
    log_density = jnp.where(usable, log_density, -1e4)
    masses = jnp.average(jnp.exp(log_density[1:]), axis=0, weights=jnp.asarray(weights)) * step
    masses = _with_underflow(masses, distribution, centre, width, nodes, log_density[0], usable[0])
    scores = jnp.concatenate([jnp.full((1, *batch), -jnp.inf), _upper_scores(masses)[:-1]])
    scores = jnp.maximum(scores, scores[1] - 1)
    centre = jnp.where(jnp.abs(jnp.sum(masses, axis=0) - 1) < 0.02, centre, jnp.nan)
    return Partial(
        _interpolate, biject_to(distribution.support), centre, width, scores, log_density[0]
    )


def discrete_quantiles(distribution: Any) -> Partial:
    """As `continuous_quantiles`, for whole numbers within 16,384 of the mean."""
    batch = batch_shape(distribution)
    lowest = getattr(distribution.support, "lower_bound", 0)
    try:
        first = jnp.fmax(lowest, jnp.floor(distribution.mean) - _COUNTS // 2)
    except NotImplementedError:
        first = lowest
    first = jnp.broadcast_to(jax.lax.stop_gradient(first), batch).astype(int)
    counts = first + jnp.arange(_COUNTS).reshape(-1, *(1 for _ in batch))
    masses = jnp.where(distribution.support(counts), jnp.exp(distribution.log_prob(counts)), 0.0)
    whole = (jnp.abs(masses.sum(axis=0) - 1) < 0.02) & (masses[-1] < 1e-12)
    return Partial(_look_up, jnp.where(whole, first, jnp.nan), _upper_scores(masses))


def batch_shape(distribution: Any) -> tuple[int, ...]:
    """From the parameters: `batch_shape` is stale in a distribution that `vmap` has sliced."""
    kind = int if distribution.support.is_discrete else float
    return jax.eval_shape(
        distribution.log_prob, jax.ShapeDtypeStruct((), jnp.result_type(kind))
    ).shape


def _log_density(distribution: Any, centre: Array, width: Array, t: Array) -> Array:
    """Density of t, where the variable, freed of its bounds, is centre + width·sinh(t)."""
    transform = biject_to(distribution.support)
    free = centre + width * jnp.sinh(t)
    value = transform(free)
    log_jacobian = transform.log_abs_det_jacobian(free, value) + jnp.log(width * jnp.cosh(t))
    return distribution.log_prob(value) + log_jacobian


def _with_underflow(
    masses: Array,
    distribution: Any,
    centre: Array,
    width: Array,
    nodes: Array,
    log_density: Array,
    usable: Array,
) -> Array:
    """Add the mass of values too small for a float, where the density follows a power law."""
    first = jnp.argmax(usable, axis=0)
    cells = jnp.stack([first, first + 1])
    t = nodes.ravel()[cells]
    offset = width * jnp.sinh(t)
    log_free = jnp.take_along_axis(log_density, cells, axis=0) - jnp.log(width * jnp.cosh(t))
    power = (log_free[1] - log_free[0]) / (offset[1] - offset[0])
    least = biject_to(distribution.support)(centre + offset[0])
    underflows = (least > 0) & (least < jnp.finfo(least.dtype).tiny ** 0.9) & (power > 0)
    below = jnp.exp(log_free[0]) / jnp.where(underflows, power, 1.0)
    before_first = jnp.arange(_CELLS).reshape(nodes[:-1].shape) == first - 1
    return jnp.where(underflows & before_first, below, masses)


def _locate(distribution: Any, nodes: Array) -> tuple[Array, Array]:
    """Median and half the quartile range of the freed variable, by zooming in on the mass."""

    def zoom(_: Array | int, guess: tuple[Array, Array]) -> tuple[Array, Array]:
        centre, width = guess
        log_density = _log_density(distribution, centre, width, nodes)
        log_density = jnp.where(jnp.isfinite(log_density), log_density, -jnp.inf)
        below = jnp.cumsum(jax.nn.softmax(log_density, axis=0), axis=0)
        low, middle, high = (
            jnp.sinh(nodes.ravel()[jnp.argmax(below >= share, axis=0) + shift])
            for share, shift in ((0.25, -1), (0.5, 0), (0.75, 1))
        )
        return centre + width * middle, width * (high - low) / 2

    batch = batch_shape(distribution)
    return jax.lax.fori_loop(0, 10, zoom, (jnp.zeros(batch), jnp.ones(batch)))


def _upper_scores(masses: Float[Array, "cells *batch"]) -> Float[Array, "cells *batch"]:
    """Φ⁻¹ of the probability up to each cell's end, taken from the nearer tail."""
    masses = masses / masses.sum(axis=0)
    below = jnp.cumsum(masses, axis=0)
    above = jax.lax.cumsum(jnp.roll(masses, -1, axis=0).at[-1].set(0), axis=0, reverse=True)
    score = ndtri(jnp.maximum(jnp.minimum(below, above), 1e3 * jnp.finfo(masses.dtype).tiny))
    return jnp.where(below < above, score, -score)


def _rank(scores: Array, u: Array) -> Array:
    search = jnp.vectorize(jnp.searchsorted, signature="(n),()->()")
    return search(jnp.moveaxis(scores, 0, -1), u)


def _look_up(first: Array, scores: Array, u: Array) -> Array:
    return first + _rank(scores, jnp.clip(u, scores[0].clip(max=-12.0) + 0.01, 12.0))


def _interpolate(
    transform: Transform, centre: Array, width: Array, scores: Array, log_density: Array, u: Array
) -> Array:
    """Cubic Hermite interpolation of t over u, with the exact slopes φ(u) / density(t)."""
    u = jnp.clip(u, scores[1] + 0.01, scores[-1] - 0.01)
    cell = jnp.clip(_rank(scores, u) - 1, 0, _CELLS - 2)
    ends = jnp.stack([cell, cell + 1])
    spare = tuple(range(1, 2 + u.ndim - scores.ndim))  # An expanded distribution shares a table.
    score, log_density = (
        jnp.take_along_axis(jnp.expand_dims(table, spare), ends, axis=0)
        for table in (scores, log_density)
    )
    step, span = 2 * _REACH / _CELLS, score[1] - score[0]
    log_slope = norm.logpdf(score) - log_density
    # Slopes of at most three times the secant keep the cubic monotone.
    slope = jnp.exp(jnp.minimum(log_slope + jnp.log(span / step), np.log(3.0).item()))
    s = (u - score[0]) / span
    within = s * s * (3 - 2 * s) + s * (1 - s) * ((1 - s) * slope[0] - s * slope[1])
    return jnp.asarray(transform(centre + width * jnp.sinh((cell - _CELLS // 2 + within) * step)))
