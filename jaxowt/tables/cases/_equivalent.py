"""Rows of equivalent loads, counted as if each were a signal of one range."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from jaxtyping import Float

from jaxowt._errors import InputError
from jaxowt.tables import Table
from jaxowt.tables.cases._table import CaseTable
from jaxowt.tables.signals._counter import SignalCounter, load_totals
from jaxowt.tables.signals._file import FileCount, SignalCount, column_scale
from jaxowt.tables.signals._section import SECTION, influences, read_forces
from jaxowt.tables.signals._spectrum import Spectrum

if TYPE_CHECKING:
    from jaxowt.fatigue._sn import SNCurve

_SLOPE = re.compile(r"(?:(?<![a-z])|(?<=del)|(?<=eq))m\s*[=_]?\s*(\d+(?:\.\d+)?)(?![\d\])])", re.I)
_Rows = Float[np.ndarray, " rows"]


def count_rows(cases: CaseTable, counter: SignalCounter, rate: float | None) -> Iterator[FileCount]:
    """What `count_file` gives for a file, for each row."""
    table, section = cases.table, counter.section
    if absent := [name for name in counter.wanted if name not in table]:
        raise InputError(
            f"{table.source} has neither a column 'file' of signals nor the equivalent loads "
            f"{absent[0]!r}. Its columns are {', '.join(map(repr, table.names[:24]))}."
        )
    m = _slope(table, counter)
    for name in counter.wanted:
        for row in np.flatnonzero(table.numbers(name, complete=True) < 0)[:1]:
            raise InputError(f"{table.place(row)}: {name!r} is negative. Give a DEL, as a range.")
    if counter.start is not None or counter.window is not None:
        counter.notes.append(f"{table.source} holds no signals for --start or --window to cut.")
    cycles, seconds = _cycles(cases, rate, counter.notes)
    curve = counter.curve and _line(counter.curve, m, counter.warnings)
    loads = []
    for column in dict.fromkeys(map(table.column, counter.columns)):
        factor, unit = column_scale(counter, table, column)
        loads.append((column.name, unit, factor * column.values))
    if section is not None:
        forces = np.stack(read_forces(section, table, counter.notes))
        stress = np.abs(influences(section)) @ forces
        loads += [(SECTION, "MPa", each) for each in stress]
        if len(forces) > 1:
            counter.warnings.append(
                "Equivalent loads have lost their phases, so the section's stress takes them as "
                "peaking together. That overstates it; the signals give the true stress."
            )
    for row in range(table.rows):
        signals = []
        for name, unit, values in loads:
            spectrum = Spectrum([m], curve)
            spectrum.add(values[row : row + 1], cycles[row : row + 1])
            totals = load_totals(name, spectrum, float(seconds[row]), float(cycles[row]))
            signals.append(SignalCount(unit, spectrum, totals, []))
        yield FileCount(table.place(row), signals)


def _slope(table: Table, counter: SignalCounter) -> float:
    m, *others = counter.slopes
    if others:
        raise InputError(
            f"{table.source} holds equivalent loads, which are true for one slope only. "
            "Give that one as --m."
        )
    names = [table.column(name).name for name in counter.wanted]
    stated = [(table.source, n, float(found[1])) for n in names if (found := _SLOPE.search(n))]
    if "m" in table and table.column("m").name not in names:
        slopes = table.numbers("m", complete=True)
        stated += [(table.place(row), names[0], slope) for row, slope in enumerate(slopes)]
    for place, name, slope in stated:
        if slope != m:
            raise InputError(
                f"{place}: {name!r} is for m = {slope:g}, and says nothing of m = {m:g}. "
                f"Give --m {slope:g}, or other loads."
            )
    return m


def _cycles(cases: CaseTable, rate: float | None, notes: list[str]) -> tuple[_Rows, _Rows]:
    """The equivalent cycles of each row, and the seconds that they stand for."""
    table, is_event = cases.table, cases.events > 0
    cycles, seconds = (
        table.numbers(name) if name in table else np.full(table.rows, np.nan)
        for name in ("neq", "duration_s")
    )
    given = ~np.isnan(cycles)
    for wrong, what in (
        ((cycles <= 0) | (seconds <= 0), "neq and duration_s must be above zero"),
        (is_event & ~given, "an event's DEL needs its equivalent cycles in a column 'neq'"),
        (~is_event & given & np.isnan(seconds), "'neq' needs its seconds in a column 'duration_s'"),
    ):
        for row in np.flatnonzero(wrong)[:1]:
            raise InputError(f"{table.place(row)}: {what}. Correct the row.")
    if rate is None and not given.all():
        notes.append(
            f"The DELs of {table.source} are taken as ranges at one cycle a second. If they are "
            "stated for another count, give it: --del-cycles 1/10min, or 1e7/20y."
        )
    elif rate is not None and given.all():
        notes.append(f"{table.source} has its own 'neq', so --del-cycles is not used.")
    seconds = np.nan_to_num(seconds, nan=1.0)
    return np.where(given, cycles, (rate or 1.0) * seconds), seconds


def _line(curve: Any, m: float, warnings: list[str]) -> "SNCurve":
    """The curve's line of slope m. Either line of a bent curve, extended, lies on its safe side."""
    lines = {float(curve.m1): curve.log_a1}
    if curve.m2 is not None and curve.log_a2 is not None:
        lines[float(curve.m2)] = curve.log_a2
    if m not in lines:
        raise InputError(
            f"Equivalent loads for m = {m:g} give no damage on an S-N curve of slope "
            f"{' and '.join(f'{slope:g}' for slope in lines)}. Give loads for its slope."
        )
    if len(lines) > 1:
        warnings.append(
            f"Equivalent loads do not say which ranges pass the S-N curve's knee, so its line of "
            f"slope {m:g} is used for all. That overstates the damage; signals give the true one."
        )
    return replace(curve, m1=m, log_a1=lines[m], m2=None, log_a2=None, knee=None)
