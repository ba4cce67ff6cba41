"""Spreadsheets. Their cells go through the same steps as text, so titles and units are found."""

import re
import zipfile

import fastexcel
import numpy as np
import polars as pl

from jaxowt._errors import InputError, NoRowsError
from jaxowt.tables._cells import is_time_name
from jaxowt.tables._options import TableOptions
from jaxowt.tables._source import Block, RowTally, Source
from jaxowt.tables.formats._file import DataFile
from jaxowt.tables.formats._groups import find_sheet
from jaxowt.tables.formats._layout import Row, TableLayout, find_layout
from jaxowt.tables.formats._rows import RowFilter
from jaxowt.tables.formats._workbook_size import check_workbook

_HEAD_ROWS = 300
_DAY = 86_400
_NEAR_DAY_ZERO = r"^(1899-12|190\d-\d\d)-\d\d \d\d:"
_DURATION_UNITS = {
    "h": (3600, "h|hrs?|hours?|std|stunden"),
    "min": (60, "mins?|minutes?|minuten"),
    "d": (_DAY, "d|days?|tage"),
    "ms": (1e-3, "ms"),
}


def open_workbook(file: DataFile, archive: zipfile.ZipFile | None, options: TableOptions) -> Source:
    name = file.name
    if archive is not None:
        check_workbook(archive, file, options.sheet)
    try:
        book = fastexcel.read_excel(file.whole())
        sheets = book.sheet_names
        wanted = sheets if options.sheet is None else [find_sheet(options.sheet, sheets, name)]
        layouts = {sheet: _layout(book, sheet, options) for sheet in wanted}
        sheet = _choose(layouts, name)
        cells = _cells(book, sheet)
        _read_durations(book, sheet, cells, layouts[sheet])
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


def _read_durations(
    book: fastexcel.ExcelReader, sheet: str, cells: list[pl.Series], layout: TableLayout
) -> None:
    """Respell durations as numbers, with a unit. The library spells 36:00 as a date in 1900."""
    assert layout.start is not None
    top = layout.start - 1
    dated = [column[top:].str.contains(r"^\d{4}-\d\d-\d\d ").sum() for column in cells]
    early = [column[top:].str.contains(_NEAR_DAY_ZERO).sum() for column in cells]
    suspects = [n for n in range(len(cells)) if 2 * early[n] > dated[n]]
    if not suspects:
        return
    spans = book.load_sheet(sheet, header_row=None, skip_rows=0, dtypes="duration").to_polars()
    types = book.load_sheet(sheet, header_row=None, skip_rows=top, n_rows=100).to_polars().dtypes
    names = (layout.header.cells if layout.header else []) + [""] * len(cells)
    layout.units = (layout.units + [""] * len(cells))[: len(cells)]
    for n in suspects:
        seconds = spans.to_series(n).dt.total_milliseconds() / 1000
        # Beside a date, a column called a time is the time of day in any format.
        clock = types[n] != pl.Duration or (is_time_name(names[n]) and dated != early)
        if clock and not (seconds[top:] > _DAY).any():
            cells[n] = cells[n].str.slice(11).zip_with(seconds.is_not_null(), cells[n])
            cells[n] = cells[n].set((seconds == _DAY).fill_null(False), "24:00:00")
            layout.kinds[n] = "clock"
            continue
        words = re.findall(r"[a-z]+", f"{layout.units[n]} {names[n]}".lower())
        stated = (
            (unit, size)
            for unit, (size, spellings) in _DURATION_UNITS.items()
            if any(re.fullmatch(spellings, word) for word in words)
        )
        layout.units[n], size = next(stated, ("s", 1))
        cells[n] = (seconds / size).cast(pl.String).zip_with(seconds.is_not_null(), cells[n])
        layout.kinds[n] = "number"


def _was_rounded(text: pl.Series, number: pl.Series) -> pl.Series:
    return (text.cast(pl.Float64, strict=False) != number).fill_null(False)
