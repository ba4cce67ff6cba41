"""What a plan shows of a designed hotspot: its stress level, S-N reliability and calibration."""

import dataclasses
from typing import TYPE_CHECKING, NamedTuple

import jax
import numpy as np
from jaxtyping import Float, PRNGKeyArray

from jaxowt import fatigue
from jaxowt._errors import InputError
from jaxowt._kernels import kernel
from jaxowt.probability._estimate import Estimate
from jaxowt.study.build._joint import (
    SolvedDesign,
    design_reliability,
    fit_ages,
    open_parameters,
    solve_design,
    traced_tables,
)
from jaxowt.study.schema._joint import Design, Joint
from jaxowt.study.schema._quantities import centre

if TYPE_CHECKING:
    from jaxowt.fatigue._design import Reliability

_GOOD_FIT = 0.1  # A larger difference in reliability index brings a warning,
_WORST_FIT = 0.25  # and one larger than this a refusal: about a factor of 2 in probability.
_FEWEST_CYCLES = 1e4  # Below this, fatigue is low-cycle, and the S-N curves do not apply.
_SCALES = (1e-3, 2e3)  # MPa
_DEPTHS = (0.01, 1.0)  # mm
_INDICES = (-4.0, 7.0)  # Beyond these, the calibration's points do not resolve the tail.

_design_reliability = kernel(design_reliability)


class Calibrated(NamedTuple):
    """The fitted crack parameters, by study key, and how well they fit."""

    parameters: dict[str, float]
    misfit: float  # The largest difference from the S-N index, from `first_age` on.
    first_age: float  # years


@dataclasses.dataclass(frozen=True)
class DesignResult:
    """A design, solved. The curves are those of a new joint, at the end of each year of service."""

    stress_scale: float  # MPa: the mean or median in use.
    allowed_stress_scale: float | None  # MPa: what `fatigue_life` allows.
    failure_probability: Float[np.ndarray, " years"]  # Of the S-N model.
    reliability_index: Float[np.ndarray, " years"]
    crack_failure_probability: Estimate  # Of the crack reaching the critical depth, on fresh lives.
    calibration: Calibrated | None
    warnings: tuple[str, ...]


def assess_design(joint: Joint, years: int, key: PRNGKeyArray, place: str) -> DesignResult | None:
    """Solve and judge a joint's design, if it has one. Messages begin with `place`, the hotspot.

    Raises `InputError` where `crack_model` would give a model that cannot be trusted.
    """
    if joint.design is None:
        return None
    _check_cycles(joint, joint.design, place)
    solved = solve_design(joint, years)
    _check_scale(solved, place)
    ages = np.arange(1.0, years + 1)
    target = jax.device_get(_design_reliability(*traced_tables(joint), solved.stress_scale, ages))
    calibration = _judge_fit(joint, solved, target, place)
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
    return DesignResult(
        scale,
        allowed,
        target.probability,
        target.beta,
        jax.device_get(fatigue.failure_curve(key, solved.model, years)),
        calibration,
        tuple(warnings),
    )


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
    joint: Joint, solved: SolvedDesign, target: "Reliability", place: str
) -> Calibrated | None:
    if solved.misfit is None:
        return None
    years, last = len(target.beta), float(target.beta[-1])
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
                "geometry, bring m nearer the curve's slope, or give initial_depth and ln_c"
            )
        raise InputError(f"{place}.crack: the calibration fits the design badly: {cause}. {fix}.")
    depth, ln_c = (solved.model.variables[name] for name in ("initial_depth", "ln_c"))
    values = {
        "initial_depth_mean": ("initial_depth.mean", depth, "mean"),
        "ln_c_mean": ("ln_c.mean", ln_c, "loc"),
        "ln_c_std": ("ln_c.std", ln_c, "scale"),
    }
    parameters = {key: float(getattr(q, field)) for key, q, field in (values[x] for x in fit)}
    return Calibrated(parameters, misfit, float(fit_ages(years)[0]))
