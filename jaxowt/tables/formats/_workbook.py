"""Spreadsheets. Their cells go through the same steps as text, so titles and units are found."""

from contextlib import suppress

import fastexcel
import numpy as np
import polars as pl

from jaxowt._errors import InputError, NoRowsError, suggest
from jaxowt.tables._options import TableOptions
from jaxowt.tables._source import Block, RowTally, Source
from jaxowt.tables.formats._layout import Row, TableLayout, find_layout
from jaxowt.tables.formats._rows import RowFilter

_HEAD_ROWS = 300


def open_workbook(data: bytes, name: str, options: TableOptions) -> Source:
    try:
        book = fastexcel.read_excel(data)
        sheets = book.sheet_names
        wanted = sheets if options.sheet is None else [_sheet(options.sheet, sheets, name)]
        layouts = {sheet: _layout(book, sheet, options) for sheet in wanted}
        sheet = _choose(layouts, name)
        cells = _cells(book, sheet)
    except fastexcel.FastExcelError as error:
        raise InputError(
            f"{name} cannot be read as a workbook ({str(error).splitlines()[0]}). It may be cut "
            "off or protected by a password. Save it again as .xlsx or CSV."
        ) from None
    layout, notes = layouts[sheet], []
    assert layout.start is not None
    if others := [repr(other) for other in sheets if other != sheet and options.sheet is None]:
        notes.append(f"Read the sheet {sheet!r}; --sheet chooses among {', '.join(others)}.")
    if layout.skipped:
        skipped = RowTally()
        skipped.add(layout.skipped)
        notes.append(f"Skipped text above the data: {skipped.describe('row')}.")
    cells = [column[layout.start - 1 :] for column in cells]
    block = Block(layout.start + np.arange(len(cells[0])), cells)
    names = layout.header.cells if layout.header else []
    return Source(
        name if len(sheets) == 1 else f"{name}, sheet {sheet!r}",
        "workbook",
        names=(names + [""] * len(cells))[: len(cells)],
        units=(layout.units + [""] * len(cells))[: len(cells)],
        blocks=RowFilter(layout, "row").clean(iter([block]), notes),
        notes=notes,
        word="row",
        preamble=layout.preamble(),
    )


def _sheet(wanted: str, sheets: list[str], name: str) -> str:
    for sheet in sorted(sheets, key=lambda sheet: sheet != wanted):
        if sheet.strip().casefold() == wanted.strip().casefold():
            return sheet
    with suppress(ValueError):
        if 1 <= int(wanted) <= len(sheets):
            return sheets[int(wanted) - 1]
    raise InputError(f"{name} has no sheet {wanted!r}. {suggest(wanted, sheets)}")


def _layout(book: fastexcel.ExcelReader, sheet: str, options: TableOptions) -> TableLayout:
    count = _HEAD_ROWS + (options.header_line or 0)
    top = book.load_sheet(sheet, header_row=None, skip_rows=0, n_rows=count, dtypes="string")
    rows = [
        Row(line, [(cell or "").strip() for cell in cells])
        for line, cells in enumerate(top.to_polars().rows(), start=1)
    ]
    return find_layout(rows, options.header_line)


def _choose(layouts: dict[str, TableLayout], name: str) -> str:
    """The sheet with the table, if only one has one. Notes and summaries are not tables."""
    found = {sheet: layout for sheet, layout in layouts.items() if layout.start is not None}
    if not found:
        raise NoRowsError(name)
    most = max(layout.values for layout in found.values())
    tables = [sheet for sheet, layout in found.items() if 4 * layout.values >= most]
    if len(tables) > 1:
        raise InputError(
            f"{name} has tables on the sheets {', '.join(map(repr, tables))}. "
            f"Choose one, as in --sheet {tables[0]!r}."
        )
    return tables[0]


def _cells(book: fastexcel.ExcelReader, sheet: str) -> list[pl.Series]:
    """Every cell as text. The library's own text has nine decimals, so numbers are spelt anew."""
    texts, numbers = (
        book.load_sheet(sheet, header_row=None, skip_rows=0, dtypes=dtype).to_polars().get_columns()
        for dtype in ("string", "float")
    )
    return [
        number.cast(pl.String).zip_with(_was_rounded(text, number), text)
        for text, number in zip(texts, numbers, strict=True)
    ]


def _was_rounded(text: pl.Series, number: pl.Series) -> pl.Series:
    return (text.cast(pl.Float64, strict=False) != number).fill_null(False)
