"""A turbine's power by wind speed, from a table."""

import re
from pathlib import Path

import numpy as np

from jaxowt._errors import InputError
from jaxowt.tables import Table, TableOptions, read_table
from jaxowt.tables.quantities._quantity import impossible_rows, read_quantity, stated_unit
from jaxowt.tables.quantities._units import POWER, WIND_SPEED
from jaxowt.tables.quantities._weather_columns import several_fit, weather_column
from jaxowt.tables.quantities._weather_names import meaning

_POWER = re.compile(r"(?i)power|pwr|leistung|puissance|output|(?<![a-z])(p|pel|[km]w)(?![a-z])")
_NOT_POWER = re.compile(
    r"(?i)coef|factor|densit|reactive|sound|beiwert|(?<![a-z])(c_?p|std|sd|min|max|db)(?![a-z])"
)
_SHARE = re.compile(r"(?i)%|percent|normali[sz]ed|relative|fraction|(?<![a-z])p\.?u\b|[(\[]-[)\]]")
_LEAST_RATED = 30.0  # kW. Below it, the numbers are megawatts or shares.


def _columns(table: Table, wind: str | None, power: str | None) -> tuple[str, str]:
    """By name; two columns that are not named so are the speed and then the power."""
    powers = [n for n in table.names if _POWER.search(n) and not _NOT_POWER.search(n)]
    powers = [table.column(power).name] if power else powers
    if len(table.names) == 2 and not powers and not _NOT_POWER.search(table.names[1]):
        powers = [table.names[meaning(table.names[1], WIND_SPEED) is None]]
    if len(powers) > 1:
        raise several_fit(table, POWER, powers, "power_curve.power_column")
    if not powers:
        raise InputError(
            f"{table.source}: no column is named like the power: "
            f"{', '.join(map(repr, table.names[:12]))}. Name it with power_curve.power_column."
        )
    others = [name for name in table.names if name != powers[0]]
    speeds = [name for name in others if re.match(r"(?i)(v|u|speed|velocity)(?![a-z])", name)]
    if wind is None and 1 in (len(others), len(speeds)):
        named = [name for name in others if name not in speeds and meaning(name, WIND_SPEED)]
        wind = others[0] if len(others) == 1 else None if named else speeds[0]
    return wind or weather_column(table, WIND_SPEED, "power_curve.wind_column"), powers[0]


def _kilowatts(table: Table, name: str, rated: float | None, notes: list[str]) -> np.ndarray:
    numbers, place = table.numbers(name, complete=True), f"{table.source}, column {name!r}"
    marked = _SHARE.search(f"{name} {table.column(name).unit or ''}")
    unit = None if marked else stated_unit(table, name, POWER)
    whole = next((x for x in (1, 100) if 0.5 * x <= numbers.max() <= 1.1 * x), None)
    if whole and unit is None:
        if rated is None:
            raise InputError(
                f"{place}: the power reaches {numbers.max():g}, so it seems to be a share of the "
                "rated power. Give that as power_curve.rated_kw, or write the unit in the header."
            )
        return numbers * rated / whole
    if rated is not None:
        raise InputError(f"{place}: it holds no shares of 1 or 100. Remove power_curve.rated_kw.")
    power = read_quantity(table, name, POWER, notes, default="kW")
    if power.max() < _LEAST_RATED and not np.any(power < 0):
        raise InputError(
            f"{place}: read as {unit or 'kW'}, the turbine has {power.max():g} kW at most. "
            "Write the right unit in the header, as in 'power (MW)'."
        )
    return power


def read_power_curve(
    path: str | Path,
    options: TableOptions | None = None,
    *,
    wind_column: str | None = None,
    power_column: str | None = None,
    rated_kw: float | None = None,
) -> tuple[tuple[np.ndarray, np.ndarray], list[str]]:
    """The wind speeds in m/s with the power in kW, and notes."""
    table = read_table(path, options or TableOptions(time_column="none"))
    if len(table.names) < 2 or table.rows < 2:
        raise InputError(f"{path}: give columns of wind speed and power, and two or more rows.")
    notes, (wind_name, power_name) = list(table.notes), _columns(table, wind_column, power_column)
    if len(table.names) > 2:
        notes.append(f"The power curve is {power_name!r} by {wind_name!r}.")
    wind = read_quantity(table, wind_name, WIND_SPEED, notes, default="m/s", complete=True)
    for row in np.flatnonzero((np.diff(wind, prepend=-1) <= 0) | (wind > WIND_SPEED.most))[:1]:
        raise InputError(
            f"{table.place(row)}: the speeds must rise, to {WIND_SPEED.most} m/s at most. "
            "Correct the row, or name the columns."
        )
    power = _kilowatts(table, power_name, rated_kw, notes)
    for row in impossible_rows(power, POWER)[:1]:
        raise InputError(
            f"{table.place(row)}: the power must lie from 0 to {POWER.most:,.0f} kW. "
            "Correct the row, or write the unit in the header."
        )
    return (wind, power), [f"{table.source}: {note}" for note in notes]
