"""Beliefs, system failure and costs of correlated hotspots, beside brute force and quadrature."""

import tempfile
from pathlib import Path

import jax
import numpy as np

import jaxowt
from experiments import Row, end_of_set_up
from experiments._coupled_studies import BruteForce, small_text
from experiments._farm_study import idle_cost_by_quadrature, write_farm
from jaxowt.belief import forecast
from jaxowt.files import parse_study
from jaxowt.planning import FiveParameterRule, simulate_system
from jaxowt.probability._estimate import scalar_estimate

_RATE = {"stress_scale": 0.7, "ln_c": 0.5}
CASES = (
    (2, "series", _RATE),
    (3, "k_out_of_n", _RATE | {"initial_depth": 0.5}),
    (3, "frame", _RATE),
)


def compare(
    count: int, failure: str, correlation: dict[str, float], *, draws: int, sets: int, lives: int
) -> list[Row]:
    """Each row's error is that of the difference: ours and the brute force's together."""
    study, ours = parse_study(small_text(count, failure, correlation)), []
    for seed in range(sets):
        problem, key = jaxowt.system_problem(study, seed=seed, fine=True), jax.random.key(seed)
        end_of_set_up()
        hotspots = forecast(problem.system, problem.belief, years=problem.years).hotspots[0, :, -1]
        idle = simulate_system(key, problem, None, lives=lives)
        rule = simulate_system(key, problem, FiveParameterRule(interval=3), lives=lives)
        ours.append([*hotspots, idle.failures.sum(1).mean(), idle.costs.mean(), rule.costs.mean()])
    brute = BruteForce(count, failure, correlation, draws)
    idle, rule = brute.live(None), brute.live(3)
    references = [*idle["hotspots"].T, idle["structure"], idle["cost"], rule["cost"]]
    names = [f"hotspot {n + 1} fails" for n in range(count)]
    names += ["the structure fails", "cost of doing nothing", "cost of inspecting every 3 years"]
    rows = []
    for name, own, reference in zip(names, np.transpose(ours), references, strict=True):
        (value, error), (expected, noise) = scalar_estimate(own), scalar_estimate(1.0 * reference)
        both = float(np.hypot(error, noise))
        note = f"{(value - expected) / both:+.1f} errors"
        unit = "EUR" if "cost" in name else "probability"
        rows.append(Row(f"{count} in {failure}: {name}", value, expected, unit, both, note))
    return rows


def compare_farm(turbines: int, *, sets: int) -> list[Row]:
    """Doing nothing on a farm whose many records all bear on one factor, beside quadrature."""
    with tempfile.TemporaryDirectory() as folder:
        study = jaxowt.read_study(write_farm(Path(folder), turbines))
    rows, exact = [], idle_cost_by_quadrature(turbines)
    for cells, fine in (("planner's", False), ("check's", True)):
        costs = []
        for seed in range(sets):
            problem = jaxowt.system_problem(study, seed=seed, fine=fine)
            failed = forecast(problem.system, problem.belief, years=problem.years).structures
            discount = float(problem.costs.discount) ** np.arange(1, problem.years + 1)
            yearly = np.diff(failed, prepend=0.0) @ discount
            costs.append(yearly @ np.asarray(problem.costs.structure_failure))
        value, error = scalar_estimate(np.array(costs))
        name = f"{turbines} turbines: cost of doing nothing, on the {cells} cells"
        rows.append(Row(name, value, exact, "EUR", error, f"{value / exact - 1:+.1%}"))
    return rows


def run(quick: bool) -> list[Row]:
    if quick:
        return compare(*CASES[0], draws=10**6, sets=4, lives=512)
    rows = [row for case in CASES for row in compare(*case, draws=4 * 10**6, sets=8, lives=2048)]
    return rows + compare_farm(100, sets=3)
