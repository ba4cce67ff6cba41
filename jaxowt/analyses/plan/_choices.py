"""A planner's actions by their names and years of service, and the ones that a user may force."""

from collections.abc import Iterable, Sequence

from jaxowt._errors import InputError, suggest
from jaxowt.analyses.plan._result import NextAction
from jaxowt.planning.pomdp._problem import Problem
from jaxowt.planning.pomdp._walk import Action
from jaxowt.study.build._actions import action_name, action_number
from jaxowt.study.build._hotspot import acts_today, service_life, steps_to, year_after
from jaxowt.study.schema._study import DO_NOTHING, Study

Choice = tuple[float, str]
"""A year of service, and the name of an action."""


def named(study: Study, action: Action | None) -> NextAction:
    """An action by its name and its year of service."""
    if action is None:
        return NextAction(None, DO_NOTHING, None)
    name = action_name(study, action.kind, action.method) or DO_NOTHING
    return NextAction(year_after(study, action.year), name, action.kind)


def _open_today(study: Study, problem: Problem, name: str) -> bool:
    if name in study.repairs:
        is_open = problem.choices().repairs[0, action_number(study, "repair", name)]
        return bool(is_open) and not problem.one_action_a_year
    today = problem.inspections_today
    return today is not None and bool(today[action_number(study, "inspection", name)])


def forced_problem(study: Study, free: Problem, choices: Sequence[Choice]) -> Problem:
    """`free`, with these choices prescribed. An inspection that is on record today counts."""
    problem = free
    for year, name in choices:
        inspection, repair = (action_number(study, kind, name) for kind in ("inspection", "repair"))
        ahead = steps_to(study, year)
        if ahead or not inspection or _open_today(study, free, name):
            problem = problem.force(ahead, inspection=inspection, repair=repair)
    return problem


def open_choices(study: Study, problem: Problem, first: NextAction) -> list[Choice]:
    """Every action of today and of the coming year, and skipping the advised one."""
    today, names = study.years_in_service, (*study.inspections, *study.repairs)
    choices = [(today, name) for name in names if _open_today(study, problem, name)]
    choices += [(today + 1, name) for name in (DO_NOTHING, *study.inspections)]
    if problem.one_action_a_year or problem.years > 1:
        choices += [(today + 1, name) for name in study.repairs]
    choices.append((today + 1 if first.year is None else first.year, DO_NOTHING))
    return sorted(dict.fromkeys(choices), key=lambda choice: choice[0])


def checked_forced(study: Study, force: Iterable[Choice]) -> tuple[Choice, ...]:
    """The forced actions in order. Raises `InputError` for one that is not open."""
    choices, today = sorted(set(force)), study.years_in_service
    known, standard = [DO_NOTHING, *study.inspections, *study.repairs], study.timing == "standard"
    for year, name in choices:
        place = f"--force {year}:{name}"
        if name not in known:
            raise InputError(
                f"{place}: {study.source} has no action '{name}'. {suggest(name, known)}"
            )
        # In the standard timing a repair closes a year: today's at the earliest, never the last.
        first = today + (not (acts_today(study) if name in study.inspections else standard))
        last = service_life(study) - (standard and name in study.repairs)
        if not first <= year <= last:
            raise InputError(f"{place}: no such year is left. Give one from {first} to {last}.")
        done = ([(r.year, r.inspection) for r in each.history] for each in study.hotspots)
        if all((year, name) in records for records in done):
            raise InputError(
                f"{place}: {study.source} has a record of that inspection today already. "
                f"Give a year from {today + 1} to {last}, or another method."
            )
        for other in (other for when, other in choices if when == year and other != name):
            pair = {name, other}
            if not (standard and pair & set(study.inspections) and pair & set(study.repairs)):
                raise InputError(f"{place}: {other} is forced in that year too. Keep one of them.")
    return tuple(choices)
