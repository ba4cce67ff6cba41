"""NumPyro distributions from the figures that engineers quote: a centre and a spread.

Every constructor is differentiable in its arguments. Give `mean` or `median`, and `std` or `cov`.
"""

import math
from statistics import NormalDist

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jax.scipy.special import gammaln
from jaxtyping import Array, ArrayLike

Quantity = dist.Distribution | ArrayLike
"""An input of a model: a fixed number, or the distribution of an uncertain one."""

_Figure = ArrayLike | None


class Ordered(dist.Distribution):
    """NumPyro orders a distribution's parameters by their hashes, which differ in each process.

    Compiled code that takes one would then miss the persistent cache, so ours sort them.
    """

    @classmethod
    def gather_pytree_data_fields(cls) -> tuple[str, ...]:
        return tuple(sorted(super().gather_pytree_data_fields()))


class Normal(dist.Normal, Ordered): ...


class LogNormal(dist.LogNormal, Ordered): ...


class Uniform(dist.Uniform, Ordered): ...


class Gumbel(dist.Gumbel, Ordered): ...


class Weibull(dist.Weibull, Ordered): ...


def _figures(mean: _Figure, median: _Figure, std: _Figure, cov: _Figure) -> tuple[Array, Array]:
    """The centre and the spread that were given."""
    if (mean is None) == (median is None) or (std is None) == (cov is None):
        raise ValueError("Give one of `mean` and `median`, and one of `std` and `cov`.")
    centre, spread = median if mean is None else mean, cov if std is None else std
    return jnp.asarray(centre, float), jnp.asarray(spread, float)


def _moments(
    mean: _Figure, median: _Figure, std: _Figure, cov: _Figure, skew: float = 0.0
) -> tuple[Array, Array]:
    """Mean and standard deviation in a family whose mean is `skew` deviations above its median."""
    centre, spread = _figures(mean, median, std, cov)
    skew = skew if mean is None else 0.0
    if std is None:
        spread = spread * jnp.abs(centre) / (1 - skew * spread * jnp.sign(centre))
    return centre + skew * spread, spread


def normal(
    *, mean: _Figure = None, median: _Figure = None, std: _Figure = None, cov: _Figure = None
) -> dist.Normal:
    """A normal distribution. A CoV is taken of the mean's size, so a negative mean is fine."""
    return Normal(*_moments(mean, median, std, cov))


def uniform(
    *, mean: _Figure = None, median: _Figure = None, std: _Figure = None, cov: _Figure = None
) -> dist.Uniform:
    """A uniform distribution."""
    centre, spread = _moments(mean, median, std, cov)
    return Uniform(centre - math.sqrt(3) * spread, centre + math.sqrt(3) * spread)


def gumbel(
    *, mean: _Figure = None, median: _Figure = None, std: _Figure = None, cov: _Figure = None
) -> dist.Gumbel:
    """A Gumbel distribution of maxima."""
    per_std = math.sqrt(6) / math.pi
    skew = (np.euler_gamma + math.log(math.log(2))) * per_std
    centre, spread = _moments(mean, median, std, cov, skew)
    return Gumbel(centre - np.euler_gamma * per_std * spread, per_std * spread)


def lognormal(
    *, mean: _Figure = None, median: _Figure = None, std: _Figure = None, cov: _Figure = None
) -> dist.LogNormal:
    """A lognormal distribution. The figures describe the variable, not its logarithm."""
    centre, spread = _figures(mean, median, std, cov)
    squared = (spread if std is None else spread / centre) ** 2
    if mean is None and cov is None:  # (std / median)² = cov² (1 + cov²)
        squared = 2 * squared / (1 + jnp.sqrt(1 + 4 * squared))
    variance = jnp.log1p(squared)
    return LogNormal(jnp.log(centre) - (median is None) * variance / 2, jnp.sqrt(variance))


def lognormal_between(low: ArrayLike, high: ArrayLike) -> dist.LogNormal:
    """The lognormal distribution whose 1% quantile is `low` and whose 95% quantile is `high`."""
    below, above = NormalDist().inv_cdf(0.01), NormalDist().inv_cdf(0.95)
    scale = (jnp.log(high) - jnp.log(low)) / (above - below)
    return LogNormal(jnp.log(low) - below * scale, scale)


def exponential(*, mean: _Figure = None, median: _Figure = None) -> dist.Exponential:
    """An exponential distribution. Its CoV is always 1."""
    centre, _ = _figures(mean, median, None, 1.0)
    return dist.Exponential((1.0 if median is None else math.log(2)) / centre)


def weibull(
    *, mean: _Figure = None, median: _Figure = None, std: _Figure = None, cov: _Figure = None
) -> dist.Weibull:
    """A two-parameter Weibull distribution."""
    centre, spread = _figures(mean, median, std, cov)
    target = jnp.log(spread if std is None else spread / centre)

    def log_centre(x: Array) -> Array:  # Of a unit scale, with x = 1 / shape.
        return gammaln(1 + x) if median is None else x * math.log(math.log(2))

    def miss(log_x: Array) -> Array:
        x = jnp.exp(log_x)
        # The gamma functions cancel in float32 for a narrow distribution: use their series.
        series = x**2 * jnp.polyval(jnp.array([10.51, -6.2216, 3.78813, -2.404114, 1.644934]), x)
        ratio = jnp.where(x < 0.05, series, gammaln(1 + 2 * x) - 2 * gammaln(1 + x))
        log_cov = jnp.log(jnp.expm1(ratio)) / 2
        return log_cov + (cov is None) * (gammaln(1 + x) - log_centre(x)) - target

    def newton(_: Array | int, log_x: Array) -> Array:
        value, slope = jax.jvp(miss, (log_x,), (jnp.ones_like(log_x),))
        return log_x - value / slope

    x = jnp.exp(jax.lax.fori_loop(0, 10, newton, jnp.minimum(target, 0.0)))
    return Weibull(centre * jnp.exp(-log_centre(x)), 1 / x)
