"""`loads`: cycles, equivalent loads and damage of measured or simulated signals."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from jaxowt._errors import InputError
from jaxowt.analyses.loads._result import CaseCoverage, ChannelLoads, LoadsResult, RangeWeibullFit
from jaxowt.loads._rainflow import Residue
from jaxowt.loads._ranges import fit_weibull, range_histogram
from jaxowt.probability.monte_carlo._run import Progress
from jaxowt.tables import TableOptions
from jaxowt.tables.cases._count import SignalSum, sum_loads
from jaxowt.tables.cases._options import LoadCases
from jaxowt.tables.signals._counter import Gaps, SignalCounter, check_positive
from jaxowt.tables.signals._section import SectionColumns

if TYPE_CHECKING:
    from jaxowt.fatigue._sn import SNCurve


def count_loads(
    paths: str | Path | Sequence[str | Path] | LoadCases,
    columns: str | Sequence[str] | SectionColumns | Sequence[str | SectionColumns],
    m: float | Sequence[float],
    *,
    start: float | None = None,
    years: float | None = None,
    neq: float | None = None,
    window: float | None = None,
    edges: Sequence[float] = (),
    rate: float | None = None,
    residue: Residue = "half",
    gaps: Gaps = "split",
    max_step: float | None = None,
    drop_wild: bool = False,
    bins: int = 64,
    mpa_per_unit: float | None = None,
    curve: "SNCurve | None" = None,
    options: TableOptions | None = None,
    progress: Progress | None = None,
) -> LoadsResult:
    r"""Count the rainflow cycles of signals (ASTM E1049), as `jaxowt loads` does.

    With $n_i$ cycles of the range $S_i$, the damage-equivalent load is

    $$\mathrm{DEL} = \Big(\frac{1}{N_{eq}} \sum_i n_i S_i^m\Big)^{1/m}$$

    Args:
        paths: One table or several, of any kind that `read_table` reads. Or `LoadCases`, which
            weighs its files, or its rows of equivalent loads, into a year.
        columns: The signals to count. Every file must have them. One may be `SectionColumns`: the
            stress in a tube, whose worst position gives the last channel, named `section`.
        m: One S-N slope or several, from 0.5 to 100.
        start: Drop each file's samples before this time in seconds: by its own clock if that
            counts seconds, else since its first sample.
        years: The time that load cases add up to. By default one year.
        neq: The equivalent cycles $N_{eq}$ in a file, in a `window`, or in the `years` of load
            cases. By default one a second.
        window: Also count each window of this many seconds.
        edges: Rising ranges above zero, in the results' unit. Each window then has a histogram,
            with a first bin from zero and a last one that is open.
        rate: The sample rate in Hz, in place of the files' times.
        residue: Unclosed cycles count as `half` cycles, are closed as if the signal were to
            `repeat`, or `drop` out.
        gaps: At a gap, `split` the signal and count its segments apart, `join` them, or `refuse`.
        max_step: A longer time step, in seconds, is a gap. By default one and a half usual steps.
        drop_wild: Treat the few samples far outside all the rest as missing. Otherwise they are
            counted, with a warning if they decide a result.
        bins: The number of bins in the histogram of ranges.
        mpa_per_unit: The stress in MPa for one unit of the signals. All results are then in MPa.
        curve: The S-N curve for a Miner sum. It needs signals in MPa, or `mpa_per_unit`.
        options: What the files do not say themselves, such as their date order.
        progress: Called with the files done and the files in all.

    Returns:
        The counts of each signal: over all files, in each file and in each window. With load cases,
        each channel has a `lifetime`, and its totals and histogram are those of the `years`.

    Raises:
        InputError: If a file or column cannot be read, the rows are not one signal in the order of
            time, a number is outside its range, or the cases' weights do not fit a year.

    Example:
        >>> from jaxowt import count_loads, files
        >>> files.write_csv("gauge.csv", {"stress": [0.0, 10.0, 0.0, 10.0, 0.0]})
        >>> totals = count_loads("gauge.csv", "stress", m=3, neq=2).channels[0].totals
        >>> totals.cycles, round(totals.equivalent_loads[3], 6)
        (2.0, 10.0)
    """
    source = [paths] if isinstance(paths, str | Path) else paths
    source = source if isinstance(source, LoadCases) else list(source)
    signals = [columns] if isinstance(columns, str | SectionColumns) else list(columns)
    sections = [each for each in signals if isinstance(each, SectionColumns)]
    if np.ndim(m) > 1:
        raise InputError(f"m has the shape {np.shape(m)}. Give one slope, or a list of slopes.")
    slopes = list(dict.fromkeys(np.atleast_1d(m).astype(float).tolist()))
    if not (source and signals and slopes):
        raise InputError(
            "Give at least one file or --cases, one --column or a section, and one --m."
        )
    if len(sections) > 1:
        raise InputError("Count one section at a time.")
    weighed = isinstance(source, LoadCases)
    if years is not None and not weighed:
        raise InputError("--years is the time that load cases add up to. Give --cases too.")
    limits = (0.0, *map(float, edges), math.inf) if len(edges) else ()
    if limits and not (window and np.all(np.diff(limits) > 0)):
        raise InputError("--edges takes rising ranges above zero, such as 2,5,10, and --window.")
    check_positive(neq=neq, bins=bins, years=years)
    counter = SignalCounter(
        [each for each in signals if isinstance(each, str)],
        slopes,
        section=sections[0] if sections else None,
        neq=None if weighed else neq,
        window=window,
        edges=limits,
        start=start,
        rate=rate,
        residue=residue,
        gaps=gaps,
        max_step=max_step,
        drop_wild=drop_wild,
        mpa_per_unit=mpa_per_unit,
        curve=curve,
        options=options or TableOptions(),
    )
    sums = sum_loads(counter, source, years=years or 1.0, neq=neq, progress=progress)
    coverage = None
    if (cases := sums.cases) is not None:
        hours, signal = float(cases.hours.sum()), cases.paths is not None
        coverage = CaseCoverage(cases.table.source, hours, cases.left_out, years or 1.0, signal)
    fit = coverage is None or coverage.from_signals
    channels = tuple(_channel(each, bins, fit) for each in sums.channels)
    return LoadsResult(
        channels, tuple(sums.files), residue, window, *counter.remarks(), coverage, curve, limits
    )


def _channel(signal: SignalSum, bins: int, fit: bool) -> ChannelLoads:
    totals = signal.totals
    ranges, counts = signal.spectrum.ranges()
    edges = np.linspace(0.0, totals.largest_range or 1.0, bins + 1)
    histogram = range_histogram(np.minimum(ranges, edges[-1]), counts, edges)
    shape, scale = map(float, fit_weibull(ranges, counts))
    channel = ChannelLoads(
        totals, signal.unit, edges, histogram, None, signal.lifetime, signal.ring
    )
    if math.isnan(shape) or not fit:
        return channel
    per_neq = counts[ranges > 0].sum() / totals.neq
    ratios = {
        m: scale * math.exp(min(math.lgamma(1 + m / shape) / m, 700)) * per_neq ** (1 / m) / load
        for m, load in totals.equivalent_loads.items()
    }
    return replace(channel, weibull=RangeWeibullFit(shape, scale, ratios))
