"""Numbers from text: decimal marks, grouped digits, and the codes that stand for no value."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from jaxtyping import Float

_DIGITS = r"^\(?[-+−–]?{}(?:[eEdD][-+−]?\d+)?[-)]?$"
_GROUP_MARKS = "' ’\u00a0\u202f"
_CODES = (
    *(-99.0, -99.9, -99.99, -999.0, -999.9, -999.99, -999.25, -9999.0, -9999.9, -9999.99),
    *(-99999.0, -999999.0, -6999.0, -7999.0, -32768.0, -32767.0),
    *(999.0, 999.9, 999.99, 9999.0, 9999.9, 9999.99, 99999.0, 999999.0, 7999.0),
)
_FILL_VALUE = 1e30  # netCDF and single-precision loggers write about 1e37.


def _grouped(thousands: str) -> str:
    return rf"[1-9]\d{{0,2}}(?:[{thousands}]\d{{3}})+"


def mark_evidence(cells: pl.Series) -> dict[str, tuple[int, int]]:
    """For each mark, the cells in which it must be decimal, and those in which it may be.

    `1.234` may have a decimal point or group thousands; `0.234`, `1.23` and `1,234.5` must.
    """
    cells = cells.str.strip_chars()
    evidence = {}
    for mark, other in (".,", ",."):
        whole = rf"(?:\d*|{_grouped(other + _GROUP_MARKS)})"
        decimal = cells.str.contains(_DIGITS.format(rf"{whole}[{mark}]\d+"))
        either = cells.str.contains(rf"^[-+−]?[1-9]\d{{0,2}}[{mark}]\d{{3}}$")
        groups = cells.str.contains(_DIGITS.format(rf"[1-9]\d{{0,2}}(?:[{other}]\d{{3}}){{2,}}"))
        evidence[mark] = int(((decimal & ~either) | groups).sum()), int(either.sum())
    return evidence


def parse_plain(cells: pl.Series, mark: str) -> pl.Series:
    """The quick route. Null where a cell is anything but a plain number."""
    if mark == ",":  # A point now groups digits, so it must fail here.
        cells = cells.str.replace_many([".", ","], ["_", "."])
    return cells.cast(pl.Float64, strict=False)


def parse_spelt(cells: pl.Series, mark: str) -> pl.Series:
    """Numbers as people and old programs write them: 1 234,5, −3, (3), 3-, 1.0D+03, true."""
    cells = cells.str.normalize("NFKC").str.replace_all("[−–]", "-").str.strip_chars()
    # Padding that a spreadsheet left when it took the decimal commas for separators.
    cells = cells.str.replace(r"(\d),+$", "${1}")
    if mark == ",":
        cells = cells.str.replace_many([".", ","], [",", "."])
    cells = cells.str.replace(r"^\(([\d.,]+)\)$", "-${1}").str.replace(r"^([\d.,]+)-$", "-${1}")
    grouped = cells.str.contains(rf"^[-+]?{_grouped(',' + _GROUP_MARKS)}(?:\.\d*)?$").fill_null(
        False
    )
    cells = cells.str.replace_all(r"[,' ’]", "").zip_with(grouped, cells)
    cells = cells.str.replace(r"^([-+]?[\d.]+)[dD]([-+]?\d+)$", "${1}e${2}")
    # Fortran drops the E of a three-digit exponent.
    cells = cells.str.replace(r"^([-+]?\d\.\d+)([-+]\d{3})$", "${1}e${2}")
    cells = cells.str.replace(r"^(?i)true$", "1").str.replace(r"^(?i)false$", "0")
    return cells.cast(pl.Float64, strict=False)


def blank_codes(values: Float[np.ndarray, " rows"], codes: Sequence[float]) -> dict[float, int]:
    """Set the codes to NaN in place, and count each."""
    counts = {}
    for code in codes:
        if count := int(np.count_nonzero(found := values == code)):
            values[found] = np.nan
            counts[code] = count
    return counts


def blank_outlying_codes(values: Float[np.ndarray, " rows"]) -> dict[float, int]:
    """The same for the usual codes, where they lie well outside the column's other values.

    A counter passes through 9999 and a moment through -999; there they are numbers.
    """
    counts: dict[float, int] = {}
    while True:
        ends = float(np.fmin.reduce(values)), float(np.fmax.reduce(values))
        suspects = [end for end in ends if end in _CODES or abs(end) >= _FILL_VALUE]
        if not suspects or ends[0] == -ends[1] > -_FILL_VALUE:  # A test load of ±999.
            return counts
        others = np.abs(values) < _FILL_VALUE
        for code in suspects:
            others &= values != code
        low = np.min(values, where=others, initial=np.inf)
        high = np.max(values, where=others, initial=-np.inf)
        codes = [code for code in suspects if _is_outlying(code, low, high)]
        if not codes:
            return counts
        counts |= blank_codes(values, codes)


def _is_outlying(code: float, low: float, high: float) -> bool:
    if low > high:  # The column holds nothing else. 999 may be a pressure or a serial number.
        return code < 0 or code >= 9999
    if code > 0:
        return code - high > max(high - low, code / 2)
    # Below a column that hardly goes negative, a code need not be far away to be out of place.
    return code < 4 * min(low, 0) or low - code > max(high - low, -code / 2)
