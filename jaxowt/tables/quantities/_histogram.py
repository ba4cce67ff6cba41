"""Stress-range histograms in files, as `jaxowt loads --histogram` or a spreadsheet writes them."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from jaxowt._errors import InputError, suggest
from jaxowt.tables import Table, TableOptions, read_table
from jaxowt.tables.quantities._stated_units import header_units
from jaxowt.tables.quantities._units import SECONDS_A_YEAR, STRESS

_MOST_ROWS = 200_000


class Histogram(NamedTuple):
    """The occupied bins of one record. Tuples, so that a study stays hashable."""

    low: tuple[float, ...]  # MPa
    high: tuple[float, ...]
    cycles: tuple[float, ...]
    counted: bool  # If not, `cycles` holds shares.
    years: float | None  # What the record covers, if the files say.
    shared_cov: float  # A predicting model's own error, common to all rows.
    m: float | None  # The slope, if the rows are equivalent ranges.
    notes: tuple[str, ...]


def read_histograms(
    paths: Sequence[Path], options: TableOptions, channel: str | None, mpa_per_unit: float | None
) -> Histogram:
    """The files of one gauge, pooled. Their errors are shared, so the largest counts."""
    parts = [_histogram(read_table(path, options), channel, mpa_per_unit) for path in paths]
    first = parts[0]
    for path, part in zip(paths[1:], parts[1:], strict=True):
        if not (first.counted and part.counted):
            raise InputError(f"{path}: shares cannot be pooled. Give every file a 'cycles' column.")
        if part.m != first.m or (part.years is None) != (first.years is None):
            raise InputError(
                f"{path}: its column 'm' or 'duration_s' does not go with that of {paths[0]}. "
                "Pool files of one kind only."
            )
    low, high, cycles, notes = (
        tuple(x for part in parts for x in getattr(part, name))
        for name in ("low", "high", "cycles", "notes")
    )
    years = first.years and sum(part.years or 0 for part in parts)
    shared = max(part.shared_cov for part in parts)
    return Histogram(low, high, cycles, first.counted, years, shared, first.m, notes)


def _rows(table: Table, channel: str | None) -> np.ndarray:
    """The rows of the channel."""
    if table.rows > _MOST_ROWS:
        raise InputError(
            f"{table.source}: {table.rows:,} rows are too many for a histogram. "
            "`jaxowt loads FILE --histogram` makes one from a signal."
        )
    if channel is None and "channel" not in table:
        return np.arange(table.rows)
    texts = table.texts("channel")
    names = list(dict.fromkeys(texts))
    if channel is None and len(names) > 1:
        raise InputError(
            f"{table.source}: it holds {len(names)} channels. "
            f'Choose one, such as channel = "{names[0]}".'
        )
    # A name that looks like a formula was written with an apostrophe in front.
    rows = np.flatnonzero([channel is None or text in (channel, f"'{channel}") for text in texts])
    if channel is not None and not len(rows):
        raise InputError(
            f"{table.source}: it has no channel '{channel}'. {suggest(channel, names)}"
        )
    return rows


def _amounts(table: Table, name: str, rows: np.ndarray) -> np.ndarray:
    values = table.numbers(name)[rows]
    for row in rows[~((values >= 0) & (values < 1e15))][:1]:
        raise InputError(
            f"{table.place(row)}: the column '{name}' needs a number of at least 0 here. "
            "Correct or remove the row."
        )
    return values


def _constant(table: Table, name: str, rows: np.ndarray) -> float | None:
    """A figure of the whole record, which every row repeats."""
    if name not in table or table.column(name).missing == table.rows:
        return None
    values = _amounts(table, name, rows)
    for row in rows[values != values[0]][:1]:
        raise InputError(
            f"{table.place(row)}: '{name}' describes the whole record, and differs from the rows "
            "above. Give the same value in every row, or a file for each record."
        )
    return float(values[0])


def _histogram(table: Table, channel: str | None, mpa_per_unit: float | None) -> Histogram:
    rows, source = _rows(table, channel), table.source
    binned = "range_low" in table and "range_high" in table
    counted = "cycles" in table or "probability" not in table
    if not binned and "range" not in table:
        raise InputError(
            f"{source}: this is not a histogram: it needs the columns 'range' (or 'range_low' and "
            "'range_high') and 'cycles'. `jaxowt loads FILE --histogram` makes one from a signal."
        )
    bounds = ("range_low", "range_high") if binned else ("range", "range")
    low, high = (_amounts(table, name, rows) for name in bounds)
    cycles = _amounts(table, "cycles" if counted else "probability", rows)
    for row in rows[low > high][:1]:
        raise InputError(f"{table.place(row)}: range_low is above range_high. Swap them.")
    if not np.any(cycles * high > 0):
        raise InputError(f"{source}: it holds no cycles. Check the gauge and the channel.")
    if not counted and not math.isclose(cycles.sum(), 1, abs_tol=0.01):
        raise InputError(
            f"{source}: the probabilities add up to {cycles.sum():g}. Give shares of 1, or cycles."
        )

    units = {unit for name in bounds for unit in header_units(table.column(name), STRESS)}
    if "unit" in table:
        units |= set(np.array(table.texts("unit"))[rows].tolist())
    factors = {STRESS.factor(unit) for unit in units if unit.strip()}
    notes = ()
    if mpa_per_unit is None and (None in factors or len(factors) > 1):
        others = sorted(unit for unit in units if unit.strip() and STRESS.factor(unit) != 1)
        raise InputError(
            f"{source}: its ranges are in {others[0]}, not MPa. "
            "Give the stress for one such unit as mpa_per_unit."
        )
    if mpa_per_unit is None and not factors:
        notes = (f"{source} names no unit, so its ranges are taken as MPa.",)

    seconds, shared, m = (_constant(table, x, rows) for x in ("duration_s", "shared_cov", "m"))
    if seconds == 0 or m == 0:
        name = "m" if m == 0 else "duration_s"
        raise InputError(f"{table.place(rows[0])}: '{name}' is 0. Give a value above 0.")
    used, factor = cycles > 0, mpa_per_unit or next(iter(factors), None) or 1.0
    columns = (tuple(x[used].tolist()) for x in (low * factor, high * factor, cycles))
    years = seconds and seconds / SECONDS_A_YEAR
    return Histogram(*columns, counted, years, shared or 0.0, m, notes)
