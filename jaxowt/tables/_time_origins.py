"""Times that a file gives as a start and a step, above its data or in a unit."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import polars as pl

from jaxowt._errors import InputError
from jaxowt.tables._cells import kind_of
from jaxowt.tables._date_order import settle_times
from jaxowt.tables._names import folded
from jaxowt.tables._stamps import StampReader
from jaxowt.tables._table import Column, TimeAxis
from jaxowt.tables._time_names import SECONDS
from jaxowt.tables._time_numbers import duration

_RATES = {"hz": 1.0, "1/s": 1.0, "s/s": 1.0, "sps": 1.0, "samples/s": 1.0, "khz": 1e3, "ks/s": 1e3}
_BEGINS = r"(?i)(?:^|[,;#%|]|\s\s|(?<=[\dsz]) )\s*"
_STEP = re.compile(
    _BEGINS + r"(?:(?P<rate>(?:sampl(?:e|ing)|scan|data|acquisition)[ _]?(?:rate|freq(?:uency)?)"
    r"|fs|abtastrate|messrate)|(?:sampl(?:e|ing)|scan|log(?:ging)?|time)[ _]?"
    r"(?:interval|period|step|increment)|interval|step|dt|delta[ _]?t)"
    r"[ _]*[(\[]?(?P<before>[a-zμµ/]*)[)\]]?[\s:=,]+(?P<number>\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)"
    r"[ ,]*(?P<after>(?:1/s|[a-zμµ/]+)?)"
)
_START = re.compile(
    _BEGINS + r"(?:start|begin|t0)[ _]?(?:date|time|zeit|datum)*(?: ?\(\w+\))?[\s:=,]+(.{4,40})"
)


def _moment(text: str, order: str | None) -> tuple[np.datetime64, tuple[int, int] | None] | None:
    """The time with which the text begins and its offsets, unless it is ambiguous."""
    ends = [found.start() for found in re.finditer(r"[\s,;]|$", text)]
    stamp = next((text[:end] for end in reversed(ends) if kind_of(text[:end]) == "time"), None)
    reader = StampReader(clock=False)
    if stamp is not None and not (cells := reader.pack(pl.Series([stamp]))).null_count():
        packed = cells.to_numpy(writable=True)
        with suppress(InputError):
            offsets = settle_times(reader, packed, None, order, "", str)[0]
            return packed.view("datetime64[us]")[0], offsets
    return None


def counted_since(column: Column, order: str | None) -> TimeAxis | None:
    """The times in a column whose unit is like `hours since 1900-01-01`."""
    found = re.search(r"(\w+) since (.+)", column.unit or column.name)
    if found and folded(found[1]) in SECONDS and (start := _moment(found[2], order)):
        elapsed = duration(column.values * SECONDS[folded(found[1])])
        return TimeAxis((column.name,), start[0] + elapsed, start[1])
    return None


def from_start(
    preamble: Sequence[str], elapsed: TimeAxis, order: str | None
) -> tuple[TimeAxis, str] | None:
    """Elapsed seconds as dates, if the lines above the data give their start; and that start."""
    texts = [found[1].strip() for line in preamble if (found := _START.search(line))]
    texts.sort(key=lambda text: kind_of(text) == "clock")  # The date and the time may be apart.
    if not (start := _moment(" ".join(texts[:2]), order)):
        return None
    axis = TimeAxis(elapsed.columns, start[0] + duration(elapsed.values), start[1])
    return axis, str(axis.label(0))


def from_step(preamble: Sequence[str], rows: int, order: str | None) -> tuple[TimeAxis, str] | None:
    """The times of a table with no column for them, if a step stands above it; and a note."""
    steps = set()
    for found in (found for line in preamble for found in _STEP.finditer(line[:500])):
        number = float(found["number"].replace(",", "."))
        units = [folded(found[side]) for side in ("before", "after")]
        unit = next((unit for unit in units if unit in SECONDS or unit in _RATES), None)
        grouped = re.fullmatch(r"[1-9]\d{0,2},\d{3}", found["number"])
        if 0 < number < 1e9 and not grouped and (unit or (found["rate"] and not any(units))):
            rate = _RATES.get(unit or "hz")
            steps.add(float(f"{1 / (number * rate) if rate else number * SECONDS[unit or '']:.9g}"))
    if len(steps) != 1 or (step := steps.pop()) * rows > 1e10:
        return None
    axis, start = TimeAxis((), np.arange(rows) * step), ""
    if dated := from_start(preamble, axis, order):
        axis, start = dated[0], f", from {dated[1]}"
    return axis, f"The text above the data gives the times: a row every {step:g} s{start}."
