"""The value of monitoring: its limits, and an independent simulation of the same policies."""

import jax
import numpy as np

from experiments import Row, end_of_set_up
from experiments._plain_monitoring import plain_costs
from jaxowt import files, planning
from jaxowt.analyses.plan._hotspot_problem import LivesProblem
from jaxowt.probability._estimate import scalar_estimate

STUDY = """
format = 1
years = {years}
years_in_service = {today}
discount_rate = 0.04
timing = "{timing}"
inspections.eddy = {{ pod = {{ model = "log_logistic", x0 = 0.45, b = 0.9 }}, cost = 4e3 }}
repairs.weld = {{ cost = 3e4, renews = "crack"{success} }}

[[hotspots]]
name = "weld"
failure_cost = 5e5
history = [{history}]

[hotspots.stress]
cycles_per_year = 1e7
shape = 0.9
scale = {{ dist = "lognormal", mean = {scale}, cov = 0.25 }}

[hotspots.crack]
critical_depth = 25
initial_depth = {{ dist = "exponential", mean = 0.11 }}
ln_c = {{ dist = "normal", mean = -28.7, std = 0.45 }}
m = 3
geometry = {{ dist = "lognormal", mean = 1, cov = 0.1 }}
"""
_REPAIRED = """
{ year = 3, inspection = "eddy", outcome = "detection" },
{ year = 3, repair = "weld" },
{ year = 4, inspection = "eddy", outcome = "no_detection" },
"""
# Years after today, and noise_cov. The first is perfect information.
CASES = ((0, 0.0), (0, 0.001), (0, 0.1), (3, 0.1), (3, 0.3), (0, 1e6))


def study_text(in_service: bool, years: int, scale: float) -> str:
    """A new joint; or a repaired one, with one action a year and a repair that can fail."""
    if not in_service:
        return STUDY.format(
            years=years, today=0, timing="standard", success="", history="", scale=scale
        )
    details = {"timing": "one_action_a_year", "success": ", success = 0.8", "history": _REPAIRED}
    return STUDY.format(years=years + 5, today=5, scale=scale, **details)


def compare(text: str, lives: int, cases: tuple = CASES) -> tuple[np.ndarray, list[np.ndarray]]:
    """Our costs by set and case, and plain ones by case and life. No monitoring comes first."""
    study, keys = files.parse_study(text), jax.random.split(jax.random.key(0))
    source = LivesProblem(study, 0, keys[0], chunks=32, load_classes=16)
    scale, edges = (
        source.samplers[0].model.variables["stress_scale"],
        source.merged[0].layout.load_edges,
    )
    gauges = [planning.make_gauge(scale, np.float32(noise), edges) for _, noise in cases]
    readings = [planning.Reading(c[0], g.by_class) for c, g in zip(cases, gauges, strict=True)]
    end_of_set_up()
    blind, plans = planning.monitored_policies(source.problem, readings)
    pairs = [(blind, None), *zip(plans, gauges, strict=True)]
    ours = planning.monitored_costs(keys[1], source.problem, pairs, *source.samplers, lives=4096)
    plain = [plain_costs(study, blind.policies, np.zeros(0), 0.0, 0, lives)]
    for (year, noise), plan, gauge in zip(cases, plans, gauges, strict=True):
        plain.append(plain_costs(study, plan.policies, np.exp(gauge.edges), noise, year, lives))
    return ours, plain


def _row(name: str, ours: np.ndarray, plain: np.ndarray) -> Row:
    (value, error), (reference, spread) = scalar_estimate(ours), scalar_estimate(plain)
    apart = abs(value - reference) / (np.hypot(error, spread) or 1)
    return Row(
        name, value, reference, "EUR", error, f"plain ± {spread:.0f}; {apart:.1f} errors apart"
    )


def run(quick: bool) -> list[Row]:
    rows = []
    for name, in_service in (("new", False), ("repaired", True))[: 1 if quick else 2]:
        lives = (100_000 if quick else 500_000) * (4 if in_service else 1)  # Most miss the records.
        ours, plain = compare(study_text(in_service, 20, 9.0), lives)
        rows.append(_row(f"{name}: cost with no monitoring", ours[:, 0], plain[0]))
        for index, (year, noise) in enumerate(CASES, 1):
            case = f"noise {noise:g} after {year} years" if noise else "perfect information"
            saved = ours[:, 0] - ours[:, index], plain[0] - plain[index]
            rows.append(_row(f"{name}: value of {case}", *saved))
    return rows
