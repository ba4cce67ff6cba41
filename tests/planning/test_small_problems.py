"""The planner against exact enumeration of every history."""

import dataclasses
import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.test_util import check_grads

from jaxowt import InputError, belief, files, planning
from jaxowt.planning.pomdp._check import policy_cost
from jaxowt.planning.pomdp._walk import Walker

YEARS = 4


def random_problem(seed, one_action):
    """Four states, two inspections with three outcomes, a sure repair and one that can fail."""
    random = np.random.default_rng(seed)
    matrices = np.triu(random.random((YEARS, 4, 4)) ** 3) + np.eye(4)
    raw = {
        "start": np.append(random.dirichlet([4, 2, 1]), 0),
        "transition": matrices / matrices.sum(2, keepdims=True),
        "likelihood": random.dirichlet(np.full(3, 0.5), (2, 4)),
        "success": np.stack([np.ones(4), np.sort(random.random(4))[::-1]]),
    }
    chain = belief.MarkovChain.from_matrices(**raw, years=YEARS)
    prices = 100.0, random.uniform(0.1, 1.5, 2), random.uniform(1, [14, 5]), 0.9
    return planning.Problem(chain, chain, planning.Costs(*prices), one_action), raw, prices


def enumerate_cost(raw, prices, one_action, idle_year=None, today=(True, False, False)):
    failure, inspections, repairs, gamma = prices

    def pass_year(b, t, age):
        grown = b @ raw["transition"][age]
        discount = gamma ** (t if one_action else t + 1)
        options = [opening(grown, t + 1, age + 1)]
        for price, table in zip(inspections, raw["likelihood"], strict=True):
            if t + 1 != idle_year:
                results = sum(opening(grown * chance, t + 1, age + 1) for chance in table.T)
                options.append(discount * price * b.sum() + results)
        return discount * failure * (grown[-1] - b[-1]) + min(options)

    def opening(b, t, age):
        if t == YEARS:
            return 0.0
        options = [pass_year(b, t, age)]
        for price, success in zip(repairs, raw["success"], strict=True):
            if t + one_action != idle_year:
                left = pass_year(b * (1 - success), t, age) if success.min() < 1 else 0.0
                options.append(gamma**t * price * b.sum() + b @ success * renewed(t) + left)
        return min(options)

    known = {}

    def renewed(t):
        if t not in known:
            new = raw["start"]
            known[t] = opening(new, t + 1, 0) if one_action else pass_year(new, t, 0)
        return known[t]

    options = [opening(raw["start"], 0, 0)]
    for price, table in zip(inspections, raw["likelihood"], strict=True):
        options.append(price + sum(opening(raw["start"] * chance, 0, 0) for chance in table.T))
    return min(np.compress(today, options))


@pytest.mark.parametrize("one_action", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_policy_and_bound_match_enumeration(seed, one_action):
    problem, raw, prices = random_problem(seed, one_action)
    idle_year = 2 if seed % 2 else None
    problem = (
        problem.force(2) if idle_year else dataclasses.replace(problem, allowed=problem.choices())
    )
    optimum, exact = (
        planning.optimal_policy(problem),
        enumerate_cost(raw, prices, one_action, idle_year),
    )
    assert optimum.cost == pytest.approx(exact, rel=2e-5)
    assert policy_cost(problem, optimum.policy) == pytest.approx(exact, rel=2e-5)
    assert 0.8 * exact < planning.lower_bound(problem, optimum) <= exact
    value, error = planning.simulate(jax.random.key(seed), problem, optimum.policy, chunks=16)
    assert abs(value - exact) < 4 * error


def in_service(seed, today=(True, True, True)):
    """Inspections are nearly free, so that one today pays."""
    problem, raw, (failure, inspections, *others) = random_problem(seed, False)
    prices = failure, 0.05 * inspections, *others
    changes = {"costs": planning.Costs(*prices), "allowed": problem.choices()}
    return dataclasses.replace(problem, inspections_today=np.array(today), **changes), raw, prices


@pytest.mark.parametrize("today", [(True, True, True), (True, False, True), (False, True, False)])
def test_an_inspection_today_matches_enumeration(today):
    inspected = []
    for seed in range(4):
        problem, raw, prices = in_service(seed, today)
        optimum = planning.optimal_policy(problem)
        exact = enumerate_cost(raw, prices, False, today=today)
        assert optimum.cost == pytest.approx(exact, rel=2e-5)
        assert policy_cost(problem, optimum.policy) == pytest.approx(exact, rel=2e-5)
        assert 0.8 * exact < planning.lower_bound(problem, optimum) <= exact
        value, error = planning.simulate(jax.random.key(seed), problem, optimum.policy, chunks=16)
        assert abs(value - exact) < 4 * error
        tree = planning.decision_tree(problem, optimum.policy)
        advice = planning.follow(optimum.policy, [], years_passed=0, one_action_a_year=False)
        assert advice == (tree.action, True)
        if tree.action and tree.action[:2] == (0, "inspection"):
            inspected.append(tree.action.method)
            for outcome, then in tree.results.items():
                done = [(tree.action, outcome)]
                advice = planning.follow(
                    optimum.policy, done, years_passed=0, one_action_a_year=False
                )
                assert advice == (then.action, True)
    assert inspected and all(today[method] for method in inspected)


def test_rules_may_begin_with_an_inspection_or_a_repair():
    problem, raw, prices = in_service(0, (True, True, False))
    exact = enumerate_cost(raw, prices, False, today=(True, True, False))
    for rules in (planning.interval_rules(problem), planning.threshold_rules(problem, every=True)):
        first = {planning.decision_tree(problem, rule.policy, size=0).action for rule in rules}
        today = {action[1:] for action in first if action and action.year == 0}
        assert today == {("inspection", 1), ("repair", 1), ("repair", 2)}
        assert rules[0].cost >= exact * (1 - 2e-5)
    rule = next(r for r in rules if r.policy.stage[0, 0] < 0)
    value, error = planning.simulate(jax.random.key(0), problem, rule.policy, chunks=16)
    assert abs(value - rule.cost) < 4 * error


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"costs": planning.Costs(1.0, [1.0], [1.0, 1.0], 0.9)}, "costs.inspections"),
        ({"costs": planning.Costs(1.0, [1.0, 1.0], [1.0], 0.9)}, "repairs = 1"),
        ({"inspections_today": np.ones(2, bool)}, "inspections_today"),
    ],
)
def test_a_problem_whose_parts_do_not_fit_is_refused(change, message):
    problem = random_problem(0, False)[0]
    with pytest.raises(InputError, match=message):
        planning.evaluate(dataclasses.replace(problem, **change), planning.do_nothing(problem))


def test_a_policy_of_another_horizon_is_refused():
    problem = random_problem(0, False)[0]
    shorter = planning.Policy(*(table[1:] for table in planning.do_nothing(problem)))
    with pytest.raises(InputError, match=r"policy\.stage has the shape \(3, "):
        planning.simulate(jax.random.key(0), problem, shorter)


def test_tiger_problem_matches_enumeration():
    years, hear = 7, np.array([[0.85, 0.15], [0.15, 0.85]])
    doors = np.array([[100.0, -10.0], [-10.0, 100.0]])

    def exact(b, left):
        if not left:
            return 0.0
        listen = b.sum() + sum(exact(b * chance, left - 1) for chance in hear)
        return min(listen, (doors @ b).min() + b.sum() * fresh[left - 1])

    fresh = []
    for left in range(years + 1):
        fresh.append(exact(np.full(2, 0.5), left))
    chain = belief.MarkovChain.from_matrices(np.full(2, 0.5), np.eye(2), hear[None], years=years)
    # Opening a door is a repair. The tiger problem has no action that does nothing.
    problem = planning.Problem(chain, chain, planning.Costs(0.0, [1.0], doors, 1.0), True)
    allowed = problem.choices()
    allowed.inspections[:, 0] = False
    problem = dataclasses.replace(problem, allowed=allowed)
    optimum = planning.optimal_policy(problem)
    assert fresh[3] == pytest.approx(-2.72)  # The textbook's value for three steps.
    assert optimum.cost == pytest.approx(fresh[years], rel=1e-5)
    assert fresh[years] - 0.05 < planning.lower_bound(problem, optimum) <= fresh[years]


def all_risks(walker, at):
    if at.step < walker.problem.years:
        action = walker.action(at)
        if action.kind == "inspection":
            yield walker.risk(at)
        for branch in walker.branches(at, action):
            yield from all_risks(walker, branch.position)


@pytest.mark.parametrize("seed", [0, 2, 3])  # Under seed 1 it is cheapest to repair every year.
def test_no_history_passes_the_limit(seed):
    problem, *_ = random_problem(seed, True)
    problem = dataclasses.replace(problem, allowed=problem.choices())
    free = planning.optimal_policy(problem)
    walker = Walker(problem, free.policy)
    limit = 0.8 * max(all_risks(walker, walker.start))
    limited = planning.optimal_policy(problem, limit=limit)
    walker = Walker(problem, limited.policy)
    peak = max(all_risks(walker, walker.start), default=0.0)
    assert peak <= limit and limited.peak_risk == pytest.approx(peak, rel=1e-4)
    assert limited.cost >= free.cost * (1 - 1e-5)


def test_no_history_passes_the_limit_after_an_inspection_today():
    problem, *_ = in_service(0, (False, True, False))
    free = planning.optimal_policy(problem)
    walker = Walker(problem, free.policy)
    limit = 0.9 * max(all_risks(walker, walker.start))
    limited = planning.optimal_policy(problem, limit=limit)
    walker = Walker(problem, limited.policy)
    assert walker.action(walker.start) == (0, "inspection", 1)
    assert limited.peak_risk == pytest.approx(max(all_risks(walker, walker.start)), rel=1e-4)
    assert limited.cost >= free.cost * (1 - 1e-5)


def test_cost_gradient_matches_finite_differences():
    problem, *_ = random_problem(0, False)
    problem = dataclasses.replace(problem, allowed=problem.choices())
    policy = planning.optimal_policy(problem).policy

    @jax.jit
    def cost(discount, blur):
        chain = dataclasses.replace(problem.current, likelihood=problem.current.likelihood**blur)
        prices = planning.Costs(100.0, [1.0, 0.5], [9.0, 3.0], discount)
        return planning.evaluate(planning.Problem(chain, chain, prices), policy).cost

    check_grads(cost, (jnp.asarray(0.9), jnp.asarray(1.0)), 1, ["rev"], eps=1e-3, rtol=5e-3)


def test_a_sweep_finds_each_setting_s_optimum():
    problem, raw, prices = random_problem(1, False)
    problem = dataclasses.replace(problem, allowed=problem.choices())
    settings = [(failure, *prices[1:]) for failure in (20.0, 500.0)]
    swept = planning.sweep(problem, [planning.Costs(*setting) for setting in settings])
    exact = [enumerate_cost(raw, setting, False) for setting in settings]
    np.testing.assert_allclose([cost for _, cost in swept], exact, rtol=2e-5)


def solve_pomdp_file(text):
    """The optimal reward of a `.pomdp` file, by enumeration up to its absorbing last state."""
    head = dict(re.findall(r"^(discount|states|actions|observations|start): (.*)$", text, re.M))
    states, actions = int(head["states"]), int(head["actions"])
    sizes = {"T": states, "O": int(head["observations"]), "R": 1}
    tables = {k: np.zeros((actions, states, n)) for k, n in sizes.items()}
    for kind, *index, value in re.findall(
        r"^([TOR]): (\d+) : (\d+) : (\d+|\*).* (\S+)$", text, re.M
    ):
        tables[kind][tuple(int(i.replace("*", "0")) for i in index)] = float(value)
    np.testing.assert_allclose([tables["T"].sum(2), tables["O"].sum(2)], 1, atol=1e-9)

    def value(b):
        if not b[:-1].any():
            return 0.0
        return max(
            b @ reward[:, 0] + float(head["discount"]) * sum(value(b @ move * o) for o in seen.T)
            for move, seen, reward in zip(*(tables[kind] for kind in "TOR"), strict=True)
        )

    return value(np.array(head["start"].split(), float))


@pytest.mark.parametrize("one_action", [False, True])
def test_exported_file_has_the_same_optimum(one_action, tmp_path, monkeypatch):
    monkeypatch.setitem(globals(), "YEARS", 3)
    problem, raw, prices = random_problem(2, one_action)
    files.write_pomdp(tmp_path / "a.pomdp", problem)
    reward = solve_pomdp_file((tmp_path / "a.pomdp").read_text())
    assert -reward == pytest.approx(enumerate_cost(raw, prices, one_action), rel=1e-5)


def test_exported_file_may_inspect_today(tmp_path, monkeypatch):
    monkeypatch.setitem(globals(), "YEARS", 2)
    today = (False, True, True)
    problem, raw, prices = in_service(2, today)
    files.write_pomdp(tmp_path / "a.pomdp", problem)
    reward = solve_pomdp_file((tmp_path / "a.pomdp").read_text())
    assert -reward == pytest.approx(enumerate_cost(raw, prices, False, today=today), rel=1e-5)
