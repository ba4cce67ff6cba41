"""S-N curves, and the Palmgren-Miner damage of a histogram or a Weibull law of stress ranges."""

import math

import equinox as eqx
import jax.numpy as jnp
from jax.scipy.special import gammainc, gammaln
from jaxtyping import Array, ArrayLike, Float

_LN_10 = math.log(10)


class SNCurve(eqx.Module):
    """log10 N = log_a - m·log10 S, for a stress range S in MPa.

    `m1` and `log_a1` hold at and above the `knee`, a stress range; `m2` and `log_a2` below it.
    Leave out `m2` and `log_a2` for one slope. The knee defaults to where the two lines meet.
    """

    m1: Float[ArrayLike, ""]
    log_a1: Float[ArrayLike, ""]
    m2: Float[ArrayLike, ""] | None = None
    log_a2: Float[ArrayLike, ""] | None = None
    knee: Float[ArrayLike, ""] | None = None  # MPa
    thickness_exponent: Float[ArrayLike, ""] = 0.0
    reference_thickness: Float[ArrayLike, ""] = 25.0  # mm

    def __check_init__(self) -> None:
        if (self.m2 is None) != (self.log_a2 is None):
            raise ValueError("A second slope needs both m2 and log_a2.")
        if self.m2 is None and self.knee is not None:
            raise ValueError("A knee needs a second slope: give m2 and log_a2, or drop the knee.")

    def corrected(
        self, *, thickness: Float[ArrayLike, ""] | None = None, scf: Float[ArrayLike, ""] = 1.0
    ) -> "SNCurve":
        """The curve for nominal ranges at a detail of this thickness (mm) and stress concentration.

        Each range counts as S·scf·(max(thickness, t_ref) / t_ref)^k. The result carries no
        thickness exponent, so that the correction cannot be applied twice.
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
        """Cycles to failure at a constant range in MPa; infinite at a range of zero."""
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
    """Σ counts / N(ranges) over the last axis: a histogram, or rainflow cycles as they come.

    Ranges are in MPa. A range of zero does no damage, so padded cycles need no mask.
    """
    loaded, log_cycles = _log_cycles(curve, ranges)
    return jnp.sum(jnp.where(loaded, counts * jnp.exp(-log_cycles), 0.0), axis=-1)


def weibull_damage(
    curve: SNCurve, scale: ArrayLike, shape: ArrayLike, cycles: ArrayLike
) -> Float[Array, "..."]:
    """Miner damage of `cycles` Weibull ranges with this scale (MPa) and shape, in closed form.

    Hlaing (2024), eq. 2.1. The arguments broadcast. A scale of zero or less does no damage.
    """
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
