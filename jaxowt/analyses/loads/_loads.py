"""`loads`: cycles, equivalent loads and damage of measured or simulated signals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np
from jaxtyping import Float

from jaxowt._errors import InputError
from jaxowt.analyses._time_steps import counted, spoken
from jaxowt.analyses.loads._result import (
    ChannelLoads,
    FileLoads,
    LoadsResult,
    LoadTotals,
    RangeWeibullFit,
    WindowLoads,
)
from jaxowt.analyses.loads._segments import SignalRecord, find_segments, make_record, window_parts
from jaxowt.analyses.loads._spectrum import Spectrum
from jaxowt.loads._rainflow import Residue, range_batches
from jaxowt.loads._ranges import fit_weibull, range_histogram
from jaxowt.probability.monte_carlo._run import Progress
from jaxowt.tables import Column, TableOptions, read_table
from jaxowt.tables.quantities._stress_units import is_megapascal

if TYPE_CHECKING:
    from jaxowt.fatigue._sn import SNCurve

Gaps = Literal["split", "join", "refuse"]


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

    counter = _Counter(slopes, neq, window, residue, gaps, mpa_per_unit, curve, notes=[])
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
    return LoadsResult(tuple(combined), tuple(files), residue, window, tuple(counter.notes))


@dataclass(frozen=True)
class _Counter:
    slopes: list[float]
    neq: float | None
    window: float | None
    residue: Residue
    gaps: Gaps
    mpa_per_unit: float | None
    curve: "SNCurve | None"
    notes: list[str]

    def check(self, record: SignalRecord) -> None:
        source = record.table.source
        self.notes.extend(n if source in n else f"{source}: {n}" for n in record.table.notes)
        self.notes.extend(record.notes)
        if self.window is not None and not record.timed:
            raise InputError(f"{source} has no time column, which --window needs. Give --rate.")
        if self.window is not None and self.window < 2 * record.step:
            raise InputError(
                f"{source}: a window of {spoken(self.window)} holds under two samples, which are "
                f"{spoken(record.step)} apart. Give a longer --window."
            )
        if self.neq is None and not record.timed:
            self.notes.append(
                f"{source} has no time column, so its equivalent loads are for one cycle. "
                "Give --neq, or --rate for one cycle a second."
            )

    def count(
        self, record: SignalRecord, column: Column
    ) -> tuple[Spectrum, LoadTotals, list[WindowLoads]]:
        signal = record.in_order(record.table.numbers(column.name))
        unit = column.unit or "no unit"
        if self.curve is not None and self.mpa_per_unit is None and not is_megapascal(unit):
            raise InputError(
                f"{record.table.source}: an S-N curve needs MPa, but the column {column.name!r} "
                f"has {unit}. Give --mpa-per-unit: 1 for MPa, 0.21 for microstrain in steel."
            )
        segments, missing, first_break = find_segments(record, signal)
        if len(signal) - missing < 1:
            raise InputError(
                f"{record.table.source}: the column {column.name!r} has no values. Choose another."
            )
        parts = [(start, stop) for start, stop in segments.tolist()]
        if first_break is not None:
            self._report_gaps(record, column.name, len(parts), missing, first_break)

        spectrum = self._spectrum(signal, parts)
        duration = sum(record.duration(*part) for part in parts) if record.timed else None
        totals = _totals(column.name, spectrum, duration, self._neq(duration))
        totals = replace(totals, missing=missing, gaps=len(parts) - 1)
        windows = []
        for start, rows in window_parts(record, segments, self.window) if self.window else ():
            if all(stop - first < 2 for first, stop in rows):
                continue  # A record of 0 to 600 s has one sample in its second window.
            covered = sum(record.duration(*part) + record.step for part in rows)
            covered = min(round(covered, 6), self.window or 0.0)
            part = _totals(column.name, self._spectrum(signal, rows), covered, self._neq(covered))
            windows.append(WindowLoads(start, replace(part, gaps=len(rows) - 1)))
        return spectrum, totals, windows

    def _report_gaps(
        self, record: SignalRecord, name: str, parts: int, missing: int, row: int
    ) -> None:
        what = (
            f"{record.place(row)}: the signal {name!r} has {counted(missing, 'missing sample')} "
            f"and {counted(len(record.breaks), 'jump')} in time, the first here."
        )
        if self.gaps == "refuse":
            raise InputError(f"{what} Fill them, or give --gaps split or --gaps join.")
        if parts == 1:
            self.notes.append(f"{what} They lie at its ends and were left out.")
        elif self.gaps == "join":
            self.notes.append(f"{what} Its {parts:,} segments were joined end to end, as asked.")
        else:
            self.notes.append(
                f"{what} Its {parts:,} segments were counted apart, so no cycle spans a gap; "
                "--gaps join counts across them."
            )

    def _spectrum(
        self, signal: Float[np.ndarray, " rows"], rows: list[tuple[int, int]]
    ) -> Spectrum:
        pieces = [signal[start:stop] for start, stop in rows]
        if self.gaps == "join" and len(pieces) > 1:
            pieces = [np.concatenate(pieces)]
        spectrum = Spectrum(self.slopes, self.curve)
        for piece in pieces:
            for ranges, counts in range_batches(piece, residue=self.residue):
                spectrum.add(ranges * (self.mpa_per_unit or 1.0), counts)
        return spectrum

    def _neq(self, duration: float | None) -> float:
        if self.neq is not None:
            return self.neq * duration / self.window if self.window and duration else self.neq
        # Whole seconds, so that ten minutes less one sample count as 600 cycles.
        return 1.0 if not duration else float(round(duration)) if duration >= 10 else duration


def _totals(name: str, spectrum: Spectrum, duration: float | None, neq: float) -> LoadTotals:
    cycles, largest, damage = spectrum.totals()
    damage = None if spectrum.curve is None else damage
    return LoadTotals(
        name, cycles, largest, duration, neq, spectrum.equivalent_loads(neq), damage, 0, 0
    )


def _channel(
    spectrum: Spectrum, files: list[LoadTotals], unit: str | None, bins: int
) -> ChannelLoads:
    durations = [file.duration for file in files if file.duration is not None]
    duration = sum(durations) if len(durations) == len(files) else None
    totals = _totals(files[0].name, spectrum, duration, sum(file.neq for file in files))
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
