"""A lower bound on the cost of every policy, from a grid of reachable beliefs.

The optimal cost V is concave and grows in proportion with an unnormalised belief. So if a belief
b is close to a sum of grid beliefs Σ λ g with λ ≥ 0, and r = b - Σ λ g is the rest,

    V(b) ≥ Σ λ V(g) + r⁺ · least - r⁻ · most,

where no policy costs less than `least` or more than `most` in any state. This holds for any λ;
least squares over the nearest grid beliefs only makes it tight. Backward induction on the grid
then gives a bound with no sampling error.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxowt._kernels import kernel
from jaxowt.belief._numerics import dot
from jaxowt.planning.pomdp._backup import PointVectors
from jaxowt.planning.pomdp._beam import (
    by_inspection,
    emphasis,
    normalise,
    squared_distances,
    successors,
)
from jaxowt.planning.pomdp._problem import Problem, Tables, tabulate

_BATCH = 64


def _extreme_costs(tables: Tables, delay: bool, sign: Array) -> Array:
    """(years + 1, years + 1, states): costs with the state known, at best or, for -1, at worst.

    The first axis is the step; on the second, today's crack precedes a renewed one at each age.
    """
    years = tables.years
    repairs = jnp.arange(len(tables.carry))

    def extreme(costs: Array, allowed: Array) -> Array:
        return sign * jnp.min(sign * costs, 0, where=allowed, initial=jnp.inf)

    def step(later: Array, t: Array) -> tuple[Array, Array]:
        stages = jnp.append(t, years + jnp.arange(years))
        older = later[jnp.append(0, jnp.minimum(jnp.arange(years) + 2, years))]
        passing = jax.vmap(tables.pull_back)(stages, older)
        passing += tables.failure_price[t] * tables.risk[stages]
        passing += extreme(tables.inspection_price[t], tables.allowed.inspections[t])
        newborn = dot(tables.carry, dot(tables.births, later[1] if delay else passing[1]))

        def mend(stage: Array, own: Array) -> Array:
            clears = tables.clears(stage, repairs)
            costs = clears * dot(newborn, tables.classes(stage)) + (1 - clears) * own
            return extreme(costs + tables.repair_price[t], tables.allowed.repairs[t][:, None])

        values = jax.vmap(mend)(stages, passing)
        return values, values

    end = jnp.zeros((years + 1, tables.risk.shape[1]))
    return jnp.vstack([jax.lax.scan(step, end, jnp.arange(years), reverse=True)[1], end[None]])


class _Mixtures(NamedTuple):
    """Each successor of each grid belief as a sum over the next age's grid."""

    neighbours: Array
    weights: Array
    rest: Array  # The bound on what the sum leaves over, for each step that it may occur in.


def _fit(gram: Array, target: Array) -> Array:
    """Non-negative least squares for a batch, by an active set that drops negative weights."""
    size = target.shape[1]
    eye = jnp.eye(size)

    def sweep(_: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        free = state[0]
        system = jnp.where(free[:, :, None] & free[:, None], gram, eye)
        weights = _solve(system, target * free)
        worst = weights.min(1, keepdims=True)
        return free & ~((weights < 0) & (weights <= 0.3 * worst)), weights

    start = jnp.ones_like(target, bool), jnp.zeros_like(target)
    return jnp.maximum(jax.lax.fori_loop(0, 6, sweep, start)[1], 0.0)


def _solve(system: Array, target: Array) -> Array:
    """Gauss-Jordan elimination of small positive definite systems, vectorised over the batch."""
    rows = jnp.moveaxis(jnp.concatenate([system, target[..., None]], 2), 0, -1)

    def eliminate(k: Array, rows: Array) -> Array:
        pivot = rows[k] / jnp.maximum(rows[k, k], 1e-20)
        return (rows - rows[:, k, None] * pivot).at[k].set(pivot)

    return jax.lax.fori_loop(0, len(rows), eliminate, rows)[:, -1].T


def _mix(
    tables: Tables, stage: Array, points: Array, grid: Array, least: Array, most: Array, count: int
) -> _Mixtures:
    """`least` and `most` are (steps, states): the steps in which this stage may end."""
    queries, mass = normalise(successors(tables, stage, points))
    span = (most - least).max(0)
    spread = span / (span.max() + 1e-20) + 1e-12
    weight = emphasis(tables, stage)

    def batch(beliefs: Array) -> _Mixtures:
        neighbours = jax.lax.top_k(-squared_distances(beliefs, grid, weight), count)[1]
        near = grid[neighbours]
        # Differences from the belief keep the normal equations well conditioned in float32.
        scale = jnp.sqrt(spread / (beliefs + 0.01 * near.mean(1) + 1e-30))
        scale /= jnp.sqrt(dot(beliefs, spread) + 1e-30)[:, None]
        gaps = (near - beliefs[:, None]) * scale[:, None]
        gram = dot(gaps, gaps.swapaxes(1, 2))
        size = jnp.sqrt(jnp.diagonal(gram, axis1=1, axis2=2) + 1e-12)
        gram = gram / size[:, None] / size[:, :, None] + 1e-5 * jnp.eye(count)
        weights = jnp.nan_to_num(_fit(gram, size.min(1, keepdims=True) / size) / size, posinf=0.0)
        weights = normalise(weights)[0]
        mixed = dot(weights[:, None], near)[:, 0]

        # Shrinking the sum trades what is left over against what overshoots.
        reference = 0.04 * dot(beliefs, span)  # About what a belief costs above `least`.

        def halve(_: Array, bracket: tuple[Array, Array]) -> tuple[Array, Array]:
            middle = (bracket[0] + bracket[1]) / 2
            derivative = dot(mixed * (middle[:, None] * mixed > beliefs), span)
            too_far = derivative > reference
            return jnp.where(too_far, bracket[0], middle), jnp.where(too_far, middle, bracket[1])

        bracket = jnp.zeros_like(reference), jnp.full_like(reference, 1.25)
        shrink = jax.lax.fori_loop(0, 12, halve, bracket)[0][:, None]
        rest = beliefs - shrink * mixed
        bound = dot(jnp.maximum(rest, 0), least.T) + dot(jnp.minimum(rest, 0), most.T)
        return _Mixtures(neighbours, shrink * weights, bound)

    flat = queries.reshape(-1, min(_BATCH, len(points)), queries.shape[2])
    found = jax.tree.map(lambda x: x.reshape(*mass.shape, -1), jax.lax.map(batch, flat))
    return _Mixtures(
        found.neighbours, mass[..., None] * found.weights, mass[..., None] * found.rest
    )


@kernel
def grid_bound(problem: Problem, grid: PointVectors, neighbours: int) -> Float[Array, ""]:
    """The bound from a grid that `select_beliefs` made, with sizes that are powers of two."""
    tables, years, delay = tabulate(problem), problem.years, problem.one_action_a_year
    least, most = jax.lax.map(
        lambda sign: _extreme_costs(tables, delay, sign), jnp.array([1, -1.0])
    )
    steps, repairs = jnp.arange(years), jnp.arange(1, len(tables.carry))
    older = jnp.minimum(steps + 1, years - 1)

    def mix_current(t: Array) -> _Mixtures:
        points, ahead = grid.current[t], grid.current[older[t]]
        return _mix(tables, t, points, ahead, least[t + 1, :1], most[t + 1, :1], neighbours)

    def mix_renewed(age: Array) -> _Mixtures:
        points, ahead, row = grid.renewed[age], grid.renewed[older[age]], older[age] + 1
        return _mix(tables, years + age, points, ahead, least[1:, row], most[1:, row], neighbours)

    current_mixtures, renewed_mixtures = (
        jax.lax.map(mix_current, steps),
        jax.lax.map(mix_renewed, steps),
    )

    def passing(
        t: Array, stage: Array, points: Array, mixed: _Mixtures, later: Array, floor: Array
    ) -> Array:
        branches = jnp.sum(mixed.weights * later[mixed.neighbours], 2)
        branches += mixed.rest[..., jnp.minimum(t, mixed.rest.shape[2] - 1)]
        branches = jnp.maximum(branches, dot(successors(tables, stage, points), floor))
        costs = by_inspection(tables, branches) + tables.inspection_price[t]
        best = jnp.min(costs, 1, where=tables.allowed.inspections[t], initial=jnp.inf)
        return best + tables.failure_price[t] * dot(points, tables.risk[stage])

    def mend(
        t: Array, stage: Array, points: Array, own: Array, newborn: Array, floor: Array
    ) -> Array:
        # Knowing the load's class, or the state after a failed repair, can only lower the cost.
        classes = len(tables.births)
        by_class = newborn[1 : 1 + classes] if classes > 1 else newborn[:1]
        keeps = jnp.array(problem.keeps_load or [False] * len(repairs))
        renewed = dot(jnp.where(keeps[:, None], by_class, newborn[0]), tables.classes(stage))
        remaining = tables.pull_back(stage, floor) + tables.failure_price[t] * tables.risk[stage]
        remaining += tables.inspection_price[t].min()
        clears = tables.clears(stage, repairs)
        # The share of failed repairs that is the same in every state leaves the belief as it was.
        blind = jnp.min(1 - clears, 1, keepdims=True)
        costs = tables.repair_price[t, 1:] + clears * renewed + (1 - clears - blind) * remaining
        costs = jnp.column_stack([own, dot(points, costs.T) + own[:, None] * blind.T])
        return jnp.min(costs, 1, where=tables.allowed.repairs[t], initial=jnp.inf)

    def step(later: tuple[Array, Array], t: Array) -> tuple[tuple[Array, Array], None]:
        floors = least[t + 1, 0], least[t + 1, older + 1]
        own = jax.tree.map(lambda x: x[t], current_mixtures)
        current = passing(t, t, grid.current[t], own, later[0], floors[0])
        renewed = jax.vmap(passing, (None, 0, 0, 0, 0, 0))(
            t, years + steps, grid.renewed, renewed_mixtures, later[1][older], floors[1]
        )
        newborn = later[1][0] if delay else renewed[0]
        current = mend(t, t, grid.current[t], current, newborn, floors[0])
        renewed = jax.vmap(mend, (None, 0, 0, 0, None, 0))(
            t, years + steps, grid.renewed, renewed, newborn, floors[1]
        )
        return (current, renewed), None

    end = jnp.zeros(grid.current.shape[1]), jnp.zeros(grid.renewed.shape[:2])
    bounds = jax.lax.scan(step, end, steps, reverse=True)[0][0]
    if tables.today_allowed is None:
        return bounds[0]
    # The grid of step 0 begins with the beliefs that can follow today, as far as it has room.
    beliefs = successors(tables.today(), jnp.asarray(0), problem.current.start[None])[0]
    held = min(len(beliefs), len(bounds))
    branches = dot(beliefs, least[0, 0]).at[:held].set(beliefs[:held].sum(1) * bounds[:held])
    costs = by_inspection(tables, branches) + tables.today_price
    return jnp.min(costs, where=tables.today_allowed, initial=jnp.inf)
