"""The belief in many correlated hotspots: a likelihood over each one's cells, and nothing joint.

Given a structure's factors its hotspots are independent, and given the farm's factors so are the
structures. Bayes' rule on that tree is exact, and its work grows linearly with the hotspots.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxowt._kernels import kernel
from jaxowt.belief._factor_cells import FactorCells
from jaxowt.belief._factors import Factors
from jaxowt.belief._history import History
from jaxowt.belief._methods import Methods
from jaxowt.belief._numerics import dot
from jaxowt.belief._structures import Structure, added_hazard


class System(NamedTuple):
    """Structures with equally many places for hotspots; `present` marks those in use."""

    cells: FactorCells  # With the axes (structures, hotspots) in front.
    factors: Factors
    structures: Structure
    present: Bool[Array, "structures hotspots"]


class SystemBelief(NamedTuple):
    likelihood: Float[Array, "structures hotspots cells"]  # Of the records of today's cracks.
    age: Int[Array, "structures hotspots"]
    past: Float[Array, "structures nodes"]  # Log likelihood of the records of repaired cracks.


class FactorBelief(NamedTuple):
    farm: Float[Array, " farm"]
    nodes: Float[Array, "structures nodes"]
    messages: Float[Array, "structures nodes"]  # Each structure's own likelihood, scaled.
    log_evidence: Float[Array, ""]


def by_node(system: System, values: Float[Array, "structures hotspots rows cells"]) -> Array:
    """(structures, hotspots, rows, nodes): the mean of `values` over the cells, at each node."""
    return jnp.einsum("bhrc,bhnc->bhrn", values, system.cells.given, precision="highest")


def log_evidence(system: System, evidence: Float[Array, "structures hotspots nodes"]) -> Array:
    return jnp.where(system.present[..., None], jnp.log(jnp.maximum(evidence, 1e-18)), 0.0)


def factor_belief(factors: Factors, logs: Float[Array, "structures nodes"]) -> FactorBelief:
    """The factors' posterior, from the log likelihood of each structure's records."""
    peaks = jax.lax.stop_gradient(logs.max(1, keepdims=True))
    messages, prior = jnp.exp(logs - peaks), factors.joint.sum(1)
    link = factors.joint / prior[:, None]
    upward = jnp.maximum(dot(messages, link.T), 1e-18)
    joint = jnp.log(prior) + jnp.log(upward).sum(0)
    farm = jax.nn.softmax(joint)
    nodes = messages * dot(farm / upward, link)
    nodes /= jnp.maximum(nodes.sum(1, keepdims=True), 1e-18)
    return FactorBelief(farm, nodes, messages, jax.nn.logsumexp(joint) + peaks.sum())


@kernel
def system_belief(
    system: System, methods: Methods, histories: tuple[History, ...] = ()
) -> tuple[SystemBelief, tuple[Array, ...]]:
    """The belief after `histories`, given that no hotspot has failed so far.

    Each history has the axes (structures, hotspots) in front. The last is of today's cracks; those
    before it are of cracks since repaired, and blank where a hotspot had none. For each, the second
    result holds the probability of survival, then of each record given that hotspot's earlier ones.
    """
    shape, (nodes, cells) = system.present.shape, system.cells.given.shape[2:]

    def one(own: tuple[FactorCells, History]) -> tuple[Array, Array]:
        table, history = own
        depths, weights = table.typical_lives()
        flat = depths.reshape(len(depths), -1)
        logs = jax.vmap(lambda depth: history.log_likelihoods(methods, depth), 1)(flat)
        logs = jnp.cumsum(jnp.pad(logs, ((0, 0), (1, 0))), 1).reshape(cells, len(weights), -1)
        logs = jax.nn.logsumexp(logs + jnp.log(weights)[:, None], 1)
        alive, prior = 1 - table.failed[history.age], dot(system.factors.weights, table.given)
        mass = jax.lax.stop_gradient(jnp.log(jnp.maximum(prior * alive, 1e-37)))
        steps = jax.nn.logsumexp(jax.lax.stop_gradient(logs) + mass[:, None], 0)
        likelihood = alive * jnp.exp(jnp.minimum(logs[:, -1] - steps[-1], 30.0))
        return likelihood, jnp.exp(jnp.diff(steps, prepend=0.0))

    belief = SystemBelief(
        jnp.ones((*shape, cells)), jnp.zeros(shape, int), jnp.zeros((shape[0], nodes))
    )
    chances = []
    for history in histories:
        evidence = by_node(system, belief.likelihood[:, :, None])[:, :, 0]
        likelihood, chance = jax.lax.map(jax.vmap(one), (system.cells, history))
        past = belief.past + log_evidence(system, evidence).sum(1)
        belief = SystemBelief(likelihood, history.age, past)
        chances.append(chance)
    return belief, tuple(chances)


class Forecast(NamedTuple):
    """At the end of each coming year, with no further action."""

    hotspots: Float[Array, "structures hotspots years"]  # The probability of having failed.
    structures: Float[Array, "structures years"]
    """The probability of having failed; for a frame, of failing under that year's load."""
    factors: FactorBelief


@kernel
def forecast(system: System, belief: SystemBelief, *, years: int) -> Forecast:
    """The failure probabilities of the next `years` years. Exact for the system's cells."""
    ages = belief.age[..., None] + jnp.arange(1, years + 1)
    failed = jnp.take_along_axis(system.cells.failed, ages[..., None], 2)
    rows = jnp.concatenate([jnp.ones_like(failed[:, :, :1]), failed], 2)
    means = by_node(system, rows * belief.likelihood[:, :, None])
    logs = belief.past + log_evidence(system, means[:, :, 0]).sum(1)
    factors = factor_belief(system.factors, logs)
    failed = means[:, :, 1:] / jnp.maximum(means[:, :, :1], 1e-18)
    failed *= system.present[..., None, None]
    added = jax.vmap(added_hazard)(system.structures, failed.reshape(*ages.shape[:2], -1))
    added = jnp.sum(added.reshape(len(added), years, -1) * factors.nodes[:, None], 2)
    hotspots = jnp.sum(failed * factors.nodes[:, None, None], 3)
    return Forecast(hotspots, added + system.structures.hazard[:, :1], factors)
