"""Long et al. (2020): from wind and strain to inspection years and the value of information.

The paper's tree is rebuilt from its Table 3. It gives no critical depth; 60 mm is assumed. Nor does
it give its measured wind or its stress ranges, so the chain before Table 3 runs on a stand-in.
"""

import tempfile
from pathlib import Path

import jax
import numpy as np

import jaxowt
from experiments import Row, end_of_set_up
from jaxowt import belief, fatigue, files, loads, planning, probability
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


_STUDY = """format = 1
years = 20
discount_rate = 0.02
annual_failure_limit = 5e-4
inspections.eddy_current = {{ pod = "eddy_current_above_water", cost = 1e4 }}
repairs.weld = {{ cost = 8e4 }}

[[hotspots]]
name = "joint"
failure_cost = 1.5e5
design.sn_curve = {{ m1 = 5, log_a1 = {log_a} }}

[hotspots.crack]
initial_depth = {{ dist = "exponential", mean = 8.54e-2 }}
critical_depth = 60
m = 3
geometry = 0.24
stress_range = "mean"

[hotspots.stress]
cycles_per_year = 2.41e7
shape = 1
scale = 19.46

[hotspots.stress.wind]
prior = {{ mean = 10.4, std = 1.68, years = 15 }}
bins = "design.csv"
level_cov = {level_cov}
{data}
"""


def write_bins(path: Path, level: float) -> None:
    """Stress that rises with the wind, designed to the limit with a fatigue design factor of 3.

    The paper states no factor. This one was chosen with Table 3 in view, so only the agreement in
    the deviation of ln C is a check, not that in its mean.
    """
    speeds = np.arange(1.0, 26.0, 2.0)
    shapes, cycles = np.ones_like(speeds), np.full_like(speeds, 2.41e7)
    bins = loads.WindBins(speeds[:-1] + 1, 1 + speeds / 5, shapes, cycles)
    damage = 3 * YEARS * float(fatigue.wind_damage(CURVE, bins, PRIOR_WIND.mean, WIND_SHAPE))
    scales = level * bins.scale / damage ** (1 / CURVE.m1)
    columns = {"wind_speed": speeds, "scale": scales, "shape": shapes, "cycles_per_year": cycles}
    files.write_csv(path, columns)


def write_wind(path: Path, scales: np.ndarray) -> None:
    """A year of daily speeds for each of these Weibull scales."""
    squares = -np.log((np.arange(365) + 0.5) / 365)
    speeds = np.outer(scales, (squares / squares.mean()) ** (1 / WIND_SHAPE)).ravel()
    days = np.datetime64("2021-01-01T12:00") + np.arange(len(speeds)) * np.timedelta64(1, "D")
    files.write_csv(path, {"time": days, "wind speed (m/s)": speeds})


def write_study(folder: Path, data: str) -> Path:
    write_bins(folder / "design.csv", 1.0)
    text = _STUDY.format(log_a=CURVE.log_a1, level_cov=LEVEL_COV, data=data)
    (folder / "study.toml").write_text(text)
    return folder / "study.toml"


def _stand_in(folder: Path) -> list[Row]:
    # Outcomes are the nodes of a Gauss-Hermite rule: the mean of three years, or the stress level.
    scores, weights = np.polynomial.hermite_e.hermegauss(7)
    weights, (mean, std, count, freedom) = weights / weights.sum(), PRIOR_WIND
    spread = std * np.sqrt(freedom / (freedom - 2))
    found: dict[str, dict[str, jaxowt.DataInHand]] = {"wind": {}, "strain": {}}
    for score in scores:
        wind = mean + score * spread * np.sqrt(1 / 3 + 1 / count)
        level = np.exp(score * np.sqrt(np.log1p(LEVEL_COV**2)))
        write_wind(folder / "wind.csv", wind + spread * np.array([-1, 0, 1]))
        write_bins(folder / "strain.csv", level)
        for case, name, data in (
            ("wind", f"three years at {wind:.1f} m/s", 'record = "wind.csv"'),
            ("strain", f"{level:.2f} of the design stress", 'strain = "strain.csv"'),
        ):
            study = jaxowt.read_study(write_study(folder, data))
            (found[case][name],) = jaxowt.conditional_value(study)
    design, note = (
        found["strain"]["1.00 of the design stress"].calibrations[1],
        "from stand-in stress ranges",
    )
    rows = [
        Row("calibrated mean of ln C", design.parameters["ln_c.mean"], -26.3, "", note=note),
        Row("calibrated std of ln C", design.parameters["ln_c.std"], 0.9, "", note=note),
        Row("calibration's largest misfit", design.misfit, None, "index"),
    ]
    for case, outcomes in found.items():
        for weight, (name, each) in list(zip(weights, outcomes.items(), strict=True))[1:-1]:
            title, (value, error) = f"stand-in, {name}: conditional value", each.saving
            rows.append(Row(title, value, None, "EUR", error, f"probability {weight:.2f}"))
        for name in ("saving", "gain"):
            value, error = weights @ np.array([getattr(each, name) for each in outcomes.values()])
            rows.append(Row(f"stand-in, {case}: expected {name}", value, None, "EUR", error))
    return rows


def run(quick: bool) -> list[Row]:
    chunks = 4 if quick else 16
    with tempfile.TemporaryDirectory() as folder:
        return _published(chunks) + _stand_in(Path(folder))
