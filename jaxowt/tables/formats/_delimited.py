"""Text files, a few megabytes at a time: Polars splits regular blocks, Python's `csv` the rest."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import chain
from typing import IO

import numpy as np
import polars as pl

from jaxowt._errors import InputError
from jaxowt.tables._cells import is_value
from jaxowt.tables._options import TableOptions
from jaxowt.tables._source import Block, RowTally, Source, quoted
from jaxowt.tables.formats._chunks import text_chunks
from jaxowt.tables.formats._dialects import ALIGNED, Dialect, find_dialect, split_line
from jaxowt.tables.formats._layout import filled_width
from jaxowt.tables.formats._limits import MOST_COLUMNS, check_columns
from jaxowt.tables.formats._rows import RowFilter

_HEAD_LINES = (300, 5000)


def open_text(
    stream: IO[bytes],
    name: str,
    options: TableOptions,
    describe: Callable[[bytes], Dialect] | None = None,
) -> Source:
    """`describe` reads the header of a format that has its own, from the first megabytes."""
    notes: list[str] = []
    chunks = text_chunks(stream, name, options.encoding, notes)
    head = next(chunks, b"")
    if not head.strip():
        raise InputError(f"{name} is empty. Export the table again.")
    dialect = describe(head) if describe else _dialect(head, name, options)
    layout = dialect.layout
    assert layout.start is not None
    if layout.skipped:
        skipped = RowTally()
        skipped.add(layout.skipped)
        notes.append(f"Skipped text above the data: {skipped.describe('line')}.")
    body = head.split(b"\n", layout.start - 1)[-1]
    rows = RowFilter(layout, "line")
    splitter = _Splitter(name, dialect, rows, options.skip_bad_rows)
    blocks = splitter.blocks(chain([body], chunks), layout.start, notes)
    names = layout.header.cells if layout.header else []
    return Source(
        name,
        dialect.kind,
        names=(names + [""] * layout.width)[: layout.width],
        units=(layout.units + [""] * layout.width)[: layout.width],
        blocks=rows.clean(blocks, notes),
        notes=notes,
        separator=dialect.separator,
        codes=dialect.codes,
        missing=dialect.missing,
        preamble=layout.preamble("," if dialect.separator == "," else " "),
    )


def _dialect(head: bytes, name: str, options: TableOptions) -> Dialect:
    """Look at few lines first, and at more if they show no clear table: preambles can be long."""
    few, many = (count + (options.header_line or 0) for count in _HEAD_LINES)
    lines = [line.decode() for line in head.split(b"\n", many)[:many]]
    for line in lines:  # Trying each separator on such rows would take long.
        if len(line) > MOST_COLUMNS:
            check_columns(name, max(len(line.split(mark)) for mark in (None, *"\t;|,")))
    if len(lines) > few:
        with suppress(InputError):
            dialect = find_dialect(lines[:few], name, options)
            rest = [split_line(line, dialect.separator) for line in lines[-40:] if line.strip()]
            alike = sum(len(cells) == dialect.layout.width for cells in rest)
            if dialect.layout.header and dialect.layout.values and 2 * alike > len(rest):
                return dialect
    return find_dialect(lines, name, options)


class _Splitter:
    def __init__(self, name: str, dialect: Dialect, rows: RowFilter, skip_bad_rows: bool) -> None:
        self.name, self.rows, self.skip_bad_rows = name, rows, skip_bad_rows
        self.blanks = dialect.separator if dialect.separator in (" ", ALIGNED) else None
        self.separator = "\t" if self.blanks == ALIGNED else dialect.separator
        self.width = dialect.layout.width
        header = dialect.layout.header
        self.needed = filled_width(header.cells) if header else self.width
        self.ragged = RowTally()
        self.held: list[tuple[int, list[str]]] = []  # A footer, unless data follow.

    def blocks(self, chunks: Iterator[bytes], line: int, notes: list[str]) -> Iterator[Block]:
        for chunk in chunks:
            if self.blanks:
                chunk = chunk.replace("\u00a0".encode(), b" ")
            if self.blanks == " ":
                chunk = b"\n".join(b" ".join(text.split()) for text in chunk.split(b"\n"))
            elif self.blanks:
                chunk = b"\n".join(text.strip() for text in chunk.split(b"\n"))
                chunk = re.sub(rb"[ \t]{2,}", b"\t", chunk)
            yield self._regular(chunk, line) or self._irregular(chunk, line)
            line += chunk.count(b"\n")
        self.rows.footers.add([line for line, _ in self.held])
        if self.ragged.count:
            notes.append(f"Skipped ragged rows: {self.ragged.describe('line')}.")

    def _regular(self, chunk: bytes, line: int) -> Block | None:
        """The block, if every line has as many separators as the header."""
        text = np.frombuffer(chunk, np.uint8)
        ends = np.flatnonzero(text == ord("\n"))
        before = np.searchsorted(np.flatnonzero(text == ord(self.separator)), ends)
        spaced_quote = f'{self.separator} "'.encode() in chunk if b'"' in chunk else False
        if self.held or spaced_quote or np.any(np.diff(before, prepend=0) != self.width - 1):
            return None
        schema = {str(n): pl.String for n in range(self.width)}
        try:
            frame = pl.read_csv(chunk, has_header=False, separator=self.separator, schema=schema)
        except pl.exceptions.PolarsError:
            return None
        if frame.height != len(ends):
            return None
        return Block(np.arange(line, line + len(ends)), frame.get_columns())

    def _irregular(self, chunk: bytes, first: int) -> Block:
        text = io.StringIO(chunk.decode(), newline="\n")
        reader = csv.reader(text, delimiter=self.separator, skipinitialspace=True)
        lines, rows, line = [], [], first
        try:
            for cells in reader:
                if reader.line_num > line - first + 1:
                    self._check_quotes(line, cells)
                if len(cells) != self.width:
                    cells = self._fitted(line, cells)
                if cells is not None:
                    while self.held and any(cells):
                        self._reject(*self.held.pop(0))
                    lines.append(line)
                    rows.append(cells)
                line = first + reader.line_num
        except csv.Error:
            raise self._open_quote(line) from None
        columns = zip(*rows, strict=True) if rows else [()] * self.width
        return Block(np.array(lines, int), [pl.Series(cells, dtype=pl.String) for cells in columns])

    def _check_quotes(self, line: int, cells: list[str]) -> None:
        """A stray quote must not swallow the rows after it."""
        inner = (part for cell in cells for part in cell.split("\n")[1:-1] or cell.split("\n")[1:])
        rows = (part.split(self.separator) for part in inner)
        if any(len(row) == self.width and any(is_value(c.strip()) for c in row) for row in rows):
            raise self._open_quote(line)

    def _open_quote(self, line: int) -> InputError:
        return InputError(
            f"{self.name}, line {line}: a quotation mark opens a field that does not end. "
            "Close or remove it."
        )

    def _fitted(self, line: int, cells: list[str]) -> list[str] | None:
        """A row of the wrong length, made to fit if only empty cells differ; else None."""
        cells = [cell.strip() for cell in cells]
        if self.width == 1 and not any(cells):
            return [""]
        if self.rows.drops(line, cells):
            return None
        if self.needed <= len(cells) and filled_width(cells) <= self.width:
            return (cells + [""] * self.width)[: self.width]
        if self.rows.could_be_footer(cells) or self.rows.is_total(cells):
            self.held.append((line, cells))
        else:
            self._reject(line, cells)
        return None

    def _reject(self, line: int, cells: list[str]) -> None:
        if not self.skip_bad_rows:
            raise InputError(
                f"{self.name}, line {line}: the row has {len(cells)} "
                f"field{'s' * (len(cells) != 1)} where the table has {self.needed}: "
                f"{quoted(self.separator.join(cells))}. Correct the row, or leave such rows out "
                "with --skip-bad-rows."
            )
        self.ragged.add([line])
