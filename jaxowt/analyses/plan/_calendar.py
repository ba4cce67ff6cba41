"""The work of a plan while nothing is found."""

from typing import Literal, NamedTuple

import numpy as np

from jaxowt.planning.pomdp._policy import Policy
from jaxowt.planning.pomdp._problem import Problem
from jaxowt.planning.pomdp._walk import Position, Walker
from jaxowt.study.build._actions import action_name
from jaxowt.study.build._hotspot import year_after
from jaxowt.study.build._quantities import expected_value
from jaxowt.study.schema._coupling import UNNAMED
from jaxowt.study.schema._study import Study

_HORIZON = 6  # Years after the work, up to which an entry gives the risk.


class CalendarEntry(NamedTuple):
    """One piece of work in the calendar, which holds as long as no inspection finds a crack.

    Attributes:
        year: The year of its structure's service at whose end it is done. `Study.date` gives
            the date.
        kind: `inspection` or `repair`.
        action: The method's name.
        structure: The structure's name.
        hotspot: The hotspot's name.
        failure_probability: By `horizon`, with no action and given the results until `year`.
        horizon: A year of service.
        stake: The loss that this hotspot's failure would add.
        price: Of the work on this hotspot, without the campaign's, and not discounted.
    """

    year: float
    kind: Literal["inspection", "repair"]
    action: str
    structure: str
    hotspot: str
    failure_probability: float
    horizon: float
    stake: float
    price: float


class QuietPath(NamedTuple):
    """One hotspot under its policy, while nothing is found and repairs succeed."""

    calendar: tuple[CalendarEntry, ...]
    annual: np.ndarray  # The failure probability in each step.
    accumulated: float  # The largest that builds up between two pieces of work.


def _unattended(walker: Walker, at: Position, last: int) -> float:
    """The probability of failing from a position up to the end of step `last`, with no action."""
    tables, belief, first, total = walker.tables, at.belief, max(walker.stage(at), 0), 0.0
    for stage in range(first, first + last - at.step):
        total += float(belief @ tables.risk[stage])
        belief = belief if tables.transition is None else belief @ tables.transition[stage]
    return total


def quiet_path(
    study: Study, index: int, problem: Problem, policy: Policy, prices: dict[str, float]
) -> QuietPath:
    """Follow the policy of hotspot `index` through the mildest result of each action."""
    walker, spec = Walker(problem, policy), study.hotspots[index]
    at, entries, annual = walker.start, [], np.zeros(problem.years)
    stake, since, most = float(expected_value(spec.failure_cost)), 0.0, 0.0
    while at.step < problem.years:
        action = walker.action(at)
        if action.kind == "inspection" and action.year:
            annual[at.step] = risk = walker.risk(at)
            since += risk
        most = max(most, since)
        if name := action_name(study, action.kind, action.method):
            last, since = min(action.year + _HORIZON, problem.years), 0.0
            entry = CalendarEntry(
                year=year_after(study, action.year),
                kind=action.kind,
                action=name,
                structure=spec.structure or UNNAMED,
                hotspot=spec.name,
                failure_probability=_unattended(walker, at, last),
                horizon=year_after(study, last),
                stake=stake,
                price=prices[name],
            )
            entries.append(entry)
        at = walker.branches(at, action)[-(action.kind == "repair")].position
    return QuietPath(tuple(entries), annual, most)
