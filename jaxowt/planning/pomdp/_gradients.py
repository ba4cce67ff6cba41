"""The derivative of a policy's cost to everything that its cells were made from.

One reverse pass through the policy gives the cost's derivative to the cells' sums. Each of several
independent sets of lives then carries that back to the model, so the result comes with an error.
"""

import dataclasses

import equinox as eqx
import jax
from jaxtyping import Array, PRNGKeyArray

from jaxowt._kernels import kernel
from jaxowt.belief._cells import CellLayout, CellSums, MergedLives, cells_from_sums, chunk_sums
from jaxowt.belief._lives import Sampler
from jaxowt.planning.pomdp._evaluate import evaluate
from jaxowt.planning.pomdp._policy import Policy
from jaxowt.planning.pomdp._problem import Costs, Problem


@kernel
def cost_gradient(
    problem: Problem, policy: Policy, merged: tuple[MergedLives, ...]
) -> tuple[Costs, tuple[CellSums, ...]]:
    """Derivatives to the prices, and to the sums of today's crack and (if other) a renewed one."""

    def cost(costs: Costs, sums: tuple[CellSums, ...]) -> Array:
        cells = [cells_from_sums(s, m.layout) for s, m in zip(sums, merged, strict=True)]
        rebuilt = dataclasses.replace(problem, current=cells[0], renewed=cells[-1], costs=costs)
        return evaluate(rebuilt, policy).cost

    return jax.grad(cost, (0, 1))(problem.costs, tuple(each.sums for each in merged))


@kernel
def sampler_gradients(
    key: PRNGKeyArray, sampler: Sampler, layout: CellLayout, adjoint: CellSums, *, sets: int
) -> Sampler:
    """What one set of lives adds to each derivative; the leaves' first axis counts the sets."""
    numbers, rest = eqx.partition(sampler, eqx.is_inexact_array)

    def one_set(set_key: PRNGKeyArray) -> Sampler:
        _, back = jax.vjp(lambda x: chunk_sums(set_key, eqx.combine(x, rest), layout), numbers)
        return back(adjoint)[0]

    return jax.lax.map(one_set, jax.random.split(key, sets))
