"""The campaign calendar: which hotspots on which structures, when and why; and its CSV file."""

import os
from typing import Any

import jax
import numpy as np

from jaxowt.analyses.plan._result import Plan
from jaxowt.analyses.plan.coupled._result import CalendarEntry, CoupledPlan
from jaxowt.planning.system._life import LONG_HORIZON, SystemLife
from jaxowt.planning.system._problem import SystemProblem
from jaxowt.planning.system._tables import stakes
from jaxowt.study.build._quantities import expected_value
from jaxowt.study.schema._coupling import UNNAMED
from jaxowt.study.schema._study import Study

FORMAT = 1


def calendar_entries(
    study: Study,
    methods: tuple[str, str],
    grid: np.ndarray,
    problem: SystemProblem,
    life: SystemLife,
) -> list[CalendarEntry]:
    """The work of a `life` in which nothing is found. `grid` holds the hotspots' numbers."""
    today, end, costs = round(study.years_in_service), round(study.years or 0), problem.costs
    at_start, at_end = np.moveaxis(np.asarray(life.outlook), 1, 0)

    def from_today(first: Any, later: Any) -> np.ndarray:
        """Inspections end their years, and the last year has none."""
        return np.insert(later[:-1], 0, 0 if first is None else first, 0)

    inspected = from_today(life.inspected_today, life.inspected)
    kinds: list[Any] = [
        (
            "inspection",
            methods[0],
            inspected,
            from_today(life.outlook_today, at_end),
            costs.inspection,
        ),
        ("repair", methods[1], life.repaired, at_start, costs.repair),
    ]
    found = []
    for kind, action, chosen, outlook, prices in kinds:
        stake, price = (
            np.asarray(stakes(problem, jax.device_put(outlook))),
            np.asarray(prices.hotspot),
        )
        for step, *at in np.argwhere(chosen > 0.5).tolist():
            hotspot = study.hotspots[grid[*at]]
            entry = CalendarEntry(
                year=today + step,
                kind=kind,
                action=action,
                structure=hotspot.structure or UNNAMED,
                hotspot=hotspot.name,
                failure_probability=float(outlook[step, *at]),
                horizon=min(today + step + LONG_HORIZON[kind], end),
                stake=float(stake[step, *at]),
                price=float(price[*at]),
            )
            found.append(entry)
    order = {name: rank for rank, name in enumerate(study.layout)}
    return sorted(
        found, key=lambda t: (t.year, t.kind, order[t.structure], -t.failure_probability * t.stake)
    )


def _next_actions(plan: Plan) -> list[CalendarEntry]:
    """Hotspots that were planned one by one give their next actions."""
    found, study = [], plan.study
    for spec, hotspot in zip(study.hotspots, plan.hotspots, strict=True):
        year, action, kind = hotspot.next_action
        if year is not None and kind is not None:
            horizon = min(year + 6, study.years or 0)
            chance = float(
                hotspot.failure_probability.value[round(horizon - study.years_in_service) - 1]
            )
            names, price = (spec.structure or UNNAMED, spec.name), hotspot.prices[action]
            stake = float(expected_value(spec.failure_cost))
            found.append(CalendarEntry(year, kind, action, *names, chance, horizon, stake, price))
    return sorted(found, key=lambda task: task.year)


def write_calendar(path: str | os.PathLike[str], plan: Plan | CoupledPlan) -> None:
    """Save the calendar as CSV, one row for each piece of work.

    It holds as long as no inspection finds a crack. For hotspots that are not coupled it has the
    next action of each.

    Args:
        path: The file to write. Its columns are the fields of `CalendarEntry`.
        plan: From `jaxowt.plan`.

    Raises:
        InputError: If the file cannot be written.
    """
    from jaxowt.tables import write_csv  # Polars is slow to import.

    rows = plan.calendar if isinstance(plan, CoupledPlan) else _next_actions(plan)
    columns = {name: [getattr(row, name) for row in rows] for name in CalendarEntry._fields}
    for name in ("failure_probability", "stake", "price"):
        columns[name] = [float(f"{value:.3g}") for value in columns[name]]
    write_csv(os.fspath(path), columns, comments=[f"jaxowt campaign calendar format {FORMAT}"])
