"""A problem on a Markov chain in Cassandra's `.pomdp` format, which SARSOP and pomdp-solve read.

Those solvers take an endless horizon, so a state is (step, crack and age, chain state), and a last
state absorbs. The optimal reward is minus the problem's optimal cost.
"""

import itertools
import os
from collections.abc import Iterator

import jax
import numpy as np

from jaxowt._errors import InputError
from jaxowt._io import write_atomically
from jaxowt.planning.pomdp._problem import Problem, tabulate

_FORMAT = 1
_TODAY = -1
_MOST_ENTRIES = 20_000_000


class _Export:
    def __init__(self, problem: Problem) -> None:
        self.tables = jax.tree.map(lambda x: np.asarray(x, float), tabulate(problem))
        self.years, self.delay = problem.years, problem.one_action_a_year
        _, inspections, self.outcomes, self.states = self.tables.likelihood.shape
        pairs = itertools.product(range(len(self.tables.carry)), range(inspections))
        self.actions = [pair for pair in pairs if not (self.delay and all(pair))]
        # The solvers need a discount below 1; the rewards make up for any difference.
        self.discount = min(round(float(problem.costs.discount), 6), 0.999)
        same = all(map(np.array_equal, *map(jax.tree.leaves, (problem.current, problem.renewed))))
        self.first = (
            self.years if same else 0
        )  # A crack that is new today needs no stages of its own.
        blocks = [
            (step, stage)
            for step in range(self.years)
            for stage in sorted({self.first + step, *range(self.years, self.years + step + 1)})
        ]
        # An inspection today is a step of the file too, before step 0.
        self.lead = int(self.tables.today_allowed is not None)
        blocks = [(_TODAY, self.first)] * self.lead + blocks
        self.offsets = {block: index * self.states for index, block in enumerate(blocks)}
        self.end = len(blocks) * self.states
        self.start = np.asarray(problem.current.start, float)
        self.imperfect = self.tables.success is not None

    def _moves(self, stage: int, repair: int) -> tuple[dict[int, np.ndarray], np.ndarray]:
        """Transition matrices by the next step's stage, and each state's failure probability."""
        tables, new = self.tables, self.years
        clears = np.full(self.states, float(repair > 0))
        clears = clears if tables.success is None else tables.success[stage, repair]
        born = np.outer(clears, tables.births[0])
        moves = {stage + 1: (1 - clears)[:, None] * tables.transition[stage]}
        risk = (1 - clears) * tables.risk[stage]
        if self.delay:
            return moves | {new: born}, risk
        moves[new + 1] = moves.get(new + 1, 0.0) + born @ tables.transition[new]
        return moves, risk + born @ tables.risk[new]

    def _penalty(self) -> float:
        """The price of an action that is not allowed."""
        return 10 * (self.tables.failure_price[0] + self.tables.repair_price.max()) * self.years

    def _today(self, number: int) -> Iterator[str]:
        tables, (repair, inspection) = self.tables, self.actions[number]
        allowed = not repair and tables.today_allowed[inspection]
        cost = tables.today_price[inspection] + (0.0 if allowed else self._penalty())
        for state in range(self.states):
            if cost:
                yield f"R: {number} : {state} : * : * {-cost:.9f}"
            yield f"T: {number} : {state} : {self.offsets[0, self.first] + state} 1.0"
            yield f"O: {number} : {state} : 0 1.0"

    def _block(self, step: int, stage: int, number: int) -> Iterator[str]:
        tables, (repair, inspection) = self.tables, self.actions[number]
        here = self.offsets[step, stage]
        moves, risk = self._moves(stage, repair)
        costs = tables.repair_price[step, repair] + tables.failure_price[step] * risk
        costs = costs + tables.inspection_price[step, inspection]
        if not (
            tables.allowed.repairs[step, repair] and tables.allowed.inspections[step, inspection]
        ):
            costs = costs + self._penalty()
        for state in np.flatnonzero(costs):
            reward = -costs[state] / self.discount ** (step + self.lead)
            yield f"R: {number} : {here + state} : * : * {reward:.9f}"
        if step + 1 == self.years:
            yield from (f"T: {number} : {here + s} : {self.end} 1.0" for s in range(self.states))
        else:
            total = sum(matrix.sum(1) for matrix in moves.values())
            for later, matrix in moves.items():
                chances = matrix / np.reshape(total, (-1, 1))
                for state, to in zip(*np.nonzero(chances > 1e-15), strict=True):
                    target = self.offsets[step + 1, later] + to
                    yield f"T: {number} : {here + state} : {target} {chances[state, to]:.15f}"

        # What is seen on arrival here. Where a repair can fail, the crack's age shows if it did.
        arrived = stage % self.years > 0
        seen = tables.likelihood[stage - 1, inspection] if arrived else tables.likelihood[0, 0]
        if self.lead and step == 0:
            seen = tables.today_likelihood[inspection]
        shift = self.outcomes * (self.imperfect and stage == self.years + (not self.delay))
        for outcome, state in zip(*np.nonzero(seen > 1e-15), strict=True):
            chance = seen[outcome, state] / seen[:, state].sum()
            yield f"O: {number} : {here + state} : {outcome + shift} {chance:.15f}"

    def lines(self) -> Iterator[str]:
        yield f"# jaxowt pomdp format {_FORMAT}. Method 0 is to do nothing."
        for number, (repair, inspection) in enumerate(self.actions):
            yield f"# action {number}: repair {repair}, inspection {inspection}"
        yield f"discount: {self.discount}\nvalues: reward\nstates: {self.end + 1}"
        yield f"actions: {len(self.actions)}\nobservations: {self.outcomes * (1 + self.imperfect)}"
        start, here = np.zeros(self.end + 1), self.offsets[-self.lead, self.first]
        start[here : here + self.states] = self.start / self.start.sum()
        yield "start: " + " ".join(f"{x:.15f}" if x else "0.0" for x in start)
        for number in range(len(self.actions)):
            for step, stage in self.offsets:
                yield from (
                    self._today(number) if step == _TODAY else self._block(step, stage, number)
                )
            yield f"T: {number} : {self.end} : {self.end} 1.0\nO: {number} : {self.end} : 0 1.0"


def write_pomdp(path: str | os.PathLike[str], problem: Problem) -> int:
    """Write a POMDP in Cassandra's `.pomdp` format, which SARSOP and pomdp-solve read.

    The optimal reward of the file is minus the optimal cost of the problem.

    Args:
        path: The file, which is replaced whole or not at all.
        problem: One whose crack is a Markov chain, as `jaxowt.chain_problem` gives.

    Returns:
        The number of states in the file: one for each year, crack age and state of the chain, and
        one that absorbs.

    Raises:
        InputError: If the crack is no Markov chain, or the file would hold over 20 million
            transitions.
    """
    if problem.current.transition is None:
        raise InputError("Only a Markov chain can be exported. Build one with `from_lives`.")
    export = _Export(problem)
    filled = np.count_nonzero(export.tables.transition) / len(export.tables.transition)
    if len(export.offsets) * len(export.actions) * filled > _MOST_ENTRIES:
        raise InputError(
            f"{path}: the file would hold over {_MOST_ENTRIES:,} transitions. "
            "Use fewer states, years or methods."
        )
    write_atomically(path, "\n".join([*export.lines(), ""]))
    return export.end + 1
