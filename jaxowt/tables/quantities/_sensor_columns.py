"""Which columns of a table a sensor learns from, and finding them again in another table."""

from collections.abc import Sequence

import numpy as np

from jaxowt._errors import InputError
from jaxowt.sensors._encoding import looks_like_direction
from jaxowt.sensors._histogram import AnySensor
from jaxowt.tables._names import folded, matching_names
from jaxowt.tables._table import Column, Table

_SPARSE = 0.5  # A column that is empty in more of the labelled rows is not taken unasked.


def _unfit(column: Column, target: np.ndarray) -> str | None:
    """Why a numeric column should not be an input unless the user names it."""
    values = column.values
    if np.isnan(values[~np.isnan(target)]).sum() > _SPARSE * np.count_nonzero(~np.isnan(target)):
        return "is mostly empty"
    if np.array_equal(values, target, equal_nan=True):
        return "is a duplicate of the target"
    steps = np.diff(values)
    if len(steps) and (steps > 0).all() and (steps == 1).mean() > 0.5:
        return "only counts the rows"
    return None


def choose_inputs(
    table: Table, targets: Sequence[str], asked: Sequence[str]
) -> tuple[list[str], list[str]]:
    """The inputs as the table spells them, and notes. Unasked, every usable numeric column."""
    if asked:
        names = [table.column(name).name for name in asked]
        for target in (name for name in targets if name in names):
            raise InputError(f"{table.source}: '{target}' is the target. Remove it from --input.")
        twice = dict.fromkeys(name for name in names if names.count(name) > 1)
        notes = [f"The input '{name}' is a duplicate: it was named twice." for name in twice]
        return list(dict.fromkeys(names)), notes
    names, notes, y = [], [], table.numbers(targets[0])
    for column in table.columns:
        if column.name in targets or (table.time and column.name in table.time.columns):
            continue
        if reason := "is not numeric" if column.kind != "number" else _unfit(column, y):
            notes.append(f"The column '{column.name}' {reason}, so it is not an input.")
        else:
            names.append(column.name)
    advice = (
        "With no --input, every other numeric column is an input. Name the inputs if some of "
        "these will not be measured where the sensor is used."
    )
    return names, [advice, *notes]


def choose_directions(
    table: Table, inputs: Sequence[str], asked: Sequence[str] | None
) -> list[str]:
    """Those asked for, or else those whose name, unit and range are a bearing's."""
    if asked is not None:
        return [table.column(name).name for name in asked]
    return [
        column.name
        for column in map(table.column, inputs)
        if column.missing < table.rows
        and looks_like_direction(f"{column.name} {column.unit or ''}", column.values)
    ]


def sensor_columns(sensor: AnySensor, table: Table) -> tuple[dict[str, np.ndarray], list[str]]:
    """The sensor's inputs under its own names, and notes on units that differ."""
    absent = [name for name in sensor.inputs if not matching_names(name, table.names)]
    try:
        columns = {name: table.numbers(name) for name in sensor.inputs}
    except InputError as error:
        needs = f" The sensor needs {', '.join(map(repr, absent))}." if absent else ""
        raise InputError(f"{error}{needs}") from None
    notes = [
        f"'{name}' is in {found} here, but the sensor learnt it in {unit}. Nothing was converted."
        for name, unit in sensor.units
        if name in table and (found := table.column(name).unit) and folded(found) != folded(unit)
    ]
    return columns, notes


def gap_note(columns: dict[str, np.ndarray], missing: int, rows: int) -> str:
    counts = {name: int((~np.isfinite(values)).sum()) for name, values in columns.items()}
    gaps = ", ".join(f"'{name}' in {count:,}" for name, count in counts.items() if count)
    return f"{missing:,} of {rows:,} rows lack an input{f' ({gaps})' if gaps else ''}."
