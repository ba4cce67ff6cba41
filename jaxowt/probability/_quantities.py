"""NumPyro distributions from the figures that engineers quote: a centre and a spread.

Every constructor is differentiable in its arguments. Give `mean` or `median`, and `std` or `cov`.
"""

import math
from statistics import NormalDist
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jax.scipy.special import gammaln
from jaxtyping import Array, ArrayLike

from jaxowt._errors import InputError
from jaxowt._shapes import check_broadcast
from jaxowt.probability._families import Gumbel, LogNormal, Normal, Uniform, Weibull
from jaxowt.probability._figures import check_figure, is_traced

Quantity = dist.Distribution | ArrayLike
"""An input of a model: a fixed number, or the distribution of an uncertain one."""

_Figure = ArrayLike | None


def _figures(
    family: str, mean: _Figure, median: _Figure, std: _Figure, cov: _Figure
) -> tuple[Array, Array]:
    """The centre and the spread that were given, checked."""
    given: dict[str, Any] = {}
    for pair in ({"mean": mean, "median": median}, {"std": std, "cov": cov}):
        if sum(value is None for value in pair.values()) != 1:
            raise InputError(f"{family}: give one of `{'` and `'.join(pair)}`.")
        given |= {name: value for name, value in pair.items() if value is not None}
    centre, spread = given.items()
    check_figure(family, *centre, positive=family in ("lognormal", "exponential", "weibull"))
    check_figure(family, *spread, positive=True, zero=family == "uniform")
    check_broadcast(**given)
    return jnp.asarray(centre[1], float), jnp.asarray(spread[1], float)


def _moments(
    family: str, mean: _Figure, median: _Figure, std: _Figure, cov: _Figure, skew: float = 0.0
) -> tuple[Array, Array]:
    """Mean and standard deviation in a family whose mean is `skew` deviations above its median."""
    centre, spread = _figures(family, mean, median, std, cov)
    skew = skew if mean is None else 0.0
    if std is None:
        spread = spread * jnp.abs(centre) / (1 - skew * spread * jnp.sign(centre))
    return centre + skew * spread, spread


def _made(kind: Any, *parameters: Array) -> Any:
    """Figures that are each sound may still fit no distribution, as a `cov` of a mean of 0."""
    try:
        return kind(*parameters)
    except ValueError:
        raise InputError(
            f"{kind.__name__.lower()}: these figures give a spread that is zero or out of range. "
            "Give `std` instead of `cov` about a centre of 0, and a plain number if it is certain."
        ) from None


def normal(
    *, mean: _Figure = None, median: _Figure = None, std: _Figure = None, cov: _Figure = None
) -> dist.Normal:
    """A normal distribution. A CoV is taken of the mean's size, so a negative mean is fine.

    Args:
        mean, median: One of them, in the variable's unit.
        std, cov: One of them: the standard deviation, or that over the mean's size.

    Returns:
        The distribution. Arrays broadcast to its batch shape.

    Raises:
        InputError: If a figure is missing or, unless it is traced, impossible.
    """
    return _made(Normal, *_moments("normal", mean, median, std, cov))


def uniform(
    *, mean: _Figure = None, median: _Figure = None, std: _Figure = None, cov: _Figure = None
) -> dist.Uniform:
    """A uniform distribution.

    Args:
        mean, median: One of them, in the variable's unit.
        std, cov: One of them: the standard deviation, or that over the mean's size.

    Returns:
        The distribution. Arrays broadcast to its batch shape.

    Raises:
        InputError: If a figure is missing or, unless it is traced, impossible.
    """
    centre, spread = _moments("uniform", mean, median, std, cov)
    return _made(Uniform, centre - math.sqrt(3) * spread, centre + math.sqrt(3) * spread)


def gumbel(
    *, mean: _Figure = None, median: _Figure = None, std: _Figure = None, cov: _Figure = None
) -> dist.Gumbel:
    """A Gumbel distribution of maxima.

    Args:
        mean, median: One of them, in the variable's unit.
        std, cov: One of them: the standard deviation, or that over the mean's size.

    Returns:
        The distribution. Arrays broadcast to its batch shape.

    Raises:
        InputError: If a figure is missing or, unless it is traced, impossible.
    """
    per_std = math.sqrt(6) / math.pi
    skew = (np.euler_gamma + math.log(math.log(2))) * per_std
    centre, spread = _moments("gumbel", mean, median, std, cov, skew)
    return _made(Gumbel, centre - np.euler_gamma * per_std * spread, per_std * spread)


def lognormal(
    *, mean: _Figure = None, median: _Figure = None, std: _Figure = None, cov: _Figure = None
) -> dist.LogNormal:
    """A lognormal distribution. The figures describe the variable, not its logarithm.

    Args:
        mean, median: One of them, in the variable's unit and above 0.
        std, cov: One of them: the standard deviation, or that over the mean's size.

    Returns:
        The distribution. Arrays broadcast to its batch shape.

    Raises:
        InputError: If a figure is missing or, unless it is traced, impossible.

    Example:
        >>> from jaxowt.probability import lognormal
        >>> round(float(lognormal(mean=300.0, cov=0.1).variance) ** 0.5, 1)
        30.0
    """
    centre, spread = _figures("lognormal", mean, median, std, cov)
    squared = (spread if std is None else spread / centre) ** 2
    if mean is None and cov is None:  # (std / median)² = cov² (1 + cov²)
        squared = 2 * squared / (1 + jnp.sqrt(1 + 4 * squared))
    variance = jnp.log1p(squared)
    return _made(LogNormal, jnp.log(centre) - (median is None) * variance / 2, jnp.sqrt(variance))


def lognormal_between(low: ArrayLike, high: ArrayLike) -> dist.LogNormal:
    """The lognormal distribution whose 1% quantile is `low` and whose 95% quantile is `high`.

    Args:
        low, high: The quantiles, in the variable's unit, with 0 < `low` < `high`.

    Returns:
        The distribution. Arrays broadcast to its batch shape.

    Raises:
        InputError: If the quantiles, unless they are traced, are not in that order.
    """
    for name, value in (("low", low), ("high", high)):
        check_figure("lognormal_between", name, value, positive=True)
    check_broadcast(low=low, high=high)
    if not is_traced(low, high) and np.any(np.asarray(low) >= np.asarray(high)):
        raise InputError(f"lognormal_between: low is {low} and high {high}. Give low below high.")
    below, above = NormalDist().inv_cdf(0.01), NormalDist().inv_cdf(0.95)
    scale = (jnp.log(high) - jnp.log(low)) / (above - below)
    return _made(LogNormal, jnp.log(low) - below * scale, scale)


def exponential(*, mean: _Figure = None, median: _Figure = None) -> dist.Exponential:
    """An exponential distribution. Its CoV is always 1.

    Args:
        mean, median: One of them, in the variable's unit and above 0.

    Returns:
        The distribution. Arrays broadcast to its batch shape.

    Raises:
        InputError: If a figure is missing or, unless it is traced, impossible.
    """
    centre, _ = _figures("exponential", mean, median, None, 1.0)
    return _made(dist.Exponential, (1.0 if median is None else math.log(2)) / centre)


def weibull(
    *, mean: _Figure = None, median: _Figure = None, std: _Figure = None, cov: _Figure = None
) -> dist.Weibull:
    """A two-parameter Weibull distribution.

    Args:
        mean, median: One of them, in the variable's unit and above 0.
        std, cov: One of them: the standard deviation, or that over the mean's size.

    Returns:
        The distribution. Arrays broadcast to its batch shape.

    Raises:
        InputError: If a figure is missing or, unless it is traced, impossible.
    """
    centre, spread = _figures("weibull", mean, median, std, cov)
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
        value, derivative = jax.jvp(miss, (log_x,), (jnp.ones_like(log_x),))
        return log_x - value / derivative

    x = jnp.exp(jax.lax.fori_loop(0, 10, newton, jnp.minimum(target, 0.0)))
    return _made(Weibull, centre * jnp.exp(-log_centre(x)), 1 / x)
