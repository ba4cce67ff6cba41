"""A table's wind speed and significant wave height, for records and forecasts alike."""

import re
from contextlib import suppress

import numpy as np
from jaxtyping import Float

from jaxowt._errors import InputError
from jaxowt.tables._names import folded
from jaxowt.tables._table import Table
from jaxowt.tables.quantities._quantity import read_quantity
from jaxowt.tables.quantities._stated_units import header_units
from jaxowt.tables.quantities._units import PhysicalQuantity
from jaxowt.tables.quantities._weather_names import ColumnMeaning, meaning

_WHOLE = ("total", "significant", "plain", "near")
_ALWAYS_SI = re.compile(  # The names of ERA5, Copernicus and CF that nobody else uses.
    r"si10|swh|vhm0|seasurfacewavesignificantheight|significantheightofcombinedwindwavesandswell"
    r"|[uv]10+|10+[uv]|10+m[uv]componentofwind|(east|north)wardwind"
)


def _meanings(table: Table, quantity: PhysicalQuantity) -> dict[str, ColumnMeaning]:
    found = ((column.name, meaning(column.name, quantity)) for column in table.columns)
    return {name: each for name, each in found if each is not None}


def _partner(table: Table, name: str, quantity: PhysicalQuantity) -> str | None:
    """The other component, if this is one and the table has both."""
    own = meaning(name, quantity)
    if own is None or not own.axis:
        return None
    wanted = own._replace(axis="v" if own.axis == "u" else "u")
    return next((n for n, each in _meanings(table, quantity).items() if each == wanted), None)


def _fitting(table: Table, quantity: PhysicalQuantity, maxima: bool) -> list[str]:
    meanings = _meanings(table, quantity)
    numeric = {n: each for n, each in meanings.items() if table.column(n).kind == "number"}

    def fits(name: str, own: ColumnMeaning) -> bool:
        if own.role == "vague":
            return any(map(quantity.factor, header_units(table.column(name), quantity)))
        if own.axis and not _partner(table, name, quantity):  # U10 alone is a speed, by custom.
            lone = not any(each.axis == "v" for each in meanings.values())
            return lone and bool(re.match(r"(?i)u_?(\d|hub)", name))
        return own.role in _WHOLE

    whole = [name for name, own in numeric.items() if fits(name, own)]
    levels = {numeric[name].level for name in whole}
    pairs = [
        name
        for name, own in numeric.items()
        if own.axis == "u"
        and own.rest  # A bare u and v may be a current's.
        and _partner(table, name, quantity)
        and not levels & {own.level, ""}
    ]
    totals = [name for name in whole if numeric[name].role == "total"]
    highest = [name for name, own in numeric.items() if maxima and own.role == "a maximum"]
    texts = [name for name, own in meanings.items() if own.role in _WHOLE]  # To be refused as such.
    return totals or whole + pairs or highest or texts


def weather_candidates(
    table: Table, quantity: PhysicalQuantity, option: str, *, maxima: bool = False
) -> list[str]:
    """The columns that could be the quantity; one of two components stands for both.

    `option` is how the user names a column. With `maxima`, those serve if nothing else does.
    """
    if names := _fitting(table, quantity, maxima):
        for name in names[:1]:
            _check_is_total(table, name, quantity, option)
        return names
    words = {"component": "one component", "vague": "unclear"}
    near = [f"{n!r} is {words.get(m.role, m.role)}" for n, m in _meanings(table, quantity).items()]
    found = "; ".join(near[:6]) or f"the columns are {', '.join(map(repr, table.names[:12]))}"
    raise InputError(
        f"{table.source}: no column is named like the {quantity.word}: {found}. "
        f"Name the right one with {option}."
    )


def several_fit(
    table: Table, quantity: PhysicalQuantity, names: list[str], option: str
) -> InputError:
    return InputError(
        f"{table.source}: several columns could be the {quantity.word}: "
        f"{', '.join(map(repr, names[:12]))}. Choose with {option}."
    )


def weather_column(table: Table, quantity: PhysicalQuantity, option: str) -> str:
    """The one column that is the quantity."""
    if len(names := weather_candidates(table, quantity, option)) > 1:
        raise several_fit(table, quantity, names, option)
    return names[0]


def _check_is_total(table: Table, name: str, quantity: PhysicalQuantity, option: str) -> None:
    """Some forecasts call the wind's own sea `waves`. A total is never below its swell."""
    meanings = _meanings(table, quantity)
    if meanings[name].role in ("total", "significant"):
        return
    for part in (other for other, each in meanings.items() if each.role == "a part of the sea"):
        above = np.zeros(1, bool)
        with suppress(InputError):
            own, other = (
                read_quantity(table, each, quantity, [], default=quantity.unit)
                for each in (name, part)
            )
            above = other > 1.2 * own
        if above.mean() > 0.2 and meanings[part].level == meanings[name].level:
            raise InputError(
                f"{table.place(int(above.argmax()))}: {name!r} is below {part!r}, so it is not the "
                f"total {quantity.word}. Add a column of the total, or name one with {option}."
            )


def read_series(
    table: Table,
    name: str,
    quantity: PhysicalQuantity,
    notes: list[str],
    *,
    given: str | None = None,
    option: str | None = None,
    assume_si: bool = False,
) -> Float[np.ndarray, " rows"]:
    """As `read_quantity`. A component gives the speed, together with its partner."""
    name = table.column(name).name
    partner, own = _partner(table, name, quantity), meaning(name, quantity)
    if partner is not None:
        notes.append(f"The {quantity.word} is from its components {name!r} and {partner!r}.")
    elif own is not None and own.role.startswith("a "):
        notes.append(f"The {quantity.word} is the column {name!r}, whose name says {own.role}.")
    elif folded(name) != folded(quantity.word):
        notes.append(f"The {quantity.word} is the column {name!r}.")
    customary = _ALWAYS_SI.fullmatch(folded(name)) or table.kind.startswith("NDBC")
    default = quantity.unit if assume_si or customary else None
    values = [
        read_quantity(table, each, quantity, notes, given=given, option=option, default=default)
        for each in filter(None, (name, partner))
    ]
    return values[0] if partner is None else np.hypot(*values)
