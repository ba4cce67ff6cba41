"""Running totals over any number of cycles, in bounded memory."""

import functools
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from jaxtyping import Float

from jaxowt.loads._ranges import equivalent_load

if TYPE_CHECKING:
    from jaxowt.fatigue._sn import SNCurve

_Values = Float[np.ndarray, " cycles"]
_KEPT = 1 << 19
_CLASS_BITS = 12  # Ranges that agree in this many binary digits differ by under 0.025%.
_DAMAGE_BATCH = 1 << 15


class Spectrum:
    """The count, the equivalent loads and the damage are exact sums over the cycles.

    The ranges themselves are kept for histograms and fits; beyond half a million of them,
    near-equal ones are merged into their mean.
    """

    def __init__(self, slopes: Sequence[float], curve: "SNCurve | None" = None) -> None:
        self.slopes, self.curve = slopes, curve
        self._cycles = self._largest = self._damage = 0.0
        self._loads = np.zeros(len(slopes))  # For one cycle.
        self._pending: list[tuple[_Values, _Values]] = []
        self._waiting = 0
        self._kept: list[tuple[_Values, _Values]] = [(np.empty(0), np.empty(0))]

    def add(self, ranges: _Values, counts: _Values) -> None:
        self._pending.append((ranges, counts))
        self._waiting += len(ranges) + 16
        if self._waiting > _KEPT:
            self._sum_pending()

    def include(self, other: "Spectrum") -> None:
        other._sum_pending()
        self._update(other._cycles, other._largest, other._damage, other._loads, other._kept)

    def _sum_pending(self) -> None:
        if not self._pending:
            return
        ranges, counts = _joined(self._pending)
        self._pending, self._waiting = [], 0
        loads = np.array([equivalent_load(ranges, counts, m) for m in self.slopes])
        damage = 0.0 if self.curve is None else _miner(self.curve, ranges, counts)
        self._update(counts.sum(), ranges.max(initial=0.0), damage, loads, [(ranges, counts)])

    def _update(
        self,
        cycles: float,
        largest: float,
        damage: float,
        loads: Float[np.ndarray, " slopes"],
        kept: list[tuple[_Values, _Values]],
    ) -> None:
        self._cycles += float(cycles)
        self._largest = max(self._largest, float(largest))
        self._damage += damage
        pairs = zip(np.stack([self._loads, loads], axis=1), self.slopes, strict=True)
        self._loads = np.array([equivalent_load(pair, 1.0, m) for pair, m in pairs])
        self._kept += kept
        if sum(len(ranges) + 256 for ranges, _ in self._kept) > 2 * _KEPT:
            self._kept = [_merged(*_joined(self._kept))]

    def totals(self) -> tuple[float, float, float]:
        """The number of cycles, the largest range and the Miner damage."""
        self._sum_pending()
        return self._cycles, self._largest, self._damage

    def equivalent_loads(self, neq: float) -> dict[float, float]:
        self._sum_pending()
        pairs = zip(self.slopes, self._loads.tolist(), strict=True)
        return {m: load / neq ** (1 / m) if neq else math.nan for m, load in pairs}

    def ranges(self) -> tuple[_Values, _Values]:
        """Ranges and their counts."""
        self._sum_pending()
        return _joined(self._kept)


def _joined(batches: list[tuple[_Values, _Values]]) -> tuple[_Values, _Values]:
    ranges, counts = zip(*batches, strict=True)
    return np.concatenate(ranges), np.concatenate(counts, dtype=np.float64)


def _merged(ranges: _Values, counts: _Values) -> tuple[_Values, _Values]:
    classes = ranges.view(np.int64) >> (52 - _CLASS_BITS)
    classes = np.maximum(classes - classes.max(initial=0) + (64 << _CLASS_BITS), 0)
    totals, sums = np.bincount(classes, counts), np.bincount(classes, counts * ranges)
    return sums[totals > 0] / totals[totals > 0], totals[totals > 0]


@functools.cache
def _damage_kernel() -> Any:
    """Made on first use: counting alone imports no JAX."""
    from jaxowt._kernels import kernel
    from jaxowt.fatigue._sn import miner_damage

    return kernel(miner_damage)


def _miner(curve: "SNCurve", ranges: _Values, counts: _Values) -> float:
    """In batches of one size, so that JAX compiles once and no float32 sum grows long."""
    padded = np.pad([ranges, counts], [(0, 0), (0, -len(ranges) % _DAMAGE_BATCH)])
    batches = padded.reshape(2, -1, _DAMAGE_BATCH).swapaxes(0, 1)
    return sum(float(_damage_kernel()(curve, *batch)) for batch in batches)
