"""Today is a day to act, and plans in service follow common sense. The studies share one shape."""

import dataclasses
import functools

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


def test_a_crack_found_a_year_ago_is_repaired_today():
    known = plan()
    best = known.strategies["optimal"]
    assert known.hotspots[0].next_action == (6, "weld", "repair")
    # Computed apart, with NumPy: the repair, and then the plan of a new joint.
    assert best.simulated_cost == pytest.approx(56_778, rel=0.01)
    assert best.expected_cost == pytest.approx(56_778, rel=0.01)
    assert 50_000 < best.lower_bound < min(56_778, best.expected_cost)
    assert [known.strategies[name].today for name in ("periodic", "threshold")] == ["weld"] * 2
    regrets = {each[:2]: each.regret.value for each in known.hotspots[0].alternatives}
    assert regrets[6, "weld"] == pytest.approx(0, abs=60)
    assert regrets[6, "do_nothing"] == pytest.approx(123_027 - 56_778, rel=0.02)
    assert 0 < regrets[6, "ec"] <= 3_001
    assert "repair (weld) in year 6 (now)" in report.summary(known)


def test_actions_can_be_forced_today():
    assert plan(((6, "weld"),)).total("regret").value == pytest.approx(0, abs=60)
    inspected = plan(((6, "ec"),))
    assert inspected.hotspots[0].next_action == (6, "ec", "inspection")
    assert inspected.total("regret").value == pytest.approx(cost(inspected) - cost(plan()), abs=60)
    with pytest.raises(jaxowt.InputError, match="record of that inspection today"):
        plan(((6, "ec"),), history=clean(6))


def test_a_forced_plan_that_beats_the_optimum_is_not_hidden():
    forced = plan(((6, "weld"),))
    hotspot = dataclasses.replace(
        forced.hotspots[0], regret=forced.total("regret")._replace(value=-900.0)
    )
    wrong = dataclasses.replace(forced, hotspots=(hotspot,))
    assert not forced.warnings and "planner missed the optimum" in plan_warnings(wrong)[0]
    assert "less than the best policy found" in report.summary(wrong)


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

    # Once the method has a record today, the next inspection is a later one.
    done = plan(**changes | {"history": f"{clean(2)}, {clean(6)}"}).hotspots[0]
    assert done.next_action.year > 6 and (6, "ec") not in [each[:2] for each in done.alternatives]


def case(seed):
    random = np.random.default_rng(seed)
    return {
        "stress": round(random.uniform(7, 10), 2),
        "failure": round(10 ** random.uniform(5.5, 7), -3),
        "history": clean(random.integers(1, 5)),
    }


SEEDS = [0, 1]
SLACK = 0.005  # Of the cost: the search is not exact, and neither are the cells.


@pytest.mark.parametrize("seed", SEEDS)
def test_a_forced_action_or_a_tighter_limit_never_lowers_the_cost(seed):
    free = plan(**case(seed))
    assert all(each.regret.value > -1e-4 * cost(free) for each in free.hotspots[0].alternatives)
    year = 6 + 4 * seed
    assert cost(plan(((year, "ec"),), **case(seed))) > (1 - SLACK) * cost(free)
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
def test_a_clean_inspection_lowers_the_risk_and_a_higher_stress_raises_a_new_joint_s(seed):
    def risk(**changes):
        return plan(**case(seed) | changes).hotspots[0].failure_probability

    before, after = risk(), risk(history=f"{case(seed)['history']}, {clean(5)}")
    assert np.all(after.value <= before.value + 3 * np.hypot(after.error, before.error))
    assert after.value[-1] < 0.95 * before.value[-1]
    new = '{ year = 6, repair = "weld" }'
    if seed == 0:  # A joint that is new today compiles a program of its own.
        low, high = (risk(history=new, stress=x) for x in (8.0, 8.4))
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


def test_the_order_and_the_names_of_hotspots_change_nothing():
    one, other = (study(**case(seed)).hotspots[0] for seed in SEEDS)
    renamed = other.model_copy(update={"name": "a"}), one.model_copy(update={"name": "z"})
    both = jaxowt.plan(study().model_copy(update={"hotspots": renamed}))
    assert cost(both) == pytest.approx(sum(cost(plan(**case(seed))) for seed in SEEDS), rel=1e-6)
