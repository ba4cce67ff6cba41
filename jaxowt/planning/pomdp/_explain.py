"""A policy in a form that people can follow: a tree of decisions, and one sampled life."""

import heapq
import itertools
from dataclasses import dataclass, field
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import PRNGKeyArray

from jaxowt.planning.pomdp._policy import TODAY, Policy
from jaxowt.planning.pomdp._problem import Problem
from jaxowt.planning.pomdp._walk import Action, Position, Walker


@dataclass
class Decision:
    """What to do next after some history. `action` is `None` where nothing is left to do."""

    action: Action | None
    probability: float  # Of this history.
    results: dict[int, "Decision"] = field(default_factory=dict)  # By outcome; empty if cut off.


def decision_tree(problem: Problem, policy: Policy, *, size: int = 24) -> Decision:
    """The `size` most likely decisions of a policy, with every result of each."""
    walker, order = Walker(problem, policy), itertools.count()
    waiting: list[tuple[float, int, Decision, Action, Position]] = []

    def decide(at: Position, probability: float) -> Decision:
        action, at = walker.next_action(at)
        decision = Decision(action, probability)
        if action is not None:
            heapq.heappush(waiting, (-probability, next(order), decision, action, at))
        return decision

    root = decide(walker.start, 1.0)
    for _ in range(size):
        if not waiting:
            break
        _, _, decision, action, at = heapq.heappop(waiting)
        for branch in walker.branches(at, action):
            chance = decision.probability * branch.probability
            decision.results[branch.outcome] = decide(branch.position, chance)
    return root


class Event(NamedTuple):
    """One action of a sampled life, waiting included."""

    action: Action
    outcome: int
    depth: float  # The true depth in mm when the action is done.
    risk: float  # The year's failure probability, given the results before it; 0 for a repair.


def sample_life(key: PRNGKeyArray, problem: Problem, policy: Policy) -> list[Event]:
    """One crack drawn from the problem, and what the policy does about it."""
    random = np.random.default_rng(np.asarray(jax.random.key_data(key)))
    walker, events = Walker(problem, policy), []
    depths = np.asarray(problem.current.depth), np.asarray(problem.renewed.depth)

    def draw(belief: np.ndarray) -> np.ndarray:
        return random.multinomial(1, belief / belief.sum()).astype(float)

    at, truth = walker.start, draw(walker.start.belief)
    while at.step < problem.years:
        action, stage = walker.action(at), walker.stage(at)
        crack, age = divmod(max(stage, 0), problem.years)
        possible = walker.branches(at._replace(belief=truth), action)
        result = possible[draw(np.array([branch.probability for branch in possible])).argmax()]
        before, truth = truth, draw(result.position.belief)
        if action.kind == "repair":
            events.append(Event(action, result.outcome, float(depths[crack][age] @ before), 0.0))
        else:
            depth = float(depths[crack][age + (stage != TODAY)] @ truth)
            events.append(Event(action, result.outcome, depth, walker.risk(at)))
        at = next(b.position for b in walker.branches(at, action) if b.outcome == result.outcome)
    return events
