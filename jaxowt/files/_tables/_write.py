"""CSV files that are written whole or not at all, and that no spreadsheet will execute."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from jaxowt.files._io import write_atomically
from jaxowt.files._tables._table import as_texts

_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@＝＋－＠]")
# A spreadsheet set to split at semicolons or tabs ignores the quotes around a later field.
_INNER_FORMULA = re.compile(r'(?<=[;\t\r\n])(?=[\s"]*[=+\-@＝＋－＠])')
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def write_csv(
    path: str | Path, columns: Mapping[str, Any], *, comments: Sequence[str] = ()
) -> None:
    """Write equally long columns (arrays or lists) as UTF-8 CSV, below `comments` as `#` lines.

    NaN, NaT and None become empty cells. Text that a spreadsheet would take for a formula gets a
    leading apostrophe, in the names as well as the cells.
    """
    cells = [_cells(values) for values in columns.values()]
    if len({len(column) for column in cells}) > 1:
        lengths = {name: len(column) for name, column in zip(columns, cells, strict=True)}
        raise ValueError(f"The columns differ in length: {lengths}.")
    text = io.StringIO()
    for comment in comments:
        parts = " ".join(comment.replace('"', "'").split()).split(",")
        text.write("# " + ",".join(map(_inert, parts)) + "\n")
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_inert, columns))
    writer.writerows(zip(*cells, strict=True))
    write_atomically(path, text.getvalue())


def _cells(values: Any) -> list[str]:
    array = np.asarray(values)
    if array.ndim != 1:
        raise ValueError(f"A column must have one axis, not the shape {array.shape}.")
    if array.dtype.kind in "fiubM":
        return as_texts(array)
    return [_inert(text) for text in as_texts(array)]


def _inert(text: str) -> str:
    if _NUMBER.fullmatch(text):
        return text
    text = _INNER_FORMULA.sub("'", text.replace("\r\n", "\n").replace("\r", "\n"))
    return "'" + text if _FORMULA.match(text) else text
