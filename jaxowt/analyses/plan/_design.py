"""What a plan shows of a designed hotspot: its stress level, S-N reliability and calibration."""

import dataclasses
from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Float, PRNGKeyArray
from scipy.special import ndtri

from jaxowt import fatigue
from jaxowt._errors import InputError
from jaxowt._kernels import kernel
from jaxowt.analyses._index import reliability_index
from jaxowt.analyses.plan._measured_stress import joint_arrays
from jaxowt.fatigue._crack import STRESS_SCALE, CrackModel
from jaxowt.probability._estimate import Estimate
from jaxowt.study.build._design import design_reliability, follows_sn_damage
from jaxowt.study.build._joint import (
    SolvedDesign,
    fit_ages,
    open_parameters,
    solve_design,
    traced_tables,
    with_stages,
)
from jaxowt.study.build._measured_stress import with_measurements
from jaxowt.study.schema._quantities import centre
from jaxowt.study.schema.joint._joint import Design, Joint

_GOOD_FIT = 0.1  # A larger difference in reliability index brings a warning,
_WORST_FIT = 0.25  # and one larger than this a refusal: about a factor of 2 in probability.
_FEWEST_CYCLES = 1e4  # Below this, fatigue is low-cycle, and the S-N curves do not apply.
_SCALES = (1e-3, 2e3)  # MPa
_DEPTHS = (0.01, 1.0)  # mm
_INDICES = (-4.0, 7.0)  # Beyond these, the calibration's points do not resolve the tail.
_JUDGED = (1.5, 4.0)  # The indices at which an updated crack model is compared with the S-N curve.
_LIVES = 2**19  # For that comparison.

_design_reliability = kernel(design_reliability)
_with_measurements = kernel(with_measurements)


class CrackCalibration(NamedTuple):
    """The crack parameters that were fitted to a design, and how well they fit.

    Attributes:
        parameters: By their keys in the `crack` table, such as `ln_c.mean`. Depths are in mm.
        misfit: The largest difference from the S-N reliability index, from `first_age` on.
        first_age: The first age of the fit, in years.
    """

    parameters: dict[str, float]
    misfit: float
    first_age: float


class UpdatedDesign(NamedTuple):
    """A design's curves at the stress that its measurements leave, by year as in `DesignResult`.

    Attributes:
        failure_probability: By the S-N curve.
        reliability_index: The same, as an index.
        crack_failure_probability: Of the crack reaching the critical depth, on fresh lives.
        crack_reliability_index: The same, as an index. NaN where too few lives fail.
        misfit: The largest difference of the two indices, in the years in which the S-N one lies
            from 1.5 to 4. None if there is no such year.
    """

    failure_probability: Float[np.ndarray, " years"]
    reliability_index: Float[np.ndarray, " years"]
    crack_failure_probability: Estimate
    crack_reliability_index: Estimate
    misfit: Estimate | None


@dataclasses.dataclass(frozen=True)
class DesignResult:
    """A design, solved. Its curves are of a new joint left alone, at the end of each year.

    Attributes:
        stress_scale: The design's mean or median, in MPa.
        allowed_stress_scale: What `fatigue_life` allows, in MPa, if that is given.
        failure_probability: By the S-N curve, at the design's stress.
        reliability_index: The same, as an index.
        crack_failure_probability: Of the crack reaching the critical depth, on fresh lives.
        calibration: None where the study gives the whole crack model.
        warnings: What to know before trusting the crack model.
        crack_reliability_index: The crack's probability as an index. NaN where too few lives fail.
        crack_speed: `"sn_damage"` if the crack's speed follows the S-N damage at each life's
            stress, or `"paris"` if it goes as the stress to the power m.
        updated: The curves after the stress measurements, if there are any.
    """

    stress_scale: float
    allowed_stress_scale: float | None
    failure_probability: Float[np.ndarray, " years"]
    reliability_index: Float[np.ndarray, " years"]
    crack_failure_probability: Estimate
    calibration: CrackCalibration | None
    warnings: tuple[str, ...]
    crack_reliability_index: Estimate
    crack_speed: str
    updated: UpdatedDesign | None


def judge_design(
    joint: Joint, design: Design, ages: np.ndarray, place: str
) -> tuple[SolvedDesign, Any, CrackCalibration | None, list[str]]:
    """The solved design, its S-N reliability at `ages`, its calibration, and warnings on them.

    The last age is the service life, in whole years.
    """
    years = int(ages[-1])
    _check_cycles(joint, design, place)
    solved = solve_design(joint, years)
    _check_scale(solved, place)
    target = _sn_curve(joint, solved.model, ages)
    calibration = _judge_fit(joint, solved, years, float(target.beta[-1]), place)
    scale = float(solved.stress_scale)
    allowed = None if solved.allowed_scale is None else float(solved.allowed_scale)
    warnings = []
    if allowed is not None and scale > 1.001 * allowed:
        warnings.append(
            f"The stress scale, {scale:.4g} MPa, is above the {allowed:.4g} MPa that the fatigue "
            "life allows: the joint does not meet its design."
        )
    if calibration is not None and calibration.misfit > _GOOD_FIT:
        warnings.append(
            f"The crack model fits the S-N reliability index only within {calibration.misfit:.2f}."
        )
    depth = calibration.parameters.get("initial_depth.mean") if calibration else None
    if depth is not None and not _DEPTHS[0] <= depth <= _DEPTHS[1]:
        warnings.append(
            f"A mean initial depth of {depth:.2g} mm is unusual for a weld. Check ln_c: it is for "
            "da/dN in mm and K in MPa√mm."
        )
    return solved, target, calibration, warnings


def assess_design(joint: Joint, years: int, key: PRNGKeyArray, place: str) -> DesignResult | None:
    """Solve and judge a joint's design, if it has one. Messages begin with `place`, the hotspot.

    Raises `InputError` where `crack_model` would give a model that cannot be trusted.
    """
    if joint.design is None:
        return None
    ages = np.arange(1.0, years + 1)
    solved, target, calibration, warnings = judge_design(joint, joint.design, ages, place)
    allowed = solved.allowed_scale
    follows, updated = follows_sn_damage(joint.stress, joint.crack, joint.design), None
    if joint.stress.measurements:
        updated = _update(joint, solved.model, ages, key)
        warnings += _judge_update(updated, follows)
    cracked = jax.device_get(
        fatigue.failure_curve(key, with_stages(solved.model, joint.crack), years)
    )
    return DesignResult(
        stress_scale=float(solved.stress_scale),
        allowed_stress_scale=None if allowed is None else float(allowed),
        failure_probability=target.probability,
        reliability_index=target.beta,
        crack_failure_probability=cracked,
        calibration=calibration,
        warnings=tuple(warnings),
        crack_reliability_index=reliability_index(cracked),
        crack_speed="sn_damage" if follows else "paris",
        updated=updated,
    )


def _sn_curve(joint: Joint, model: CrackModel, ages: np.ndarray) -> Any:
    scale = model.variables[STRESS_SCALE]
    return jax.device_get(_design_reliability(*traced_tables(joint), scale, ages))


def _update(joint: Joint, model: CrackModel, ages: np.ndarray, key: PRNGKeyArray) -> UpdatedDesign:
    model = _with_measurements(model, joint_arrays(joint))
    target = _sn_curve(joint, model, ages)
    model = with_stages(model, joint.crack)
    cracked = jax.device_get(fatigue.failure_curve(key, model, len(ages), lives=_LIVES))
    index, misfit = reliability_index(cracked), None
    judged = (target.beta >= _JUDGED[0]) & (target.beta <= _JUDGED[1])
    if judged.any():
        # Where no life resolves the crack's index, it is at least as far out as the lives reach.
        reach = -ndtri(np.clip(cracked.value, 1 / _LIVES, 1 - 1 / _LIVES))
        gaps = np.abs(np.where(np.isnan(index.value), reach, index.value) - target.beta)
        year = np.argmax(np.where(judged, gaps, -1))
        misfit = Estimate(gaps[year], np.nan_to_num(index.error[year]))
    return UpdatedDesign(target.probability, target.beta, cracked, index, misfit)


def _judge_update(updated: UpdatedDesign, follows: bool) -> list[str]:
    if updated.misfit is None or updated.misfit.value - updated.misfit.error <= _GOOD_FIT:
        return []
    cause = (
        "Its life scatters differently from the S-N life at a known stress. Check the scatter of "
        "geometry, initial_depth and ln_c"
        if follows
        else "It goes by Paris' exponent, not by the curve's slopes. Leave out crack.ln_c and "
        "design.crack_speed to have it follow the curve"
    )
    return [
        f"At the measured stress the crack model's index is up to {updated.misfit.value:.2f} from "
        f"the S-N one. {cause}."
    ]


def _check_cycles(joint: Joint, design: Design, place: str) -> None:
    if design.fatigue_life is None:
        return
    cycles = design.fatigue_life * (centre(joint.stress.cycles_per_year) or 0)
    if cycles < _FEWEST_CYCLES:
        raise InputError(
            f"{place}.design.fatigue_life: no stress meets this design. It has {cycles:.3g} cycles "
            f"in all, and S-N curves start at {_FEWEST_CYCLES:,.0f}. Give fatigue_life in years, "
            "and check stress.cycles_per_year."
        )


def _check_scale(solved: SolvedDesign, place: str) -> None:
    if solved.allowed_scale is None:
        return
    if not (solved.solved and _SCALES[0] <= solved.allowed_scale <= _SCALES[1]):
        raise InputError(
            f"{place}.design: no stress meets this design. No stress scale from {_SCALES[0]:g} to "
            f"{_SCALES[1]:g} MPa does a damage of 1 in the fatigue life. Check that fatigue_life "
            "is in years, and that log_a is a base-10 logarithm for ranges in MPa."
        )


def _judge_fit(
    joint: Joint, solved: SolvedDesign, years: int, last: float, place: str
) -> CrackCalibration | None:
    """`last` is the S-N reliability index after `years`."""
    if solved.misfit is None:
        return None
    if not _INDICES[0] < last < _INDICES[1]:
        verdict = "practically never fails" if last > 0 else "is practically certain to fail"
        raise InputError(
            f"{place}.design: the crack model cannot be calibrated, since by its S-N curve the "
            f"joint {verdict} by year {years}. Check fatigue_life, miner_limit and the stress, "
            "or give crack.initial_depth and crack.ln_c."
        )
    fit, misfit = open_parameters(joint.crack), float(solved.misfit)
    if not (solved.fitted and misfit <= _WORST_FIT):
        cause = "the fit did not converge"
        if misfit > _WORST_FIT:
            cause = f"its reliability index is off by up to {misfit:.2f} (limit {_WORST_FIT})"
        fix = "Leave out initial_depth and ln_c, so that both are fitted"
        if len(fit) == 3:
            fix = (
                "The crack's life probably scatters more than the S-N life: lower the scatter of "
                "geometry, give m as a fixed number, or give initial_depth and ln_c"
            )
        raise InputError(f"{place}.crack: the calibration fits the design badly: {cause}. {fix}.")
    depth, ln_c = (solved.model.variables[name] for name in ("initial_depth", "ln_c"))
    values = {
        "initial_depth_mean": ("initial_depth.mean", depth, "mean"),
        "ln_c_mean": ("ln_c.mean", ln_c, "loc"),
        "ln_c_std": ("ln_c.std", ln_c, "scale"),
    }
    parameters = {key: float(getattr(q, field)) for key, q, field in (values[x] for x in fit)}
    return CrackCalibration(parameters, misfit, float(fit_ages(years)[0]))
