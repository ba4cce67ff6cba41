"""The result of `jaxowt farm` as text, JSON and a page."""

from typing import Any

import numpy as np

from jaxowt.analyses._farm import FarmFigures, FarmFleet, FarmResult
from jaxowt.operations.logistics._day import DOWNTIME_CAUSES
from jaxowt.probability._estimate import Estimate
from jaxowt.report._estimates import each_of, figure, mean_and_error, percent
from jaxowt.report._text import TextTable, table

CAUSE_NAMES = {
    "work": "Work on the turbine",
    "travel": "Team on its way",
    "shift": "Night, or next sailing",
    "weather": "Weather",
    "charter": "Vessel not on hire",
    "vessels": "Vessels full",
    "technicians": "No technicians free",
}


def costs_by_cause(result: FarmResult) -> dict[str, Estimate]:
    figures, vessels = result.fleets[0].figures, list(result.fleets[0].vessels)
    costs = {"Lost revenue": figures.lost_revenue, "Technicians": figures.technician_cost}
    for word, names, estimate in (
        ("Hire", vessels, figures.hire),
        ("Mobilisation", vessels, figures.mobilisation),
        ("Parts", result.tasks, figures.parts),
    ):
        costs |= {f"{word}: {name}": x for name, x in zip(names, each_of(estimate), strict=True)}
    ranked = sorted(costs.items(), key=lambda item: -item[1].value)
    return {name: cost for name, cost in ranked if cost.value}


def headline(result: FarmResult) -> list[str]:
    base, money = result.fleets[0].figures, f" {result.currency}" if result.currency else ""
    lines = [
        f"Availability: {percent(base.time_availability)} of the time, "
        f"{percent(base.energy_availability)} of the energy.",
        f"A year costs {figure(base.annual_cost)}{money} directly, and "
        f"{figure(base.lost_revenue)}{money} in lost revenue.",
    ]
    if not result.fleets[1:]:
        return lines
    best, stated = result.recommended, result.fleets[0]
    choice = f"Choose the fleet '{best.name}': it saves {figure(best.saving)}{money} a year."
    if best is stated:
        choice = "Keep the stated fleet: no other is clearly cheaper and keeps up with the work."
    elif stated.behind.any() and not best.behind.any():
        extra = figure(best.saving._replace(value=abs(best.saving.value)))
        choice = f"Choose the fleet '{best.name}': it keeps up with the work"
        choice += f", for {extra}{money} {'less' if best.saving.value > 0 else 'more'} a year."
    return [choice, *lines]


def _rows(names: list[str], *columns: list[str]) -> list[list[str]]:
    return [list(row) for row in zip(names, *columns, strict=True)]


def tables(result: FarmResult) -> dict[str, TextTable]:
    base, vessels = result.fleets[0].figures, list(result.fleets[0].vessels)

    def column(estimate: Estimate) -> list[str]:
        return [figure(x) for x in each_of(estimate)]

    tasks = ["Task", "Done a year", "Downtime", "Open at the end"]
    by_task = [column(base.completed), [percent(x) for x in each_of(base.downtime)]]
    by_task.append(column(base.open_at_end))
    if base.overtaken.value.any():
        tasks, by_task = [*tasks, "Too late a year"], [*by_task, column(base.overtaken)]
    downtime = [
        "never sails in some years" if x is None else f"{x.mean:.3f} ± {x.error:.3f}"
        for x in result.weather_downtime.values()
    ]
    by_vessel = map(column, (base.hired_days, base.sailings, base.charters))
    return {
        "fleets": (
            ["Fleet", "Availability", "Direct cost", "Lost revenue", "Saving"],
            [
                [
                    fleet.name,
                    percent(fleet.figures.time_availability),
                    *map(figure, (fleet.figures.annual_cost, fleet.figures.lost_revenue)),
                    figure(fleet.saving),
                ]
                for fleet in result.fleets
            ],
        ),
        "waiting": (
            ["Why turbines stand", "Share of all time"],
            _rows(
                [CAUSE_NAMES[c] for c in DOWNTIME_CAUSES],
                [percent(x) for x in each_of(base.waiting)],
            ),
        ),
        "costs": (
            ["Cost", "A year"],
            [[name, figure(cost)] for name, cost in costs_by_cause(result).items()],
        ),
        "tasks": (tasks, _rows(result.tasks, *by_task)),
        "vessels": (
            ["Vessel", "Days hired", "Days at sea", "Charters", "Weather downtime"],
            _rows(vessels, *by_vessel, downtime),
        ),
    }


def scope(result: FarmResult) -> str:
    return (
        f"{result.turbines} turbines, {result.replications:,} runs of {result.years} "
        f"year{'s' * (result.years > 1)}. Weather: {result.weather}."
    )


def summary(result: FarmResult) -> str:
    shown = [x for name, x in tables(result).items() if name != "fleets" or result.fleets[1:]]
    parts = ["\n".join(headline(result)), f"{result.name}: {scope(result)}"]
    parts += [table(*each) for each in shown]
    return "\n\n".join([*parts, *(f"Note: {note}" for note in result.notes)])


def _entries(names: list[str], figures: FarmFigures, *fields: str) -> list[dict[str, Any]]:
    columns = {field: each_of(getattr(figures, field)) for field in fields}
    return [
        {"name": name} | {field: mean_and_error(x[index]) for field, x in columns.items()}
        for index, name in enumerate(names)
    ]


def _fleet_content(fleet: FarmFleet, tasks: list[str]) -> dict[str, Any]:
    figures = fleet.figures
    single = {name: x for name, x in figures._asdict().items() if not np.ndim(x.value)}
    by_vessel = "hire", "mobilisation", "hired_days", "sailings", "charters"
    vessels = _entries(list(fleet.vessels), figures, *by_vessel)
    return {name: mean_and_error(x) for name, x in single.items()} | {
        "technicians": fleet.technicians,
        "waiting": dict(
            zip(DOWNTIME_CAUSES, map(mean_and_error, each_of(figures.waiting)), strict=True)
        ),
        "yearly_availability": [mean_and_error(x) for x in each_of(figures.yearly_availability)],
        "tasks": _entries(
            tasks, figures, "completed", "overtaken", "open_at_end", "downtime", "parts"
        ),
        "vessels": [each | {"count": fleet.vessels[each["name"]]} for each in vessels],
    }


def content(result: FarmResult) -> dict[str, Any]:
    about = "name", "currency", "turbines", "years", "replications", "seed", "weather"
    return {
        **{name: getattr(result, name) for name in about},
        **_fleet_content(result.fleets[0], result.tasks),
        "recommended_fleet": result.recommended.name,
        "weather_downtime": {n: x and x._asdict() for n, x in result.weather_downtime.items()},
        "fleets": [
            {
                "name": fleet.name,
                "saving": mean_and_error(fleet.saving),
                "behind": fleet.behind.any(),
            }
            | _fleet_content(fleet, result.tasks)
            for fleet in result.fleets
        ],
        "notes": result.notes,
    }


def page(result: FarmResult) -> str:
    from jaxowt.report._html import render
    from jaxowt.report.farm import _figures as figures  # Matplotlib is slow to import.

    return render(
        "farm.html",
        title=result.name,
        seed=result.seed,
        result=result,
        figures=figures,
        headline=headline(result),
        scope=scope(result),
        tables=tables(result),
        costs=costs_by_cause(result),
        causes=[CAUSE_NAMES[cause] for cause in DOWNTIME_CAUSES],
        technician_use=percent(result.fleets[0].figures.technician_use, 1),
    )
