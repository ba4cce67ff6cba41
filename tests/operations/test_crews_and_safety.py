import jax
import numpy as np
import pytest
from jax.test_util import check_grads

from experiments._schedule_cases import fullest_schedules, small_case
from jaxowt.operations import (
    CrewProblem,
    Party,
    RiskPerception,
    RiskSteps,
    WeatherForecast,
    permitted_days,
)


def test_assignment_and_its_range_equal_brute_force():
    for seed in range(60):
        *limits, costs = small_case(seed)
        other = np.random.default_rng(seed + 1000).random(costs.shape)
        schedules, problem = fullest_schedules(*limits), CrewProblem(*limits)
        here, there = (table[np.arange(4), schedules].sum(1) for table in (costs, other))
        best = here.argmin()
        days, proven = problem.solve(costs)
        assert proven and days.tolist() == schedules[best].tolist()
        lead, lag = here - here[best], there - there[best]
        crossing = np.min(lead[lag < 0] / (lead - lag)[lag < 0], initial=1)
        assert problem.holds_until(days, costs, other) == pytest.approx(crossing)


def test_dropping_starts_by_reduced_cost_loses_nothing():
    from scipy.optimize import milp

    fractional = 0
    for seed in range(12):
        random = np.random.default_rng(seed)
        durations, costs = random.integers(1, 5, 10), random.random((10, 15))
        permitted = (random.random((10, 14)) < 0.6) & (np.arange(14) + durations[:, None] <= 14)
        turbine, day = np.nonzero(permitted)
        into = np.arange(14)[:, None] - day
        rules = [
            (turbine == np.arange(10)[:, None], 0, 1),
            ((into >= 0) & (into < durations[turbine]), 0, 2),
        ]
        gains = costs[turbine, day] - costs[turbine, -1] - 100  # One more repair outweighs all.
        whole = milp(gains, integrality=1, constraints=rules, options={"mip_rel_gap": 0})
        fractional += milp(gains, constraints=rules).fun < whole.fun - 1e-6
        days = CrewProblem(permitted, durations, 2).solve(costs).days
        ours = np.sum((costs[np.arange(10), days] - costs[:, -1] - 100)[days >= 0])
        assert ours == pytest.approx(whole.fun, abs=1e-6)
    assert fractional >= 3


def test_limits_hold_on_every_day_of_a_repair_in_the_same_member():
    wind = np.array([[5, 12, 13, 5, 5], [13, 5, 5, 5, np.nan]])
    permitted = jax.jit(permitted_days)
    weather = WeatherForecast(wind, np.ones((2, 5))), 12.0, 1.0
    assert permitted(*weather, 1, 1.0).tolist() == [False, True, False, True, False]
    assert permitted(*weather, 2, 0.5).tolist() == [True, True, True, True, False]
    assert permitted(*weather, 3, 0.5).tolist() == [False, True, False, False, False]
    assert not permitted(*weather, 4, 0.0).any()


def test_risk_classes_have_the_papers_edges():
    assert RiskSteps(1.5, 3)(np.array([1.49, 1.5, 3, 3.01])).tolist() == [0, 0.5, 0.5, 1]


def test_safety_prospect_by_hand_and_its_gradient():
    forecast = WeatherForecast(np.array([[3.0, 6], [8, 5]]), np.array([[2.5, 1], [1, 1.2]]))

    @jax.jit
    def prospect(threshold, exponent, gamma):
        party = Party(
            RiskPerception(1.5, 2, 1, 0.1), RiskPerception(threshold, 0.5, exponent), 7, 3, gamma
        )
        return party.safety_prospect(forecast, 2)[0]

    worse, members = np.exp(-(np.log(2) ** 0.7)), (10 * (0.2 + 8 + 0.5), 10 * (0.2 + 2 + 2))
    with jax.enable_x64(True):
        assert prospect(4.0, 2.0, 0.7) == pytest.approx(
            worse * members[0] + (1 - worse) * members[1]
        )
        check_grads(prospect, (4.0, 2.0, 0.7), order=1, modes=["rev"])
