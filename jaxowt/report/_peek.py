"""What was understood of a table."""

from dataclasses import asdict
from typing import Any

from jaxowt.analyses._peek import ColumnSummary, TableSummary
from jaxowt.report._text import table
from jaxowt.tables.signals._time_steps import counted, spoken

_HEADER = ("Column", "Unit", "Holds", "Missing", "Mean", "Minimum", "Maximum")
_PLOTS = 12


def content(result: TableSummary) -> dict[str, Any]:
    return {
        "file": result.table.source,
        "kind": result.table.kind,
        "rows": result.table.rows,
        "time": _time(result),
        "columns": [asdict(column) for column in result.columns],
        "notes": result.notes,
    }


def _time(result: TableSummary) -> dict[str, Any]:
    time, steps = result.table.time, result.steps
    if time is None or steps is None:
        return dict.fromkeys(("column", "first", "last"))
    first, last = map(time.label, time.ends())
    ends = {"first": first, "last": last}
    if not time.is_calendar:
        ends = {"first": None, "last": None, "first_seconds": first, "last_seconds": last}
    return {
        "column": time.columns[0] if len(time.columns) == 1 else time.columns,
        **ends,
        "step_seconds": steps.step,
        "gaps": len(steps.gaps),
        "backward": len(steps.backward),
        "repeated": steps.repeats,
    }


def _headline(result: TableSummary) -> list[str]:
    source, time = result.table, result.table.time
    size = f"{counted(source.rows, 'row')} and {counted(len(source.columns), 'column')}"
    lines = [f"{source.source}: {size}, {source.kind}."]
    if time is None or result.steps is None:
        return [*lines, "No time column was found."]
    ends = (time.label(row) for row in time.ends())
    first, last = (end if time.is_calendar else f"{end:g} s" for end in ends)
    every = f", every {spoken(result.steps.step)}" if result.steps.step else ""
    return [*lines, f"Time ({', '.join(time.columns) or 'no column'}): {first} to {last}{every}."]


def _row(column: ColumnSummary) -> list[str]:
    figures = (column.mean, column.minimum, column.maximum)
    holds = {"number": "nothing" if column.mean is None else "numbers", "time": "times"}
    return [
        column.name,
        column.unit or "",
        holds.get(column.kind) or counted(column.distinct or 0, "text"),
        f"{column.missing:,}",
        *("" if figure is None else f"{figure:.6g}" for figure in figures),
    ]


def summary(result: TableSummary) -> str:
    parts = ["\n".join(_headline(result)), table(_HEADER, map(_row, result.columns), left=3)]
    if result.notes:
        parts.append("\n".join(f"Note: {note}" for note in result.notes))
    return "\n\n".join(parts)


def page(result: TableSummary) -> str:
    from jaxowt.report._figures import svg
    from jaxowt.report._html import render
    from jaxowt.report._series import draw_series

    time = result.table.time
    shown = [
        column
        for column, about in zip(result.table.columns, result.columns, strict=True)
        if about.minimum != about.maximum and not (time and column.name in time.columns)
    ]
    figure = None
    if plotted := shown[:_PLOTS]:
        figure = svg(
            lambda figure: draw_series(figure, time, [(c.name, c.values) for c in plotted]),
            "The numeric columns along the file",
            size=(8.0, 0.5 + 1.05 * len(plotted)),
        )
    return render(
        "peek.html",
        title="What the table holds",
        headline=_headline(result),
        notes=result.notes,
        header=_HEADER,
        rows=map(_row, result.columns),
        figure=figure,
        unplotted=len(shown) - len(plotted),
    )
