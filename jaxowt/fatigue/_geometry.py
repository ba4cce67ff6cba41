"""Geometry factors Y of a semi-elliptical surface crack at a weld toe: K = S·Y·√(π·depth).

Below, x is depth / thickness, r is depth / half-length, and s is 1 / r.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from jaxowt._shapes import check_broadcast


class GeometryFactors(NamedTuple):
    """A factor for each stress at each point of a crack's front, in the arguments' shape.

    Attributes:
        deepest_membrane, deepest_bending: At the deepest point.
        surface_membrane, surface_bending: Where the front meets the surface.
    """

    deepest_membrane: Float[Array, "..."]
    deepest_bending: Float[Array, "..."]
    surface_membrane: Float[Array, "..."]
    surface_bending: Float[Array, "..."]


def _series(z: ArrayLike, *coefficients: ArrayLike) -> Array:
    """k0 + k1·z + k2·z² + …"""
    total = jnp.asarray(coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        total = total * z + coefficient
    return total


def newman_raju(relative_depth: ArrayLike, aspect_ratio: ArrayLike) -> GeometryFactors:
    """Newman and Raju's geometry factors for a wide plate: the Y of Hlaing's Eq 2.7 and 2.8.

    Args:
        relative_depth: Depth / thickness, 0 to 1.
        aspect_ratio: Depth / half-length. It broadcasts with `relative_depth`.

    Returns:
        The four factors, without unit.
    """
    check_broadcast(relative_depth=relative_depth, aspect_ratio=aspect_ratio)
    x = jnp.asarray(relative_depth)
    long = jnp.asarray(aspect_ratio) <= 1
    # Each branch sees only ratios for which it is finite, so that gradients are too.
    r = jnp.where(long, aspect_ratio, 1.0)
    s = 1 / jnp.where(long, 1.0, aspect_ratio)

    m = _series(
        x**2, 1.13 - 0.09 * r, 0.89 / (0.2 + r) - 0.54, 0.5 - 1 / (0.65 + r) + 14 * (1 - r) ** 24
    ) / jnp.sqrt(1 + 1.464 * r**1.65)
    surface = m * (1.1 + 0.35 * x**2) * jnp.sqrt(r)
    of_long = (
        m,
        m * _series(x, 1.0, -1.22 - 0.12 * r, _series(r**0.75, 0.55, -1.05, 0.47)),
        surface,
        surface * (1 - (0.34 + 0.11 * r) * x),
    )

    m = _series(x**2, jnp.sqrt(s) * (1 + 0.04 * s), 0.2 * s**4, -0.11 * s**4)
    m = m / jnp.sqrt(1 + 1.464 * s**1.65)
    deepest, surface = m * jnp.sqrt(s), m * (1.1 + 0.35 * s * x**2)
    of_deep = (
        deepest,
        deepest * _series(x, 1.0, 0.77 * s - 2.11, _series(s**0.75, 0.55, -0.72, 0.14)),
        surface,
        surface * _series(x, 1.0, -0.04 - 0.41 * s, _series(s**0.75, 0.55, -1.93, 1.38)),
    )
    return GeometryFactors(*(jnp.where(long, a, b) for a, b in zip(of_long, of_deep, strict=True)))


def weld_magnification(
    relative_depth: ArrayLike,
    aspect_ratio: ArrayLike,
    attachment_ratio: ArrayLike,
    *,
    below_one: bool = False,
) -> GeometryFactors:
    """The magnification at an as-welded toe: the Mk of Hlaing's Eq 2.7 and 2.8.

    The coefficients are those that Hlaing (2024) computes with. They are fitted polynomials, which
    run away for very shallow or very long cracks, so the factors stay at their values for a
    relative depth of 0.005 below it, and for aspect ratios of 0.1 and 1 outside those.

    Args:
        relative_depth: Depth / thickness, 0 to 1. The first three arguments broadcast.
        aspect_ratio: Depth / half-length.
        attachment_ratio: Attachment length / thickness, 0.5 to 2.75.
        below_one: Let the polynomials fall below 1, as Hlaing does. The weld then shields a deep
            crack.

    Returns:
        The four factors, each at least 1 unless `below_one`.
    """
    check_broadcast(
        relative_depth=relative_depth, aspect_ratio=aspect_ratio, attachment_ratio=attachment_ratio
    )
    x = jnp.clip(relative_depth, 0.005, 1 - 1e-6)
    r = jnp.clip(aspect_ratio, 0.1, 1.0)
    fitted = GeometryFactors(
        _deepest_membrane(x, r, attachment_ratio),
        _deepest_bending(x, r, attachment_ratio),
        _surface_membrane(x, r, attachment_ratio),
        _surface_bending(x, r, attachment_ratio),
    )
    return fitted if below_one else GeometryFactors(*(jnp.maximum(mk, 1.0) for mk in fitted))


def _deepest_membrane(x: Array, r: Array, length: ArrayLike) -> Array:
    power = _series(r, 1.3409, -0.15657, -1.0343)
    power += (1.3218 * x * r**-0.61153) ** (1.2788 - 0.87238 * r)
    return (
        0.43358 * x**power
        + 0.93163 * jnp.exp(x**-0.050966)
        + _series(r, 4.6511, -0.37571, 0.6709, -0.4619)
        - 0.2151 * (1 - x) ** 176.4199
        + 2.8141 * x ** (-0.1074 * x)
        + 1.9493 * x**0.23003
        + 0.33994 * x ** _series(length, -0.24587, -0.1718, 0.090887, -0.015647)
        + _series(length, -11.218, 0.12551, -0.027338)
        + x * _series(length, 0.068225, -0.97857, 0.20188)
        + x**2 * _series(length, -0.41496, 0.93311, -0.20136)
    )


def _deepest_bending(x: Array, r: Array, length: ArrayLike) -> Array:
    power = _series(r, -0.23851, -0.021401, -0.014992)
    power += (0.61775 * x * r**-1.0278) ** (0.00013242 * r - 1.4744)
    return (
        0.065916 * x**power
        + 0.52086 * jnp.exp(x**-0.10364)
        + _series(r, -0.89887, -0.37198, 0.58706, -0.28783)
        - 0.02195 * (1 - x) ** 2.8113
        + 0.021403 * x ** _series(x, -0.51662, 12.468, -17.195)
        - 0.14827 * x**-0.20077
        + 0.23344 * x ** _series(length, 0.31905, -0.8022, 0.38091, -0.0598)
        + _series(length, -0.0089846, -0.0025074, -0.00147)
        + x * _series(length, 1.6611, -1.3599, 0.31288)
        + x**2 * _series(length, -1.7535, 1.3975, -0.35848)
    )


def _surface_membrane(x: Array, r: Array, length: ArrayLike) -> Array:
    s = 1 / r
    near = _series(
        s,
        _series(length, -0.25064, -0.033399, 0.0071654),
        _series(length, 0.0114, -0.0013595, 0.00049192),
        _series(length, -0.00047844, 0.00013651, -0.000054546),
    )
    far = _series(
        s,
        _series(length, 1.4954, -0.68935, 0.3238, -0.045206),
        _series(length, 0.13967, -0.010944, -0.0031615),
        _series(length, -0.016479, 0.009062, -0.0016713),
    )
    first = _series(s, 1.8508, -0.070664, 0.0078157) * x**near
    first += _series(s, -1.7644, 0.24311, -0.01864) * (1 - x) ** far
    second = _series(r, 1.643, 0.35411, -0.28639) * x ** _series(r, 0.0021892, 0.40928, -0.25473)
    second += 0.27449 * (1 - x) ** _series(r, 64.903, -15.741, 37.423)
    third = _series(length, -1.265, -1.0942, 0.59894, -0.10553) * x**0.75429
    third += _series(length, 0.60136, 0.44732, -0.24898, 0.043891) * jnp.exp(
        x ** _series(r, 0.51732, 0.00437, -0.011411)
    )
    return first * second * third


def _surface_bending(x: Array, r: Array, length: ArrayLike) -> Array:
    s = 1 / r
    near = _series(
        s,
        _series(length, -0.16335, -0.017917, 0.0046169),
        _series(length, 0.014251, -0.0013715, 0.00039951),
        _series(length, -0.00086706, 0.00014425, -0.00004401),
    )
    far = _series(
        s,
        _series(length, 1.2302, -0.16086, 0.082625, -0.011911),
        _series(length, -0.026862, 0.0023212, -0.0038508),
        _series(length, 0.00014693, 0.0025078, -0.00037981),
    )
    first = _series(s, 4.5985, -0.00037156, 0.0023232) * x**near
    first += _series(s, -5.4253, 0.2781, -0.018524) * (1 - x) ** far
    first += _series(x, 0.099981, -2.468, -1.2144, 0.27798)
    second = _series(r, 1.7053, 0.40768, -0.35006) * x ** _series(r, 0.011759, 0.39566, -0.25922)
    second += 0.24988 * (1 - x) ** _series(r, 37.053, 55.787, 6.5974)
    third = _series(length, -0.89808, -1.4795, 0.81526, -0.14895) * x**0.94761
    third += _series(length, 0.53433, 0.54154, -0.3018, 0.055459) * jnp.exp(
        x ** _series(r, 0.75939, -0.0066702, -0.01343)
    )
    return first * second * third
