"""The sentences and rows of a plan, which the terminal and the page share."""

import math
from typing import NamedTuple

import numpy as np

from jaxowt.analyses.plan._hotspot import named
from jaxowt.analyses.plan._result import HotspotPlan, NextAction, Plan
from jaxowt.planning.pomdp._explain import Decision
from jaxowt.planning.pomdp._walk import Action
from jaxowt.probability._estimate import Estimate
from jaxowt.report._text import amount, chance, with_error
from jaxowt.study.schema._section import numbers_by_key
from jaxowt.study.schema._study import DO_NOTHING, Study


def instruction(study: Study, step: NextAction) -> str:
    if step.year is None:
        return f"do nothing up to the end of year {study.years}"
    verb = "inspect" if step.kind == "inspection" else "repair"
    now = " (now)" if step.year == study.years_in_service else ""
    return f"{verb} ({step.action}) in year {step.year}{now}"


def outcome(study: Study, action: Action, number: int) -> str:
    if action.kind == "repair":
        return "the crack is cleared" if number else "the crack remains"
    sizing = study.inspections[named(study, action).action].sizing
    if number == 0 or sizing is None:
        return "a crack is found" if number else "nothing is found"
    low, high = (None, *sizing.edges, None)[number - 1 : number + 1]
    if low is None or high is None:
        return f"it reads below {high:g} mm" if low is None else f"it reads {low:g} mm or more"
    return f"it reads {low:g} to {high:g} mm"


def percent(share: float) -> str:
    return f"{share:.0%}" if 0.095 <= share <= 0.99 else f"{100 * share:.{2 + (share > 0.5)}g}%"


class Step(NamedTuple):
    """A line of the policy tree."""

    condition: str
    instruction: str
    kind: str
    children: list["Step"]
    cut_off: bool


def tree(study: Study, decision: Decision, condition: str = "") -> Step:
    action, children = decision.action, []
    for number, result in decision.results.items():
        assert action is not None
        share = percent(result.probability / decision.probability)
        sure = action.kind == "repair" and list(decision.results) == [1]
        text = "Then" if sure else f"If {outcome(study, action, number)} ({share}):"
        children.append(tree(study, result, text))
    step = named(study, action)
    cut_off = action is not None and not children
    return Step(condition, instruction(study, step), step.kind or "nothing", children, cut_off)


def money(plan: Plan, cost: float | Estimate) -> str:
    text = with_error(*cost) if isinstance(cost, Estimate) else amount(cost)
    return f"{text} {plan.study.currency}" if plan.study.currency else text


def strategy_names(plan: Plan, hotspot: HotspotPlan | None = None) -> dict[str, str]:
    """A label for each strategy, of one hotspot or of all together."""
    group = plan.hotspots if hotspot is None else (hotspot,)
    periodic, threshold = (
        sorted({getattr(each.strategies[name], field) for each in group})
        for name, field in (("periodic", "interval"), ("threshold", "threshold"))
    )
    every = " to ".join(dict.fromkeys(map(str, (periodic[0], periodic[-1]))))
    every = "every year" if every == "1" else f"every {every} years"
    above = " to ".join(dict.fromkeys(f"{x:.2g}" for x in (threshold[0], threshold[-1])))
    return {
        "do_nothing": "Do nothing",
        "periodic": f"Best interval ({'never' if periodic[0] == plan.study.years else every})",
        "threshold": f"Best threshold ({'never' if threshold[0] == 1 else above})",
        "optimal": "Best plan as forced" if plan.forced else "Optimal policy",
    }


def verdict(plan: Plan) -> list[str]:
    """What the plan costs and saves, and what a limit or a forced action adds."""
    best, periodic = plan.strategies["optimal"], plan.strategies["periodic"]
    saving = plan.total("saving") or Estimate(0.0, 0.0)
    cost = money(plan, Estimate(best.simulated_cost, best.simulated_error))
    share = abs(saving.value) / periodic.expected_cost if periodic.expected_cost else 0.0
    comparison = "the same as"
    if share >= 5e-4:
        size = money(plan, saving._replace(value=abs(saving.value)))
        comparison = f"{size} ({percent(share)}) {'less' if saving.value > 0 else 'more'} than"
    lines = [f"The plan costs {cost} on average, {comparison} the best fixed interval."]
    if (price := plan.total("limit_price")) is not None and plan.keeps_limit(best):
        lines.append(
            f"It keeps the annual failure limit of {plan.study.annual_failure_limit:g} after every "
            f"result (at most {chance(best.peak_risk)}). The limit costs {money(plan, price)}."
        )
    if (regret := plan.total("regret")) is not None:
        actions = ", ".join(f"{name} in year {year}" for year, name in plan.forced)
        lines.append(f"Forcing {actions} costs {money(plan, regret)} more than the optimal policy.")
    return lines


def bound(plan: Plan) -> str:
    best = plan.strategies["optimal"]
    floor = best.lower_bound or 0.0
    gap = max(1 - floor / best.expected_cost, 0.0) if best.expected_cost else 0.0
    scope = "No policy, even with no limit," if plan.study.annual_failure_limit else "No policy"
    scope += " that does as forced" * bool(plan.forced)
    return f"{scope} can cost less than {money(plan, floor)}, {gap:.1%} below the planner's cost."


def warnings(plan: Plan) -> list[str]:
    lines = []
    for hotspot, spec in zip(plan.hotspots, plan.study.hotspots, strict=True):
        best = hotspot.strategies["optimal"]
        if not plan.keeps_limit(best):
            scope = "No policy that does as forced" if plan.forced else "No policy"
            lines.append(
                f"{hotspot.name}: {scope} can keep the annual failure limit of "
                f"{plan.study.annual_failure_limit:g}. The plan shown comes nearest, at "
                f"{chance(best.peak_risk)}."
            )
        if (failures := float(best.annual_failures.sum())) > 0.1:
            lines.append(
                f"{hotspot.name}: even under this plan it fails with a probability of about "
                f"{min(failures, 1.0):.0%}. The plan weighs costs alone, and a failure once. "
                "Check failure_cost, or set annual_failure_limit."
            )
        gap = abs(best.simulated_cost - best.expected_cost)
        if gap > max(0.01 * best.expected_cost, 4 * best.simulated_error):
            advice = "Rely on the simulated one."
            if hasattr(spec, "chain"):
                advice = "The planner's is exact: the simulation met too few of the rare failures."
            lines.append(
                f"{hotspot.name}: the planner's cost and the simulated one differ by "
                f"{percent(gap / max(best.simulated_cost, best.expected_cost))}. {advice}"
            )
        value, error = hotspot.failure_probability
        if np.any((error > 0.03 * value) & (value > max(0.1 * value[-1], 1e-12))):
            lines.append(
                f"{hotspot.name}: few of the sampled lives fit its records, so its figures are "
                "rough. Check the sizing error, and try --effort high."
            )
    return lines + list(plan.notes)


def alternatives(study: Study, hotspot: HotspotPlan) -> list[tuple[str, str, str]]:
    def label(year: int, name: str) -> str:
        kind = "repair" if name in study.repairs else "inspection"
        idle = f"do nothing in year {year}"
        return idle if name == DO_NOTHING else instruction(study, NextAction(year, name, kind))

    return [
        (label(each.year, each.action), amount(each.expected_cost), with_error(*each.regret))
        for each in hotspot.alternatives
    ]


def drivers(plan: Plan, count: int) -> list[tuple[str, float, float, float, float]]:
    """The largest elasticities of the optimal cost, as (label, *`Elasticity`).

    One percent of a logarithm means nothing, so those are shown for the number behind it.
    """
    values, rows = numbers_by_key(plan.study), []
    for key, elasticity in plan.sensitivities.items():
        label, scale, stem = key, 1.0, key.removesuffix(".mean").removesuffix(".median")
        if stem.endswith(".ln_c"):
            label, scale = f"{key} (per 1% of C)", 1 / values[key]
        elif stem.rsplit(".", 1)[-1].startswith("log_a") and values[key]:
            label, scale = f"{key} (per 1% of a)", 1 / (values[key] * math.log(10))
        sizes = (scale, scale, abs(scale), abs(scale))
        rows.append((label, *(x * size for x, size in zip(elasticity, sizes, strict=True))))
    return sorted((row for row in rows if abs(row[2]) > 0), key=lambda row: -abs(row[2]))[:count]
