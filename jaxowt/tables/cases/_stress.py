"""The stress ranges of a year at one hotspot, from load cases: what a study takes from them."""

from typing import Any, NamedTuple

import numpy as np

from jaxowt._errors import InputError
from jaxowt.probability.monte_carlo._run import Progress
from jaxowt.tables import TableOptions
from jaxowt.tables.cases._count import LoadSums, sum_loads
from jaxowt.tables.cases._options import LoadCases
from jaxowt.tables.signals._counter import SignalCounter
from jaxowt.tables.signals._section import SectionColumns

_OCTAVES, _BINS_AN_OCTAVE = 10, 16


class LifetimeStress(NamedTuple):
    """Plain numbers and tuples, so that a study stays hashable."""

    ranges: tuple[float, ...]  # MPa, rising: at most 160, about 4% apart.
    cycles: tuple[float, ...]  # A year, at each range.
    equivalent_range: float  # MPa, at 1 Hz, for the slope m.
    seed_cov: float | None  # Its relative standard error; None if no bin has two seeds.
    only_for_m: bool  # Whether the ranges are equivalent loads, and so untrue for other slopes.
    angle: float | None  # Degrees: the section's worst position for the slope m, or the given one.
    left_out: float  # The share of the year that no case covers.
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def count_stress(
    cases: LoadCases,
    stress: str | SectionColumns,
    m: float,
    progress: Progress | None = None,
    **settings: Any,
) -> tuple[LoadSums, SignalCounter]:
    """A year's cycles in MPa, and the counter with its remarks. `settings` are its fields."""
    columns, section = ([stress], None) if isinstance(stress, str) else ([], stress)
    counter = SignalCounter(columns, [float(m)], section=section, needs_stress=True, **settings)
    return sum_loads(counter, cases, progress=progress), counter


def lifetime_stress(
    cases: LoadCases,
    stress: str | SectionColumns,
    m: float,
    *,
    start: float | None = None,
    mpa_per_unit: float | None = None,
    rate: float | None = None,
    drop_wild: bool = False,
    options: TableOptions | None = None,
    progress: Progress | None = None,
) -> LifetimeStress:
    """The histogram of a column of stress, or of a section. The options are `count_loads`' own.

    Each bin's range is the m-th power mean of its cycles, so the histogram keeps their damage.
    """
    sums, counter = count_stress(
        cases,
        stress,
        m,
        progress,
        start=start,
        mpa_per_unit=mpa_per_unit,
        rate=rate,
        drop_wild=drop_wild,
        options=options or TableOptions(),
    )
    (channel,) = sums.channels
    assert sums.cases is not None and channel.lifetime is not None
    if not (largest := channel.totals.largest_range):
        raise InputError(f"{cases.table}: the cases hold no stress cycles. Check the columns.")
    ranges, counts = channel.spectrum.ranges()
    relative, counts = ranges[ranges > 0] / largest, counts[ranges > 0]
    bins = np.clip(-_BINS_AN_OCTAVE * np.log2(relative), 0, _OCTAVES * _BINS_AN_OCTAVE - 1)
    cycles, powers = (
        np.bincount(bins.astype(int), x)[::-1] for x in (counts, counts * relative**m)
    )
    used = powers > 0
    load, error = channel.lifetime.equivalent_loads[m]
    return LifetimeStress(
        tuple((largest * (powers[used] / cycles[used]) ** (1 / m)).tolist()),
        tuple(cycles[used].tolist()),
        load,
        None if np.isnan(error) else error / load,
        sums.cases.paths is None,
        None if channel.ring is None else channel.ring.angle,
        sums.cases.left_out,
        *counter.remarks(),
    )
