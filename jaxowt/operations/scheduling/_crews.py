"""Repairs assigned to days under a limit on crews, exactly, by SciPy's HiGHS. Not traceable."""

import functools
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import ArrayLike, Float, Int

from jaxowt._shapes import check_shapes, unless_single

NO_DAY = -1
_TIE = 2e-7  # Totals closer than this share are equal: the costs were computed in float32.


class CrewAssignment(NamedTuple):
    """A schedule of repairs.

    Attributes:
        days: Each repair's first day, counted from 0, or −1 where it gets none, (turbines,).
        proven: False if the solver stopped at its node limit before it proved that none is better.
    """

    days: Int[np.ndarray, " turbines"]
    proven: bool


class CrewProblem:
    """Repairs to be given days under a limit on crews, as an integer program. Not traceable.

    A repair keeps one crew until it is done. As many repairs as possible are given a day; among
    those schedules, `solve` finds the cheapest.

    Args:
        permitted: Whether each repair may start on each day, (turbines, days).
        durations: The days in a row that a repair takes: one number, or (turbines,).
        crews: The crews available: one number, or (days,).
        node_limit: The most nodes of one branch-and-bound search.

    Raises:
        InputError: If the shapes do not agree.

    Example:
        >>> import numpy as np
        >>> from jaxowt.operations import CrewProblem
        >>> problem = CrewProblem(np.ones((2, 2), bool), durations=1, crews=1)
        >>> problem.solve(np.array([[1.0, 2.0, 9.0], [1.0, 5.0, 9.0]])).days.tolist()
        [1, 0]
    """

    def __init__(
        self,
        permitted: ArrayLike,
        durations: ArrayLike | list[int],
        crews: ArrayLike | list[int],
        *,
        node_limit: int = 2000,
    ) -> None:
        check_shapes(
            permitted=(permitted, "turbines days"),
            durations=(unless_single(durations), "turbines"),
            crews=(unless_single(crews), "days"),
        )
        permitted = np.asarray(permitted, bool)
        turbines, days = permitted.shape
        self.durations = np.broadcast_to(np.asarray(durations, int), turbines)
        self.crews = np.broadcast_to(np.asarray(crews, int), days)
        self.permitted = permitted & (np.arange(days) + self.durations[:, None] <= days)
        self.node_limit = node_limit
        self.proven = True
        """Whether every solution so far was proven the best."""

    def busy(self, days: Int[np.ndarray, " turbines"]) -> Int[np.ndarray, " days"]:
        """The crews at work on each day.

        Args:
            days: Each repair's first day, or −1, (turbines,).

        Returns:
            Their number, (days,).

        Raises:
            InputError: If `days` has another shape.
        """
        check_shapes(durations=(self.durations, "turbines"), days=(days, "turbines"))
        into = np.arange(len(self.crews)) - days[:, None]
        return np.sum((days[:, None] >= 0) & (into >= 0) & (into < self.durations[:, None]), 0)

    def solve(
        self, costs: Float[ArrayLike, "turbines choices"], prefer: np.ndarray | None = None
    ) -> CrewAssignment:
        """The cheapest of the schedules that make the most repairs.

        Args:
            costs: Of each first day, and in one more column of no day, (turbines, days + 1).
            prefer: The first days of a feasible schedule, (turbines,), to keep if none is cheaper.

        Returns:
            The first days, and whether they are proven the best.

        Raises:
            InputError: If an argument has another shape.
        """
        self._check(costs=costs, prefer=prefer)
        costs = np.asarray(costs, float)
        alone = np.where(self.permitted, costs[:, :-1], np.inf).argmin(1)
        days, proven = np.where(self.permitted.any(1), alone, NO_DAY), True
        if np.any(self.busy(days) > self.crews):
            turbine, day = np.nonzero(self.permitted)
            most, counted = self._most
            chosen, proven = self._optimise(costs[turbine, day] - costs[turbine, -1], most)
            days, proven = np.full(len(costs), NO_DAY), proven and counted
            days[turbine[chosen]] = day[chosen]
        if prefer is not None and not _cheaper(costs, days, prefer):
            days = prefer
        self.proven &= proven
        return CrewAssignment(days, proven)

    def holds_until(self, days: np.ndarray, costs: np.ndarray, other: np.ndarray) -> float:
        """How far the costs can move towards `other` before the best schedule changes.

        Under the blend (1 − t)·costs + t·other, each schedule's total is a line in t. Stepping back
        to where the best rival's line crosses finds the exact point in a few solutions.

        Args:
            days: The best schedule under `costs`, (turbines,).
            costs: As for `solve`, (turbines, days + 1).
            other: Other costs of that shape.

        Returns:
            The largest t, from 0 to 1, for which `days` is the best.

        Raises:
            InputError: If an argument has another shape.
        """
        self._check(days=days, costs=costs, other=other)
        blend = 1.0
        while blend > 0:
            rival = self.solve((1 - blend) * costs + blend * other, days).days
            if rival is days:
                break
            lead, lag = (total(each, rival) - total(each, days) for each in (costs, other))
            crossing = lead / (lead - lag) if lead > 0 else 0.0
            if crossing >= blend:
                break
            blend = crossing
        return blend

    def _check(self, **arrays: ArrayLike | None) -> None:
        turbines, days = self.permitted.shape
        for name, array in arrays.items():
            axes = f"{turbines} {days + 1}" if name in ("costs", "other") else f"{turbines}"
            check_shapes(**{name: (array, axes)})

    @functools.cached_property
    def _most(self) -> tuple[int, bool]:
        chosen, proven = self._optimise(-np.ones(np.count_nonzero(self.permitted)), 0)
        return int(chosen.sum()), proven

    @functools.cached_property
    def _matrix(self) -> Any:
        """A column for each permitted start. Rows: each turbine, each day's crews, −count."""
        from scipy import sparse

        turbine, day = np.nonzero(self.permitted)
        starts, length = np.arange(len(day)), self.durations[turbine]
        column = np.repeat(starts, length)
        worked = day[column] + np.arange(len(column)) - (np.cumsum(length) - length)[column]
        turbines, days = self.permitted.shape
        rows = np.concatenate([turbine, turbines + worked, np.full(len(day), turbines + days)])
        columns = np.concatenate([starts, column, starts])
        index = rows.astype(np.int32), columns.astype(np.int32)
        return sparse.csc_array((np.where(rows < turbines + days, 1.0, -1.0), index))

    def _optimise(self, costs: np.ndarray, least: int) -> tuple[np.ndarray, bool]:
        """The starts of least total cost that make at least `least` repairs, and if that is proven.

        The relaxation is often whole, and always where every repair takes one day. Otherwise its
        reduced costs bound what each start can add, which leaves the solver few to branch on.
        """
        from scipy.optimize import linprog, milp  # Slow to import; needed only if crews are short.

        costs = costs * (1e4 / max(np.abs(costs).max(), 1e-30))  # The tolerances are absolute.
        upper = np.concatenate([np.ones(len(self.permitted)), self.crews, [-least]])
        relaxed = linprog(costs, self._matrix, upper, options={"presolve": False})
        if np.abs(relaxed.x - relaxed.x.round()).max() < 1e-7:
            return relaxed.x > 0.5, True
        prices, reduced = -relaxed.ineqlin.marginals, relaxed.lower.marginals
        ranked = np.sort(reduced)
        gap = ranked[min(np.sum(ranked < 1e-6) + len(self.permitted) // 2, len(ranked) - 1)] + 1e-6
        while True:
            # Within `gap` of the relaxation, no dearer start is used and no dearer row is slack.
            kept = reduced <= gap
            rows = self._matrix[:, kept], np.where(prices > gap, upper, -np.inf), upper
            options = {"mip_rel_gap": 0, "node_limit": self.node_limit}
            found = milp(costs[kept], integrality=1, constraints=rows, options=options)
            if found.x is not None and found.fun - relaxed.fun <= gap:
                chosen = np.zeros(len(costs), bool)
                chosen[kept] = found.x > 0.5
                return chosen, bool(found.success)
            if found.x is None and gap > max(ranked[-1], prices.max()):
                raise RuntimeError(f"HiGHS found no schedule: {found.message}")
            gap = 4 * gap + 1e-3 if found.x is None else found.fun - relaxed.fun + 1e-6


def total(table: np.ndarray, days: np.ndarray) -> float:
    """The sum of each turbine's entry for its day; `NO_DAY` takes the last column."""
    return float(table[np.arange(len(days)), days].sum())


def _cheaper(costs: np.ndarray, days: np.ndarray, than: np.ndarray) -> bool:
    moved = days != than
    new, old = total(costs[moved], days[moved]), total(costs[moved], than[moved])
    return new < old - _TIE * abs(old)
