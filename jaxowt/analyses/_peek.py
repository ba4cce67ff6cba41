"""`peek`: what the table reader understood of a file."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from jaxowt.tables import Column, Table, TableOptions, read_table
from jaxowt.tables.signals._time_steps import TimeSteps, counted, spoken, time_steps


@dataclass(frozen=True)
class ColumnSummary:
    """What one column of a table holds.

    Attributes:
        name: Its name in the header.
        unit: Its unit, if the file gives one.
        kind: `number`, `text` or `time`.
        missing: The rows without a usable value.
        mean, minimum, maximum: Of its numbers, in its unit. None if it has none.
        distinct: The number of different texts. None for numbers and times.
        examples: The first six of those texts.
    """

    name: str
    unit: str | None
    kind: str
    missing: int
    mean: float | None = None
    minimum: float | None = None
    maximum: float | None = None
    distinct: int | None = None
    examples: tuple[str, ...] = ()


@dataclass(frozen=True)
class TableSummary:
    """What `peek` returns.

    Attributes:
        table: The table as it was read.
        columns: A summary of each of its columns.
        steps: How regularly it was sampled. None if it has no times.
        notes: What was skipped, assumed or found odd, in the table and in its times.
    """

    table: Table
    columns: tuple[ColumnSummary, ...]
    steps: TimeSteps | None
    notes: tuple[str, ...]


def peek(path: str | Path, options: TableOptions | None = None) -> TableSummary:
    """Read a table and summarise it, as `jaxowt peek` does.

    Args:
        path: A table of any kind that `read_table` reads.
        options: What the file does not say itself, such as its date order.

    Returns:
        Its columns, its times and all that was assumed.

    Raises:
        InputError: If the file is broken or ambiguous.

    Example:
        >>> from jaxowt import files, peek
        >>> files.write_csv("power.csv", {"turbine": ["T1", "T2"], "power": [800.0, 1200.0]})
        >>> peek("power.csv").columns[1].mean
        1000.0
    """
    table = read_table(path, options)
    steps = time_steps(table.time) if table.time else None
    notes = (*table.notes, *(_time_notes(table, steps) if steps else ()))
    return TableSummary(table, tuple(map(_summarise, table.columns)), steps, notes)


def _summarise(column: Column) -> ColumnSummary:
    values, missing = column.values, column.missing
    basics = (column.name, column.unit, column.kind, missing)
    if column.kind == "text":
        texts = [text for text in dict.fromkeys(values) if text]
        return ColumnSummary(*basics, distinct=len(texts), examples=tuple(texts[:6]))
    if column.kind == "time" or missing == len(values):
        return ColumnSummary(*basics)
    with np.errstate(over="ignore"):
        mean = np.mean(values, where=~np.isnan(values))
    return ColumnSummary(*basics, float(mean), float(np.nanmin(values)), float(np.nanmax(values)))


def _time_notes(table: Table, steps: TimeSteps) -> Iterator[str]:
    assert table.time is not None

    def at(row: int) -> str:
        return table.place(row).removeprefix(f"{table.source}, ")

    if steps.newest_first:
        yield "The newest row comes first."
    if steps.irregular:
        yield f"The time step varies; only steps above {spoken(steps.limit)} count as gaps."
    if steps.first_slower is not None:
        yield f"The time step grows at {at(steps.first_slower)}, and stays longer."
    if len(steps.gaps):
        longest = np.argmax(steps.gap_seconds)
        yield (
            f"The times have {counted(len(steps.gaps), 'gap')}; the longest is a step of "
            f"{spoken(steps.gap_seconds[longest])}, to {at(steps.gaps[longest])}."
        )
    if len(steps.backward):
        times = counted(len(steps.backward), "time")
        yield f"The time jumps back {times}, first at {at(steps.backward[0])}."
    if steps.first_repeat is not None:
        yield (
            f"The time of the row before is repeated in {counted(steps.repeats, 'row')}, "
            f"first at {at(steps.first_repeat)}."
        )
    if steps.repeats or len(steps.backward):
        for column in table.columns:
            if column.kind == "text" and 1 < len(set(column.values)) <= min(200, table.rows / 2):
                condition = f"{column.name}={next(filter(None, column.values))}"
                yield f"If the rows mix several turbines, --where {condition!r} picks one."
                break
    if timeless := np.count_nonzero(absent := np.isnan(table.time.values)):
        first = at(int(np.argmax(absent)))
        yield f"The time is missing in {counted(int(timeless), 'row')}, first at {first}."
