"""Point-based value iteration: the Bellman backup of a POMDP on α-vectors (Hlaing, section 2.4.2).

The horizon is finite, so one backward pass over (year, age) does. Each α-vector is the exact cost
of the policy graph from its node, so the policy costs what the planner says whichever beliefs were
chosen. The beliefs decide only how good it is.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxowt._kernels import kernel
from jaxowt.belief._numerics import dot
from jaxowt.planning.pomdp._policy import Policy, blank
from jaxowt.planning.pomdp._problem import Problem, Tables, tabulate

_TESTS = 6  # Under a limit, each node carries this many of its plan's tightest years.


class PointVectors(NamedTuple):
    """Vectors over the states, one for each belief point: the beliefs, or their α-vectors.

    Attributes:
        current: For today's crack, by step: (years, points, states).
        renewed: For a renewed crack, by its age: (years, renewed points, states).
    """

    current: Float[Array, "years points states"]
    renewed: Float[Array, "years renewed_points states"]


class Nodes(NamedTuple):
    """The plans on offer at one stage of one step."""

    value: Array  # (nodes, states)
    # (nodes, 1 + tests, states), or None with no limit. A belief passes the limit under a node's
    # plan if its product with one of these is positive. The first tests the coming year.
    excess: Array | None


def _pick(nodes: Nodes, age: Array | int | slice) -> Nodes:
    return jax.tree.map(lambda x: x[age], nodes)


def _best(beliefs: Array, nodes: Nodes) -> tuple[Array, Array]:
    """The cheapest node for each belief, among those that keep the limit, and its cost."""
    costs = dot(beliefs, nodes.value.T)
    if nodes.excess is not None:
        excess = dot(beliefs, nodes.excess.reshape(-1, beliefs.shape[-1]).T)
        unsafe = excess.reshape(*costs.shape, -1).max(-1) > 0
        costs = jnp.where(unsafe & ~unsafe.all(-1, keepdims=True), jnp.inf, costs)
    return costs.argmin(-1), costs.min(-1)


def back_up_inspection(
    tables: Tables, t: Array, stage: Array, points: Array, later: Nodes, limit: Array | None
) -> tuple[Nodes, Array, Array]:
    """The best inspection at each point, and the node of the next step for each outcome."""
    likelihood, grown = tables.likelihood[stage], tables.advance(stage, points)
    waiting, wait_cost = _best(grown, later)
    following, costs = _best(grown[:, None, None] * likelihood[1:], later)
    costs = jnp.column_stack([wait_cost, costs.sum(2)]) + tables.inspection_price[t]
    inspection = jnp.where(tables.allowed.inspections[t], costs, jnp.inf).argmin(1)
    following = following[jnp.arange(len(points)), inspection - 1]
    following = jnp.where(inspection[:, None] > 0, following, waiting[:, None])
    # An outcome that cannot happen follows outcome 0, which keeps the graph small.
    following = jnp.where(likelihood.max(2)[inspection] > 0, following, following[:, :1])

    expected = sum(
        likelihood[inspection, outcome] * later.value[following[:, outcome]]
        for outcome in range(likelihood.shape[1])
    )
    value = (
        tables.pull_back(stage, jnp.asarray(expected))
        + tables.failure_price[t] * tables.risk[stage]
    )
    value += tables.inspection_price[t, inspection][:, None]
    if later.excess is None or limit is None:
        return Nodes(value, None), inspection, following
    # Risk rises between inspections, so only the last year before an action is worth a test.
    tests = likelihood[inspection][:, :, None] * later.excess[following, 1:]
    tests = tables.pull_back(stage, tests.reshape(len(points), -1, points.shape[1]))
    now = jnp.broadcast_to(tables.risk[stage] - limit, tests[:, :1].shape)
    last = (inspection > 0) | ~later.excess[following[:, 0], 0].any(1)
    tests = jnp.concatenate([now * last[:, None, None], tests], 1)
    excess, size = (dot(x, points[..., None])[..., 0] for x in (tests, jnp.abs(tests)))
    tightness = jnp.where(size > 1e-30, excess / size, -2.0)
    tightest = jax.lax.top_k(tightness, _TESTS)[1]
    tests = jnp.take_along_axis(tests, tightest[..., None], 1)
    return Nodes(value, jnp.concatenate([now, tests], 1)), inspection, following


def back_up_repair(
    tables: Tables,
    t: Array,
    stage: Array,
    points: Array,
    passing: tuple[Nodes, Array, Array],
    newborn: Nodes,
    may_repair: Array,
) -> tuple[Nodes, Policy]:
    """The best repair at each point, given the plans for passing the year and for a new crack."""
    nodes, inspection, following = passing
    rows, repairs = jnp.arange(len(points)), jnp.arange(len(tables.carry))
    newborn = jax.tree.map(lambda x: dot(x, tables.births.T), newborn)
    clears, classes = tables.clears(stage, repairs), tables.classes(stage)
    loads = dot(dot(points[:, None] * clears, classes.T)[:, :, None], tables.carry)[:, :, 0]
    cleared, costs = _best(loads, newborn)
    costs += jnp.sum(points[:, None] * tables.repair_price[t], 2)
    staying = jnp.broadcast_to(rows[:, None], costs.shape)
    if tables.success is not None:
        remaining, remaining_cost = _best(points[:, None] * (1 - clears[1:]), nodes)
        staying, costs = staying.at[:, 1:].set(remaining), costs.at[:, 1:].add(remaining_cost)
    costs = costs.at[:, 0].set(jnp.sum(points * nodes.value, 1))

    # A choice that is not allowed ranks last, and one that passes the limit next to last.
    rank = 2 * ~jnp.where(may_repair, tables.allowed.repairs[t], repairs == 0) + jnp.zeros_like(
        costs
    )
    if nodes.excess is not None:
        excess = dot(points[:, None] * (1 - clears), nodes.excess[0, 0])
        # The last point always repairs, so that every belief has a safe node to turn to.
        rank += (excess > 0) | ((rows[:, None] == rows[-1]) & (clears.min(1) < 1))
    repair = jnp.where(rank == rank.min(1, keepdims=True), costs, jnp.inf).argmin(1)
    cleared, staying, clears = cleared[rows, repair], staying[rows, repair], clears[repair]

    renewed = dot(dot(tables.carry[repair], newborn.value[cleared][..., None])[..., 0], classes)
    value = tables.repair_price[t, repair] + clears * renewed + (1 - clears) * nodes.value[staying]
    excess = None if nodes.excess is None else (1 - clears)[:, None] * nodes.excess[staying]
    row = Policy(
        jnp.full_like(rows, stage), repair, cleared, inspection[staying], following[staying]
    )
    return Nodes(value, excess), row


def _back_up_today(tables: Tables, beliefs: Array, nodes: Nodes) -> tuple[Array, Array, Array]:
    """Each belief's cost, its inspection today, and the node of step 0 for each outcome."""
    if tables.today_allowed is None:
        node, cost = _best(beliefs, nodes)
        return cost, jnp.zeros_like(node), jnp.tile(node[:, None], tables.likelihood.shape[2])
    zero = jnp.asarray(0)
    today, inspection, following = back_up_inspection(
        tables.today(), zero, zero, beliefs, nodes, None
    )
    return jnp.sum(beliefs * today.value, 1), inspection, following


@kernel
def backup_today(problem: Problem, beliefs: Array, values: Array) -> tuple[Array, Array, Array]:
    """Today alone, with no limit. `values` are the α-vectors of today's crack at step 0."""
    return _back_up_today(tabulate(problem), beliefs, Nodes(values, None))


class Solution(NamedTuple):
    policy: Policy  # From step 0 on.
    first: tuple[Array, Array]  # What `starting_with` puts before it.
    cost: Float[Array, ""]
    values: PointVectors  # The α-vectors; of a renewed crack, for one that is new today.


def _stepper(problem: Problem, points: PointVectors, limit: Array | None) -> Callable:
    """The backup of one step: from the next step's nodes to its own, and its row of the policy."""
    tables, years = tabulate(problem), problem.years
    current_points, renewed_points = points.current.shape[1], points.renewed.shape[1]
    delay = int(problem.one_action_a_year)
    unused = jax.tree.map(
        lambda x: jnp.asarray(x, int), blank(years, renewed_points, tables.likelihood.shape[2])
    )

    def step(later: tuple[Nodes, Nodes], t: Array) -> tuple[tuple, tuple]:
        def back_up(age: Array, state: tuple[Nodes, Policy, Nodes]) -> tuple:
            # In place, and in rising order: each age reads the next step's nodes of the next age.
            nodes, rows, newborn = state
            older, stage, own = jnp.minimum(age + 1, years - 1), years + age, points.renewed[age]
            passing = back_up_inspection(tables, t, stage, own, _pick(nodes, older), limit)
            if not delay:
                newborn = jax.tree.map(lambda *x: jnp.where(age == 0, *x), passing[0], newborn)
            new, row = back_up_repair(tables, t, stage, own, passing, newborn, age + delay > 0)
            row = row._replace(following=row.following + current_points + renewed_points * older)
            return *jax.tree.map(lambda x, y: x.at[age].set(y), (nodes, rows), (new, row)), newborn

        state = later[1], unused, _pick(later[1], 0)
        renewed, rows, newborn = jax.lax.fori_loop(0, t + 1, back_up, state)
        current = back_up_inspection(tables, t, t, points.current[t], later[0], limit)
        current, row = back_up_repair(
            tables, t, t, points.current[t], current, newborn, jnp.array(True)
        )

        # Number the nodes through: today's crack, then a renewed one age by age.
        row = jax.tree.map(
            lambda x, y: jnp.concatenate([x, y.reshape(-1, *x.shape[1:])]), row, rows
        )
        row = row._replace(cleared=row.cleared + current_points)
        return (current, renewed), (row, current.value, renewed.value[t])

    return step


@kernel
def backup_year(
    problem: Problem, points: PointVectors, later: tuple[Array, Array], t: Array
) -> tuple[tuple[Array, Array], Policy]:
    """One step alone, with no limit. `later` has the α-vectors of today's crack, and by age."""
    nodes, (row, _, _) = _stepper(problem, points, None)(tuple(Nodes(x, None) for x in later), t)
    return (nodes[0].value, nodes[1].value), row


@kernel
def backward_induction(
    problem: Problem, points: PointVectors, limit: Array | None = None
) -> Solution:
    """The best policy for these beliefs. Point 0 of step 0 must be today's belief."""
    step, years = _stepper(problem, points, limit), problem.years

    def nothing(shape: tuple[int, ...]) -> Nodes:
        excess = None if limit is None else jnp.zeros((*shape[:-1], 1 + _TESTS, shape[-1]))
        return Nodes(jnp.zeros(shape), excess)

    end = nothing(points.current.shape[1:]), nothing(points.renewed.shape)
    (nodes, _), (policy, *values) = jax.lax.scan(step, end, jnp.arange(years), reverse=True)
    if problem.inspections_today is None:  # Point 0 was backed up for this very belief.
        nodes = _pick(nodes, slice(1))
    cost, *first = (
        x[0] for x in _back_up_today(tabulate(problem), problem.current.start[None], nodes)
    )
    return Solution(policy, (first[0], first[1]), cost, PointVectors(*values))
