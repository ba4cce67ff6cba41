"""A table of load cases: each row's file, its weight in a year, and the bin it is a seed of."""

import os
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from jaxowt._errors import InputError
from jaxowt.tables import Table, TableOptions, read_table
from jaxowt.tables._names import folded
from jaxowt.tables.cases._options import LoadCases
from jaxowt.tables.cases._wind import wind_speeds, wind_weights
from jaxowt.tables.quantities._units import SECONDS_A_YEAR
from jaxowt.tables.signals._suspect import names_equivalent_loads

HOURS_A_YEAR = SECONDS_A_YEAR / 3600
_Rows = Float[np.ndarray, " rows"]
_NAMES = {
    "file": ("file", "file_name", "path"),
    "hours": ("hours", "hours_per_year", "hours_a_year", "hours/year"),
    "events": ("events", "events_per_year", "events_a_year", "events/year", "occurrences"),
    "wind_speed": ("wind_speed", "wind", "ws", "u", "v_hub"),
    "case": ("case", "load_case", "dlc", "bin"),
    "share": ("share",),
    "seed": ("seed",),
}
_WEIGHTS = ("hours", "events", "wind_speed")
_LEFT_OUT = 0.05  # More of the year than this gets a warning.


class Seeds(NamedTuple):
    """The rows of one bin."""

    name: str
    wind_speed: float | None
    rows: list[int]


@dataclass(frozen=True)
class CaseTable:
    table: Table
    paths: list[Path] | None  # None if the rows hold equivalent loads.
    hours: _Rows  # A year; 0 for an event.
    events: _Rows  # A year; 0 for the other rows.
    bins: list[Seeds]
    notes: list[str]
    warnings: list[str]

    @property
    def left_out(self) -> float:
        """The share of the year that no case covers."""
        return max(1 - float(self.hours.sum()) / HOURS_A_YEAR, 0.0)


def read_cases(cases: LoadCases, options: TableOptions, loads: list[str]) -> CaseTable:
    """`loads` are the columns to count: of each row's file, or else of the table itself."""
    table, names = _read(cases.table, options, loads)
    if not any(key in names for key in _WEIGHTS):
        raise InputError(
            f"{table.source} has no column 'hours', 'events' or 'wind_speed' to weigh its rows by. "
            f"Its columns are {', '.join(map(repr, table.names[:12]))}."
        )
    paths = None if _holds(table, names, loads) else _paths(table, names["file"], cases)
    notes, warnings = [f"{table.source}: {note}" for note in table.notes], []
    if paths and (unused := [name for name in table.names if name not in names.values()]):
        notes.append(f"{table.source}: no use is made of {', '.join(map(repr, unused[:12]))}.")
    if paths and (suffix := paths[0].suffix):
        above = " ".join([*table.preamble, table.column(names["file"]).unit or ""])
        words = re.findall(rf"[^,;\s]+{re.escape(suffix)}\b", above)
        warnings += [
            f"{table.source}: the line that names {word} was skipped as a title. If it is a case, "
            "correct its numbers."
            for word in words
        ]
    hours, events, shares = (
        _amounts(table, names.get(key)) for key in ("hours", "events", "share")
    )
    speeds = np.full(table.rows, np.nan)
    if "wind_speed" in names and table.column(names["wind_speed"]).missing < table.rows:
        speeds = wind_speeds(table, names["wind_speed"], notes)
    labels = table.texts(names["case"]) if "case" in names else [""] * table.rows
    spellings = {folded(label): label for label in reversed(labels)}
    labels = [spellings[folded(label)] for label in labels]
    by_wind, is_event = np.isnan(hours) & np.isnan(events), events > 0
    for wrong, what in (
        ((hours > 0) & is_event, "has both hours and events. Keep one"),
        (by_wind & np.isnan(speeds), "has no hours, events or wind_speed. Give it one"),
        (~by_wind & (shares != 1) & (shares >= 0), "has a share beside its own weight. Keep one"),
    ):
        _refuse(table, wrong, f"this row {what} of them.")

    hours, events = np.nan_to_num(hours), np.nan_to_num(events)
    if len(rows := np.flatnonzero(by_wind)):
        wind = wind_weights(speeds[rows], lambda n: table.place(int(rows[n])), cases, options)
        speeds[rows], notes, warnings = wind.speeds, notes + wind.notes, warnings + wind.warnings
        for speed, probability in dict(zip(wind.speeds, wind.probabilities, strict=True)).items():
            alike = rows[wind.speeds == speed]
            parts = _parts(table, alike, labels, shares, warnings)
            hours[alike] = HOURS_A_YEAR * probability * parts
    elif cases.weibull or cases.wind_record or cases.wind_bin:
        warnings.append(f"Every row of {table.source} has its own weight, so the wind is not used.")
    _refuse(
        table,
        np.cumsum(hours) > HOURS_A_YEAR + 0.5,
        f"the hours pass a year here: they add up to {hours.sum():,.0f}, and a year has 8,766. "
        "Give each row's own hours in one year, and divide a bin's hours among its seeds.",
    )
    if not (hours.any() or events.any()):
        raise InputError(f"{table.source}: every row has a weight of 0. Give hours or events.")
    bins = _bins(table, paths, labels, speeds, is_event)
    found = CaseTable(table, paths, hours, events, bins, notes, warnings)
    if found.left_out > _LEFT_OUT:
        warnings.append(
            f"The cases leave out {found.left_out:.1%} of the year, which counts as doing no "
            "damage. Add cases for that time, such as idling in waves."
        )
    return found


def _read(
    path: str | Path, options: TableOptions, loads: list[str]
) -> tuple[Table, dict[str, str]]:
    """The reader's flags are meant for the signals, unless the table holds the loads or fails."""
    labels = [spell(n) for n in _NAMES["file"] + _NAMES["case"] for spell in (str, str.title)]
    own = {"time_column": "none", "keep_codes": True, "text_columns": (*labels, "DLC")}

    def read(given: TableOptions) -> tuple[Table, dict[str, str]]:
        table = read_table(path, replace(given, **own))
        found = {key: [n for n in names if n in table] for key, names in _NAMES.items()}
        return table, {key: table.column(names[0]).name for key, names in found.items() if names}

    try:
        table, names = read(TableOptions())
    except InputError:
        return read(options)
    return read(options) if _holds(table, names, loads) else (table, names)


def _holds(table: Table, names: dict[str, str], loads: list[str]) -> bool:
    """Whether the loads are in the table. Beside a column of files, their names must say so."""
    inside = [name in table and names_equivalent_loads(name, "") for name in loads]
    return "file" not in names or all(inside)


def _refuse(table: Table, wrong: Bool[np.ndarray, " rows"], message: str) -> None:
    if wrong.any():
        raise InputError(f"{table.place(int(wrong.argmax()))}: {message}")


def _amounts(table: Table, name: str | None) -> _Rows:
    if name is None:
        return np.full(table.rows, np.nan)
    values, unit = table.numbers(name), table.column(name).unit or ""
    _refuse(table, values < 0, f"{name!r} is negative. Give a number of at least 0.")
    if unit == "%" and name.lower().startswith("share"):
        return values / 100
    if re.search(
        r"%|life|\d|^(s|min|d|days?)$", unit.lower().removeprefix("1/").removesuffix("-1")
    ):
        raise InputError(f"{table.source}: {name!r} is in {unit}. Give the number in one year.")
    return values


def _paths(table: Table, column: str, cases: LoadCases) -> list[Path]:
    folder, paths = Path(cases.table).parent, []
    for row, name in enumerate(table.texts(column)):
        if not name:
            raise InputError(f"{table.place(row)}: this row names no file. Name one, or remove it.")
        spellings = folder / name, folder / name.replace("\\", "/")
        if (path := next(filter(os.path.isfile, spellings), None)) is None:
            raise InputError(
                f"{table.place(row)}: there is no file {spellings[1]}. "
                "Give its name relative to the table's folder."
            )
        paths.append(path)
    return paths


def _parts(
    table: Table, rows: np.ndarray, labels: list[str], shares: _Rows, warnings: list[str]
) -> _Rows:
    """Each row's part of the time at one wind speed. Without shares, all are seeds of one bin."""
    names, given = np.array([labels[row] for row in rows]), shares[rows]
    kinds, first, kind, seeds = np.unique(
        names, return_index=True, return_inverse=True, return_counts=True
    )
    if np.isnan(given).all():
        if len(kinds) > 1:
            if len(set(labels)) < len(labels) and not any("'share'" in w for w in warnings):
                one, other = kinds[:2].tolist()
                warnings.append(
                    f"{table.place(rows[0])}: the cases {one!r} and {other!r} "
                    "have one wind speed, so their rows share its time equally. If they are not "
                    "seeds, give each case its part of that time in a column 'share'."
                )
            for row in rows:
                labels[row] = ""
        return np.full(len(rows), 1 / len(rows))
    for row in rows[~(given == given[first][kind])][:1]:
        raise InputError(
            f"{table.place(row)}: the share is missing, or differs from that of another seed. Give "
            "all rows of one 'case' and wind speed the same share."
        )
    if (total := given[first].sum()) > 1.001:
        raise InputError(
            f"{table.place(rows[-1])}: the shares of the cases at this wind speed add up to "
            f"{total:g}. Give fractions that add up to at most 1."
        )
    return given / seeds[kind]


def _bins(
    table: Table,
    paths: list[Path] | None,
    labels: list[str],
    speeds: _Rows,
    is_event: Bool[np.ndarray, " rows"],
) -> list[Seeds]:
    bins: dict[tuple, Seeds] = {}
    for row, label in enumerate(labels):
        speed = None if np.isnan(speeds[row]) else float(speeds[row])
        name = ", ".join(filter(None, [label, "" if speed is None else f"{speed:.4g} m/s"]))
        key = (label, speed, is_event[row]) if name else (row,)
        name = name or (paths[row].name if paths else f"line {table.line(row)}")
        bins.setdefault(key, Seeds(name, speed, [])).rows.append(row)
    order = list(dict.fromkeys(labels)).index
    return sorted(bins.values(), key=lambda b: (order(labels[b.rows[0]]), b.wind_speed or 0))
