"""The result of `jaxowt agents train`, for the terminal, as JSON and as a page."""

from functools import partial
from typing import Any

import numpy as np

from jaxowt.analyses.agents._environment import agents_table
from jaxowt.analyses.agents._result import POLICY_NAMES, AgentPlan, ScoredPolicy
from jaxowt.report._estimates import each_of, figure
from jaxowt.report._text import amount, table, with_error

_PARTS = "inspections", "repairs", "sensors", "campaigns", "risk"
_WORDS = {
    **POLICY_NAMES,
    "with_virtual": "With virtual monitoring",
    "without_virtual": "Without virtual monitoring",
}
_SETTINGS = {
    "interval": ("interval", "count", "detections", "sensor_year"),
    "threshold": ("inspect", "repair", "sensor", "sensor_year"),
    "own_plans": ("share",),
}


def _decision(plan: AgentPlan) -> list[str]:
    case = plan.cases[plan.recommended]
    cost = with_error(*case.strategies[case.chosen].cost)
    idle = amount(case.strategies["do_nothing"].cost.value)
    name = _WORDS[case.chosen]
    if len(plan.cases) > 1 and plan.recommended == "without_virtual":
        name += " without virtual monitoring"
    lines = [f"Cheapest found: {name}, at {cost}; doing nothing costs {idle}."]
    if case.first_work is not None:
        (year, acts), names = case.first_work, np.array(agents_table(plan.study).agent_names())
        verbs = zip(("inspect", "repair", "install a sensor on"), acts.T, strict=True)
        work = [f"{verb} {_listed(names[who])}" for verb, who in verbs if who.any()]
        lines.append(f"Its first work is in year {year}: {'; '.join(work)}.")
    if (value := plan.virtual_value()) is not None:
        lines.append(
            f"Virtual monitoring saves {with_error(*value)}. The error is that of the scoring; "
            "another --seed shows that of the training."
        )
    return lines


def _listed(names: np.ndarray) -> str:
    return ", ".join(names) if len(names) <= 8 else f"{len(names)} components"


def _rows(plan: AgentPlan) -> list[list[str]]:
    cases, both = list(plan.cases.values()), len(plan.cases) > 1
    rows = [["Strategy", *(["With virtual", "Without", "Saving"] if both else ["Expected cost"])]]
    for name in cases[0].strategies:
        figures = [case.strategies[name].cost for case in cases]
        figures += [value] if (value := plan.virtual_value(name)) is not None else []
        rows.append([_WORDS[name], *map(figure, figures)])
    return rows


def _method(plan: AgentPlan) -> str:
    case = next(iter(plan.cases.values()))
    episodes = max(len(scored.costs) for scored in case.strategies.values())
    return f"Discounted costs on the same {episodes:,} fresh episodes; effort {plan.effort}."


def summary(plan: AgentPlan) -> str:
    header, *rows = _rows(plan)
    return "\n".join(
        [
            plan.study.name,
            *_decision(plan),
            "",
            table(header, rows),
            "",
            _method(plan),
            *(f"Note: {each}" for each in plan.warnings),
        ]
    )


def _strategy(name: str, scored: ScoredPolicy) -> dict[str, Any]:
    parts = zip(_PARTS, *scored.parts, strict=True)
    return {
        "expected_cost": scored.cost.value,
        "error": scored.cost.error,
        "episodes": len(scored.costs),
        "parts": {part: {"mean": mean, "error": error} for part, mean, error in parts},
        "settings": {key: getattr(scored.policy, key) for key in _SETTINGS.get(name, ())},
        "training_costs": scored.curve,
    }


def content(plan: AgentPlan) -> dict[str, Any]:
    value = plan.virtual_value()
    cases = {
        label: {
            "cheapest": case.chosen,
            "strategies": {name: _strategy(name, each) for name, each in case.strategies.items()},
        }
        for label, case in plan.cases.items()
    }
    return {
        "name": plan.study.name,
        "seed": plan.seed,
        "effort": plan.effort,
        "agents": agents_table(plan.study).agent_names(),
        **cases,
        "value_of_virtual_monitoring": value and value._asdict(),
        "recommended": plan.recommended,
        "warnings": plan.warnings,
    }


def page(plan: AgentPlan) -> str:
    from jaxowt.report._figures import svg
    from jaxowt.report._html import render
    from jaxowt.report.agents._figures import draw_curves, draw_work  # Slow to import.

    names, cases = agents_table(plan.study).agent_names(), []
    for label, case in plan.cases.items():
        parts = [["Strategy", *map(str.capitalize, _PARTS)]]
        for name, scored in case.strategies.items():
            parts.append([_WORDS[name], *map(figure, each_of(scored.parts))])
        cases.append(
            {
                "title": _WORDS[label] if len(plan.cases) > 1 else "Where the cost goes",
                "parts": parts,
                "caption": f"{_WORDS[case.chosen]}, over {len(case.system):,} episodes.",
                "work": svg(partial(draw_work, case, names), "Work by component and year"),
                "curves": svg(
                    partial(draw_curves, case, _WORDS), "Failure probability and training"
                ),
            }
        )
    context = {"decision": _decision(plan), "rows": _rows(plan), "method": _method(plan)}
    return render(
        "agents.html",
        title=plan.study.name,
        seed=plan.seed,
        cases=cases,
        warnings=plan.warnings,
        **context,
    )
