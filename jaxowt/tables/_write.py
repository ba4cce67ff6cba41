"""Tables that are written whole or not at all, and that no spreadsheet will execute."""

import csv
import io
import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxowt._errors import InputError
from jaxowt._io import write_atomically
from jaxowt.tables._table import as_texts

if TYPE_CHECKING:
    import polars as pl

_PIECE = 1 << 16
_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@＝＋－＠]")
# A spreadsheet set to split at semicolons or tabs ignores the quotes around a later field.
_INNER_FORMULA = re.compile(r'(?<=[;\t\r\n])(?=[\s"]*[=+\-@＝＋－＠])')
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def write_csv(
    path: str | Path, columns: Mapping[str, Any], *, comments: Sequence[str] = ()
) -> None:
    """Write columns as UTF-8 CSV.

    NaN, NaT and None become empty cells. Text that a spreadsheet would take for a formula gets a
    leading apostrophe, in the names as well as the cells.

    Args:
        path: The file, which is replaced whole or not at all.
        columns: By name, arrays or lists with one axis, all of one length.
        comments: Lines to put above the header, each after a `#`.

    Raises:
        InputError: If the shapes do not fit, or the file cannot be written.
    """
    arrays = [np.asarray(values) for values in columns.values()]
    for array in arrays:
        if array.ndim != 1:
            raise InputError(f"A column must have one axis, not the shape {array.shape}.")
    if len({len(array) for array in arrays}) > 1:
        lengths = {name: len(array) for name, array in zip(columns, arrays, strict=True)}
        raise InputError(f"The columns differ in length: {lengths}.")
    text = io.StringIO()
    for comment in comments:
        parts = " ".join(comment.replace('"', "'").split()).split(",")
        text.write("# " + ",".join(map(_inert, parts)) + "\n")
    csv.writer(text, lineterminator="\n").writerow(map(_inert, columns))
    write_atomically(path, itertools.chain([text.getvalue().encode()], _pieces(arrays)))


def write_sheet(path: Path, columns: Mapping[str, list[Any]], *, comment: str) -> None:
    """Text, numbers, dates and None as a workbook if the name ends in .xlsx, and else as CSV."""
    if path.suffix.lower() != ".xlsx":
        cells = {
            name: x
            if all(isinstance(v, float) for v in x)
            else ["" if v is None else str(v) for v in x]
            for name, x in columns.items()
        }
        return write_csv(path, cells, comments=[comment])
    import xlsxwriter

    data, options = io.BytesIO(), {"in_memory": True, "default_date_format": "yyyy-mm-dd"}
    with xlsxwriter.Workbook(data, options) as book:
        book.set_properties({"comments": comment})
        sheet, bold = book.add_worksheet(), book.add_format({"bold": True})
        for column, (name, values) in enumerate(columns.items()):
            sheet.write_string(0, column, name, bold)
            for row, value in enumerate(values, 1):
                if isinstance(value, str):  # `write` would take {=...} for a formula.
                    sheet.write_string(row, column, value)
                elif value is not None and value == value:
                    sheet.write(row, column, value)
        sheet.freeze_panes(1, 1)
        sheet.autofit()
    write_atomically(path, data.getvalue())


def _pieces(arrays: Sequence[np.ndarray]) -> Iterator[bytes]:
    """The rows as text, a piece at a time, so that millions of them need little memory."""
    import polars as pl

    for start in range(0, len(arrays[0]) if arrays else 0, _PIECE):
        cells = {str(i): _cells(array[start : start + _PIECE]) for i, array in enumerate(arrays)}
        empty = '""' if len(arrays) == 1 else ""  # A blank line would not be a row.
        yield pl.DataFrame(cells).write_csv(include_header=False, null_value=empty).encode()


def _cells(array: np.ndarray) -> "pl.Series":
    import polars as pl

    if array.dtype in (np.float32, np.float64):
        return pl.Series(array, nan_to_null=True).cast(pl.String).str.strip_suffix(".0")
    texts = as_texts(array)
    if array.dtype.kind not in "fiubM":
        inert = {text: _inert(text) for text in set(texts)}
        texts = [inert[text] for text in texts]
    return pl.Series([text or None for text in texts], dtype=pl.String)


def _inert(text: str) -> str:
    if _NUMBER.fullmatch(text):
        return text
    text = _INNER_FORMULA.sub("'", text.replace("\r\n", "\n").replace("\r", "\n"))
    return "'" + text if _FORMULA.match(text) else text
