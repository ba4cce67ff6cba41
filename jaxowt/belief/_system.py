"""The belief in many correlated hotspots: a likelihood over each one's cells, and nothing joint.

Given a structure's factors its hotspots are independent, and given the farm's factors so are the
structures. Bayes' rule on that tree is exact, and its work grows linearly with the hotspots.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxowt._kernels import kernel
from jaxowt._shapes import check_shapes
from jaxowt.belief._factor_cells import FactorCells
from jaxowt.belief._factors import CommonFactors
from jaxowt.belief._history import History
from jaxowt.belief._methods import Methods
from jaxowt.belief._numerics import dot
from jaxowt.belief._structures import Structure, added_hazard


class System(NamedTuple):
    """Structures with equally many places for hotspots: the hidden state of a coupled POMDP.

    Attributes:
        cells: Each hotspot's, with the axes (structures, hotspots) in front.
        factors: What the hotspots have in common.
        structures: How each fails, from `stack_structures`.
        present: (structures, hotspots). The places that hold a hotspot.
    """

    cells: FactorCells
    factors: CommonFactors
    structures: Structure
    present: Bool[Array, "structures hotspots"]


class SystemBelief(NamedTuple):
    """The belief in a system, as the likelihoods by which its prior is multiplied.

    Attributes:
        likelihood: (structures, hotspots, cells). Of the records of today's cracks, up to a factor
            for each hotspot.
        age: (structures, hotspots). Of today's cracks, in years.
        past: (structures, nodes). The log likelihood of the records of repaired cracks.
    """

    likelihood: Float[Array, "structures hotspots cells"]
    age: Int[Array, "structures hotspots"]
    past: Float[Array, "structures nodes"]


class FactorBelief(NamedTuple):
    """The posterior of the common factors.

    Attributes:
        farm: (farm nodes,). The probability of each node of the farm's factors.
        nodes: (structures, nodes). That of each node of a structure's.
        messages: (structures, nodes). The likelihood of each one's own records, with a peak of 1.
        log_evidence: The log likelihood of all records, up to a constant.
    """

    farm: Float[Array, " farm"]
    nodes: Float[Array, "structures nodes"]
    messages: Float[Array, "structures nodes"]
    log_evidence: Float[Array, ""]


def check_system(system: System, belief: SystemBelief | None = None) -> None:
    """Raise `InputError` unless the arrays of a system, and of a belief in it, fit together."""
    each = "structures hotspots"
    arrays = {
        "system.present": (system.present, each),
        "system.factors.joint": (system.factors.joint, "farm nodes"),
        "system.cells.given": (system.cells.given, f"{each} nodes cells"),
        "system.cells.failed": (system.cells.failed, f"{each} ages cells"),
        "system.cells.log_depth": (system.cells.log_depth, f"{each} ages cells"),
        "system.cells.scatter": (system.cells.scatter, f"{each} ages cells"),
        "system.structures.hazard": (system.structures.hazard, "structures steps"),
    }
    if belief is not None:
        arrays["belief.likelihood"] = belief.likelihood, f"{each} cells"
        arrays["belief.age"] = belief.age, each
        arrays["belief.past"] = belief.past, "structures nodes"
    check_shapes(**arrays)


def by_node(system: System, values: Float[Array, "structures hotspots rows cells"]) -> Array:
    """(structures, hotspots, rows, nodes): the mean of `values` over the cells, at each node."""
    return jnp.einsum("bhrc,bhnc->bhrn", values, system.cells.given, precision="highest")


def log_evidence(system: System, evidence: Float[Array, "structures hotspots nodes"]) -> Array:
    return jnp.where(system.present[..., None], jnp.log(jnp.maximum(evidence, 1e-18)), 0.0)


def factor_belief(factors: CommonFactors, logs: Float[Array, "structures nodes"]) -> FactorBelief:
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
    """Update the belief in a system with its records, given that no hotspot has failed so far.

    Args:
        system: The hotspots and what they share.
        methods: Those that the records name by number.
        histories: Each has the axes (structures, hotspots) in front. The last is of today's cracks.
            Those before it are of cracks since repaired, and blank where a hotspot had none.

    Returns:
        The belief, and for each history an array (structures, hotspots, 1 + records): the
        probability of survival, then that of each record given the hotspot's earlier ones.

    Raises:
        InputError: If the arrays do not fit together.
    """
    check_system(system)
    ages = {f"histories[{n}].age": (h.age, "structures hotspots") for n, h in enumerate(histories)}
    check_shapes(present=(system.present, "structures hotspots"), **ages)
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


class SystemForecast(NamedTuple):
    """Probabilities at the end of each coming year, with no further action.

    Attributes:
        hotspots: (structures, hotspots, years). Of having failed.
        structures: (structures, years). Of having failed; for a frame, of failing under that
            year's load.
        factors: The posterior of the common factors.
    """

    hotspots: Float[Array, "structures hotspots years"]
    structures: Float[Array, "structures years"]
    factors: FactorBelief


@kernel
def forecast(system: System, belief: SystemBelief, *, years: int) -> SystemForecast:
    """Predict the failures of the coming years. Exact for the system's cells.

    Args:
        system: The hotspots and what they share.
        belief: Today's, from `system_belief`.
        years: How many to look ahead, within the service life that the cells cover.

    Returns:
        The probabilities of failure, with no further action.

    Raises:
        InputError: If the belief does not fit the system.
    """
    check_system(system, belief)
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
    return SystemForecast(hotspots, added + system.structures.hazard[:, :1], factors)
