"""One-dimensional Paris growth in closed form: da/dN = C (Y S √(πa))^m."""

import math
from typing import Literal, NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jax.scipy.special import gammaln
from jaxtyping import Array, ArrayLike, Float

from jaxowt.fatigue._crack import STRESS_SCALE, AbstractGrowthLaw, Crack, CrackModel
from jaxowt.probability._quantities import Quantity

StressRange = Literal["equivalent", "mean"]

_FLOOR = 1e-9  # Stands for zero where a logarithm follows, as for a clipped normal stress.
DAMAGE_REACH = 4.0  # Of an `SNDamage` table, in ln(scale) to either side.


class SNDamage(NamedTuple):
    """How the Miner damage D changes with the stress scale q, for a crack's speed to follow.

    Attributes:
        log_scale: ln q0, for the stress scale in MPa at which Paris' law holds as it stands.
        log_damage: ln(D(q) / D(q0)), evenly spaced in ln(q / q0) from -4 to 4.
    """

    log_scale: Float[Array, ""]
    log_damage: Float[Array, " nodes"]


def log_speed_factor(table: SNDamage, inputs: dict[str, Array], m: Array) -> Array:
    """ln of the factor that turns a speed in proportion to q^m into one in proportion to D(q)."""
    scale = inputs[STRESS_SCALE]
    if "design_scf" in inputs:  # The table is for that value of an uncertain `scf`.
        scale *= inputs["scf"] / inputs["design_scf"]
    offset = jnp.log(jnp.maximum(scale, _FLOOR)) - table.log_scale
    cells = len(table.log_damage) - 1
    place = (offset + DAMAGE_REACH) * (cells / (2 * DAMAGE_REACH))
    cell = jnp.clip(jnp.floor(place).astype(int), 0, cells - 1)  # The end cells go on as lines.
    low, high = table.log_damage[cell], table.log_damage[cell + 1]
    return low + (place - cell) * (high - low) - m * offset


def log_stress_range(scale: Array, shape: Array, m: Array, kind: StressRange) -> Array:
    """ln S for Weibull ranges: the m-th-moment equivalent range, or the mean one."""
    order = m if kind == "equivalent" else 1.0
    return jnp.log(jnp.maximum(scale, _FLOOR)) + gammaln(1 + order / shape) / order


def exprel(x: Array) -> Array:
    """(e^x - 1) / x, with its value and derivative at zero."""
    small = jnp.abs(x) < 1e-2
    safe = jnp.where(small, 1.0, x)
    return jnp.where(small, 1 + x / 2 * (1 + x / 3 * (1 + x / 4)), jnp.expm1(safe) / safe)


class Growth(NamedTuple):
    """Growth from one size to another at a constant geometry factor.

    With e = 1 - m/2, (a / a0)^e = 1 + e r t, where r is the initial relative growth a year.
    """

    exponent: Array  # e
    log_rate: Array  # ln r
    room: Array  # ln(final size / initial size)

    @property
    def log_life(self) -> Array:
        """ln of the years that it takes to reach the final size."""
        factor = exprel(jnp.minimum(self.exponent * self.room, 80.0))
        return jnp.log(self.room * factor) - self.log_rate

    def log_growth(self, ages: Array) -> Array:
        """ln(size / initial size), which stops at the final size."""
        # Past the final size the formula blows up, and would put NaN into the gradient.
        done = ages >= jnp.exp(jnp.clip(self.log_life, -60.0, 60.0))
        grown = jnp.where(done, 0.0, jnp.exp(self.log_rate) * ages)
        x = jnp.maximum(self.exponent * grown, jnp.finfo(ages.dtype).eps - 1)
        small = jnp.abs(x) < 1e-2  # The series also covers m = 2, where Eq 2.9 divides by zero.
        safe, near = jnp.where(small, 1.0, x), jnp.where(small, x, 0.0)
        series = 1 - near * (1 / 2 - near * (1 / 3 - near / 4))
        log_growth = grown * jnp.where(small, series, jnp.log1p(safe) / safe)
        return jnp.where(done, self.room, jnp.minimum(log_growth, self.room))


def paris_growth(
    inputs: dict[str, Array],
    initial: ArrayLike,
    final: ArrayLike,
    stress_range: StressRange,
    sn_damage: SNDamage | None,
) -> Growth:
    """Growth between two sizes in mm, under the inputs that `paris_model` names."""
    m, log_initial = inputs["m"], jnp.log(jnp.maximum(initial, _FLOOR))
    log_intensity = (
        log_stress_range(hotspot_scale(inputs), inputs["stress_shape"], m, stress_range)
        + jnp.log(jnp.maximum(inputs["geometry"], _FLOOR))
        + math.log(math.pi) / 2
    )
    exponent = 1 - m / 2
    log_cycles = jnp.log(jnp.maximum(inputs["cycles_per_year"], _FLOOR))
    log_rate = inputs["ln_c"] + log_cycles + m * log_intensity - exponent * log_initial
    if sn_damage is not None:
        log_rate += log_speed_factor(sn_damage, inputs, m)
    room = jnp.maximum(jnp.log(jnp.maximum(final, _FLOOR)) - log_initial, _FLOOR)
    return Growth(exponent, jnp.clip(log_rate, -60.0, 30.0), room)


def hotspot_scale(inputs: dict[str, Array]) -> Array:
    """The stress scale, times the stress concentration factor `scf` where a model has one."""
    return inputs[STRESS_SCALE] * inputs.get("scf", 1.0)


def life_margin(log_life: Array, ages: Array) -> Array:
    """ln(life / age)."""
    return log_life - jnp.log(jnp.maximum(ages, 1e-6))


class ParisLaw(AbstractGrowthLaw):
    """Growth to a critical depth under Weibull stress ranges (Hlaing, Eq 2.9).

    It reads the inputs that `paris_model` names. Its margin is ln(time to failure / age).

    Attributes:
        stress_range: S is the `"equivalent"` range, the m-th root of the m-th moment, or the
            `"mean"` one, as in Hlaing (2024).
        sn_damage: With it, the speed follows this damage in place of the stress to the power m.
            `calibrate_to_sn` sets it.
    """

    stress_range: StressRange = eqx.field(static=True, default="equivalent")
    sn_damage: SNDamage | None = None

    def at(self, inputs: dict[str, Array], ages: Float[Array, " ages"]) -> Crack:
        initial = jnp.maximum(inputs["initial_depth"], _FLOOR)
        critical = jnp.maximum(inputs["critical_depth"], _FLOOR)
        growth = paris_growth(inputs, initial, critical, self.stress_range, self.sn_damage)
        margin = life_margin(growth.log_life, ages)
        depth = initial * jnp.exp(growth.log_growth(ages))
        return Crack(jnp.where(margin <= 0, critical, depth), margin)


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
    """A crack that grows by da/dN = C (Y S √(πa))^m (Hlaing, Eq 2.9).

    Each input is a number or a NumPyro distribution, and is drawn once a life.

    Args:
        initial_depth: In mm.
        critical_depth: At which the joint fails, in mm.
        ln_c: The natural logarithm of C, for da/dN in mm and K in MPa√mm.
        m: Paris' exponent.
        stress_scale: q, the Weibull scale of the stress ranges, in MPa.
        stress_shape: h, their Weibull shape.
        cycles_per_year: The number of stress ranges in a year.
        geometry: Y, without unit.
        stress_range: S is the `"equivalent"` range, the m-th root of the m-th moment, or the
            `"mean"` one, as in Hlaing (2024).

    Returns:
        The inputs, with a `ParisLaw`.

    Example:
        >>> import jax.numpy as jnp
        >>> from jaxowt import fatigue
        >>> model = fatigue.paris_model(
        ...     initial_depth=0.25, critical_depth=25.0, ln_c=-28.0, m=3.0,
        ...     stress_scale=10.0, stress_shape=1.0, cycles_per_year=1e7,
        ... )
        >>> round(float(jnp.exp(model(jnp.zeros(0), 1).margin[1])), 1)  # The life, in years.
        15.6
    """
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
