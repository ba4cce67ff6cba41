"""How the cost of coupled hotspots changes with each number of the study.

A reverse pass through simulated lives gives the derivative to every hotspot's cells. The cells'
own derivatives to a hotspot's few numbers are taken forwards, once for all that are alike.
"""

import functools
from collections import defaultdict
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, PRNGKeyArray

from jaxowt._kernels import quick_kernel
from jaxowt.analyses.plan.coupled._model import CoupledModel, Known, Shared, assemble
from jaxowt.belief._factor_cells import FactorCells, factor_cells
from jaxowt.belief._factors import CommonFactors
from jaxowt.belief._lives import CHUNK, Sampler
from jaxowt.planning.system._costs import differentiable_cost
from jaxowt.planning.system._problem import AbstractStrategy, SystemProblem
from jaxowt.study.build._joint import crack_model
from jaxowt.study.build._quantities import expected_value
from jaxowt.study.schema._hotspots import CrackHotspot
from jaxowt.study.schema._section import numbers_by_key

# These shape the grid and the steps of damage, and so have no derivative here.
_FIXED = ("coupling.correlation.", "coupling.between_structures", ".members.")


def _flat(cells: FactorCells, failure_cost: Array) -> Array:
    tables = (table.reshape(*failure_cost.shape, -1) for table in cells[1:])
    return jnp.concatenate([*tables, failure_cost[..., None]], -1)


@quick_kernel
def _adjoints(
    keys: Array,
    inputs: tuple[FactorCells, Shared, Any],
    factors: CommonFactors,
    known: Known,
    strategy: AbstractStrategy,
    idle: Array,
) -> tuple[Array, list[Array]]:
    """Derivatives to each hotspot's `_flat` tables, and to the floats that all share."""

    def cost(inputs: tuple[FactorCells, Shared, Any]) -> Array:
        return differentiable_cost(keys, assemble(*inputs, factors, known)[0], strategy, idle)

    cells, shared, failure_costs = eqx.filter_grad(cost)(inputs)
    return _flat(cells, failure_costs), jax.tree.leaves(shared._replace(upfront=None))


@quick_kernel
def _jacobian(
    key: PRNGKeyArray, kind: CrackHotspot, sampler: Sampler, factors: CommonFactors, life: int
) -> Array:
    """(numbers, entries): x · d(`_flat` tables)/dx for each number x of a hotspot."""
    numbers, shape = jax.tree.flatten(kind)

    def tables(scales: Array) -> Array:
        own = jax.tree.unflatten(shape, list(jnp.stack(numbers) * scales))
        moved = eqx.tree_at(lambda s: s.model, sampler, crack_model(own, life))
        cells = factor_cells(key, moved, factors, lives=CHUNK)
        return _flat(cells, expected_value(own.failure_cost))

    return jax.jacfwd(tables)(jnp.ones(len(numbers))).T


def log_derivatives(
    key: PRNGKeyArray,
    model: CoupledModel,
    problem: SystemProblem,
    strategy: AbstractStrategy,
    *,
    lives: int,
    pays_upfront: bool,
) -> dict[str, np.ndarray]:
    """x · d(cost)/dx by study key, as (sets, 2) estimates: doing nothing, and `strategy`.

    `hotspots.*.KEY` moves that number at every hotspot at once.
    """
    sets = 8 if model.present.size <= 500 else 4
    inputs = problem.system.cells, model.shared, jnp.asarray(model.failure_costs)
    fixed, keys = (problem.system.factors, model.known, strategy), jax.random.split(key, sets + 1)
    has_frame = bool(np.any(model.shared.structures.yearly))

    @functools.cache
    def adjoints(number: int, idle: bool) -> tuple[np.ndarray, list[np.ndarray]]:
        lives_keys = jax.random.split(keys[number], max(lives // sets, 4))
        return jax.device_get(_adjoints(lives_keys, inputs, *fixed, jnp.asarray(idle)))

    own, common = [], []
    for number in range(sets):
        for idle in (True, False):
            # With no action nothing is left to chance but a frame's standing.
            first, second = adjoints(number if has_frame or not idle else 0, idle)
            own.append(first)
            common.append([*second, np.asarray(pays_upfront and not idle, first.dtype)])

    def floats(numbers: Any) -> list[Array]:
        return jax.tree.leaves(eqx.filter(model.shared_from(numbers), eqx.is_inexact_array))

    @jax.jit
    def to_study(numbers: Any, adjoints: list[Array]) -> Any:
        return jax.vmap(jax.vjp(floats, numbers)[1])(adjoints)[0]

    stacked = [np.stack(column) for column in zip(*common, strict=True)]
    gradient = numbers_by_key(jax.device_get(to_study(model.numbers, stacked)))
    found = {
        name: value * gradient[name].reshape(sets, 2)
        for name, value in numbers_by_key(model.numbers).items()
        if not any(part in name for part in _FIXED)
    }

    together: dict[str, Any] = defaultdict(float)
    draws = jax.random.split(keys[-1], sets if len(model.kinds) <= 50 else 1)
    for number, (kind, sampler) in enumerate(zip(model.kinds, model.samplers, strict=True)):
        jacobians = [np.asarray(_jacobian(k, kind, sampler, fixed[0], model.life)) for k in draws]
        names = list(numbers_by_key(kind))
        for index in np.flatnonzero(model.kind_of == number).tolist():
            at = model.places[index]
            rows = [jacobians[n // 2 % len(draws)] @ table[at] for n, table in enumerate(own)]
            for name, values in zip(names, np.transpose(rows), strict=True):
                found[f"hotspots.{index}.{name}"] = values.reshape(sets, 2)
                together[f"hotspots.*.{name}"] += values.reshape(sets, 2)
    return found | together
