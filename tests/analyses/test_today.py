"""Today is a day to act, and plans in service follow common sense. The studies share one shape."""

import dataclasses
import functools
import math

import numpy as np
import pytest

import jaxowt
from jaxowt import files
from jaxowt.analyses.plan._warnings import plan_warnings
from jaxowt.report.plan import _plan as report

FOUND = '{ year = 5, inspection = "ec", outcome = "detection" }'
EC = '[inspections.ec]\npod = { model = "log_logistic", x0 = 1.0, b = 2.0 }\ncost = 3_000\n'
STUDY = """
format = 1
years = 20
years_in_service = {today}
discount_rate = 0.04
{top}
{inspections}
[repairs.weld]
cost = 40_000
[[hotspots]]
name = "C"
failure_cost = {failure}
history = [{history}]
[hotspots.stress]
cycles_per_year = 1e7
shape = 0.9
scale = {{ dist = "lognormal", mean = {stress}, cov = 0.2 }}
[hotspots.crack]
critical_depth = 25
initial_depth = {{ dist = "exponential", mean = 0.11 }}
ln_c = {{ dist = "normal", mean = -28.7, std = 0.45 }}
m = 3
"""


def study(history=FOUND, top="", inspections=EC, stress=8.0, failure=3e6, today=6):
    return files.parse_study(STUDY.format(**locals()))


@functools.cache
def plan(force=(), **changes):
    return jaxowt.plan(study(**changes), force=force)


def clean(year):
    return f'{{ year = {year}, inspection = "ec", outcome = "no_detection" }}'


def cost(plan):
    return plan.strategies["optimal"].expected_cost


def plain_costs(policy, count=1_000_000):
    """Lives of the crack found in year 5 under `policy`, in NumPy, with every result drawn."""
    random = np.random.default_rng(0)

    def draw(count):
        stress = random.lognormal(np.log(8) - np.log(1.04) / 2, np.sqrt(np.log(1.04)), count)
        speed = np.exp(random.normal(-28.7, 0.45, count)) * 1e7 * np.pi**1.5 * stress**3
        return np.stack([random.exponential(0.11, count), speed * math.gamma(1 + 3 / 0.9)])

    def depth(lives, age):
        return np.maximum(lives[0] ** -0.5 - lives[1] * age / 2, 25**-0.5) ** -2.0

    def found(depth):
        return (random.random(len(depth)) < depth**2 / (1 + depth**2)).astype(int)

    lives = draw(8 * count)
    lives = lives[:, (found(depth(lives, 5)) > 0) & (depth(lives, 6) < 24.999)]
    age, node = np.full((2, lives.shape[1]), [[6], [0]])
    cost = np.zeros(len(age))
    if policy.stage[0, 0] < 0:
        cost, node = cost + 3_000, policy.following[0, 0, found(depth(lives, 6))]
    for step in range(14):
        repaired = policy.repair[step, node] > 0
        lives[:, repaired] = draw(repaired.sum())
        node, age = np.where(repaired, policy.cleared[step, node], node), age * ~repaired + 1
        now, inspected = depth(lives, age), policy.inspection[step, node] > 0
        fails = (now > 24.999) & (depth(lives, age - 1) < 24.999)
        cost += (40_000 * repaired + (3e6 * fails + 3_000 * inspected) / 1.04) / 1.04**step
        node = policy.following[step, node, inspected * found(now)]
    return cost


@pytest.mark.slow
def test_a_crack_found_a_year_ago_is_dealt_with_today():
    known = plan()
    best, hotspot = known.strategies["optimal"], known.hotspots[0]
    costs = {each[:2]: each.expected_cost for each in hotspot.alternatives}
    # Computed apart, with NumPy: a repair today, and waiting a year.
    assert costs[6, "weld"] == pytest.approx(56_778, rel=0.01)
    assert costs[6, "do_nothing"] == pytest.approx(123_027, rel=0.01)
    assert known.strategies["periodic"].today == "weld"

    # This method finds one in ten cracks of 0.3 mm, so most that it finds are shallow. A second
    # look today, with a repair today if it confirms the crack, is cheaper than the repair alone.
    assert hotspot.next_action == (6, "ec", "inspection")
    assert "repair (weld) in year 6 (now)" in report.summary(known).split("\n")[2]
    plain = plain_costs(hotspot.policy)
    error = plain.std() / np.sqrt(len(plain))
    assert abs(best.simulated_cost - plain.mean()) < 3 * np.hypot(error, best.simulated_error)
    assert 0.99 * best.expected_cost < best.lower_bound < best.expected_cost
    assert plain.mean() + 5 * error < 56_778


@pytest.mark.slow
def test_it_is_repaired_today_where_it_was_found_today_too():
    again = plan(history=f"{FOUND}, {FOUND.replace('5', '6')}")
    best = again.strategies["optimal"]
    assert again.hotspots[0].next_action == (6, "weld", "repair")
    assert best.lower_bound < best.simulated_cost == pytest.approx(56_778, rel=0.01)


@pytest.mark.slow
def test_actions_can_be_forced_today():
    repaired = plan(((6, "weld"),))
    assert repaired.hotspots[0].next_action == (6, "weld", "repair")
    assert repaired.strategies["optimal"].simulated_cost == pytest.approx(56_778, rel=0.01)
    assert repaired.total("regret").value == pytest.approx(cost(repaired) - cost(plan()), abs=60)
    with pytest.raises(jaxowt.InputError, match="record of that inspection today"):
        plan(((6, "ec"),), history=clean(6))


@pytest.mark.slow
def test_a_forced_plan_that_beats_the_optimum_is_not_hidden():
    forced = plan(((6, "weld"),))
    hotspot = dataclasses.replace(
        forced.hotspots[0], regret=forced.total("regret")._replace(value=-900.0)
    )
    wrong = dataclasses.replace(forced, hotspots=(hotspot,))
    assert not forced.warnings and "planner missed the optimum" in plan_warnings(wrong)[0]
    assert "less than the best policy found" in report.summary(wrong)


@pytest.mark.slow
def test_a_weld_past_its_limit_is_inspected_today_and_the_policy_is_stored(tmp_path):
    changes = {"top": "annual_failure_limit = 2e-4", "history": clean(2), "failure": 3e5}
    limited = plan(**changes)
    hotspot = limited.hotspots[0]
    assert hotspot.failure_probability.value[0] > 2e-4
    assert hotspot.next_action == (6, "ec", "inspection")
    assert all(limited.keeps_limit(limited.strategies[x]) for x in ("threshold", "optimal"))
    assert limited.strategies["threshold"].today == "ec"
    for each in limited.strategies.values():
        assert each.simulated_cost == pytest.approx(each.expected_cost, rel=0.015)

    files.save_policy(tmp_path / "policy", limited.stored_policy())
    stored = files.load_policy(tmp_path / "policy")
    assert jaxowt.next_actions(limited.study, stored).hotspots[0][1:] == (hotspot.next_action, True)
    found = study(**changes | {"history": f"{clean(2)}, {FOUND.replace('5', '6')}"})
    assert jaxowt.next_actions(found, stored).hotspots[0][1:] == ((6, "weld", "repair"), True)


@pytest.mark.slow
def test_a_method_with_a_record_today_is_closed_today():
    done = plan(history=f"{FOUND}, {clean(6)}").hotspots[0]
    assert done.next_action.year > 6 and (6, "ec") not in [each[:2] for each in done.alternatives]


def case(seed):
    random = np.random.default_rng(seed)
    return {
        "stress": round(random.uniform(7, 10), 2),
        "failure": round(10 ** random.uniform(5.5, 7), -3),
        "history": clean(random.integers(1, 5)),
    }


SEEDS = [0, pytest.param(1, marks=pytest.mark.slow), pytest.param(2, marks=pytest.mark.slow)]
SLACK = 0.005  # Of the cost: the search is not exact, and neither are the cells.


@pytest.mark.parametrize("seed", SEEDS)
def test_a_forced_action_never_lowers_the_cost(seed):
    free = plan(**case(seed))
    assert all(each.regret.value > -1e-4 * cost(free) for each in free.hotspots[0].alternatives)
    year = 6 + 4 * seed
    assert cost(plan(((year, "ec"),), **case(seed))) > (1 - SLACK) * cost(free)


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_a_tighter_limit_never_lowers_the_cost(seed):
    free = plan(**case(seed))
    loose, tight = (plan(top=f"annual_failure_limit = {x}", **case(seed)) for x in (2e-3, 3e-4))
    assert cost(free) < (1 + SLACK) * cost(loose) and cost(loose) < (1 + SLACK) * cost(tight)


@pytest.mark.parametrize("seed", SEEDS)
def test_no_strategy_costs_less_than_the_lower_bound(seed):
    found = plan(**case(seed))
    bound = found.strategies["optimal"].lower_bound
    assert bound > 0.8 * cost(found)
    for each in found.strategies.values():
        assert bound <= each.expected_cost
        assert bound <= (1 + SLACK) * each.simulated_cost + 3 * each.simulated_error
    assert all(bound <= each.expected_cost for each in found.hotspots[0].alternatives)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_clean_inspection_never_raises_the_risk(seed):
    def risk(**changes):
        return plan(**case(seed) | changes).hotspots[0].failure_probability

    before, after = risk(), risk(history=f"{case(seed)['history']}, {clean(5)}")
    assert np.all(after.value <= before.value + 3 * np.hypot(after.error, before.error))
    assert after.value[-1] < 0.95 * before.value[-1]


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_a_higher_stress_never_lowers_the_risk_of_a_new_joint(seed):
    new = case(seed) | {"history": '{ year = 6, repair = "weld" }'}
    low, high = (
        plan(**new | {"stress": x * new["stress"]}).hotspots[0].failure_probability
        for x in (1.0, 1.05)
    )
    assert np.all(high.value >= low.value - 3 * np.hypot(low.error, high.error))
    assert high.value[-1] > 1.2 * low.value[-1]


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_a_further_method_never_raises_the_cost_whatever_its_name_and_place(seed):
    def visual(name):
        return EC.replace(".ec", f".{name}").replace("1.0", "3.0").replace("3_000", "900")

    first = plan(inspections=visual("a") + EC, **case(seed))
    last = plan(inspections=EC + visual("z"), **case(seed))
    assert cost(first) < (1 + SLACK) * cost(plan(**case(seed)))
    assert cost(first) == pytest.approx(cost(last), rel=SLACK)


@pytest.mark.slow
def test_the_order_and_the_names_of_hotspots_change_nothing():
    one, other = (study(**case(seed)).hotspots[0] for seed in (0, 1))
    renamed = other.model_copy(update={"name": "a"}), one.model_copy(update={"name": "z"})
    both = jaxowt.plan(study().model_copy(update={"hotspots": renamed}))
    assert cost(both) == pytest.approx(sum(cost(plan(**case(seed))) for seed in (0, 1)), rel=1e-6)
