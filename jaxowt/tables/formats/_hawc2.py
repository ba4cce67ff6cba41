"""HAWC2's results: a `.sel` header, and a `.dat` file of text or of scaled 16-bit integers."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from jaxowt._errors import InputError
from jaxowt.tables._options import TableOptions
from jaxowt.tables._source import Block, Source, quoted
from jaxowt.tables.formats._chunks import head_text
from jaxowt.tables.formats._file import DataFile
from jaxowt.tables.formats._limits import check_columns, check_values
from jaxowt.tables.formats._results import (
    BLOCK_VALUES,
    binary_values,
    header_lines,
    in_rows,
    misfit,
    text_values,
    unrounded,
)

_MARK = re.compile(r"Scans\s+Channels\s+Time \[sec\]\s+Format")
_SIZES = re.compile(r"\s*(\d{1,12})\s+([1-9]\d{0,8})\s+(\d[\d.eE+-]*)\s+(ASCII|BINARY)\s*", re.I)
_NAME, _UNIT = slice(12, 43), slice(43, 54)


class _Header(NamedTuple):
    scans: int
    step: float
    names: list[str]
    units: list[str]
    scales: np.ndarray | None
    """None if the results are text."""


def open_hawc2(file: DataFile, options: TableOptions) -> Source | None:
    """The results, from either of their two files. None for any other file."""
    stem, _, ending = file.label.rpartition(".")
    sel = (ending.lower() == "dat" and file.beside(f"{stem}.sel")) or file
    if not _MARK.search(head_text(sel.head())):
        return None
    notes: list[str] = []
    header = _header(header_lines(sel, options.encoding, notes), sel.name)
    data = file if sel is not file else file.beside(f"{stem or ending}.dat")
    if data is None or (sel is file and ending.lower() == "dat"):
        raise InputError(
            f"{sel.name} is the header of HAWC2 results, and {stem or ending}.dat with their "
            "values is not beside it. Put both in one folder, under one name."
        )
    timed = header.names[0].lower() == "time"
    read = _text_rows if header.scales is None else _binary_rows

    def blocks() -> Iterator[Block]:
        for rows, columns in read(data, header, sel.name, timed):
            time = [] if timed else [header.step * (rows + 1)]
            yield Block(rows + 1, [pl.Series(column) for column in (*time, *columns)])

    names, units = ["Time"] * (not timed) + header.names, ["s"] * (not timed) + header.units
    kind = f"HAWC2 {'text' if header.scales is None else 'binary'} results"
    return Source(
        file.name, kind, names, units, blocks(), notes, "time step", codes={}, time=names[0]
    )


def _header(lines: list[str], name: str) -> _Header:
    filled = [(n, line) for n, line in enumerate(lines, start=1) if line.strip(" \t_")]
    top = next((n for n, (_, line) in enumerate(filled) if _MARK.search(line)), len(filled))
    below = iter(filled[top + 1 :])

    def take(pattern: re.Pattern[str] | str, what: str) -> re.Match[str]:
        number, line = next(below, (len(lines), ""))
        if (found := re.fullmatch(pattern, line)) is None:
            raise InputError(
                f"{name}, line {number}: HAWC2 writes {what} here, not {quoted(line.strip())}. "
                "Copy the file again."
            )
        return found

    def number(text: str) -> float:
        try:
            if math.isfinite(value := float(text)):
                return value
        except ValueError:
            pass
        raise InputError(f"{name}: {quoted(text)} is not a number. Copy the file again.")

    sizes = take(_SIZES, "the scans, the channels, the time, and ASCII or BINARY")
    scans, count = int(sizes[1]), int(sizes[2])
    check_columns(name, count)
    take(r"\s*Channel\b.*", "the heading of the channels")
    channels = [_channel(take(rf"\s*{n + 1}\s+\S.*", f"channel {n + 1}")[0]) for n in range(count)]
    scales = None
    if sizes[4].upper() == "BINARY":
        take(r"\s*Scale factors.*", "the scale factors")
        scales = np.array([number(take(r"\s*\S+\s*", "a scale factor")[0]) for _ in channels])
    # Every node's moment is "Mx coo: tower"; only the description tells them apart.
    uses = Counter(short for short, _, _ in channels)
    names = [
        f"{short}: {description}" if uses[short] > 1 and description != short else short
        for short, _, description in channels
    ]
    units = [unit.strip("[]") for _, unit, _ in channels]
    return _Header(scans, number(sizes[3]) / max(scans, 1), names, units, scales)


def _channel(line: str) -> tuple[str, str, str]:
    """The name, the unit and the description: in fixed columns, unless an editor moved them."""
    fixed = line[: _NAME.start].strip().isdigit() and line[_NAME.start : _NAME.start + 1].strip()
    if fixed and "\t" not in line and line[_UNIT.start - 1 : _UNIT.start] in ("", " "):
        parts = [line[_NAME], line[_UNIT], line[_UNIT.stop :]]
    else:
        parts = [*re.split(r"\s{2,}|\t", line.split(None, 1)[1], maxsplit=2), "", ""]
    name, unit, description = (" ".join(part.split()) for part in parts[:3])
    return name, unit, description


def _text_rows(
    data: DataFile, header: _Header, sel: str, timed: bool
) -> Iterator[tuple[np.ndarray, list[np.ndarray]]]:
    start = None
    for rows, values in in_rows(text_values(data), header.scans, len(header.names), data.name, sel):
        first, *others = values.T
        if timed:  # Six digits cannot tell 3600.005 s from its neighbours.
            start = first[0] if start is None else start
            first = unrounded(first, start + header.step * rows, 1e-5 * np.abs(first))
        yield rows, [first, *others]


def _binary_rows(
    data: DataFile, header: _Header, sel: str, timed: bool
) -> Iterator[tuple[np.ndarray, list[np.ndarray]]]:
    """The file holds one whole channel after another."""
    assert header.scales is not None
    scans, width = header.scans, len(header.names)
    if (found := data.stream.seek(0, 2) // 2) != scans * width:
        raise misfit(data.name, sel, scans, width, found if found < scans * width else None)
    if not scans:
        return
    check_values(data.name, found)
    packed = np.concatenate([*binary_values(data, np.dtype("<i2"))]).reshape(width, scans)
    first = packed[0] * header.scales[0]
    if timed:
        first = _even_times(first, header.step, abs(header.scales[0]))
    size = BLOCK_VALUES // width
    for start in range(0, scans, size):
        part = slice(start, start + size)
        others = packed[1:, part] * header.scales[1:, None]
        yield np.arange(scans)[part], [first[part], *others]


def _even_times(times: np.ndarray, step: float, resolution: float) -> np.ndarray:
    """The time is packed in 32,000 levels like any channel, so a long run repeats its times."""
    rows = np.arange(len(times))
    fitted = np.polyfit(rows, times, 1)[0] if len(times) > 1 else step
    for slope in (step, fitted):
        start = float(np.mean(times - slope * rows))
        on_grid = slope * np.round(start / slope) if slope > 0 else start
        for even in (on_grid + slope * rows, start + slope * rows):
            if np.abs(times - even).max() <= 1.5 * resolution:
                return even
    return times
