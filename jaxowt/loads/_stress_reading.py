"""What a record of stress ranges says about their long-term Weibull scale (Hlaing, section 4.3.4).

Counting more cycles shrinks only the smallest of three errors. The gauge's error is the same for
every cycle, and the weather of the record's period is shared by all of them.
"""

from typing import Literal

import equinox as eqx
import jax
import jax.numpy as jnp
from jax.scipy.special import gammaln
from jaxtyping import Array, ArrayLike, Float, Real

from jaxowt._shapes import check_shapes
from jaxowt.loads._ranges import equivalent_load

Fit = Literal["damage", "likelihood"]

_SWEEPS = 60


def _as_float(value: ArrayLike) -> Array:
    return jnp.asarray(value, float)


class StressReading(eqx.Module):
    """An observed stress scale: the true one times a lognormal error, plus a normal error.

    With both errors, the sum is taken as normal in ln(scale), at the observed value.

    Attributes:
        scale: The observed Weibull scale, in MPa.
        cov: The CoV of the lognormal error, whose median is 1.
        std: The standard deviation of the normal error, in MPa (Hlaing, Eq 4.10).
    """

    scale: Array = eqx.field(converter=_as_float)
    cov: Array = eqx.field(converter=_as_float, default=0.0)
    std: Array = eqx.field(converter=_as_float, default=0.0)

    def log_likelihood(self, scale: Float[Array, "..."]) -> Float[Array, "..."]:
        """How well each true scale explains this reading.

        Args:
            scale: True scales in MPa, of any shape.

        Returns:
            The log density of the reading relative to its peak, so not normalised: it serves to
            learn the scale, but not the size of the errors.
        """
        relative = jnp.log(jnp.maximum(scale, 1e-9) / self.scale)
        miss = jnp.where(self.cov > 0, relative, scale / self.scale - 1)
        return -(miss**2) / (2 * (jnp.log1p(self.cov**2) + (self.std / self.scale) ** 2))


def damage_scale(
    ranges: Real[ArrayLike, " bins"],
    counts: Real[ArrayLike, " bins"],
    *,
    shape: ArrayLike,
    m: ArrayLike,
    cycles: ArrayLike,
) -> Float[Array, ""]:
    """The scale at which Weibull ranges do a record's damage, for one S-N slope (Hlaing, Eq 4.8).

    Args:
        ranges: The record's, in MPa.
        counts: The cycles at each range.
        shape: The Weibull shape.
        m: The S-N slope.
        cycles: Those that the model expects in the record's period, not the counted ones: then the
            many harmless cycles of a gauge's noise change nothing.

    Returns:
        The Weibull scale, in MPa.
    """
    check_shapes(
        ranges=(ranges, "bins"), counts=(counts, "bins" if jnp.ndim(_as_float(counts)) else "")
    )
    load = equivalent_load(_as_float(ranges), _as_float(counts), m, cycles)
    return load * jnp.exp(-gammaln(1 + _as_float(m) / shape) / m)


def likelihood_scale(
    low: Real[ArrayLike, " bins"],
    high: Real[ArrayLike, " bins"],
    counts: Real[ArrayLike, " bins"],
    *,
    shape: ArrayLike,
) -> Float[Array, ""]:
    """The Weibull scale of greatest likelihood for binned ranges, at a fixed shape.

    Args:
        low, high: The bounds of each bin, in MPa. Equal for ranges that are known exactly.
        counts: The cycles in each bin.
        shape: The Weibull shape.

    Returns:
        The scale, in MPa.
    """
    check_shapes(low=(low, "bins"), high=(high, "bins"), counts=(counts, "bins"))
    low, high, counts = map(_as_float, (low, high, counts))
    unit, shares = high.max(), counts / counts.sum()
    # A range to the power of the shape is exponential, so its mean within a bin has a closed form.
    start, end = (
        jnp.where(x > 0, jnp.where(x > 0, x / unit, 1.0) ** shape, 0.0) for x in (low, high)
    )

    def sweep(_: Array | int, mean: Array) -> Array:
        width = (end - start) / mean
        safe = jnp.clip(width, 0.03, 40.0)
        within = jnp.where(width < 0.03, width / 2 - width**2 / 12, 1 - safe / jnp.expm1(safe))
        return jnp.sum(shares * (start + mean * within))

    mean = jax.lax.fori_loop(0, _SWEEPS, sweep, jnp.sum(shares * (start + end) / 2))
    return unit * mean ** (1 / _as_float(shape))


def counting_cov(fit: Fit, *, shape: ArrayLike, m: ArrayLike, cycles: ArrayLike) -> Array:
    """The CoV of a fitted scale that comes from counting only `cycles` independent ranges."""
    if fit == "likelihood":
        return 1 / (shape * jnp.sqrt(_as_float(cycles)))
    order = _as_float(m) / shape
    return jnp.sqrt(jnp.expm1(gammaln(1 + 2 * order) - 2 * gammaln(1 + order)) / cycles) / m
