"""Opening a spreadsheet that people have typed, without its comments and headings."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Literal, NamedTuple

from jaxowt._errors import InputError
from jaxowt.study.schema._section import Name, Section
from jaxowt.tables import Table, TableOptions, read_table
from jaxowt.tables._cells import is_comment
from jaxowt.tables._names import split_unit
from jaxowt.tables._read import read_without
from jaxowt.tables._source import RowTally, quoted

_MOST_ROWS = 100_000
_DECORATED = re.compile(r"[-=*_~<\[].*[-=*_~>\]]|.*:|[-=*]{2}.*")
OPTIONS = ("sheet", "separator", "decimal", "encoding", "header_line", "missing", "date_order")


class Sheet(Section):
    """A file, and what it does not say about itself."""

    file: Name
    sheet: Name | None = None
    separator: Name | None = None
    decimal: Name | None = None
    encoding: Name | None = None
    header_line: int | None = None
    date_order: Literal["day-first", "month-first", "year-first"] | None = None
    missing: tuple[Name, ...] = ()  # More words that mean no value.
    ignore: tuple[Name, ...] = ()  # Columns that are no keys, such as remarks.


class OpenSheet(NamedTuple):
    table: Table
    written: Table  # The same with every cell as text: welds 1.1 and 1.10 differ.
    columns: dict[str, str]  # By key.
    marks_given: bool
    missing: tuple[str, ...]  # In lower case.
    notes: list[str]


def read_typed(
    path: Path, options: TableOptions, table: Table, label: str | None, *, names_rows: bool = False
) -> tuple[Table, Table, list[str]]:
    """`table` without comment and heading rows, the same with every cell as text, and notes.

    `label` is the column that names a row. With `names_rows`, a name alone may be a whole row.
    """
    as_text = replace(options, text_columns=table.names, missing=(), time_column="none")
    written, skipped, notes = read_table(path, as_text), set(), []
    rows = list(zip(*map(written.texts, written.names), strict=True))
    labels = written.texts(label) if label else [""] * written.rows
    comments = [n for n, row in enumerate(rows) if is_comment(row[0]) or is_comment(labels[n])]
    lone = [n for n, row in enumerate(rows) if row[0] and not any(row[1:])]
    lone = sorted(set(lone).difference(comments))
    if len(lone) + len(comments) == len(rows):  # A list of names.
        lone = [n for n in lone if _DECORATED.fullmatch(rows[n][0])]
    elif names_rows:
        lone = _headings(written, labels, lone, comments, notes)
    for what, found in (("comments", comments), ("headings", lone)):
        (tally := RowTally()).add(lines := [written.line(n) for n in found])
        skipped.update(lines)
        if found:
            word = written.place(0).split()[-2]
            example = quoted(labels[found[0]] or rows[found[0]][0])
            notes.append(f"Skipped {what} such as {example}: {tally.describe(word)}.")
    if skipped:
        table, written = (read_without(path, each, skipped) for each in (options, as_text))
    return table, written, [*table.notes, *notes]


def _ends(name: str) -> set[tuple[int, str]]:
    """What names of one series share: `T1 brace` begins like `T22 flange`, and `A` like `B`."""
    words = re.split(r"[\s_-]+", re.sub(r"\d+", "0", name.casefold()))
    first = re.sub(r"^[a-z]{1,2}(?![a-z])", "a", words[0])
    return {(0, first)} | ({(-1, words[-1])} if len(words[-1]) > 2 else set())


def _headings(
    written: Table, labels: list[str], lone: list[int], comments: list[int], notes: list[str]
) -> list[int]:
    """Of the rows with only a first cell, those that do not stand for the defaults."""
    full = set(range(len(labels))).difference(lone, comments)
    usual = set().union(*(_ends(labels[n]) for n in full))
    headings, defaulted = [], []
    for n in lone:
        label, below = labels[n], "".join(labels[n + 1 : n + 2])
        leads = re.match(rf"(?i){re.escape(label)}[\s_./-]", below)
        if not label or leads or _DECORATED.fullmatch(label):
            headings.append(n)
        elif _ends(label) & usual or not below:
            defaulted.append(n)
        else:
            raise InputError(
                f"{written.place(n)}: {quoted(label)} stands alone in its row, and may be a "
                "heading. Put # before a heading, or - in an empty cell to take the defaults."
            )
    if defaulted:
        notes.append(
            f"Rows with only a name take every default: {len(defaulted)}, such as "
            f"{quoted(labels[defaulted[0]])}. Put # before one that is a heading."
        )
    return headings


def open_sheet(
    sheet: Sheet, path: Path, label: str, key_columns: Callable[[Table], dict[str, str]]
) -> OpenSheet:
    """`label` is the key that names a row, and `key_columns` finds the column of each key."""
    given = {name: getattr(sheet, name) for name in OPTIONS}
    # People fill these sheets, so 9999 is a number and no logger's code for a gap.
    options = TableOptions(**given, time_column="none", keep_codes=True)

    def opened(options: TableOptions) -> tuple[TableOptions, Table, dict[str, str]]:
        table = read_table(path, options)
        if label not in (columns := key_columns(table)):
            raise InputError(f"{table.source} has no column {label!r}. Add it to the header.")
        return options, table, columns

    try:
        options, table, columns = opened(options)
    except InputError as error:
        found = None
        with suppress(InputError):  # The blanks in a list of names pass for separators.
            found = None if options.separator else opened(replace(options, separator="tab"))
        if found is None:
            raise error
        options, table, columns = found
    if table.rows > _MOST_ROWS:
        raise InputError(f"{table.source}: {table.rows:,} rows. Give at most {_MOST_ROWS:,}.")
    _check_first_row(table, columns[label])
    table, written, notes = read_typed(
        path, options, table, columns[label], names_rows=label == "name"
    )
    missing = tuple(word.strip().casefold() for word in sheet.missing)
    return OpenSheet(table, written, columns, sheet.decimal is not None, missing, notes)


def _check_first_row(table: Table, label: str) -> None:
    """A first row with words for its numbers looks like a row of units, and would be lost."""
    unit = (table.column(label).unit or "").strip("[]()")
    own = (split_unit(label)[1] or "").casefold()
    if unit.casefold() not in ("", "-", "text", "unit", "units", own):
        raise InputError(
            f"{table.source}: the row of {unit!r}, below the header, has text where the "
            "other rows have numbers. Correct it; in a row of units, leave this cell empty."
        )
