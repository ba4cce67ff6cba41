"""The four strategies for one hotspot, each checked on fresh lives."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxowt._background import together
from jaxowt.analyses.plan._calendar import quiet_path
from jaxowt.analyses.plan._choices import Choice, in_reach, named
from jaxowt.analyses.plan._hotspot_problem import hotspot_problem
from jaxowt.analyses.plan._result import Alternative, HotspotPlan, StrategyCosts
from jaxowt.analyses.plan._search import search_policies
from jaxowt.planning.pomdp._evaluate import Outlook, evaluate
from jaxowt.planning.pomdp._explain import decision_tree, sample_life
from jaxowt.planning.pomdp._optimal import Effort, Optimum
from jaxowt.planning.pomdp._policy import Policy, compact, first_nodes
from jaxowt.planning.pomdp._problem import Problem
from jaxowt.planning.pomdp._rules import Rule, do_nothing
from jaxowt.probability._estimate import Estimate, scalar_estimate
from jaxowt.study.build._actions import action_name, action_names
from jaxowt.study.build._hotspot import repair_downtime, year_after
from jaxowt.study.schema._study import DO_NOTHING, Study


class PlannedHotspot(NamedTuple):
    plan: HotspotPlan
    log_derivatives: dict[str, np.ndarray]  # x · d(cost)/dx by study key, (replicates, 2).


def _strategy(
    outlook: Outlook, simulated: np.ndarray, peak: float | None, limit: float | None, **details: Any
) -> StrategyCosts:
    peak = float(outlook.node_risk.max()) if peak is None else peak
    return StrategyCosts(
        expected_cost=float(outlook.cost),
        inspection_cost=float(outlook.inspection_cost),
        repair_cost=float(outlook.repair_cost),
        failure_cost=float(outlook.failure_cost),
        simulated_cost=float(simulated.mean()),
        simulated_error=scalar_estimate(simulated).error,
        annual_failures=np.asarray(outlook.failures),
        peak_risk=peak,
        keeps_limit=None if limit is None else peak <= limit * (1 + 1e-6),
        **details,
    )


def _rule_details(study: Study, name: str, rule: Rule) -> dict[str, Any]:
    inspects = action_name(study, "inspection", int(first_nodes(rule.policy)[0]))
    repairs = action_name(study, "repair", int(rule.policy.repair[0, 0]))
    return {
        **({"interval": int(rule.parameter)} if name == "periodic" else {name: rule.parameter}),
        "inspection": action_name(study, "inspection", rule.inspection),
        "repair": action_name(study, "repair", rule.repair),
        "today": (inspects or repairs) if study.timing == "standard" else None,
    }


def _prices(study: Study, index: int, problem: Problem) -> dict[str, float]:
    names = action_names(study, "inspection") + action_names(study, "repair")
    prices = np.concatenate(jax.device_get([problem.costs.inspections, problem.costs.repairs]))
    lost = {name: float(repair_downtime(study, spec)) for name, spec in study.repairs.items()}
    return {
        name: max(price - lost.get(name, 0.0), 0.0)
        for name, price in zip(names, prices.tolist(), strict=True)
        if in_reach(study, index, name)
    }


def plan_hotspot(
    study: Study,
    index: int,
    *,
    seed: int,
    effort: Effort = "normal",
    forced: Sequence[Choice] = (),
    advance: Callable[[], None] = lambda: None,
) -> PlannedHotspot:
    """Plan hotspot `index`. `advance` is called three times on the way."""
    study, keys = study.for_hotspot(index), list(jax.random.split(jax.random.key(seed), 4))
    source = hotspot_problem(study, index, keys[0], chunks=128 if effort == "high" else 32)
    problem = source.problem
    limit = study.annual_failure_limit and study.annual_failure_limit * source.margin
    nothing = compact(problem, do_nothing(problem))
    advance()

    found, idle_gradient = together(
        lambda: search_policies(study, index, problem, forced, limit, effort),
        lambda: source.log_derivatives(keys[1], nothing),
    )
    best = found.best
    optima: dict[Any, Optimum] = {"unlimited": found.unlimited, "unforced": found.unforced}
    optima |= {"optimal": best} | found.alternatives
    policies: dict[Any, Policy] = {DO_NOTHING: nothing}
    policies |= {name: compact(problem, each.rule.policy) for name, each in found.rules.items()}
    policies |= {name: optimum.policy for name, optimum in optima.items()}
    advance()

    checked, best_gradient = together(
        lambda: source.check(keys[2], [*policies.values()]),
        lambda: source.log_derivatives(keys[1], best.policy),
    )
    simulated, tree = (
        dict(zip(policies, checked.T, strict=True)),
        decision_tree(problem, best.policy),
    )
    advance()

    outlooks = {
        name: jax.device_get(evaluate(problem, policies[name]))
        for name in (DO_NOTHING, *found.rules, "optimal")
    }

    def strategy(name: str, peak: float | None = None, **details: Any) -> StrategyCosts:
        stated = study.annual_failure_limit
        return _strategy(outlooks[name], simulated[name], peak, stated, **details)

    def error(own: Hashable, base: Hashable) -> float:
        return scalar_estimate(simulated[own] - simulated[base]).error

    def extra(own: Hashable, base: Hashable) -> Estimate:
        return Estimate(optima[own].cost - optima[base].cost, error(own, base))

    strategies = {DO_NOTHING: strategy(DO_NOTHING)}
    for name, (rule, peak) in found.rules.items():
        strategies[name] = strategy(name, peak, **_rule_details(study, name, rule))
    strategies["optimal"] = strategy("optimal", best.peak_risk, lower_bound=found.lower_bound)
    reach = max(study.annual_failure_limit or 1, best.peak_risk or 0)
    saving = strategies["periodic"].expected_cost - best.cost
    prices = _prices(study, index, problem)
    path = quiet_path(study, index, problem, best.policy, prices)
    plan = HotspotPlan(
        name=study.hotspots[index].name,
        next_action=named(study, tree.action),
        failure_probability=source.failure_probability,
        strategies=strategies,
        saving=Estimate(saving, error("periodic", "optimal")),
        alternatives=tuple(
            Alternative(year_after(study, step), name, optimum.cost, extra((step, name), "optimal"))
            for (step, name), optimum in found.alternatives.items()
            if (optimum.peak_risk or 0) <= reach
        ),
        limit_price=None if limit is None else extra("optimal", "unlimited"),
        regret=extra("optimal", "unforced") if forced else None,
        prices=prices,
        policy=best.policy,
        tree=tree,
        sampled_life=sample_life(keys[3], problem, best.policy),
        design=source.design,
        stress=source.stress,
        calendar=path.calendar,
        planned_annual_failure_probability=path.annual,
        planned_accumulated_failure_probability=path.accumulated,
    )
    derivatives = {
        key: np.column_stack([x, best_gradient[key]]) for key, x in idle_gradient.items()
    }
    return PlannedHotspot(plan, derivatives)
