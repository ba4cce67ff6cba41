"""The independent check of a policy: its cost on fresh, unmerged lives.

Each life is run through the policy backwards, and every inspection result is followed with its
probability rather than drawn. So a rare run of misses adds no noise, and only the lives do.
"""

import dataclasses
import functools
import operator
from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from jaxowt._kernels import kernel
from jaxowt.belief._cells import Cells, unmerged
from jaxowt.belief._lives import CHUNK, Sampler
from jaxowt.belief._numerics import dot
from jaxowt.planning.pomdp._policy import UNUSED, Policy, check_policy, first_nodes, stack_policies
from jaxowt.planning.pomdp._problem import Problem, Tables, tabulate
from jaxowt.probability._estimate import Estimate, from_replicates
from jaxowt.probability.monte_carlo._driver import AbstractJob, collect
from jaxowt.probability.monte_carlo._run import Run

_LOAD_CLASSES = 32  # Finer than the planner's, so that the check covers that step too.
_ByBirth = dict[str, Array]  # Tables by stage, with the step of the repair in front.


def state_costs(
    tables: Tables, policy: Policy, one_action_a_year: bool, by_birth: _ByBirth | None = None
) -> Float[Array, " states"]:
    """The policy's expected cost from each of today's states. It visits used nodes only."""
    nodes, load_classes = policy.stage.shape[1], jnp.unstack(tables.load_classes)

    def step(back: Array, values: Array) -> Array:
        # `values` holds two steps, in turn: this one's nodes and the next one's.
        t = tables.years - 1 - back
        row = Policy(*(table[t] for table in policy))
        own, later = t % 2 * nodes, (t + 1) % 2 * nodes

        def at(name: str, stage: Array) -> Array:
            if by_birth is None:
                return getattr(tables, name)[stage]
            return by_birth[name][jnp.maximum(t - stage % tables.years, 0), stage]

        def pass_year(node: Array, values: Array) -> Array:
            stage, inspection = row.stage[node], row.inspection[node]
            likelihood = at("likelihood", stage)[inspection]
            expected = sum(
                chance * values[later + following]
                for chance, following in zip(likelihood, row.following[node], strict=True)
            )
            value = tables.pull_back(stage, expected) + tables.inspection_price[t, inspection]
            return values.at[own + node].set(value + tables.failure_price[t] * at("risk", stage))

        def mend(rank: Array, state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
            node, (values, last, renewed) = repairing[rank], state
            stage, repair = row.stage[node], row.repair[node]
            after = values[(later if one_action_a_year else own) + row.cleared[node]]

            def renew(classes: Array) -> Array:
                return dot(dot(tables.carry[repair], dot(tables.births, after)), classes)

            # This is most of the work, and neighbouring nodes often lead to the same new crack.
            case = jnp.stack([row.cleared[node], repair, stage >= tables.years]).astype(int)
            ways = [lambda: renewed, *(functools.partial(renew, each) for each in load_classes)]
            renewed = jax.lax.switch((case != last).any() * (1 + case[2]), ways)
            clears = 1.0 if tables.success is None else at("success", stage)[repair]
            value = clears * renewed + (1 - clears) * values[own + node]
            return values.at[own + node].set(value + tables.repair_price[t, repair]), case, renewed

        used = row.stage >= 0
        values = jax.lax.fori_loop(0, jnp.max(used * jnp.arange(nodes)) + 1, pass_year, values)
        # In the standard timing a newly repaired crack skips its node's repair.
        mending = used & (row.repair > 0) & (one_action_a_year | (row.stage != tables.years))
        repairing = jnp.flatnonzero(mending, size=nodes)
        start = values, jnp.full(3, -1, int), jnp.zeros_like(values[0])
        return jax.lax.fori_loop(0, mending.sum(), mend, start)[0]

    values = jnp.zeros((2 * nodes, tables.risk.shape[1]))
    values = jax.lax.fori_loop(0, tables.years, step, values)
    today, first = first_nodes(policy)
    return tables.today_price[today] + jnp.sum(tables.today_likelihood[today] * values[first], 0)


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
    """The cost of policies on fresh, unmerged lives, with common random numbers.

    Args:
        key: A JAX random key.
        problem: It gives the prices and the timing; its states are not used.
        policies: Policy graphs with the problem's years and outcomes.
        current: The sampler of today's crack.
        renewed: That of the crack that a repair leaves. Leave it out where today's crack is new.
        chunks: The number of independent sets of 8,192 lives, at least 2.
        run: The devices, hosts and checkpoint to use. It does not change the result.

    Returns:
        Each policy's cost discounted to today, with its standard error, (policies,).

    Raises:
        InputError: If a policy does not fit the problem.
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
    for policy in policies:
        check_policy(problem, policy)
    return collect(
        key, FreshLives(problem, stack_policies(policies), current, renewed), chunks, run
    )


def _form(sampler: Sampler) -> tuple[object, ...]:
    leaves, structure = jax.tree.flatten(sampler)
    return structure, *(leaf.shape if eqx.is_array(leaf) else leaf for leaf in leaves)


def _fresh_problem(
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


class FreshLives(AbstractJob):
    """A set of `count` fresh lives, run through stacked `policies`. Blank ones take no time."""

    problem: Problem
    policies: Policy
    current: Sampler
    renewed: Sampler | None
    count: int = CHUNK
    by_life: bool = False  # Then a set gives each life's share of each cost, and its load.

    def _by_birth(self, key: PRNGKeyArray) -> _ByBirth:
        """The same lives, with the renewed crack born in each step in turn."""
        now, renewed = self.current.histories[-1], self.renewed or self.current

        def born_in(year: Array) -> _ByBirth:
            moved = eqx.tree_at(lambda sampler: sampler.histories[-1].born, renewed, year)
            tables = tabulate(_fresh_problem(key, self.problem, self.current, moved, self.count)[0])
            return {name: getattr(tables, name) for name in ("risk", "likelihood", "success")}

        return jax.lax.map(born_in, now.born + now.age + jnp.arange(self.problem.years))

    def sampler(self) -> Callable[[PRNGKeyArray], Any]:
        def replicate(key: PRNGKeyArray) -> Any:
            periods = getattr(self.current.model.grow, "periods", None)
            renewed = self.renewed or (None if periods is None else self.current)
            fresh, load = _fresh_problem(key, self.problem, self.current, renewed, self.count)
            tables, weights = tabulate(fresh), fresh.current.start
            by_birth = None if periods is None else self._by_birth(key)

            def cost(policy: Policy) -> Array:
                def own() -> Array:
                    return state_costs(tables, policy, fresh.one_action_a_year, by_birth)

                is_blank = policy.stage[0, 0] == UNUSED
                costs = jax.lax.cond(is_blank, lambda: jnp.zeros_like(weights), own)
                return costs * weights if self.by_life else dot(costs, weights)

            costs = jax.lax.map(cost, self.policies)
            return (costs, load) if self.by_life else costs

        return replicate
