"""A year of load cases: its equivalent loads and damage, their errors, and each bin's share."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from jaxtyping import Float

from jaxowt._errors import InputError
from jaxowt.tables.cases._table import CaseTable, Seeds
from jaxowt.tables.quantities._units import SECONDS_A_YEAR
from jaxowt.tables.signals._time_steps import spoken
from jaxowt.tables.signals._totals import LoadTotals

if TYPE_CHECKING:
    from jaxowt.probability._estimate import Estimate

_Rows = Float[np.ndarray, " rows"]
_ENOUGH = 0.9 * 3600  # Seconds in a bin: an hour, less the start-ups.


@dataclass(frozen=True)
class CaseBin:
    """The seeds of one load case at one wind speed.

    Attributes:
        name: Its case and wind speed, or else its file.
        wind_speed: In m/s, if the table gives one.
        seeds: Its rows.
        hours: Its hours a year. 0 for an event.
        events: Its number a year. 0 unless it is an event.
        equivalent_loads: By the slope m, its own 1 Hz equivalent load. For an event, the range of
            which one cycle does the damage of one event.
        shares: By the slope m, its share of a year's damage on a curve of that slope.
        damage_share: Its share of the Miner damage. None without an S-N curve.
    """

    name: str
    wind_speed: float | None
    seeds: int
    hours: float
    events: float
    equivalent_loads: dict[float, float]
    shares: dict[float, float]
    damage_share: float | None


@dataclass(frozen=True)
class LifetimeLoads:
    """One signal over a year of 8,766 hours, as its load cases weigh it.

    The errors come from the scatter between seeds. They are NaN if no bin has two.

    Attributes:
        equivalent_loads: By the slope m, the 1 Hz equivalent load, in the channel's unit.
        damage: The Miner damage of a year. None without an S-N curve.
        life: The years until that damage reaches 1. None without damage.
        bins: Each bin, with its share.
    """

    equivalent_loads: "dict[float, Estimate]"
    damage: "Estimate | None"
    life: "Estimate | None"
    bins: tuple[CaseBin, ...]


def repeats(cases: CaseTable, row: int, duration: float | None) -> float:
    """How often a row's signal occurs in a year."""
    if not cases.hours[row]:
        return float(cases.events[row])
    if not duration:
        raise InputError(
            f"{cases.table.place(row)}: this row's signal has no duration to scale to its hours. "
            "Give the file a time column and two or more samples, or give --rate."
        )
    return float(cases.hours[row]) * 3600 / duration


def lifetime(cases: CaseTable, rows: Sequence[LoadTotals]) -> LifetimeLoads:
    from jaxowt.probability._estimate import Estimate  # It imports JAX.

    times = np.array([repeats(cases, row, each.duration) for row, each in enumerate(rows)])
    cycles = times * [each.neq for each in rows]
    loads, parts, units = {}, {}, {}
    for m in rows[0].equivalent_loads:
        each = np.array([row.equivalent_loads[m] for row in rows]) * (times > 0)
        units[m] = float(each.max()) or 1.0  # Powers of the loads themselves may overflow.
        parts[m] = cycles * (each / units[m]) ** m
        load = units[m] * float(parts[m].sum() / SECONDS_A_YEAR) ** (1 / m)
        loads[m] = Estimate(load, load * _relative_error(cases, parts[m]) / m)
    damages = damage = life = None
    if rows[0].damage is not None:
        damages = times * [each.damage for each in rows]
        total, error = float(damages.sum()), _relative_error(cases, damages)
        damage = Estimate(total, total * error)
        life = Estimate(1 / total, error / total) if total else None

    def summed(seeds: Seeds) -> CaseBin:
        hours, events = (float(x[seeds.rows].sum()) for x in (cases.hours, cases.events))
        neq = 3600 * hours or events or math.nan
        return CaseBin(
            seeds.name,
            seeds.wind_speed,
            len(seeds.rows),
            hours,
            events,
            {m: units[m] * float(x[seeds.rows].sum() / neq) ** (1 / m) for m, x in parts.items()},
            {m: _share(x, seeds) for m, x in parts.items()},
            None if damages is None else _share(damages, seeds),
        )

    return LifetimeLoads(loads, damage, life, tuple(map(summed, cases.bins)))


def _share(parts: _Rows, seeds: Seeds) -> float:
    return float(parts[seeds.rows].sum() / (parts.sum() or 1.0))


def _runs(cases: CaseTable, seeds: Seeds) -> list[list[int]]:
    """The bin's rows that count, by file: a file listed twice is one seed."""
    runs: dict[object, list[int]] = {}
    for row in seeds.rows:
        if cases.hours[row] or cases.events[row]:
            runs.setdefault(cases.paths[row] if cases.paths else row, []).append(row)
    return list(runs.values())


def _relative_error(cases: CaseTable, parts: _Rows) -> float:
    """Of the sum of `parts`, as a sample stratified by bin."""
    weights, variances = cases.hours + cases.events, []
    for seeds in cases.bins:
        if len(runs := _runs(cases, seeds)) > 1:
            part, weight = (np.array([x[run].sum() for run in runs]) for x in (parts, weights))
            misses = (part - weight * part.sum() / weight.sum()) / (parts.sum() or 1.0)
            variances.append(misses @ misses * len(runs) / (len(runs) - 1))
    return math.sqrt(sum(variances)) if variances else math.nan


def sampling_warnings(cases: CaseTable, rows: Sequence[LoadTotals]) -> Iterator[str]:
    """Where the seeds are too few, or too short, to tell a life."""
    bins = [(seeds, runs) for seeds in cases.bins if (runs := _runs(cases, seeds))]

    def some(found: list[Seeds]) -> str:
        names = "; ".join(seeds.name for seeds in found[:3]) + "; ..." * (len(found) > 3)
        return f"{len(found)} of {len(bins)} bins ({names})" if len(bins) > 1 else "the only bin"

    lengths = [
        (seeds, sum(rows[run[0]].duration or 0.0 for run in runs))
        for seeds, runs in bins
        if (cases.paths or "duration_s" in cases.table) and cases.hours[seeds.rows].any()
    ]
    if short := [(seeds, length) for seeds, length in lengths if length < _ENOUGH]:
        yield (
            f"The record is too short to tell a life in {some([seeds for seeds, _ in short])}, "
            f"with as little as {spoken(min(length for _, length in short))} of signal. The rare "
            "large cycles are missed: give each bin an hour, such as six seeds of ten minutes."
        )
    if single := [seeds for seeds, runs in bins if len(runs) == 1]:
        effect = "is unknown" if len(single) == len(bins) else "leaves those out, and is too small"
        yield (
            f"There is one seed in {some(single)}, so the error from the scatter between seeds "
            f"{effect}. Rows of the same 'case' and 'wind_speed' are seeds of one bin."
        )
