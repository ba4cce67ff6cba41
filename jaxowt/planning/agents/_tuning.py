"""Searches for a rule's parameters. Candidates are compared with common random numbers."""

import itertools
from collections.abc import Sequence
from typing import TypeVar

import jax
import numpy as np
from jaxtyping import PRNGKeyArray

from jaxowt._background import side_by_side
from jaxowt.planning.agents._environment import Environment
from jaxowt.planning.agents._episodes import AbstractPolicy, batch_size, expected_cost
from jaxowt.planning.agents._rules import IntervalRule, ThresholdRule

P = TypeVar("P", bound=AbstractPolicy)


def _costs(key: PRNGKeyArray, env: Environment, policies: Sequence[P], episodes: int) -> np.ndarray:
    def cost(policy: P) -> float:
        return float(expected_cost(key, env, policy, episodes=episodes).value)

    return np.array([cost(policies[0]), *side_by_side(cost, policies[1:])])  # The first compiles.


def cheapest(key: PRNGKeyArray, env: Environment, policies: Sequence[P], episodes: int) -> P:
    """Successive halving: the best quarter goes on to three times the `episodes`."""
    episodes = max(episodes, batch_size(env))
    for turn in itertools.count():
        if len(policies) == 1:
            break
        costs = _costs(jax.random.fold_in(key, turn), env, policies, episodes * 3**turn)
        policies = [policies[i] for i in np.argsort(costs)[: -(-len(policies) // 4)]]
    return policies[0]


def tune_intervals(
    key: PRNGKeyArray,
    env: Environment,
    *,
    intervals: Sequence[int] = (1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 30, 50),
    counts: Sequence[int] = (),
    detections: Sequence[int] = (1, 2, 3),
    episodes: int = 64,
) -> IntervalRule:
    """The cheapest `IntervalRule` on a grid, by successive halving with common random numbers.

    Args:
        key: A JAX random key.
        env: The structure, from `make_environment`.
        intervals: The years between inspections to try, of those shorter than the service life.
        counts: The components to inspect each time. By default a quarter, half and all.
        detections: The numbers of detections in a row after which to repair.
        episodes: On which each rule is first tried, or one batch if that is more.

    Returns:
        The rule, which may be to do nothing.
    """
    intervals = [i for i in intervals if i < env.years]
    counts = counts or sorted({-(-env.agents // parts) for parts in (4, 2, 1)})
    years = [-1] if env.sensors is None else [-1, env.years // 8]
    grid = itertools.product(intervals, counts, detections, years)
    rules = [IntervalRule(), *(IntervalRule(*point) for point in grid)]
    return cheapest(key, env, rules, episodes)


def _rule(point: np.ndarray) -> ThresholdRule:
    inspect, repair, sensor = np.exp(point[:3])
    return ThresholdRule(inspect, repair, sensor, point[3], point[4:].reshape(2, 3))


def tune_thresholds(
    key: PRNGKeyArray,
    env: Environment,
    *,
    start: ThresholdRule | None = None,
    generations: int = 10,
    episodes: int = 64,
) -> ThresholdRule:
    """Tune a `ThresholdRule` by the cross-entropy method, with common random numbers.

    Args:
        key: A JAX random key.
        env: The structure, from `make_environment`.
        start: A rule to refine, with its exponents as well. Without one, they stay 0.
        generations: Of the search. Each tries 20 rules.
        episodes: For each rule, or one batch if that is more. The later half take twice as many.

    Returns:
        The rule at the mean of the last generation's search distribution.
    """
    sensors = env.sensors is not None
    if start is None:
        # The first guess weighs each price against the cost of failure.
        prices = np.asarray(env.prices).min(0) + 1e-4 * float(env.failure_cost) / 10
        guess = np.log(np.minimum(prices / float(env.failure_cost) * [15, 10, 200], 0.2))
        mean = np.array([*guess, env.years / 8, *[0.0] * 6])
        spread = np.array([1.0, 1.0, sensors, sensors * env.years / 10, *[0.0] * 6])
    else:
        logs = np.log([start.inspect, start.repair, start.sensor])
        mean = np.array([*logs, start.sensor_year, *np.ravel(start.exponents)], float)
        spread = np.array([0.3, 0.4, 0.4 * sensors, sensors, *[0.4] * 6])
    for generation in range(generations):
        draw, run = jax.random.split(jax.random.fold_in(key, generation))
        steps = np.asarray(jax.random.normal(draw, (10, len(mean))), float)
        points = mean + spread * np.concatenate([steps, -steps])
        count = max(episodes, batch_size(env)) * (1 + 2 * generation // generations)
        elite = points[np.argsort(_costs(run, env, [_rule(p) for p in points], count))[:6]]
        # Measured about the old mean, the spread stays wide for as long as the mean moves.
        spread = np.sqrt(0.5 * spread**2 + 0.5 * np.mean((elite - mean) ** 2, 0))
        mean += (elite.mean(0) - mean) * (1.0 if 2 * generation < generations else 0.6)
    return _rule(mean)
