"""The campaign calendar: which hotspots on which structures, when and why; and its CSV file."""

import os
from typing import Any

import jax
import numpy as np

from jaxowt.analyses.plan._result import Plan
from jaxowt.analyses.plan.coupled._result import CoupledPlan, Task
from jaxowt.planning.system._life import Life
from jaxowt.planning.system._problem import SystemProblem
from jaxowt.planning.system._tables import stakes
from jaxowt.study.schema._coupling import UNNAMED
from jaxowt.study.schema._study import Study

FORMAT = 1


def tasks(
    study: Study, methods: tuple[str, str], grid: np.ndarray, problem: SystemProblem, life: Life
) -> list[Task]:
    """The work of a `life` in which nothing is found. `grid` holds the hotspots' numbers."""
    found, today, end = [], study.years_in_service, study.years or 0
    costs, outlook = problem.costs, np.asarray(life.outlook)
    cases = jax.device_put(outlook.reshape(-1, *grid.shape))
    at_stake = np.reshape(stakes(problem, cases), outlook.shape)
    kinds: list[Any] = [
        ("repair", methods[1], life.repaired, costs.repair, 7),
        ("inspection", methods[0], life.inspected, costs.inspection, 6),
    ]
    for closing, (kind, action, chosen, prices, ahead) in enumerate(kinds):
        price = np.asarray(prices.hotspot)
        for step, *at in np.argwhere(chosen > 0.5).tolist():
            hotspot, year = study.hotspots[grid[*at]], today + step + closing
            chance, stake = outlook[step, closing, *at], at_stake[step, closing, *at]
            names = hotspot.structure or UNNAMED, hotspot.name
            figures = float(chance), min(year + ahead, end), float(stake), float(price[*at])
            found.append(Task(year, kind, action, *names, *figures))
    order = {name: rank for rank, name in enumerate(study.layout)}
    return sorted(
        found, key=lambda t: (t.year, t.kind, order[t.structure], -t.failure_probability * t.stake)
    )


def _own_tasks(plan: Plan) -> list[Task]:
    """Hotspots that were planned one by one give their next actions."""
    found, study = [], plan.study
    for spec, hotspot in zip(study.hotspots, plan.hotspots, strict=True):
        year, action, kind = hotspot.next_action
        if year is not None and kind is not None:
            horizon = min(year + 6, study.years or 0)
            chance = float(hotspot.failure_probability.value[horizon - study.years_in_service - 1])
            names, price = (spec.structure or UNNAMED, spec.name), hotspot.prices[action]
            found.append(Task(year, kind, action, *names, chance, horizon, _stake(spec), price))
    return sorted(found, key=lambda task: task.year)


def _stake(hotspot: Any) -> float:
    from jaxowt.study.build._quantities import expected_value

    return float(expected_value(hotspot.failure_cost))


def write_calendar(path: str | os.PathLike[str], plan: Plan | CoupledPlan) -> None:
    """Save the calendar as CSV, one row for each piece of work.

    It holds as long as no inspection finds a crack. For hotspots that are not coupled it has the
    next action of each.
    """
    from jaxowt.tables import write_csv  # Polars is slow to import.

    rows = plan.calendar if isinstance(plan, CoupledPlan) else _own_tasks(plan)
    columns = {name: [getattr(row, name) for row in rows] for name in Task._fields}
    for name in ("failure_probability", "stake", "price"):
        columns[name] = [float(f"{value:.3g}") for value in columns[name]]
    write_csv(os.fspath(path), columns, comments=[f"jaxowt campaign calendar format {FORMAT}"])
