"""Hlaing, chapter 2: the reliability curves of the S-N, 1-D, 2-D and FAD cases."""

from typing import get_args

import jax
import numpy as np

from experiments import Row, end_of_set_up
from jaxowt import fatigue
from jaxowt.fatigue._fad import Simplification
from jaxowt.probability import exponential, lognormal, normal

CURVE = fatigue.SNCurve(3.0, 12.48, 5.0, 16.13, 67.09)  # Table 2.2
YEARS, SHOWN = 20, (5, 10, 15, 20)
THESIS = (*get_args(Simplification), "toughness_quantile_as_scale")

# The thesis plots these curves and prints no values. The references were computed apart from this
# package: the 1-D ones from 2^21 quasi-random lives, the 2-D ones from 40,000 Runge-Kutta solves.
REFERENCES = {
    "S-N": (3.615, 2.701, 2.187, 1.832),
    "1-D": (1.544e-4, 3.517e-3, 1.443e-2, 3.339e-2),
    "2-D": (None, 0.0027, 0.013, 0.031),
    "2-D, every crack magnified": (None, 0.004, 0.022, 0.055),
}


def load() -> dict:
    scale = normal(mean=6.4839, cov=0.2)
    return {"stress_scale": scale, "stress_shape": 0.8, "cycles_per_year": 3.5e7}


def one_dimensional() -> fatigue.CrackModel:
    """Table 2.3, option 1."""
    return fatigue.paris_model(
        initial_depth=exponential(mean=0.1235),
        critical_depth=16.0,
        ln_c=normal(mean=-27.7903, std=0.3473),
        m=3.0,
        geometry=lognormal(median=1.0, cov=0.1),
        stress_range="mean",
        **load(),
    )


def two_dimensional(magnified_from: float = 0.125, below_one: bool = True) -> fatigue.CrackModel:
    """Table 2.3, option 2, with the attachment length and the switch of the author's code."""
    return fatigue.surface_model(
        fatigue.SurfaceGeometry(16.0, 0.2, 0.81, 1.17, magnified_from, below_one),
        initial_depth=exponential(mean=0.1603),
        ln_c=normal(mean=-27.6302, std=0.4599),
        m=3.0,
        stress_range="mean",
        **load(),
    )


def assessed(model: fatigue.CrackModel, simplifications: tuple = THESIS) -> fatigue.CrackModel:
    """Table 2.3, option 3."""
    halved = "toughness_quantile_as_scale" in simplifications
    return fatigue.with_fad(
        model,
        yield_strength=lognormal(median=355.0, cov=0.07),
        residual_stress=lognormal(median=300.0, cov=0.2),
        toughness=fatigue.master_curve(10.0, 20.0, 16.0, quantile_as_scale=halved),
        resistance=lognormal(median=1.7, cov=0.18),
        simplifications=set(simplifications) - {"toughness_quantile_as_scale"},
    )


def _curve(name: str, model: fatigue.CrackModel, lives: int, shown: tuple = SHOWN) -> list[Row]:
    value, error = jax.device_get(
        fatigue.failure_curve(jax.random.key(0), model, YEARS, lives=lives)
    )
    references = dict(zip(SHOWN, REFERENCES.get(name, ()), strict=False))
    return [
        Row(f"{name}: year {t}", value[t - 1], references.get(t), "probability", error[t - 1])
        for t in shown
    ]


def _calibration(name: str, model: fatigue.CrackModel, beta: jax.Array) -> list[Row]:
    """ln C fitted from year 5 on, with the thesis' initial depth."""
    ages, free = np.arange(5.0, YEARS + 1), ("ln_c_mean", "ln_c_std")
    fit = jax.jit(lambda m: fatigue.calibrate(jax.random.key(0), m, ages, beta[4:], fit=free))(
        model
    )
    ours, printed = fit.model.variables["ln_c"], model.variables["ln_c"]
    return [
        Row(f"{name} calibration: mean of ln C", ours.loc, printed.loc, "", note="Table 2.3"),
        Row(f"{name} calibration: std of ln C", ours.scale, printed.scale, "", note="Table 2.3"),
        Row(f"{name} calibration: largest misfit", fit.misfit, None, "index"),
    ]


def run(quick: bool) -> list[Row]:
    lives = 2**17 if quick else 2**20
    scale = jax.jit(fatigue.design_scale)(CURVE, 0.8, 40 * 3.5e7).scale
    ages, limit = np.arange(1.0, YEARS + 1), lognormal(median=1.0, cov=0.3)
    beta = jax.jit(fatigue.sn_reliability)(CURVE, ages, miner_limit=limit, **load()).beta
    rows = [Row("design stress scale", scale, 6.4839, "MPa", note="section 2.5.1")]
    for year, reference in zip(SHOWN, REFERENCES["S-N"], strict=True):
        rows.append(Row(f"S-N: year {year}", beta[year - 1], reference, "index"))
    flat, surface = one_dimensional(), two_dimensional()
    end_of_set_up()
    rows += _curve("1-D", flat, lives) + _curve("2-D", surface, lives)
    rows += _curve("2-D, every crack magnified", two_dimensional(0.0), lives)
    rows += _curve("FAD", assessed(surface), lives)
    if not quick:
        floored = two_dimensional(below_one=False)
        rows += _curve("2-D, magnification at least 1", floored, lives)
        rows += _curve(
            "FAD without magnification_below_one", assessed(floored), lives // 4, (YEARS,)
        )
        rows += _curve("FAD, no simplification", assessed(surface, ()), lives)
        for name in THESIS:
            others = tuple(other for other in THESIS if other != name)
            rows += _curve(f"FAD without {name}", assessed(surface, others), lives // 4, (YEARS,))
        rows += _calibration("1-D", flat, beta) + _calibration("2-D", surface, beta)
    return rows
