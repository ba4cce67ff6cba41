"""The sentences and rows of a plan, which the terminal and the page share."""

from typing import NamedTuple

from jaxowt.analyses.plan._choices import named
from jaxowt.analyses.plan._result import HotspotPlan, NextAction, Plan
from jaxowt.planning.pomdp._explain import Decision
from jaxowt.planning.pomdp._walk import Action
from jaxowt.probability._estimate import Estimate
from jaxowt.report._dates import end_of_service, when
from jaxowt.report._text import amount, chance, with_error
from jaxowt.study.schema._study import DO_NOTHING, Study


def instruction(study: Study, step: NextAction) -> str:
    if step.year is None:
        return f"do nothing up to {end_of_service(study)}"
    verb = "inspect" if step.kind == "inspection" else "repair"
    return f"{verb} ({step.action}) {when(study, step.year)}"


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
    starts = (group[0].strategies[name].today for name in ("periodic", "threshold"))
    periodic_start, threshold_start = (
        f"{start} now, then " if start and len(group) == 1 else "" for start in starts
    )
    every = "never" if periodic[0] >= (plan.study.years or 0) else every
    above = "never" if threshold[0] == 1 else above
    return {
        "do_nothing": "Do nothing",
        "periodic": f"Best interval ({periodic_start}{every})",
        "threshold": f"Best threshold ({threshold_start}{above})",
        "optimal": "Best plan as forced" if plan.forced else "Optimal policy",
    }


def annual_limits(study: Study) -> list[float]:
    """The different limits of the hotspots that have one, from the strictest."""
    limits = (study.target(index).annual for index in range(len(study.hotspots)))
    return sorted({limit for limit in limits if limit is not None})


def verdict(plan: Plan) -> list[str]:
    """What the plan costs and saves, and what a limit or a forced action adds."""
    best, share = plan.strategies["optimal"], abs(plan.saving_share)
    saving = plan.total("saving") or Estimate(0.0, 0.0)
    cost = money(plan, Estimate(best.simulated_cost, best.simulated_error))
    comparison = "the same as"
    if share >= 5e-4:
        size = money(plan, saving._replace(value=abs(saving.value)))
        comparison = f"{size} ({percent(share)}) {'less' if saving.value > 0 else 'more'} than"
    lines = [f"The plan costs {cost} on average, {comparison} the best fixed interval."]
    if (price := plan.total("limit_price")) is not None and plan.keeps_limit(best):
        limits = annual_limits(plan.study)
        kept = f"the annual failure limit of {limits[0]:.3g}"
        kept = "each hotspot's annual failure limit" if limits[1:] else kept
        peak = max(
            each.strategies["optimal"].peak_risk for each in plan.hotspots if each.limit_price
        )
        lines.append(
            f"It keeps {kept} after every result (at most {chance(peak)}). "
            f"The limit costs {money(plan, price)}."
        )
    if (regret := plan.total("regret")) is not None:
        actions = ", ".join(
            f"{name} {when(plan.study, year).removesuffix(' (now)')}" for year, name in plan.forced
        )
        size = money(plan, regret._replace(value=abs(regret.value)))
        side = "more" if regret.value >= 0 else "less"
        lines.append(f"Forcing {actions} costs {size} {side} than the best policy found without.")
    return lines


def bound(plan: Plan) -> str:
    floor, gap = plan.strategies["optimal"].lower_bound or 0.0, plan.gap
    scope = "No policy, even with no limit," if annual_limits(plan.study) else "No policy"
    scope += " that does as forced" * bool(plan.forced)
    return f"{scope} can cost less than {money(plan, floor)}, {gap:.1%} below the planner's cost."


def alternatives(study: Study, hotspot: HotspotPlan) -> list[tuple[str, str, str]]:
    def label(year: float, name: str) -> str:
        kind = "repair" if name in study.repairs else "inspection"
        idle = f"do nothing {when(study, year)}"
        return idle if name == DO_NOTHING else instruction(study, NextAction(year, name, kind))

    return [
        (label(each.year, each.action), amount(each.expected_cost), with_error(*each.regret))
        for each in hotspot.alternatives
    ]
