"""What a user can say about a table that the file does not say itself."""

from dataclasses import dataclass
from typing import Literal

from jaxowt._errors import InputError

_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "pipe": "|"}
_MARKS = {"point": ".", "dot": ".", "comma": ","}


@dataclass(frozen=True)
class TableOptions:
    """Overrides for `read_table`. Each has a command-line flag, which messages name."""

    separator: str | None = None
    """One character, or `tab`, `space` (any run of blanks), `comma`, `semicolon`, `pipe`."""
    decimal: str | None = None
    """`point` or `comma`."""
    encoding: str | None = None
    date_order: Literal["day-first", "month-first", "year-first"] | None = None
    header_line: int | None = None
    """The line of the column names, counted from 1; 0 if the columns have no names."""
    sheet: str | None = None
    """A workbook's sheet, by name or by number from 1."""
    time_column: str | None = None
    """The column that gives the time of each row, or `none`."""
    missing: tuple[str, ...] = ()
    """More words or numbers that mean "no value"."""
    keep_codes: bool = False
    """Read -999, 9999 and the like as numbers even where they look like missing-value codes."""
    skip_bad_rows: bool = False
    """Leave out ragged rows, with a note, rather than refuse."""
    where: tuple[str, ...] = ()
    """Conditions `COLUMN=VALUE`; only rows that meet all of them are kept."""
    text_columns: tuple[str, ...] = ()
    """Columns of labels, read as written even where they look like numbers: 007, 1.10. No flag."""

    def __post_init__(self) -> None:
        if self.separator is not None:
            separator = _SEPARATORS.get(self.separator.lower(), self.separator)
            if len(separator) != 1 or not separator.isascii() or separator in '"\r\n':
                raise InputError(
                    f"--separator {self.separator!r} is not a separator. "
                    "Give one character, or tab, space, comma, semicolon or pipe."
                )
            object.__setattr__(self, "separator", separator)
        if self.decimal is not None:
            mark = _MARKS.get(self.decimal.lower(), self.decimal)
            if mark not in (".", ","):
                raise InputError(f"--decimal {self.decimal!r} is unknown. Give point or comma.")
            object.__setattr__(self, "decimal", mark)
        if self.date_order not in (None, "day-first", "month-first", "year-first"):
            raise InputError(
                f"The date order {self.date_order!r} is unknown. "
                "Give day-first, month-first or year-first."
            )
        if self.header_line is not None and self.header_line < 0:
            raise InputError("--header-line counts from 1; give 0 if the columns have no names.")
        for name in ("missing", "where"):
            value = getattr(self, name)
            object.__setattr__(self, name, (value,) if isinstance(value, str) else tuple(value))
        for condition in self.where:
            if "=" not in condition:
                raise InputError(f"--where {condition!r} has no '='. Write it as COLUMN=VALUE.")
