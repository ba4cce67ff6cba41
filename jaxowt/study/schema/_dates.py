"""From the dates of a study to the ages of its structures and of their records."""

import datetime
import math
from collections.abc import Sequence
from typing import Any

from jaxowt._errors import InputError
from jaxowt.study.schema._coupling import UNNAMED, CouplingTables, hotspots_by_structure
from jaxowt.study.schema._hotspots import Hotspot, RecordSpec
from jaxowt.study.schema._section import KeyProblem
from jaxowt.study.schema._time import (
    CALENDAR_YEARS,
    Date,
    Years,
    parse_date,
    plain_years,
    years_between,
    years_later,
)
from jaxowt.study.schema.joint._periods import Period


class TimeTables(CouplingTables):
    """The part of a study that says when it is."""

    years: Years | None = None
    years_in_service: Years = 0
    """A study works it out from `commissioned` and `today`, where those are given."""
    commissioned: Date | None = None
    today: Date | None = None

    def age(self, structure: str | None = None) -> float:
        """The years of service behind a structure today.

        Args:
            structure: Its name, as its hotspots give it. By default, the study's own age.

        Returns:
            The years since its own `commissioned`, or else since the study's.
        """
        start = own_start(self, structure)
        if start is None or self.today is None:
            return self.years_in_service
        return years_between(start, self.today)

    def date(self, year: float, structure: str | None = None) -> datetime.date | None:
        """The date after some years of service.

        Args:
            year: The years of service, which may be fractional.
            structure: Whose service; by default the study's.

        Returns:
            The date, or `None` in a study with no dates. Whole years from today are its
            anniversaries.
        """
        start, ahead = own_start(self, structure) or self.commissioned, year - self.age(structure)
        if self.today is None:
            return None
        if start is None or abs(ahead - round(ahead)) < 1e-6:
            return years_later(self.today, round(ahead, 6))
        return years_later(start, year)


def own_start(study: TimeTables, structure: str | None) -> datetime.date | None:
    spec = study.structures.get(structure or UNNAMED, study.structure_defaults)
    return None if spec is None else spec.commissioned


def year_of(study: TimeTables, when: float | datetime.date | str, place: str) -> float:
    """A time that a user gave at `place`, as the study's year of service.

    It is that year, a date, `today` or `now`. A calendar year stands for today's anniversary in it.
    """
    if isinstance(when, str) and when.strip().casefold() in ("today", "now"):
        return study.years_in_service
    is_number = isinstance(when, int | float)
    if is_number and not 0 <= when <= CALENDAR_YEARS[1]:
        raise InputError(f"{place}: {when} is no year of service. Count from the start of service.")
    if is_number and when < CALENDAR_YEARS[0]:
        return plain_years(when)
    try:
        date = None if is_number and when == int(when) else parse_date(when)
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None
    if study.today is None:
        raise InputError(
            f"{place}: a {'date' if date else 'calendar year'} needs commissioned and today in the "
            "study. Add them, or count years from the start of service."
        )
    if isinstance(when, int | float):
        return plain_years(study.years_in_service + int(when) - study.today.year)
    assert date is not None
    if isinstance(ahead := years_between(study.today, date), int):
        return plain_years(study.years_in_service + ahead)
    return years_between(study.date(0) or study.today, date)


def dated(study: TimeTables, given: Sequence[Hotspot]) -> dict[str, Any]:
    """Today as a date and as an age, and the hotspots with the age of each dated record."""
    starts = {
        name: own_start(study, name) or study.commissioned
        for name in hotspots_by_structure(given) or [UNNAMED]
    }
    today, known = study.today, [x for x in (study.commissioned, *starts.values()) if x]
    if "years_in_service" in study.model_fields_set:
        if today is not None:
            raise KeyProblem("today", "years_in_service is given too. Keep one of the two.")
        if study.commissioned is not None and study.years_in_service < CALENDAR_YEARS[0]:
            today = years_later(study.commissioned, study.years_in_service)
    elif known and today is None:
        raise KeyProblem(
            "today",
            "missing. Give the date that the study is for, such as today = 2026-12-01. It is "
            "never read off the clock, so that the study gives the same result tomorrow.",
        )
    if study.today is None and any(own_start(study, name) for name in starts):
        raise KeyProblem("years_in_service", "a structure has a date. Give today in its place.")
    for name, start in starts.items() if today else ():
        key = ("structures", name, "commissioned") if own_start(study, name) else "commissioned"
        if start is None:
            raise KeyProblem(key, "missing. today needs the date on which service began.")
        if today is not None and start > today:
            raise KeyProblem(key, f"{start} is after today = {today}. Correct one of the two.")

    hotspots = list(given)
    for index, hotspot in enumerate(hotspots):
        start = starts[hotspot.structure or UNNAMED]
        if periods := getattr(hotspot, "periods", ()):
            at = ("hotspots", index, "periods")
            spans = tuple(_spanned(each, start, (*at, n)) for n, each in enumerate(periods))
            hotspots[index] = hotspot = hotspot.model_copy(update={"periods": spans})
        if any(record.date for record in hotspot.history):
            history = tuple(
                _aged(record, start, today, ("hotspots", index, "history", number, "date"))
                for number, record in enumerate(hotspot.history)
            )
            if study.today is None:  # Today's date was rounded from years_in_service.
                for record in history:
                    if record.date == today:
                        vars(record).update(year=study.years_in_service)
            hotspots[index] = hotspot.model_copy(update={"history": history})
    age = study.years_in_service
    if study.today is not None:
        age = years_between(own_start(study, None) or study.commissioned or min(known), study.today)
    return {"today": today, "years_in_service": age, "hotspots": tuple(hotspots)}


def _spanned(period: Period, start: datetime.date | None, key: tuple) -> Period:
    years = []
    for name, when in (("start", period.start), ("end", period.end)):
        if isinstance(when, datetime.date):
            if start is None:
                raise KeyProblem((*key, name), "a date needs commissioned and today. Add them.")
            when = years_between(start, max(when, start))
        elif when is not None and when >= CALENDAR_YEARS[0]:
            problem = f"{when} is a calendar year. Give a date, such as {int(when)}-01-01."
            raise KeyProblem((*key, name), problem)
        years.append(math.inf if when is None else when)
    if years[1] <= years[0]:
        problem = f"{period.end} is not after the start, or lies before the service. Correct it."
        raise KeyProblem((*key, "end"), problem)
    spanned = period.model_copy()
    vars(spanned).update(span=tuple(years))
    return spanned


def _aged(
    record: RecordSpec, start: datetime.date | None, today: datetime.date | None, key: tuple
) -> RecordSpec:
    if record.date is None:
        return record
    if start is None or today is None:
        raise KeyProblem(key, "a date needs commissioned and today at the top. Add them.")
    if record.date < start:
        raise KeyProblem(key, f"{record.date} is before commissioned = {start}. Correct one.")
    if record.date > today:
        raise KeyProblem(key, f"{record.date} is after today = {today}. Correct it, or move today.")
    aged = record.model_copy()
    vars(aged).update(year=years_between(start, record.date))  # It stays a record with no `year`.
    return aged
