"""Nielsen et al.'s blade example beside ours, and smoothing against plain simulation.

The paper's transition, detection and alarm tables are not at hand. Our stand-ins for the first two
were chosen with its 0.15% and 99.79% in view, so agreement with those validates nothing.
"""

import jax
import numpy as np

import jaxowt
from experiments import Row, end_of_set_up
from jaxowt import operations
from jaxowt.analyses.blades._result import BladesResult
from jaxowt.belief import MarkovChain
from jaxowt.operations.blades._simulation import simulate_blade_warnings

STAND_IN = "stand-in inputs"
CHOSEN = "stand-in inputs, chosen with this figure in view"
DETECTION = {"a": 99.79, "b": 99.82, "c": 99.86, "d": 99.88}
SPECIFIC = {"inspection": 3790, "repair": 7340, "replacement": 2_740_000}


def _paper_rows(result: BladesResult, chain: MarkovChain) -> list[Row]:
    rules = {name: each.rule for name, each in result.strategies.items()}
    beyond = np.linalg.matrix_power(np.asarray(chain.transition[0], float), 600)[0, :-1].sum()
    yearly = operations.assess_blade_rule(
        jax.random.key(0), chain, result.costs, operations.BladeRule(interval=12), months=240
    )
    other_event = f"{STAND_IN}; ours is the yearly risk of needing a replacement"
    value, error = result.value_of_monitoring
    order = sorted("abcd", key=lambda name: float(result.strategies[name].assessment.cost.value))
    rows = [
        Row("failure after 50 years", 100 * beyond, 0.15, "%", note=CHOSEN),
        Row("a: interval", rules["a"].interval, 12, "months", note=STAND_IN),
        Row("a at 12 months: cost", yearly.cost.value, None, "EUR", note=STAND_IN),
        Row(
            "a at 12 months: detection",
            100 * yearly.detection_probability.value,
            99.79,
            "%",
            note=CHOSEN,
        ),
        Row("b: threshold", rules["b"].threshold, 1e-5, "", note=other_event),
        Row("c: alarm level (1 is low)", rules["c"].alarm, 1, "", note=STAND_IN),
        Row("d: threshold", rules["d"].threshold, 3e-7, "", note=other_event),
        Row(
            "highest state to repair from",
            max(r.repair_from for r in rules.values()),
            1,
            "",
            note=STAND_IN,
        ),
        Row("value of monitoring", value, 27_700, "EUR", error, STAND_IN),
        Row("a beats b, and d beats c", order == list("dcab"), 1, "yes = 1", note=STAND_IN),
    ]
    for name, each in result.strategies.items():
        cost, found = each.assessment.cost, each.assessment.detection_probability
        rows += [
            Row(f"{name}: cost", cost.value, None, "EUR", cost.error, STAND_IN),
            Row(
                f"{name}: detection",
                100 * found.value,
                DETECTION[name],
                "%",
                100 * found.error,
                STAND_IN,
            ),
        ]
    for name, each in result.optimal.items():
        rows.append(Row(f"planner, {name}: cost", each.parts.sum(), None, "EUR", note=STAND_IN))
    for name, each in result.specific_costs.items():
        total, error = each.total
        rows.append(
            Row(f"specific cost: {name}", total, SPECIFIC[name], "EUR", error, "stand-in site")
        )
    return rows


def _smoothing_rows(result: BladesResult, chain: MarkovChain, blades: int) -> list[Row]:
    """The reference is the smoothed figure, and `ours` the simulated one with its error."""
    rows, months = [], np.arange(1, 601)
    for index, (name, each) in enumerate(result.strategies.items()):
        key = jax.random.key(100 + index)
        found, failed = map(
            np.asarray, simulate_blade_warnings(key, chain, each.rule, 600, blades=blades)
        )
        failed = np.where(failed == 0, 600, failed)
        joint = np.asarray(each.table.failure[:, None] * each.table.detection, float)
        checks = {"detection": (100.0 * (found > 0), 100 * joint.sum(), "%")}
        for year in (5, 10, 15, 20):
            rows_of_year = joint[12 * year - 12 : 12 * year].sum(0)
            samples = found[(found > 0) & ((failed + 11) // 12 == year)]
            mean = rows_of_year @ months / rows_of_year.sum()
            checks[f"mean t_R, t_F in year {year}"] = samples, mean, "months"
        for what, (samples, smoothed, unit) in checks.items():
            error = samples.std(ddof=1) / len(samples) ** 0.5
            note = f"{abs(samples.mean() - smoothed) / error:.1f} errors from smoothing"
            rows.append(
                Row(f"{name}: simulated {what}", samples.mean(), smoothed, unit, error, note)
            )
        fitted = each.beta.table(each.table.failure)
        late = [float(np.diagonal(t.detection, -1) @ t.failure[1:]) for t in (fitted, each.table)]
        note = "ours: the beta fit; reference: smoothing"
        rows.append(Row(f"{name}: found in the last month", *late, "", note=note))
    return rows


def run(quick: bool) -> list[Row]:
    study = jaxowt.files.example_study("blades")
    result, spec = jaxowt.blades(study), study.blades
    end_of_set_up()
    lists = spec.mean_stay_months, spec.detection, spec.alarm, spec.high_alarm
    chain = operations.blade_chain(*map(np.array, lists))
    rows = _paper_rows(result, chain) + _smoothing_rows(result, chain, 1 << (14 if quick else 17))
    return [row._replace(ours=float(row.ours)) for row in rows]
