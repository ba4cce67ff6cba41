"""A table of past campaigns and what they cost."""

import dataclasses
import os
import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple, get_args

import numpy as np

from jaxowt._errors import InputError, suggest
from jaxowt.costs._campaign import Campaign
from jaxowt.costs._model import CURRENCY
from jaxowt.study.records._money import read_money
from jaxowt.study.records._sheet import read_typed
from jaxowt.study.schema._cost_tables import CostTables, check_pricing
from jaxowt.study.schema._costs import MOST_COMPONENTS, MOST_TURBINES, Location
from jaxowt.study.schema._section import KeyProblem
from jaxowt.tables import Table, TableOptions, read_table
from jaxowt.tables._cells import CURRENCY as SIGNS
from jaxowt.tables._names import folded
from jaxowt.tables.quantities._quantity import read_answers

MOST_ROWS = 2_000


class Invoice(NamedTuple):
    place: str  # The file and the line.
    campaign: Campaign
    cost: float


class _InvoiceRow(NamedTuple):
    place: str
    vessel: str
    turbines: int
    engineering: bool
    task: tuple[str, str]
    components: int  # On all turbines together.
    cost: float  # NaN on the further rows of a mixed campaign.


def _names(table: Table, column: str, choices: Iterable[str]) -> list[str]:
    """A column of names, spelt as the study spells them: `Below water` is `below_water`."""
    choices, names = list(choices), []
    for row, text in enumerate(table.texts(column)):
        key = folded(text).replace("-", "")
        found = (
            [text] if text in choices else [c for c in choices if folded(c).replace("-", "") == key]
        )
        if len(found) != 1:
            problem = f"{text[:80]!r} is not known" if text else "missing"
            raise InputError(f"{table.place(row)}: {column}: {problem}. {suggest(text, choices)}")
        names.append(found[0])
    return names


def _counts(table: Table, column: str, most: int) -> np.ndarray:
    values = table.numbers(column, complete=True)
    for row in np.flatnonzero((values < 1) | (values > most) | (values != np.floor(values))):
        raise InputError(
            f"{table.place(row)}: {column}: found {values[row]:g}. "
            f"Give a whole number from 1 to {most:,}."
        )
    return values.astype(int)


def _components(table: Table, turbines: np.ndarray, notes: list[str]) -> np.ndarray:
    if "total_components" not in table:
        if (turbines > 1).any():
            notes.append(
                f"{table.source}: components is the count on each turbine. If it is the count on "
                "all together, name the column total_components."
            )
        return _counts(table, "components", MOST_COMPONENTS) * turbines
    totals = _counts(table, "total_components", MOST_COMPONENTS * MOST_TURBINES)
    if "components" in table:
        for row in np.flatnonzero(
            _counts(table, "components", MOST_COMPONENTS) * turbines != totals
        ):
            raise InputError(
                f"{table.place(row)}: total_components is not turbines times components. "
                "Keep one of the two columns."
            )
    return totals


def _costs(table: Table, written: Table, study: CostTables, options: TableOptions) -> np.ndarray:
    named = [n for n in table.names if re.fullmatch(f"(?i)cost([ _]in)?[ _]k?(?:{SIGNS})", n)]
    name = named[0] if len(named) == 1 and "cost" not in table else "cost"
    currency, given = study.currency or CURRENCY, options.decimal is not None
    costs = read_money(table, written, name, currency, marks_given=given)
    for row in np.flatnonzero(costs <= 0):
        raise InputError(
            f"{table.place(row)}: cost: found {costs[row]:g}. Give the campaign's whole cost, "
            "after any credit note."
        )
    return costs


def _rows(
    table: Table, written: Table, study: CostTables, options: TableOptions, notes: list[str]
) -> list[_InvoiceRow]:
    activities = _names(table, "activity", study.activity_names)
    vessels = _names(table, "vessel", study.vessel_names)
    locations = _names(table, "location", get_args(Location))
    turbines = _counts(table, "turbines", MOST_TURBINES)
    components, costs = _components(table, turbines, notes), _costs(table, written, study, options)
    paid = read_answers(written, "engineering", empty=None) if "engineering" in table else None
    rows = []
    for i in range(table.rows):
        place, task = table.place(i), (activities[i], locations[i])
        try:
            check_pricing(study, activities[i], vessels[i], locations[i])
        except KeyProblem as problem:
            raise InputError(f"{place}: {problem}") from None
        trip = vessels[i], int(turbines[i]), paid is None or paid[i]
        rows.append(_InvoiceRow(place, *trip, task, int(components[i]), float(costs[i])))
    return rows


def _invoice(rows: list[_InvoiceRow]) -> Invoice:
    first, priced = rows[0], [row for row in rows if not np.isnan(row.cost)]
    if not priced:
        raise InputError(f"{first.place}: cost: missing. Fill it in, or remove the row.")
    shared = f"rows with the same campaign are one mobilisation, as here and at {first.place}."
    if len(priced) > 1:
        again = priced[1].place
        raise InputError(f"{again}: {shared} Give its whole cost on one row only, or rename one.")
    work: Counter[tuple[str, str]] = Counter()
    for row in rows:
        for key in ("vessel", "turbines", "engineering"):
            if getattr(row, key) != getattr(first, key):
                raise InputError(f"{row.place}: {shared} Give both the same {key}, or rename one.")
        work[row.task] += row.components
    campaign = Campaign(first.vessel, first.turbines, dict(work), first.engineering)
    return Invoice(priced[0].place, campaign, priced[0].cost)


def read_invoices(
    path: str | os.PathLike[str], study: CostTables, options: TableOptions | None = None
) -> tuple[list[Invoice], list[str]]:
    """The invoices, and notes on how the table was read."""
    # Dates are not used, and 99,999 is a price here, not a logger's code for a gap.
    options = dataclasses.replace(options or TableOptions(), time_column="none", keep_codes=True)
    table = read_table(Path(path), options)
    if not 1 <= table.rows <= MOST_ROWS:
        raise InputError(f"{path}: {table.rows:,} rows. Give from 1 to {MOST_ROWS:,} invoices.")
    table, written, notes = read_typed(Path(path), options, table, None)
    notes = [f"{table.source}: {note}" for note in notes]
    names = written.texts("campaign") if "campaign" in table else [""] * table.rows
    names = [name if name.strip("-–—") else "" for name in names]
    groups: dict[str, list[_InvoiceRow]] = {}
    for name, row in zip(names, _rows(table, written, study, options, notes), strict=True):
        groups.setdefault(name or row.place, []).append(row)
    return [_invoice(rows) for rows in groups.values()], notes
