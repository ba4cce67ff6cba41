"""The optimal policy and its lower bound: beams of beliefs and backward passes, in turn."""

import dataclasses
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxowt.planning.pomdp._backup import PointVectors, backward_induction
from jaxowt.planning.pomdp._beam import select_beliefs
from jaxowt.planning.pomdp._bound import grid_bound
from jaxowt.planning.pomdp._evaluate import evaluate
from jaxowt.planning.pomdp._limit import unfold
from jaxowt.planning.pomdp._policy import Policy, compact, starting_with
from jaxowt.planning.pomdp._problem import Costs, Problem

Effort = Literal["normal", "high"]

_SETTLED = {"normal": 2e-3, "high": 1e-4}  # A smaller change between rounds ends them.
_NARROW, _WIDE = 0.3, 1.0


class Optimum(NamedTuple):
    """The best policy that a search found.

    Attributes:
        policy: The policy graph.
        cost: Exactly what it costs on the problem's states, discounted to today.
        beliefs: The belief points that it was planned for.
        values: Its α-vectors, one for each belief point.
        peak_risk: Under a limit, the highest annual failure probability in any history.
    """

    policy: Policy
    cost: float
    beliefs: PointVectors
    values: PointVectors
    peak_risk: float | None = None


def _sizes(problem: Problem, effort: Effort) -> tuple[int, int]:
    """Beliefs a year for today's crack, and for each age of a renewed one."""
    _, inspections, outcomes, _ = problem.current.likelihood.shape
    branches = 1 + inspections * outcomes
    current, renewed = (1024, 128) if effort == "high" else (256, 32)
    if len(problem.renewed.load_classes) > 1:  # A renewed crack then starts from many beliefs.
        renewed = max(renewed, 64)
    while current > 64 and current * branches > (8000 if effort == "high" else 2500):
        current //= 2
    return current, min(renewed, current)


def optimal_policy(
    problem: Problem,
    *,
    limit: float | None = None,
    effort: Effort = "normal",
    start: Optimum | None = None,
    rounds: int | None = None,
    rivals: Iterable[Policy] = (),
) -> Optimum:
    """Solve a POMDP by point-based value iteration (Hlaing, Eq 2.27 and 2.28).

    Each round chooses belief points near the last policy, and backs α-vectors up through them from
    the last year to today. It calls compiled kernels from Python, so it takes concrete values.

    Args:
        problem: The hotspot's POMDP.
        limit: The highest annual failure probability that any history may have.
        effort: `high` takes four times the belief points, and more rounds.
        start: The optimum of a like problem, which lends its belief points to the first round.
        rounds: The most rounds; by default 4, or 8 with a high effort.
        rivals: Policies that compete too, such as the rules of `interval_rules`.

    Returns:
        The cheapest policy found that keeps the limit. If none does, the one that comes nearest;
        its `peak_risk` says so.

    Example:
        Inspect after a year for 1, and repair the tenth that is cracked for 20.

        >>> import numpy as np
        >>> from jaxowt import belief, planning
        >>> transition = np.array([[0.9, 0.1, 0.0], [0.0, 0.5, 0.5], [0.0, 0.0, 1.0]])
        >>> seen = np.array([[[1.0, 0.0], [0.0, 1.0], [0.0, 1.0]]])  # A perfect inspection.
        >>> chain = belief.MarkovChain.from_matrices(np.eye(3)[0], transition, seen, years=2)
        >>> problem = planning.Problem(chain, chain, planning.Costs(1000.0, [1.0], [20.0], 1.0))
        >>> round(planning.optimal_policy(problem).cost, 2)
        3.0
    """
    return _search(problem, limit, True, effort, start, rounds, rivals)


def _search(
    problem: Problem,
    limit: float | None,
    relax: bool,
    effort: Effort,
    start: Optimum | None,
    rounds: int | None,
    rivals: Iterable[Policy],
) -> Optimum:
    sizes, found = _sizes(problem, effort), []
    cap = None if limit is None else jnp.asarray(limit, float)
    shapes = [(problem.years, size, len(problem.current.start)) for size in sizes]
    values = PointVectors(
        *jax.device_put([np.zeros(shape, problem.current.start.dtype) for shape in shapes])
    )
    for turn in range(rounds or (8 if effort == "high" else 4)):
        reuse = start is not None and turn == 0
        beliefs = (
            start.beliefs if reuse else select_beliefs(problem, values, sizes, jnp.asarray(_NARROW))
        )
        policy, (today, first), cost, values = backward_induction(problem, beliefs, cap)
        policy = starting_with(policy, int(today), np.asarray(first))
        found.append(Optimum(policy, float(cost), beliefs, values))
        if turn and abs(found[-1].cost - found[-2].cost) <= _SETTLED[effort] * abs(found[-1].cost):
            break
    found.sort(key=lambda optimum: optimum.cost)
    own = [optimum.policy for optimum in found[: 1 if limit is None else 2]]
    rivals = list(rivals)
    best = cheapest([scored(problem, policy, found[0], limit) for policy in (*own, *rivals)], limit)
    if limit is None or not relax or (peak := best.peak_risk or 0.0) <= limit:
        return best
    # Repairs in pursuit of a limit that is out of reach buy nothing: aim for what can be kept.
    return cheapest(
        [_search(problem, 1.001 * peak, False, effort, best, rounds, rivals), best], limit
    )


def scored(problem: Problem, policy: Policy, like: Optimum, limit: float | None) -> Optimum:
    """An uncompacted policy, made to keep the `limit`, with the beliefs of another optimum."""
    policy, peak = (
        (compact(problem, policy), None) if limit is None else unfold(problem, policy, limit)
    )
    return like._replace(policy=policy, cost=float(evaluate(problem, policy).cost), peak_risk=peak)


def cheapest(optima: Sequence[Optimum], limit: float | None) -> Optimum:
    """The cheapest of those that keep the limit, or come nearest. Ties go to the first."""
    lowest, limit = min(each.peak_risk or 0.0 for each in optima), limit or 1.0
    reach = limit if lowest <= limit else 1.002 * lowest
    nearest = [each for each in optima if (each.peak_risk or 0.0) <= reach]
    least = min(each.cost for each in nearest)
    return next(each for each in nearest if each.cost <= least + 1e-5 * abs(least))


def lower_bound(problem: Problem, optimum: Optimum) -> float:
    """A cost that no policy can beat on the problem's states. It has no sampling error.

    Args:
        problem: The hotspot's POMDP.
        optimum: From `optimal_policy`. The bound's grid of beliefs lies near it and has its size,
            so a higher effort there tightens the bound.

    Returns:
        The bound, discounted to today. It ignores any limit on the failure probability.
    """
    sizes = optimum.values.current.shape[1], optimum.values.renewed.shape[1]
    grid = select_beliefs(problem, optimum.values, sizes, jnp.asarray(_WIDE))
    # Where the bound is exact, rounding could put it a hair above the optimum.
    bound = float(grid_bound(problem, grid, 12))
    return bound - 2e-5 * abs(bound)


def sweep(problem: Problem, settings: Sequence[Costs]) -> list[tuple[Policy, float]]:
    """Solve one POMDP at many prices, on shared belief points.

    Args:
        problem: The POMDP, whose own costs choose the belief points.
        settings: The prices to solve for.

    Returns:
        The best policy found for each setting, and its cost discounted to today.
    """
    start = optimal_policy(problem)
    sizes = _sizes(problem, "normal")
    start = start._replace(
        beliefs=select_beliefs(problem, start.values, sizes, jnp.asarray(30 * _WIDE))
    )
    problems = (dataclasses.replace(problem, costs=costs) for costs in settings)
    optima = (optimal_policy(each, start=start, rounds=1) for each in problems)
    return [(optimum.policy, optimum.cost) for optimum in optima]
