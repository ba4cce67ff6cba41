"""The search for one hotspot's policies: the best rules, the optimum, and what else is open."""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import numpy as np

from jaxowt._background import together
from jaxowt.analyses.plan._choices import Choice, applies, forced_problem, named, open_choices
from jaxowt.planning.pomdp._evaluate import evaluate
from jaxowt.planning.pomdp._explain import decision_tree
from jaxowt.planning.pomdp._limit import peak_risk
from jaxowt.planning.pomdp._optimal import (
    Effort,
    Optimum,
    cheapest,
    lower_bound,
    optimal_policy,
    scored,
)
from jaxowt.planning.pomdp._policy import Policy, compact
from jaxowt.planning.pomdp._problem import Problem
from jaxowt.planning.pomdp._rules import Rule, interval_rules, threshold_rules
from jaxowt.study.build._hotspot import detected_today
from jaxowt.study.schema._study import DO_NOTHING, Study


class BestRule(NamedTuple):
    rule: Rule
    peak_risk: float | None  # Worked out only under a limit.


class Policies(NamedTuple):
    rules: dict[str, BestRule]  # `periodic` and `threshold`, which are never forced.
    best: Optimum  # As forced, and within the limit.
    unlimited: Optimum  # As forced, with no limit.
    unforced: Optimum  # Within the limit, with nothing forced.
    alternatives: dict[Choice, Optimum]
    lower_bound: float  # On `unlimited`.


def _best_rule(problem: Problem, rules: list[Rule], limit: float | None) -> BestRule:
    """The cheapest rule; under a limit, the cheapest that keeps it, if any does."""
    if limit is None:
        return BestRule(rules[0], None)
    for rule in rules:
        # A node's mean risk rules most out quickly; only then are the histories followed.
        risks = jax.device_get(evaluate(problem, compact(problem, rule.policy)).node_risk)
        if risks.max() <= limit and (peak := peak_risk(problem, rule.policy)) <= limit:
            return BestRule(rule, peak)
    return BestRule(rules[0], peak_risk(problem, rules[0].policy))


def _best_rules(
    study: Study, index: int, free: Problem, limit: float | None
) -> dict[str, BestRule]:
    today, detected = study.years_in_service, detected_today(study, study.hotspots[index])
    families = {  # An interval counts from the whole year of service that is nearest to today.
        "periodic": interval_rules(free, years_in_service=round(today), detected_today=detected),
        "threshold": threshold_rules(free, detected_today=detected, every=limit is not None),
    }
    return {name: _best_rule(free, rules, limit) for name, rules in families.items()}


def _is_allowed(problem: Problem, policy: Policy) -> bool:
    allowed, steps = problem.choices(), np.arange(problem.years)[:, None]
    stage, repair, _, inspection, _ = map(np.asarray, policy)
    open_ = allowed.repairs[steps, repair] & allowed.inspections[steps, inspection]
    return bool(np.all(open_ | (stage < 0)))


def _alternatives(
    study: Study, index: int, free: Problem, best: Optimum, limit: float | None, effort: Effort
) -> dict[Choice, Optimum]:
    """The best plan around each choice that is open now."""
    first = decision_tree(free, best.policy, size=0).action

    def around(ahead: int, name: str) -> Optimum:
        if name == DO_NOTHING and (first is None or ahead < first.year):
            return best
        problem = forced_problem(study, free, [(ahead, name)])
        found = optimal_policy(problem, limit=limit, effort=effort, start=best, rounds=1)
        # A short search may miss the best policy, although that makes this very choice.
        same = first is not None and (first.year, named(study, first).action) == (ahead, name)
        same |= name == DO_NOTHING and _is_allowed(problem, best.policy)
        return cheapest([best, found], limit) if same else found

    return {choice: around(*choice) for choice in open_choices(study, index, free, first)}


def search_policies(
    study: Study,
    index: int,
    free: Problem,
    forced: Sequence[Choice],
    limit: float | None,
    effort: Effort,
) -> Policies:
    """Solve hotspot `index`, whose problem with nothing forced is `free`."""
    forced = [choice for choice in forced if applies(study, index, choice)]
    problem = forced_problem(study, free, forced)
    unlimited, rules = together(
        lambda: optimal_policy(problem, effort=effort),
        lambda: _best_rules(study, index, free, limit),
    )
    every_rule = [each.rule.policy for each in rules.values()]
    rivals = [] if forced else every_rule  # A rule does not do as forced.
    unlimited = cheapest([unlimited, *(scored(free, x, unlimited, None) for x in rivals)], None)

    def optima() -> tuple[Optimum, Optimum, dict[Choice, Optimum]]:
        best = unlimited
        if limit is not None:
            best = optimal_policy(problem, limit=limit, effort=effort, start=best, rivals=rivals)
        if forced:
            unforced = optimal_policy(
                free, limit=limit, effort=effort, start=best, rivals=every_rule
            )
            return best, unforced, {}
        alternatives = _alternatives(study, index, free, best, limit, effort)
        best = cheapest([best, *alternatives.values()], limit)  # One may uncover a better policy.
        return best, best, alternatives

    (best, unforced, alternatives), bound = together(
        optima, lambda: lower_bound(problem, unlimited)
    )
    return Policies(rules, best, unlimited, unforced, alternatives, bound)
