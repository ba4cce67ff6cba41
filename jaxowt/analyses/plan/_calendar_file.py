"""A plan's calendar as a CSV file."""

import os
from typing import Any

from jaxowt.analyses.plan._calendar import CalendarEntry
from jaxowt.analyses.plan._result import Plan
from jaxowt.analyses.plan.coupled._result import CoupledPlan

FORMAT = 1


def write_calendar(path: str | os.PathLike[str], plan: Plan | CoupledPlan) -> None:
    """Save the calendar as CSV, one row for each piece of work.

    It holds as long as no inspection finds a crack.

    Args:
        path: The file to write. Its columns are the fields of `CalendarEntry`, and `date` where
            the study has dates.
        plan: From `jaxowt.plan`.

    Raises:
        InputError: If the file cannot be written.
    """
    from jaxowt.tables import write_csv  # Polars is slow to import.

    rows, study = plan.calendar, plan.study
    columns: dict[str, Any] = {
        name: [getattr(row, name) for row in rows] for name in CalendarEntry._fields
    }
    for name in ("year", "horizon"):
        columns[name] = [round(value, 2) for value in columns[name]]
    for name in ("failure_probability", "stake", "price"):
        columns[name] = [float(f"{value:.3g}") for value in columns[name]]
    if study.today is not None:
        columns["date"] = [str(study.date(row.year, row.structure)) for row in rows]
    write_csv(os.fspath(path), columns, comments=[f"jaxowt campaign calendar format {FORMAT}"])
