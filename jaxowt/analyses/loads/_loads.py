"""`loads`: cycles, equivalent loads and damage of measured or simulated signals."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from jaxowt._errors import InputError
from jaxowt.analyses.loads._result import ChannelLoads, LoadsResult, RangeWeibullFit
from jaxowt.loads._rainflow import Residue
from jaxowt.loads._ranges import fit_weibull, range_histogram
from jaxowt.probability.monte_carlo._run import Progress
from jaxowt.tables import TableOptions, read_table
from jaxowt.tables.signals._counter import Gaps, SignalCounter, load_totals
from jaxowt.tables.signals._segments import make_record
from jaxowt.tables.signals._spectrum import Spectrum
from jaxowt.tables.signals._totals import FileLoads, LoadTotals

if TYPE_CHECKING:
    from jaxowt.fatigue._sn import SNCurve


def count_loads(
    paths: str | Path | Sequence[str | Path],
    columns: str | Sequence[str],
    m: float | Sequence[float],
    *,
    neq: float | None = None,
    window: float | None = None,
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
        paths: One table or several, of any kind that `read_table` reads.
        columns: The signals to count. Every file must have them.
        m: One S-N slope or several, from 0.5 to 100.
        neq: The equivalent cycles $N_{eq}$ in a file, or in a `window`. By default one a second.
        window: Also count each window of this many seconds.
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
        The counts of each signal: over all files, in each file and in each window.

    Raises:
        InputError: If a file or column cannot be read, the rows are not one signal in the order of
            time, or a number is outside its range.

    Example:
        >>> from jaxowt import count_loads, files
        >>> files.write_csv("gauge.csv", {"stress": [0.0, 10.0, 0.0, 10.0, 0.0]})
        >>> totals = count_loads("gauge.csv", "stress", m=3, neq=2).channels[0].totals
        >>> totals.cycles, round(totals.equivalent_loads[3], 6)
        (2.0, 10.0)
    """
    paths = [paths] if isinstance(paths, str | Path) else list(paths)
    columns = [columns] if isinstance(columns, str) else list(columns)
    if np.ndim(m) > 1:
        raise InputError(f"m has the shape {np.shape(m)}. Give one slope, or a list of slopes.")
    slopes = list(dict.fromkeys(np.atleast_1d(m).astype(float).tolist()))
    if not (paths and columns and slopes):
        raise InputError("Give at least one file, one --column and one --m.")
    given = {"neq": neq, "window": window, "rate": rate, "max-step": max_step, "bins": bins}
    for flag, value in [
        *given.items(),
        ("mpa-per-unit", mpa_per_unit),
        *(("m", s) for s in slopes),
    ]:
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"--{flag} is {value:g}. Give a number above zero.")
    if not all(0.5 <= slope <= 100 for slope in slopes):
        raise InputError("--m is the slope of an S-N curve. Give one between 0.5 and 100.")
    if gaps not in ("split", "join", "refuse"):
        raise InputError(f"--gaps {gaps!r} is unknown. Give split, join or refuse.")

    counter = SignalCounter(slopes, neq, window, residue, gaps, drop_wild, mpa_per_unit, curve)
    spectra: dict[int, Spectrum] = {}
    units: dict[int, str | None] = {}
    files = []
    for done, path in enumerate(paths):
        if progress is not None:
            progress(done, len(paths))
        record = make_record(read_table(path, options, columns=columns), rate, max_step)
        counter.check(record)
        found = list(dict.fromkeys(map(record.table.column, columns)))
        channels, windows = [], []
        for n, column in enumerate(found):
            if column.unit and (units.get(n) or column.unit).lower() != column.unit.lower():
                raise InputError(
                    f"{path}: the column {column.name!r} is in {column.unit}, but in {units[n]} in "
                    "an earlier file. Count such files apart."
                )
            units[n] = units.get(n) or column.unit
            spectrum, totals, parts = counter.count(record, column)
            spectra.setdefault(n, Spectrum(slopes, curve)).include(spectrum)
            channels.append(totals)
            windows += parts
        files.append(FileLoads(record.table.source, tuple(channels), tuple(windows)))
        del record, found, column  # Before the next file is read.
    combined = [
        _channel(
            spectrum, [f.channels[n] for f in files], "MPa" if mpa_per_unit else units[n], bins
        )
        for n, spectrum in spectra.items()
    ]
    notes, warnings = tuple(counter.notes), tuple(counter.warnings)
    return LoadsResult(tuple(combined), tuple(files), residue, window, notes, warnings)


def _channel(
    spectrum: Spectrum, files: list[LoadTotals], unit: str | None, bins: int
) -> ChannelLoads:
    durations = [file.duration for file in files if file.duration is not None]
    duration = sum(durations) if len(durations) == len(files) else None
    totals = load_totals(files[0].name, spectrum, duration, sum(file.neq for file in files))
    totals = replace(totals, missing=sum(f.missing for f in files), gaps=sum(f.gaps for f in files))
    ranges, counts = spectrum.ranges()
    edges = np.linspace(0.0, totals.largest_range or 1.0, bins + 1)
    histogram = range_histogram(np.minimum(ranges, edges[-1]), counts, edges)
    shape, scale = map(float, fit_weibull(ranges, counts))
    if math.isnan(shape):
        return ChannelLoads(totals, unit, edges, histogram, None)
    per_neq = counts[ranges > 0].sum() / totals.neq
    ratios = {
        m: scale * math.exp(min(math.lgamma(1 + m / shape) / m, 700)) * per_neq ** (1 / m) / load
        for m, load in totals.equivalent_loads.items()
    }
    return ChannelLoads(totals, unit, edges, histogram, RangeWeibullFit(shape, scale, ratios))
