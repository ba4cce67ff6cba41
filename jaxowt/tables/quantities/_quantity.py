"""The one way from a table's column to a physical quantity. A stated unit is never ignored."""

import numpy as np
from jaxtyping import Float

from jaxowt._errors import InputError, suggest
from jaxowt.tables._cells import MISSING_WORDS
from jaxowt.tables._table import Table
from jaxowt.tables.quantities._stated_units import header_units, preamble_units, unit_column
from jaxowt.tables.quantities._units import PhysicalQuantity


def unit_factor(quantity: PhysicalQuantity, unit: str, place: str) -> float:
    """What turns values in `unit` into the quantity's own. `place` begins the refusal."""
    if (factor := quantity.factor(unit)) is None:
        hint = suggest(unit, quantity.units)
        raise InputError(f"{place}: {unit[:60]!r} is no known unit of {quantity.word}. {hint}")
    return factor


def stated_unit(table: Table, name: str, quantity: PhysicalQuantity) -> str | None:
    """The unit in the column's name, units row or cells, or else in the text above the data.

    Refuses a unit of something else, and two that differ.
    """
    column = table.column(name)
    place = f"{table.source}, column {column.name!r}"
    units = header_units(column, quantity) or preamble_units(table, column, quantity)
    distinct = {unit_factor(quantity, unit, place): unit for unit in reversed(units)}
    if len(distinct) > 1:
        raise InputError(
            f"{place}: the file gives the units {' and '.join(reversed(distinct.values()))}. "
            "Leave only the right one, in brackets after the name."
        )
    return units[0] if units else None


def read_quantity(
    table: Table,
    name: str,
    quantity: PhysicalQuantity,
    notes: list[str],
    *,
    given: str | None = None,
    option: str | None = None,
    default: str | None = None,
    complete: bool = False,
) -> Float[np.ndarray, " rows"]:
    """A column in `quantity.unit`, NaN where missing. `notes` gets what was converted or assumed.

    `given` is the unit that the user gave with `option`, a flag or a key; the file must agree.
    `default` is taken if nobody states a unit. Without it, such a column is refused.
    """
    column, numbers = table.column(name), table.numbers(name, complete=complete)
    place, name = f"{table.source}, column {column.name!r}", column.name
    by_row = unit_column(table, column, quantity)
    in_header = by_row is None or header_units(column, quantity)
    unit = stated_unit(table, name, quantity) if in_header else None
    if given is not None:
        if unit_factor(quantity, given, option or place) != quantity.factor(unit or given):
            raise InputError(
                f"{place}: the file says {unit}, and {option} says {given}. Remove one."
            )
        unit = given
    if by_row is not None:
        return numbers * _row_factors(table, name, by_row.name, quantity, unit, notes)
    if unit is None:
        if default is None:
            raise InputError(
                f"{place}: no unit. Write it in the header, as in '{name} ({quantity.unit})'"
                + (f", or give {option}." if option else ".")
            )
        notes.append(f"{name!r} states no unit, and was read as {default}.")
    factor = unit_factor(quantity, unit := unit or default or "", place)
    if factor != 1:
        notes.append(f"{name!r} was converted from {unit} to {quantity.unit}.")
    values = numbers if factor == 1 else numbers * factor
    _check_size(values, quantity, unit, place, name, notes)
    return values


def _row_factors(
    table: Table, name: str, units: str, quantity: PhysicalQuantity, unit: str | None, notes: list
) -> Float[np.ndarray, " rows"]:
    """Each row's factor by the column `units`, which must agree with the header's `unit`."""
    texts = table.column(units).values
    factors = np.full(table.rows, np.nan)
    used = np.flatnonzero(~np.isnan(table.numbers(name)))
    for text, first in zip(*np.unique(texts[used], return_index=True), strict=True):
        place = f"{table.place(used[first])}, column {units!r}"
        factor = unit_factor(quantity, text or unit or "", place)
        if unit is not None and factor != quantity.factor(unit):
            raise InputError(f"{place}: {text}, but {name!r} is said to be in {unit}. Remove one.")
        factors[texts == text] = factor
    notes.append(f"{name!r} was read in the units that {units!r} gives.")
    return factors


def _check_size(
    values: np.ndarray, quantity: PhysicalQuantity, unit: str, place: str, name: str, notes: list
) -> None:
    """Whether the record as a whole fits its unit."""
    low, high = quantity.usual
    if (low, high) == (0, np.inf) or not len(known := np.abs(values[~np.isnan(values)])):
        return
    if 0 < known.max() < low and (quantity.factor(unit) or 1) < 0.1:
        raise InputError(
            f"{place}: in {unit}, the {quantity.word} never passes {known.max():.2g} "
            f"{quantity.unit}, so the values seem to be in another unit. Correct the unit."
        )
    if np.median(known) > high:
        notes.append(
            f"Read as {unit}, half of {name!r} is above {np.median(known):.3g} {quantity.unit}, "
            "as only in a storm. Check its unit."
        )


def impossible_rows(values: Float[np.ndarray, " rows"], quantity: PhysicalQuantity) -> np.ndarray:
    """The rows whose value, in `quantity.unit`, no measurement can have."""
    return np.flatnonzero((values < quantity.least) | (values > quantity.most))


_YES = frozenset(["yes", "y", "true", "1", "1.0", "x", "ja", "j", "oui", "wahr", "✓", "✔"])
_NO = frozenset(["no", "n", "false", "0", "0.0", "nein", "nee", "nej", "non", "falsch", *"-–—"])


def read_answers(table: Table, name: str, *, empty: bool | None) -> list[bool]:
    """A column that was read as text. An empty cell means `empty`; if that is None, a refusal."""
    texts = [text.strip().casefold() for text in table.texts(name)]
    texts = ["" if text in MISSING_WORDS and text not in _NO else text for text in texts]
    for row, text in enumerate(texts):
        if text not in _YES and text not in _NO and (text or empty is None):
            found = f"found {text[:40]!r}" if text else "missing"
            raise InputError(f"{table.place(row)}: {name}: {found}. Give yes or no.")
    return [text in _YES if text else bool(empty) for text in texts]
