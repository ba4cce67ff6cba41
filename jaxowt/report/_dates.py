"""Years of service in words, with their dates where the study has any."""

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


def period(study: Study) -> str:
    """What is left of the service life, such as `years 9 to 25`."""
    today, end = study.years_in_service, study.years or 0
    if study.today is not None:
        return f"{study.today} to {study.date(end)}"
    return f"years {year_text(today + isinstance(today, int))} to {year_text(end)}"
