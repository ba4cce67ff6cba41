"""One hotspot's lives merged into cells, with each cell's probability given the common factors."""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import ndtr
from jaxtyping import Array, Float, PRNGKeyArray

from jaxowt.belief._detection import log_depth
from jaxowt.belief._factors import Factors, fit_margins
from jaxowt.belief._lives import Lives, Sampler
from jaxowt.belief._methods import Inspection
from jaxowt.belief._numerics import dot
from jaxowt.probability._transforms import random_names

_POINTS, _WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
_SURVIVOR_BINS = 12
_DEPTH_BINS = {False: 3, True: 8}


class FactorCells(NamedTuple):
    """The cells of a new crack over the whole service life. Axes in front count hotspots."""

    given: Float[Array, "*hotspots nodes cells"]  # A cell's probability at each factor node.
    failed: Float[Array, "*hotspots ages cells"]
    log_depth: Float[Array, "*hotspots ages cells"]  # The mean in the cell, of mm.
    scatter: Float[Array, "*hotspots ages cells"]  # Its standard deviation.

    def typical_lives(self) -> tuple[Array, Array]:
        """Depths of five lives that stand for each cell, along a last axis, and their weights."""
        logs = self.log_depth[..., None] + self.scatter[..., None] * jnp.asarray(_POINTS, float)
        return jnp.exp(logs), jnp.asarray(_WEIGHTS / _WEIGHTS.sum(), float)

    def likelihood(self, inspection: Inspection) -> Array:
        """(..., ages, outcomes, cells): the mean probability of each outcome in each cell."""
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


def _bin(x: Array, group: Array, groups: int, bins: int, lean: float = 0.0) -> Array:
    """Each life's bin within its group. A positive `lean` gives more bins to low values."""
    terms = jnp.stack([jnp.ones_like(x), x, x**2], 1)
    number, first, second = jax.ops.segment_sum(terms, group, groups)[group].T
    mean = first / number
    score = (x - mean) / jnp.sqrt(jnp.maximum(second / number - mean**2, 1e-4))
    return jnp.minimum(jax.nn.sigmoid(1.1 * score + lean) * bins, bins - 1).astype(int)


def _label(lives: Lives, bins: int) -> tuple[Array, int]:
    """Each life's cell, and their number: by failure year or last depth, then by mean log depth.

    Of two cracks with one fate, the one that was deeper on the way grew more slowly. So the bins
    tell a detection apart from fast growth, which the factors govern. They lean to the shallow
    cracks, which slip through repeated inspections.
    """
    years = lives.depth.shape[1] - 1
    last = jnp.sum(lives.failed[:, 1:] < 0.5, 1)  # The last age before failure.
    plain = (last == years) & ~lives.near_miss
    end = jnp.log(lives.depth[:, -1] + 0.05)  # Cracks too small to be seen count as alike.
    fate = last + plain * (1 + _bin(end, plain.astype(int), 2, _SURVIVOR_BINS))
    mean_log = jnp.mean(
        jnp.log(lives.depth + 0.01), 1, where=jnp.arange(years + 1) <= last[:, None]
    )
    fates = years + 1 + _SURVIVOR_BINS
    return fate * bins + _bin(mean_log, fate, fates, bins, lean=bins / 8), fates * bins


def _node_shares(u: Array, names: list[str], factors: Factors) -> Array:
    """(lives, nodes): where the factors are, given one hotspot's inputs."""
    size = factors.nodes.shape[1]
    loadings = jnp.stack([factors.loadings.get(name, jnp.zeros(size)) for name in names or [""]])
    precision = jnp.linalg.inv(1.001 * jnp.eye(size) - dot(loadings.T, loadings))
    pulled = dot(factors.nodes, precision)
    return jax.nn.softmax(dot(dot(u, loadings), pulled.T) - jnp.sum(pulled * factors.nodes, 1) / 2)


@eqx.filter_jit
def factor_cells(
    key: PRNGKeyArray, sampler: Sampler, factors: Factors, *, lives: int = 32768, fine: bool = False
) -> FactorCells:
    """Cells from `lives` lives of a new crack; in more of them if `fine`.

    Differentiable in the sampler's model: the lives move, and stay in their cells.
    """
    u, log_prior = jax.lax.stop_gradient(sampler._points(key, lives))
    drawn = Lives(*jax.vmap(sampler._life)(u, log_prior)[0])
    label, count = _label(jax.lax.stop_gradient(drawn), _DEPTH_BINS[fine])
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
    shares = _node_shares(u, random_names(sampler.model.variables), factors)
    joint = fit_margins(total(weights[:, None] * (shares + 1e-20)).T, factors.weights, mass)
    return FactorCells(joint / factors.weights[:, None], failed.T, mean.T, scatter.T)
