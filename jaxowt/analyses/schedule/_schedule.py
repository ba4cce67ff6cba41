"""`jaxowt schedule`: the repair days for each party and for all together, and how firm they are."""

import math
import os
from pathlib import Path

import numpy as np

from jaxowt._errors import InputError
from jaxowt.analyses.schedule._result import PartyChoice, Reason, RepairSchedule, ScheduleChoice
from jaxowt.analyses.schedule._tables import RepairDayTables, day_tables
from jaxowt.operations.scheduling._crews import NO_DAY, CrewProblem, total
from jaxowt.operations.scheduling._safety import WeatherForecast
from jaxowt.study.records._forecast import DailyWeather, read_forecast, stated_forecast
from jaxowt.study.schema._schedule import ScheduleSpec
from jaxowt.study.schema._study import Study
from jaxowt.tables import TableOptions

SAFETY_FACTORS = (0.0, 0.25, 0.5, 1.0, 2.0, 4.0)


def schedule_tables(study: Study) -> ScheduleSpec:
    if study.schedule is None:
        raise InputError(
            f"{study.source}: schedule: missing. `jaxowt example schedule` prints a study with "
            "the tables that this command needs."
        )
    return study.schedule


def forecast_path(study: Study) -> Path | None:
    """The forecast table that the study names, which lies beside it."""
    file = schedule_tables(study).forecast.file
    return None if file is None else Path(study.source).parent / file


def _weather(
    study: Study, path: str | os.PathLike[str] | None, options: TableOptions | None
) -> DailyWeather:
    spec, place = schedule_tables(study), f"{study.source}: schedule.forecast"
    if spec.forecast.start is not None and not 1900 <= spec.forecast.start.year <= 2200:
        raise InputError(
            f"{place}.start: found {spec.forecast.start}. Give a year from 1900 to 2200."
        )
    if (path := forecast_path(study) if path is None else path) is not None:
        return read_forecast(Path(path), spec.forecast, spec.shift, options)
    if not spec.forecast.wind:
        raise InputError(f"{place}: missing. Give file, or wind and waves, or --forecast FILE.")
    return stated_forecast(spec.forecast, place)


def _crew_problem(
    spec: ScheduleSpec, tables: RepairDayTables, first_day: int, place: str
) -> tuple[CrewProblem, list[Reason]]:
    """The problem, and for each turbine the reason to give should it get no day."""
    days = tables.permitted.shape[1]
    crews = spec.crews or (len(spec.turbines),)
    if 1 < len(crews) < days:
        raise InputError(
            f"{place}.crews: lists {len(crews)} days, and the forecast has {days}. "
            f"Give one number, or one for each day, or --days {len(crews)}."
        )
    earliest = np.maximum([turbine.earliest_day - first_day for turbine in spec.turbines], 0)
    permitted = tables.permitted & (np.arange(days) >= earliest[:, None])
    reasons: list[Reason] = [
        "no_crew" if safe else "no_safe_day" if end <= days else "forecast_too_short"
        for safe, end in zip(permitted.any(1), earliest + tables.durations, strict=True)
    ]
    return CrewProblem(permitted, tables.durations, np.array(crews[:days])), reasons


def schedule(
    study: Study,
    *,
    forecast: str | os.PathLike[str] | None = None,
    options: TableOptions | None = None,
) -> RepairSchedule:
    """The day on which to repair each defect, as `jaxowt schedule` finds it.

    It weighs cost against safety by cumulative prospect theory (Haensch et al., Eq 14 and 15),
    within the limits on weather and crews. Nothing is sampled.

    Args:
        study: A study with `[schedule]`.
        forecast: A table of wind and waves, to replace the study's own.
        options: How to read the table.

    Returns:
        The joint schedule, each party's own, and how firm the choice is.

    Raises:
        InputError: If the study or the forecast is unfit.

    Example:
        >>> import jaxowt
        >>> result = jaxowt.schedule(jaxowt.files.example_study("schedule"))
        >>> result.proven and result.extra_cost >= 0
        True
    """
    spec, place = schedule_tables(study), f"{study.source}: schedule"
    weather = _weather(study, forecast, options)
    tables = day_tables(spec, WeatherForecast(weather.wind, weather.waves), place)
    problem, reasons = _crew_problem(spec, tables, weather.first_day, place)
    shares = np.array([party.say for party in spec.parties.values()])
    shares = shares / shares.sum()
    economic, safety = (np.tensordot(shares, each, 1) for each in (tables.economic, tables.safety))
    joint = economic + safety
    days = problem.solve(joint).days

    def choose(costs: np.ndarray) -> ScheduleChoice:
        best = problem.solve(costs, prefer=days).days
        return ScheduleChoice(best, total(tables.expected_cost, best), total(tables.exposure, best))

    def party(name: str, share: float, own: np.ndarray) -> PartyChoice:
        alone, holds = choose(own), (0.0, 1.0)
        if len(shares) > 1:
            others = (joint - share * own) / (1 - share)
            down, up = (problem.holds_until(days, joint, end) for end in (others, own))
            holds = share * (1 - down), 1 - (1 - share) * (1 - up)
        return PartyChoice(name, share, alone, total(own, days) - total(own, alone.days), holds)

    down, up = (problem.holds_until(days, joint, end) for end in (economic, safety))
    trade_off = {factor: choose(economic + factor * safety) for factor in SAFETY_FACTORS}
    cheapest = choose(tables.expected_cost)
    prospects = tables.economic + tables.safety
    parties = tuple(map(party, spec.parties, shares.tolist(), prospects))
    notes = list(weather.notes)
    if not problem.proven:
        notes.append(
            "The solver reached its node limit. Every schedule keeps the limits, but a better one "
            "may exist."
        )
    return RepairSchedule(
        name=study.name,
        currency=study.currency,
        spec=spec,
        weather=weather,
        tables=tables,
        together=trade_off[1.0],
        cheapest=cheapest,
        parties=parties,
        holds=(1 - down, 1 / (1 - up) if up < 1 else math.inf),
        trade_off=trade_off,
        reasons=tuple(why if at == NO_DAY else None for why, at in zip(reasons, days, strict=True)),
        proven=problem.proven,
        notes=tuple(notes),
    )
