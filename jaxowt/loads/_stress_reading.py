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

from jaxowt.loads._ranges import equivalent_load

Fit = Literal["damage", "likelihood"]

_SWEEPS = 60


def _as_float(value: ArrayLike) -> Array:
    return jnp.asarray(value, float)


class StressReading(eqx.Module):
    """An observed scale in MPa: the true one times a lognormal error, plus a normal error.

    The lognormal error has median 1 and the CoV `cov`; the normal one has the deviation `std`.
    With both, the sum is taken as normal in ln(scale), at the observed value.
    """

    scale: Array = eqx.field(converter=_as_float)
    cov: Array = eqx.field(converter=_as_float, default=0.0)
    std: Array = eqx.field(converter=_as_float, default=0.0)

    def log_likelihood(self, scale: Float[Array, "..."]) -> Float[Array, "..."]:
        """Log density of this reading for each true scale, relative to its peak."""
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
    """The scale at which `cycles` Weibull ranges do the record's damage, for the S-N slope `m`.

    Give the cycles that the model expects in the record's period, not the counted ones: then the
    many harmless cycles of a gauge's noise change nothing.
    """
    load = equivalent_load(_as_float(ranges), _as_float(counts), m, cycles)
    return load * jnp.exp(-gammaln(1 + _as_float(m) / shape) / m)


def likelihood_scale(
    low: Real[ArrayLike, " bins"],
    high: Real[ArrayLike, " bins"],
    counts: Real[ArrayLike, " bins"],
    *,
    shape: ArrayLike,
) -> Float[Array, ""]:
    """The scale of greatest likelihood at a fixed `shape`, for ranges from `low` to `high`.

    Give equal bounds for ranges that are known exactly.
    """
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
