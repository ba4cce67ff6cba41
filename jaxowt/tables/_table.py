"""A table as the commands see it: named NumPy columns that know where they came from."""

import re
from dataclasses import dataclass, field
from datetime import UTC, timedelta, timezone
from typing import Literal

import numpy as np
from jaxtyping import Float, Int, Shaped

from jaxowt._errors import InputError
from jaxowt.tables._names import find_name, matching_names


@dataclass(frozen=True, eq=False)
class Column:
    """One column. `values` depends on `kind`:

    - `number`: float64, NaN where a value is missing or unreadable;
    - `text`: strings, empty where missing;
    - `time`: datetime64[us] (UTC if the file has offsets), or timedelta64[us] for a time of day;
      NaT where missing.
    """

    name: str
    unit: str | None
    kind: Literal["number", "text", "time"]
    values: Shaped[np.ndarray, " rows"]
    problem: str | None = None
    """Why the column cannot be used as it is, with the place and the fix."""

    @property
    def missing(self) -> int:
        """The number of rows without a value."""
        absent = self.values == "" if self.kind == "text" else np.isnan(self.values)
        return int(np.count_nonzero(absent))


@dataclass(frozen=True, eq=False)
class TimeAxis:
    """When each row was recorded, in file order."""

    columns: tuple[str, ...]
    """The columns it was made from."""
    values: Shaped[np.ndarray, " rows"]
    """datetime64[us] for calendar times, else float64 seconds. NaT or NaN where missing."""
    offsets: tuple[int, int] | None = None
    """Minutes east of UTC in the first and last row, if the file says. `values` is then UTC."""

    @property
    def is_calendar(self) -> bool:
        return self.values.dtype.kind == "M"

    def seconds(self, rows: slice = slice(None)) -> Float[np.ndarray, " rows"]:
        """Seconds since the first row that has a time, for all rows or a slice of them."""
        elapsed = self.values[rows] - self.values[self.ends()[0]]
        return elapsed / np.timedelta64(1, "s") if self.is_calendar else elapsed

    def ends(self) -> tuple[int, int]:
        """The first and the last row that have a time."""
        first = next(row for row in range(len(self.values)) if not np.isnan(self.values[row]))
        rows = reversed(range(len(self.values)))
        return first, next(row for row in rows if not np.isnan(self.values[row]))

    def label(self, row: int) -> str | float | None:
        """The time of a row: ISO 8601 text, or the file's own seconds."""
        value = self.values[row]
        if np.isnan(value):
            return None
        if not self.is_calendar:
            return float(value)
        moment = value.item()
        if self.offsets is None:
            return moment.isoformat()
        minutes = self.offsets[1] if row % len(self.values) == self.ends()[1] else self.offsets[0]
        zone = timezone(timedelta(minutes=minutes))
        return moment.replace(tzinfo=UTC).astimezone(zone).isoformat()


@dataclass(frozen=True, eq=False)
class Places:
    """The source line of each row, kept as the rows at which the numbering jumps."""

    source: str
    word: str
    """`line` in a text file, `row` elsewhere."""
    rows: Int[np.ndarray, " jumps"]
    lines: Int[np.ndarray, " jumps"]

    def line(self, row: int) -> int:
        jump = np.searchsorted(self.rows, row, side="right") - 1
        return int(self.lines[jump] + row - self.rows[jump])

    def __call__(self, row: int) -> str:
        return f"{self.source}, {self.word} {self.line(row)}"


@dataclass(frozen=True, eq=False)
class Table:
    """What `read_table` understood. Rows are in file order.

    Names are looked up exactly; then ignoring case, blanks and underscores; then without the unit.
    """

    source: str
    """The file, as messages name it."""
    kind: str
    """The kind of file, in words."""
    rows: int
    columns: tuple[Column, ...]
    time: TimeAxis | None
    notes: tuple[str, ...]
    """Everything that was skipped, assumed or found odd. Show them to the user."""
    _places: Places = field(repr=False)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.columns)

    def __contains__(self, name: str) -> bool:
        return bool(matching_names(name, self.names))

    def column(self, name: str) -> Column:
        """The column of that name, or an `InputError` that suggests the nearest."""
        return self.columns[self.names.index(find_name(name, self.names, self.source))]

    def numbers(self, name: str, *, complete: bool = False) -> Float[np.ndarray, " rows"]:
        """A numeric column in float64, with NaN where a value is missing.

        Text among the numbers is an `InputError` with its place; with `complete`, so is a gap.
        """
        column = self.column(name)
        if column.problem is not None:
            raise InputError(column.problem)
        if column.kind != "number":
            words = (n for n, value in enumerate(column.values) if re.search(r"[^\d.]", str(value)))
            row = next(words, 0)
            raise InputError(
                f"{self.place(row)}: the column {column.name!r} holds "
                f"{'text' if column.kind == 'text' else 'times'} such as "
                f"{str(column.values[row])[:60]!r}, not numbers. Choose a numeric column."
            )
        if complete and (missing := column.missing):
            raise InputError(
                f"{self.place(int(np.argmax(np.isnan(column.values))))}: the column "
                f"{column.name!r} has no value here ({missing} in all). Fill or remove those rows."
            )
        return column.values

    def texts(self, name: str) -> list[str]:
        """Any column as text, empty where missing. Whole numbers have no decimals."""
        return as_texts(self.column(name).values)

    def line(self, row: int) -> int:
        """The line of the file, or row of the sheet, that holds a row (rows count from 0)."""
        return self._places.line(row)

    def place(self, row: int) -> str:
        """`FILE, line N`, to start a message about a row."""
        return self._places(row)


def as_texts(values: Shaped[np.ndarray, " rows"]) -> list[str]:
    """Values as they are written in a CSV: the shortest exact numbers, ISO 8601 times."""
    if values.dtype.kind == "f":
        texts = values.astype(str).tolist()
        return ["" if text == "nan" else text.removesuffix(".0") for text in texts]
    if values.dtype.kind == "M":
        moments = values.astype("datetime64[us]").tolist()
        return ["" if moment is None else moment.isoformat() for moment in moments]
    return ["" if value is None else str(value) for value in values.tolist()]
