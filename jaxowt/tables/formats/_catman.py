"""HBM catman's text exports, with or without their block of channel information.

Each sample rate has a time channel of its own, and its channels start in the first row. So a row
is not one moment, and only the channels of one rate make a table.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from jaxowt._errors import InputError, NoRowsError
from jaxowt.tables._cells import kind_of
from jaxowt.tables._options import TableOptions
from jaxowt.tables._source import Block, Source
from jaxowt.tables.formats._chunks import head_text
from jaxowt.tables.formats._delimited import open_text
from jaxowt.tables.formats._dialects import Dialect, split_line
from jaxowt.tables.formats._file import DataFile
from jaxowt.tables.formats._groups import ChannelGroup, choose_group, rate_label
from jaxowt.tables.formats._layout import Row, TableLayout, filled_width
from jaxowt.tables.formats._results import unrounded
from jaxowt.tables.formats._rows import select

_TIME = re.compile(r"(?:Time|Zeit)[\s_]*\d*[\s_]*-[\s_]*(.*(?:sample.rate|messrate))", re.I)
_SIZE = re.compile(r'"?(CHANNELS|SEPARATOR|MAXLINES):\s*(\d{1,12})')
_STEP = re.compile(r"dt\s*=\s*(\d+(?:[.,]\d*)?(?:[eE][-+]?\d{1,2})?)\s*(s|ms|[µμu]s)")
_HEAD_LINES = 400


def is_catman(head: bytes) -> bool:
    return "HBM_CATMAN_DATAFILE" in head_text(head)


def open_catman(file: DataFile, options: TableOptions, wanted: Sequence[str] | None) -> Source:
    steps: list[float] = []

    def describe(head: bytes) -> Dialect:
        lines = [line.decode() for line in head.split(b"\n", _HEAD_LINES)[:_HEAD_LINES]]
        dialect = _dialect(lines, file.name, options)
        row = next((cells for _, cells in dialect.layout.above if _STEP.match(cells[0])), [])
        steps.extend(_step(cell) for cell in row[: filled_width(row)])
        return dialect

    source = open_text(file.stream, file.name, options, describe)
    return with_catman_time(source, options, wanted, steps)


def _step(cell: str) -> float:
    if (found := _STEP.match(cell)) is None:
        return 0.0
    return float(found[1].replace(",", ".")) / {"s": 1, "ms": 1e3}.get(found[2], 1e6)


def _dialect(lines: list[str], name: str, options: TableOptions) -> Dialect:
    """Below the sizes stand the names, the units, some thirty rows of settings and a blank line."""
    sizes = {m[1]: (n, int(m[2])) for n, line in enumerate(lines) if (m := _SIZE.match(line))}
    if "CHANNELS" not in sizes:
        raise InputError(f"{name} is a catman export without its CHANNELS line. Export it again.")
    top, count = max(n for n, _ in sizes.values()) + 1, sizes["CHANNELS"][1]
    declared = chr(code) if 0 < (code := sizes.get("SEPARATOR", (0, 9))[1]) < 128 else "\t"
    names = next((line for line in lines[top:] if line.strip('\t;, "')), "")
    # A spreadsheet saves the file with its own separator, and leaves the declared one as it was.
    fitting = (s for s in (declared, *"\t;,") if filled_width(split_line(names, s)) == count)
    if (separator := options.separator or next(fitting, None)) is None:
        raise InputError(
            f"{name}, line {sizes['CHANNELS'][0] + 1}: the names below are not {count} channels. "
            "Correct the line, or give --separator."
        )
    rows = [Row(n + 1, split_line(line, separator)) for n, line in enumerate(lines)][top:]
    filled = [row for row in rows if any(row.cells)]
    numeric = [r for r in filled[1:] if {*map(kind_of, r.cells)} - {"missing"} == {"number"}]
    if not numeric:
        raise NoRowsError(name)
    # A setting may be a bare number too, but then more text follows it before the blank line.
    blank = next((r.line for r in rows if r.line > filled[0].line and not any(r.cells)), 0)
    last = next((r for r in reversed(filled) if r.line < blank), None)
    first = numeric[0]
    if last is not None and last not in numeric:
        first = next((row for row in filled if row.line > blank), first)
        first = first if "number" in map(kind_of, first.cells) else numeric[0]
    width = max(len(first.cells), filled_width(filled[0].cells))
    above = [row for row in filled if row.line < first.line]
    units = above[1].cells if len(above) > 1 and above[1].line == above[0].line + 1 else []
    layout = TableLayout(width, first.line, above[0], units, above, kinds=["number"] * width)
    return Dialect("catman text", separator, layout)


def with_catman_time(
    source: Source,
    options: TableOptions,
    wanted: Sequence[str] | None,
    steps: Sequence[float] = (),
) -> Source:
    """The channels of one sample rate, with their time. A table of another kind is left as it is.

    `steps` are the seconds between each channel's samples, if the header gives them.
    """
    names = source.names[: filled_width(source.names)]
    clocks = {n: found[1] for n, name in enumerate(names) if (found := _TIME.match(name))}
    if len(steps) != len(names) or not all(steps):
        steps = ()
    if not clocks and not steps:
        return source
    blocks, rates = source.blocks, {}
    if steps:
        labels, sizes = [rate_label(step) for step in steps], [1 / step for step in steps]
    elif len(set(clocks.values())) == 1:
        return replace(source, time=" ".join(names[min(clocks)].split()))
    else:  # A channel is as long as its time channel; among equals, that before it counts.
        blocks = iter(held := list(blocks))
        sizes = [max((_last_line(b, n) for b in held), default=0) for n in range(len(names))]
        labels = [
            clocks[min(clocks, key=lambda c: (abs(sizes[c] - size), c > n, abs(n - c)))]
            for n, size in enumerate(sizes)
        ]
    for n, label in enumerate(labels):
        rates.setdefault(label, []).append(n)
    groups = [
        ChannelGroup(label, [names[n] for n in own], sum(sizes[n] for n in own))
        for label, own in rates.items()
    ]
    sheet = None if source.kind == "workbook" else options.sheet
    kept = [*rates.values()][choose_group(groups, source.name, sheet, wanted, source.notes)]
    clock = next((n for n in kept if n in clocks), None)
    if clock is None:
        clock = next((n for n in kept if re.match(r"(?i)(time|zeit)\b", names[n])), None)
    step = steps[kept[0]] if steps else None
    added = clock is None
    unit = "s" if clock is None else source.units[clock]
    return replace(
        source,
        names=["Time"] * added + [names[n] for n in kept],
        units=["s"] * added + [source.units[n] for n in kept],
        blocks=_one_rate(blocks, kept, clock, step if unit == "s" else None, len(rates) > 1),
        time="Time" if clock is None else " ".join(names[clock].split()),
    )


def _is_filled(cells: pl.Series) -> np.ndarray:
    return (cells.fill_null("").str.strip_chars() != "").to_numpy()


def _last_line(block: Block, column: int) -> int:
    return int(block.lines[_is_filled(block.cells[column])].max(initial=0))


def _one_rate(
    blocks: Iterator[Block], kept: list[int], clock: int | None, step: float | None, trim: bool
) -> Iterator[Block]:
    done, start = 0, math.nan
    for block in blocks:
        block = Block(block.lines, [block.cells[n] for n in kept])
        if trim:
            block = select(block, np.any([_is_filled(cells) for cells in block.cells], axis=0))
        if step is not None and len(block.lines):
            elapsed = step * (done + np.arange(len(block.lines)))
            done += len(block.lines)
            if clock is None:
                block.cells.insert(0, pl.Series(elapsed))
            else:  # The time is rounded like any channel, so at 200 Hz it may repeat.
                texts = block.cells[kept.index(clock)].str.strip_chars().str.replace(",", ".")
                written = texts.cast(pl.Float64, strict=False)
                if written.null_count() == texts.null_count():
                    times = written.to_numpy()
                    start = times[0] - elapsed[0] if math.isnan(start) else start
                    decimals = texts.str.extract(r"\.(\d+)$").str.len_bytes().fill_null(0)
                    resolution = 0.51 * 10.0 ** -float(decimals.to_numpy().max())
                    block.cells[kept.index(clock)] = pl.Series(
                        unrounded(times, start + elapsed, resolution)
                    )
        yield block
