"""The independent check of a policy: its cost on fresh, unmerged lives.

Each life is run through the policy backwards, and every inspection result is followed with its
probability rather than drawn. So a rare run of misses adds no noise, and only the lives do.
"""

from collections.abc import Callable

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from jaxowt.belief._cells import unmerged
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


@eqx.filter_jit
def expected_cost(problem: Problem, policy: Policy) -> Float[Array, ""]:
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


class _FreshLives(AbstractJob):
    problem: Problem
    policies: tuple[Policy, ...]
    current: Sampler
    renewed: Sampler | None

    def sampler(self) -> Callable[[PRNGKeyArray], Array]:
        problem, policies, current, renewed = (
            self.problem,
            self.policies,
            self.current,
            self.renewed,
        )
        source = current if renewed is None else renewed
        edges = source.load_edges(_LOAD_CLASSES) if any(problem.keeps_load or ()) else jnp.zeros(0)
        nodes = max(policy.stage.shape[1] for policy in policies)

        def widen(policy: Policy) -> Policy:
            extra = ((0, 0), (0, nodes - policy.stage.shape[1]), (0, 0))
            padded = Policy(*(jnp.pad(table, extra[: table.ndim]) for table in policy))
            return padded._replace(stage=jnp.pad(policy.stage, extra[:2], constant_values=-1))

        stacked = jax.tree.map(lambda *tables: jnp.stack(tables), *map(widen, policies))

        def replicate(chunk_key: PRNGKeyArray) -> Array:
            first, second = jax.random.split(chunk_key)
            today = later = unmerged(current.draw(first, CHUNK), current.methods, edges)
            if renewed is not None:
                later = unmerged(renewed.draw(second, CHUNK), renewed.methods, edges)
            fresh = Problem(
                today, later, problem.costs, problem.one_action_a_year, problem.keeps_load
            )
            tables, delay = tabulate(fresh), problem.one_action_a_year
            return dot(jax.lax.map(lambda p: state_costs(tables, p, delay), stacked), today.start)

        return replicate
