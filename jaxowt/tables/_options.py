"""What a user can say about a table that the file does not say itself."""

from dataclasses import dataclass
from typing import Literal

from jaxowt._errors import InputError

_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "pipe": "|"}
_MARKS = {"point": ".", "dot": ".", "comma": ","}


@dataclass(frozen=True)
class TableOptions:
    """What a table does not say about itself. Messages name each field by its command-line flag.

    Attributes:
        separator: One character, or `tab`, `space` (any run of blanks), `comma`, `semicolon` or
            `pipe`.
        decimal: The decimal mark: `point` or `comma`.
        encoding: One of Python's text encodings, such as `cp1251`.
        date_order: How to read a date such as 01/02/03.
        header_line: The line of the column names, counted from 1; 0 if the columns have no names.
        sheet: A workbook's sheet, by name or by number from 1.
        time_column: The column that gives the time of each row, or `none`.
        missing: More words or numbers that mean "no value".
        keep_codes: Read -999, 9999 and the like as numbers, even where they look like codes for a
            missing value.
        skip_bad_rows: Leave out ragged rows, with a note, rather than refuse the file.
        where: Conditions `COLUMN=VALUE`. Only rows that meet all of them are kept.
        text_columns: Columns of labels, read as written even where they look like numbers, such as
            007 and 1.10. It has no flag.
    """

    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    date_order: Literal["day-first", "month-first", "year-first"] | None = None
    header_line: int | None = None
    sheet: str | None = None
    time_column: str | None = None
    missing: tuple[str, ...] = ()
    keep_codes: bool = False
    skip_bad_rows: bool = False
    where: tuple[str, ...] = ()
    text_columns: tuple[str, ...] = ()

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
