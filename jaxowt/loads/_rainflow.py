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
from jaxtyping import Bool, Float

from jaxowt._errors import InputError

Residue = Literal["half", "repeat", "drop"]
_Points = Float[np.ndarray, " _"]
_Pairs = tuple[_Points, _Points]
_Batch = tuple[_Points, _Points, float]  # Each cycle's two reversals, and what a cycle counts.

_PIECE = 1 << 16  # Samples. A piece's arrays stay in the processor's cache.
_LOOP_BELOW = 96  # Below this many reversals, a pass costs more than a plain loop.
_LEFT_OVER = 1024  # A piece leaves this many to be counted with those of the others.
_SPARSEST = 48  # A pass that closes under one cycle in this many reversals yields to the loop.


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
    # Written in place: joining batches would need the memory twice. Only a long residue, of half
    # cycles, can outgrow one entry for two samples. Pages that are never written cost nothing.
    size, used = np.size(signal) // 2 + _LOOP_BELOW, 0
    cycles = Cycles(np.empty(size), np.empty(size), np.empty(size, np.float32))
    for first, second, count in _pairs(signal, residue):
        rows = slice(used, used := used + len(first))
        if used > size:
            _resize(cycles, size := used)
        ranges, means = cycles.ranges[rows], cycles.means[rows]
        np.abs(np.subtract(second, first, out=ranges), out=ranges)
        np.multiply(np.add(second, first, out=means), 0.5, out=means)
        cycles.counts[rows] = count
    _resize(cycles, used)
    return cycles


def _resize(cycles: Cycles, size: int) -> None:
    for values in cycles:
        values.resize(size, refcheck=False)


def range_batches(signal: Any, *, residue: Residue = "half") -> Iterator[tuple[_Points, _Points]]:
    """Ranges and counts a batch at a time, for callers that need not keep the cycles."""
    for first, second, count in _pairs(signal, residue):
        yield np.abs(second - first), np.full(len(first), count)


def _pairs(signal: Any, residue: Residue) -> Iterator[_Batch]:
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
        yield points[:-1], points[1:], 0.5


def _reversals(signal: _Points) -> _Points:
    """The peaks, the valleys and both ends. A flat run counts as one sample."""
    keep = np.ones(len(signal), bool)
    np.not_equal(signal[1:], signal[:-1], out=keep[1:])
    if not keep.all():
        signal = _kept(signal, keep)
        keep = np.ones(len(signal), bool)
    rising = signal[1:] > signal[:-1]
    np.not_equal(rising[1:], rising[:-1], out=keep[1:-1])
    return _kept(signal, keep)


def _kept(values: _Points, keep: Bool[np.ndarray, " _"]) -> _Points:
    return values.take(keep.nonzero()[0], mode="clip")  # The quickest of NumPy's ways.


def _close(points: _Points, *, completely: bool) -> Generator[_Batch, None, _Points]:
    """Yield the closed cycles, and return the reversals left: the residue, or else some more."""
    found: list[_Pairs] = []
    # Reversals go in pairs, so a place that holds a valley does so in every pass.
    valleys = np.zeros(len(points), bool)
    valleys[int(len(points) > 1 and points[0] > points[1]) :: 2] = True
    while len(points) > (_LOOP_BELOW if completely else _LEFT_OVER):
        # A range outgrows the one before if it ends beyond that one's start. A tie counts as
        # growth at a valley and not at a peak, so closed ranges never share a reversal.
        grows = points[2:] > points[:-2]
        grows ^= valleys[: len(grows)]
        closed = grows[1:] > grows[:-1]
        starts = closed.nonzero()[0]
        if len(starts) * _SPARSEST < len(points):  # Beats and decays shed one cycle each a pass.
            completely = bool(len(starts) or (points[2:] == points[:-2]).any())
            break
        found.append((points[1:].take(starts, mode="clip"), points[2:].take(starts, mode="clip")))
        keep = np.ones(len(points), bool)
        np.logical_not(closed, out=keep[1:-2])
        keep[2:-1] &= ~closed
        points = _kept(points, keep)
    if completely:
        pairs, points = _close_in_turn(points)
        found.append(pairs)
    if found:
        first, second = zip(*found, strict=True)
        yield np.concatenate(first), np.concatenate(second), 1.0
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
