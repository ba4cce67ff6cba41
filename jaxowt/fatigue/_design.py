"""The design equation, and the reliability of a joint that is designed by it."""

import math
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jax.scipy.special import erfc, ndtri
from jaxtyping import Array, ArrayLike, Bool, Float

from jaxowt._shapes import check_shapes
from jaxowt.fatigue._sn import SNCurve, weibull_damage
from jaxowt.probability._quantities import Quantity
from jaxowt.probability._transforms import from_standard_normal

_TINY = 1e-30


class DesignScale(NamedTuple):
    """The solution of the design equation.

    Attributes:
        scale: The Weibull scale of the stress ranges, in MPa.
        converged: Whether the equation is met. If not, `scale` means nothing.
    """

    scale: Float[Array, ""]
    converged: Bool[Array, ""]


class ReliabilityCurve(NamedTuple):
    """Failure by each of some ages.

    Attributes:
        probability: Of having failed by then.
        beta: The reliability index, -Φ⁻¹(probability).
    """

    probability: Float[Array, " ages"]
    beta: Float[Array, " ages"]


def design_scale(
    curve: SNCurve, shape: Float[ArrayLike, ""], cycles: Float[ArrayLike, ""]
) -> DesignScale:
    """The Weibull scale at which `cycles` stress ranges do a Miner damage of 1 (Hlaing, Eq 2.1).

    Derivatives follow from the equation, not from the iterations that solve it.

    Args:
        curve: The design curve.
        shape: The Weibull shape of the ranges.
        cycles: In the fatigue life, which is the design life times the design fatigue factor.

    Returns:
        The scale in MPa, and whether it was found.

    Example:
        >>> from jaxowt import fatigue
        >>> scale, converged = fatigue.design_scale(fatigue.SNCurve(3.0, 12.0), 1.0, 1e9 / 6)
        >>> round(float(scale), 2), bool(converged)
        (10.0, True)
    """
    check_shapes(shape=(shape, ""), cycles=(cycles, ""))

    def log_damage(log_scale: Array) -> Array:
        return jnp.log(weibull_damage(curve, jnp.exp(log_scale), shape, cycles))

    def solve(equation: Callable[[Array], Array], start: Array) -> tuple[Array, Array]:
        def newton(_: Array | int, state: tuple[Array, Array]) -> tuple[Array, Array]:
            value, derivative = jax.jvp(equation, (state[0],), (jnp.ones_like(start),))
            return state[0] - value / derivative, value

        # The equation is almost linear in logarithms: its slope lies between m1 and m2.
        return jax.lax.fori_loop(0, 8, newton, (start, jnp.zeros_like(start)))

    start = jnp.asarray(math.log(10.0), float)
    log_scale, miss = jax.lax.custom_root(
        log_damage, start, solve, lambda linear, y: y / linear(jnp.ones_like(y)), has_aux=True
    )
    return DesignScale(jnp.exp(log_scale), jnp.abs(miss) < 1e-4)


def sn_reliability(
    curve: SNCurve,
    ages: Float[ArrayLike, " ages"],
    *,
    stress_scale: Quantity,
    stress_shape: Float[ArrayLike, ""],
    cycles_per_year: Float[ArrayLike, ""],
    miner_limit: Quantity,
    log_a_std: Float[ArrayLike, ""] = 0.2,
) -> ReliabilityCurve:
    """The probability that the Miner damage has passed its limit (Hlaing, Eq 2.1 and 2.2).

    Log a is integrated in closed form, and the other two inputs by quadrature, so the result is
    smooth and has no sampling error.

    Args:
        curve: A design curve. The true log a is normal, with a mean two `log_a_std` higher, and
            both slopes shift together.
        ages: In years.
        stress_scale: q, the Weibull scale of the stress ranges, in MPa.
        stress_shape: h, their Weibull shape.
        cycles_per_year: The number of stress ranges in a year.
        miner_limit: Δ, the damage at failure.
        log_a_std: The standard deviation of log10 a.

    Returns:
        The probability and the index at each age.
    """
    check_shapes(
        ages=(ages, "ages"),
        stress_shape=(stress_shape, ""),
        cycles_per_year=(cycles_per_year, ""),
        log_a_std=(log_a_std, ""),
    )
    scales, weights = _nodes(stress_scale, 129)
    yearly = weibull_damage(curve, scales, stress_shape, cycles_per_year)
    damage = jnp.asarray(ages, float)[:, None] * yearly
    return miner_reliability(damage, weights, miner_limit, log_a_std)


def miner_reliability(
    damage: Float[Array, "ages points"],
    weights: Float[np.ndarray, " points"],
    miner_limit: Quantity,
    log_a_std: Float[ArrayLike, ""],
) -> ReliabilityCurve:
    """The reliability under a weighted mixture of damages, each by the design curve."""
    limits, limit_weights = _nodes(miner_limit, 49)
    log_damage = jnp.log10(jnp.maximum(damage, _TINY))
    log_usage = log_damage[..., None] - jnp.log10(jnp.maximum(limits, 1e-9))
    excess = log_usage.reshape(len(damage), -1) / log_a_std - 2
    return mixture_reliability(excess, np.outer(weights, limit_weights).reshape(-1))


def mixture_reliability(
    excess: Float[Array, "ages points"], weights: Float[ArrayLike, "*rows points"]
) -> ReliabilityCurve:
    """The mean of Φ(excess) under weights that sum to 1, with an index accurate in both tails."""
    # Sum whichever of failure and survival is the rarer: float32 loses the other's complement.
    side = jnp.where(jnp.sum(weights * jnp.sign(excess), axis=-1) < 0, 1.0, -1.0)
    rarer = jnp.sum(weights * erfc(-side[:, None] * excess / math.sqrt(2)), axis=-1) / 2
    index = -side * _quantile(jnp.maximum(rarer, _TINY))
    return ReliabilityCurve(jnp.where(side > 0, rarer, 1 - rarer), index)


@jax.custom_jvp
def _quantile(probability: Array) -> Array:
    """Φ⁻¹ with its derivative stated, since that of its polynomials is slow to compile."""
    return ndtri(probability)


@_quantile.defjvp
def _quantile_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    x = _quantile(*primals)
    return x, tangents[0] * math.sqrt(2 * math.pi) * jnp.exp(x**2 / 2)


def _nodes(quantity: Quantity, count: int) -> tuple[Array, np.ndarray]:
    """The trapezoid rule in standard normal space, which converges geometrically there."""
    u = np.linspace(-8, 8, count) if isinstance(quantity, dist.Distribution) else np.zeros(1)
    weights = np.exp(-(u**2) / 2)
    return from_standard_normal(quantity, u), weights / weights.sum()
