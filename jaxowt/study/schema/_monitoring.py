"""The `[monitoring.NAME]` tables of a study: systems that could be bought."""

import datetime
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_serializer, model_validator

from jaxowt._errors import suggest
from jaxowt.study.schema._dates import TimeTables, year_of
from jaxowt.study.schema._quantities import QuantitySpec, centre
from jaxowt.study.schema._section import KeyProblem, Name, NonNegative, Section
from jaxowt.study.schema._time import CALENDAR_YEARS, SAME_YEAR, Date, YearOrDate, Years

MOST_SYSTEMS = 32


class MonitoringSpec(Section):
    """One reading of each hotspot's stress scale after `year` or on `date`, with its own error.

    `cost` is paid when it is `installed`: after that year, on that date, or by default today.
    `yearly_cost` is paid at the end of each year from then to the reading. Both are for the whole
    system.
    """

    observes: Literal["stress.scale"] = "stress.scale"
    year: Years = -1
    """A study works it out from the date, where that is given."""
    date: Date | None = None
    noise_cov: NonNegative
    cost: QuantitySpec | None = None
    yearly_cost: QuantitySpec | None = None
    installed: YearOrDate | None = None
    hotspots: Annotated[tuple[Name, ...], Field(min_length=1)] | None = None  # By default all.

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in ("cost", "yearly_cost"):
            if (price := centre(getattr(self, key)) or 0) < 0:
                raise KeyProblem(key, f"{price:g} is negative. Give a value of at least 0.")
        if "year" in self.model_fields_set and self.date is not None:
            raise KeyProblem("date", "year is given too. Keep one of the two.")
        if self.year < 0 and self.date is None:
            raise KeyProblem("year", "missing. Give the year of service of the reading, or a date.")
        return self

    @model_serializer(mode="wrap")
    def _as_written(self, dump: Callable[[Self], dict[str, Any]]) -> dict[str, Any]:
        return {key: x for key, x in dump(self).items() if key != "year" or self.date is None}


def _year(study: TimeTables, when: float | datetime.date, key: tuple[str, ...]) -> float:
    """The year of service of a time to come."""
    today, fix = study.years_in_service, "Count years from the start of service"
    if not isinstance(when, datetime.date):
        if when >= CALENDAR_YEARS[0]:
            dated = "" if study.today else "commissioned and today at the top, and "
            day = f"{'date' if key[-1] == 'year' else key[-1]} = {int(when)}-07-01"
            raise KeyProblem(key, f"{when} is a calendar year. {fix}; or give {dated}{day}.")
        year = today if 0 < today - when < SAME_YEAR else when
    elif study.today is None:
        raise KeyProblem(key, "a date needs commissioned and today at the top. Add them.")
    else:
        year, fix = year_of(study, when, ".".join(key)), "Correct the date"
    if year < today:
        raise KeyProblem(
            key,
            f"{when} is before today (year {today:.4g} of service). {fix}. "
            "A record that you have goes in stress.measurements.",
        )
    if study.years is not None and year > study.years:
        raise KeyProblem(key, f"{when} is after the service life (years = {study.years}). {fix}.")
    return year


def checked_monitoring(
    study: TimeTables, systems: Mapping[str, MonitoringSpec], names: Sequence[str]
) -> dict[str, MonitoringSpec]:
    """The systems with their years. Raises a `KeyProblem` for one that does not fit."""
    checked = {}
    for name, system in systems.items():
        at = ("monitoring", name)
        year = _year(study, system.date or system.year, (*at, "date" if system.date else "year"))
        given = system.installed
        if given is not None and _year(study, given, (*at, "installed")) > year:
            problem = f"{given} is after the reading in year {year:.4g}. Lower it."
            raise KeyProblem((*at, "installed"), problem)
        checked[name] = system.model_copy()
        vars(checked[name]).update(year=year)  # It stays a table with no `year`.
        for index, hotspot in enumerate(system.hotspots or ()):
            if hotspot not in names:
                raise KeyProblem(
                    ("monitoring", name, "hotspots", index),
                    f"there is no hotspot '{hotspot}'. {suggest(hotspot, names)}",
                )
    return checked
