"""A plan for coupled hotspots as a summary, as JSON and as a page."""

from typing import Any

import jax

from jaxowt.analyses.plan.coupled._result import CoupledHotspot, CoupledPlan, CoupledStrategy
from jaxowt.planning.system._worth import WorthRule
from jaxowt.probability._estimate import Estimate
from jaxowt.report import _assumptions
from jaxowt.report._dates import by_when, dated, period
from jaxowt.report._text import amount, chance, table, with_error
from jaxowt.report.plan import _coupled_words as words
from jaxowt.report.plan import _end_of_life, _measured_stress
from jaxowt.study.schema._study import Study

_MOST_ROWS = 12


def _next_campaign(plan: CoupledPlan, campaign: words.CampaignRows) -> list[str]:
    several = len(plan.study.layout) > 1
    pressing = sorted(campaign.tasks, key=lambda task: -task.failure_probability * task.stake)
    shown = set(pressing[:_MOST_ROWS])
    rows = [
        [t.structure] * several
        + [
            t.hotspot,
            f"{t.failure_probability:.1e}",
            amount(float(f"{t.stake:.2g}")),
            amount(t.price),
        ]
        for t in campaign.tasks
        if t in shown
    ]
    first = campaign.tasks[0]
    risk = f"fails by {by_when(plan.study, first.horizon, first.structure)}"
    header = ["Structure"] * several + ["Hotspot", risk, "at stake", "price"]
    lines = ["  " + line for line in table(header, rows, left=1 + several).split("\n")]
    if rest := len(pressing) - len(rows):
        lines.append(f"  ... and {rest:,} more; --calendar FILE saves them all.")
    return lines


def summary(plan: CoupledPlan) -> str:
    study, coming, lines = plan.study, words.campaigns(plan), [words.headline(plan)]
    if coming:
        lines += _next_campaign(plan, coming[0])
        lines.append("Then, if nothing is found:" + " no more campaigns." * (len(coming) == 1))
        lines += [f"  {campaign.title}" for campaign in coming[1:]]
        lines.append("After each campaign, add its records to the study and plan again.")
    lines += [f"Warning: {text}" for text in plan.warnings]
    lines += ["", *words.verdict(plan), *_end_of_life.summary(study, plan.ends_of_life), ""]

    rows = [
        (
            label + " *" * (name == plan.best),
            with_error(plan.strategies[name].expected_cost, plan.strategies[name].expected_error),
            with_error(plan.strategies[name].simulated_cost, plan.strategies[name].simulated_error),
        )
        for name, label in words.names(plan).items()
    ]
    title = f"{study.name}, {period(study)}"
    lines += [table([title, "planner", "simulated"], rows)]
    lines += [f"* the best strategy found. {words.bound(plan)}", words.five_parameters(plan)]
    if plan.structures:
        worst = max(plan.structures, key=lambda each: each.failure_probability.value[-1])
        idle, planned = (
            chance(curve.value[-1], curve.error[-1])
            for curve in (worst.failure_probability, worst.planned_failure_probability)
        )
        who = (
            f"The most exposed structure, {worst.name}," if plan.structures[1:] else "The structure"
        )
        lines.append(f"{who} fails with probability {planned}, or {idle} with no action.")
    if drivers := words.drivers(plan, 5):
        rows = [(label, f"{x.optimal:+.2f}% ± {x.optimal_error:.2f}") for label, x in drivers]
        lines += ["", table(["A rise of 1% in", "changes the cost by"], rows)]
    return "\n".join(lines)


def _pair(name: str, figure: Estimate) -> dict[str, Any]:
    return {name: figure.value, f"{name}_error": figure.error}


def _strategy(each: CoupledStrategy) -> dict[str, Any]:
    costs = ("expected_cost", "expected_error", "simulated_cost", "simulated_error")
    found = {name: getattr(each, name) for name in costs} | each.parameters
    if isinstance(each.rule, WorthRule):
        leaves = jax.tree.leaves_with_path(each.rule)
        found["parameters"] = {jax.tree_util.keystr(path, simple=True): x for path, x in leaves}
    found["breakdown"] = {cause: cost._asdict() for cause, cost in each.breakdown.items()}
    found |= _pair("value", each.value) | _pair("annual_failures", each.annual_failures)
    for kind, curve in each.campaigns.items():
        found |= _pair(f"{kind}_campaign_probability", curve)
    return found


def _hotspot(study: Study, hotspot: CoupledHotspot) -> dict[str, Any]:
    design = None
    if hotspot.design is not None:
        from jaxowt.report.plan import _design  # Only a design needs its solvers imported.

        design = _design.content(hotspot.design)
    return {
        "name": hotspot.name,
        "structure": hotspot.structure,
        "next_action": dated(study, hotspot.next_action, hotspot.structure),
        **_pair("failure_probability", hotspot.failure_probability),
        "design": design,
        "stress": hotspot.stress and _measured_stress.content(hotspot.stress),
    }


def content(plan: CoupledPlan) -> dict[str, Any]:
    strategies = {name: _strategy(each) for name, each in plan.strategies.items()}
    strategies["optimal"] |= {"strategy": plan.best, "lower_bound": plan.lower_bound}
    return {
        "name": plan.study.name,
        "currency": plan.study.currency,
        "seed": plan.seed,
        "coupled": True,
        "calendar": [dated(plan.study, task, task.structure) for task in plan.calendar],
        "ends_of_life": _end_of_life.content(plan.study, plan.ends_of_life),
        "hotspots": [_hotspot(plan.study, each) for each in plan.hotspots],
        "structures": [
            {"name": each.name, "failure": each.failure}
            | _pair("failure_probability", each.failure_probability)
            | _pair("planned_failure_probability", each.planned_failure_probability)
            for each in plan.structures
        ],
        "strategies": strategies,
        "decision_values": {k: v._asdict() for k, v in plan.decision_values.items()},
        "annual_failure_limit": None,
        "forced": None,
        "assumptions": _assumptions.content(plan.assumptions),
        "sensitivities": {key: each._asdict() for key, each in plan.sensitivities.items()},
        "warnings": list(plan.warnings),
    }


def page(plan: CoupledPlan) -> str:
    from jaxowt.report.plan._coupled_page import coupled_page  # Plotting is slow to import.

    return coupled_page(plan)
