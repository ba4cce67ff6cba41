"""The blade model against enumeration, plain simulation and finite differences."""

import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.test_util import check_grads
from scipy import stats

from jaxowt import BladePolicy, InputError
from jaxowt.operations import (
    BladeCosts,
    BladeRule,
    WarningTable,
    assess_blade_rule,
    best_blade_rule,
    blade_chain,
    blade_warnings,
    exact_blade_rates,
    fit_beta_warnings,
    optimal_blade_policy,
    simulate_blade_cost,
)
from jaxowt.operations.blades._costs import visit_chances
from jaxowt.operations.blades._simulation import simulate_blade_warnings

# The command's tests use the same sizes, and so the same compilations.
MONTHS, HORIZON = 24, 600
STAYS, DETECTION = np.array([10.0, 6.0, 8.0]), np.array([0.0, 0.5, 0.9])
ALARM, HIGH = np.array([0.02, 0.2, 0.5]), np.array([0.1, 0.3, 0.7])
RULES = {
    "a": {"interval": 4},
    "b": {"threshold": 0.3, "repair_from": 2},
    "c": {"alarm": 2},
    "d": {"threshold": 0.25, "monitored": True},
}


@pytest.fixture(scope="module")
def model():
    return blade_chain(STAYS, DETECTION, ALARM, HIGH), BladeCosts(
        np.array([2.0, 3, 4]), 8.0, 300.0, 0.9
    )


def assess(model, rule):
    return assess_blade_rule(jax.random.key(0), *model, rule, months=MONTHS, horizon=HORIZON)


def test_smoothing_matches_the_sum_over_all_paths(model):
    table = blade_warnings(model[0], assess(model, BladeRule(interval=2, alarm=2)).cycle)
    last, joint, failure = 9, np.zeros((9, 9)), np.zeros(9)
    for steps in itertools.combinations(range(1, last + 1), 3):  # When the damage grows.
        chance = np.prod(stats.geom.pmf(np.diff([0, *steps]), 1 / STAYS))
        failure[steps[-1] - 1] += chance
        for month in range(1, steps[-1]):
            state = np.searchsorted(steps, month, side="right")
            found = DETECTION[state] * (1 if month % 2 == 0 else ALARM[state] * HIGH[state])
            joint[steps[-1] - 1, month - 1] += chance * found
            chance *= 1 - found
    np.testing.assert_allclose(table.failure[:last], failure, rtol=1e-4)
    np.testing.assert_allclose(
        (table.failure[:, None] * table.detection)[:last, :last], joint, 1e-4
    )
    assert table.failure.sum() == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("name", RULES)
def test_smoothing_and_cost_agree_with_simulation(model, name):
    (chain, costs), rule = model, BladeRule(**RULES[name])
    found = assess(model, rule)
    simulated = simulate_blade_cost(
        jax.random.key(1), chain, rule, costs.prices(found.rates.inspections)
    )
    assert abs(simulated.value - found.cost.value) < 3 * np.hypot(simulated.error, found.cost.error)

    table = jax.device_get(blade_warnings(chain, found.cycle))
    decided, failed = map(np.asarray, simulate_blade_warnings(jax.random.key(2), chain, rule, 30))
    joint = table.failure[:, None] * table.detection
    for failure, detection in ((30, 30), (30, 10), (15, 8)):
        share = np.mean((failed > 0) & (failed <= failure) & (decided > 0) & (decided <= detection))
        error = (share * (1 - share) / len(failed)) ** 0.5
        assert 0 < abs(share - joint[:failure, :detection].sum()) < 3 * error


def test_visits_are_binomial_and_shared(model):
    p = np.array([0.0, 0.3, 1.0])
    chances = stats.binom.pmf(np.arange(1, 4)[:, None], 3, p)
    np.testing.assert_allclose(visit_chances(jnp.asarray(p), 3), chances, atol=1e-6)
    prices = model[1].prices(jnp.asarray(p))[0] / 0.9 ** (np.arange(1, 4) / 12)
    np.testing.assert_allclose(prices, [2, [2, 3, 4] @ chances[:, 1] / 0.9, 4 / 3], rtol=1e-5)


def test_the_cost_is_differentiable_in_the_chain():
    with jax.enable_x64(True):

        @jax.jit
        def cost(stays):
            rates = exact_blade_rates(
                blade_chain(stays, DETECTION, ALARM, HIGH), BladeRule(alarm=1), 12
            )
            return BladeCosts(np.array([2.0, 3, 4]), 8.0, 300.0).expected(rates).sum()

        check_grads(cost, (STAYS,), order=1, modes=["fwd"])


def test_the_best_rules_beat_their_neighbours_and_the_planner_beats_them(model):
    chain, key = model[0], jax.random.key(0)
    model = chain, BladeCosts(np.array([3.0, 6.0, 9.0]), 8.0, 300.0)  # No gain from sharing.
    rules = {name: best_blade_rule(key, *model, name, months=MONTHS) for name in "abcd"}
    cost = {name: float(assess(model, rule).cost.value) for name, rule in rules.items()}
    for step in (-1, 1):
        assert cost["a"] < assess(model, BladeRule(interval=rules["a"].interval + step)).cost.value
        other = BladeRule(threshold=rules["d"].threshold * 1.5**step, monitored=True)
        assert cost["d"] < assess(model, other).cost.value
    unmonitored, monitored = (
        model[1]
        .expected(optimal_blade_policy(key, *model, rules[n], jnp.zeros(MONTHS)).rates)
        .sum()
        for n in "bd"
    )
    assert monitored < unmonitored < min(cost["a"], cost["b"])
    assert monitored < min(cost["c"], cost["d"])


def test_with_perfect_monitoring_the_planner_matches_dynamic_programming():
    chain = blade_chain(STAYS, DETECTION, np.array([0.0, 1, 1]), np.array([0.0, 0, 1]))
    costs, guide = (
        BladeCosts(np.array([2.0, 3, 4]), 8.0, 300.0),
        BladeRule(threshold=0.5, monitored=True),
    )
    value, repairs = np.zeros(3), []
    for _ in range(MONTHS):
        repairs.insert(0, 8 + value[0] < value)
        ends = np.append(np.minimum(value, 8 + value[0]), 300 + value[0])
        value = ends[:-1] + (ends[1:] - ends[:-1]) / STAYS
    best = optimal_blade_policy(jax.random.key(0), chain, costs, guide, jnp.zeros(MONTHS))
    assert costs.expected(best.rates).sum() == pytest.approx(value[0], rel=1e-4)

    policy = BladePolicy(costs.expected(best.rates), best.rates, best.policy, True, 3)
    assert policy.calendar == policy.repair_calendar == []
    assert policy.on_first_alarm["low"] == (False, repairs[MONTHS // 2][1])
    for month in range(MONTHS):  # Damage first shows in this month, and worsens if it is left.
        alarms = ([0] * month + [1, 2])[:MONTHS]
        actions = policy.follow(alarms, [0] * len(alarms))
        assert actions[month] == (False, repairs[month][1])
        if not repairs[month][1] and month + 1 < MONTHS:
            assert actions[month + 1] == (False, repairs[month + 1][2])
    with pytest.raises(InputError, match="findings as whole numbers from 0 to 2"):
        policy.follow([0], [3])


def test_the_beta_fit_recovers_its_six_parameters():
    month = np.arange(1, HORIZON + 1)
    alpha, beta = [3, 0.02, 0.001], [4, -0.05, 0.002]
    shapes = (np.polyval(terms[::-1], month / 12)[:, None] for terms in (alpha, beta))
    shares = stats.beta.pdf(month / month[:, None], *shapes)
    shares = 0.9 * shares / np.maximum(shares.sum(1, keepdims=True), 1e-9)
    failure = jnp.asarray((month > 60) / 540)
    fit = fit_beta_warnings(WarningTable(failure, jnp.asarray(shares)))
    assert fit.converged
    np.testing.assert_allclose([fit.alpha, fit.beta], [alpha, beta], rtol=0.1)
    np.testing.assert_allclose(fit.table(failure).detection[60:], shares[60:], atol=3e-4)
