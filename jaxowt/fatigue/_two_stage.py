"""Growth in two stages with a threshold (JCSS Probabilistic Model Code, part 3, fatigue, Eq 3.7).

A stress range grows the crack by min(C1 K^m1, C K^m) if its K passes the threshold. The rate is the
mean of that over the Weibull ranges, and the time to each depth is the integral of its inverse.
"""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import gammaincc, gammaln
from jaxtyping import Array, Float

from jaxowt.fatigue._paris import StressRange, exprel, hotspot_scale, log_stress_range

CELLS = 64
"""Of the path from the initial to the final depth, about evenly spaced in ln(depth)."""

_LOG_X = np.linspace(-12.0, 4.2, 1025)  # ln((range / scale)^shape), where tails are tabulated.
_LOG_YEARS = (-30.0, 40.0)  # Of a unit step in ln(depth). The upper end stands for no growth.


def _log_tail(order: Array, shape: Array, log_ratio: Array) -> Array:
    """ln of the mean of (S / scale)^order over the ranges S above scale · e^log_ratio."""
    # Under `vmap`, a fixed order and shape make this one table for all lives.
    table = jnp.log(jnp.maximum(gammaincc(1 + order / shape, np.exp(_LOG_X)), 1e-37))
    place = jnp.maximum((shape * log_ratio - _LOG_X[0]) / (_LOG_X[1] - _LOG_X[0]), 0.0)
    cell = jnp.minimum(place.astype(int), len(_LOG_X) - 2)  # The last cell goes on as a line.
    return (
        gammaln(1 + order / shape) + table[cell] + (place - cell) * (table[cell + 1] - table[cell])
    )


def log_rate(
    inputs: dict[str, Array], log_depth: Array, log_factor: Array, stress_range: StressRange
) -> Array:
    """ln of the growth in mm a year, at these depths in mm and geometry factors."""
    m, shape, ln_c = inputs["m"], inputs["stress_shape"], inputs["ln_c"]
    first_m, first_ln_c = inputs.get("first_stage_m", m), inputs.get("first_stage_ln_c", ln_c)
    scale = hotspot_scale(inputs)
    unit = jnp.log(jnp.maximum(inputs["geometry"], 1e-9)) + log_factor
    unit += (math.log(math.pi) + log_depth) / 2  # ln K of a range of 1 MPa.
    threshold = jnp.log(jnp.maximum(inputs.get("threshold", 0.0), 1e-9))
    knee = jnp.clip((ln_c - first_ln_c) / jnp.maximum(first_m - m, 1e-4), -30.0, 30.0)
    knee, log_cycles = jnp.maximum(knee, threshold), jnp.log(inputs["cycles_per_year"])
    if stress_range == "mean":
        k = unit + log_stress_range(scale, shape, m, "mean")
        rate = jnp.where(k < knee, first_ln_c + first_m * k, ln_c + m * k)
        return log_cycles + jnp.where(k < threshold, -100.0, rate)
    k = unit + jnp.log(jnp.maximum(scale, 1e-9))
    low, high = (_log_tail(first_m, shape, edge - k) for edge in (threshold, knee))
    between = low + jnp.log(jnp.maximum(-jnp.expm1(high - low), 1e-12))
    first, second = first_ln_c + first_m * k + between, ln_c + m * k + _log_tail(m, shape, knee - k)
    return log_cycles + jnp.logaddexp(first, second)


class Passage(NamedTuple):
    """How long a crack takes along its path. Within a cell its pace is exponential.

    A place counts cells from the initial depth, and from `CELLS` on it counts Paris' years.
    """

    ends: Float[Array, " cells"]  # The years that a cell would take at the pace of its end.
    slopes: Float[Array, " cells"]  # ln of the pace at its start over that at its end.
    left: Float[Array, " cells"]  # The years from its end to the final depth.
    beyond: Float[Array, ""]  # Paris' years in a year, past the final depth.

    def years_left(self, place: Array) -> Array:
        cell = jnp.clip(place.astype(int), 0, CELLS - 1)
        rest = jnp.clip(cell + 1 - place, 0.0, 1.0)
        within = self.ends[cell] * rest * exprel(self.slopes[cell] * rest)
        return self.left[cell] + within - jnp.maximum(place - CELLS, 0.0) / self.beyond

    def place(self, years_left: Array) -> Array:
        cell = jnp.minimum(jnp.sum(self.left > years_left[:, None], 1), CELLS - 1)
        share = jnp.maximum(years_left - self.left[cell], 0.0) / self.ends[cell]
        x = jnp.maximum(self.slopes[cell] * share, -0.999999)
        small = jnp.abs(x) < 1e-3
        safe = jnp.where(small, 1.0, x)
        rest = share * jnp.where(small, 1 - x / 2, jnp.log1p(safe) / safe)
        return cell + 1 - jnp.minimum(rest, 1.0) - jnp.minimum(years_left, 0.0) * self.beyond


def passage(log_depth: Array, log_rates: Array, last_paris_rate: Array) -> Passage:
    """From ln(depth) and `log_rate` at the cells' borders, and Paris' ln(rate) at the last."""
    pace = jnp.clip(log_depth - log_rates, *_LOG_YEARS)
    ends = jnp.maximum(jnp.diff(log_depth), 1e-7) * jnp.exp(pace[1:])
    slopes = -jnp.diff(pace)
    left = jax.lax.cumsum(jnp.append((ends * exprel(slopes))[1:], 0.0), reverse=True)
    return Passage(ends, slopes, left, jnp.exp(jnp.clip(log_rates[-1] - last_paris_rate, -20, 20)))
