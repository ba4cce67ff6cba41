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
    """One column of a `Table`.

    Attributes:
        name: Its name in the header.
        unit: Its unit, if the file gives one.
        kind: What it holds.
        values: One a row. A `number` is float64, NaN where missing or unreadable. A `text` is a
            string, empty where missing. A `time` is datetime64[us] (UTC if the file has offsets),
            or timedelta64[us] for a time of day, NaT where missing.
        problem: Why the column cannot be used as it is, with the place and the fix.
    """

    name: str
    unit: str | None
    kind: Literal["number", "text", "time"]
    values: Shaped[np.ndarray, " rows"]
    problem: str | None = None

    @property
    def missing(self) -> int:
        """The number of rows without a value."""
        absent = self.values == "" if self.kind == "text" else np.isnan(self.values)
        return int(np.count_nonzero(absent))


@dataclass(frozen=True, eq=False)
class TimeAxis:
    """When each row of a `Table` was recorded, in file order.

    Attributes:
        columns: The names of the columns that it was made from. Empty if the text above the data
            gave a step.
        values: datetime64[us] for calendar times, else float64 seconds. NaT or NaN where missing.
        offsets: Minutes east of UTC in the first and last row, if the file says. `values` is then
            UTC.
    """

    columns: tuple[str, ...]
    values: Shaped[np.ndarray, " rows"]
    offsets: tuple[int, int] | None = None

    @property
    def is_calendar(self) -> bool:
        """Whether the times are dates, rather than seconds from some start."""
        return self.values.dtype.kind == "M"

    def seconds(self, rows: slice = slice(None)) -> Float[np.ndarray, " rows"]:
        """The elapsed time.

        Args:
            rows: The rows wanted; by default all.

        Returns:
            Seconds since the table's first row that has a time, NaN where a row has none.
        """
        elapsed = self.values[rows] - self.values[self.ends()[0]]
        return elapsed / np.timedelta64(1, "s") if self.is_calendar else elapsed

    def ends(self) -> tuple[int, int]:
        """Where the record begins and ends.

        Returns:
            The first and the last row that have a time, counted from 0.
        """
        first = next(row for row in range(len(self.values)) if not np.isnan(self.values[row]))
        rows = reversed(range(len(self.values)))
        return first, next(row for row in rows if not np.isnan(self.values[row]))

    def label(self, row: int) -> str | float | None:
        """The time of a row, to show to a user.

        Args:
            row: Counted from 0.

        Returns:
            ISO 8601 text, or the file's own seconds. None if the row has no time.
        """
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
    """What `read_table` understood of a file. Rows are in file order, and count from 0.

    Names are looked up exactly; then ignoring case, blanks and underscores; then without the unit.

    Attributes:
        source: The file, as messages name it.
        kind: The kind of file, in words.
        rows: The number of data rows.
        columns: The columns that were kept, in file order.
        time: When each row was recorded, if the file says.
        notes: Everything that was skipped, assumed or found odd. Show them to the user.
        preamble: The lines of text above the data, such as titles and export details.
    """

    source: str
    kind: str
    rows: int
    columns: tuple[Column, ...]
    time: TimeAxis | None
    notes: tuple[str, ...]
    _places: Places = field(repr=False)
    preamble: tuple[str, ...] = field(default=(), repr=False)

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the columns."""
        return tuple(column.name for column in self.columns)

    def __contains__(self, name: str) -> bool:
        return bool(matching_names(name, self.names))

    def column(self, name: str) -> Column:
        """Look up a column.

        Args:
            name: Its name, with or without the unit.

        Returns:
            The column, of whatever kind.

        Raises:
            InputError: If no one column has this name.
        """
        return self.columns[self.names.index(find_name(name, self.names, self.source))]

    def numbers(self, name: str, *, complete: bool = False) -> Float[np.ndarray, " rows"]:
        """A numeric column.

        Args:
            name: Its name, with or without the unit.
            complete: Whether to refuse a missing value.

        Returns:
            One float64 a row, in the file's unit, NaN where a value is missing.

        Raises:
            InputError: If the column is absent or holds text, or lacks a value and must be
                `complete`.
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
        """Any column as text.

        Args:
            name: Its name, with or without the unit.

        Returns:
            One string a row, empty where missing. Whole numbers have no decimals.

        Raises:
            InputError: If no one column has this name.
        """
        return as_texts(self.column(name).values)

    def line(self, row: int) -> int:
        """Where a row stands in the file.

        Args:
            row: Counted from 0.

        Returns:
            The line of the file, or the row of the sheet, counted from 1.
        """
        return self._places.line(row)

    def place(self, row: int) -> str:
        """The start of a message about a row.

        Args:
            row: Counted from 0.

        Returns:
            Such as `scada.csv, line 12`.
        """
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


def epoch_seconds(table: Table) -> Float[np.ndarray, " rows"] | None:
    """Each row's time in seconds since 1970. None unless the table has dates."""
    if table.time is None or not table.time.is_calendar:
        return None
    return (table.time.values - np.datetime64(0, "s")) / np.timedelta64(1, "s")
