"""Time in a study: years of service, which may be fractional, and the dates that they stand for."""

import calendar
import contextlib
import datetime
import math
import re
from typing import Annotated, Any

from pydantic import Field, PlainSerializer, PlainValidator, TypeAdapter

from jaxowt.study.schema._section import STATIC

DAYS_A_YEAR = 365.25
CALENDAR_YEARS = (1900, 2300)
"""No service life is so long, so a number of years in this range was meant as a calendar year."""

SAME_YEAR = 0.051
"""Years of service are shown to one decimal, so two that are this near stand for one time."""

_YEARS = TypeAdapter(Annotated[float, Field(strict=True, allow_inf_nan=False, ge=0)])


def plain_years(years: float) -> int | float:
    """`years` without the rounding of sums, and as an `int` where it is whole."""
    years = round(float(years), 9)
    return int(years) if years == int(years) else years


def parse_date(value: Any) -> datetime.date:
    """A date, from itself or from ISO text. Raises `ValueError` with the fix."""
    date = _as_date(value)
    if not CALENDAR_YEARS[0] <= date.year <= CALENDAR_YEARS[1]:
        raise ValueError(f"found {date}. Give the year in full, such as 2012-06-01.")
    return date


def _as_date(value: Any) -> datetime.date:
    if isinstance(value, datetime.datetime):
        return value.date()
    if isinstance(value, datetime.date):
        return value
    if isinstance(value, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", value.strip()):
        with contextlib.suppress(ValueError):
            return datetime.date.fromisoformat(value.strip())
    parts = re.fullmatch(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})", str(value).strip())
    if parts and int(parts[1]) != int(parts[2]) and max(int(parts[1]), int(parts[2])) <= 12:
        first, second, year = map(int, parts.groups())
        raise ValueError(
            f"'{value}' reads two ways. Write {year}-{second:02}-{first:02} or "
            f"{year}-{first:02}-{second:02}, with no quotes."
        )
    raise ValueError(f"found {value!r}. Give a date as year-month-day, such as 2012-06-01.")


Years = Annotated[
    int | float, PlainValidator(lambda x: plain_years(_YEARS.validate_python(x)), float), STATIC
]
"""Years of service. They set the shapes of arrays, so they are no leaves of a study."""

Date = Annotated[
    datetime.date, PlainValidator(parse_date, datetime.date), PlainSerializer(lambda date: date)
]


def _year_or_date(value: Any) -> int | float | datetime.date:
    is_number = isinstance(value, int | float)
    return plain_years(_YEARS.validate_python(value)) if is_number else parse_date(value)


YearOrDate = Annotated[Any, PlainValidator(_year_or_date, float | datetime.date), STATIC]


def years_between(start: datetime.date, end: datetime.date) -> int | float:
    """In years of 365.25 days. An anniversary is a whole year, wherever the leap days fall."""
    years = (end - start).days / DAYS_A_YEAR
    return plain_years(round(years) if abs(years - round(years)) * DAYS_A_YEAR < 1 else years)


def years_later(date: datetime.date, years: float) -> datetime.date:
    """The date so many years on. After whole years it is the anniversary."""
    if isinstance(whole := plain_years(years), int):
        leap_day = (date.month, date.day) == (2, 29) and not calendar.isleap(date.year + whole)
        return date.replace(year=date.year + whole, day=28 if leap_day else date.day)
    return date + datetime.timedelta(round(years * DAYS_A_YEAR))


def steps_until(today: float, year: float) -> int:
    """How many steps of twelve months from `today` start before `year`. Both are of service."""
    return math.ceil(plain_years(year - today))
