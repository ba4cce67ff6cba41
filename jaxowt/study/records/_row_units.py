"""A spreadsheet's column of a study key, in the study's own units."""

import re

import numpy as np
from jaxtyping import Float

from jaxowt._errors import InputError
from jaxowt.study.records._money import check_grouping, read_money
from jaxowt.study.records._sheet import OpenSheet
from jaxowt.tables.quantities._quantity import read_quantity, stated_unit
from jaxowt.tables.quantities._units import DURATION, LENGTH, STRESS

_QUANTITIES = {  # By how the key ends, apart from a distribution's own key.
    LENGTH: ("depth", "thickness", "length", "width"),
    STRESS: ("stress.scale", "strength", "_stress"),
    DURATION: ("year", "fatigue_life", "downtime"),
}
_NO_UNIT = ("", "-", "1", "text", "unit", "units")


def key_numbers(
    sheet: OpenSheet, key: str, name: str, currency: str | None
) -> Float[np.ndarray, " rows"]:
    """The column `name`, which gives `key`. NaN where a cell is empty."""
    table, written, notes = sheet.table, sheet.written, sheet.notes
    unit, stem = table.column(name).unit or "", re.sub(r"\.(mean|median|std|low|high)$", "", key)
    if stem == "failure_cost":
        return read_money(table, written, name, currency, marks_given=sheet.marks_given)
    if "%" in unit:
        raise InputError(f"{table.source}: {key} is in %. Give a fraction, such as 0.2.")
    quantity = next((each for each, ends in _QUANTITIES.items() if stem.endswith(ends)), None)
    numbers = table.numbers(name)
    if stem.endswith(("cycles_per_year", "knee")):
        quantity = None
        if not sheet.marks_given:
            check_grouping(table, written, name)
    if unit.strip("[]()").casefold() in _NO_UNIT and unit:
        return numbers
    if quantity is DURATION and (factor := DURATION.factor(unit)):
        notes += [f"{name!r} was converted from {unit} to years."] * (factor != 1)
        return numbers * factor
    if quantity in (LENGTH, STRESS) and quantity and stated_unit(table, name, quantity):
        return read_quantity(table, name, quantity, notes)
    if unit and not key.endswith((".cov", ".shape")):
        notes.append(
            f"{key} is in {unit}, and was not converted. Check that the key has that unit."
        )
    return numbers
