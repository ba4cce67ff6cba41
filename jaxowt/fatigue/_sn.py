"""S-N curves, and the Palmgren-Miner damage of a histogram or a Weibull law of stress ranges."""

import math

import equinox as eqx
import jax.numpy as jnp
from jax.scipy.special import gammainc, gammaln
from jaxtyping import Array, ArrayLike, Float

from jaxowt._errors import InputError
from jaxowt._shapes import check_broadcast

_LN_10 = math.log(10)


class SNCurve(eqx.Module):
    """log10 N = log_a - m·log10 S, for a stress range S in MPa.

    Attributes:
        m1, log_a1: The slope and the intercept at and above the knee.
        m2, log_a2: Those below it. Leave out both for one slope.
        knee: A stress range in MPa. By default where the two lines meet.
        thickness_exponent: k of the thickness correction.
        reference_thickness: t_ref in mm, up to which there is no correction.
    """

    m1: Float[ArrayLike, ""]
    log_a1: Float[ArrayLike, ""]
    m2: Float[ArrayLike, ""] | None = None
    log_a2: Float[ArrayLike, ""] | None = None
    knee: Float[ArrayLike, ""] | None = None
    thickness_exponent: Float[ArrayLike, ""] = 0.0
    reference_thickness: Float[ArrayLike, ""] = 25.0

    def __check_init__(self) -> None:
        if (self.m2 is None) != (self.log_a2 is None):
            raise InputError("A second slope needs both m2 and log_a2.")
        if self.m2 is None and self.knee is not None:
            raise InputError("A knee needs a second slope: give m2 and log_a2, or drop the knee.")

    def corrected(
        self, *, thickness: Float[ArrayLike, ""] | None = None, scf: Float[ArrayLike, ""] = 1.0
    ) -> "SNCurve":
        """The curve for nominal ranges, which count as S·scf·(max(thickness, t_ref) / t_ref)^k.

        Args:
            thickness: Of the detail, in mm. None for no thickness correction.
            scf: Its stress concentration factor.

        Returns:
            A curve with no thickness exponent, so that the correction cannot be applied twice.
        """
        log_factor = jnp.log10(scf)
        if thickness is not None:
            ratio = jnp.maximum(thickness / self.reference_thickness, 1.0)
            log_factor += self.thickness_exponent * jnp.log10(ratio)
        return SNCurve(
            self.m1,
            self.log_a1 - self.m1 * log_factor,
            self.m2,
            None if self.m2 is None or self.log_a2 is None else self.log_a2 - self.m2 * log_factor,
            None if self.knee is None else self.knee / 10**log_factor,
            reference_thickness=self.reference_thickness,
        )

    def cycles(self, stress_range: Float[ArrayLike, "*shape"]) -> Float[Array, "*shape"]:
        """N, the cycles to failure at a constant range.

        Args:
            stress_range: In MPa, of any shape.

        Returns:
            In the same shape. Infinite at a range of zero.
        """
        loaded, log_cycles = _log_cycles(self, stress_range)
        return jnp.where(loaded, jnp.exp(log_cycles), jnp.inf)


def _log_knee(curve: SNCurve) -> Float[Array, ""]:
    assert curve.m2 is not None and curve.log_a2 is not None
    if curve.knee is not None:
        return jnp.log(curve.knee)
    return _LN_10 * jnp.subtract(curve.log_a2, curve.log_a1) / jnp.subtract(curve.m2, curve.m1)


def _log_cycles(curve: SNCurve, stress_range: ArrayLike) -> tuple[Array, Array]:
    # Written so that a NaN range counts as loaded, and so stays NaN.
    loaded = ~(jnp.asarray(stress_range) <= 0)
    log_range = jnp.log(jnp.where(loaded, stress_range, 1.0))
    upper = jnp.subtract(_LN_10 * curve.log_a1, curve.m1 * log_range)
    if curve.m2 is None or curve.log_a2 is None:
        return loaded, upper
    lower = _LN_10 * curve.log_a2 - curve.m2 * log_range
    return loaded, jnp.where(log_range >= _log_knee(curve), upper, lower)


def miner_damage(
    curve: SNCurve,
    ranges: Float[ArrayLike, "*batch bins"],
    counts: ArrayLike = 1.0,
) -> Float[Array, "*batch"]:
    """Σ counts / N(ranges), of a histogram or of rainflow cycles (Hlaing, Eq 4.7).

    Args:
        curve: Gives N.
        ranges: In MPa. A range of zero does no damage, so padded cycles need no mask.
        counts: The cycles at each range. They broadcast with `ranges`.

    Returns:
        The damage, summed over the last axis.

    Example:
        >>> import numpy as np
        >>> from jaxowt import fatigue
        >>> curve = fatigue.SNCurve(3.0, 12.0)
        >>> round(float(fatigue.miner_damage(curve, np.array([100.0]), np.array([5e5]))), 3)
        0.5
    """
    check_broadcast(ranges=ranges, counts=counts)
    loaded, log_cycles = _log_cycles(curve, ranges)
    return jnp.sum(jnp.where(loaded, counts * jnp.exp(-log_cycles), 0.0), axis=-1)


def weibull_damage(
    curve: SNCurve, scale: ArrayLike, shape: ArrayLike, cycles: ArrayLike
) -> Float[Array, "..."]:
    """The Miner damage of Weibull stress ranges, in closed form (Hlaing, Eq 2.1).

    Args:
        curve: Of one or two slopes.
        scale: In MPa. Zero or less does no damage.
        shape: The Weibull shape.
        cycles: The number of ranges.

    Returns:
        The damage, in the shape that `scale`, `shape` and `cycles` broadcast to.
    """
    check_broadcast(scale=scale, shape=shape, cycles=cycles)
    loaded = ~(jnp.asarray(scale) <= 0)
    # A last axis for the curve's lines: the special functions are slow to compile one by one.
    log_scale = jnp.log(jnp.where(loaded, scale, 1.0))[..., None]
    shape = jnp.asarray(shape, float)[..., None]
    m = jnp.array([x for x in (curve.m1, curve.m2) if x is not None], float)
    log_a = jnp.array([x for x in (curve.log_a1, curve.log_a2) if x is not None], float)
    # In logarithms: the factors alone leave float32's range long before their product does.
    lines = jnp.exp(m * log_scale + gammaln(1 + m / shape) - _LN_10 * log_a)
    if curve.m2 is not None:
        # Outside these bounds the incomplete gamma function has reached its limits.
        knee = jnp.exp(jnp.clip(shape * (_log_knee(curve) - log_scale), -30.0, 7.0))
        below = gammainc(1 + m / shape, knee)
        lines *= jnp.where(jnp.arange(2) == 0, 1 - below, below)
    return jnp.where(loaded, lines.sum(-1) * cycles, 0.0)
