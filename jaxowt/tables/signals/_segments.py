"""The unbroken segments of a measured signal, and their parts in each window."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from jaxtyping import Float, Int

from jaxowt._errors import InputError
from jaxowt.tables import Table, TimeAxis
from jaxowt.tables.signals._time_steps import TimeSteps, counted, spoken, time_steps


@dataclass(frozen=True)
class SignalRecord:
    """A table's rows in the order of time, with the places where the time breaks."""

    table: Table
    time: TimeAxis | None
    """In the order of time; None if the table has no times or `rate` overrides them."""
    rate: float | None
    steps: TimeSteps | None
    notes: tuple[str, ...]

    @property
    def timed(self) -> bool:
        return self.time is not None or self.rate is not None

    @property
    def step(self) -> float:
        if self.rate:
            return 1 / self.rate
        return self.steps.step or 0.0 if self.steps else 0.0

    def in_order(self, values: Float[np.ndarray, " rows"]) -> Float[np.ndarray, " rows"]:
        return values[::-1] if self.steps and self.steps.newest_first else values

    def place(self, row: int) -> str:
        backwards = self.steps and self.steps.newest_first
        return self.table.place(self.table.rows - 1 - row if backwards else row)

    @property
    def breaks(self) -> Int[np.ndarray, " breaks"]:
        """The first row after each gap or backward jump."""
        if self.steps is None:
            return np.empty(0, int)
        rows = np.concatenate([self.steps.gaps, self.steps.backward])
        return np.sort(self.table.rows - rows if self.steps.newest_first else rows)

    def seconds(self, start: int, stop: int) -> Float[np.ndarray, " rows"]:
        if self.time is not None:
            return self.time.seconds(slice(start, stop))
        return np.arange(start, stop) / (self.rate or np.nan)

    def duration(self, start: int, stop: int) -> float:
        """From the first sample to the last."""
        return float(self.seconds(stop - 1, stop)[0] - self.seconds(start, start + 1)[0])

    def last_step(self, start: int, stop: int) -> float:
        """The time that the last of these samples stands for."""
        slowed = self.steps is not None and self.steps.first_slower is not None
        return self.duration(stop - 2, stop) if slowed and stop - start > 1 else self.step


def make_record(table: Table, rate: float | None, max_step: float | None) -> SignalRecord:
    """Refuses rows that are not one signal: several turbines in turn, or no order at all."""
    if table.time is None or rate is not None:
        return SignalRecord(table, None, rate, None, ())
    steps, notes = time_steps(table.time, max_step), []
    fixes = "If the rows are one evenly sampled signal, give its --rate."
    if steps.first_repeat is not None:
        place = table.place(steps.first_repeat)
        what = f"the time of the row before is repeated ({counted(steps.repeats, 'row')})"
        if steps.repeats > max(0.1 * table.rows, 1):
            raise InputError(
                f"{place}: {what}. If the rows mix several turbines, pick one with "
                f"--where COLUMN=VALUE. {fixes}"
            )
        notes.append(f"{place}: {what}. These rows are counted in file order.")
    if len(steps.backward) > max(0.1 * table.rows, 1):
        raise InputError(
            f"{table.place(steps.backward[0])}: the time jumps back, as it does in "
            f"{len(steps.backward) - 1} later rows. Sort the rows by time. {fixes}"
        )
    if steps.irregular:
        notes.append(
            f"{table.source}: the time step varies, so only steps above {spoken(steps.limit)} "
            "count as gaps. --max-step overrides this."
        )
    if steps.first_slower is not None:
        notes.append(
            f"{table.place(steps.first_slower)}: the time step grows here and stays longer, as "
            "after a restart. Those rows count as signal; --max-step makes gaps of such steps."
        )
    if (steps.step or 0) >= 60:
        notes.append(
            f"{table.source}: the rows are {spoken(steps.step or 0)} apart, so they hold only "
            "slower cycles. If they are statistics or equivalent loads, this count means nothing."
        )
    time = table.time
    if steps.newest_first:
        notes.append(f"{table.source} has its newest row first and was counted from its end.")
        time = replace(time, values=time.values[::-1], offsets=time.offsets and time.offsets[::-1])
    return SignalRecord(table, time, None, steps, tuple(notes))


def find_segments(
    record: SignalRecord, signal: Float[np.ndarray, " rows"]
) -> tuple[Int[np.ndarray, "segments 2"], int, int | None]:
    """Each segment's first row and the row after its last; the missing samples; the first break.

    A row without a time counts as a missing sample.
    """
    absent = np.isnan(signal)
    if record.time is not None:
        absent |= np.isnan(record.time.values)
    changes = 1 + np.flatnonzero(absent[1:] != absent[:-1])
    bounds = np.unique(np.concatenate([[0, len(signal)], changes, record.breaks]))
    segments = np.stack([bounds[:-1], bounds[1:]], axis=1)[~absent[bounds[:-1]]]
    first = 0 if absent[0] else int(bounds[1]) if len(bounds) > 2 else None
    return segments, int(np.count_nonzero(absent)), first


def window_parts(
    record: SignalRecord, segments: Int[np.ndarray, "segments 2"], length: float
) -> Iterator[tuple[str | float, list[tuple[int, int]]]]:
    """Each window's start, and the rows in it of each segment.

    Calendar windows begin on the clock, as ten-minute SCADA does; others at the first sample.
    """
    time, lead = record.time, 0.0
    if time is not None and time.is_calendar:
        first = time.values[time.ends()[0]]
        lead = float((first - first.astype("datetime64[D]")) / np.timedelta64(1, "s")) % length
    current, parts = 0, []
    for start, stop in segments.tolist():
        for offset in range(start, stop, 1 << 20):
            seconds = record.seconds(offset, min(offset + (1 << 20), stop))
            # The margin keeps a sample at 599.9999999 s, as sums of steps give, in its window.
            index = np.floor((seconds + lead + 1e-4 * record.step) / length).astype(int)
            cuts = [0, *(1 + np.flatnonzero(np.diff(index))).tolist(), len(index)]
            for low, high in pairwise(cuts):
                if parts and index[low] != current:
                    yield _window_start(time, current * length - lead), parts
                    parts = []
                current = int(index[low])
                if parts and offset + low > start:
                    parts[-1] = (parts[-1][0], offset + high)
                else:
                    parts.append((offset + low, offset + high))
    if parts:
        yield _window_start(time, current * length - lead), parts


def _window_start(time: TimeAxis | None, seconds: float) -> str | float:
    if time is None:
        return seconds
    first = time.values[time.ends()[0]]
    if not time.is_calendar:
        return float(first + seconds)
    moment = (first + np.timedelta64(round(seconds * 1e6), "us")).item()
    return moment.isoformat() + ("+00:00" if time.offsets else "")
