"""How cells are spelt. The patterns serve both Python's `re` and Polars."""

import re
from functools import lru_cache
from typing import Literal

from jaxowt.tables.quantities._units import is_unit

MISSING_WORDS = frozenset(
    [
        *("", "nan", "-nan", "+nan", "nan(ind)", "-nan(ind)", "1.#qnan", "-1.#ind", "nat", "<na>"),
        *("na", "n/a", "n.a.", "n.a", "n/d", "n.d.", "null", "none", "nil", "missing", "no data"),
        *("nodata", "-", "--", "---", "----", "–", "—", "?", ".", "\\n", "k.a.", "inf", "-inf"),
        *("+inf", "infinity", "-infinity", "+infinity", "∞", "-∞", "#n/a", "#na", "#nv", "#div/0!"),
        *("#value!", "#ref!", "#num!", "#null!", "#name?", "#wert!", "#zahl!", "#bezug!"),
    ]
)
FORTRAN_OVERFLOW = r"^\*+$"
CURRENCY = r"(?:US)?\$|[€£¥]|EUR|GBP|USD|DKK|NOK|SEK|CHF|PLN|JPY|CNY|KRW|TWD|CAD|AUD|kr\.?"
MONEY_MARKS = rf"^([-−(]?)\s*(?:{CURRENCY})\s*|(?:[.,][-–]+)?\s*(?:{CURRENCY})$|[.,][-–]+$"
"""What stands around an amount, as in -€250 and 250,- EUR. The group keeps the sign."""

_WORD = r"[A-Za-zÄäéûÉ]{3,9}\.?"
_DATE = "|".join(
    [
        r"(?:1[89]|2[01])\d{2}(?:[-/ ]|\. ?)\d{1,2}(?:[-/ ]|\. ?)\d{1,2}",
        r"\d{1,2}(?:[-/ ]|\. ?)\d{1,2}(?:[-/ ]|\. ?)\d{4}",
        r"\d{1,2}[-/.]\d{1,2}[-/.]\d{2}",
        rf"\d{{1,2}}(?:st|nd|rd|th)?[-/. ]*{_WORD}[-/, ]*(?:\d{{4}}|\d{{2}})",
        rf"{_WORD}[-/ ]\d{{1,2}}(?:st|nd|rd|th)?[-/, ]+\d{{4}}",
        rf"\d{{4}}[-/ ]{_WORD}[-/ ]\d{{1,2}}",
        r"\d{4}年\d{1,2}月\d{1,2}日",
        r"(?:19|20)\d{2}[01]\d[0-3]\d",
        r"(?:19|20)\d{2}-(?:0[1-9]|1[0-2])",
    ]
)
_WEEKDAY = r"(?:(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]*,? +)?"
_SECOND = r"(?P<second>\d{2}(?:[.,:]\d+)?)"
_TAIL = (
    r"\s*(?P<half>[AaPp]\.?[Mm]\.?)?"
    r"\s*(?P<zone>(?:UTC|GMT)?\s?[+-]\d{1,2}(?::?\d{2})?|Z|z|[A-Z]{3,4})?$"
)
STAMP = (
    rf"^{_WEEKDAY}(?P<date>{_DATE})"
    r"(?:[T\s,_:-]+(?P<hour>\d{1,2})"
    # A dash after 10:30 begins an offset; after 10-30 it begins the seconds.
    r"(?:-(?P<dashed_minute>\d{2})(?:-(?P<dashed_second>\d{2}))?"
    rf"|[:.h]?(?P<minute>\d{{2}})(?:[:.]?{_SECOND})?)?)?{_TAIL}"
)
CLOCK = (  # With a fraction, as in 01:30.5, the first two fields are minutes and seconds.
    r"^(?P<date>)(?P<hour>\d{1,4}):(?P<minute>\d{2})"
    rf"(?::{_SECOND}|(?P<fraction>[.,]\d+|:\d{{3}}))?{_TAIL}"
)

MONTHS = {
    prefix: number
    for number, prefixes in enumerate(
        [
            *("jan ene jän", "feb fév", "mar mär mrz mrt maa", "apr avr abr", "may mai mei maj"),
            *("jun juin", "jul juil", "aug aoû ago", "sep", "oct okt", "nov", "dec dez déc dic"),
        ],
        start=1,
    )
    for prefix in prefixes.split()
}

_STAMP, _CLOCK = re.compile(STAMP), re.compile(CLOCK)
_NUMBER = re.compile(r"\(?[-+−–]?(\d[\d.,'’\u00a0\u202f]*|[.,]\d+)([eEdD][-+−]?\d+)?[-)]?")
_MEASURE = re.compile(r"[-+−]?[\d.,]*\d(?:[eE][-+]?\d+)?(?:\s|(?=[%°]|Z$))([^\d\s]\S*)")
_TIME_NAME = re.compile(
    r"time|date|datum|zeit|stamp|tijd|fecha|heure|epoch|^(t|ts|dt|tid|dato|utc|hora|temps|elapsed)$",
    re.IGNORECASE,
)
_UNIT = re.compile(
    r"[(\[].*[)\]]|[-%°º1]|[°º] ?[a-z]|deg.{0,8}|[a-zµμ°%]{1,7}\^?\d?[/·*][a-z]{1,6}\^?[\d²³]?"
    r"|[kmµμuhgnc]?(m|s|n|w|wh|v|a|va|var|varh|pa|hz|g|bar|j|l)|[km]?n[-·. ]?m|rpm|rad|sec|min|h|hr"
    r"|c|k|f|ft|kts?|knots|mph|units?|(micro|[µμu])(strain|ε|e)|celsius|met(er|re)s?(/second)?"
    r"|seconds?|volts?|percent|utc|z|ts|rn|[ymd]{2,4}[-/.][ymd]{2}[-/.][ymd]{2,4}.*|hh:?mm.*"
    r"|mm:ss.*|kn|feet|kph|bft|days?|hours?",
    re.IGNORECASE,
)
_STATISTIC = re.compile(r"smp|avg|mean|average|min|max|std|stddev|sd|tot|sum|wvc", re.IGNORECASE)
_COMMENT = re.compile(r"\s*(#+(?!\d)|%+|//|!)\s*")

Kind = Literal["missing", "number", "time", "clock", "text"]


def month_number(word: str) -> int | None:
    word = word.lower()
    return MONTHS.get(word[:4]) or MONTHS.get(word[:3])


@lru_cache(maxsize=1 << 14)
def kind_of(cell: str) -> Kind:
    """What a trimmed cell looks like, under any decimal mark and date order."""
    if cell.lower() in MISSING_WORDS or not cell.strip("*"):
        return "missing"
    if len(cell) > 64:
        return "text"
    if (stamp := _STAMP.match(cell)) and not cell.replace(",", "").isdigit():
        words = re.findall(r"[^\W\d_]{3,}", stamp["date"])
        return "time" if all(map(month_number, words)) else "text"
    if _NUMBER.fullmatch(cell) or _NUMBER.fullmatch(_amount(cell)) or shared_unit([cell]):
        return "number"
    return "clock" if _CLOCK.match(cell) else "text"


def _amount(cell: str) -> str:
    return re.sub(r"(?<=\d) (?=\d{3})", "", re.sub(MONEY_MARKS, r"\1", cell))


def is_value(cell: str) -> bool:
    return kind_of(cell) in ("number", "time", "clock")


def shared_unit(cells: list[str]) -> str | None:
    """The unit that follows the number in every cell, as in "5.2 m/s"."""
    found = [_MEASURE.fullmatch(cell) for cell in cells]
    units = {match and match[1] for match in found}
    unit = units.pop() if len(units) == 1 else None
    return unit if unit and (_UNIT.fullmatch(unit) or is_unit(unit)) else None


def is_time_name(name: str) -> bool:
    return bool(_TIME_NAME.search(name))


def is_comment(first_cell: str) -> bool:
    return bool(_COMMENT.match(first_cell)) and kind_of(first_cell.strip()) != "missing"


def without_comment_mark(cell: str) -> str:
    mark = _COMMENT.match(cell)
    return cell[mark.end() :] if mark else cell


def are_units(cells: list[str]) -> bool:
    return _mostly(_UNIT, cells)


def are_statistics(cells: list[str]) -> bool:
    """Whether a row says how each column was aggregated, as loggers write below the units."""
    return _mostly(_STATISTIC, cells)


def _mostly(pattern: re.Pattern[str], cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return 2 * sum(bool(pattern.fullmatch(cell)) for cell in filled) > len(filled)
