"""A planner's actions by their names and years of service, and the ones that a user may force."""

import datetime
import math
from collections.abc import Iterable, Sequence

from jaxowt._errors import InputError, first_few, suggest
from jaxowt.analyses.plan._result import NextAction
from jaxowt.planning.pomdp._problem import Problem
from jaxowt.planning.pomdp._walk import Action
from jaxowt.study.build._actions import Kind, action_name, action_number
from jaxowt.study.build._hotspot import acts_today, reaches, steps_left, year_after
from jaxowt.study.schema._dates import year_of
from jaxowt.study.schema._study import DO_NOTHING, Study
from jaxowt.study.schema._time import CALENDAR_YEARS, SAME_YEAR, plain_years

Choice = tuple[int, str]
"""The number of steps from today, and the name of an action."""

Forced = tuple[float | datetime.date | str, str]
"""A time as a user gives it, and the name of an action."""


def named(study: Study, action: Action | None) -> NextAction:
    """An action by its name and its year of service."""
    if action is None:
        return NextAction(None, DO_NOTHING, None)
    name = action_name(study, action.kind, action.method) or DO_NOTHING
    return NextAction(year_after(study, action.year), name, action.kind)


def in_reach(study: Study, index: int, name: str) -> bool:
    """Whether this action can be done on hotspot `index`."""
    kind: Kind = "repair" if name in study.repairs else "inspection"
    return bool(reaches(study, study.hotspots[index], kind)[action_number(study, kind, name)])


def _last_step(study: Study, name: str) -> int:
    """No work follows the end of service. In the standard timing a repair opens a step."""
    if study.timing != "standard":
        return steps_left(study)
    if name in study.repairs:
        return steps_left(study) - 1
    return math.floor(plain_years((study.years or 0) - study.years_in_service))


def applies(study: Study, index: int, choice: Choice) -> bool:
    """Whether hotspot `index` is still in service then, and in reach of that action."""
    own, (ahead, name) = study.for_hotspot(index), choice
    return ahead <= _last_step(own, name) and in_reach(study, index, name)


def _open_today(study: Study, problem: Problem, name: str) -> bool:
    if name in study.repairs:
        is_open = problem.choices().repairs[0, action_number(study, "repair", name)]
        return bool(is_open) and not problem.one_action_a_year
    today = problem.inspections_today
    return today is not None and bool(today[action_number(study, "inspection", name)])


def forced_problem(study: Study, free: Problem, choices: Sequence[Choice]) -> Problem:
    """`free`, with these choices prescribed. An inspection that is on record today counts."""
    problem = free
    for ahead, name in choices:
        inspection, repair = (action_number(study, kind, name) for kind in ("inspection", "repair"))
        if ahead or not inspection or _open_today(study, free, name):
            problem = problem.force(ahead, inspection=inspection, repair=repair)
    return problem


def open_choices(study: Study, index: int, problem: Problem, first: Action | None) -> list[Choice]:
    """Every action of today and of the coming year, and skipping the advised one."""
    names = (*study.inspections, *study.repairs)
    choices = [(0, name) for name in names if _open_today(study, problem, name)]
    choices += [(1, name) for name in (DO_NOTHING, *names) if applies(study, index, (1, name))]
    choices += [] if first is None else [(first.year, DO_NOTHING)]
    return sorted(dict.fromkeys(choices), key=lambda choice: choice[0])


def _spelt(study: Study, ahead: int) -> str:
    year = year_after(study, ahead)
    return str(study.date(year) or year)


def steps_ahead(study: Study, when: float | datetime.date | str, place: str) -> tuple[int, bool]:
    """The step nearest to a time, and whether that is the very time. It is negative in the past."""
    ahead = year_of(study, when, place) - study.years_in_service
    if isinstance(when, int | float) and when < CALENDAR_YEARS[0]:
        if len(set(map(study.age, study.layout))) > 1:
            raise InputError(
                f"{place}: the structures of {study.source} differ in age, so a year of service "
                f"reads several ways. Give a date, such as {_spelt(study, 1)}."
            )
        slack = SAME_YEAR  # A year is shown to one decimal.
    else:
        slack = 0.004  # A day.
    nearest = -1 if ahead < -slack else math.ceil(ahead - 0.5)
    return nearest, abs(ahead - nearest) <= slack


def checked_forced(study: Study, force: Iterable[Forced]) -> tuple[tuple[Choice, ...], list[str]]:
    """The forced actions in order, and notes on them. Raises `InputError` for one not open."""
    known, standard = [DO_NOTHING, *study.inspections, *study.repairs], study.timing == "standard"
    choices, notes = set(), []
    for when, name in force:
        place = f"--force {when}:{name}"
        if name not in known:
            raise InputError(
                f"{place}: {study.source} has no action '{name}'. {suggest(name, known)}"
            )
        ahead, exact = steps_ahead(study, when, place)
        spared = _spared(study, (ahead, name), place)
        for other in (other for step, other in choices if step == ahead and other != name):
            pair = {name, other}
            if not (standard and pair & set(study.inspections) and pair & set(study.repairs)):
                raise InputError(f"{place}: {other} is forced in that year too. Keep one of them.")
        choices.add((ahead, name))
        if not exact:
            notes.append(
                f"{place} is taken as {'' if study.today else 'year '}{_spelt(study, ahead)}: "
                "a plan acts in steps of twelve months from today."
            )
        if spared:
            notes.append(
                f"{place} leaves out {first_few(spared)}: out of its reach, or no longer "
                "in service then."
            )
    return tuple(sorted(choices)), notes


def _spared(study: Study, choice: Choice, place: str) -> list[str]:
    """The hotspots that a forced action does not apply to. It must be open on some other."""
    (ahead, name), every = choice, range(len(study.hotspots))
    reached = {index: study.for_hotspot(index) for index in every if in_reach(study, index, name)}
    if not reached:
        raise InputError(f"{place}: no hotspot of {study.source} lists {name}. Choose another.")
    today = any(map(acts_today, reached.values()))
    first = int(not (today if name in study.inspections else study.timing == "standard"))
    last = max(_last_step(own, name) for own in reached.values())
    span = f"to {_spelt(study, last)}"
    if not first <= ahead <= last:
        raise InputError(
            f"{place}: no such year is left. Give one from {_spelt(study, first)} {span}."
        )
    if not ahead and all(
        any((r.year, r.inspection) == (own.years_in_service, name) for r in own.hotspots[i].history)
        for i, own in reached.items()
    ):
        raise InputError(
            f"{place}: {study.source} has a record of that inspection today already. "
            f"Give a year from {_spelt(study, 1)} {span}, or another method."
        )
    if name == DO_NOTHING:
        return []
    return [study.hotspots[index].name for index in every if not applies(study, index, choice)]
