"""The planner's cost against the simulated one, on seeded random studies."""

import math

import numpy as np
from scipy.special import gammaln

import jaxowt
from experiments import Row, end_of_set_up
from jaxowt.files import parse_study


def random_study(seed: int, years: int, *, in_service: int = 0, renews: str = "joint") -> str:
    """m from 2 to 4, a typical life of 1.5 to 30 service lives, and costs up to 1e6 apart."""
    random = np.random.default_rng(seed)
    m = (2.0, 4.0, random.uniform(2, 4), random.uniform(2, 4))[seed % 4]
    depth, critical = random.uniform(0.05, 0.3), random.uniform(10, 60)
    e = 1 - m / 2
    room = math.log(critical / depth) if m == 2 else (critical**e - depth**e) / e
    life = years * 1.5 * 20 ** random.uniform() ** (1 + 4 - m)
    ln_c = math.log(room / life / 1e7) - m * math.log(8 * math.sqrt(math.pi)) - gammaln(1 + m / 0.9)
    inspection, ratio = (
        10 ** random.uniform(0, 4),
        10 ** (6 if seed % 3 == 0 else random.uniform(2, 6)),
    )
    pod = (
        f'model = "log_logistic", x0 = {random.uniform(0.4, 2)}, b = {random.uniform(0.9, 2)}',
        f'model = "exponential", mean = {random.uniform(0.5, 4)}',
        'model = "signal_response", intercept = 7.3, slope = 2.1, noise = 4.2, threshold = 7',
    )[random.integers(3)]
    record = f'history = [{{ year = {in_service}, inspection = "probe", outcome = "detection" }}]'
    return f"""
        format = 1
        years = {years}
        years_in_service = {in_service}
        discount_rate = {random.uniform(0, 0.08)}
        timing = "{("standard", "one_action_a_year")[years % 2]}"
        inspections.probe = {{ pod = {{ {pod} }}, cost = {inspection} }}
        repairs.weld.cost = {inspection * ratio ** random.uniform(0.1, 0.6)}
        repairs.weld.renews = "{renews}"
        [[hotspots]]
        name = "joint"
        failure_cost = {inspection * ratio}
        {record if in_service else ""}
        [hotspots.stress]
        cycles_per_year = 1e7
        shape = 0.9
        scale = {{ dist = "lognormal", median = 8, cov = {random.uniform(0.05, 0.3)} }}
        [hotspots.crack]
        critical_depth = {critical}
        initial_depth = {{ dist = "exponential", mean = {depth} }}
        ln_c = {{ dist = "normal", mean = {ln_c}, std = {random.uniform(0.2, 0.6)} }}
        m = {m}
    """


def run(quick: bool) -> list[Row]:
    shapes = [
        (5, 0, "joint"),
        (20, 0, "joint"),
        (25, 8, "crack"),
        (35, 0, "joint"),
        (60, 0, "joint"),
    ]
    rows, worst = [], 0.0
    for group, (years, in_service, renews) in enumerate(shapes[: 2 if quick else None]):
        for seed in range(4 * group, 4 * group + 4):
            text = random_study(seed, years, in_service=in_service, renews=renews)
            study = parse_study(text)
            end_of_set_up()
            strategies = jaxowt.plan(study).strategies
            misses = [
                abs(s.expected_cost - s.simulated_cost)
                / max(0.01 * s.simulated_cost, 3 * s.simulated_error)
                for s in strategies.values()
            ]
            best, worst = strategies["optimal"], max(worst, *misses)
            share = best.lower_bound / best.expected_cost
            note = f"bound {share:.3f} of it; worst miss {max(misses):.2f}"
            name = f"study {seed}, {years} years: optimal"
            rows.append(
                Row(
                    name,
                    best.expected_cost,
                    best.simulated_cost,
                    "cost",
                    best.simulated_error,
                    note,
                )
            )
    return [*rows, Row("worst miss of any strategy", worst, 1.0, "of 1% or three errors")]
