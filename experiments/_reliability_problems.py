"""The 26 problems of the OpenTURNS benchmark suite (mbaudin47/otbenchmark), with checked values.

A checked value is a closed form or a quadrature where its CoV is 0, and otherwise plain Monte
Carlo with 2e7 samples. Several differ from the suite's own reference by more than that allows.
"""

from collections.abc import Callable
from math import pi, sqrt
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.numpy import maximum, minimum, where
from numpyro.distributions import Exponential, Gamma, Normal, Poisson, Uniform
from scipy import integrate, stats

from jaxowt.probability import gumbel, lognormal


class Benchmark(NamedTuple):
    margin: Callable[..., Any]  # Of the variables in order.
    distributions: list[Any]
    checked: float
    checked_cov: float = 0.0

    @property
    def variables(self) -> dict[str, Any]:
        return {f"x{index + 1}": d for index, d in enumerate(self.distributions)}

    def limit_state(self, x: dict[str, Array]) -> Array:
        return self.margin(*x.values())


def _four_branch(a: Array, b: Array) -> Array:
    return minimum(3 + 0.1 * (a - b) ** 2 - abs(a + b) / sqrt(2), 7 / sqrt(2) - abs(a - b))


def _rp14(a: Array, b: Array, c: Array, d: Array, e: Array) -> Array:
    return a - 32 / (pi * b**3) * jnp.sqrt(c**2 * d**2 / 16 + e**2)


def _rp35(a: Array, b: Array) -> Array:
    return minimum(2 - b + jnp.exp(-0.1 * a**2) + (0.2 * a) ** 4, 4.5 - a * b)


def _rp38(a: Array, b: Array, c: Array, d: Array, e: Array, f: Array, g: Array) -> Array:
    above = d**2 - 4 * e * f * g**2 + d * (f + 4 * e + 2 * f * g)
    return 155900 - a * b**3 / (2 * c**3) * above / (d * e * (d + f + 2 * f * g))


def _rp55(a: Array, b: Array) -> Array:
    d = abs(a - b)
    return minimum(0.2 + 0.6 * d**4 - d / sqrt(2), 5 / sqrt(2) - 2.2 - d)


def _rp57(a: Array, b: Array) -> Array:
    return minimum(maximum(3 - a**2 + b**3, 2 - a - 8 * b), (a + 3) ** 2 + (b + 3) ** 2 - 4)


def _rp60(a: Array, b: Array, c: Array, d: Array, e: Array) -> Array:
    weaker = minimum(b, c)
    return minimum(a - e, maximum(minimum(weaker, d) - e / 2, maximum(d, weaker) - e))


def _rp91(a: Array, b: Array, c: Array, d: Array, e: Array) -> Array:
    h = 0.847 + 0.96 * b + 0.986 * c - 0.216 * d + 0.077 * b**2 + 0.11 * c**2 + 7 / 378 * d**2
    h = h - b * c - 0.106 * b * d - 0.11 * c * d
    stress = maximum(jnp.sqrt(c**2 + d**2 - c * d + 3 * e**2), abs(d))
    return minimum(h, 84000 * a / stress - 1)


def _rp110(a: Array, b: Array) -> Array:
    return minimum(where(a <= 3.5, 0.85 - 0.1 * a, 4 - a), where(b <= 2, 2.3 - b, 0.5 - 0.1 * b))


def benchmarks() -> dict[str, Benchmark]:
    def ln(mean: float, std: float) -> Any:
        return lognormal(mean=mean, std=std)

    n, b = Normal(0.0, 1.0), Benchmark
    rp8 = [ln(120, 12)] * 4 + [ln(50, 10), ln(40, 8)]
    rp14 = [Uniform(70, 80), Normal(39, 0.1), gumbel(mean=1500, std=350), Normal(400, 0.1)]
    rp28 = [Normal(78064, 11710), Normal(0.0104, 0.00156)]
    rp38 = [Normal(mean, 0.1 * mean) for mean in (350, 50.8, 3.81, 173, 9.38, 33.1, 0.036)]
    rp60 = [ln(mean, 0.1 * mean) for mean in (2200, 2100, 2300, 2000)] + [ln(1200, 480)]
    rp91 = [Normal(0.07433, 0.005), Normal(0.1, 0.01), Normal(13, 60), Normal(4751, 48)]
    return {
        "R-S": b(lambda r, s: r - s, [Normal(4, 1), Normal(2, 1)], 7.8650e-2),
        "Axial beam": b(
            lambda r, f: r - f / (100 * pi), [ln(300, 30), Normal(75e3, 5e3)], 2.9198e-2
        ),
        "Four-branch": b(_four_branch, [n] * 2, 2.228e-3, 0.005),
        "RP8": b(lambda a, b, c, d, e, f: a + 2 * (b + c) + d - 5 * (e + f), rp8, 7.98e-4, 0.008),
        "RP14": b(_rp14, [*rp14, Normal(250e3, 35e3)], 7.78e-4, 0.008),
        "RP22": b(
            lambda a, b: 2.5 - (a + b) / sqrt(2) + 0.1 * (a - b) ** 2, [n] * 2, 4.203e-3, 0.003
        ),
        "RP24": b(
            lambda a, b: 2.5 - 0.2357 * (a - b) + 0.00463 * (a + b - 20) ** 4,
            [Normal(10, 3)] * 2,
            2.860e-3,
            0.004,
        ),
        "RP25": b(
            lambda a, b: maximum(a**2 - 8 * b + 16, 32 - 16 * a + b), [n] * 2, 4.43e-5, 0.034
        ),
        "RP28": b(lambda a, b: a * b - 146.14, rp28, 1.4533e-7),
        "RP31": b(lambda a, b: 2 - b + 256 * a**4, [n] * 2, 3.208e-3, 0.004),
        "RP33": b(
            lambda a, b, c: minimum(3 * sqrt(3) - a - b - c, 3 - c), [n] * 3, 2.598e-3, 0.004
        ),
        "RP35": b(_rp35, [n] * 2, 3.484e-3, 0.004),
        "RP38": b(_rp38, rp38, 8.025e-3, 0.0025),
        "RP53": b(
            lambda a, b: jnp.sin(2.5 * a) + 2 - (a**2 + 4) * (b - 1) / 20,
            [Normal(1.5, 1), Normal(2.5, 1)],
            3.131e-2,
            0.001,
        ),
        "RP54": b(lambda *x: sum(x) - 8.951, [Exponential(1.0)] * 20, 9.9060e-4),
        "RP55": b(_rp55, [Uniform(-1, 1)] * 2, 0.5598, 0.0002),
        "RP57": b(_rp57, [n] * 2, 2.816e-2, 0.0013),
        "RP60": b(_rp60, rp60, 4.484e-2, 0.001),
        "RP63": b(lambda a, *x: 0.1 * sum(v**2 for v in x) - 4.5 - a, [n] * 100, 3.7694e-4),
        "RP75": b(lambda a, b: 3 - a * b, [n] * 2, 9.809e-3, 0.002),
        "RP77": b(
            lambda a, b, c: where(c <= 5, a - b - c, c - b),
            [Normal(10, 0.5), n, Normal(4, 1)],
            2.6908e-7,
        ),
        "RP89": b(lambda a, b: minimum(8 - a**2 - b, 6 - a / 5 - b), [n] * 2, 5.4713e-3),
        "RP91": b(_rp91, [*rp91, Normal(-684, 11)], 7.04e-4, 0.008),
        "RP107": b(lambda *x: 5 * sqrt(10) - sum(x), [n] * 10, 2.8665e-7),
        "RP110": b(_rp110, [n] * 2, 3.1958e-5),
        "RP111": b(lambda a, b: 12.5 - abs(a * b), [n] * 2, 8.0351e-7),
    }


def rp25_by_quadrature() -> float:
    """RP25 fails where x1²/8 + 2 <= x2 <= 16·x1 − 32. Its checked value is 3.4% uncertain."""

    def density(a: float) -> float:
        return stats.norm.pdf(a) * max(stats.norm.sf(a**2 / 8 + 2) - stats.norm.sf(16 * a - 32), 0)

    return integrate.quad(density, 2, 9, epsabs=1e-13, limit=200)[0]


def awkward_problems() -> dict[str, Benchmark]:
    """Problems with exact answers, each made to defeat one of the usual methods."""
    tail, b = stats.norm.sf, Benchmark

    def normals(count: int) -> list[Any]:
        return [Normal(0.0, 1.0).expand([count])]

    def mixed_units(u: Array) -> Array:
        return minimum(1e6 * (4 - u[:10].sum() / sqrt(10)), 1e-3 * (4.2 - u[10:].sum() / sqrt(10)))

    counts = range(1, 60)
    compound = sum(stats.poisson.pmf(k, 3) * stats.gamma.sf(150 / k, 2.5) for k in counts)
    return {
        "Mixed units": b(mixed_units, normals(20), 1 - (1 - tail(4)) * (1 - tail(4.2))),
        "Sign only": b(lambda u: where(u.sum() > 4.5 * sqrt(5), -1.0, 1.0), normals(5), tail(4.5)),
        "12 modes": b(lambda u: 4.5 - abs(u).max(), normals(6), 1 - (1 - 2 * tail(4.5)) ** 6),
        "25 modes": b(lambda u: 4.5 - u.max(), normals(25), 1 - (1 - tail(4.5)) ** 25),
        "50 modes": b(lambda u: 4.5 - u.max(), normals(50), 1 - (1 - tail(4.5)) ** 50),
        "10 in parallel": b(lambda u: 1 - u.min(), normals(10), tail(1) ** 10),
        "Sphere": b(lambda u: 50 - (u**2).sum(), normals(10), stats.chi2.sf(50, 10)),
        "Thin slab": b(lambda u: abs(u[0] - 3) - 1e-4, normals(2), tail(3 - 1e-4) - tail(3 + 1e-4)),
        "β = 10": b(lambda u: 10 - u.sum() / 2, normals(4), tail(10)),
        "500 inputs": b(lambda u: 4 - u.sum() / sqrt(500), normals(500), tail(4)),
        "Poisson × gamma": b(lambda k, x: 150 - k * x, [Poisson(3.0), Gamma(2.5, 1.0)], compound),
    }
