"""From a system's belief to the probabilities of failure that a year is judged and costed by."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from jaxowt.belief._numerics import dot
from jaxowt.belief._structures import Structure, added_hazard
from jaxowt.belief._system import FactorBelief, SystemBelief, by_node, factor_belief, log_evidence
from jaxowt.planning.system._problem import Each, Mask
from jaxowt.planning.system._tables import SystemTables, node_sum, own_rows

_AHEAD = np.array([0, 1, 2, 4, 7, 1000])  # Years from a year's start, for `Chances`' failures.
_NEAR = 3  # So many of them decide a structure's failure in this year and the next.


class Chances(NamedTuple):
    """With no action: the probabilities of having failed by six times, and of detection."""

    start: Each  # Of the year.
    end: Each
    next_end: Each
    four_years: Each  # From the start.
    seven_years: Each
    service_end: Each
    detection: Each  # At the year's end.


class YearPrediction(NamedTuple):
    """What the belief at a year's start says of that year and later ones."""

    chances: Chances
    near: Float[Array, "structures hotspots 3 nodes"]  # `start`, `end` and `next_end`, by node.
    evidence: Float[Array, "structures hotspots nodes"]  # The likelihood of each crack's records.
    factors: FactorBelief


class StructureYear(NamedTuple):
    """A year of each structure, as probabilities."""

    failure: Array  # Of failing in it.
    next_hazard: Array  # Of failing in the next, above the intact structure's.
    standing: Array  # That a frame has withstood all loads by its end, given the true cells.


def _rows(tables: SystemTables, age: Array, step: ArrayLike) -> Array:
    """The rows of `tables.rows` that hold `Chances`. Step -1 is the year that ends today."""
    step, ages = jnp.asarray(step), tables.problem.system.cells.failed.shape[2]
    ahead = jnp.clip(_AHEAD + jnp.minimum(step, 0), 0, tables.problem.years - jnp.maximum(step, 0))
    failure = age[..., None] + ahead
    return jnp.concatenate([failure, ages + failure[..., 1:2]], -1)


def predict_year(tables: SystemTables, belief: SystemBelief, step: ArrayLike) -> YearPrediction:
    """For the year that starts `step` years from today; with -1, today is its start and its end."""
    system, rows = tables.problem.system, _rows(tables, belief.age, step)
    ones = jnp.full_like(rows[..., :1], tables.rows.shape[2] - 1)
    values = own_rows(tables.rows, jnp.concatenate([ones, rows], -1))
    sums = by_node(system, values * belief.likelihood[:, :, None])
    evidence, sums = jnp.maximum(sums[:, :, 0], 1e-18), sums[:, :, 1:]
    factors = factor_belief(system.factors, belief.past + log_evidence(system, evidence).sum(1))
    means = node_sum(sums, (factors.nodes[:, None] / evidence)[:, :, None])
    near = sums[:, :, :_NEAR] / evidence[:, :, None]
    return YearPrediction(Chances(*jnp.unstack(means, axis=-1)), near, evidence, factors)


def after_repairs(
    tables: SystemTables, before: YearPrediction, repaired: Mask, step: Array
) -> YearPrediction:
    """The prediction with new cracks at the `repaired` hotspots, under the same factors."""
    new = tables.new_rows[:, :, _rows(tables, jnp.zeros((), int), step)]
    means = jnp.einsum("bhrn,bn->rbh", new, before.factors.nodes, precision="highest")
    chances = [jnp.where(repaired, *pair) for pair in zip(means, before.chances, strict=True)]
    near = jnp.where(repaired[..., None, None], new[:, :, :_NEAR], before.near)
    return before._replace(chances=Chances(*chances), near=near)


def _one_structure(
    structure: Structure, near: Array, nodes: Array, true: Array, standing: Array, exact: ArrayLike
) -> StructureYear:
    hazard, yearly = jnp.asarray(structure.hazard), structure.yearly
    # A structure fails once, so what earlier years have counted is taken back. For a failed state
    # that is all of it. For a frame it depends on how long the damage has stood: a guess serves
    # for the belief, and the true cells then correct the guess without bias and with little noise.
    counted = hazard * jnp.where(yearly, 1 - (1 - hazard) ** 3, 1.0)
    at_start = np.append(np.arange(_NEAR * len(nodes)) < len(nodes), [True, False])
    cases = jnp.hstack([near.reshape(len(near), -1), true])
    added = added_hazard(structure, cases, jnp.where(at_start, counted[:, None], hazard[:, None]))
    believed, (true_start, true_end) = added[:-2], added[-2:]
    start, end, next_end = dot(believed.reshape(_NEAR, -1), nodes)
    true_hazard = yearly * (hazard[0] + true_end)
    correction = yearly * true_start - true_hazard * (1 - standing)
    return StructureYear(
        failure=hazard[0] + end - start + exact * correction,
        next_hazard=next_end - ~yearly * end,
        standing=standing * (1 - true_hazard),
    )


def structure_year(
    tables: SystemTables,
    prediction: YearPrediction,
    true: Float[Array, "structures hotspots 2"],
    standing: Float[Array, " structures"],
    exact: ArrayLike,
) -> StructureYear:
    """`true` says whether each true crack has failed by the year's start, and by its end."""
    structures, nodes = tables.problem.system.structures, prediction.factors.nodes
    each = jax.vmap(_one_structure, (0, 0, 0, 0, 0, None))
    return each(structures, prediction.near, nodes, true, standing, exact)
