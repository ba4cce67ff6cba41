"""From a joint's measurements to its updated crack model. The floats may be tracers."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jaxtyping import Array

from jaxowt import fatigue
from jaxowt.fatigue._crack import STRESS_SCALE, CrackModel
from jaxowt.loads._stress_reading import StressReading, counting_cov, damage_scale, likelihood_scale
from jaxowt.loads._stress_update import update_scale
from jaxowt.study.build._design import design_curve, follows_sn_damage
from jaxowt.study.build._quantities import to_quantity
from jaxowt.study.schema.joint._joint import Joint
from jaxowt.study.schema.joint._measurements import YEARLY_COV, Measurement


class MeasurementErrors(NamedTuple):
    """The independent errors of an observed stress scale, each as a CoV.

    Attributes:
        gauge: The study's `noise_cov`, or its `noise_std` over the observed scale.
        model: Of a predicting model: the file's `shared_cov`.
        period: Of the record's weather, which is not the long-term weather.
        counting: Of counting only so many cycles.
    """

    gauge: Any
    model: Any
    period: Any
    counting: Any


def _mean(spec: Any) -> Array:
    quantity = to_quantity(spec)
    return jnp.asarray(quantity.mean if isinstance(quantity, dist.Distribution) else quantity)


def duration(measurement: Measurement) -> Any:
    """The years that a measurement covers, if that is known."""
    if measurement.duration is None and measurement.histogram is not None:
        return measurement.histogram.years
    return measurement.duration


def _damage_curve(joint: Joint) -> "fatigue.SNCurve | None":
    """The S-N curve that weighs a record's ranges, where the crack's speed follows one."""
    if joint.design is None or not follows_sn_damage(joint.stress, joint.crack, joint.design):
        return None
    return design_curve(joint.stress, joint.crack, joint.design)


def reading(joint: Joint, measurement: Measurement) -> tuple[StressReading, MeasurementErrors]:
    """The scale that a measurement shows, at the joint's mean shape and cycle rate."""
    record, years = measurement.histogram, duration(measurement)
    scale: Any = measurement.scale
    shared = counting = 0.0
    if record is not None:
        shape, fit = _mean(joint.stress.shape), measurement.fit or "damage"
        m = _mean(joint.crack.m) if record.m is None else record.m
        expected = years * _mean(joint.stress.cycles_per_year)
        low, high, counts = map(np.array, (record.low, record.high, record.cycles))
        counts = counts if record.counted else expected * (counts / counts.sum())
        curve = _damage_curve(joint) if record.m is None else None
        if fit == "damage" and curve is not None:
            damage = fatigue.miner_damage(curve, (low + high) / 2, counts)
            scale = fatigue.design_scale(curve, shape, expected / damage).scale
            m = jnp.asarray(curve.m1 if curve.m2 is None else curve.m2)  # The larger error.
        elif fit == "damage":
            scale = damage_scale((low + high) / 2, counts, shape=shape, m=m, cycles=expected)
        else:
            scale = likelihood_scale(low, high, counts, shape=shape)
        cycles = expected if fit == "damage" else counts.sum()
        shared, counting = record.shared_cov, counting_cov(fit, shape=shape, m=m, cycles=cycles)
    yearly = YEARLY_COV if measurement.yearly_cov is None else measurement.yearly_cov
    period = 0.0 if years is None else yearly / jnp.sqrt(years)

    cov, std = (0.0 if x is None else x for x in (measurement.noise_cov, measurement.noise_std))
    parts = MeasurementErrors(cov + std / jnp.asarray(scale), shared, period, counting)
    # Lognormal errors multiply, so their log variances add.
    variance = sum(jnp.log1p(jnp.square(x)) for x in (cov, shared, period, counting))
    total = jnp.where(variance > 0, jnp.sqrt(jnp.expm1(jnp.maximum(variance, 1e-20))), 0.0)
    return StressReading(scale, total, std), parts


def with_measurements(model: CrackModel, joint: Joint) -> CrackModel:
    """`model`, with its stress scale updated by the joint's measurements."""
    prior = model.variables[STRESS_SCALE]
    assert isinstance(prior, dist.Distribution)
    readings = [reading(joint, measurement)[0] for measurement in joint.stress.measurements]
    return CrackModel(model.variables | {STRESS_SCALE: update_scale(prior, readings)}, model.grow)
