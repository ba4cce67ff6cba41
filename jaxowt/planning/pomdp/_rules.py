"""The rules that engineers use: inspect on a schedule, and repair whatever is detected."""

import itertools
from collections.abc import Iterable
from typing import Literal, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from jaxowt._kernels import kernel
from jaxowt.belief._numerics import dot
from jaxowt.planning.pomdp._beam import normalise
from jaxowt.planning.pomdp._check import policy_cost
from jaxowt.planning.pomdp._policy import UNUSED, Policy, blank, starting_with
from jaxowt.planning.pomdp._problem import Problem, tabulate

_THRESHOLDS = 400


class Rule(NamedTuple):
    """One interval or threshold rule, with what it costs.

    Attributes:
        policy: The rule as a policy graph.
        cost: Its expected cost on the problem's states, discounted to today.
        parameter: The interval in years, or the threshold on the annual failure probability.
        inspection: The number of the inspection method that it uses, from 1.
        repair: The number of the repair that follows a detection, from 1.
    """

    policy: Policy
    cost: float
    parameter: float
    inspection: int
    repair: int


_Today = Literal["wait", "inspection", "repair"]


class _Schedule(NamedTuple):
    parameter: float
    inspection: int
    current: np.ndarray  # Whether today's crack is inspected, by step.
    renewed: np.ndarray  # The same for a renewed crack: by its age, or as (steps, ages).
    today: tuple[_Today, ...]  # The ways in which the rule may begin.


def _policy(problem: Problem, schedule: _Schedule, repair: int, today: _Today) -> Policy:
    """Node 2k passes the year for today's crack (k = 0), or for one of age k - 1.

    Node 2k + 1 follows a detection, and repairs first.
    """
    years, outcomes = problem.years, problem.current.likelihood.shape[2]
    due = np.column_stack([schedule.current, np.broadcast_to(schedule.renewed, (years, years))])
    policy = blank(years, 2 * (years + 1), outcomes)
    crack, steps = np.arange(2 * (years + 1)) // 2, np.arange(years)[:, None]
    policy.stage[:] = np.where(
        crack == 0, steps, np.where(crack <= steps + 1, years + crack - 1, UNUSED)
    )
    policy.repair[:, 1::2], policy.cleared[:] = repair, 2
    # Nothing can follow an inspection in the last year.
    policy.inspection[:-1] = schedule.inspection * due[:-1, crack]
    older = np.where(crack == 0, 0, 2 * np.minimum(crack + 1, years))
    policy.following[:] = older[:, None]
    policy.following[..., 1:] += policy.inspection[..., None] > 0
    if today == "inspection":
        return starting_with(policy, schedule.inspection, np.minimum(np.arange(outcomes), 1))
    policy.repair[0, 0] = repair * (today == "repair")
    return policy


def do_nothing(problem: Problem) -> Policy:
    """The policy that never inspects or repairs.

    Args:
        problem: It gives the number of years and of outcomes.

    Returns:
        The policy graph.
    """
    never = np.zeros(problem.years, bool)
    return _policy(problem, _Schedule(0.0, 0, never, never, ()), 0, "wait")


def _may_inspect_today(problem: Problem, inspection: int) -> bool:
    return problem.inspections_today is not None and bool(problem.inspections_today[inspection])


def _in_reach(allowed: Array | np.ndarray) -> list[int]:
    """The methods that are allowed at some step; all, if none is."""
    return (1 + np.flatnonzero(allowed[:, 1:].any(0) | ~allowed[:, 1:].any())).tolist()


def _ranked(problem: Problem, schedules: Iterable[_Schedule], detected_today: bool) -> list[Rule]:
    """Each schedule with each repair and each way to begin, cheapest first."""
    rules, in_service = [], problem.inspections_today is not None
    allowed = problem.choices().repairs
    for schedule, repair in itertools.product(schedules, _in_reach(allowed)):
        ways: list[_Today] = [] if detected_today else [*schedule.today]
        if detected_today or (in_service and allowed[0, repair]):
            ways.append("repair")
        for today in ways:
            policy = _policy(problem, schedule, repair, today)
            cost = float(policy_cost(problem, policy))
            rules.append(Rule(policy, cost, schedule.parameter, schedule.inspection, repair))
    return sorted(rules, key=lambda rule: rule.cost)


def interval_rules(
    problem: Problem, *, years_in_service: int = 0, detected_today: bool = False
) -> list[Rule]:
    """Periodic inspections, with a repair of whatever is detected (Hlaing, section 2.4.1).

    A rule inspects in the coming years of service that its interval divides, the last one aside.
    Where the problem has `inspections_today`, it may also begin with an inspection or a repair.

    Args:
        problem: The hotspot's POMDP.
        years_in_service: The years of service behind us, which place the inspections.
        detected_today: A crack was detected today, so every rule begins with its repair.

    Returns:
        Every interval with every allowed pair of methods and every way to begin, cheapest first.
    """
    calendar = years_in_service + np.arange(1, problem.years + 1)
    intervals = {}
    for interval in range(int(calendar[-1]), 0, -1):  # Of equal schedules, keep the longest.
        due = calendar % interval == 0
        intervals.setdefault(due[:-1].tobytes(), (interval, due))
    schedules = []
    for (interval, due), method in itertools.product(
        intervals.values(), _in_reach(problem.choices().inspections)
    ):
        today = ("wait", "inspection") if _may_inspect_today(problem, method) else ("wait",)
        schedules.append(_Schedule(interval, method, due, due[:, None], today))
    return _ranked(problem, schedules, detected_today)


@kernel
def _due_by_threshold(
    problem: Problem, thresholds: np.ndarray | Array, inspection: ArrayLike
) -> Array:
    """(thresholds, 2, 1 + years): when today's crack and a renewed one are due, from today on."""
    tables, years = tabulate(problem), problem.years

    def schedule(start: Array, first: Array) -> Array:
        def step(beliefs: Array, stage: Array) -> tuple[Array, Array]:
            grown = tables.advance(stage, beliefs)
            due = dot(grown, tables.risk[jnp.minimum(stage + 1, first + years - 1)]) > thresholds
            return normalise(grown * tables.likelihood[stage, due * inspection, 0])[0], due

        is_open = tables.today_allowed is not None and tables.today_allowed[inspection]
        today = (dot(start, tables.risk[first]) > thresholds) & (first == 0) & is_open
        beliefs = normalise(start * tables.today_likelihood[today * inspection, 0])[0]
        return jnp.vstack([today, jax.lax.scan(step, beliefs, first + jnp.arange(years))[1]])

    starts = jnp.stack([problem.current.start, problem.renewed.start])
    return jnp.moveaxis(jax.vmap(schedule)(starts, jnp.array([0, years])), 2, 0)


def _threshold_schedules(problem: Problem, thresholds: np.ndarray, method: int) -> list[_Schedule]:
    """The schedule of each threshold that differs from the one before it."""
    due = np.asarray(_due_by_threshold(problem, thresholds, np.asarray(method)))
    changes = np.append(True, np.diff(due, axis=0).any((1, 2)))
    return [
        _Schedule(
            float(f"{threshold:.1e}"),
            method,
            current[1:],
            renewed[1:],
            ("inspection" if current[0] else "wait",),
        )
        for threshold, (current, renewed) in zip(thresholds[changes], due[changes], strict=True)
    ]


def threshold_policy(problem: Problem, threshold: float) -> Policy:
    """The rule of one given threshold, with the first inspection method and the first repair.

    Args:
        problem: The hotspot's POMDP.
        threshold: The annual failure probability that calls for an inspection.

    Returns:
        The policy graph of that rule, as `threshold_rules` defines it.
    """
    (schedule,) = _threshold_schedules(problem, np.array([threshold], np.float32), 1)
    return _policy(problem, schedule, 1, schedule.today[0])


def threshold_rules(
    problem: Problem, *, detected_today: bool = False, every: bool = False
) -> list[Rule]:
    """Inspections at a threshold of risk, with a repair of what is detected (Hlaing, 2.4.1).

    A rule inspects when next year's failure probability, given no detection since the last repair,
    would pass its threshold. Where the problem has `inspections_today`, that holds today too, and
    a rule may also begin with a repair.

    Args:
        problem: The hotspot's POMDP.
        detected_today: A crack was detected today, so every rule begins with its repair.
        every: Try each threshold from 1 to 1e-10 that gives another schedule. Otherwise they are
            searched coarsely, and then finely near the best.

    Returns:
        The thresholds tried, with every allowed pair of methods and way to begin, cheapest first.
    """
    rules = []
    thresholds = np.array([float(f"{x:.1e}") for x in np.logspace(0, -10, _THRESHOLDS)], np.float32)
    for method in _in_reach(problem.choices().inspections):
        schedules = _threshold_schedules(problem, thresholds, method)
        stride = 1 if every else -(-len(schedules) // 16)
        coarse = _ranked(problem, schedules[::stride], detected_today)
        best = [each.parameter for each in schedules].index(coarse[0].parameter)
        near = [s for i, s in enumerate(schedules) if i % stride and abs(i - best) < 2 * stride]
        rules += coarse + _ranked(problem, near, detected_today)
    return sorted(rules, key=lambda rule: rule.cost)
