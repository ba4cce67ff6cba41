"""What all lives of a system share, and how one of them starts: its factors and its cracks."""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, PRNGKeyArray

from jaxowt._kernels import kernel
from jaxowt.belief._numerics import dot, draw_index
from jaxowt.belief._structures import importance
from jaxowt.belief._system import by_node, factor_belief, log_evidence
from jaxowt.planning.system._problem import SystemProblem

_EXPOSED_YEARS = 3.0  # About how long a frame lives with a failed member before that is found.


def own_rows(table: Array, index: Array) -> Array:
    """For each hotspot, the rows `index` of its own table."""
    return jax.vmap(jax.vmap(lambda own, rows: own[rows]))(table, index)


def node_sum(values: Array, weights: Array) -> Array:
    """The weighted sum over the last axis. Written out, it is much faster than a reduction."""
    if values.shape[-1] > 32:
        return dot(values, jnp.swapaxes(weights, -1, -2))[..., 0]
    return functools.reduce(jnp.add, jnp.unstack(values * weights, axis=-1))


class SystemTables(NamedTuple):
    """A problem laid out for simulation: what all its lives share.

    Attributes:
        problem: The problem itself.
        likelihood: (structures, hotspots, ages × outcomes, cells). Of each inspection result.
        rows: (structures, hotspots, 2 × ages + 1, cells). The probability of having failed by each
            age, then that of a detection at each age, then ones.
        new_rows: (structures, hotspots, 2 × ages + 1, nodes). Their means for a new crack, at each
            node of the common factors.
        importance: (structures, hotspots). What a hotspot's failure adds to its structure's hazard,
            if each of the others has failed with a probability of 1%.
        evidence: (structures, hotspots, nodes). The likelihood of the records of today's cracks.
    """

    problem: SystemProblem
    likelihood: Array
    rows: Array
    new_rows: Array
    importance: Array
    evidence: Array


def prepare(problem: SystemProblem) -> SystemTables:
    system = problem.system
    outcomes = jax.checkpoint(lambda cells: cells.likelihood(problem.inspection))
    likelihood = jax.lax.map(outcomes, system.cells)
    failed = system.cells.failed * system.present[..., None, None]
    rows = jnp.concatenate([failed, 1 - likelihood[..., 0, :], jnp.ones_like(failed[:, :, :1])], 2)
    # With the others intact, redundancy would make a hotspot's importance 0.
    background = jnp.full(system.present.shape, 0.01)
    weights = jax.vmap(importance)(jax.lax.stop_gradient(system.structures), background)
    evidence = by_node(system, problem.belief.likelihood[:, :, None])[:, :, 0]
    flat = likelihood.reshape(*failed.shape[:2], -1, failed.shape[3])
    return SystemTables(problem, flat, rows, by_node(system, rows), weights, evidence)


def first_cracks(key: PRNGKeyArray, tables: SystemTables) -> tuple[Array, Array]:
    """Today's cells, and the cumulative probabilities of a new crack's under the same factors."""
    system, belief = tables.problem.system, tables.problem.belief
    logs = belief.past + log_evidence(system, tables.evidence).sum(1)
    factors = factor_belief(system.factors, logs)
    uniform = jax.random.uniform(key, (len(logs), system.present.shape[1] + 2))
    farm = draw_index(uniform[0, 0], jnp.cumsum(factors.farm))
    node = draw_index(uniform[:, 1], jnp.cumsum(system.factors.joint[farm] * factors.messages, 1))
    given = own_rows(system.cells.given, jnp.broadcast_to(node[:, None], system.present.shape))
    return draw_index(uniform[:, 2:], jnp.cumsum(given * belief.likelihood, 2)), jnp.cumsum(
        given, 2
    )


@kernel
def stakes(
    problem: SystemProblem, failed: Float[Array, "cases structures hotspots"]
) -> Float[Array, "cases structures hotspots"]:
    """The loss that each hotspot's failure adds, if the others have `failed` independently."""
    structures, costs = problem.system.structures, problem.costs
    added = jax.vmap(jax.vmap(importance), (None, 0))(structures, failed)
    return costs.hotspot_failure + structure_price(problem)[:, None] * added


def structure_price(problem: SystemProblem) -> Float[Array, " structures"]:
    """Of a unit of hazard."""
    years = jnp.where(problem.system.structures.yearly, _EXPOSED_YEARS, 1.0)
    return problem.costs.structure_failure * years


def control_variates(key: PRNGKeyArray, tables: SystemTables) -> Float[Array, " measures"]:
    """How much worse than expected today's cracks are in this key's life, with no action.

    The measures are the loss at stake in those that fail by four horizons, and the number that an
    inspection would find in the last year. Each has the mean 0, and so serves as a control variate.
    """
    problem, cell = tables.problem, first_cracks(jax.random.split(key)[0], tables)[0]
    system, belief, costs = problem.system, problem.belief, problem.costs
    ahead = np.ceil(problem.years * np.array([0.25, 0.5, 0.75, 1, 1])).astype(int)
    ahead[-1] += system.cells.failed.shape[2]
    rows = own_rows(tables.rows, belief.age[..., None] + ahead)
    logs = belief.past + log_evidence(system, tables.evidence).sum(1)
    weights = factor_belief(system.factors, logs).nodes[:, None]
    weights /= jnp.maximum(tables.evidence, 1e-18)
    means = node_sum(by_node(system, rows * belief.likelihood[:, :, None]), weights[:, :, None])
    true = jnp.take_along_axis(rows, cell[..., None, None], 3)[..., 0]
    stake = costs.hotspot_failure + costs.structure_failure[:, None] * tables.importance
    worth = jnp.where(np.arange(5) < 4, stake[..., None], 1.0) * system.present[..., None]
    return jnp.sum(worth * (true - means), (0, 1))
