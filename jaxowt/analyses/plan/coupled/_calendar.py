"""The campaign calendar: which hotspots on which structures, when and why."""

from typing import Any

import jax
import numpy as np

from jaxowt.analyses.plan._calendar import CalendarEntry
from jaxowt.planning.system._life import LONG_HORIZON, SystemLife
from jaxowt.planning.system._problem import SystemProblem
from jaxowt.planning.system._tables import stakes
from jaxowt.study.schema._coupling import UNNAMED
from jaxowt.study.schema._study import Study
from jaxowt.study.schema._time import plain_years


def calendar_entries(
    study: Study,
    methods: tuple[str, str],
    grid: np.ndarray,
    problem: SystemProblem,
    life: SystemLife,
) -> list[CalendarEntry]:
    """The work of a `life` in which nothing is found. `grid` holds the hotspots' numbers."""
    costs = problem.costs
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
            today = study.age(hotspot.structure)
            entry = CalendarEntry(
                year=plain_years(today + step),
                kind=kind,
                action=action,
                structure=hotspot.structure or UNNAMED,
                hotspot=hotspot.name,
                failure_probability=float(outlook[step, *at]),
                horizon=plain_years(today + min(step + LONG_HORIZON[kind], problem.years)),
                stake=float(stake[step, *at]),
                price=float(price[*at]),
            )
            found.append((step, entry))
    order = {name: rank for rank, name in enumerate(study.layout)}
    found.sort(key=lambda x: (order[x[1].structure], -x[1].failure_probability * x[1].stake))
    return [entry for _, entry in sorted(found, key=lambda x: (x[0], x[1].kind))]
