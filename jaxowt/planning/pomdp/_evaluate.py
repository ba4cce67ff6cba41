"""What a policy leads to, exactly on the problem's own states: probability flows forward."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxowt._kernels import kernel
from jaxowt.belief._numerics import dot
from jaxowt.planning.pomdp._policy import Policy, first_nodes
from jaxowt.planning.pomdp._problem import Problem, tabulate


class Outlook(NamedTuple):
    """Expected costs, discounted to today, and probabilities by step."""

    inspection_cost: Float[Array, ""]
    repair_cost: Float[Array, ""]
    failure_cost: Float[Array, ""]
    failures: Float[Array, "years"]  # The expected number in each year.
    node_risk: Float[Array, "years nodes"]  # Of failure in the year, given the node.
    node_outcomes: Float[Array, "years nodes outcomes"]  # Of passing the year with each.
    node_cleared: Float[Array, "years nodes"]  # Of a repair that clears the crack there.

    @property
    def cost(self) -> Float[Array, ""]:
        return jnp.asarray(self.inspection_cost + self.repair_cost + self.failure_cost)


@kernel
def evaluate(problem: Problem, policy: Policy) -> Outlook:
    """The expected cost of `policy` by kind, and its risks. Differentiable in `problem`."""
    tables = tabulate(problem)
    nodes, states = policy.stage.shape[1], len(problem.current.start)

    def step(mass: Array, now: tuple[Array, Policy]) -> tuple[Array, tuple[Array, ...]]:
        t, row = now
        repair_cost = jnp.sum(mass * tables.repair_price[t, row.repair])
        cleared = mass * tables.clears(row.stage, row.repair)
        old, new = (dot(cleared, classes.T) for classes in tables.load_classes)
        by_class = jnp.where(row.stage[:, None] < tables.years, old, new)
        carried = dot(by_class[:, None], tables.carry[row.repair])[:, 0]
        born = dot(jax.ops.segment_sum(carried, row.cleared, nodes), tables.births)

        passing = mass - cleared + (0.0 if problem.one_action_a_year else born)
        probability, failures = passing.sum(1), jnp.sum(passing * tables.risk[row.stage], 1)
        grown = jax.vmap(tables.advance)(row.stage, passing)
        branches = grown[:, None] * tables.likelihood[row.stage, row.inspection]
        mass = jax.ops.segment_sum(branches.reshape(-1, states), row.following.ravel(), nodes)
        return mass + (born if problem.one_action_a_year else 0.0), (
            jnp.sum(probability * tables.inspection_price[t, row.inspection]),
            repair_cost,
            failures.sum(),
            failures / jnp.where(probability > 1e-18, probability, jnp.inf),
            branches.sum(2),
            by_class.sum(1),
        )

    today, first = first_nodes(policy)
    found = problem.current.start * tables.today_likelihood[today]
    start = jax.ops.segment_sum(found, first, nodes)
    steps = jnp.arange(problem.years), policy
    _, (inspections, repairs, failures, risks, outcomes, cleared) = jax.lax.scan(
        jax.checkpoint(step), start, steps
    )
    failure_cost = dot(failures, tables.failure_price)
    outcomes = outcomes.at[0, 0].add((today > 0) * found.sum(1))
    inspection_cost = tables.today_price[today] + inspections.sum()
    return Outlook(inspection_cost, repairs.sum(), failure_cost, failures, risks, outcomes, cleared)
