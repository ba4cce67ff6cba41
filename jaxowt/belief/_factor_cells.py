"""One hotspot's lives merged into cells, with each cell's probability given the common factors."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import ndtr
from jaxtyping import Array, Float, PRNGKeyArray

from jaxowt._kernels import kernel
from jaxowt.belief._binning import bin_of, group_moments, traits
from jaxowt.belief._detection import log_depth
from jaxowt.belief._factors import CommonFactors, fit_margins
from jaxowt.belief._lives import Lives, Sampler
from jaxowt.belief._methods import Inspection
from jaxowt.belief._numerics import dot
from jaxowt.probability._transforms import random_names

_POINTS, _WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
_SURVIVOR_BINS = 8
# Of the mean log depth among cracks that fail in one year, in standard deviations; coarse and fine.
# Both tails count: shallow cracks slip through inspections, and deep ones are those detected.
_EDGES = {False: (-1.2, 0.0, 0.85), True: (-2.5, -1.7, -1.1, -0.55, -0.05, 0.4, 0.8, 1.15, 1.5)}


class FactorCells(NamedTuple):
    """The cells of a new crack over the whole service life. Axes in front count hotspots.

    Attributes:
        given: (nodes, cells). A cell's probability at each node of the common factors.
        failed: (ages, cells). 1 where the cell has failed by that age in years, and otherwise 0.
        log_depth: (ages, cells). The mean in the cell of the logarithm of the depth in mm.
        scatter: (ages, cells). The standard deviation of that logarithm.
    """

    given: Float[Array, "*hotspots nodes cells"]
    failed: Float[Array, "*hotspots ages cells"]
    log_depth: Float[Array, "*hotspots ages cells"]
    scatter: Float[Array, "*hotspots ages cells"]

    def typical_lives(self) -> tuple[Array, Array]:
        """Five lives that stand for each cell, by Gauss-Hermite quadrature.

        Returns:
            Their depths in mm, (..., ages, cells, 5), and their weights, (5,).
        """
        logs = self.log_depth[..., None] + self.scatter[..., None] * jnp.asarray(_POINTS, float)
        return jnp.exp(logs), jnp.asarray(_WEIGHTS / _WEIGHTS.sum(), float)

    def likelihood(self, inspection: Inspection) -> Array:
        """The mean probability of each outcome of an inspection, in each cell.

        Args:
            inspection: The method.

        Returns:
            (..., ages, outcomes, cells).
        """
        depths, weights = self.typical_lives()
        sizing, missed, found, below = inspection.sizing, 0.0, 0.0, 0.0
        # Life by life and with the cells last, which compiles to far faster loops.
        for depth, weight in zip(
            jnp.moveaxis(depths[..., None, :, :], -1, 0), weights, strict=True
        ):
            miss, find = inspection.pod.probabilities(depth)
            missed, found = missed + weight * miss, found + weight * find
            if sizing is not None:
                below += weight * find * ndtr(sizing._score(sizing.edges[:, None], depth))
        if sizing is not None:
            found = jnp.maximum(jnp.diff(below, axis=-2, prepend=0.0, append=found), 0.0)
        return jnp.concatenate([missed, found], -2)


def _slowness(lives: Lives) -> Array:
    """Falls with the log of a life's first growth, less what its initial depth explains."""
    start, grown = log_depth(lives.depth[:, :2]).T
    growth, weights = jnp.log(jnp.maximum(grown - start, 1e-6)), jax.nn.softmax(lives.log_prior)
    start -= dot(weights, start)
    slope = dot(weights, start * growth) / (dot(weights, start**2) + 1e-6)
    return slope * start - growth


def _label(lives: Lives, edges: tuple[float, ...]) -> tuple[Array, int]:
    """Each life's cell, and their number: by failure year or last depth, then by rate of growth.

    The second split tells a deep crack apart from a fast one. The factors govern the rate, so
    without it every record would say too much of them, and a farm's many records far too much.
    """
    own, fates, bins = traits(lives), lives.depth.shape[1] + _SURVIVOR_BINS, len(edges) + 1

    def moments(x: Array, group: Array, groups: int) -> Array:
        return group_moments(x, group, groups, jnp.ones_like(x))[:, group]

    end = jnp.log(lives.depth[:, -1] + 0.05)  # Cracks too small to be seen count as alike.
    depth_bin = bin_of(end, moments(end, own.plain.astype(int), 2), _SURVIVOR_BINS, 1.1)
    fate = own.last + own.plain * (1 + depth_bin)
    slowness = jnp.where(own.plain, _slowness(lives), own.mean_log)
    mean, deviation = within = moments(slowness, fate, fates)
    failing = jnp.sum(((slowness - mean) / deviation)[:, None] > np.array(edges), 1)
    rate_bin = jnp.where(own.plain, bin_of(slowness, within, bins, 1.1), failing)
    return fate * bins + rate_bin, fates * bins


def node_shares(u: Array, names: list[str], factors: CommonFactors) -> Array:
    """(lives, nodes): where the factors are, given one hotspot's inputs."""
    size = factors.nodes.shape[1]
    loadings = jnp.stack([factors.loadings.get(name, jnp.zeros(size)) for name in names or [""]])
    precision = jnp.linalg.inv(1.001 * jnp.eye(size) - dot(loadings.T, loadings))
    pulled = dot(factors.nodes, precision)
    return jax.nn.softmax(dot(dot(u, loadings), pulled.T) - jnp.sum(pulled * factors.nodes, 1) / 2)


@kernel
def factor_cells(
    key: PRNGKeyArray,
    sampler: Sampler,
    factors: CommonFactors,
    *,
    lives: int = 32768,
    fine: bool = False,
) -> FactorCells:
    """Draw lives of a new crack by importance sampling, and merge them into cells.

    Differentiable in the sampler's model: the lives move, and stay in their cells.

    Args:
        key: Draws the lives.
        sampler: Of a new crack over the whole service life, from `make_sampler`.
        factors: From `common_factors`.
        lives: How many to draw.
        fine: Whether to split the lives of one fate into 10 cells in place of 4.

    Returns:
        One hotspot's cells. Stack them to (structures, hotspots) for a `System`.
    """
    u, log_prior = jax.lax.stop_gradient(sampler._points(key, lives))
    drawn = Lives(*jax.vmap(sampler._life)(u, log_prior)[0])
    label, count = _label(jax.lax.stop_gradient(drawn), _EDGES[fine])
    weights = jax.nn.softmax(log_prior)

    def total(values: Array) -> Array:
        return jax.ops.segment_sum(values, label, count)

    mass = total(weights)
    within = (weights / jnp.maximum(mass, 1e-30)[label])[:, None]
    logs = log_depth(drawn.depth)
    mean = total(within * logs)
    scatter = jnp.sqrt(total(within * (logs - mean[label]) ** 2) + 1e-6)
    failed = total(within * drawn.failed)
    failed += jax.lax.stop_gradient(jnp.round(failed) - failed)  # A cell has one failure year.
    shares = node_shares(u, random_names(sampler.model.variables), factors)
    joint = fit_margins(total(weights[:, None] * (shares + 1e-20)).T, factors.weights, mass)
    return FactorCells(joint / factors.weights[:, None], failed.T, mean.T, scatter.T)
