"""From an hourly series with holes to whole years of 365 days."""

import numpy as np

from jaxowt.operations.logistics._weather import HOURS

SHORT_GAP = 6  # Hours that a straight line may bridge.
_LEAP_DAY = 59 * 24
_SLACK = 7 * 24  # A year may lack this much at the record's ends.


def counted_hours(hours: float) -> str:
    return f"{hours / 24:,.0f} days" if hours >= 240 else f"{hours:,.0f} h"


def _holes(missing: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first index and the length of each run of missing values."""
    edges = np.flatnonzero(np.diff(missing, prepend=False, append=False))
    return edges[::2], edges[1::2] - edges[::2]


def _bridge(series: np.ndarray, step: int) -> int:
    """Interpolate short holes in place. Returns the hours that the step does not explain."""
    bridged = np.zeros(series.shape[1], bool)
    for values in series:
        missing = np.isnan(values)
        hours, lengths = np.flatnonzero(missing), _holes(missing)[1]
        lengths = np.repeat(lengths, lengths)
        short = hours[lengths <= SHORT_GAP]
        values[short] = np.interp(short, np.flatnonzero(~missing), values[~missing])
        bridged[hours[(lengths <= SHORT_GAP) & (lengths >= step)]] = True
    return int(bridged.sum())


def _without_leap_days(first: np.datetime64, length: int) -> tuple[np.ndarray, np.ndarray]:
    """Which hours are kept, and their numbers in years of 365 days from 1970."""
    times = first + np.arange(length).astype("timedelta64[h]")
    years = times.astype("datetime64[Y]")
    hour = (times - years).astype(int)
    leap = ((years + np.timedelta64(1, "Y")).astype("datetime64[h]") - years).astype(int) > HOURS
    late = leap & (hour >= _LEAP_DAY)
    kept = ~(late & (hour < _LEAP_DAY + 24))
    return kept, (years.astype(int) * HOURS + hour - 24 * late)[kept]


def _repeat_into_holes(year: np.ndarray) -> None:
    """Fill each hole with the hours that come before it, over and over if they are fewer."""
    known = np.flatnonzero(~np.isnan(year[0]))
    for start, length in zip(*_holes(np.isnan(year[0])), strict=True):
        earlier = np.roll(known, -np.searchsorted(known, start))[-length:]
        year[:, start : start + length] = year[:, np.resize(earlier, length)]


def whole_years(
    first: np.datetime64, series: np.ndarray, step: int
) -> tuple[np.ndarray, list[str]]:
    """(wind and waves, years, hours) from two hourly rows that start at `first`, and notes."""
    notes = []
    if bridged := _bridge(series, step):
        notes.append(f"Gaps of up to {SHORT_GAP} h, {bridged:,} h in all, were interpolated.")
    kept, hours = _without_leap_days(first, series.shape[1])
    if kept.sum() < 24:  # The record is little but a leap day.
        kept, hours = np.ones_like(kept), _LEAP_DAY + np.arange(len(kept))
    series = series[:, kept]
    known = ~np.isnan(series).any(0)
    series, hours = series[:, known], hours[known]

    # Calendar years, unless starting with the record makes more of it.
    end = hours[-1] + 1 + _SLACK
    january = -((_SLACK - hours[0]) // HOURS) * HOURS
    count = max((end - hours[0]) // HOURS, 1)
    origin = january if (end - january) // HOURS >= count else hours[0]
    inside = (origin <= hours) & (hours < origin + count * HOURS)
    years = np.full((2, count, HOURS), np.nan)
    years[:, (hours[inside] - origin) // HOURS, hours[inside] % HOURS] = series[:, inside]
    if spare := int((~inside).sum()):
        notes.append(f"{counted_hours(spare)} outside the whole years were left out.")

    cover = (~np.isnan(years[0])).mean(1)
    if (sparse := cover < cover.max() / 2).any():
        notes.append(f"{sparse.sum()} of {count} years are mostly gaps and were left out.")
        years = years[:, ~sparse]
    missing, measured = np.isnan(years[0]).sum(), years.copy()
    for shift in range(1, years.shape[1]):
        years = np.where(np.isnan(years), np.roll(measured, shift, 1), years)
    never = np.isnan(years[0, 0]).sum()
    if borrowed := missing - never * years.shape[1]:
        notes.append(
            f"Gaps of {counted_hours(borrowed)} were filled from another year's same dates."
        )
    for year in years.swapaxes(0, 1) if never else ():
        _repeat_into_holes(year)
    if never > _SLACK:
        notes.append(
            f"The record is under a year: it covers {counted_hours(HOURS - never)} of one. "
            "The rest repeats the weather before each gap, so the seasons are wrong and the "
            "results may be far off."
        )
    elif never:
        notes.append(f"Gaps of {counted_hours(never)} were filled with the weather before them.")
    if years.shape[1] == 1:
        notes.append("Every simulated year has the same weather; the errors leave out its spread.")
    return years, notes
