"""Amounts of money as people type them: with a currency, and with marks between the thousands."""

import re

import numpy as np
from jaxtyping import Float

from jaxowt._errors import InputError
from jaxowt.study.schema._cost_tables import currency_code
from jaxowt.tables import Table
from jaxowt.tables._cells import CURRENCY
from jaxowt.tables._names import split_unit
from jaxowt.tables._source import quoted

_SHARED_SIGNS = {"$": "USD CAD AUD NZD SGD TWD", "US$": "USD", "KR": "DKK NOK SEK", "¥": "JPY CNY"}
_SCALED = re.compile(r"(?i)(k|m|t|mio|mln)\W*([a-z]{3}|[€£$])|.*(000|thousand|million).*|[km]")


def check_grouping(table: Table, written: Table, name: str) -> None:
    """Refuse 250.000 read as 250, where large numbers are usual. `written` has the cells' text."""
    cells, numbers = written.texts(name), table.numbers(name)
    if any(re.search(r"\d{4}[.,]\d{3}\b|[.,]\d{4}", cell) for cell in cells):
        return  # The column does have so many decimals.
    for row, cell in enumerate(cells):
        found = re.fullmatch(r"\D*[1-9]\d{0,2}([.,])\d{3}\D*", cell)
        if found and abs(numbers[row]) < 1000:
            marks = ("comma", "point")[:: 1 if found[1] == "." else -1]
            raise InputError(
                f"{table.place(row)}: {quoted(cell)} in the column {name!r} is ambiguous: it may "
                "have grouped thousands or decimals. Write it without the mark, or give "
                f"--decimal {marks[0]} for thousands, or --decimal {marks[1]} for decimals."
            )


def is_currency(unit: str, currency: str) -> bool:
    code, own = currency_code(unit), currency_code(currency)
    return code == own or own in _SHARED_SIGNS.get(code.rstrip("."), "").split()


def read_money(
    table: Table, written: Table, name: str, currency: str | None, *, marks_given: bool
) -> Float[np.ndarray, " rows"]:
    """A column in whole units of `currency`, NaN where missing. None is any one currency.

    `written` is the same table with the column left as text. `marks_given` says that the user has
    named the decimal mark.
    """
    column, numbers = written.column(name), table.numbers(name)
    place = f"{table.source}: {split_unit(column.name)[0]}"
    ending = re.split(r"[ _]", column.name)[-1]
    stated = [(place, column.unit or "")]
    if re.search(f"(?i)(?:{CURRENCY})$", ending):
        stated.append((place, ending))
    signs = (re.search(CURRENCY, cell) for cell in written.texts(name))
    stated += [(f"{table.place(row)}: {name}", sign[0]) for row, sign in enumerate(signs) if sign]
    if "currency" in table:
        stated += [(f"{table.place(n)}: {name}", x) for n, x in enumerate(table.texts("currency"))]
    for place, unit in stated:
        wrong = not is_currency(unit, currency) if currency else _SCALED.fullmatch(unit)
        if unit and wrong:
            raise InputError(
                f"{place} is in {unit[:80]}. Give it in {currency or 'whole units of money'}"
                + (", the study's currency." if currency else ".")
            )
    if not marks_given:
        check_grouping(table, written, name)
    return numbers
