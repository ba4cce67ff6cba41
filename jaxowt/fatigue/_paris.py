"""One-dimensional Paris growth in closed form: da/dN = C (Y S √(πa))^m."""

import math
from typing import Literal

import equinox as eqx
import jax.numpy as jnp
from jax.scipy.special import gammaln
from jaxtyping import Array

from jaxowt.fatigue._crack import STRESS_SCALE, Crack, CrackModel
from jaxowt.probability._quantities import Quantity

StressRange = Literal["equivalent", "mean"]

_FLOOR = 1e-9  # Stands for zero where a logarithm follows, as for a clipped normal stress.


def log_stress_range(scale: Array, shape: Array, m: Array, kind: StressRange) -> Array:
    """ln S for Weibull ranges: the m-th-moment equivalent range, or the mean one."""
    order = m if kind == "equivalent" else 1.0
    return jnp.log(jnp.maximum(scale, _FLOOR)) + gammaln(1 + order / shape) / order


def _exprel(x: Array) -> Array:
    """(e^x - 1) / x, with its value and slope at zero."""
    small = jnp.abs(x) < 1e-2
    safe = jnp.where(small, 1.0, x)
    return jnp.where(small, 1 + x / 2 * (1 + x / 3 * (1 + x / 4)), jnp.expm1(safe) / safe)


class ParisLaw(eqx.Module):
    """Growth to a critical depth under Weibull stress ranges (Hlaing, Eq 2.8 and 2.9).

    It reads the inputs that `paris_model` names. The margin is ln(time to failure / age).
    """

    stress_range: StressRange = eqx.field(static=True, default="equivalent")

    def __call__(self, inputs: dict[str, Array], years: int) -> Crack:
        m = inputs["m"]
        initial = jnp.maximum(inputs["initial_depth"], _FLOOR)
        critical = jnp.maximum(inputs["critical_depth"], _FLOOR)
        log_intensity = (
            log_stress_range(inputs[STRESS_SCALE], inputs["stress_shape"], m, self.stress_range)
            + jnp.log(jnp.maximum(inputs["geometry"], _FLOOR))
            + math.log(math.pi) / 2
        )
        # With e = 1 - m/2, (a / a0)^e = 1 + e r t, where r is the initial relative growth a year.
        e = 1 - m / 2
        log_rate = inputs["ln_c"] + jnp.log(inputs["cycles_per_year"]) + m * log_intensity
        log_rate = jnp.clip(log_rate - e * jnp.log(initial), -60.0, 30.0)
        room = jnp.maximum(jnp.log(critical / initial), _FLOOR)
        log_life = jnp.log(room * _exprel(jnp.minimum(e * room, 80.0))) - log_rate

        ages = jnp.arange(years + 1, dtype=log_life.dtype)
        margin = log_life - jnp.log(jnp.maximum(ages, 1e-6))
        failed = margin <= 0
        # Past failure the formula blows up, and would put NaN into the gradient.
        grown = jnp.where(failed, 0.0, jnp.exp(log_rate) * ages)
        x = jnp.maximum(e * grown, jnp.finfo(ages.dtype).eps - 1)
        small = jnp.abs(x) < 1e-2  # The series also covers m = 2, where Eq 2.9 divides by zero.
        safe = jnp.where(small, 1.0, x)
        series = 1 - x * (1 / 2 - x * (1 / 3 - x / 4))
        log_growth = grown * jnp.where(small, series, jnp.log1p(safe) / safe)
        depth = initial * jnp.exp(jnp.minimum(log_growth, room))
        return Crack(jnp.where(failed, critical, depth), margin)


def paris_model(
    *,
    initial_depth: Quantity,
    critical_depth: Quantity,
    ln_c: Quantity,
    m: Quantity,
    stress_scale: Quantity,
    stress_shape: Quantity,
    cycles_per_year: Quantity,
    geometry: Quantity = 1.0,
    stress_range: StressRange = "equivalent",
) -> CrackModel:
    """A crack that follows `ParisLaw`. Each input is drawn once a life."""
    variables = {
        "initial_depth": initial_depth,
        "critical_depth": critical_depth,
        "ln_c": ln_c,
        "m": m,
        STRESS_SCALE: stress_scale,
        "stress_shape": stress_shape,
        "cycles_per_year": cycles_per_year,
        "geometry": geometry,
    }
    return CrackModel(variables, ParisLaw(stress_range))
