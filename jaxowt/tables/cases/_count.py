"""The cycles of many files added up: as they are, or weighed as load cases."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from jaxowt._errors import InputError
from jaxowt.probability.monte_carlo._run import Progress
from jaxowt.tables.cases._equivalent import count_rows
from jaxowt.tables.cases._lifetime import LifetimeLoads, lifetime, repeats, sampling_warnings
from jaxowt.tables.cases._options import LoadCases
from jaxowt.tables.cases._table import CaseTable, read_cases
from jaxowt.tables.quantities._units import SECONDS_A_YEAR
from jaxowt.tables.signals._counter import SignalCounter, load_totals
from jaxowt.tables.signals._file import FileCount, count_file
from jaxowt.tables.signals._section import SectionRing, worst_position
from jaxowt.tables.signals._spectrum import Spectrum
from jaxowt.tables.signals._time_steps import spoken
from jaxowt.tables.signals._totals import FileLoads, LoadTotals

_MOST_STRESS = 1500.0  # MPa. No welded steel survives a larger range.


@dataclass(frozen=True)
class SignalSum:
    unit: str | None
    spectrum: Spectrum
    totals: LoadTotals
    lifetime: LifetimeLoads | None = None
    ring: SectionRing | None = None


@dataclass(frozen=True)
class LoadSums:
    channels: list[SignalSum]  # The columns, then the section at its worst position.
    files: list[FileLoads]
    cases: CaseTable | None


def sum_loads(
    counter: SignalCounter,
    source: Sequence[str | Path] | LoadCases,
    *,
    years: float = 1.0,
    neq: float | None = None,
    progress: Progress | None = None,
) -> LoadSums:
    """Load cases add up to `years`, with `neq` equivalent cycles. Warnings go to the counter."""
    cases, size, counts = _counts(counter, source)
    positions = len(counter.section.angles) if counter.section else 0
    spectra: dict[int, Spectrum] = {}
    units: dict[int, str | None] = {}
    files = []
    for row in range(size):
        if progress is not None:
            progress(row, size)
        file = next(counts)
        for n, (unit, spectrum, totals, _) in enumerate(file.signals):
            if unit and (units.get(n) or unit).lower() != unit.lower():
                raise InputError(
                    f"{file.source}: the column {totals.name!r} is in {unit}, but in {units[n]} in "
                    "an earlier file. Count such files apart."
                )
            units[n] = units.get(n) or unit
            if n not in spectra:
                coarse = n >= len(file.signals) - positions
                spectra[n] = Spectrum(counter.slopes, counter.curve, coarse=coarse)
            weight = years * repeats(cases, row, totals.duration) if cases else 1.0
            spectra[n].include(spectrum, weight)
        files.append((file.source, [(each.totals, each.windows) for each in file.signals]))
        del file  # Before the next is read.

    rows = {n: [signals[n][0] for _, signals in files] for n in spectra}
    span = years * SECONDS_A_YEAR if cases else None
    sums = {
        n: SignalSum(units[n], spectra[n], _totals(spectra[n], rows[n], span, neq)) for n in rows
    }
    if counter.section is not None:
        first = len(sums) - positions
        around = [sums.pop(first + n) for n in range(positions)]
        worst, ring = worst_position(counter.section, [each.totals for each in around])
        sums[first + worst] = replace(around[worst], ring=ring)
    if cases is not None:
        sums = {n: replace(each, lifetime=lifetime(cases, rows[n])) for n, each in sums.items()}
        counter.warnings.extend(w for n in sums for w in sampling_warnings(cases, rows[n]))
    for each in sums.values():
        counter.warnings.extend(_warnings(each))
    kept = [
        FileLoads(name, tuple(at[n][0] for n in sums), tuple(w for n in sums for w in at[n][1]))
        for name, at in files
    ]
    return LoadSums(list(sums.values()), kept, cases)


def _counts(
    counter: SignalCounter, source: Sequence[str | Path] | LoadCases
) -> tuple[CaseTable | None, int, Iterator[FileCount]]:
    if not isinstance(source, LoadCases):
        return None, len(source), (count_file(counter, path) for path in source)
    cases = read_cases(source, counter.options, counter.wanted)
    counter.notes.extend(cases.notes)
    counter.warnings.extend(cases.warnings)
    if cases.paths is None:
        return cases, cases.table.rows, count_rows(cases, counter, source.del_rate)
    if source.del_rate is not None:
        counter.notes.append(f"{source.table} names signals, so --del-cycles is not used.")
    return cases, cases.table.rows, (count_file(counter, path) for path in cases.paths)


def _totals(
    spectrum: Spectrum, files: list[LoadTotals], span: float | None, neq: float | None
) -> LoadTotals:
    if span is None:
        durations = [file.duration for file in files if file.duration is not None]
        span = math.fsum(durations) if len(durations) == len(files) else None
        neq = sum(file.neq for file in files)
    totals = load_totals(files[0].name, spectrum, span, neq or span or 1.0)
    return replace(totals, missing=sum(f.missing for f in files), gaps=sum(f.gaps for f in files))


def _warnings(channel: SignalSum) -> Iterator[str]:
    totals = channel.totals
    seconds = totals.duration or math.inf
    if totals.damage and channel.lifetime is None and seconds < 0.9 * SECONDS_A_YEAR:
        yield (
            f"A record of {spoken(seconds)} is too short to tell a life: it holds only part of a "
            "year's winds, waves and stops, and the life supposes that it repeats for ever. "
            "Count a whole year, or weigh load cases with --cases."
        )
    if (channel.ring or totals.damage) and totals.largest_range > _MOST_STRESS:
        yield (
            f"{totals.name!r} has a stress range of {totals.largest_range:,.0f} MPa, more than "
            "steel can bear. Check the units, and whether a start-up needs --start."
        )
