"""Cracks that follow the path of Paris' law at another pace: in two stages, or through periods.

Each age is turned into the age at which Paris' law gives the same crack. So the depth, the length
and every rule of failure stay those of the law underneath.
"""

from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jaxtyping import Array, ArrayLike, Float

from jaxowt._errors import InputError
from jaxowt._shapes import check_shapes
from jaxowt.fatigue._crack import STRESS_SCALE, AbstractGrowthLaw, Crack, CrackModel
from jaxowt.fatigue._fad import AssessedLaw
from jaxowt.fatigue._paris import ParisLaw, exprel, log_speed_factor, paris_growth
from jaxowt.fatigue._surface import SurfaceLaw
from jaxowt.fatigue._two_stage import CELLS, log_rate, passage
from jaxowt.probability._quantities import Quantity

_STAGE_INPUTS = ("first_stage_ln_c", "first_stage_m", "threshold")


class Periods(NamedTuple):
    """The service life in periods of constant load and environment."""

    changes: Float[Array, " changes"]  # Years of service, rising.
    stress: Float[Array, " periods"]  # Factors, before the first change and after each.
    speed: Float[Array, " periods"]

    def durations(self, born: ArrayLike, ages: Array) -> Float[Array, "periods ages"]:
        """The years that a crack has spent in each period."""
        passed = jnp.clip(self.changes[:, None] - born, 0.0, ages)
        return jnp.diff(jnp.vstack([jnp.zeros_like(ages), passed, ages]), axis=0)


class RetimedLaw(AbstractGrowthLaw):
    law: ParisLaw | SurfaceLaw | AssessedLaw
    periods: Periods | None = None
    two_stage: bool = eqx.field(static=True, default=False)

    def at(self, inputs: dict[str, Array], ages: Float[Array, " ages"]) -> Crack:
        plain = self.law.law if isinstance(self.law, AssessedLaw) else self.law
        own = (
            inputs | {"m": jnp.asarray(plain.paths.m)} if isinstance(plain, SurfaceLaw) else inputs
        )
        periods = self.periods or Periods(jnp.zeros(0), jnp.ones(1), jnp.ones(1))
        durations = periods.durations(inputs.get("born", 0.0), ages) * periods.speed[:, None]
        loads = [own | {STRESS_SCALE: own[STRESS_SCALE] * factor} for factor in periods.stress]
        if self.two_stage:
            return self.law.at(inputs, _two_stage_ages(plain, own, loads, durations))
        logs = own["m"] * jnp.log(periods.stress)
        if (table := plain.sn_damage) is not None:
            logs += jnp.stack([log_speed_factor(table, each, own["m"]) for each in loads])
            logs -= log_speed_factor(table, own, own["m"])
        return self.law.at(inputs, jnp.sum(durations * jnp.exp(logs)[:, None], 0))


def _two_stage_ages(
    law: ParisLaw | SurfaceLaw, inputs: dict[str, Array], loads: list[dict], durations: Array
) -> Array:
    initial, factor = jnp.maximum(inputs["initial_depth"], 1e-9), 1.0
    if isinstance(law, SurfaceLaw):
        final, factor = law.paths.geometry.thickness, law.paths.equivalent_factor(initial)
    else:
        final = inputs["critical_depth"]
    paris = paris_growth(
        inputs | {"geometry": inputs["geometry"] * factor}, initial, final, law.stress_range, None
    )

    def spent(share: Array) -> Array:
        """The share of Paris' life at this share of the way in ln(depth)."""
        bend = jnp.clip(paris.exponent * paris.room, -80.0, 80.0)
        return share * exprel(bend * share) / exprel(bend)

    shares = jnp.asarray(np.linspace(0, 1, CELLS + 1), initial.dtype)
    log_depth, log_factor = jnp.log(initial) + paris.room * shares, jnp.zeros_like(shares)
    if isinstance(law, SurfaceLaw):
        shape = law.paths.shape(initial, spent(shares))
        log_depth, log_factor = shape.log_depth + jnp.log(final), jnp.log(shape.deepest)
    one_stage = {name: x for name, x in inputs.items() if name not in _STAGE_INPUTS}
    last = log_rate(one_stage, log_depth[-1], log_factor[-1], law.stress_range)
    place = jnp.zeros_like(durations[0])
    for load, years in zip(loads, durations, strict=True):
        way = passage(log_depth, log_rate(load, log_depth, log_factor, law.stress_range), last)
        place = jnp.maximum(place, way.place(way.years_left(place) - years))
    life = jnp.exp(jnp.clip(paris.log_life, -40.0, 40.0))
    return life * spent(jnp.minimum(place / CELLS, 1.0)) + jnp.maximum(place - CELLS, 0.0)


def _retimed(model: CrackModel) -> RetimedLaw:
    if isinstance(model.grow, RetimedLaw):
        return model.grow
    if not isinstance(model.grow, ParisLaw | SurfaceLaw | AssessedLaw):
        raise InputError("This needs Paris' law: pass a `paris_model` or a `surface_model`.")
    return RetimedLaw(model.grow)


def with_two_stages(
    model: CrackModel,
    *,
    ln_c: Quantity | None = None,
    m: Float[ArrayLike, ""] | None = None,
    threshold: Quantity | None = None,
) -> CrackModel:
    """Give Paris' law a steeper first stage and a threshold (JCSS Model Code, fatigue, Eq 3.7).

    A range of stress intensity K above the threshold grows the crack by the lesser of the two
    stages' C K^m. The model's own `ln_c` and `m` are the second stage. A surface crack keeps the
    shapes that the second stage gives it.

    Args:
        model: A `paris_model` or a `surface_model`, with its rule of failure.
        ln_c: ln C of the first stage, for da/dN in mm and K in MPa√mm. By default there is none.
        m: The exponent of the first stage, at least the model's.
        threshold: In MPa√mm. By default there is none.

    Returns:
        A model with the further inputs `first_stage_ln_c`, `first_stage_m` and `threshold`.

    Raises:
        InputError: For another kind of model, or for one of `ln_c` and `m` without the other.
    """
    if (ln_c is None) != (m is None) or isinstance(m, dist.Distribution):
        raise InputError("A first stage needs both `ln_c` and `m`, and `m` is a fixed number.")
    check_shapes(m=(m, ""))
    law, given = _retimed(model), zip(_STAGE_INPUTS, (ln_c, m, threshold), strict=True)
    variables = model.variables | {name: value for name, value in given if value is not None}
    return CrackModel(variables, RetimedLaw(law.law, law.periods, True))


def with_periods(
    model: CrackModel,
    changes: Float[ArrayLike, " changes"],
    *,
    stress: Float[ArrayLike, " periods"],
    speed: Float[ArrayLike, " periods"],
) -> CrackModel:
    """Let the load or the environment change during the service life.

    The factors act on growth alone. The stress in a failure assessment stays the model's.

    Args:
        model: A `paris_model` or a `surface_model`, with its rule of failure.
        changes: The years of service at which anything changes, rising, (changes,).
        stress: The factor on the stress scale before the first change and after each,
            (changes + 1,).
        speed: Likewise on the rate of growth, as from the number of cycles or from corrosion.

    Returns:
        A model with the same inputs. `CrackModel.at` takes the year in which a crack was new.

    Raises:
        InputError: For another kind of model, or if the shapes do not fit.
    """
    count = str(1 + check_shapes(changes=(changes, "changes"))["changes"])
    check_shapes(stress=(stress, count), speed=(speed, count))
    law, table = (
        _retimed(model),
        Periods(*(jnp.asarray(x, float) for x in (changes, stress, speed))),
    )
    return CrackModel(model.variables, RetimedLaw(law.law, table, law.two_stage))
