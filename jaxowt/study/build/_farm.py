"""From a study's `farm` table to the simulator's farm and weather."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from jaxowt._errors import InputError
from jaxowt.operations.logistics._farm import Charter, Farm, FarmTask, ScheduledWork, Vessel, Wear
from jaxowt.operations.logistics._warnings import FixedWarning
from jaxowt.operations.logistics._weather import (
    DAYS,
    AbstractWeather,
    Climate,
    SeasonalWeibull,
    WeatherRecord,
)
from jaxowt.study.schema._farm import FarmSpec, FarmVesselSpec, PowerCurveSpec, TaskSpec
from jaxowt.study.schema._study import Study

if TYPE_CHECKING:
    from jaxowt.tables import TableOptions

_KINDS = ("corrective", "condition_based", "scheduled")


class WeatherChoice(NamedTuple):
    """A file to use in place of the study's weather, and how to read whichever file is used."""

    file: str | Path | None = None
    wind_column: str | None = None
    wave_column: str | None = None
    options: "TableOptions | None" = None


class Site(NamedTuple):
    """A study's farm, with the files that it names read."""

    spec: FarmSpec
    curve: tuple[np.ndarray, np.ndarray]
    weather: AbstractWeather
    weather_source: str
    notes: tuple[str, ...]


def require_years(study: Study, command: str) -> tuple[int, tuple[str, ...]]:
    """The service life in whole years, with notes if it was rounded up or has begun."""
    if study.years is None:
        raise InputError(f"{study.source}: years: missing. Give the years to run, as years = 20.")
    years, notes = math.ceil(study.years), []
    if years != study.years:
        notes.append(f"`{command}` runs whole years, so it takes years = {study.years} as {years}.")
    if study.years_in_service:
        unused = "years_in_service" if study.today is None else "commissioned and today"
        notes.append(
            f"`{command}` starts from new and covers all {years} years; it does not use {unused}."
        )
    return years, tuple(notes)


def named_files(study: Study) -> list[Path]:
    """The tables that a study's farm reads, so that no output replaces one."""
    specs = (study.farm.weather, study.farm.power_curve) if study.farm else ()
    return [Path(study.source).parent / spec.file for spec in specs if spec and spec.file]


def _power_curve(
    spec: PowerCurveSpec, folder: Path
) -> tuple[tuple[np.ndarray, np.ndarray], tuple[str, ...]]:
    if spec.file is None:
        return (np.array(spec.wind), np.array(spec.kw)), ()

    from jaxowt.tables import TableOptions
    from jaxowt.tables._advice import with_study_keys
    from jaxowt.tables.quantities._power_curve import read_power_curve

    keys = ("sheet", "decimal"), "farm.power_curve"
    try:
        points, notes = read_power_curve(
            folder / spec.file,
            TableOptions(time_column="none", sheet=spec.sheet, decimal=spec.decimal),
            wind_column=spec.wind_column,
            power_column=spec.power_column,
            rated_kw=spec.rated_kw,
        )
    except InputError as error:
        raise InputError(with_study_keys(str(error), *keys)) from None
    return points, tuple(with_study_keys(note, *keys) for note in notes)


def read_site(study: Study, choice: WeatherChoice) -> Site:
    from jaxowt.tables.quantities import _weather as tables

    if (spec := study.farm) is None:
        raise InputError(
            f"{study.source}: farm: missing. `jaxowt example dinwoodie` prints a study with one."
        )
    folder, stated = Path(study.source).parent, spec.weather
    points, curve_notes = _power_curve(spec.power_curve, folder)

    file, wind, waves, options = choice
    if file is None and stated is not None and stated.file is not None:
        file = folder / stated.file
        wind, waves = wind or stated.wind_column, waves or stated.wave_column
    if file is not None:
        record, notes = tables.read_weather(file, options, wind_column=wind, wave_column=waves)
        years = len(record.wind)
        source = f"{Path(file).name}, {years} whole year{'s' * (years > 1)}"
        if stated is not None and stated.in_order:
            record, source = WeatherRecord(record.wind, record.waves, True), f"{source} in order"
        return Site(spec, points, record, source, (*curve_notes, *notes))
    if wind or waves:
        raise InputError("--wind-column and --wave-column describe a file. Add --weather FILE.")
    if stated is None or stated.wind is None or stated.waves is None:
        raise InputError(
            f"{study.source}: farm.weather: missing. Add that table, or give --weather FILE."
        )
    series = (
        SeasonalWeibull(s.mean, s.shape, s.season, s.persistence_hours)
        for s in (stated.wind, stated.waves)
    )
    wind_series, wave_series = series
    climate = Climate(wind_series, wave_series, stated.correlation)
    return Site(spec, points, climate, "generated", curve_notes)


def _vessel(spec: FarmVesselSpec, distance_km: float) -> Vessel:
    return Vessel(
        count=spec.count,
        day_rate=spec.day_rate,
        travel_hours=spec.travel_hours(distance_km),
        transfer_hours=spec.transfer_minutes / 60,
        wave_limit=spec.wave_limit or math.inf,
        wind_limit=spec.wind_limit or math.inf,
        shift=spec.shift,
        seats=spec.seats,
        teams=spec.teams or (1 if spec.charter else max(spec.seats, 1)),
        charter=None if spec.charter is None else Charter(**dict(spec.charter)),
    )


def build_farm(site: Site, extra: Mapping[str, TaskSpec] | None = None) -> tuple[Farm, list[str]]:
    """The farm, and its tasks' names in the order of service. `extra` tasks have no work yet."""
    spec, tasks = site.spec, {**site.spec.tasks, **(extra or {})}

    def rank(name: str) -> tuple[float, ...]:
        task = tasks[name]
        owned = spec.vessels[task.vessel].charter is None
        return task.priority or math.inf, owned, _KINDS.index(task.kind), task.hours

    names, vessels = sorted(tasks, key=rank), list(spec.vessels)
    prevented, built, schedules, wear = {task.prevents for task in tasks.values()}, [], [], []
    for index, name in enumerate(names):
        task = tasks[name]
        random = task.kind == "corrective" and name not in prevented
        built.append(
            FarmTask(
                vessels.index(task.vessel),
                task.hours,
                task.technicians,
                task.parts_cost,
                failure_rate=random * (task.per_year or 0.0),
                split=task.split,
                stops_turbine=task.stops_turbine is not False,
            )
        )
        if task.kind == "scheduled" and task.per_year is not None:
            calendar = np.roll(np.arange(1, 13), 1 - spec.first_month)
            season = np.isin(calendar, task.months or calendar)
            schedules.append(ScheduledWork(index, task.per_year * season / season.sum()))
        if task.prevents is not None:
            rate, warning = tasks[task.prevents].per_year or 0.0, (task.warning_days or 0.0) / DAYS
            lives = FixedWarning(rate, task.detection_probability or 0.0, warning)
            wear.append(Wear(lives, index, names.index(task.prevents)))
    farm = Farm(
        spec.turbines,
        spec.technicians,
        tuple(_vessel(vessel, spec.distance_km) for vessel in spec.vessels.values()),
        tuple(built),
        *site.curve,
        schedules=tuple(schedules),
        wear=tuple(wear),
        price=spec.price,
        technician_cost=spec.technician_cost,
        least_work_hours=spec.least_work_hours,
        first_month=spec.first_month,
    )
    return farm, names
