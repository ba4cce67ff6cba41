"""The counts of one file: its columns, and the stress around its section."""

from contextlib import suppress
from dataclasses import replace
from functools import reduce
from pathlib import Path
from typing import NamedTuple

import numpy as np

from jaxowt._errors import InputError
from jaxowt.tables import Column, Table, read_table
from jaxowt.tables.quantities._quantity import stated_unit
from jaxowt.tables.quantities._units import STRESS
from jaxowt.tables.signals._counter import SignalCounter
from jaxowt.tables.signals._section import SECTION, SectionColumns, influences, read_forces
from jaxowt.tables.signals._segments import SignalRecord, find_segments, make_record
from jaxowt.tables.signals._spectrum import Spectrum
from jaxowt.tables.signals._start import from_start
from jaxowt.tables.signals._time_steps import spoken
from jaxowt.tables.signals._totals import LoadTotals, WindowLoads


class SignalCount(NamedTuple):
    unit: str | None
    spectrum: Spectrum
    totals: LoadTotals
    windows: list[WindowLoads]


class FileCount(NamedTuple):
    source: str
    signals: list[SignalCount]  # The columns, then each position around the section.


def count_file(counter: SignalCounter, path: str | Path) -> FileCount:
    table = read_table(path, counter.options, columns=counter.wanted)
    if counter.start is not None:
        table = from_start(table, counter.start, counter.rate)
    _check(counter, record := make_record(table, counter.rate, counter.max_step))
    signals = []
    for column in dict.fromkeys(map(table.column, counter.columns)):
        factor, unit = column_scale(counter, table, column)
        signal, wild = counter.signal(record, column)
        segments, missing = counter.segments(record, column.name, signal)
        spectrum, totals, windows = counter.count(record, column.name, signal, segments, factor)
        if len(wild):
            counter.warn_of_wild(record, signal, wild, totals, windows, factor)
        signals.append(SignalCount(unit, spectrum, replace(totals, missing=missing), windows))
    if counter.section is not None:
        signals += _around(counter, record, counter.section)
    return FileCount(table.source, signals)


def column_scale(counter: SignalCounter, table: Table, column: Column) -> tuple[float, str | None]:
    """The factor on a column's ranges, and their unit after it."""
    if counter.mpa_per_unit is not None:
        return counter.mpa_per_unit, "MPa"
    if counter.curve is None and not counter.needs_stress:
        return 1.0, column.unit
    table.numbers(column.name)  # A column of text is refused for that.
    with suppress(InputError):
        if factor := STRESS.factor(stated_unit(table, column.name, STRESS) or ""):
            return factor, "MPa"
    raise InputError(
        f"{table.source}: {'the hotspot' if counter.curve is None else 'an S-N curve'} needs MPa, "
        f"but the column {column.name!r} has {column.unit or 'no unit'}. Give --mpa-per-unit: "
        "1 for MPa, 0.21 for microstrain in steel. For moments, give a section: --diameter, "
        "--thickness, --moment-x and --moment-y."
    )


def _around(
    counter: SignalCounter, record: SignalRecord, section: SectionColumns
) -> list[SignalCount]:
    forces = read_forces(section, record.table, counter.notes)
    for n, column in enumerate(map(record.table.column, section.columns)):
        signal, wild = counter.signal(record, column)
        if len(wild):
            segments = find_segments(record, signal)[0]
            _, totals, windows = counter.count(record, column.name, signal, segments)
            counter.warn_of_wild(record, signal, wild, totals, windows)
        forces[n] = np.where(np.isnan(signal), np.nan, record.in_order(forces[n]))
    segments, missing = counter.segments(record, " + ".join(section.columns), np.sum(forces, 0))
    signals = []
    for weights in influences(section):
        # Not a matrix product, whose rounding may differ between equal samples.
        stress = reduce(np.add, map(np.multiply, weights, forces))
        spectrum, totals, windows = counter.count(record, SECTION, stress, segments)
        signals.append(SignalCount("MPa", spectrum, replace(totals, missing=missing), windows))
    return signals


def _check(counter: SignalCounter, record: SignalRecord) -> None:
    source = record.table.source
    counter.notes.extend(n if source in n else f"{source}: {n}" for n in record.table.notes)
    counter.notes.extend(record.notes)
    if counter.window is not None and not record.timed:
        raise InputError(f"{source} has no time column, which --window needs. Give --rate.")
    if counter.window is not None and counter.window < 2 * record.step:
        raise InputError(
            f"{source}: a window of {spoken(counter.window)} holds under two samples, which are "
            f"{spoken(record.step)} apart. Give a longer --window."
        )
    if counter.neq is None and not record.timed:
        counter.notes.append(
            f"{source} has no time column, so its equivalent loads are for one cycle. "
            "Give --neq, or --rate for one cycle a second."
        )
