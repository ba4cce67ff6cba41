"""LabVIEW measurement files (`.lvm`): a header of tags, then segments that may each have their own.

The time is in one X column, in one for each channel, or only in the tags `X0` and `Delta_X`.
"""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
import polars as pl

from jaxowt._errors import InputError, NoRowsError
from jaxowt.tables._options import TableOptions
from jaxowt.tables._source import Block, RowTally, Source, quoted
from jaxowt.tables.formats._chunks import head_text, text_chunks
from jaxowt.tables.formats._dialects import split_line
from jaxowt.tables.formats._file import DataFile
from jaxowt.tables.formats._groups import ChannelGroup, choose_group, rate_label
from jaxowt.tables.formats._layout import filled_width

_X = "X_Value"
_DATA = re.compile(r"[-+.,\d]|$|(NaN|Inf)$")
_SEPARATOR = re.compile(r'^"?(?:Separator|Channels|X_Value)"? *([\t,;|])', re.MULTILINE)
_BLOCK_CELLS = 1 << 19
_BLOCK_ROWS = 4096  # More live rows would slow down the garbage collector.


class _Segment(NamedTuple):
    line: int
    names: list[str]
    tags: dict[str, list[str]]

    def tag(self, key: str, column: int) -> str:
        """A tag's value for the channel in this column."""
        cells = self.tags.get(key, [])
        return _unescaped(cells[column]) if column < len(cells) else ""

    def moment(self, column: int) -> datetime | None:
        text = f"{self.tag('Date', column)} {self.tag('Time', column)}"
        with suppress(ValueError):
            return datetime.fromisoformat(text.replace("/", "-")).replace(tzinfo=None)
        return None


_Row = tuple[_Segment, int, list[str]]


def is_labview(head: bytes) -> bool:
    text = head_text(head)
    return "LabVIEW Measurement" in text and "***End_of_Header***" in text


def open_labview(file: DataFile, options: TableOptions, wanted: Sequence[str] | None) -> Source:
    notes: list[str] = []
    rows = _rows(file, options, notes)
    if (top := next(rows, None)) is None:
        raise NoRowsError(file.name)
    first = top[0]
    channels = [n for n, name in enumerate(first.names) if name != _X]
    rates: dict[tuple[str, str], list[int]] = {}
    for n in sorted(channels, key=lambda n: first.tag("Samples", n) == "0"):
        own = first.tag("Delta_X", n), first.tag("X0", n)
        unused = rates and (first.tag("Samples", n) == "0" or not own[0])
        key = (str(_number(own[0])), str(_number(own[1] or "0")))
        rates.setdefault(next(iter(rates)) if unused else key, []).append(n)
    groups = [
        ChannelGroup(rate_label(float(step)), [first.names[n] for n in own], len(own) / float(step))
        if float(step) > 0
        else ChannelGroup("no rate", [first.names[n] for n in own], 0)
        for (step, _), own in rates.items()
    ]
    kept = sorted([*rates.values()][choose_group(groups, file.name, options.sheet, wanted, notes)])
    lead = min(kept, key=lambda n: first.tag("Samples", n) == "0")
    # A single X column is that of the first channel alone.
    x = lead - 1 if first.names[lead - 1] == _X else 0 if channels[0] in kept else None
    if x is not None and not any(top[2][x : x + 1]):
        x = None
    step = _number(first.tag("Delta_X", lead))
    timed = first.tag("X_Dimension", lead).lower() in ("", "time")
    if x is None and 0 < step == round(step, 6) < 1e-3 and round(1 / step, 6) % 1:
        notes.append(f"The file has no times, and rounds its step to {step:.6f} s.")
    if timed and (start := first.moment(lead)):
        notes.append(f"The record is dated {start:%Y-%m-%d %H:%M:%S}.")
    has_x = x is not None or step > 0
    checked = _checked(chain([top], rows), file.name, kept, len(rates) > 1, options, notes)
    placed = _with_x(checked, file.name, x, lead, timed and has_x, notes)

    def blocks() -> Iterator[Block]:
        while part := list(islice(placed, min(_BLOCK_CELLS // len(kept) + 1, _BLOCK_ROWS))):
            lines, xs, cells = zip(*part, strict=True)
            texts = (pl.Series([row[n] for row in cells], dtype=pl.String) for n in kept)
            # LabVIEW groups no thousands, and old versions do not declare their decimal comma.
            columns = [text.str.replace(",", ".", literal=True) for text in texts]
            yield Block(np.array(lines), [pl.Series(xs, dtype=pl.Float64)] * has_x + columns)

    x_unit = first.tag("X_Unit_Label", lead) or "s" * timed
    return Source(
        file.name,
        "LabVIEW measurement",
        [_X] * has_x + [first.names[n] for n in kept],
        [x_unit] * has_x + [first.tag("Y_Unit_Label", n) for n in kept],
        blocks(),
        notes,
        time=_X if timed and has_x else None,
    )


def _unescaped(text: str) -> str:
    r"""A separator or a line break in a text is written as its code, such as `\2C`."""
    return re.sub(r"\\(09|0A|0D|2C|5C)", lambda code: chr(int(code[1], 16)), text, flags=re.I)


def _number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan


def _rows(file: DataFile, options: TableOptions, notes: list[str]) -> Iterator[_Row]:
    """Each row of data, with its segment and its line."""
    chunks = (c.decode() for c in text_chunks(file.stream, file.name, options.encoding, notes))
    head = next(chunks, "")
    separator = options.separator or (m[1] if (m := _SEPARATOR.search(head)) else "\t")
    lines = (line for text in chain([head], chunks) for line in text.split("\n")[:-1])
    segment, special, tags, stray = None, False, {}, None
    for number, line in enumerate(lines, start=1):
        cells = split_line(line, separator)
        if special or cells[0] == "***Start_Special***":
            special = cells[0] != "***End_Special***"
        elif cells[0] == _X:
            names = [_unescaped(cell) for cell in cells[: filled_width(cells)]]
            names = names[:-1] if names[-1] == "Comment" else names
            if "Channels" not in tags and segment is not None:
                tags = segment.tags | {"Date": [], "Time": []}
            segment, tags, stray = _Segment(number, names, tags), {}, None
        elif not _DATA.match(cells[0]):
            if cells[0] == "Channels":  # The file's own date and time are not a channel's.
                tags = {}
            tags[cells[0]], stray = cells, stray or (number, line)
        elif any(cells) and segment is not None:
            if stray is not None:
                break
            yield segment, number, cells
    else:
        if stray is None or segment is None or "Channels" in tags:
            return
    assert stray is not None
    raise InputError(
        f"{file.name}, line {stray[0]}: {quoted(stray[1])} is neither a row of numbers nor part "
        "of a segment's header. Correct or remove it."
    )


def _checked(
    rows: Iterator[_Row],
    name: str,
    kept: list[int],
    several_rates: bool,
    options: TableOptions,
    notes: list[str],
) -> Iterator[_Row]:
    """The rows that hold the `kept` channels. All segments must agree on those."""
    current = first = None
    comments, ragged = RowTally(), RowTally()
    for segment, line, cells in rows:
        if segment is not current:
            current, own = segment, (segment.names, [segment.tag("Y_Unit_Label", n) for n in kept])
            if own != (first := first or own):
                raise InputError(
                    f"{name}, line {segment.line}: this segment has other channels or units than "
                    "the first. Save each measurement in a file of its own."
                )
        width = len(segment.names)
        if several_rates:  # The slower channels end before their segment does.
            cells += [""] * (width - len(cells))
            if not any(cells[n] for n in kept):
                continue
        if len(cells) < width or any(cells[width + 1 :]):
            if not options.skip_bad_rows:
                raise InputError(
                    f"{name}, line {line}: the row has {len(cells)} fields where the table has "
                    f"{width}. Correct the row, or leave such rows out with --skip-bad-rows."
                )
            ragged.add([line])
            cells = cells[:1] + [""] * width  # It keeps its place in time.
        elif len(cells) > width and cells[width]:
            comments.add([line])
        yield segment, line, cells
    for tally, what in ((comments, "Left out the comments"), (ragged, "Skipped ragged rows")):
        if tally.count:
            notes.append(f"{what}: {tally.describe('line')}.")


def _with_x(
    rows: Iterator[_Row], name: str, x: int | None, lead: int, timed: bool, notes: list[str]
) -> Iterator[tuple[int, float, list[str]]]:
    """Each row's line, X value and cells. A segment whose X starts anew is placed by its date."""
    current, origin, joined = None, None, RowTally()
    start = step = shift = 0.0
    count, last = 0, -math.inf
    for segment, line, cells in rows:
        if new := segment is not current:
            current, count = segment, 0
            start, step = (
                _number(segment.tag("X0", lead) or "0"),
                _number(segment.tag("Delta_X", lead)),
            )
        value = start + count * step if x is None else _number(cells[x])
        if x is not None and math.isnan(value) and cells[x] not in ("", "NaN"):
            raise InputError(
                f"{name}, line {line}: {quoted(cells[x])} is not a number. Correct it."
            )
        if new and timed:
            moment = segment.moment(lead)
            origin = moment if last == -math.inf else origin
            if value + shift <= last or shift:
                shift = (moment - origin).total_seconds() if moment and origin else -math.inf
                if value + shift <= last:
                    shift = last + (step if step > 0 else 0) - value
                    joined.add([line])
        count += 1
        last = value + shift if value == value else last
        yield line, value + shift, cells
    if joined.count:
        notes.append(
            "Segments that start their time anew, with no later date, were joined to the one "
            f"before: {joined.describe('line')}."
        )
