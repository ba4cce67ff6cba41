"""Following a policy one result at a time, with the exact belief. Runs on the host."""

from typing import Literal, NamedTuple

import jax
import numpy as np

from jaxowt._kernels import kernel
from jaxowt.planning.pomdp._policy import TODAY, Policy, check_policy
from jaxowt.planning.pomdp._problem import Problem, tabulate

_tabulate = kernel(tabulate)


class Position(NamedTuple):
    step: int
    node: int
    belief: np.ndarray
    mended: bool = False  # The step's repair is behind us.


class Action(NamedTuple):
    """One inspection or repair of a policy.

    Attributes:
        year: When, counted from today; 0 is today.
        kind: Which of the two it is.
        method: Its number, from 1. Inspection 0 is a year of waiting.
    """

    year: int
    kind: Literal["inspection", "repair"]
    method: int


class Branch(NamedTuple):
    outcome: int  # Of a repair: 1 if it cleared the crack, else 0.
    probability: float
    position: Position


class Walker:
    """A problem's tables in NumPy, and what follows each position of a policy."""

    def __init__(self, problem: Problem, policy: Policy) -> None:
        check_policy(problem, policy)
        self.problem = problem
        self.tables, self.policy = jax.tree.map(np.asarray, (_tabulate(problem), policy))
        self.start = Position(0, 0, np.asarray(problem.current.start, float))

    def stage(self, at: Position) -> int:
        return int(self.policy.stage[at.step, at.node])

    def risk(self, at: Position) -> float:
        """The probability of failure if the year is left to pass."""
        if self.stage(at) == TODAY:
            return 0.0
        return float(at.belief @ self.tables.risk[self.stage(at)])

    def action(self, at: Position) -> Action:
        repair = 0 if at.mended else int(self.policy.repair[at.step, at.node])
        if repair:
            return Action(self.problem.repair_year(at.step), "repair", repair)
        year = 0 if self.stage(at) == TODAY else at.step + 1
        return Action(year, "inspection", int(self.policy.inspection[at.step, at.node]))

    def after_repair(self, at: Position, repair: int) -> list[Position]:
        """Where the crack remains and where it is cleared, with beliefs not normalised."""
        tables, stage, delay = self.tables, self.stage(at), self.problem.one_action_a_year
        clears = repair > 0 if tables.success is None else tables.success[stage, repair]
        cleared = at.belief * np.minimum(clears, 1.0)
        loads = cleared @ tables.load_classes[int(stage >= tables.years)].T
        born = np.asarray(loads @ tables.carry[repair] @ tables.births)
        node = int(self.policy.cleared[at.step, at.node])
        remains = at._replace(belief=at.belief - cleared, mended=True)
        return [remains, Position(at.step + delay, node, born, not delay)]

    def after_inspection(self, at: Position, inspection: int) -> list[Position]:
        """The position after the wait for it and each outcome, with beliefs not normalised."""
        tables, stage = self.tables, self.stage(at)
        if stage == TODAY:
            step, grown, likelihood = 0, at.belief, tables.today_likelihood[inspection]
        else:
            step, likelihood = at.step + 1, tables.likelihood[stage, inspection]
            grown = at.belief if tables.transition is None else at.belief @ tables.transition[stage]
        nodes = self.policy.following[at.step, at.node].tolist()[: None if inspection else 1]
        return [
            Position(step, node, grown * np.asarray(likelihood[o])) for o, node in enumerate(nodes)
        ]

    def branches(self, at: Position, action: Action) -> list[Branch]:
        """The results that `action` can have at this position."""
        after = self.after_repair if action.kind == "repair" else self.after_inspection
        ends = after(at, action.method)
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
