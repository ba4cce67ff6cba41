"""Time stamps from text.

Whether the day or the month comes first may only show in the last row. So each row is stored as the
number of its date's spelling and its time of day, and the few spellings are interpreted at the end.
"""

import re
from datetime import date

import numpy as np
import polars as pl
from jaxtyping import Int

from jaxowt.tables._cells import CLOCK, STAMP, month_number

NO_TIME = np.iinfo(np.int64).min  # NaT
DAY = 86_400_000_000  # Microseconds.
_SHIFT = 40  # Bits for the time of day.
_CHUNK = 1 << 20
_ORDERS = {"day-first": (2, 1, 0), "month-first": (2, 0, 1), "year-first": (0, 1, 2)}
_ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 60, "CET": 60, "MEZ": 60, "CEST": 120}
_ZONES |= {"MESZ": 120, "EET": 120, "EEST": 180, "JST": 540, "KST": 540, "BST": 60, "EST": -300}
_ZONES |= {"EDT": -240, "CDT": -300, "MST": -420, "MDT": -360, "PST": -480, "PDT": -420}


class StampReader:
    """Turns blocks of text into packed times, and at the end all of those into microseconds."""

    def __init__(self, *, clock: bool, minutes_first: bool = False) -> None:
        self.pattern = CLOCK if clock else STAMP
        self.minutes_first = minutes_first
        """Whether 01:30 is a minute and a half."""
        self.may_count_minutes = clock and not minutes_first
        """Whether it could be, for all that the cells so far show."""
        self.spellings: dict[str, int] = {}
        """`date|zone` and its number."""

    def pack(self, cells: pl.Series) -> pl.Series:
        """Null where a cell is not a time."""
        if self.pattern == STAMP and (packed := self._pack_iso(cells)) is not None:
            return packed
        parts = cells.str.strip_chars().str.extract_groups(self.pattern).struct.unnest()
        if self.pattern == STAMP:
            parts = parts.with_columns(pl.coalesce(n, f"dashed_{n}") for n in ("minute", "second"))
        hour = pl.col("hour").cast(pl.Int64, strict=False).fill_null(0)
        minute = pl.col("minute").cast(pl.Int64, strict=False).fill_null(0)
        second = pl.col("second").str.replace("[,:]", ".").cast(pl.Float64, strict=False)
        second = (second.fill_null(0) * 1e6).round().cast(pl.Int64)
        half = pl.col("half").str.head(1).str.to_lowercase()
        hour = (
            pl.when(half.is_null() | (hour > 12))
            .then(hour)
            .otherwise(hour % 12 + 12 * (half == "p"))
        )
        clock = (hour * 60 + minute) * 60_000_000 + second
        longest = DAY
        if self.pattern == CLOCK:
            fraction = pl.col("fraction").str.replace("^.", "0.").cast(pl.Float64).fill_null(0)
            short = pl.col("second").is_null() & (
                pl.col("fraction").is_not_null() | self.minutes_first
            )
            elapsed = ((hour * 60 + minute + fraction) * 1e6).round().cast(pl.Int64)
            clock, longest = pl.when(short).then(elapsed).otherwise(clock), (1 << _SHIFT) - 1
            others = parts.select(pl.coalesce("second", "half", "zone").is_not_null().any())
            self.may_count_minutes &= not others.item()
        valid = (minute < 60) & (second < 61_000_000) & (clock <= longest)
        frame = parts.select(
            spelling=pl.col("date") + "|" + pl.col("zone").fill_null(""),
            clock=pl.when(valid).then(clock),
        )
        distinct = frame["spelling"].drop_nulls().unique(maintain_order=True).to_list()
        numbers = {spelling: self._number(spelling) for spelling in distinct}
        number = frame["spelling"].replace_strict(numbers, default=None, return_dtype=pl.Int64)
        return number * (1 << _SHIFT) + frame["clock"]

    def _pack_iso(self, cells: pl.Series) -> pl.Series | None:
        """The common case, several times quicker: every cell is ISO 8601 without an offset."""
        found = re.fullmatch(r"\d{4}-\d\d-\d\d([T ])\d\d:\d\d(:\d\d(\.\d+)?)?", cells[0] or "")
        if not found or not cells.str.contains(r"^[12]\d{3}-").all():
            return None
        form = f"%Y-%m-%d{found[1]}%H:%M" + (":%S%.f" if found[3] else ":%S" if found[2] else "")
        moments = cells.str.to_datetime(form, time_unit="us", strict=False, cache=False)
        if moments.null_count():
            return None
        days, clock = np.divmod(moments.to_physical().to_numpy(), DAY)
        distinct = np.unique(days[np.flatnonzero(np.diff(days, prepend=days[0] - 1))])
        numbers = np.array([self._number(f"{day}|") for day in distinct.astype("datetime64[D]")])
        return pl.Series((numbers[np.searchsorted(distinct, days)] << _SHIFT) + clock)

    def _number(self, spelling: str) -> int | None:
        if spelling not in self.spellings:
            text, zone = spelling.split("|")
            if all(_days(text, order) is None for order in _ORDERS):
                return None
            if zone and _offset(zone) is None:
                return None
            self.spellings[spelling] = len(self.spellings)
        return self.spellings[spelling]

    @property
    def dates(self) -> list[str]:
        return [spelling.split("|")[0] for spelling in self.spellings]

    @property
    def is_clock(self) -> bool:
        """Whether the column holds times of day without dates."""
        return bool(self.spellings) and all(map(_is_no_date, self.dates))

    @property
    def offsets(self) -> list[int | None]:
        """Minutes east of UTC, for each spelling."""
        return [_offset(spelling.split("|")[1]) for spelling in self.spellings]

    def midnights(self, order: str) -> list[int | None]:
        """When the day of each spelling begins; None where it is no date in this order."""
        return [
            None
            if (days := _days(text, order)) is None
            else days * DAY - (offset or 0) * 60_000_000
            for text, offset in zip(self.dates, self.offsets, strict=True)
        ]


def spelling_of(packed: Int[np.ndarray, " rows"]) -> Int[np.ndarray, " rows"]:
    """The number of each row's spelling; negative where the row has no time."""
    return packed >> _SHIFT


def unpack(packed: Int[np.ndarray, " rows"], midnights: list[int | None]) -> None:
    """Turn packed times into microseconds since 1970, in place."""
    table = np.array([NO_TIME if start is None else start for start in midnights] + [NO_TIME])
    for start in range(0, len(packed), _CHUNK):
        part = packed[start : start + _CHUNK]
        begins = table[np.maximum(spelling_of(part), -1)]
        part[:] = np.where(begins == NO_TIME, NO_TIME, begins + (part & ((1 << _SHIFT) - 1)))


def _is_no_date(text: str) -> bool:
    """A spreadsheet puts a time of day on the day from which it counts."""
    return not text or text.startswith(("1899-12-3", "1904-01-01"))


def _days(text: str, order: str) -> int | None:
    """Days since 1970. The order matters only where the spelling leaves it open."""
    if _is_no_date(text):
        return 0
    digits = re.findall(r"\d+", text)
    words = re.findall(r"[^\W\d_]{3,}", text)
    if words:
        day, year = digits if len(digits[0]) < 4 else digits[::-1]
        month = month_number(words[0]) or 0
    elif len(digits) == 1:
        year, month, day = text[:4], text[4:6], text[6:]
    elif len(digits[0]) == 4:
        year, month, day = [*digits, "1"][:3]
    else:
        year, month, day = (digits[position] for position in _ORDERS[order])
        if len(year) == 1:
            return None
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    try:
        moment = date(century + int(year), int(month), int(day))
    except ValueError:
        return None
    return (moment - date(1970, 1, 1)).days if 1 < moment.year < 9999 else None


def _offset(zone: str) -> int | None:
    if found := re.search(r"([+-])(\d{1,2}?):?(\d{2})?$", zone):
        hours, minutes = (found[2], found[3] or 0)
        total = int(hours) * 60 + int(minutes)
        return None if total > 18 * 60 else total if found[1] == "+" else -total
    return _ZONES.get(zone.upper())
