"""Bayes' rule for the stress scale: a prior of any family and readings give a new distribution."""

from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpyro.distributions as dist
from jax.scipy.special import ndtr, ndtri
from jaxtyping import Array, ArrayLike, Float

from jaxowt._shapes import check_shapes
from jaxowt.loads._stress_reading import StressReading
from jaxowt.probability._families import Ordered
from jaxowt.probability._transforms import from_standard_normal, to_standard_normal

_CELLS = 1024
_PRIOR_REACH = 12.0  # Standard normal values beyond this leave float32.
_DEPTH = 50.0  # The cells cover densities down to exp(-50) of the peak.
_REACH, _STEPS = 8.0, 256  # Of the posterior's table, in its own standard normal space.


def _scores() -> Array:
    return jnp.linspace(-_REACH, _REACH, _STEPS + 1)


class UpdatedScale(Ordered):
    """The posterior of a stress scale, in MPa: a NumPyro distribution.

    Attributes:
        prior: The distribution before the readings.
        table: The prior's standard normal value at each of the posterior's, from -8 to 8.
    """

    support = dist.constraints.real
    pytree_data_fields = ("prior", "table")

    def __init__(self, prior: dist.Distribution, table: Float[Array, " scores"]) -> None:
        self.prior, self.table = prior, table
        super().__init__(validate_args=False)

    def from_standard_normal(self, u: ArrayLike) -> Array:
        """The quantile at a standard normal value.

        Args:
            u: Of any shape.

        Returns:
            The scale in MPa that is undercut with probability Φ(u).
        """
        place = (jnp.asarray(u, float) + _REACH) * (_STEPS / (2 * _REACH))
        cell = jnp.clip(jnp.floor(place).astype(int), 0, _STEPS - 1)
        low, high = self.table[cell], self.table[cell + 1]
        return from_standard_normal(self.prior, low + (place - cell) * (high - low))

    def _score(self, value: ArrayLike) -> Array:
        return jnp.interp(to_standard_normal(self.prior, value), self.table, _scores())

    def icdf(self, q: ArrayLike) -> Array:
        """The quantile function.

        Args:
            q: Probabilities.

        Returns:
            The scales in MPa that are undercut with those probabilities.
        """
        return self.from_standard_normal(ndtri(q))

    def cdf(self, value: ArrayLike) -> Array:
        """The distribution function.

        Args:
            value: Scales in MPa.

        Returns:
            The probability of a lower scale than each.
        """
        return ndtr(self._score(value))

    def log_prob(self, value: ArrayLike, intermediates: Any = None) -> Array:
        """The log density.

        Args:
            value: Scales in MPa.
            intermediates: Unused; NumPyro passes it.

        Returns:
            ln of the density per MPa at each.
        """
        value = jnp.asarray(value, float)
        score, derivative = jax.jvp(self._score, (value,), (jnp.ones_like(value),))
        return jax.scipy.stats.norm.logpdf(score) + jnp.log(derivative)

    def sample(self, key: Any, sample_shape: tuple[int, ...] = ()) -> Array:
        """Draw scales.

        Args:
            key: For the draws.
            sample_shape: Their shape.

        Returns:
            Independent scales in MPa.
        """
        return self.from_standard_normal(jax.random.normal(key, sample_shape))

    @property
    def mean(self) -> Array:
        """In MPa."""
        return _expectation(self.from_standard_normal(_scores()))

    @property
    def variance(self) -> Array:
        """In MPa²."""
        return _expectation((self.from_standard_normal(_scores()) - self.mean) ** 2)


def _expectation(values: Float[Array, " scores"]) -> Array:
    return jnp.sum(jax.nn.softmax(-(_scores() ** 2) / 2) * values)


def update_scale(prior: dist.Distribution, readings: Sequence[StressReading]) -> UpdatedScale:
    """Bayes' rule for the stress scale (Hlaing, Eq 4.11). Differentiable in both arguments.

    The posterior is summed on a grid that closes in on it, so it may be narrow or far in a tail.

    Args:
        prior: Of the Weibull scale in MPa, of any family.
        readings: With independent errors.

    Returns:
        A distribution, to use as a crack model's `stress_scale`.
    """
    for reading in readings:
        check_shapes(scale=(reading.scale, ""), cov=(reading.cov, ""), std=(reading.std, ""))

    def log_density(u: Array) -> Array:
        scale = from_standard_normal(prior, u)
        return sum((reading.log_likelihood(scale) for reading in readings), -(u**2) / 2)

    def close_in(_: Array | int, ends: Array) -> Array:
        u, step = jnp.linspace(ends[0], ends[1], _CELLS + 1, retstep=True)
        height = log_density(u)
        near = height >= height.max() - _DEPTH
        low, high = u[near.argmax()] - step, u[_CELLS - near[::-1].argmax()] + step
        return jax.lax.stop_gradient(jnp.clip(jnp.stack([low, high]), ends[0], ends[1]))

    ends = jax.lax.fori_loop(0, 3, close_in, jnp.array([-_PRIOR_REACH, _PRIOR_REACH]))
    edges = jnp.linspace(*jax.lax.stop_gradient(ends), _CELLS + 1)
    masses = jax.nn.softmax(log_density((edges[1:] + edges[:-1]) / 2))
    # Each tail is summed from its own end, which keeps it exact in float32.
    below, above = jnp.cumsum(masses)[:-1], jax.lax.cumsum(masses, reverse=True)[1:]
    tail = ndtri(jnp.maximum(jnp.minimum(below, above), 1e-18))
    scores = jnp.where(below < above, tail, -tail)
    return UpdatedScale(prior, jnp.interp(_scores(), scores, edges[1:-1]))
