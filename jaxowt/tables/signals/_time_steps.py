"""How regularly a table was sampled: its usual step, and where the time jumps or stands still."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxowt.tables import TimeAxis

_CHUNK = 1 << 20
_RUN = 3  # So many like steps in a row are a new sample rate.
_SLOWEST = 200  # In usual steps. Samples further apart, as an idle logger writes, are no signal.


@dataclass(frozen=True)
class TimeSteps:
    """How regularly a table was sampled. Rows count from 0, in file order.

    Attributes:
        step: The median step in seconds, repeated times aside. None if the time never moves.
        limit: A longer step, in seconds, is a gap.
        irregular: Whether the limit was raised because the steps vary.
        newest_first: Whether the file runs backwards in time.
        gaps: The row after each gap.
        gap_seconds: The step across each gap.
        backward: The rows at which the time turns back.
        repeats: The number of rows that repeat the time of the row before.
        first_repeat: The first of those rows, if any.
        first_slower: The first row of a run of like steps above the limit, which are no gaps.
    """

    step: float | None
    limit: float
    irregular: bool
    newest_first: bool
    gaps: Int[np.ndarray, " gaps"]
    gap_seconds: Float[np.ndarray, " gaps"]
    backward: Int[np.ndarray, " backward"]
    repeats: int
    first_repeat: int | None
    first_slower: int | None = None


def time_steps(time: TimeAxis, limit: float | None = None) -> TimeSteps:
    """By default a gap is a step of more than one and a half usual ones, as a lost sample makes."""
    stride = len(time.values) // _CHUNK + 1
    sample = np.concatenate([steps[steps != 0][::stride].copy() for _, steps in _steps(time)])
    newest_first = bool(np.count_nonzero(sample < 0) > 0.9 * len(sample))
    sample = -sample[sample < 0] if newest_first else sample[sample > 0]
    step = float(f"{np.median(sample):.9g}") if len(sample) else None
    irregular, given = False, limit is not None
    if limit is None:
        limit = 1.5 * step if step else np.inf
        # With a variable step or a coarse clock, that rule would shred the record.
        if irregular := np.count_nonzero(sample > limit) > max(0.2 * len(sample), 10):
            limit = 1.5 * float(np.quantile(sample, 0.95))

    gaps, gap_seconds, backward, repeats, first_repeat = [], [], [], 0, None
    for rows, steps in _steps(time):
        steps = -steps if newest_first else steps
        gaps.append(rows[steps > limit])
        gap_seconds.append(steps[steps > limit])
        backward.append(rows[steps < 0])
        repeated = rows[steps == 0]
        if len(repeated) and first_repeat is None:
            first_repeat = int(repeated[0])
        repeats += len(repeated)
    gaps, gap_seconds, backward = map(np.concatenate, (gaps, gap_seconds, backward))
    slower = _in_runs(gaps, gap_seconds) & (gap_seconds <= (0 if given else _SLOWEST * (step or 0)))
    return TimeSteps(
        step,
        limit,
        bool(irregular),
        newest_first,
        gaps[~slower],
        gap_seconds[~slower],
        backward,
        repeats,
        first_repeat,
        int(gaps[slower][0]) if slower.any() else None,
    )


def _in_runs(
    rows: Int[np.ndarray, " gaps"], seconds: Float[np.ndarray, " gaps"]
) -> Bool[np.ndarray, " gaps"]:
    """Which long steps are one of several like ones in a row."""
    if len(rows) < _RUN:
        return np.zeros(len(rows), bool)
    steps = np.lib.stride_tricks.sliding_window_view(seconds, _RUN)
    adjacent = rows[_RUN - 1 :] - rows[: 1 - _RUN] == _RUN - 1
    return np.convolve(adjacent & (steps.max(1) < 1.6 * steps.min(1)), np.ones(_RUN)) > 0


def _steps(time: TimeAxis) -> Iterator[tuple[Int[np.ndarray, " rows"], Float[np.ndarray, " rows"]]]:
    """The rows that have a time, each with the seconds since the last such row."""
    last = time.values[:0]
    for start in range(0, len(time.values), _CHUNK):
        part = time.values[start : start + _CHUNK]
        rows = np.flatnonzero(~np.isnan(part))
        known = np.concatenate([last, part[rows]])
        steps = np.diff(known) / np.timedelta64(1, "s") if time.is_calendar else np.diff(known)
        yield start + rows[len(rows) - len(steps) :], steps
        last = known[-1:]


def spoken(seconds: float) -> str:
    """A duration in the unit that suits it."""
    for unit, size in (("days", 86_400), ("h", 3600), ("min", 60), ("s", 1)):
        if seconds >= (1 if unit in ("s", "h") else 2) * size:
            return f"{seconds / size:.4g} {unit}"
    return f"{seconds * 1e3:.4g} ms" if seconds else "0 s"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
