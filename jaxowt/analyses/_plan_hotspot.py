"""The four strategies for one hotspot, each checked on fresh lives."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax
import numpy as np

from jaxowt.analyses._background import in_background
from jaxowt.analyses._hotspot_problem import hotspot_problem
from jaxowt.analyses._plan_result import Alternative, Difference, HotspotPlan, NextAction, Strategy
from jaxowt.files._study import DO_NOTHING, Study
from jaxowt.planning._evaluate import Outlook, evaluate
from jaxowt.planning._explain import decision_tree, sample_life
from jaxowt.planning._limit import peak_risk
from jaxowt.planning._optimal import Effort, Optimum, cheapest, lower_bound, optimal_policy
from jaxowt.planning._policy import Policy, compact
from jaxowt.planning._problem import Problem
from jaxowt.planning._rules import Rule, do_nothing, interval_rules, threshold_rules
from jaxowt.planning._walk import Action


def named(study: Study, action: Action | None) -> NextAction:
    """An action by its name and its year of service."""
    if action is None:
        return NextAction(None, DO_NOTHING, None)
    names = sorted(study.repairs if action.kind == "repair" else study.inspections)
    return NextAction(study.years_in_service + action.year, names[action.method - 1], action.kind)


def _force(study: Study, problem: Problem, actions: Sequence[tuple[int, str]]) -> Problem:
    for year, name in actions:
        inspection, repair = (
            sorted(table).index(name) + 1 if name in table else 0
            for table in (study.inspections, study.repairs)
        )
        problem = problem.force(year - study.years_in_service, inspection=inspection, repair=repair)
    return problem


def _open_choices(study: Study, problem: Problem, first: NextAction) -> list[tuple[int, str]]:
    """Every action of the coming year, a repair today if that is open, and skipping the advice."""
    today, delay = study.years_in_service, problem.one_action_a_year
    choices = [
        (today, name) for name in study.repairs if not delay and problem.choices().repairs[0, 1]
    ]
    choices += [(today + 1, name) for name in (DO_NOTHING, *study.inspections)]
    choices += [(today + 1, name) for name in study.repairs if delay or problem.years > 1]
    return [*choices, (today + 1 if first.year is None else first.year, DO_NOTHING)]


def _outlook(problem: Problem, policy: Policy) -> Outlook:
    return jax.device_get(evaluate(problem, policy))


def _best_rule(problem: Problem, rules: list[Rule], limit: float | None) -> Rule:
    """The cheapest rule; under a limit, the cheapest that keeps it, if any does."""
    for rule in rules:
        if limit is None:
            return rule
        # A node's mean risk rules most out quickly; only then are the histories followed.
        plausible = _outlook(problem, compact(problem, rule.policy)).node_risk.max() <= limit
        if plausible and peak_risk(problem, rule.policy) <= limit:
            return rule
    return rules[0]


def _strategy(problem: Problem, policy: Policy, simulated: np.ndarray, **details: Any) -> Strategy:
    outlook = _outlook(problem, policy)

    details.setdefault("peak_risk", float(outlook.node_risk.max()))
    return Strategy(
        expected_cost=float(outlook.cost),
        inspection_cost=float(outlook.inspection_cost),
        repair_cost=float(outlook.repair_cost),
        failure_cost=float(outlook.failure_cost),
        simulated_cost=float(simulated.mean()),
        simulated_error=_error(simulated),
        annual_failures=np.asarray(outlook.failures),
        **details,
    )


def _error(replicates: np.ndarray) -> float:
    return float(replicates.std(ddof=1) / np.sqrt(len(replicates)))


def plan_hotspot(
    study: Study,
    index: int,
    *,
    seed: int,
    effort: Effort = "normal",
    forced: Sequence[tuple[int, str]] = (),
    advance: Callable[[], None] = lambda: None,
) -> tuple[HotspotPlan, dict[str, np.ndarray]]:
    """The plan, and x · d(cost)/dx by study key. `advance` is called three times on the way."""
    hotspot, today = study.hotspots[index], study.years_in_service
    keys = list(jax.random.split(jax.random.key(seed), 4))
    source = hotspot_problem(study, index, keys[0], chunks=128 if effort == "high" else 32)
    free = source.problem
    problem = _force(study, free, forced)
    limit = study.annual_failure_limit and study.annual_failure_limit * source.margin
    advance()

    def search_rules() -> list[Rule]:
        now = [record for record in hotspot.history if record.year == today]
        detected = any(r.positive for r in now) and not any(r.repair for r in now)
        intervals = interval_rules(free, years_in_service=today, detected_today=detected)
        thresholds = threshold_rules(free, detected_today=detected, every=limit is not None)
        return [_best_rule(free, rules, limit) for rules in (intervals, thresholds)]

    with ThreadPoolExecutor(2) as pool:
        search = in_background(pool, search_rules)

        def rivals() -> Iterator[Policy]:  # Asked for last, so the search runs meanwhile.
            yield from (rule.policy for rule in search.result())

        def solve(problem: Problem, **options: Any) -> Optimum:
            others = rivals() if problem is free else ()  # A rule does not do as forced.
            return optimal_policy(problem, effort=effort, rivals=others, **options)

        unlimited = solve(problem)
        bound = in_background(pool, lower_bound, problem, unlimited)
        best = unlimited if limit is None else solve(problem, limit=limit, start=unlimited)
        unforced = solve(free, limit=limit, start=best) if forced else best
        first = named(study, decision_tree(problem, best.policy, size=0).action)
        choices = [] if forced else _open_choices(study, free, first)
        others = [
            best
            if name == DO_NOTHING and (first.year is None or year < first.year)
            else solve(_force(study, free, [(year, name)]), limit=limit, start=best, rounds=1)
            for year, name in choices
        ]
        best = cheapest([best, *others], limit)  # A detour can uncover a better policy.
        nothing = compact(free, do_nothing(free))
        derivatives = in_background(pool, source.log_derivatives, keys[1], (nothing, best.policy))
        tree = decision_tree(problem, best.policy)
        advance()

        rules = search.result()
        policies = [nothing, *(compact(free, rule.policy) for rule in rules)]
        optima = [best, unlimited, unforced, *others]
        simulated = source.check(keys[2], policies + [optimum.policy for optimum in optima]).T
        bound, derivatives = bound.result(), derivatives.result()
        advance()

    def extra(cost: float, own: int, base_cost: float, base: int) -> Difference:
        # A policy found for a narrower problem can undercut its base only by the planner's slack.
        return Difference(max(cost - base_cost, 0.0), _error(simulated[own] - simulated[base]))

    names = [None, *sorted(study.inspections)], [None, *sorted(study.repairs)]
    uses: list[dict[str, Any]] = [
        {"inspection": names[0][r.inspection], "repair": names[1][r.repair]} for r in rules
    ]
    if limit is not None:
        uses = [
            u | {"peak_risk": peak_risk(free, r.policy)} for u, r in zip(uses, rules, strict=True)
        ]
    exact_peak = {} if best.peak_risk is None else {"peak_risk": best.peak_risk}
    details = {
        "do_nothing": {},
        "periodic": {"interval": int(rules[0].parameter), **uses[0]},
        "threshold": {"threshold": rules[1].parameter, **uses[1]},
        "optimal": {"lower_bound": bound, **exact_peak},
    }
    strategies = {
        name: _strategy(free, policy, costs, **details[name])
        for name, policy, costs in zip(details, [*policies, best.policy], simulated, strict=False)
    }
    alternatives = {
        choice: Alternative(*choice, other.cost, extra(other.cost, 6 + number, best.cost, 3))
        for number, (choice, other) in enumerate(zip(choices, others, strict=True))
        if (other.peak_risk or 0) <= max(study.annual_failure_limit or 1, best.peak_risk or 0)
    }
    prices = np.concatenate(jax.device_get([free.costs.inspections, free.costs.repairs])).tolist()
    saving = strategies["periodic"].expected_cost - best.cost
    plan = HotspotPlan(
        name=hotspot.name,
        next_action=named(study, tree.action),
        failure_probability=source.failure_probability,
        strategies=strategies,
        saving=Difference(saving, _error(simulated[1] - simulated[3])),
        alternatives=tuple(alternatives.values()),
        limit_price=None if limit is None else extra(best.cost, 3, unlimited.cost, 4),
        regret=extra(best.cost, 3, unforced.cost, 5) if forced else None,
        prices=dict(zip(sorted(study.inspections) + sorted(study.repairs), prices, strict=True)),
        policy=best.policy,
        tree=tree,
        sampled_life=sample_life(keys[3], problem, best.policy),
        design=source.design,
        stress=source.stress,
    )
    return plan, derivatives
