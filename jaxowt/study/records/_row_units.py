"""The units that a spreadsheet of study keys states, which must be the study's own."""

import re
from typing import Any

from jaxowt._errors import InputError
from jaxowt.tables import Table
from jaxowt.tables._names import folded, split_unit

_UNITS = {"depth": "mm", "thickness": "mm", "scale": "MPa"}  # By a word in the key.
_SIGNS = {"eur": ("€", "euro"), "gbp": ("£",), "usd": ("$",), "mpa": ("n/mm2",)}
_SCALED = re.compile(r"(k|m|t|mio|mln)\W*([a-z]{3}|[€£$])|.*(000|thousand|million).*")
_NO_UNIT = ("", "-", "text", "unit", "units")


def _bare(unit: str | None) -> str:
    return folded(unit or "").strip("[]()")


def check_units(table: Table, columns: dict[str, str], label: str, currency: Any) -> None:
    """Refuse a unit that the numbers would have to be converted from. `columns` are by key."""
    names = table.column(columns[label])
    if _bare(names.unit) not in (*_NO_UNIT, _bare(split_unit(names.name)[1])):
        # A first row with words for its numbers looks like a row of units, and would be lost.
        raise InputError(
            f"{table.source}: the row of {names.unit!r}, below the header, has text where the "
            "other rows have numbers. Correct it; in a row of units, leave this cell empty."
        )
    for key, column in columns.items():
        unit = table.column(column).unit
        if (found := _bare(unit)) in _NO_UNIT:
            continue
        wanted = next((own for word, own in _UNITS.items() if word in key), None)
        if key.endswith((".cov", ".shape")):
            if found == "%":
                raise InputError(f"{table.source}: {key} is in %. Give a fraction, such as 0.2.")
            continue
        if key.startswith("failure_cost"):
            unscaled = "whole units of money" if _SCALED.fullmatch(found) else None
            wanted = currency if isinstance(currency, str) and currency else unscaled
        if wanted and found not in (folded(wanted), *_SIGNS.get(folded(wanted), ())):
            raise InputError(f"{table.source}: {key} is in {unit}. Give it in {wanted}.")
