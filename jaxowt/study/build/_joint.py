"""From a joint's tables to its models. All of it runs under `jit`, and can be differentiated.

`jaxowt.fatigue` loads its names on first use, so a study pays only for the models that it has.
"""

import functools
import math
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxowt import fatigue, probability
from jaxowt._kernels import kernel
from jaxowt.fatigue._crack import CrackModel
from jaxowt.study.build._design import (
    design_curve,
    follows_sn_damage,
    nominal,
    resistance,
    wind_index,
)
from jaxowt.study.build._quantities import to_quantity
from jaxowt.study.schema._quantities import DistributionSpec, centre
from jaxowt.study.schema.joint._design import CurveClass, CurveSpec, Design
from jaxowt.study.schema.joint._joint import CrackGrowth, Joint, Stress

if TYPE_CHECKING:
    from jaxowt.fatigue._calibration import Parameter

# Where a calibration starts, and stays if the S-N reliability does not move it.
TYPICAL_DEPTH = 0.11  # mm, the mean of an exponential distribution
TYPICAL_LN_C_STD = 0.45


class SolvedDesign(NamedTuple):
    """A design's crack model, which fails at breakthrough, and the flags to judge it by."""

    model: CrackModel
    stress_scale: Float[Array, ""]  # The mean or median in use, in MPa.
    allowed_scale: Float[Array, ""] | None  # What the fatigue life allows, if one is given.
    solved: Bool[Array, ""]
    misfit: Float[Array, ""] | None  # None where nothing is left to calibrate.
    fitted: Bool[Array, ""]


def surface_geometry(crack: CrackGrowth) -> "fatigue.SurfaceGeometry":
    surface = crack.surface
    assert surface is not None
    return fatigue.SurfaceGeometry(
        nominal(crack.critical_depth),
        surface.aspect_ratio,
        surface.bending,
        surface.attachment_ratio,
        surface.magnified_from,
        surface.magnification_below_one,
    )


def growth_model(stress: Stress, crack: CrackGrowth) -> CrackModel:
    """One- or two-dimensional growth to the critical depth, from complete tables."""
    inputs: dict[str, Any] = {
        "initial_depth": to_quantity(crack.initial_depth),
        "ln_c": to_quantity(crack.ln_c),
        "m": to_quantity(crack.m),
        "stress_scale": to_quantity(stress.scale),
        "stress_shape": to_quantity(stress.shape),
        "cycles_per_year": to_quantity(stress.cycles_per_year),
        "geometry": to_quantity(crack.geometry),
        "stress_range": crack.stress_range,
    }
    if crack.surface is None:
        model = fatigue.paris_model(critical_depth=to_quantity(crack.critical_depth), **inputs)
    else:
        model = fatigue.surface_model(surface_geometry(crack), **inputs)
    if stress.scf is None:
        return model
    return CrackModel(model.variables | {"scf": to_quantity(stress.scf)}, model.grow)


def with_failure_rule(model: CrackModel, crack: CrackGrowth) -> CrackModel:
    """`model`, with failure by length or by fracture where the tables ask for it."""
    if crack.surface is not None and crack.surface.critical_length is not None:
        return fatigue.with_critical_length(model, crack.surface.critical_length)
    if (fad := crack.fad) is None:
        return model
    if fad.temperature is None or fad.charpy_temperature is None:
        toughness = to_quantity(fad.toughness)
    else:
        toughness = fatigue.master_curve(
            fad.temperature,
            fad.charpy_temperature,
            nominal(crack.critical_depth),
            quantile_as_scale="toughness_quantile_as_scale" in fad.simplifications,
        )
    return fatigue.with_fad(
        model,
        yield_strength=to_quantity(fad.yield_strength),
        residual_stress=to_quantity(fad.residual_stress),
        toughness=toughness,
        resistance=(
            probability.lognormal(median=1.7, cov=0.18)
            if fad.resistance is None
            else to_quantity(fad.resistance)
        ),
        mean_stress=0.0 if fad.mean_stress is None else to_quantity(fad.mean_stress),
        width=fad.width,
        simplifications=[s for s in fad.simplifications if s != "toughness_quantile_as_scale"],
    )


def with_stages(model: CrackModel, crack: CrackGrowth) -> CrackModel:
    """`model`, with a first stage and a threshold where the table has them."""
    if crack.two_stage:
        first, threshold = crack.first_stage, crack.threshold
        model = fatigue.with_two_stages(
            model,
            ln_c=None if first is None else to_quantity(first.ln_c),
            m=None if first is None else first.m,
            threshold=None if threshold is None else to_quantity(threshold),
        )
    return model


def open_parameters(crack: CrackGrowth) -> list["Parameter"]:
    """What the `crack` table leaves to the calibration."""
    missing: dict[Parameter, bool] = {
        "initial_depth_mean": centre(crack.initial_depth) is None,
        "ln_c_mean": centre(crack.ln_c) is None,
        "ln_c_std": crack.ln_c is None,
    }
    return [name for name, left_out in missing.items() if left_out]


def fit_ages(years: int) -> np.ndarray:
    """The last three quarters of the service life: before them, failure is too rare to matter."""
    return np.linspace(years / 4, years, 8)


def solve_design(joint: Joint, years: int) -> SolvedDesign:
    """Solve the stress scale, and calibrate the crack to the S-N reliability."""
    return _solve_design(*traced_tables(joint), years)


def traced_tables(joint: Joint) -> tuple[Stress, CrackGrowth, Design]:
    """One signature for every caller, S-N class and measurement, so that one trace serves."""
    design, dtype = joint.design, jax.dtypes.canonicalize_dtype(float)
    if design is not None and isinstance(design.sn_curve, CurveClass):
        curve = _class_curve(design.sn_curve.name, str(design.environment))
        design = design.model_copy(update={"sn_curve": curve, "environment": None})
    tables = joint.stress.model_copy(update={"measurements": ()}), joint.crack, design
    return jax.tree.map(lambda x: (np if isinstance(x, float) else jnp).asarray(x, dtype), tables)


@functools.cache
def _class_curve(name: str, environment: str) -> CurveSpec:
    with jax.ensure_compile_time_eval():
        curve = fatigue.dnv_curve(name, environment)
    values = {key: getattr(curve, key) for key in CurveSpec.model_fields}
    return CurveSpec.model_construct(None, **jax.tree.map(float, values))


@kernel
def _solve_design(stress: Stress, crack: CrackGrowth, design: Design, years: int) -> SolvedDesign:
    if isinstance(stress.scf, DistributionSpec):
        # Fitted at the design's value. The scatter then acts as that of the stress does.
        fixed = stress.model_copy(update={"scf": nominal(stress.scf)})
        found = _solve_design(fixed, crack, design, years)
        factors = {"scf": to_quantity(stress.scf), "design_scf": nominal(stress.scf)}
        return found._replace(model=CrackModel(found.model.variables | factors, found.model.grow))
    curve, allowed, solved = design_curve(stress, crack, design), None, jnp.asarray(True)
    if design.fatigue_life is not None:
        cycles = design.fatigue_life * nominal(stress.cycles_per_year)
        allowed, solved = fatigue.design_scale(curve, nominal(stress.shape), cycles)
    stress = _with_scale(stress, allowed)
    scale = nominal(stress.scale)
    fit = open_parameters(crack)
    start: dict[str, Any] = {}
    if "initial_depth_mean" in fit:
        start["initial_depth"] = DistributionSpec(dist="exponential", mean=TYPICAL_DEPTH)
    if "ln_c_mean" in fit:
        std = getattr(crack.ln_c, "std", TYPICAL_LN_C_STD)
        start["ln_c"] = DistributionSpec.model_construct(dist="normal", mean=-28.0, std=std)
    model = growth_model(stress, crack.model_copy(update=start))
    follows = follows_sn_damage(stress, crack, design)
    if not fit:
        if follows:
            from jaxowt.fatigue._sn_calibration import with_sn_damage  # Slow to import.

            model = with_sn_damage(model, curve, scale)
        return SolvedDesign(model, scale, allowed, solved, None, jnp.asarray(True))
    if stress.wind is not None:
        index = wind_index(stress, crack, design)
        ages = np.arange(math.ceil(len(index) / 4), len(index) + 1.0)
        result = fatigue.calibrate(jax.random.key(2), model, ages, index[-len(ages) :], fit=fit)
        return SolvedDesign(result.model, scale, allowed, solved, result.misfit, result.converged)
    result = fatigue.calibrate_to_sn(
        jax.random.key(0),  # A quadrature rule: a study has one crack model, whatever the seed.
        model,
        curve,
        fit_ages(years),
        design_stress=scale,
        fit=fit,
        crack_speed="sn_damage" if follows else "paris",
        **resistance(design),
    )
    return SolvedDesign(result.model, scale, allowed, solved, result.misfit, result.converged)


def _with_scale(stress: Stress, mean: Array | None) -> Stress:
    if isinstance(stress.scale, DistributionSpec) and stress.scale.centre is None:
        return stress.model_copy(update={"scale": stress.scale.model_copy(update={"mean": mean})})
    return stress


def crack_model(joint: Joint, years: int) -> CrackModel:
    """The crack model of a joint whose floats may be tracers, for a service life of `years`.

    A design is solved and calibrated without a word on how well: `assess_design` judges that.
    """
    return completed_model(joint, None if joint.design is None else solve_design(joint, years))


def completed_model(joint: Joint, solved: SolvedDesign | None) -> CrackModel:
    """The crack model of a joint whose design, if it has one, is solved."""
    crack = joint.crack
    model = growth_model(joint.stress, crack) if solved is None else solved.model
    if joint.stress.measurements:  # After the calibration, which belongs to the design's stress.
        from jaxowt.study.build._measured_stress import with_measurements  # Slow to import.

        model = with_measurements(model, joint)
    model = with_stages(with_failure_rule(model, crack), crack)
    if joint.periods:
        from jaxowt.study.build._periods import period_factors  # Slow to import.

        years, stress, speed = period_factors(joint, solved and solved.stress_scale)
        model = fatigue.with_periods(model, years, stress=stress, speed=speed)
    return model
