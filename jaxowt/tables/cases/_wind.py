"""The wind bins of a table of load cases, and the share of the year that the wind is in each."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxowt._errors import InputError
from jaxowt.tables import Table, TableOptions, read_table
from jaxowt.tables.cases._options import LoadCases
from jaxowt.tables.quantities._quantity import impossible_rows
from jaxowt.tables.quantities._units import SECONDS_A_YEAR, WIND_SPEED
from jaxowt.tables.quantities._weather_columns import read_series, weather_column
from jaxowt.tables.quantities._weather_names import meaning
from jaxowt.tables.signals._time_steps import spoken

_Speeds = Float[np.ndarray, " rows"]
_FINEST = 0.2  # m/s. Speeds closer than this are those of single runs, not of bins.


class WindWeights(NamedTuple):
    speeds: _Speeds  # Of each row's bin, in m/s.
    probabilities: _Speeds  # Of each row's bin.
    notes: list[str]
    warnings: list[str]


def wind_speeds(table: Table, name: str, notes: list[str]) -> _Speeds:
    """In m/s, NaN where a row has none."""
    speeds = read_series(table, name, WIND_SPEED, notes, assume_si=True).copy()
    for row in impossible_rows(speeds, WIND_SPEED)[:1]:
        raise InputError(
            f"{table.place(row)}: a wind speed of {speeds[row]:g} m/s is impossible. Correct it."
        )
    if np.isnan(speeds).all():
        raise InputError(f"{table.source}: {name!r} is empty. Choose with --wind-column.")
    return speeds


def wind_weights(
    speeds: _Speeds, place: Callable[[int], str], cases: LoadCases, options: TableOptions
) -> WindWeights:
    """Bins meet midway between the speeds, and are no wider than `wind_bin`."""
    notes, warnings, width = [], [], cases.wind_bin
    below = _distribution(cases, options, place(0), notes, warnings)
    centres = np.unique(speeds := speeds.round(6))
    steps = np.diff(centres)
    usual = float(np.quantile(steps, 0.5, method="lower")) if len(steps) else np.inf
    if width is None and not _FINEST <= usual < np.inf:
        found = f"lie only {usual:.2g} m/s apart" if len(steps) else "are all the same"
        raise InputError(
            f"{place(0)}: the wind speeds {found}, so they do not show the width of a bin. "
            "Give --wind-bin in m/s."
        )
    if width is not None and usual < width / 4:
        centres = np.unique(speeds := np.floor(speeds / width + 0.5) * width)
        steps = np.diff(centres)
        notes.append(f"{cases.table}: each wind speed counts as the nearest multiple of {width:g}.")
    half = (width or usual) / 2
    low, high = centres - half, centres + half
    meet = steps <= (1.001 * width if width else 1.5 * usual)
    middles = (centres[1:] + centres[:-1]) / 2
    high[:-1][meet] = low[1:][meet] = middles[meet]
    for n in np.flatnonzero(~meet):
        hole = (
            f"{place(int(np.argmax(speeds == centres[n + 1])))}: the wind from {high[n]:g} to "
            f"{low[n + 1]:g} m/s has no case; the speeds jump from {centres[n]:g} to "
            f"{centres[n + 1]:g}."
        )
        if width is None:
            raise InputError(
                f"{hole} Add a row for it. Or give --wind-bin {steps[n]:g} to let its neighbours "
                f"cover it, or --wind-bin {usual:g} to leave it out."
            )
        lost = below(low[n + 1]) - below(high[n])
        warnings.append(f"{hole} That leaves out {lost:.1%} of the year.")
    low = np.maximum(low, 0.0)
    notes.append(
        f"The wind bins run from {low[0]:g} to {high[-1]:g} m/s. The wind is below them for "
        f"{below(low[0]):.1%} of the year, and above them for {1 - below(high[-1]):.2%}."
    )
    probabilities = (below(high) - below(low))[np.searchsorted(centres, speeds)]
    return WindWeights(speeds, probabilities, notes, warnings)


def _distribution(
    cases: LoadCases, options: TableOptions, place: str, notes: list[str], warnings: list[str]
) -> Callable[[np.ndarray], np.ndarray]:
    """The share of the time with a wind below each speed."""
    if cases.weibull is not None:
        scale, shape = cases.weibull
        return lambda speed: -np.expm1(-((speed / scale) ** shape))
    if cases.wind_record is None:
        raise InputError(
            f"{place}: this row has only a wind speed to weigh it by. Give --weibull SCALE,SHAPE "
            "or --wind-record FILE, or give the row its hours."
        )
    try:
        table = read_table(cases.wind_record, TableOptions(missing=options.missing))
    except InputError:  # The reader's flags are meant for the signals, unless this file needs them.
        table = read_table(cases.wind_record, replace(options, where=()))
    said = list(table.notes)
    name = table.column(
        cases.wind_column or weather_column(table, WIND_SPEED, "--wind-column")
    ).name
    speeds, named = wind_speeds(table, name, said), meaning(name, WIND_SPEED)
    if table.kind.startswith("NDBC") or (named is not None and named.level == "10"):
        warnings.append(
            f"{table.source}: {name!r} seems to be the wind near the surface, which is slower than "
            "at the hub. Give the wind at the height of the cases' speeds."
        )
    known = np.sort(speeds[~np.isnan(speeds)])
    if len(known) < len(speeds):
        said.append(f"{len(speeds) - len(known):,} rows without a wind speed were left out.")
    said.append(f"Its mean wind of {known.mean():.3g} m/s is taken to be at the cases' height.")
    notes.extend(note if table.source in note else f"{table.source}: {note}" for note in said)
    if table.time is None or not table.time.is_calendar:
        warnings.append(f"{table.source} has no dates. Check that it covers whole years of wind.")
    else:
        times = table.time.seconds()[~np.isnan(speeds)]
        times = np.unique(times[~np.isnan(times)])
        covered = len(times) * float(np.median(np.diff(times))) if len(times) > 1 else 0.0
        if covered < 0.9 * SECONDS_A_YEAR:
            warnings.append(
                f"{table.source} holds only {spoken(covered)} of wind, too short to weigh the "
                "seasons. Give whole years, or --weibull."
            )
    return lambda speed: np.searchsorted(known, speed - 1e-9) / len(known)
