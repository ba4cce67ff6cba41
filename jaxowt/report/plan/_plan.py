"""A plan as a summary, as JSON and as a page."""

import dataclasses
import math
from typing import Any

from jaxowt.analyses.plan._result import HotspotPlan, Plan, StrategyCosts
from jaxowt.report import _assumptions
from jaxowt.report._dates import dated, period
from jaxowt.report._text import amount, chance, table, with_error
from jaxowt.report.plan import _end_of_life, _measured_stress
from jaxowt.report.plan import _words as words
from jaxowt.study.schema._study import Study


def summary(plan: Plan) -> str:
    study, single = plan.study, len(plan.hotspots) == 1
    lines, steps = [], []
    for index, hotspot in enumerate(plan.hotspots):
        own, year = study.for_hotspot(index), hotspot.next_action.year
        ahead = math.inf if year is None else round(year - own.years_in_service)
        steps.append((ahead, hotspot.name, words.tree(own, hotspot.tree)))
    for _, name, step in sorted(steps, key=lambda each: each[0]):
        lines.append(f"Next action for {name}: {step.instruction}.")
        lines += [f"  {child.condition} {child.instruction}." for child in step.children if single]
    lines += [f"Warning: {text}" for text in plan.warnings]
    lines += ["", *words.verdict(plan), *_end_of_life.summary(study, plan.ends_of_life), ""]

    names = words.strategy_names(plan)
    rows = [
        (
            names[name] + (" *" if not plan.keeps_limit(each) else ""),
            amount(each.expected_cost),
            with_error(each.simulated_cost, each.simulated_error),
        )
        for name, each in plan.strategies.items()
    ]
    title = f"{study.name}, {period(study)}"
    lines.append(table([title, "planner", "simulated"], rows))
    if not all(map(plan.keeps_limit, plan.strategies.values())):
        lines.append("* exceeds the annual failure limit")
    lines.append(words.bound(plan))
    if single:
        hotspot = plan.hotspots[0]
        end = chance(*(curve[-1] for curve in hotspot.failure_probability))
        lines.append(f"With no further action, the failure probability reaches {end}.")
        if hotspot.alternatives:
            header = ["If you", "cost", "regret"]
            lines += ["", table(header, words.alternatives(study.for_hotspot(0), hotspot))]
    for hotspot in plan.hotspots:
        if hotspot.stress is not None:
            lines += ["", *_measured_stress.summary(hotspot.stress, hotspot.name)]
        if hotspot.design is not None:
            from jaxowt.report.plan import _design  # Only a design needs its solvers imported.

            lines += ["", *_design.summary(hotspot.design, hotspot.name)]
    if drivers := list(plan.drivers.items())[:5]:
        rows = [(label, f"{x.optimal:+.2f}% ± {x.optimal_error:.2f}") for label, x in drivers]
        lines += ["", table(["A rise of 1% in", "changes the cost by"], rows)]
    return "\n".join(lines)


def _strategies(strategies: dict[str, StrategyCosts]) -> dict[str, Any]:
    return {
        name: {key: x for key, x in dataclasses.asdict(strategy).items() if x is not None}
        for name, strategy in strategies.items()
    }


def _hotspot(study: Study, hotspot: HotspotPlan) -> dict[str, Any]:
    design = None
    if hotspot.design is not None:
        from jaxowt.report.plan import _design

        design = _design.content(hotspot.design)
    return {
        "name": hotspot.name,
        "next_action": dated(study, hotspot.next_action),
        "planned_annual_failure_probability": hotspot.planned_annual_failure_probability,
        "failure_probability": hotspot.failure_probability.value,
        "failure_probability_error": hotspot.failure_probability.error,
        "design": design,
        "stress": hotspot.stress and _measured_stress.content(hotspot.stress),
        "prices": hotspot.prices,
        "strategies": _strategies(hotspot.strategies),
        "alternatives": [
            dated(study, each) | {"regret": each.regret.value, "regret_error": each.regret.error}
            for each in hotspot.alternatives
        ],
    }


def content(plan: Plan) -> dict[str, Any]:
    study, limit, override = plan.study, None, None
    if (price := plan.total("limit_price")) is not None:
        kept = plan.keeps_limit(plan.strategies["optimal"])
        limit = {"limit": words.annual_limits(study)[0], "kept": kept}
        limit |= {"price": price.value, "price_error": price.error} if kept else {}
    if (regret := plan.total("regret")) is not None:
        actions = [{"year": year, "action": name} for year, name in plan.forced]
        override = {"actions": actions, "regret": regret.value, "regret_error": regret.error}
    return {
        "name": study.name,
        "currency": study.currency,
        "seed": plan.seed,
        "hotspots": [_hotspot(study.for_hotspot(n), each) for n, each in enumerate(plan.hotspots)],
        "calendar": [dated(study, task, task.structure) for task in plan.calendar],
        "ends_of_life": _end_of_life.content(study, plan.ends_of_life),
        "strategies": _strategies(plan.strategies),
        "annual_failure_limit": limit,
        "forced": override,
        "assumptions": _assumptions.content(plan.assumptions),
        "sensitivities": {key: each._asdict() for key, each in plan.sensitivities.items()},
        "warnings": plan.warnings,
    }


def page(plan: Plan) -> str:
    from jaxowt.report.plan._page import plan_page  # Plotting is slow to import.

    return plan_page(plan)
