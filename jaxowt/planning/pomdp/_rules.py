"""The rules that engineers use: inspect on a schedule, and repair whatever is detected."""

import itertools
from collections.abc import Iterable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from jaxowt._kernels import kernel
from jaxowt.belief._numerics import dot
from jaxowt.planning.pomdp._beam import normalise
from jaxowt.planning.pomdp._check import policy_cost
from jaxowt.planning.pomdp._policy import Policy, blank
from jaxowt.planning.pomdp._problem import Problem, tabulate

_THRESHOLDS = 400


class Rule(NamedTuple):
    policy: Policy
    cost: float
    parameter: float  # The interval in years, or the threshold.
    inspection: int
    repair: int


def _scheduled(
    problem: Problem, due: np.ndarray, inspection: int, repair: int, detected_today: bool
) -> Policy:
    """`due[t, k]` asks for an inspection at step t of today's crack (k = 0), or at age k - 1.

    Node 2k passes the year; node 2k + 1 follows a detection, and repairs first.
    """
    years = problem.years
    policy = blank(years, 2 * (years + 1), problem.current.likelihood.shape[2])
    crack, steps = np.arange(2 * (years + 1)) // 2, np.arange(years)[:, None]
    policy.stage[:] = np.where(
        crack == 0, steps, np.where(crack <= steps + 1, years + crack - 1, -1)
    )
    policy.repair[:, 1::2], policy.cleared[:] = repair, 2
    policy.repair[0, 0] = repair * detected_today
    policy.inspection[:-1] = inspection * due[:-1, crack]  # Nothing can follow the last year's.
    older = np.where(crack == 0, 0, 2 * np.minimum(crack + 1, years))
    policy.following[:] = older[:, None]
    policy.following[..., 1:] += policy.inspection[..., None] > 0
    return policy


def do_nothing(problem: Problem) -> Policy:
    """The policy that never inspects or repairs."""
    return _scheduled(problem, np.zeros((problem.years, problem.years + 1), bool), 0, 0, False)


def _ranked(
    problem: Problem, candidates: Iterable[tuple[float, int, np.ndarray]], detected_today: bool
) -> list[Rule]:
    rules = []
    repairs = range(1, len(problem.costs.repairs) + 1)
    for (parameter, inspection, due), repair in itertools.product(candidates, repairs):
        policy = _scheduled(problem, due, inspection, repair, detected_today)
        rules.append(
            Rule(policy, float(policy_cost(problem, policy)), parameter, inspection, repair)
        )
    return sorted(rules, key=lambda rule: rule.cost)


def interval_rules(
    problem: Problem, *, years_in_service: int = 0, detected_today: bool = False
) -> list[Rule]:
    """Every interval with every pair of methods, cheapest first.

    A rule inspects in the years of service that its interval divides, the last one aside.
    """
    calendar = years_in_service + np.arange(1, problem.years + 1)
    schedules = {}
    for interval in range(int(calendar[-1]), 0, -1):  # Of equal schedules, keep the longest.
        due = calendar % interval == 0
        wide = np.broadcast_to(due[:, None], (problem.years, problem.years + 1))
        schedules.setdefault(due[:-1].tobytes(), (interval, wide))
    methods = range(1, len(problem.costs.inspections) + 1)
    candidates = [(n, method, due) for n, due in schedules.values() for method in methods]
    return _ranked(problem, candidates, detected_today)


@kernel
def _threshold_schedules(
    problem: Problem, thresholds: np.ndarray | Array, inspection: ArrayLike
) -> Array:
    """(thresholds, 2, years): when today's crack and a renewed one are due, if nothing is found."""
    tables, years = tabulate(problem), problem.years

    def schedule(start: Array, first: Array) -> Array:
        def step(beliefs: Array, stage: Array) -> tuple[Array, Array]:
            grown = tables.advance(stage, beliefs)
            due = dot(grown, tables.risk[jnp.minimum(stage + 1, first + years - 1)]) > thresholds
            return normalise(grown * tables.likelihood[stage, due * inspection, 0])[0], due

        beliefs = jnp.broadcast_to(start, (len(thresholds), len(start)))
        return jax.lax.scan(step, beliefs, first + jnp.arange(years))[1]

    starts = jnp.stack([problem.current.start, problem.renewed.start])
    return jnp.moveaxis(jax.vmap(schedule)(starts, jnp.array([0, years])), 2, 0)


def _due(current: np.ndarray, renewed: np.ndarray) -> np.ndarray:
    """The table for `_scheduled`, from today's crack's schedule and a renewed one's."""
    return np.column_stack([current, np.tile(renewed, (len(current), 1))])


def threshold_policy(problem: Problem, threshold: float) -> Policy:
    """The rule of one given threshold, with the first inspection method and the first repair."""
    thresholds = np.array([threshold], np.float32)
    schedule = np.asarray(_threshold_schedules(problem, thresholds, np.asarray(1)))[0]
    return _scheduled(problem, _due(*schedule), 1, 1, False)


def threshold_rules(
    problem: Problem, *, detected_today: bool = False, every: bool = False
) -> list[Rule]:
    """Thresholds with every pair of methods, cheapest first.

    A rule inspects when next year's failure probability, given no detection since the last repair,
    would pass its threshold. Thresholds from 1 to 1e-10 are searched, coarsely and then finely
    near the best; with `every`, each one that gives another schedule is tried.
    """
    rules = []
    thresholds = np.array([float(f"{x:.1e}") for x in np.logspace(0, -10, _THRESHOLDS)], np.float32)
    for method in range(1, len(problem.costs.inspections) + 1):
        schedules = np.asarray(_threshold_schedules(problem, thresholds, np.asarray(method)))
        changes = np.flatnonzero(np.append(True, np.diff(schedules, axis=0).any((1, 2))))
        candidates = [
            (float(f"{thresholds[index]:.1e}"), method, _due(*schedules[index]))
            for index in changes
        ]
        stride = 1 if every else -(-len(candidates) // 16)
        coarse = _ranked(problem, candidates[::stride], detected_today)
        best = [candidate[0] for candidate in candidates].index(coarse[0].parameter)
        near = [c for i, c in enumerate(candidates) if i % stride and abs(i - best) < 2 * stride]
        rules += coarse + _ranked(problem, near, detected_today)
    return sorted(rules, key=lambda rule: rule.cost)
