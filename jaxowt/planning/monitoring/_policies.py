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

from jaxowt._kernels import kernel
from jaxowt.belief._numerics import dot
from jaxowt.planning.pomdp._backup import Tracks, backup_year, backward_induction
from jaxowt.planning.pomdp._beam import normalise, select_beliefs
from jaxowt.planning.pomdp._optimal import Effort, Optimum, optimal_policy
from jaxowt.planning.pomdp._policy import Policy, compact
from jaxowt.planning.pomdp._problem import Problem
from jaxowt.planning.pomdp._walk import Action

_Values = tuple[Array, Array]  # α-vectors of today's crack, and of a renewed one by age.

_TOLERANCE = 0.3
_BLURRED = 8  # The library's half-informed beliefs, each unsure of a tenth of the load's classes.


class Reading(NamedTuple):
    year: int  # Counted from today. It comes with that year's inspection result.
    likelihood: Float[Array, "bands classes"]  # As `Gauge.by_class`.


class Monitored(NamedTuple):
    policies: tuple[Policy, ...]  # One for each band.
    cost: float  # Exactly what they cost on the problem's states.


@kernel
def _seeds(problem: Problem) -> Array:
    """Today's belief if the load's class were known, and if it were known roughly."""
    classes = problem.current.load_classes
    order = jnp.arange(len(classes))
    centres, blur = jnp.linspace(0, len(order) - 1, _BLURRED), max(len(order) / 10, 0.5)
    blurred = jnp.exp(-(((centres[:, None] - order) / blur) ** 2) / 2)
    return normalise(jnp.vstack([classes, dot(blurred, classes)]) * problem.current.start)[0]


def _beliefs(problem: Problem, ignorant: Optimum) -> tuple[Tracks, Tracks]:
    """The best beliefs with no reading; and those, then all that knowing the load leads to."""
    many, few = sizes = ignorant.beliefs.current.shape[1], ignorant.beliefs.renewed.shape[1]
    seeds, tolerance = _seeds(problem), jnp.asarray(_TOLERANCE)
    informed = select_beliefs(problem, ignorant.values, sizes, tolerance, seeds)
    values = backward_induction(problem, informed, None).values
    informed = select_beliefs(problem, values, sizes, tolerance, seeds)
    # A repaired crack starts from about as many beliefs as there are seeds. All must stay.
    return _joined(ignorant.beliefs, informed, (many // 2, max(few // 2, len(seeds))))


@kernel
def _joined(first: Tracks, second: Tracks, sizes: tuple[int, int]) -> tuple[Tracks, Tracks]:
    best = Tracks(*(track[:, :size] for track, size in zip(first, sizes, strict=True)))
    return best, jax.tree.map(lambda *tracks: jnp.hstack(tracks), best, second)


@kernel
def _read(
    problem: Problem, points: Tracks, library: _Values, likelihood: Array, t: Array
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
    problem: Problem, before: list[Policy], library: Policy, chosen: np.ndarray
) -> Policy:
    """The rows `before` the reading, whose nodes then lead to the `chosen` ones of the library."""
    policy, year = Policy(*map(np.copy, library)), len(before)
    for step, row in enumerate(before):
        if step == year - 1:
            cleared = chosen[row.cleared] if problem.one_action_a_year else row.cleared
            row = row._replace(following=chosen[row.following], cleared=cleared)
        for table, entries in zip(policy, row, strict=True):
            table[step, : len(entries)] = entries
    if year == 0:
        for table in policy:
            table[0, 0] = table[0, chosen[0]]
    return compact(problem, policy)


def monitored_policies(
    problem: Problem, readings: Sequence[Reading], *, effort: Effort = "normal"
) -> tuple[Monitored, list[Monitored]]:
    """The best policy found without a reading, and with each of the `readings` alone.

    Every repair must keep the load. Perfect information is a noiseless reading in year 0.
    """
    if not all(problem.keeps_load or [False]):
        raise ValueError("A reading needs a load that lasts: give every repair `keeps_load`.")
    if not all(0 <= reading.year < problem.years for reading in readings):
        raise ValueError(f"A reading's year, counted from today, is 0 to {problem.years - 1}.")
    early, points = _beliefs(problem, optimal_policy(problem, effort=effort))
    start, steps = np.asarray(problem.current.start), jax.device_put(list(np.arange(problem.years)))

    def cost(values: _Values) -> float:
        return float(start @ np.asarray(values[0])[0])

    values = jnp.zeros(points.current.shape[1:]), jnp.zeros(points.renewed.shape)
    rows, found = [], {}
    for step in reversed(range(problem.years)):
        values, row = backup_year(problem, points, values, steps[step])
        rows.append(row)
        for index in (index for index, each in enumerate(readings) if each.year == step):
            own, chosen = _read(problem, early, values, readings[index].likelihood, steps[step])
            before = []
            for earlier in reversed(range(step)):
                own, row = backup_year(problem, early, own, steps[earlier])
                before.append(row)
            found[index] = cost(own), *jax.device_get((before[::-1], chosen))
    library = jax.tree.map(lambda *tables: np.stack(tables), *rows[::-1])
    blind = Monitored((compact(problem, library),), cost(values))

    def assemble(total: float, before: list[Policy], chosen: np.ndarray) -> Monitored:
        if total >= blind.cost - 1e-5 * abs(blind.cost):  # A reading can always be ignored.
            return blind._replace(policies=blind.policies * chosen.shape[1])
        return Monitored(tuple(_band_policy(problem, before, library, x) for x in chosen.T), total)

    return blind, [assemble(*found[index]) for index in range(len(readings))]


def schedule(policy: Policy, one_action_a_year: bool) -> list[Action]:
    """What `policy` does as long as nothing is found, up to its first repair."""
    actions, node = [], 0
    for step in range(len(policy.stage)):
        if repair := int(policy.repair[step, node]):
            return [*actions, Action(step + one_action_a_year, "repair", repair)]
        if inspection := int(policy.inspection[step, node]):
            actions.append(Action(step + 1, "inspection", inspection))
        node = policy.following[step, node, 0]
    return actions
