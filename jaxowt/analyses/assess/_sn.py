"""A designed hotspot by its S-N curve: Miner's sum, the life left, and the reliability."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jaxowt._kernels import kernel
from jaxowt.analyses.assess._model import HotspotModel
from jaxowt.analyses.assess._result import FailureCurves, SNAssessment
from jaxowt.fatigue._crack import STRESS_SCALE
from jaxowt.fatigue._retimed import Periods
from jaxowt.probability._estimate import Estimate
from jaxowt.probability._quantities import Quantity
from jaxowt.probability._transforms import from_standard_normal
from jaxowt.study.build._design import design_reliability, yearly_damage
from jaxowt.study.build._joint import traced_tables
from jaxowt.study.schema._hotspots import CrackHotspot

_FAR = 1e6  # Years.


@kernel
def _by_curve(
    tables: tuple, scales: tuple[Array, Quantity, Quantity], periods: Periods | None, years: Array
) -> tuple[Array, Array, Array]:
    """Miner's sum at `years[1]`, the year in which it reaches 1, and the probability by each year.

    `years[0]` is when the joint was new. `scales` are the design's, then its distribution before
    and after the measurements.
    """
    design, prior, measured = scales
    scale = design * from_standard_normal(measured, 0.0) / from_standard_normal(prior, 0.0)
    periods = periods or Periods(jnp.zeros(0), jnp.ones(1), jnp.ones(1))
    rates, born = yearly_damage(*tables, scale * periods.stress) * periods.speed, years[0]

    def damage(at: Array) -> Array:
        return jnp.sum(rates[:, None] * periods.durations(born, at - born), 0)

    knots = jnp.concatenate([born[None], jnp.maximum(periods.changes, born), born[None] + _FAR])
    used, end = damage(years[1:]), jnp.interp(1.0, damage(knots), knots, right=jnp.inf)
    ages = used / yearly_damage(*tables, scale)
    return used[0], end, design_reliability(*tables, measured, ages).probability


def by_sn_curve(source: HotspotModel) -> SNAssessment | None:
    if source.solved is None or not isinstance(source.spec, CrackHotspot):
        return None
    model, solved, today = source.model, source.solved, source.study.years_in_service
    scales = (
        solved.stress_scale,
        solved.model.variables[STRESS_SCALE],
        model.variables[STRESS_SCALE],
    )
    years = np.append(source.joints[-1][-1].born, today + np.arange(source.steps + 1.0))
    periods, tables = getattr(model.grow, "periods", None), traced_tables(source.spec)
    damage, end, failed = jax.device_get(_by_curve(tables, scales, periods, jax.device_put(years)))
    failed, exact = np.maximum.accumulate(failed.astype(float)), np.zeros(source.steps)
    alive = np.maximum(1 - failed, 1e-30)
    curves = FailureCurves(
        Estimate(np.diff(failed) / alive[:-1], exact),
        Estimate((failed[1:] - failed[0]) / alive[0], exact),
    )
    return SNAssessment(float(damage), float(end) - today, curves)
