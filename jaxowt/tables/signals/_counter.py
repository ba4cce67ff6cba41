"""Counting one signal of one file, with notes on its gaps and warnings on its values."""

import math
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Literal

import numpy as np
from jaxtyping import Float, Int

from jaxowt._errors import InputError
from jaxowt.loads._rainflow import Residue, range_batches
from jaxowt.tables import Column, TableOptions
from jaxowt.tables.signals._section import SectionColumns
from jaxowt.tables.signals._segments import SignalRecord, find_segments, window_parts
from jaxowt.tables.signals._spectrum import Spectrum
from jaxowt.tables.signals._suspect import names_equivalent_loads, wild_rows
from jaxowt.tables.signals._time_steps import counted
from jaxowt.tables.signals._totals import LoadTotals, WindowLoads

if TYPE_CHECKING:
    from jaxowt.fatigue._sn import SNCurve


Gaps = Literal["split", "join", "refuse"]
_DECISIVE = 1.02  # Wild samples that raise an equivalent load by this factor get a warning.


@dataclass(frozen=True)
class SignalCounter:
    """The settings of `count_loads`, and all that it has to say so far."""

    columns: list[str]
    slopes: list[float]
    section: SectionColumns | None = None
    neq: float | None = None
    window: float | None = None
    edges: tuple[float, ...] = ()  # Of each window's histogram.
    start: float | None = None
    rate: float | None = None
    residue: Residue = "half"
    gaps: Gaps = "split"
    max_step: float | None = None
    drop_wild: bool = False
    mpa_per_unit: float | None = None
    curve: "SNCurve | None" = None
    needs_stress: bool = False
    options: TableOptions = field(default_factory=TableOptions)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        names = "neq", "window", "rate", "max_step", "mpa_per_unit"
        check_positive(**{name: getattr(self, name) for name in names})
        for slope in self.slopes:
            check_positive(m=slope)
        if not all(0.5 <= slope <= 100 for slope in self.slopes):
            raise InputError("--m is the slope of an S-N curve. Give one between 0.5 and 100.")
        if self.gaps not in ("split", "join", "refuse"):
            raise InputError(f"--gaps {self.gaps!r} is unknown. Give split, join or refuse.")
        if self.start is not None and not 0 <= self.start < math.inf:
            raise InputError(f"--start is {self.start:g}. Give seconds, at least 0.")
        if self.mpa_per_unit is not None and not self.columns:
            raise InputError("--mpa-per-unit scales a --column. Scale a section with --scf.")

    @property
    def wanted(self) -> list[str]:
        return self.columns + (self.section.columns if self.section else [])

    def remarks(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """The notes and the warnings, each said once."""
        return tuple(dict.fromkeys(self.notes)), tuple(dict.fromkeys(self.warnings))

    def signal(
        self, record: SignalRecord, column: Column
    ) -> tuple[Float[np.ndarray, " rows"], Int[np.ndarray, " wild"]]:
        """The column in the order of time, and the wild samples that are still in it."""
        signal = record.in_order(record.table.numbers(column.name))
        if names_equivalent_loads(column.name, record.table.source):
            self.warnings.append(
                f"{record.table.source}: {column.name!r} seems to hold equivalent loads, whose "
                "cycles were counted already. Counting them again as a signal means nothing. "
                "Count the signal that they came from; or weigh the rows by their hours or their "
                "wind speed, with --cases."
            )
        wild = wild_rows(signal)
        if len(wild) and self.drop_wild:
            self.notes.append(f"{_wild(record, column.name, signal, wild)} Left out, as asked.")
            return _without(signal, wild), wild[:0]
        return signal, wild

    def segments(
        self, record: SignalRecord, name: str, signal: Float[np.ndarray, " rows"]
    ) -> tuple[Int[np.ndarray, "segments 2"], int]:
        segments, missing, first_break = find_segments(record, signal)
        if len(signal) - missing < 1:
            raise InputError(
                f"{record.table.source}: the column {name!r} has no values. Choose another."
            )
        if first_break is not None:
            self._report_gaps(record, name, len(segments), missing, first_break)
        return segments, missing

    def warn_of_wild(
        self,
        record: SignalRecord,
        signal: Float[np.ndarray, " rows"],
        wild: Int[np.ndarray, " wild"],
        totals: LoadTotals,
        windows: list[WindowLoads],
        factor: float = 1.0,
    ) -> None:
        """Count again without them, and compare: the whole file first, then each window."""
        rest = _without(signal, wild)
        segments = find_segments(record, rest)[0]
        _, whole, parts = self.count(record, totals.name, rest, segments, factor)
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

    def count(
        self,
        record: SignalRecord,
        name: str,
        signal: Float[np.ndarray, " rows"],
        segments: Int[np.ndarray, "segments 2"],
        factor: float = 1.0,
    ) -> tuple[Spectrum, LoadTotals, list[WindowLoads]]:
        parts = [(start, stop) for start, stop in segments.tolist()]
        spectrum = self._spectrum(signal, parts, factor)
        duration = sum(record.duration(*part) for part in parts) if record.timed else None
        totals = load_totals(name, spectrum, duration, self._neq(duration))
        totals = replace(totals, gaps=len(parts) - 1)
        windows = []
        for start, rows in window_parts(record, segments, self.window) if self.window else ():
            if all(stop - first < 2 for first, stop in rows):
                continue  # A record of 0 to 600 s has one sample in its second window.
            covered = sum(record.duration(*part) + record.last_step(*part) for part in rows)
            covered = min(round(covered, 6), self.window or 0.0)
            cycles = self._spectrum(signal, rows, factor)
            part = load_totals(name, cycles, covered, self._neq(covered))
            counts = ()
            if self.edges:
                ranges, own = cycles.ranges()
                counts = tuple(np.histogram(ranges, self.edges, weights=own)[0].tolist())
            windows.append(WindowLoads(start, replace(part, gaps=len(rows) - 1), counts))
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
        self, signal: Float[np.ndarray, " rows"], rows: list[tuple[int, int]], factor: float
    ) -> Spectrum:
        pieces = [signal[start:stop] for start, stop in rows]
        if self.gaps == "join" and len(pieces) > 1:
            pieces = [np.concatenate(pieces)]
        spectrum = Spectrum(self.slopes, self.curve)
        for piece in pieces:
            for ranges, counts in range_batches(piece, residue=self.residue):
                spectrum.add(ranges * factor, counts)
        return spectrum

    def _neq(self, duration: float | None) -> float:
        if self.neq is not None:
            return self.neq * duration / self.window if self.window and duration else self.neq
        # Whole seconds, so that ten minutes less one sample count as 600 cycles.
        return 1.0 if not duration else float(round(duration)) if duration >= 10 else duration


def check_positive(**values: float | None) -> None:
    for name, value in values.items():
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"--{name.replace('_', '-')} is {value:g}. Give a number above zero.")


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
