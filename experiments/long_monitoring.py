"""Long et al. (2020): from wind and strain to inspection years and the value of information.

The paper's tree is rebuilt from its Table 3. It gives no critical depth; 60 mm is assumed. Nor does
it give its measured wind or its stress ranges, so the chain before Table 3 runs on a stand-in.
"""

import jax
import jax.numpy as jnp
import numpy as np

from experiments import Row, end_of_set_up
from jaxowt import belief, fatigue, loads, planning, probability
from jaxowt.planning.monitoring._conditional_value import ConditionalValues

YEARS, THRESHOLD, WIND_SHAPE = 20, 5e-4, 2.0
LN_C = {"no monitoring": -26.3, "wind": -26.4, "wind and strain": -26.8}  # Table 3
PRICES = {"wind": 500.0, "wind and strain": 1500.0}  # Table 5
# Table 4 and section 5: the inspection year after each history, D for a detection and repair.
PAPER_YEARS = {
    "no monitoring": {"": 7, "N": 11, "D": 14, "NN": 16, "ND": 18, "DN": 18},
    "wind": {"": 8, "N": 12, "D": 16, "NN": 16},
    "wind and strain": {"": 14},
}
PAPER_VALUES = {"wind": 1.7e4, "wind and strain": 4.2e4}
PAPER_COST = 1500 / 0.026  # The two systems cost 2.6% of it.
PRIOR_WIND = loads.WindBelief(10.4, 1.68, 15.0, 14.0)  # Section 3.1
CURVE = fatigue.SNCurve(5.0, 16.006 - 2 * 0.2)  # Table 1
LEVEL_COV = 0.15  # Stand-in: how far the true stress level lies from the design's.


def crack_model(ln_c: float) -> fatigue.CrackModel:
    """Tables 2 and 3. Exponential ranges have their scale as their mean, which serves as S."""
    return fatigue.paris_model(
        initial_depth=probability.exponential(mean=8.54e-2),
        critical_depth=60.0,
        ln_c=probability.normal(mean=ln_c, std=0.9),
        m=3.0,
        stress_scale=19.46,
        stress_shape=1.0,
        cycles_per_year=2.41e7,
        geometry=0.24,
        stress_range="mean",
    )


def trees(
    models: list[fatigue.CrackModel], chunks: int, probabilities: np.ndarray | None = None
) -> ConditionalValues:
    """The threshold rule for the first model, and for each of the others as an outcome."""
    methods = belief.Methods((belief.Inspection(belief.LogLogisticPoD(0.45, 0.9)),))
    costs = planning.Costs(1.5e5, np.array([1e4]), np.array([8e4]), 1 / 1.02)
    keys = jax.random.split(jax.random.key(0))
    prior, *outcomes = (belief.make_sampler(keys[0], m, methods, years=YEARS) for m in models)
    end_of_set_up()
    return planning.conditional_values(
        keys[1],
        prior,
        outcomes,
        costs,
        threshold=THRESHOLD,
        probabilities=probabilities,
        chunks=chunks,
    )


def inspection_years(problem: planning.Problem, policy: planning.Policy) -> dict[str, int]:
    """The year of the next inspection after each history that has one."""
    years, waiting = {}, [("", planning.decision_tree(problem, policy, size=200))]
    for history, decision in waiting:
        if decision.action is not None and decision.action.kind == "repair":
            waiting.append((history, decision.results[1]))
        elif decision.action is not None:
            years[history] = decision.action.year
            waiting += [(history + "ND"[found], then) for found, then in decision.results.items()]
    return years


def _row(
    name: str,
    estimate: probability.Estimate,
    index: int | tuple,
    reference: float | None,
    unit: str,
) -> Row:
    return Row(name, float(estimate.value[index]), reference, unit, float(estimate.error[index]))


def _published(chunks: int) -> list[Row]:
    # Table 3 rounds ln C to 0.1, so the last two models are the highest that round to its entries.
    result = trees([crack_model(x) for x in (*LN_C.values(), -26.35, -26.75)], chunks)
    years = list(map(inspection_years, result.problems, result.policies))
    rows = []
    for index, case in enumerate(LN_C):
        for history, year in years[index].items():
            name = f"{case}: " + (f"inspection after {history}" if history else "first inspection")
            paper = PAPER_YEARS[case].get(history)
            edge = years[index + 2].get(history) if index and year != paper else None
            note = "" if edge is None else f"{edge} with ln C 0.05 higher"
            rows.append(Row(name, year, paper, "year", note=note))
        reference = PAPER_COST - PAPER_VALUES.get(case, 0) - PRICES.get(case, 0)
        rows.append(
            _row(f"{case}: cost, without the system's", result.cost, index, reference, "EUR")
        )
    for index, case in enumerate(PRICES):
        saving = _row(
            f"{case}: conditional value (Eq 1)", result.saving, index, PAPER_VALUES[case], "EUR"
        )
        rows.append(
            saving._replace(ours=saving.ours - PRICES[case], note="after the system's cost")
        )
        rows.append(_row(f"{case}: gain from the changed plan", result.gain, index, None, "EUR"))
    return rows


def stand_in_bins() -> loads.WindBins:
    """Stress that rises with the wind, designed to the limit with a fatigue design factor of 3.

    The paper states no factor. This one was chosen with Table 3 in view, so only the agreement in
    the deviation of ln C is a check, not that in its mean.
    """
    speeds = jnp.arange(1.0, 26.0, 2.0)
    shapes, cycles = jnp.ones_like(speeds), jnp.full_like(speeds, 2.41e7)
    bins = loads.WindBins(speeds[:-1] + 1, 1 + speeds / 5, shapes, cycles)
    damage = 3 * YEARS * fatigue.wind_damage(CURVE, bins, PRIOR_WIND.mean, WIND_SHAPE)
    return bins._replace(scale=bins.scale / damage ** (1 / CURVE.m1))


def sn_index(measured: np.ndarray | None, level: float, level_cov: float) -> probability.Estimate:
    """The reliability index by year, with the uncertainties of Table 1."""
    factors = {
        "gauge": probability.normal(mean=1.0, cov=0.05),
        "scf": probability.lognormal(mean=1.0, cov=0.15),
        "level": probability.lognormal(median=level, cov=max(level_cov, 1e-6)),
    }
    return fatigue.wind_reliability(
        jax.random.key(1),
        CURVE,
        stand_in_bins(),
        PRIOR_WIND,
        wind_shape=WIND_SHAPE,
        years=YEARS,
        miner_limit=probability.lognormal(median=1.0, cov=0.3),
        measured=measured,
        stress_factors=factors,
        bin_cov=0.1,
    ).beta


@jax.jit
def _calibrated(beta: jax.Array) -> fatigue.Calibration:
    """Eq 16, from year 5 on. The initial depth stays at the paper's, which is one for all cases."""
    ages, fit = np.arange(5.0, YEARS + 1), ("ln_c_mean", "ln_c_std")
    return fatigue.calibrate(jax.random.key(2), crack_model(-27.0), ages, beta[4:], fit=fit)


def _stand_in(chunks: int) -> list[Row]:
    design = _calibrated(sn_index(None, 1.0, 0.0).value)
    ln_c, note = design.model.variables["ln_c"], "from stand-in stress ranges"
    rows = [
        Row("calibrated mean of ln C", float(ln_c.mean), -26.3, "", note=note),
        Row("calibrated std of ln C", float(ln_c.variance**0.5), 0.9, "", note=note),
        Row("calibration's largest misfit", float(design.misfit), None, "index"),
    ]
    # Outcomes are the nodes of a Gauss-Hermite rule: the mean of three years, or the stress level.
    scores, weights = np.polynomial.hermite_e.hermegauss(7)
    mean, std, count, freedom = PRIOR_WIND
    spread = std * np.sqrt(freedom / (freedom - 2))
    winds = mean + scores * spread * np.sqrt(1 / 3 + 1 / count)
    levels = np.exp(scores * np.sqrt(np.log1p(LEVEL_COV**2)))
    prior = sn_index(None, 1.0, LEVEL_COV)
    cases = {
        "wind": {
            f"three years at {x:.1f} m/s": sn_index(
                x + spread * np.array([-1, 0, 1]), 1.0, LEVEL_COV
            )
            for x in winds
        },
        "strain": {f"{x:.2f} of the design stress": sn_index(None, x, 0.0) for x in levels},
    }
    for case, outcomes in cases.items():
        models = [_calibrated(beta.value).model for beta in (prior, *outcomes.values())]
        result = trees(models, chunks, weights / weights.sum())
        for index, name in list(enumerate(outcomes))[1:-1]:
            note = f"probability {weights[index] / weights.sum():.2f}"
            row = _row(f"stand-in, {name}: conditional value", result.saving, index, None, "EUR")
            rows.append(row._replace(note=note))
        for name in ("saving", "gain"):
            estimate = getattr(result, f"expected_{name}")
            rows.append(_row(f"stand-in, {case}: expected {name}", estimate, (), None, "EUR"))
    return rows


def run(quick: bool) -> list[Row]:
    chunks = 4 if quick else 16
    return _published(chunks) + _stand_in(chunks)
