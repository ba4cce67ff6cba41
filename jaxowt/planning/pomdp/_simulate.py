"""Plain Monte Carlo simulation of a policy on a problem's own states."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from jaxowt.belief._numerics import dot, draw_index
from jaxowt.planning.pomdp._policy import Policy, check_policy, first_nodes
from jaxowt.planning.pomdp._problem import Problem, tabulate
from jaxowt.probability._estimate import Estimate, from_replicates
from jaxowt.probability.monte_carlo._driver import AbstractJob, collect
from jaxowt.probability.monte_carlo._run import Run

_CHUNK = 4096


def _draw(uniform: Array, probabilities: Array) -> Array:
    return draw_index(uniform, jnp.cumsum(probabilities))


def simulate(
    key: PRNGKeyArray, problem: Problem, policy: Policy, *, chunks: int = 64, run: Run | None = None
) -> Estimate:
    """A policy's cost by plain Monte Carlo simulation on the problem's own states.

    States and outcomes are drawn. A failure counts by its probability in the drawn state.

    Args:
        key: A JAX random key.
        problem: The hotspot's POMDP.
        policy: A policy graph with the problem's years and outcomes.
        chunks: The number of independent sets of 4,096 histories, at least 2.
        run: The devices, hosts and checkpoint to use. It does not change the result.

    Returns:
        The mean cost discounted to today, with its standard error.

    Raises:
        InputError: If the policy does not fit the problem.
    """
    return from_replicates(simulated_costs(key, problem, policy, chunks, run))


def simulated_costs(
    key: PRNGKeyArray, problem: Problem, policy: Policy, chunks: int, run: Run | None = None
) -> Float[Array, " chunks"]:
    check_policy(problem, policy)
    return collect(key, _SimulatedHistories(problem, policy), chunks, run)


class _SimulatedHistories(AbstractJob):
    problem: Problem
    policy: Policy

    def sampler(self) -> Callable[[PRNGKeyArray], Array]:
        return _mean_of_chunk(self.problem, self.policy)


def _mean_of_chunk(problem: Problem, policy: Policy) -> Callable[[PRNGKeyArray], Array]:
    tables, years = tabulate(problem), problem.years
    rebirths = dot(tables.carry, tables.births)
    prices = jnp.broadcast_to(tables.repair_price, (years, len(rebirths), rebirths.shape[2]))

    def step(now: tuple[Array, Array], drawn: tuple[Array, Array]) -> tuple[tuple, Array]:
        (node, state), (t, uniforms) = now, drawn
        stage, repair = policy.stage[t, node], policy.repair[t, node]
        repair_cost = prices[t, repair, state]
        chance = repair > 0 if tables.success is None else tables.success[stage, repair, state]
        cleared = uniforms[0] < chance
        load = tables.classes(stage)[:, state].argmax()
        node = jnp.where(cleared, policy.cleared[t, node], node)
        state = jnp.where(cleared, _draw(uniforms[1], rebirths[repair, load]), state)

        stage, inspection = policy.stage[t, node], policy.inspection[t, node]
        cost = tables.failure_price[t] * tables.risk[stage, state]
        cost += tables.inspection_price[t, inspection]
        grown = state
        if tables.transition is not None:
            grown = _draw(uniforms[2], tables.transition[stage, state])
        outcome = _draw(uniforms[3], tables.likelihood[stage, inspection, :, grown])
        idle = cleared & problem.one_action_a_year
        node = jnp.where(idle, node, policy.following[t, node, outcome])
        return (node, jnp.where(idle, state, grown)), repair_cost + ~idle * cost

    def history(first: Array, uniforms: Array) -> Array:
        today, nodes = first_nodes(policy)
        state = _draw(first[0], problem.current.start)
        node = nodes[_draw(first[1], tables.today_likelihood[today, :, state])]
        costs = jax.lax.scan(step, (node, state), (jnp.arange(years), uniforms))[1]
        return tables.today_price[today] + costs.sum()

    def chunk(chunk_key: PRNGKeyArray) -> Array:
        uniforms = jax.random.uniform(chunk_key, (_CHUNK, years + 1, 4))
        return jax.vmap(history)(uniforms[:, 0], uniforms[:, 1:]).mean()

    return chunk
