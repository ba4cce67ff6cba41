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
    """What to do next after some history.

    Attributes:
        action: The next action; `None` where nothing is left to do.
        probability: Of this history.
        results: The decision after each outcome of the action; empty where the tree is cut off.
    """

    action: Action | None
    probability: float
    results: dict[int, "Decision"] = field(default_factory=dict)


def decision_tree(problem: Problem, policy: Policy, *, size: int = 24) -> Decision:
    """A policy as a tree of its likeliest decisions, with the exact belief along each branch.

    Args:
        problem: The hotspot's POMDP.
        policy: A policy graph of that problem.
        size: How many decisions to follow through every result.

    Returns:
        The first decision.
    """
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


class LifeEvent(NamedTuple):
    """One action of a sampled life, waiting included.

    Attributes:
        action: What was done.
        outcome: For an inspection 0 is no detection; for a repair 1 is a cleared crack.
        depth: The crack's true depth at the time, in mm.
        risk: The failure probability of the year that the action closes, given the results before
            it. It is 0 for a repair, and for an inspection today.
    """

    action: Action
    outcome: int
    depth: float
    risk: float


def sample_life(key: PRNGKeyArray, problem: Problem, policy: Policy) -> list[LifeEvent]:
    """Draw one crack from a problem, and follow what a policy does about it.

    Args:
        key: A JAX random key.
        problem: The hotspot's POMDP.
        policy: A policy graph of that problem.

    Returns:
        The events in the order of time.
    """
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
            events.append(
                LifeEvent(action, result.outcome, float(depths[crack][age] @ before), 0.0)
            )
        else:
            depth = float(depths[crack][age + (stage != TODAY)] @ truth)
            events.append(LifeEvent(action, result.outcome, depth, walker.risk(at)))
        at = next(b.position for b in walker.branches(at, action) if b.outcome == result.outcome)
    return events
