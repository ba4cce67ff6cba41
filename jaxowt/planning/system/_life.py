"""One simulated life of a system under a strategy, with the exact belief all the way.

The factors, the cracks and the inspection results are drawn. Failures are not: each year counts
their probability given the results so far, so a rare failure adds next to no noise.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float, PRNGKeyArray

from jaxowt.belief._numerics import dot, draw_index
from jaxowt.belief._structures import Structure, added_hazard
from jaxowt.belief._system import SystemBelief, by_node, factor_belief, log_evidence
from jaxowt.planning.system._problem import (
    AbstractStrategy,
    View,
    WorkPrices,
    band_floors,
)
from jaxowt.planning.system._tables import (
    Prepared,
    first_cracks,
    node_sum,
    own_rows,
    structure_price,
)

CAUSES = (
    "inspection_campaigns",
    "inspection_work",
    "repair_campaigns",
    "repair_work",
    "engineering",
    "failure",
)
_AHEAD = (0, 1, 2, 4, 7, 1000)  # Years from a step's start for which failure is predicted.


class Life(NamedTuple):
    """Step t opens with the repairs of t years from today, and closes with the next inspections."""

    costs: Float[Array, "years causes"]  # Discounted to today, in the order of `CAUSES`.
    repaired: Bool[Array, "years structures hotspots"]
    inspected: Bool[Array, "years structures hotspots"]
    standing: Float[Array, "years 2 structures"]  # The chance to stand, at those two moments.
    failures: Float[Array, "years structures"]  # Of the structure; with no rule, of its hotspots.
    outlook: Float[Array, "years 2 structures hotspots"]  # `View.failure` at the long horizon.
    log_evidence: Float[Array, " years"]  # Of the results before each step, up to a constant.


class _State(NamedTuple):
    belief: SystemBelief
    cell: Array  # The true one.
    standing: Array  # The probability that a frame has withstood the loads, given the true cells.
    repairs: Array
    inspections: Array
    outcome: Array
    reading: Array
    waited: Array
    weight: Array  # Of each hotspot's failure probability in its structure's.
    risk: Array
    memory: Any


def _work(prices: WorkPrices, chosen: Array, standing: Array) -> tuple[Array, Array, Array]:
    """Whether a campaign sails, its cost with the transits, and the cost of the work itself."""
    visits = chosen.any(1) * standing
    sails = 1 - jnp.prod(1 - visits)
    travel = sails * prices.campaign + (visits.sum() - sails) * prices.transit
    return sails, travel, jnp.sum(chosen * prices.hotspot * standing[:, None])


def _collapse(
    structure: Structure, given: Array, nodes: Array, true: Array, standing: Array, exact: ArrayLike
) -> tuple[Array, Array, Array]:
    """The chance of failing in this year; next year's above the intact one; the chance to stand.

    `given` holds the hotspots' failure probabilities at the year's start, at its end and a year
    later, by node; `true` holds the first two for the true cells.
    """
    hazard, yearly = jnp.asarray(structure.hazard), structure.yearly
    # A structure fails once, so what earlier years have counted is taken back. For a failed state
    # that is all of it. For a frame it depends on how long the damage has stood: a guess serves
    # for the belief, and the true cells then correct the guess without bias and with little noise.
    counted = hazard * jnp.where(yearly, 1 - (1 - hazard) ** 3, 1.0)
    early = np.append(np.arange(3 * len(nodes)) < len(nodes), [True, False])
    cases = jnp.hstack([given.reshape(len(given), -1), true])
    added = added_hazard(structure, cases, jnp.where(early, counted[:, None], hazard[:, None]))
    before, now, later = dot(added[:-2].reshape(3, -1), nodes)
    true_hazard = yearly * (hazard[0] + added[-1])
    correction = yearly * added[-2] - true_hazard * (1 - standing)
    failure = hazard[0] + now - before + exact * correction
    return failure, later - ~yearly * now, standing * (1 - true_hazard)


def simulate_life(
    key: PRNGKeyArray,
    prepared: Prepared,
    strategy: AbstractStrategy,
    *,
    idle: ArrayLike = False,
    quiet: ArrayLike = False,
    exact: ArrayLike = True,
) -> Life:
    """One life. If `idle`, the strategy is overruled; if `quiet`, no inspection finds anything.

    Unless `exact`, a frame's failures are counted with a small bias and less noise.
    """
    problem, (first_key, luck_key) = prepared.problem, jax.random.split(key)
    system, costs, years = problem.system, problem.costs, problem.years
    present, structures, ages = system.present, system.structures, system.cells.failed.shape[2]
    cell, births = first_cracks(first_key, jax.lax.stop_gradient(prepared))
    # A hotspot's n-th repair or inspection has the same luck whenever it comes, so that the
    # difference between two strategies is less noisy than either.
    luck = jax.random.uniform(luck_key, (2, *present.shape, years))
    yearly, intact = structures.yearly, jnp.asarray(structures.hazard[:, 0])
    has_rule = (structures.hazard[:, -1] > 0) | yearly
    spent = ~yearly & (structures.hazard[:, min(1, structures.hazard.shape[1] - 1)] >= 1)
    price = structure_price(problem)
    floors, outcomes = band_floors(problem.inspection), problem.inspection.outcomes
    allowed = present & ~jnp.asarray(idle)

    def rows_at(age: Array, t: Array) -> Array:
        """Ones, failure at each of `_AHEAD`, and detection a year on."""
        ahead = age[..., None] + jnp.minimum(jnp.array(_AHEAD), years - t)
        ones = jnp.full_like(ahead[..., :1], 2 * ages)
        return jnp.concatenate([ones, ahead, ages + ahead[..., 1:2]], -1)

    def view(state: _State, means: Array, t: Array, columns: list[int]) -> View:
        failure, shared = means[..., jnp.array(columns)], price[:, None] * state.weight
        now, later = failure[..., :1], failure[..., 1:]
        exposure = costs.hotspot_failure[..., None] * (later - now)
        exposure += shared[..., None] * (later - spent[:, None, None] * now)
        known = means[..., -1], state.outcome, state.reading, state.waited, present, costs
        stake, exposure = costs.hotspot_failure + shared, jnp.maximum(exposure, 0.0)
        seen = View(problem.today + t, years - t, failure, exposure, stake, state.risk, *known)
        return jax.lax.stop_gradient(seen)

    def step(state: _State, t: Array) -> tuple[_State, Life]:
        likelihood, age, past = state.belief
        sums = by_node(system, own_rows(prepared.rows, rows_at(age, t)) * likelihood[:, :, None])
        evidence = jnp.maximum(sums[:, :, 0], 1e-18)
        logs = log_evidence(system, evidence)
        factors = factor_belief(system.factors, past + logs.sum(1))
        means = node_sum(sums[:, :, 1:], (factors.nodes[:, None] / evidence)[:, :, None])
        opening = view(state, means, t, [0, 1, 3, 4, 5])
        repaired = strategy.repair(opening, state.memory) & allowed
        # The factors outlast a repair, and so does what the old crack told of them.
        past += jnp.einsum("bh,bhn->bn", 1.0 * repaired, logs, precision="highest")
        new = prepared.new_rows[:, :, rows_at(jnp.zeros((), int), t)[1:]]
        given = sums[:, :, 1:4] / evidence[:, :, None]
        given = jnp.where(repaired[..., None, None], new[:, :, :3], given)
        new_means = jnp.einsum("bhrn,bn->bhr", new, factors.nodes, precision="highest")
        means = jnp.where(repaired[..., None], new_means, means)
        cell = jnp.where(repaired, draw_index(own_rows(luck[0], state.repairs), births), state.cell)
        age = jnp.where(repaired, 0, age) + 1

        ends = age[..., None] - jnp.array([1, 0])
        true = jax.vmap(jax.vmap(lambda own, a, c: own[a, c]))(prepared.rows, ends, cell)
        failure, coming, standing = jax.vmap(_collapse, (0, 0, 0, 0, 0, None))(
            structures, given, factors.nodes, true, state.standing, exact
        )
        own, own_coming = jnp.moveaxis(jnp.diff(means[..., :3]), -1, 0)

        linear = prepared.importance * jnp.where(yearly[:, None], means[..., 2], own_coming)
        excess = jnp.clip(coming / jnp.maximum(linear.sum(1), 1e-18), 0.1, 1e6)
        state = state._replace(
            reading=jnp.where(repaired, -1.0, state.reading),
            waited=jnp.where(repaired, 0, state.waited) + 1,
            weight=jnp.minimum(prepared.importance * excess[:, None], 1.0),
            risk=jnp.where(has_rule, coming + intact, own_coming.sum(1)),
        )
        closing = view(state, means, t + 1, [1, 2, 3, 4, 5])
        inspected = strategy.inspect(closing, state.memory) & allowed & (t + 1 < years)
        rows = age[..., None] * outcomes + jnp.arange(outcomes)
        chances = jax.vmap(jax.vmap(lambda own, r, c: own[r, c]))(prepared.likelihood, rows, cell)
        outcome = draw_index(own_rows(luck[1], state.inspections), jnp.cumsum(chances, 2))
        outcome = jnp.where(inspected & ~jnp.asarray(quiet), outcome, 0)
        scale = jax.lax.stop_gradient(1 / evidence.max(2, keepdims=True))
        likelihood = jnp.where(repaired[..., None], 1.0, jnp.minimum(likelihood * scale, 1e15))
        seen = own_rows(prepared.likelihood, age * outcomes + outcome)
        likelihood *= jnp.where(inspected[..., None], seen, 1.0)

        sails, *repairs = _work(costs.repair, repaired, state.standing)
        _, *inspections = _work(costs.inspection, inspected, standing)
        loss = dot(failure, costs.structure_failure)
        loss += jnp.sum(own * costs.hotspot_failure * state.standing[:, None])
        spending = jnp.stack([*inspections, *repairs, sails * costs.engineering, loss])
        life = Life(
            spending * costs.discount ** (t + jnp.array([1, 1, 0, 0, 0, 1])),
            repaired,
            inspected,
            jnp.stack([state.standing, standing]),
            jnp.where(has_rule, failure, own.sum(1)),
            jnp.stack([opening.failure[..., 3], closing.failure[..., 3]]),
            factors.log_evidence,
        )
        return state._replace(
            belief=SystemBelief(likelihood, age, past),
            cell=cell,
            standing=standing,
            repairs=state.repairs + repaired,
            inspections=state.inspections + inspected,
            outcome=outcome,
            reading=jnp.where(inspected, floors[outcome], state.reading),
            waited=jnp.where(inspected, 0, state.waited),
            memory=strategy.remember(state.memory, opening, repaired, outcome),
        ), life

    none, whole = jnp.zeros_like(cell), jnp.ones_like(intact)
    reading = none - 1.0 if problem.reading is None else problem.reading
    waited = problem.belief.age if problem.waited is None else problem.waited
    outcome = jnp.sum(reading[..., None] >= floors[1:].at[0].set(0.0), 2)
    outcome *= waited == 0
    known = outcome, reading, waited, prepared.importance, intact, strategy.first_memory()
    start = _State(problem.belief, cell, whole, none, none, *known)
    return jax.lax.scan(jax.checkpoint(step), start, jnp.arange(years))[1]
