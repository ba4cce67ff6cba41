"""Optimal policies around one reading of the load, on the planner's own backups.

What can be done after a reading does not depend on its year or its accuracy. So one backward pass,
over beliefs from ignorant to certain, makes a library of plans. At the step of a reading each band
takes its cheapest plan from the library, and the pass goes on from there to today.

The load outlasts every repair, so a reading can be thought of as made today and opened later. A
monitored policy is thus an ordinary policy for each band, and these agree up to the reading.
"""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxowt._errors import InputError
from jaxowt._kernels import kernel
from jaxowt._shapes import check_shapes
from jaxowt.belief._numerics import dot
from jaxowt.planning.pomdp._backup import (
    PointVectors,
    backup_today,
    backup_year,
    backward_induction,
)
from jaxowt.planning.pomdp._beam import normalise, select_beliefs
from jaxowt.planning.pomdp._optimal import Effort, Optimum, optimal_policy
from jaxowt.planning.pomdp._policy import Policy, compact, first_nodes, starting_with
from jaxowt.planning.pomdp._problem import Problem
from jaxowt.planning.pomdp._walk import Action

_Values = tuple[Array, Array]  # α-vectors of today's crack, and of a renewed one by age.
_First = tuple[np.integer, np.ndarray]  # As `first_nodes` gives it.

_TOLERANCE = 0.3
_BLURRED = 8  # The library's half-informed beliefs, each unsure of a tenth of the load's classes.


class Reading(NamedTuple):
    """One reading of the load, as a planner sees it.

    Attributes:
        year: When, counted from today. It comes with that year's inspection result; in year 0,
            before any inspection today.
        likelihood: The probability of each band in each class of load, as `Gauge.by_class`,
            (bands, classes).
    """

    year: int
    likelihood: Float[Array, "bands classes"]


class MonitoredPolicy(NamedTuple):
    """A policy that depends on a reading.

    Attributes:
        policies: One policy graph for each band. They agree up to the reading.
        cost: Exactly what they cost on the problem's states, discounted to today.
    """

    policies: tuple[Policy, ...]
    cost: float


class _Opening(NamedTuple):
    """A monitored policy up to its reading."""

    cost: float
    first: list[_First]  # For each band.
    before: list[Policy]  # A row for each step.
    chosen: np.ndarray  # (nodes, bands): the library's node that follows the reading.


@kernel
def _seeds(problem: Problem) -> Array:
    """Today's belief if the load's class were known, and if it were known roughly."""
    classes = problem.current.load_classes
    order = jnp.arange(len(classes))
    centres, blur = jnp.linspace(0, len(order) - 1, _BLURRED), max(len(order) / 10, 0.5)
    blurred = jnp.exp(-(((centres[:, None] - order) / blur) ** 2) / 2)
    return normalise(jnp.vstack([classes, dot(blurred, classes)]) * problem.current.start)[0]


def _beliefs(problem: Problem, ignorant: Optimum) -> tuple[PointVectors, PointVectors]:
    """The best beliefs with no reading; and those, then all that knowing the load leads to."""
    current, renewed = sizes = ignorant.beliefs.current.shape[1], ignorant.beliefs.renewed.shape[1]
    seeds, tolerance = _seeds(problem), jnp.asarray(_TOLERANCE)
    informed = select_beliefs(problem, ignorant.values, sizes, tolerance, seeds)
    values = backward_induction(problem, informed, None).values
    informed = select_beliefs(problem, values, sizes, tolerance, seeds)
    # A repaired crack starts from about as many beliefs as there are seeds. All must stay.
    return _joined(ignorant.beliefs, informed, (current // 2, max(renewed // 2, len(seeds))))


@kernel
def _joined(
    first: PointVectors, second: PointVectors, sizes: tuple[int, int]
) -> tuple[PointVectors, PointVectors]:
    best = PointVectors(*(track[:, :size] for track, size in zip(first, sizes, strict=True)))
    return best, jax.tree.map(lambda *tracks: jnp.hstack(tracks), best, second)


@kernel
def _read(
    problem: Problem, points: PointVectors, library: _Values, likelihood: Array, t: Array
) -> tuple[_Values, Array]:
    """The α-vectors just before a reading, and the library's node for each point and band."""

    def choose(beliefs: Array, plans: Array, classes: Array) -> tuple[Array, Array]:
        bands = dot(likelihood, classes)
        chosen = dot(beliefs[:, None] * bands, plans.T).argmin(-1)
        return jnp.sum(bands * plans[chosen], 1), chosen

    current, first = choose(points.current[t], library[0], problem.current.load_classes)
    renewed, others = jax.lax.map(
        lambda age: choose(*age, problem.renewed.load_classes), (points.renewed, library[1])
    )
    offsets = len(library[0]) + library[1].shape[1] * jnp.arange(problem.years)
    others = (others + offsets[:, None, None]).reshape(-1, len(likelihood))
    return (current, renewed), jnp.vstack([first, others])


def _band_policy(
    problem: Problem, first: _First, before: list[Policy], library: Policy, chosen: np.ndarray
) -> Policy:
    """The rows `before` the reading, whose nodes then lead to the `chosen` ones of the library."""
    policy, year = Policy(*map(np.copy, library)), len(before)
    for step, row in enumerate(before):
        if step == year - 1:
            cleared = chosen[row.cleared] if problem.one_action_a_year else row.cleared
            row = row._replace(following=chosen[row.following], cleared=cleared)
        for table, entries in zip(policy, row, strict=True):
            table[step, : len(entries)] = entries
    return compact(problem, starting_with(policy, *first))


def monitored_policies(
    problem: Problem, readings: Sequence[Reading], *, effort: Effort = "normal"
) -> tuple[MonitoredPolicy, list[MonitoredPolicy]]:
    """The best policies found without a reading of the load, and with each of several alone.

    Args:
        problem: The hotspot's POMDP, in which every repair keeps the load.
        readings: The readings to compare. Perfect information is a noiseless one in year 0.
        effort: As for `optimal_policy`.

    Returns:
        The policy with no reading, and one for each of the `readings`.

    Raises:
        InputError: If a repair does not keep the load, or a reading does not fit the problem.
    """
    if not all(problem.keeps_load or [False]):
        raise InputError("A reading needs a load that lasts: give every repair `keeps_load`.")
    if not all(0 <= reading.year < problem.years for reading in readings):
        raise InputError(f"A reading's year, counted from today, is 0 to {problem.years - 1}.")
    for reading in readings:
        check_shapes(likelihood=(reading.likelihood, f"bands {len(problem.current.load_classes)}"))
    early, points = _beliefs(problem, optimal_policy(problem, effort=effort))
    start, steps = np.asarray(problem.current.start), jax.device_put(list(np.arange(problem.years)))

    def today(beliefs: np.ndarray, values: _Values) -> tuple[float, list[_First]]:
        """The cost of these beliefs together, and how each begins."""
        beliefs, mass = jax.device_get(normalise(jnp.asarray(beliefs)))
        costs, *first = jax.device_get(backup_today(problem, beliefs, values[0]))
        return float(mass @ costs), list(zip(*first, strict=True))

    def up_to(reading: Reading, values: _Values) -> _Opening:
        """The backward pass from a reading to today, given the library's α-vectors after it."""
        own, chosen = _read(problem, early, values, reading.likelihood, steps[reading.year])
        before, bands = [], len(reading.likelihood)
        for step in reversed(range(reading.year)):
            own, row = backup_year(problem, early, own, steps[step])
            before.append(row)
        if before:
            cost, first = today(start[None], own)
            first *= bands
        else:  # A reading today is at hand for today's inspection too.
            classes = np.asarray(problem.current.load_classes)
            cost, first = today(np.asarray(reading.likelihood) @ classes * start, values)
        return _Opening(cost, first, *jax.device_get((before[::-1], chosen)))

    values = jnp.zeros(points.current.shape[1:]), jnp.zeros(points.renewed.shape)
    rows, found = [], {}
    for step in reversed(range(problem.years)):
        values, row = backup_year(problem, points, values, steps[step])
        rows.append(row)
        found |= {i: up_to(each, values) for i, each in enumerate(readings) if each.year == step}
    library = jax.tree.map(lambda *tables: np.stack(tables), *rows[::-1])
    cost, (first,) = today(start[None], values)
    blind = MonitoredPolicy((compact(problem, starting_with(library, *first)),), cost)

    def assemble(own: _Opening) -> MonitoredPolicy:
        if own.cost >= blind.cost - 1e-5 * abs(blind.cost):  # A reading can always be ignored.
            return blind._replace(policies=blind.policies * len(own.first))
        bands = zip(own.first, own.chosen.T, strict=True)
        policies = (_band_policy(problem, first, own.before, library, x) for first, x in bands)
        return MonitoredPolicy(tuple(policies), own.cost)

    return blind, [assemble(found[index]) for index in range(len(readings))]


def schedule(policy: Policy, one_action_a_year: bool) -> list[Action]:
    """What `policy` does as long as nothing is found, up to its first repair."""
    today, first = first_nodes(policy)
    actions, node = [Action(0, "inspection", int(today))] if today else [], first[0]
    for step in range(len(policy.stage)):
        if repair := int(policy.repair[step, node]):
            return [*actions, Action(step + one_action_a_year, "repair", repair)]
        if inspection := int(policy.inspection[step, node]):
            actions.append(Action(step + 1, "inspection", inspection))
        node = policy.following[step, node, 0]
    return actions
