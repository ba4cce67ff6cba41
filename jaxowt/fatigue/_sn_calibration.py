"""A crack model that stands in for an S-N design, whatever the stress turns out to be.

Paris' law makes a life go as stress^-m, and an S-N curve as stress^-5 below its knee. A fit of ln C
alone hides that difference in the scatter of ln C, where no measurement of the stress can remove
it. So here a crack's speed follows the S-N damage, and ln C is left with the resistance.
"""

import dataclasses
import math
from collections.abc import Collection
from typing import Literal, get_args

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jaxtyping import ArrayLike, Float, PRNGKeyArray

from jaxowt._errors import InputError, suggest
from jaxowt._shapes import check_shapes
from jaxowt.fatigue._calibration import Calibration, KnownStress, Parameter, fit_reliability
from jaxowt.fatigue._crack import STRESS_SCALE, CrackModel
from jaxowt.fatigue._design import miner_reliability, sn_reliability
from jaxowt.fatigue._paris import DAMAGE_REACH, ParisLaw, SNDamage
from jaxowt.fatigue._sn import SNCurve, weibull_damage
from jaxowt.fatigue._surface import SurfaceLaw
from jaxowt.probability._quantities import Quantity
from jaxowt.probability._transforms import from_standard_normal

CrackSpeed = Literal["sn_damage", "paris"]

_NODES = 161
_INDICES = np.linspace(1.5, 4.0, 8)  # Where a fit at a known stress matters to a decision.


def with_sn_damage(model: CrackModel, curve: SNCurve, scale: Float[ArrayLike, ""]) -> CrackModel:
    """`model`, at a speed in proportion to the S-N damage. At `scale` it is unchanged."""
    if not isinstance(model.grow, ParisLaw | SurfaceLaw):
        raise InputError(
            "Only Paris' law can follow an S-N curve. Pass a `paris_model` or a `surface_model`, "
            "and add `with_fad` to the result."
        )
    offsets = np.linspace(-DAMAGE_REACH, DAMAGE_REACH, _NODES)
    # The middle node's damage is about 1, which keeps the far ones within float32.
    cycles = 10.0**curve.log_a1 / jnp.asarray(scale, float) ** curve.m1
    damage = weibull_damage(curve, scale * np.exp(offsets), _fixed(model, "stress_shape"), cycles)
    log_damage = jnp.log(damage)
    table = SNDamage(jnp.log(scale), log_damage - log_damage[_NODES // 2])
    return CrackModel(model.variables, dataclasses.replace(model.grow, sn_damage=table))


def calibrate_to_sn(
    key: PRNGKeyArray,
    model: CrackModel,
    curve: SNCurve,
    ages: Float[ArrayLike, " ages"],
    *,
    design_stress: Float[ArrayLike, ""],
    miner_limit: Quantity,
    log_a_std: Float[ArrayLike, ""] = 0.2,
    fit: Collection[Parameter] = get_args(Parameter),
    crack_speed: CrackSpeed = "sn_damage",
) -> Calibration:
    """Fit a crack model to an S-N design, so that it stays right when the stress is updated.

    A life with the stress scale q grows at Paris' rate for `design_stress`, q0, times D(q) / D(q0),
    where D is the Miner damage. Two reliability curves are fitted together: that of the model's
    uncertain stress at `ages`, and that of a known stress from an index of 1.5 to 4. The second
    gives way if the depth and the geometry alone scatter more than the S-N resistance.

    Args:
        key: Scrambles the quadrature points.
        model: A `paris_model` or `surface_model`, as for `calibrate`. Its `stress_shape` and
            `cycles_per_year` are fixed numbers.
        curve: The design curve for the model's `stress_scale`, with its corrections.
        ages: In years.
        design_stress: q0 in MPa, such as the mean of `stress_scale`. C is Paris' constant there.
        miner_limit: The damage at failure.
        log_a_std: The standard deviation of log10 a.
        fit: The parameters to fit, as for `calibrate`.
        crack_speed: `"paris"` keeps the speed in proportion to q^m and fits only the first curve,
            as Hlaing (2024, section 2.2.1) does. That holds for this stress distribution alone.

    Returns:
        The fitted model, and its index and misfit at `ages`.

    Raises:
        InputError: If the model is of another kind, or an argument has the wrong shape.

    Example:
        >>> import jax
        >>> from jaxowt import fatigue, probability
        >>> model = fatigue.paris_model(
        ...     initial_depth=probability.exponential(mean=0.11),
        ...     critical_depth=25.0,
        ...     ln_c=probability.normal(mean=-28.0, std=0.45),
        ...     m=3.0,
        ...     stress_scale=probability.lognormal(mean=6.0, cov=0.2),
        ...     stress_shape=0.8,
        ...     cycles_per_year=1e7,
        ... )
        >>> result = jax.jit(fatigue.calibrate_to_sn)(
        ...     jax.random.key(0),
        ...     model,
        ...     fatigue.dnv_curve("D"),
        ...     jax.numpy.linspace(5, 25, 8),
        ...     design_stress=6.0,
        ...     miner_limit=probability.lognormal(median=1.0, cov=0.3),
        ... )
        >>> bool(result.converged and result.misfit < 0.1)
        True
    """
    check_shapes(ages=(ages, "ages"), design_stress=(design_stress, ""), log_a_std=(log_a_std, ""))
    if crack_speed not in get_args(CrackSpeed):
        raise InputError(f"Unknown crack_speed. {suggest(crack_speed, get_args(CrackSpeed))}")
    shape, cycles = _fixed(model, "stress_shape"), _fixed(model, "cycles_per_year")
    target = sn_reliability(
        curve,
        ages,
        stress_scale=model.variables[STRESS_SCALE],
        stress_shape=shape,
        cycles_per_year=cycles,
        miner_limit=miner_limit,
        log_a_std=log_a_std,
    )
    if crack_speed == "paris":
        return fit_reliability(key, model, ages, target.beta, fit)
    # The damages at which a lognormal resistance would have these indices.
    low, median = jnp.maximum(from_standard_normal(miner_limit, np.array([-1.0, 0.0])), 1e-3)
    spread = jnp.hypot(math.log(10) * log_a_std, jnp.log(median / low))
    damages = median * 10 ** (2 * log_a_std) * jnp.exp(-spread * _INDICES)
    known = KnownStress(
        jnp.asarray(design_stress, float),
        damages / weibull_damage(curve, design_stress, shape, cycles),
        miner_reliability(damages[:, None], np.ones(1), miner_limit, log_a_std).beta,
    )
    model = with_sn_damage(model, curve, design_stress)
    return fit_reliability(key, model, ages, target.beta, fit, known)


def _fixed(model: CrackModel, name: str) -> ArrayLike:
    value = model.variables[name]
    if isinstance(value, dist.Distribution):
        raise InputError(f"An S-N design needs a fixed `{name}`. Put the scatter in the scale.")
    return value
