"""Years of service in words, with their dates where the study has any."""

from typing import Any

from jaxowt.study.schema._study import Study


def year_text(year: float) -> str:
    return f"{round(year, 1):g}"


def when(study: Study, year: float, structure: str | None = None) -> str:
    """Such as `in year 8`, `in year 8 (now)` or `on 2030-12-01 (year 18.5)`."""
    now = abs(year - study.age(structure)) < 1e-6
    if (date := study.date(year, structure)) is None:
        return f"in year {year_text(year)}" + " (now)" * now
    return f"on {date} ({'now' if now else f'year {year_text(year)}'})"


def by_when(study: Study, year: float, structure: str | None = None) -> str:
    """Such as `year 8` or `2030-12-01`."""
    return str(study.date(year, structure) or f"year {year_text(year)}")


def end_of_service(study: Study) -> str:
    """Such as `the end of year 25` or `2037-06-01`."""
    return str(study.date(study.years or 0) or f"the end of year {year_text(study.years or 0)}")


def period(study: Study) -> str:
    """What is left of the service life, such as `years 9 to 25`."""
    today, end = study.years_in_service, study.years or 0
    if study.today is not None:
        return f"{study.today} to {study.date(end)}"
    return f"years {year_text(today + isinstance(today, int))} to {year_text(end)}"


def dated(study: Study, row: Any, structure: str | None = None) -> dict[str, Any]:
    """The fields of a named tuple that has a `year`, with its `date` where the study has dates."""
    if study.today is None:
        return row._asdict()
    return row._asdict() | {"date": None if row.year is None else study.date(row.year, structure)}
