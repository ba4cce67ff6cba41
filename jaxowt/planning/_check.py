"""The independent check of a policy: its cost on fresh, unmerged lives.

Each life is run through the policy backwards, and every inspection result is followed with its
probability rather than drawn. So a rare run of misses adds no noise, and only the lives do.
"""

import dataclasses
import operator
from collections.abc import Callable

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from jaxowt._kernels import kernel
from jaxowt.belief._cells import Cells, unmerged
from jaxowt.belief._lives import CHUNK, Sampler
from jaxowt.belief._numerics import dot
from jaxowt.planning._policy import Policy
from jaxowt.planning._problem import Problem, Tables, tabulate
from jaxowt.probability._driver import AbstractJob, collect
from jaxowt.probability._estimate import Estimate, from_replicates
from jaxowt.probability._run import Run

_LOAD_CLASSES = 32  # Finer than the planner's, so that the check covers that step too.


def state_costs(tables: Tables, policy: Policy, one_action_a_year: bool) -> Float[Array, " states"]:
    """The policy's expected cost from each of today's states. It visits used nodes only."""
    nodes = policy.stage.shape[1]

    def step(back: Array, values: Array) -> Array:
        # `values` holds two steps, in turn: this one's nodes and the next one's.
        t = tables.years - 1 - back
        row = Policy(*(table[t] for table in policy))
        own, later = t % 2 * nodes, (t + 1) % 2 * nodes

        def pass_year(node: Array, values: Array) -> Array:
            stage, inspection = row.stage[node], row.inspection[node]
            likelihood = tables.likelihood[stage, inspection]
            expected = sum(
                chance * values[later + following]
                for chance, following in zip(likelihood, row.following[node], strict=True)
            )
            value = tables.pull_back(stage, expected) + tables.inspection_price[t, inspection]
            return values.at[own + node].set(value + tables.failure_price[t] * tables.risk[stage])

        def mend(rank: Array, values: Array) -> Array:
            node = repairing[rank]
            stage, repair = row.stage[node], row.repair[node]
            renewed = values[(later if one_action_a_year else own) + row.cleared[node]]
            renewed = dot(
                dot(tables.carry[repair], dot(tables.births, renewed)), tables.classes(stage)
            )
            clears = tables.clears(stage, repair)
            value = clears * renewed + (1 - clears) * values[own + node]
            return values.at[own + node].set(value + tables.repair_price[t, repair])

        used = row.stage >= 0
        values = jax.lax.fori_loop(0, jnp.max(used * jnp.arange(nodes)) + 1, pass_year, values)
        # In the standard timing a newly repaired crack skips its node's repair.
        mending = used & (row.repair > 0) & (one_action_a_year | (row.stage != tables.years))
        repairing = jnp.flatnonzero(mending, size=nodes)
        return jax.lax.fori_loop(0, mending.sum(), mend, values)

    values = jnp.zeros((2 * nodes, tables.risk.shape[1]))
    return jax.lax.fori_loop(0, tables.years, step, values)[0]


@kernel
def policy_cost(problem: Problem, policy: Policy) -> Float[Array, ""]:
    """A policy's cost on the problem's own states: quicker than `evaluate`, but no gradient."""
    costs = state_costs(tabulate(problem), policy, problem.one_action_a_year)
    return dot(problem.current.start, costs)


def check(
    key: PRNGKeyArray,
    problem: Problem,
    policies: tuple[Policy, ...],
    current: Sampler,
    renewed: Sampler | None = None,
    *,
    chunks: int = 16,
    run: Run | None = None,
) -> Estimate:
    """The cost of each policy on the same `chunks` sets of 8,192 fresh lives.

    `problem` gives the prices and the timing. Leave out `renewed` where today's crack is new.
    """
    return from_replicates(checked_costs(key, problem, policies, current, renewed, chunks, run))


def checked_costs(
    key: PRNGKeyArray,
    problem: Problem,
    policies: tuple[Policy, ...],
    current: Sampler,
    renewed: Sampler | None,
    chunks: int,
    run: Run | None = None,
) -> Float[Array, "chunks policies"]:
    return collect(key, _FreshLives(problem, policies, current, renewed), chunks, run)


def _form(sampler: Sampler) -> tuple[object, ...]:
    leaves, structure = jax.tree.flatten(sampler)
    return structure, *(leaf.shape if eqx.is_array(leaf) else leaf for leaf in leaves)


def fresh_problem(
    key: PRNGKeyArray, problem: Problem, current: Sampler, renewed: Sampler | None, count: int
) -> tuple[Problem, Float[Array, " lives"]]:
    """`problem` with `count` fresh lives for its states, and the load of each of today's."""
    samplers = (current,) if renewed is None else (current, renewed)
    keeps = any(problem.keeps_load or ())
    edges = samplers[-1].load_edges(_LOAD_CLASSES) if keeps else jnp.zeros(0)

    def draw(key: PRNGKeyArray, sampler: Sampler) -> tuple[Cells, Array]:
        lives = sampler.draw(key, count)
        return unmerged(lives, sampler.methods, edges), lives.load

    keys = jax.random.split(key)
    if renewed is not None and _form(current) == _form(renewed):
        # Alike samplers take turns in one loop, which halves what is compiled.
        rest = eqx.filter(current, eqx.is_array, inverse=True)
        stacked = jax.tree.map(lambda *x: jnp.stack(x), *eqx.filter(samplers, eqx.is_array))
        both = jax.lax.map(lambda x: draw(x[0], eqx.combine(x[1], rest)), (keys, stacked))
        drawn = [jax.tree.map(operator.itemgetter(n), both) for n in range(2)]
    else:
        drawn = list(map(draw, keys, samplers))
    return dataclasses.replace(problem, current=drawn[0][0], renewed=drawn[-1][0]), drawn[0][1]


class _FreshLives(AbstractJob):
    problem: Problem
    policies: tuple[Policy, ...]
    current: Sampler
    renewed: Sampler | None

    def sampler(self) -> Callable[[PRNGKeyArray], Array]:
        nodes = max(policy.stage.shape[1] for policy in self.policies)

        def widen(policy: Policy) -> Policy:
            extra = ((0, 0), (0, nodes - policy.stage.shape[1]), (0, 0))
            padded = Policy(*(jnp.pad(table, extra[: table.ndim]) for table in policy))
            return padded._replace(stage=jnp.pad(policy.stage, extra[:2], constant_values=-1))

        stacked = jax.tree.map(lambda *tables: jnp.stack(tables), *map(widen, self.policies))

        def replicate(key: PRNGKeyArray) -> Array:
            fresh, _ = fresh_problem(key, self.problem, self.current, self.renewed, CHUNK)
            tables, delay = tabulate(fresh), fresh.one_action_a_year

            def cost(policy: Policy) -> Array:
                def own() -> Array:
                    return dot(state_costs(tables, policy, delay), fresh.current.start)

                blank = policy.stage[0, 0] < 0
                return jax.lax.cond(blank, lambda: jnp.zeros((), tables.risk.dtype), own)

            return jax.lax.map(cost, stacked)

        return replicate
