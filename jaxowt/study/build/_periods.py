"""From a hotspot's `periods` to factors on its stress and its speed. The floats may be tracers."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import ArrayLike

from jaxowt.fatigue._retimed import Periods
from jaxowt.study.build._design import yearly_damage
from jaxowt.study.schema.joint._joint import Joint
from jaxowt.study.schema.joint._periods import changes


def period_factors(joint: Joint, scale: ArrayLike | None) -> Periods:
    """Another environment counts by the ratio of the S-N damages at the design's stress `scale`."""
    years = changes(joint.periods)
    starts, design = np.array([0.0, *years]), joint.design
    stress = speed = corrosion = jnp.ones(len(starts))
    for each in joint.periods:
        inside = (starts >= each.years[0]) & (starts < each.years[1])
        if each.stress_factor is not None:
            stress *= jnp.where(inside, each.stress_factor, 1.0)
        for factor in (each.cycles_factor, each.growth_factor):
            speed *= jnp.where(inside, 1.0 if factor is None else factor, 1.0)
    for each in joint.periods:  # Of two environments at once, the later in the list holds.
        if each.environment is not None and design is not None and scale is not None:
            changed, designed = (
                yearly_damage(joint.stress, joint.crack, own, scale * stress)
                for own in (design.model_copy(update={"environment": each.environment}), design)
            )
            inside = (starts >= each.years[0]) & (starts < each.years[1])
            corrosion = jnp.where(inside, changed / jnp.maximum(designed, 1e-30), corrosion)
    return Periods(jnp.asarray(years, float), stress, speed * corrosion)


def hardest_birth(joint: Joint, today: float, steps: int) -> float:
    """The start of the step from which on a new crack would grow most. Runs on the host."""
    years = today + np.arange(0.125, 2 * steps, 0.25)
    speed = np.ones(len(years))
    for each in joint.periods:  # Roughly: it only has to rank the steps.
        factor = (each.stress_factor or 1) ** 3 * (each.growth_factor or 1)
        factor *= 1 if each.cycles_factor is None else each.cycles_factor
        factor *= 3 if each.environment == "free_corrosion" else 1
        speed *= np.where((years >= each.years[0]) & (years < each.years[1]), factor, 1.0)
    grown = [np.cumsum(speed[4 * step : 4 * (step + steps)]).sum() for step in range(steps)]
    return today + int(np.argmax(grown))
