"""A spreadsheet with a hotspot, a record or a structure in each row, as tables of study keys."""

import datetime
import math
import re
import typing
import unicodedata
from pathlib import Path
from typing import Any, Literal, NamedTuple

from pydantic import ValidationError

from jaxowt._errors import InputError, NoRowsError, suggest
from jaxowt.study._messages import describe
from jaxowt.study.records._row_units import check_units
from jaxowt.study.schema._coupling import StructureSpec
from jaxowt.study.schema._hotspots import CrackHotspot, RecordSpec
from jaxowt.study.schema._quantities import DistributionSpec
from jaxowt.study.schema._section import Name, Section
from jaxowt.tables import Table, TableOptions, read_table
from jaxowt.tables._names import folded, split_unit

_MOST_ROWS = 100_000
_KINDS = {
    "hotspots": (CrackHotspot, "name"),
    "records": (RecordSpec, "hotspot"),
    "structures": (StructureSpec, "name"),
}
_BROKEN = re.compile(r"#(DIV/0!|[A-Z]{3,}[!?]|N/A|NV)")
_OPTIONS = ("sheet", "separator", "decimal", "encoding", "header_line", "missing", "date_order")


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


class SheetRows(NamedTuple):
    path: str
    rows: list[tuple[str, dict[str, Any]]]  # Each with its place.
    notes: list[str]


def _leaves(annotation: Any) -> list[Any]:
    """The plain types, sections and literals that an annotation allows."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin in (tuple, dict):
        return [tuple] if arguments == (Name, ...) else []
    if origin is None or origin is Literal:
        return [annotation]
    return [leaf for argument in arguments for leaf in _leaves(argument)]


def _keys(section: type[Section], prefix: str = "") -> dict[str, Any]:
    """Every dotted key below `section`, with its plain type or its choices."""
    keys: dict[str, Any] = {}
    for name, field in section.model_fields.items():
        for leaf in _leaves(field.annotation):
            if typing.get_origin(leaf) is Literal:
                keys[prefix + name] = typing.get_args(leaf)
            elif any(leaf is plain for plain in (str, int, float, tuple, datetime.date)):
                keys[prefix + name] = leaf
            elif isinstance(leaf, type) and issubclass(leaf, Section):
                keys |= _keys(leaf, f"{prefix}{name}.")
    if "design.sn_curve.name" in keys:  # A class is written as plain text.
        keys["design.sn_curve"] = keys.pop("design.sn_curve.name")
    return keys


def _spelling(text: str) -> str:
    return re.sub(r"[.\-]", "", folded(text))


def _columns(table: Table, keys: dict[str, Any], ignore: tuple[str, ...]) -> dict[str, str]:
    """The column of each key that the table gives."""
    spellings = {_spelling(key): key for key in keys}
    if "structure" in keys:
        spellings |= {"turbine": "structure", "hotspot": "name"}
    ignored, columns = set(map(_spelling, ignore)), {}
    for column in table.columns:
        bare = _spelling(split_unit(column.name)[0])
        if ignored & {bare, _spelling(column.name)}:
            continue
        if (key := spellings.get(bare)) is None:
            if column.missing == table.rows:
                continue
            raise InputError(
                f"{table.source}: the column {column.name!r} is no key. "
                f"{suggest(column.name, keys, most=8)} Or list it under ignore in [tables]."
            )
        if key in columns:
            raise InputError(f"{table.source}: two columns give {key}. Keep one of them.")
        columns[key] = column.name
    return columns


def _in_study(message: str, file: str, kind: str = "NAME") -> str:
    """A message of the table reader, for a user who has no flags to give."""
    message = message.replace(", or leave such rows out with --skip-bad-rows", "")
    if not re.search(r"--[a-z]", message):
        return message
    return (
        f"{message} In a study, such an option is a key: "
        f'tables.{kind} = {{ file = "{Path(file).name}", ... }} takes {", ".join(_OPTIONS)}.'
    )


def _values(table: Table, written: Table, column: str, kind: Any) -> list[Any]:
    """A column as the study would write it, with `None` for an empty cell.

    `written` is the same table with its cells left as text.
    """
    cells = written.texts(column)
    for number, cell in enumerate(cells):
        if _BROKEN.fullmatch(cell):  # As a gap, it would take the default.
            raise InputError(
                f"{table.place(number)}: {cell!r} in the column {column!r} is a formula's error. "
                "Correct it, or empty the cell."
            )
    if table.column(column).missing == table.rows and not table.column(column).problem:
        return [None] * table.rows
    if kind in (int, float):
        numbers = table.numbers(column).tolist()
        whole = [int(x) if kind is int and x.is_integer() else x for x in numbers]
        return [None if math.isnan(x) else x for x in whole]
    if kind is datetime.date:
        if (found := table.column(column)).problem:
            raise InputError(_in_study(found.problem, table.source))
        if found.values.dtype.kind == "M":
            return found.values.astype("datetime64[D]").tolist()
        return [cell.strip() or None for cell in cells]  # The study's own check names the cell.
    if kind is tuple:
        return [
            [x.strip() for x in re.split("[,;|+]", cell) if x.strip()] or None for cell in cells
        ]
    choices = {} if kind is str else {_spelling(choice): choice for choice in kind}
    texts = [unicodedata.normalize("NFC", cell).replace("\xa0", " ").strip() for cell in cells]
    return [choices.get(_spelling(text), text) or None for text in texts]


def _open(
    given: Any, kind: str, source: str, texts: tuple[str, ...] = ()
) -> tuple[Table, Sheet, Path]:
    try:
        sheet = Sheet.model_validate({"file": given} if isinstance(given, str) else given)
    except ValidationError as error:
        raise InputError(f"{source}: tables.{kind}: {describe(error.errors()[0])}") from None
    path = Path(source).parent / sheet.file
    try:
        options = {name: getattr(sheet, name) for name in _OPTIONS}
        # People fill these sheets, so 9999 is a number and no logger's code for a gap.
        fixed = TableOptions(**options, time_column="none", keep_codes=True, text_columns=texts)
        return read_table(path, fixed), sheet, path
    except NoRowsError:
        raise
    except InputError as error:
        raise InputError(_in_study(str(error), sheet.file, kind)) from None


def read_rows(given: Any, kind: str, defaults: Any, source: str, currency: Any) -> SheetRows:
    """The rows of the file that `tables.KIND` names. An empty cell gives no key."""
    try:
        (table, sheet, path), (section, label) = _open(given, kind, source), _KINDS[kind]
    except NoRowsError as error:
        if kind != "records":
            raise
        file = Path(source).parent / (given if isinstance(given, str) else given["file"])
        return SheetRows(str(file), [], [f"{error.name} has no records below its first line."])
    if table.rows > _MOST_ROWS:
        raise InputError(f"{table.source}: {table.rows:,} rows. Give at most {_MOST_ROWS:,}.")
    keys = {label: str} | _keys(section)
    columns = _columns(table, keys, sheet.ignore)
    if label not in columns:
        raise InputError(f"{table.source} has no column {label!r}. Add it to the header.")
    check_units(table, columns, label, currency)
    written = _open(given, kind, source, tuple(columns.values()))[0]  # Welds 1.1 and 1.10 differ.
    rows: list[dict[str, Any]] = [{} for _ in range(table.rows)]
    for key, column in sorted(columns.items()):
        *path_to, last = key.split(".")
        default = defaults
        for part in (*path_to, last):
            default = default.get(part) if isinstance(default, dict) else None
        if isinstance(default, dict) and default.keys() <= DistributionSpec.model_fields.keys():
            raise InputError(
                f"{table.source}: the column {column!r} would make a certain number of what the "
                f"defaults give as uncertain. Name it {key}.mean or {key}.median."
            )
        for number, value in enumerate(_values(table, written, column, keys[key])):
            if value is None:
                if key == label:
                    raise InputError(f"{table.place(number)}: {label}: missing. Fill it in.")
                continue
            inner = rows[number]
            for part in path_to:
                if not isinstance(inner := inner.setdefault(part, {}), dict):
                    raise InputError(
                        f"{table.place(number)}: {key}: {'.'.join(path_to)} is given as a plain "
                        "value too. Leave one of the two cells empty."
                    )
            inner[last] = value
    notes = [f"{table.source}: {note}" for note in table.notes]
    return SheetRows(
        str(path), [(table.place(number), row) for number, row in enumerate(rows)], notes
    )
