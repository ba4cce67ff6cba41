"""The four strategies for one hotspot, each checked on fresh lives."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxowt._background import in_background
from jaxowt.analyses.plan._hotspot_problem import hotspot_problem
from jaxowt.analyses.plan._result import Alternative, HotspotPlan, NextAction, Strategy
from jaxowt.planning.pomdp._evaluate import Outlook, evaluate
from jaxowt.planning.pomdp._explain import decision_tree, sample_life
from jaxowt.planning.pomdp._limit import peak_risk
from jaxowt.planning.pomdp._optimal import Effort, Optimum, cheapest, lower_bound, optimal_policy
from jaxowt.planning.pomdp._policy import Policy, compact
from jaxowt.planning.pomdp._problem import Problem
from jaxowt.planning.pomdp._rules import Rule, do_nothing, interval_rules, threshold_rules
from jaxowt.planning.pomdp._walk import Action
from jaxowt.probability._estimate import Estimate, scalar_estimate
from jaxowt.study.schema._study import DO_NOTHING, Study


class _Chosen(NamedTuple):
    rule: Rule
    peak_risk: float | None  # Worked out only under a limit.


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


def _best_rule(problem: Problem, rules: list[Rule], limit: float | None) -> _Chosen:
    """The cheapest rule; under a limit, the cheapest that keeps it, if any does."""
    if limit is None:
        return _Chosen(rules[0], None)
    for rule in rules:
        # A node's mean risk rules most out quickly; only then are the histories followed.
        plausible = _outlook(problem, compact(problem, rule.policy)).node_risk.max() <= limit
        if plausible and (peak := peak_risk(problem, rule.policy)) <= limit:
            return _Chosen(rule, peak)
    return _Chosen(rules[0], peak_risk(problem, rules[0].policy))


def _best_rules(study: Study, index: int, free: Problem, limit: float | None) -> dict[str, _Chosen]:
    today = study.years_in_service
    now = [record for record in study.hotspots[index].history if record.year == today]
    detected = any(r.positive for r in now) and not any(r.repair for r in now)
    families = {
        "periodic": interval_rules(free, years_in_service=today, detected_today=detected),
        "threshold": threshold_rules(free, detected_today=detected, every=limit is not None),
    }
    return {name: _best_rule(free, rules, limit) for name, rules in families.items()}


def _detours(
    study: Study, free: Problem, best: Optimum, limit: float | None, effort: Effort
) -> dict[tuple[int, str], Optimum]:
    """The best plan around each choice that is open now, by its (year, action)."""
    first = named(study, decision_tree(free, best.policy, size=0).action)
    options: dict[str, Any] = {"limit": limit, "effort": effort, "start": best, "rounds": 1}
    return {
        (year, name): best
        if name == DO_NOTHING and (first.year is None or year < first.year)
        else optimal_policy(_force(study, free, [(year, name)]), **options)
        for year, name in dict.fromkeys(_open_choices(study, free, first))
    }


def _strategy(
    problem: Problem, policy: Policy, simulated: np.ndarray, peak: float | None, **details: Any
) -> Strategy:
    outlook = _outlook(problem, policy)
    return Strategy(
        expected_cost=float(outlook.cost),
        inspection_cost=float(outlook.inspection_cost),
        repair_cost=float(outlook.repair_cost),
        failure_cost=float(outlook.failure_cost),
        simulated_cost=float(simulated.mean()),
        simulated_error=scalar_estimate(simulated).error,
        annual_failures=np.asarray(outlook.failures),
        peak_risk=float(outlook.node_risk.max()) if peak is None else peak,
        **details,
    )


def _rule_details(study: Study, name: str, rule: Rule) -> dict[str, Any]:
    periodic = name == "periodic"
    return {
        "interval" if periodic else "threshold": int(rule.parameter)
        if periodic
        else rule.parameter,
        "inspection": [None, *sorted(study.inspections)][rule.inspection],
        "repair": [None, *sorted(study.repairs)][rule.repair],
    }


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
    keys = list(jax.random.split(jax.random.key(seed), 4))
    source = hotspot_problem(study, index, keys[0], chunks=128 if effort == "high" else 32)
    free = source.problem
    problem, nothing = _force(study, free, forced), compact(free, do_nothing(free))
    limit = study.annual_failure_limit and study.annual_failure_limit * source.margin
    advance()

    with ThreadPoolExecutor(3) as pool:
        search = in_background(pool, _best_rules, study, index, free, limit)
        idle_slopes = in_background(pool, source.log_derivatives, keys[1], nothing)

        def rivals() -> Iterator[Policy]:  # Asked for last, so the search runs meanwhile.
            yield from (chosen.rule.policy for chosen in search.result().values())

        def solve(problem: Problem, **options: Any) -> Optimum:
            others = rivals() if problem is free else ()  # A rule does not do as forced.
            return optimal_policy(problem, effort=effort, rivals=others, **options)

        unlimited = solve(problem)
        bound = in_background(pool, lower_bound, problem, unlimited)
        best = unlimited if limit is None else solve(problem, limit=limit, start=unlimited)
        unforced = solve(free, limit=limit, start=best) if forced else best
        detours = {} if forced else _detours(study, free, best, limit, effort)
        best = cheapest([best, *detours.values()], limit)  # A detour can uncover a better policy.
        best_slopes = in_background(pool, source.log_derivatives, keys[1], best.policy)
        advance()

        rules = search.result()
        optima: dict[Any, Optimum] = {"optimal": best, "unlimited": unlimited, "unforced": unforced}
        optima |= detours
        policies: dict[Any, Policy] = {DO_NOTHING: nothing}
        policies |= {name: compact(free, chosen.rule.policy) for name, chosen in rules.items()}
        policies |= {name: optimum.policy for name, optimum in optima.items()}
        simulated = dict(zip(policies, source.check(keys[2], [*policies.values()]).T, strict=True))
        tree = decision_tree(problem, best.policy)
        slopes = idle_slopes.result(), best_slopes.result()
        advance()

    def strategy(name: str, peak: float | None = None, **details: Any) -> Strategy:
        return _strategy(free, policies[name], simulated[name], peak, **details)

    def error(own: Hashable, base: Hashable) -> float:
        return scalar_estimate(simulated[own] - simulated[base]).error

    def extra(own: Hashable, base: Hashable) -> Estimate:
        # A policy found for a narrower problem can undercut its base only by the planner's slack.
        return Estimate(max(optima[own].cost - optima[base].cost, 0.0), error(own, base))

    strategies = {DO_NOTHING: strategy(DO_NOTHING)}
    for name, (rule, peak) in rules.items():
        strategies[name] = strategy(name, peak, **_rule_details(study, name, rule))
    strategies["optimal"] = strategy("optimal", best.peak_risk, lower_bound=bound.result())
    reach = max(study.annual_failure_limit or 1, best.peak_risk or 0)
    prices = np.concatenate(jax.device_get([free.costs.inspections, free.costs.repairs])).tolist()
    saving = strategies["periodic"].expected_cost - best.cost
    plan = HotspotPlan(
        name=study.hotspots[index].name,
        next_action=named(study, tree.action),
        failure_probability=source.failure_probability,
        strategies=strategies,
        saving=Estimate(saving, error("periodic", "optimal")),
        alternatives=tuple(
            Alternative(*choice, detour.cost, extra(choice, "optimal"))
            for choice, detour in detours.items()
            if (detour.peak_risk or 0) <= reach
        ),
        limit_price=None if limit is None else extra("optimal", "unlimited"),
        regret=extra("optimal", "unforced") if forced else None,
        prices=dict(zip(sorted(study.inspections) + sorted(study.repairs), prices, strict=True)),
        policy=best.policy,
        tree=tree,
        sampled_life=sample_life(keys[3], problem, best.policy),
        design=source.design,
        stress=source.stress,
    )
    return plan, {key: np.column_stack([each[key] for each in slopes]) for key in slopes[0]}
