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
from jaxowt.study.records._row_units import key_numbers
from jaxowt.study.records._sheet import OPTIONS, OpenSheet, Sheet, open_sheet
from jaxowt.study.schema._coupling import StructureSpec
from jaxowt.study.schema._hotspots import CrackHotspot, RecordSpec
from jaxowt.study.schema._quantities import DistributionSpec
from jaxowt.study.schema._section import Name, Section
from jaxowt.tables import Table
from jaxowt.tables._advice import with_study_keys
from jaxowt.tables._cells import CURRENCY, MISSING_WORDS
from jaxowt.tables._names import folded, split_unit
from jaxowt.tables._source import quoted
from jaxowt.tables._time_numbers import dates_of

_KINDS = {
    "hotspots": (CrackHotspot, "name"),
    "records": (RecordSpec, "hotspot"),
    "structures": (StructureSpec, "name"),
}
_BROKEN = re.compile(r"#(DIV/0!|[A-Z]{3,}[!?]|N/A|NV)")
_DASH = re.compile(rf"(?:{CURRENCY})?\s*[-–—−]*\s*(?:{CURRENCY})?")
_UNIT_ENDING = re.compile(rf"(?i)([ _]in)?[ _]([cm]?m|[kmg]?pa|[kp]si|k?(?:{CURRENCY}))$")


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
        key = spellings.get(bare) or spellings.get(_spelling(_UNIT_ENDING.sub("", column.name)))
        if key is None:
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


def _values(sheet: OpenSheet, key: str, kind: Any, currency: str | None) -> list[Any]:
    """A column as the study would write it, with `None` for an empty cell."""
    table, name = sheet.table, sheet.columns[key]
    cells = [
        "" if _DASH.fullmatch(cell) else unicodedata.normalize("NFC", cell).replace("\xa0", " ")
        for cell in sheet.written.texts(name)
    ]
    for number, cell in enumerate(cells):
        if _BROKEN.fullmatch(cell):  # As a gap, it would take the default.
            raise InputError(
                f"{table.place(number)}: {cell!r} in the column {name!r} is a formula's error. "
                "Correct it, or empty the cell."
            )
    if table.column(name).missing == table.rows and not table.column(name).problem:
        values = [None] * table.rows
    elif kind in (int, float):
        numbers = key_numbers(sheet, key, name, currency).tolist()
        whole = [int(x) if kind is int and x.is_integer() else x for x in numbers]
        values = [None if math.isnan(x) else x for x in whole]
    elif kind is datetime.date:
        values = _dates(table, name, cells)
    else:
        absent = {*sheet.missing, "n/a", "n.a."}
        values = [None if x.casefold() in absent else _text(x, kind) for x in cells]
    if unread := [n for n, value in enumerate(values) if value is None and cells[n]]:
        more = f" So do {len(unread) - 1} more of its cells." * (len(unread) > 1)
        sheet.notes.append(
            f"{quoted(cells[unread[0]])} in {table.place(unread[0]).rpartition(', ')[2]} gives no "
            f"{key}, so it counts as empty and takes the default, if there is one.{more}"
        )
    return values


def _text(cell: str, kind: Any) -> Any:
    if kind is tuple:
        return [x.strip() for x in re.split("[,;|+]", cell) if x.strip()] or None
    choices = {} if kind is str else {_spelling(choice): choice for choice in kind}
    return choices.get(_spelling(cell), cell) or None


def _dates(table: Table, name: str, cells: list[str]) -> list[Any]:
    if (column := table.column(name)).problem:
        raise InputError(column.problem)
    dates = column.values
    if column.kind == "number" and (serial := dates_of(column)):
        dates = serial[0]
    if dates.dtype.kind == "M":
        return dates.astype("datetime64[D]").tolist()
    return [None if x.casefold() in MISSING_WORDS else x for x in cells]  # The study refuses these.


def read_rows(given: Any, kind: str, defaults: Any, source: str, currency: Any) -> SheetRows:
    """The rows of the file that `tables.KIND` names. An empty cell gives no key."""
    try:
        spec = Sheet.model_validate({"file": given} if isinstance(given, str) else given)
    except ValidationError as error:
        raise InputError(f"{source}: tables.{kind}: {describe(error.errors()[0])}") from None
    path, (section, label) = Path(source).parent / spec.file, _KINDS[kind]
    keys, home = {label: str} | _keys(section), f'tables.{kind} = {{ file = "{spec.file}", ... }}'
    try:
        sheet = open_sheet(spec, path, label, lambda table: _columns(table, keys, spec.ignore))
        rows = _rows(sheet, keys, label, defaults, currency if isinstance(currency, str) else None)
    except NoRowsError as error:
        if kind != "records":
            raise
        return SheetRows(str(path), [], [f"{error.name} has no records below its first line."])
    except InputError as error:
        raise InputError(with_study_keys(str(error), OPTIONS, home)) from None
    notes = [with_study_keys(f"{sheet.table.source}: {x}", OPTIONS, home) for x in sheet.notes]
    return SheetRows(str(path), [(sheet.table.place(n), row) for n, row in enumerate(rows)], notes)


def _rows(
    sheet: OpenSheet, keys: dict[str, Any], label: str, defaults: Any, currency: str | None
) -> list[dict[str, Any]]:
    table = sheet.table
    rows: list[dict[str, Any]] = [{} for _ in range(table.rows)]
    for key, column in sorted(sheet.columns.items()):
        *path_to, last = key.split(".")
        default = defaults
        for part in (*path_to, last):
            default = default.get(part) if isinstance(default, dict) else None
        if isinstance(default, dict) and default.keys() <= DistributionSpec.model_fields.keys():
            raise InputError(
                f"{table.source}: the column {column!r} would make a certain number of what the "
                f"defaults give as uncertain. Name it {key}.mean or {key}.median."
            )
        for number, value in enumerate(_values(sheet, key, keys[key], currency)):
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
    return rows
