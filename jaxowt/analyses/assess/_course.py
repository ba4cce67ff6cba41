"""When a hotspot fails, as inspections find nothing and repairs renew it. Runs on the host."""

import abc
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from jaxowt.belief._chain import MarkovChain
from jaxowt.belief._lines import SETS

FailureTable = Float[np.ndarray, "sets nodes ends"]
"""At each node of the common factors, the probability of the results so far together with a
failure in each step, or in none. Without correlation there is one node."""


class WeightedLives(NamedTuple):
    weights: Float[np.ndarray, "sets lives"]
    fails_in: Int[np.ndarray, "sets lives"]
    missed: Float[np.ndarray, "inspections steps sets lives"]
    by_node: Float[np.ndarray, "sets lives nodes"] | None  # A life's likelihood ratio at each.


def failure_table(
    lives: WeightedLives, weights: np.ndarray, steps: int, born: int = 0
) -> FailureTable:
    """Of lives with these weights that were new at the start of step `born`."""
    rows = np.minimum(lives.fails_in + born, steps) + (steps + 1) * np.arange(SETS)[:, None]
    if lives.by_node is None:
        return np.bincount(rows.ravel(), weights.ravel(), SETS * (steps + 1)).reshape(SETS, 1, -1)
    from scipy.sparse import csc_array  # Slow to import.

    shape, scale = (SETS * (steps + 1), rows.size), weights.max() or 1.0
    data = (weights / scale).ravel().astype(lives.by_node.dtype)
    sums = csc_array((data, rows.ravel(), np.arange(rows.size + 1)), shape)
    table = sums @ lives.by_node.reshape(rows.size, -1)
    return table.reshape(SETS, steps + 1, -1).mT.astype(float) * scale


class AbstractCourse(abc.ABC):
    """Its steps are visited in order. Inspections go by their numbers, from 1."""

    @abc.abstractmethod
    def table(self, step: int, inspections: tuple[int, ...] = ()) -> FailureTable:
        """At the start of a step, if these inspections were to find nothing then."""

    @abc.abstractmethod
    def inspect(self, step: int, inspection: int) -> None:
        """It finds nothing."""

    @abc.abstractmethod
    def repair(self, step: int, keeps_load: bool) -> None:
        """It clears a crack that has not failed."""


class LivesCourse(AbstractCourse):
    """`renew(step, keeps_load)` draws a repaired crack. `past` is older cracks' evidence."""

    def __init__(
        self,
        lives: WeightedLives,
        past: np.ndarray,
        renew: Callable[[int, bool], WeightedLives],
    ) -> None:
        self.steps, self.renew = lives.missed.shape[1], renew
        self._begin(lives, past, 0)

    def _begin(self, lives: WeightedLives, past: np.ndarray, born: int) -> None:
        self.lives, self.weights, self.past, self.born = lives, lives.weights, past, born
        self.known = self._table(self.weights)

    def _table(self, weights: np.ndarray) -> FailureTable:
        return failure_table(self.lives, weights, self.steps, self.born) * self.past[..., None]

    def _after(self, step: int, inspections: tuple[int, ...]) -> np.ndarray:
        missed = self.lives.missed[np.array(inspections) - 1, step - self.born]
        return self.weights * missed.prod(0)

    def table(self, step: int, inspections: tuple[int, ...] = ()) -> FailureTable:
        return self._table(self._after(step, inspections)) if inspections else self.known

    def inspect(self, step: int, inspection: int) -> None:
        self.weights = self._after(step, (inspection,))
        self.known = self._table(self.weights)

    def repair(self, step: int, keeps_load: bool) -> None:
        # Where the load outlasts the repair, the new lives hold the old crack's records.
        past = self.past if keeps_load else self.known[..., step:].sum(2)
        self._begin(self.renew(step, keeps_load), past / (past.max() or 1.0), step)


class ChainCourse(AbstractCourse):
    """Exact, so all its sets are alike. Both chains are in NumPy, and `renewed` starts new."""

    def __init__(self, current: MarkovChain, renewed: MarkovChain) -> None:
        self.chain, self.renewed, self.steps = current, renewed, len(current.transition)
        self.belief, self.step = np.asarray(current.start, float), 0

    def _at(self, step: int, inspections: tuple[int, ...]) -> np.ndarray:
        # A study's chain has one transition and one likelihood for all years.
        transition, missed = self.chain.transition[0], self.chain.likelihood[0, :, 0]
        belief = self.belief @ np.linalg.matrix_power(transition, step - self.step)
        return belief * np.prod([missed[number - 1] for number in inspections], 0)

    def table(self, step: int, inspections: tuple[int, ...] = ()) -> FailureTable:
        belief, ends = self._at(step, inspections), np.zeros(self.steps + 1)
        for end in range(step - 1, self.steps):
            ends[max(end, 0)] += belief[-1]
            alive = np.append(belief[:-1], 0.0)
            belief = alive @ self.chain.transition[0]
        ends[-1] = alive.sum()
        return np.broadcast_to(ends, (SETS, 1, len(ends)))

    def inspect(self, step: int, inspection: int) -> None:
        self.belief, self.step = self._at(step, (inspection,)), step

    def repair(self, step: int, keeps_load: bool) -> None:
        self.belief, self.step = np.asarray(self.renewed.start, float), step
