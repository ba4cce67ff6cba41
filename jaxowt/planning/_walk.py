"""Following a policy one result at a time, with the exact belief. Runs on the host."""

from typing import Literal, NamedTuple

import equinox as eqx
import jax
import numpy as np

from jaxowt.planning._policy import Policy
from jaxowt.planning._problem import Problem, tabulate

_tabulate = eqx.filter_jit(tabulate)


class Position(NamedTuple):
    step: int
    node: int
    belief: np.ndarray
    mended: bool = False  # The step's repair is behind us.


class Action(NamedTuple):
    year: int  # Counted from today.
    kind: Literal["inspection", "repair"]
    method: int  # Numbered from 1; inspection 0 is a year of waiting.


class Branch(NamedTuple):
    outcome: int  # Of a repair: 1 if it cleared the crack, else 0.
    probability: float
    position: Position


class Walker:
    """A problem's tables in NumPy, and what follows each position of a policy."""

    def __init__(self, problem: Problem, policy: Policy) -> None:
        self.problem = problem
        self.tables, self.policy = jax.tree.map(np.asarray, (_tabulate(problem), policy))
        self.start = Position(0, 0, np.asarray(problem.current.start, float))

    def stage(self, at: Position) -> int:
        return int(self.policy.stage[at.step, at.node])

    def risk(self, at: Position) -> float:
        """The probability of failure if the year is left to pass."""
        return float(at.belief @ self.tables.risk[self.stage(at)])

    def clears(self, at: Position, repair: int) -> np.ndarray:
        """The probability that `repair` clears each state."""
        if self.tables.success is None:
            return np.full_like(at.belief, repair > 0)
        return np.asarray(self.tables.success[self.stage(at), repair])

    def action(self, at: Position) -> Action:
        repair = 0 if at.mended else int(self.policy.repair[at.step, at.node])
        if repair:
            return Action(self.problem.repair_year(at.step), "repair", repair)
        return Action(at.step + 1, "inspection", int(self.policy.inspection[at.step, at.node]))

    def branches(self, at: Position, action: Action) -> list[Branch]:
        """The results that `action` can have at this position."""
        tables, stage, delay = self.tables, self.stage(at), self.problem.one_action_a_year
        if action.kind == "repair":
            cleared = at.belief * self.clears(at, action.method)
            loads = tables.load_classes[int(stage >= tables.years)] @ cleared
            born = loads @ tables.carry[action.method] @ tables.births
            node = int(self.policy.cleared[at.step, at.node])
            ends = [
                at._replace(belief=at.belief - cleared, mended=True),
                Position(at.step + delay, node, np.asarray(born), not delay),
            ]
        else:
            grown = at.belief if tables.transition is None else at.belief @ tables.transition[stage]
            beliefs = np.asarray(grown * tables.likelihood[stage, action.method])
            nodes = self.policy.following[at.step, at.node].tolist()
            ends = [Position(at.step + 1, *end) for end in zip(nodes, beliefs, strict=True)]
        masses = [float(end.belief.sum()) for end in ends]
        return [
            Branch(outcome, mass, end._replace(belief=end.belief / mass))
            for outcome, (mass, end) in enumerate(zip(masses, ends, strict=True))
            if mass > 1e-30
        ]

    def next_action(self, at: Position) -> tuple[Action | None, Position]:
        """The next inspection or repair, if there is one, and the position where it is due."""
        while at.step < self.problem.years:
            action = self.action(at)
            if action.method:
                return action, at
            at = self.branches(at, action)[0].position
        return None, at
