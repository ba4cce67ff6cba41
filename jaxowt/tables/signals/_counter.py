"""Counting one signal of one file, with notes on its gaps and warnings on its values."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Literal

import numpy as np
from jaxtyping import Float, Int

from jaxowt._errors import InputError
from jaxowt.loads._rainflow import Residue, range_batches
from jaxowt.tables import Column
from jaxowt.tables.quantities._stress_units import is_megapascal
from jaxowt.tables.signals._segments import SignalRecord, find_segments, window_parts
from jaxowt.tables.signals._spectrum import Spectrum
from jaxowt.tables.signals._suspect import names_equivalent_loads, wild_rows
from jaxowt.tables.signals._time_steps import counted, spoken
from jaxowt.tables.signals._totals import LoadTotals, WindowLoads

if TYPE_CHECKING:
    from jaxowt.fatigue._sn import SNCurve


Gaps = Literal["split", "join", "refuse"]
_DECISIVE = 1.02  # Wild samples that raise an equivalent load by this factor get a warning.


@dataclass(frozen=True)
class SignalCounter:
    """The settings of `count_loads`, and all that it has to say so far."""

    slopes: list[float]
    neq: float | None
    window: float | None
    residue: Residue
    gaps: Gaps
    drop_wild: bool
    mpa_per_unit: float | None
    curve: "SNCurve | None"
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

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
        if names_equivalent_loads(column.name, record.table.source):
            self.warnings.append(
                f"{record.table.source}: {column.name!r} seems to hold equivalent loads, whose "
                "cycles were counted already. Counting them again as a signal means nothing. "
                "Count the signal that they came from; or, for rows of equal length, combine "
                "them as the m-th root of the mean of their m-th powers."
            )
        wild = wild_rows(signal)
        if len(wild) and self.drop_wild:
            self.notes.append(f"{_wild(record, column.name, signal, wild)} Left out, as asked.")
            signal = _without(signal, wild)
        segments, missing, first_break = find_segments(record, signal)
        if len(signal) - missing < 1:
            raise InputError(
                f"{record.table.source}: the column {column.name!r} has no values. Choose another."
            )
        if first_break is not None:
            self._report_gaps(record, column.name, len(segments), missing, first_break)
        spectrum, totals, windows = self._count(record, column.name, signal, segments)
        if len(wild) and not self.drop_wild:
            self._warn_of_wild(record, signal, wild, totals, windows)
        return spectrum, replace(totals, missing=missing), windows

    def _warn_of_wild(
        self,
        record: SignalRecord,
        signal: Float[np.ndarray, " rows"],
        wild: Int[np.ndarray, " wild"],
        totals: LoadTotals,
        windows: list[WindowLoads],
    ) -> None:
        """Count again without them, and compare: the whole file first, then each window."""
        rest = _without(signal, wild)
        _, whole, parts = self._count(record, totals.name, rest, find_segments(record, rest)[0])
        by_start = {part.start: part.totals for part in parts}
        pairs = [("the", totals, whole)]
        pairs += [("a window's", w.totals, by_start.get(w.start, w.totals)) for w in windows]
        m = max(self.slopes)
        for whose, kept, dropped in pairs:
            if kept.equivalent_loads[m] > _DECISIVE * dropped.equivalent_loads[m]:
                self.warnings.append(
                    f"{_wild(record, totals.name, signal, wild)} That raises {whose} DEL for "
                    f"m = {m:g} from {dropped.equivalent_loads[m]:.4g} to "
                    f"{kept.equivalent_loads[m]:.4g}. If it is a logger's code or a spike, "
                    "--drop-wild leaves it out."
                )
                return

    def _count(
        self,
        record: SignalRecord,
        name: str,
        signal: Float[np.ndarray, " rows"],
        segments: Int[np.ndarray, "segments 2"],
    ) -> tuple[Spectrum, LoadTotals, list[WindowLoads]]:
        parts = [(start, stop) for start, stop in segments.tolist()]
        spectrum = self._spectrum(signal, parts)
        duration = sum(record.duration(*part) for part in parts) if record.timed else None
        totals = load_totals(name, spectrum, duration, self._neq(duration))
        totals = replace(totals, gaps=len(parts) - 1)
        windows = []
        for start, rows in window_parts(record, segments, self.window) if self.window else ():
            if all(stop - first < 2 for first, stop in rows):
                continue  # A record of 0 to 600 s has one sample in its second window.
            covered = sum(record.duration(*part) + record.last_step(*part) for part in rows)
            covered = min(round(covered, 6), self.window or 0.0)
            part = load_totals(name, self._spectrum(signal, rows), covered, self._neq(covered))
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


def _without(
    signal: Float[np.ndarray, " rows"], rows: Int[np.ndarray, " wild"]
) -> Float[np.ndarray, " rows"]:
    signal = signal.copy()
    signal[rows] = np.nan
    return signal


def _wild(
    record: SignalRecord,
    name: str,
    signal: Float[np.ndarray, " rows"],
    rows: Int[np.ndarray, " wild"],
) -> str:
    rest, lines = (
        np.delete(signal, rows),
        [record.place(row).rpartition(", ")[2] for row in rows[1:6]],
    )
    more = " and more" * (len(rows) > 6)
    others = f" Like it: {counted(len(rows) - 1, 'sample')}, at {', '.join(lines)}{more}."
    return (
        f"{record.place(rows[0])}: {name!r} is {signal[rows[0]]:.7g}, far outside the rest of the "
        f"signal, which runs from {np.nanmin(rest):.4g} to {np.nanmax(rest):.4g}."
    ) + others * (len(rows) > 1)


def load_totals(name: str, spectrum: Spectrum, duration: float | None, neq: float) -> LoadTotals:
    cycles, largest, damage = spectrum.totals()
    damage = None if spectrum.curve is None else damage
    return LoadTotals(
        name, cycles, largest, duration, neq, spectrum.equivalent_loads(neq), damage, 0, 0
    )
