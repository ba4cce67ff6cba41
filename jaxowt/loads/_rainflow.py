"""Rainflow counting to ASTM E1049, in whole-array passes.

A range that is no larger than both its neighbours is a closed cycle, whatever the rest of the
signal does, and the order in which such ranges are taken out does not change the count. So each
pass takes out all of them at once, and pieces of a signal can be counted apart and joined later.

This is NumPy in float64, not JAX: how many cycles there are depends on the data, and float32 would
merge neighbouring samples of a small signal on a large mean.
"""

from collections.abc import Generator, Iterator
from typing import Any, Literal, NamedTuple

import numpy as np
from jaxtyping import Float

from jaxowt._errors import InputError

Residue = Literal["half", "repeat", "drop"]
_Points = Float[np.ndarray, " _"]
_Pairs = tuple[_Points, _Points]

_PIECE = 1 << 16  # Samples. A piece's arrays stay in the processor's cache.
_LOOP_BELOW = 96  # Below this many reversals, a pass costs more than a plain loop.
_SPARSEST = 48  # So it does if it closes less than one cycle in this many reversals.


class Cycles(NamedTuple):
    """One entry for each cycle or half cycle, in no particular order.

    Attributes:
        ranges: Peak less valley, in the signal's unit.
        means: Midway between them.
        counts: 1 or 0.5.
    """

    ranges: Float[np.ndarray, " cycles"]
    means: Float[np.ndarray, " cycles"]
    counts: Float[np.ndarray, " cycles"]


def count_cycles(signal: Any, *, residue: Residue = "half") -> Cycles:
    """The rainflow cycles of a signal by ASTM E1049, unbinned and unfiltered.

    The first and last samples count as reversals, so a monotonic signal has one half cycle, and a
    constant one a half cycle of range zero.

    Args:
        signal: Finite samples of one channel, in any unit.
        residue: The reversals that close no cycle count as `"half"` cycles, are closed as if the
            signal were to `"repeat"`, or are left out with `"drop"`.

    Returns:
        NumPy arrays.

    Raises:
        InputError: If the signal has other than one axis or a gap, or the rule is unknown.

    Example:
        >>> from jaxowt import loads
        >>> cycles = loads.count_cycles([0, 5, 2, 4, 0], residue="drop")
        >>> cycles.ranges.tolist()
        [2.0]
    """
    # A bytearray grows in place, where joining arrays would need the memory twice.
    buffers = bytearray(), bytearray(), bytearray()
    for batch in cycle_batches(signal, residue=residue):
        for buffer, values in zip(buffers, batch, strict=True):
            buffer += values.data
    ranges, means, counts = buffers
    return Cycles(np.frombuffer(ranges), np.frombuffer(means), np.frombuffer(counts, np.float32))


def cycle_batches(signal: Any, *, residue: Residue = "half") -> Iterator[Cycles]:
    """`count_cycles` a batch at a time, for callers that only sum and need not keep the cycles."""
    signal = np.asarray(signal)
    if signal.ndim != 1:
        raise InputError(f"The signal has the shape {signal.shape}. Count one channel at a time.")
    if residue not in ("half", "repeat", "drop"):
        raise InputError(f"The residue rule {residue!r} is unknown. Give half, repeat or drop.")
    leftovers = [np.empty(0)]
    for start in range(0, len(signal), _PIECE):
        piece = signal[start : start + _PIECE].astype(np.float64, copy=False)
        if not (finite := np.isfinite(piece)).all():
            raise InputError(
                f"Sample {start + np.argmin(finite)} is not finite. "
                "Split the signal at its gaps and count each segment."
            )
        leftovers.append((yield from _close(_reversals(piece), completely=False)))
    if len(signal) < 2:
        return
    points = yield from _close(_reversals(np.concatenate(leftovers)), completely=True)
    if residue == "repeat":
        top = np.argmax(points)
        loop = np.concatenate([points[top:], points[: top + 1]])
        points = yield from _close(_reversals(loop), completely=True)
    if residue == "half" and len(points) == 1:
        points = np.repeat(points, 2)
    if residue != "drop":
        yield _cycles(points[:-1], points[1:], 0.5)


def _cycles(first: _Points, second: _Points, count: float) -> Cycles:
    counts = np.full(len(first), count, np.float32)
    return Cycles(np.abs(second - first), 0.5 * (first + second), counts)


def _reversals(signal: _Points) -> _Points:
    """The peaks, the valleys and both ends. A flat run counts as one sample."""
    keep = np.ones(len(signal), bool)
    np.not_equal(signal[1:], signal[:-1], out=keep[1:])
    if not keep.all():
        signal = signal.compress(keep)
        keep = np.ones(len(signal), bool)
    rising = signal[1:] > signal[:-1]
    np.not_equal(rising[1:], rising[:-1], out=keep[1:-1])
    return signal.compress(keep)


def _close(points: _Points, *, completely: bool) -> Generator[Cycles, None, _Points]:
    """Yield the closed cycles, and return the reversals left: the residue, or else a few more."""
    found: list[_Pairs] = []
    while len(points) > _LOOP_BELOW:
        ranges = np.abs(points[1:] - points[:-1])
        closed = (ranges[1:-1] <= ranges[:-2]) & (ranges[1:-1] <= ranges[2:])
        if (tied := closed[1:] & closed[:-1]).any():
            # Equal ranges in a row share their reversals, so only every other one may go.
            closed[1::2] &= ~tied[::2]
            closed[1:-1:2] &= ~tied[1::2]
        starts = np.flatnonzero(closed)
        if len(starts) * _SPARSEST < len(points):  # Beats and decays shed one cycle each a pass.
            completely = len(starts) > 0
            break
        found.append((points[1:].take(starts), points[2:].take(starts)))
        keep = np.ones(len(points), bool)
        keep[1:-2] = ~closed
        keep[2:-1] &= ~closed
        points = points.compress(keep)
    if completely:
        pairs, points = _close_in_turn(points)
        found.append(pairs)
    if found:
        first, second = zip(*found, strict=True)
        yield _cycles(np.concatenate(first), np.concatenate(second), 1.0)
    return points


def _close_in_turn(points: _Points) -> tuple[_Pairs, _Points]:
    """The four-point rule on a stack, which takes linear time on any signal."""
    # The top three reversals live in variables. NaN, which compares false, pads the bottom.
    a = b = c = np.nan
    stack: list[float] = []
    pairs: list[float] = []
    for d in points.tolist():
        while (d <= b and a >= c) if b < c else (d >= b and a <= c):
            pairs += b, c
            c, b, a = a, stack.pop(), stack.pop()
        stack.append(a)
        a, b, c = b, c, d
    closed = np.array(pairs, np.float64)
    return (closed[::2], closed[1::2]), np.array([*stack, a, b, c][3:], np.float64)
