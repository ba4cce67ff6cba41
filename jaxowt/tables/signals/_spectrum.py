"""Running totals over any number of cycles, in bounded memory."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from jaxtyping import Float

if TYPE_CHECKING:
    from jaxowt.fatigue._sn import SNCurve

_Values = Float[np.ndarray, " cycles"]
_KEPT = 1 << 19
_CLASS_BITS = 12  # Ranges that agree in this many binary digits differ by under 0.025%.
_COARSER = 4  # Binary digits fewer, for the many spectra around a section: 0.4%.


class Spectrum:
    """The count, the equivalent loads and the damage are exact sums over the cycles.

    The ranges themselves are kept for histograms and fits; beyond half a million of them,
    near-equal ones are merged into their mean. A `coarse` spectrum keeps a sixteenth as many.
    """

    def __init__(
        self, slopes: Sequence[float], curve: "SNCurve | None" = None, *, coarse: bool = False
    ) -> None:
        self.slopes, self.curve, self._fewer = slopes, curve, _COARSER * coarse
        self._cycles = self._largest = self._damage = 0.0
        self._powers = np.zeros(len(slopes))  # Σ count·(range / largest)^m, which cannot overflow.
        self._pending: list[tuple[_Values, _Values]] = []
        self._waiting = 0
        self._kept: list[tuple[_Values, _Values]] = [(np.empty(0), np.empty(0))]

    def add(self, ranges: _Values, counts: _Values) -> None:
        self._pending.append((ranges, counts))
        self._waiting += len(ranges) + 16
        if self._waiting > _KEPT:
            self._sum_pending()

    def include(self, other: "Spectrum", times: float = 1.0) -> None:
        other._sum_pending()
        if times:
            kept = [(ranges, times * counts) for ranges, counts in other._kept if len(ranges)]
            sums = (times * each for each in (other._cycles, other._damage))
            self._update(other._largest, times * other._powers, kept, *sums)

    def _sum_pending(self) -> None:
        if not self._pending:
            return
        ranges, counts = _joined(self._pending)
        self._pending, self._waiting = [], 0
        largest = float(ranges.max(initial=0.0))
        with np.errstate(divide="ignore"):
            logs = np.log(ranges / (largest or 1.0))
        powers = np.array([(counts * np.exp(m * logs)).sum() for m in self.slopes])
        damage = 0.0 if self.curve is None else _miner(self.curve, logs, largest, counts)
        self._update(largest, powers, [(ranges, counts)], float(counts.sum()), damage)

    def _update(
        self,
        largest: float,
        powers: Float[np.ndarray, " slopes"],
        kept: list[tuple[_Values, _Values]],
        cycles: float,
        damage: float,
    ) -> None:
        self._cycles += cycles
        self._damage += damage
        if top := max(self._largest, largest):
            before, added = np.power.outer([self._largest / top, largest / top], self.slopes)
            self._largest, self._powers = top, before * self._powers + added * powers
        self._kept += kept
        if sum(len(ranges) + 256 for ranges, _ in self._kept) > 2 * _KEPT >> self._fewer:
            self._kept = [_merged(*_joined(self._kept), _CLASS_BITS - self._fewer)]

    def totals(self) -> tuple[float, float, float]:
        """The number of cycles, the largest range and the Miner damage."""
        self._sum_pending()
        return self._cycles, self._largest, self._damage

    def equivalent_loads(self, neq: float) -> dict[float, float]:
        self._sum_pending()
        pairs = zip(self.slopes, self._powers.tolist(), strict=True)
        return {m: self._largest * (x / neq) ** (1 / m) if neq else math.nan for m, x in pairs}

    def ranges(self) -> tuple[_Values, _Values]:
        """Ranges and their counts."""
        self._sum_pending()
        return _joined(self._kept)


def _joined(batches: list[tuple[_Values, _Values]]) -> tuple[_Values, _Values]:
    ranges, counts = zip(*batches, strict=True)
    return np.concatenate(ranges), np.concatenate(counts, dtype=np.float64)


def _merged(ranges: _Values, counts: _Values, bits: int) -> tuple[_Values, _Values]:
    classes = ranges.view(np.int64) >> (52 - bits)
    classes = np.maximum(classes - classes.max(initial=0) + (64 << bits), 0)
    totals, sums = np.bincount(classes, counts), np.bincount(classes, counts * ranges)
    return sums[totals > 0] / totals[totals > 0], totals[totals > 0]


def _miner(curve: Any, logs: _Values, largest: float, counts: _Values) -> float:
    """`miner_damage` in NumPy, since every file has its own number of cycles to compile for."""
    logs = logs + math.log(largest or 1.0)
    m1, log_a1 = float(curve.m1), math.log(10) * float(curve.log_a1)
    exponents = m1 * logs - log_a1
    if curve.m2 is not None and curve.log_a2 is not None:
        m2, log_a2 = float(curve.m2), math.log(10) * float(curve.log_a2)
        knee = (log_a2 - log_a1) / (m2 - m1) if curve.knee is None else math.log(curve.knee)
        exponents = np.where(logs >= knee, exponents, m2 * logs - log_a2)
    with np.errstate(over="ignore"):
        return float((counts * np.exp(exponents)).sum())
