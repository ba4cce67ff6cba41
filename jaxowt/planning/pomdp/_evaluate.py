"""What a policy leads to, exactly on the problem's own states: probability flows forward."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxowt._kernels import kernel
from jaxowt.belief._numerics import dot
from jaxowt.planning.pomdp._policy import Policy, check_policy, first_nodes
from jaxowt.planning.pomdp._problem import Problem, tabulate


class Outlook(NamedTuple):
    """What a policy leads to. Costs are expected values, discounted to today.

    Attributes:
        inspection_cost: Of all inspections, a scalar.
        repair_cost: Of all repairs, a scalar.
        failure_cost: Of failures, a scalar.
        failures: The expected number of failures in each year, (years,).
        node_risk: The probability of failure in the year, given the node, (years, nodes).
        node_outcomes: That of reaching the node and its inspection's outcome,
            (years, nodes, outcomes).
        node_cleared: That of a repair that clears the crack at the node, (years, nodes).
    """

    inspection_cost: Float[Array, ""]
    repair_cost: Float[Array, ""]
    failure_cost: Float[Array, ""]
    failures: Float[Array, "years"]
    node_risk: Float[Array, "years nodes"]
    node_outcomes: Float[Array, "years nodes outcomes"]
    node_cleared: Float[Array, "years nodes"]

    @property
    def cost(self) -> Float[Array, ""]:
        """The sum of the three costs."""
        return jnp.asarray(self.inspection_cost + self.repair_cost + self.failure_cost)


@kernel
def evaluate(problem: Problem, policy: Policy) -> Outlook:
    """A policy's expected cost and risks, exactly on the problem's states (Hlaing, Eq 2.23).

    It works under `jit` and `vmap`, and has a gradient to everything in `problem`.

    Args:
        problem: The hotspot's POMDP.
        policy: A policy graph with the problem's years and outcomes.

    Returns:
        The costs by cause, and the probabilities by year and node.

    Raises:
        InputError: If the shapes of the problem and the policy do not fit.

    Example:
        >>> import numpy as np
        >>> from jaxowt import belief, planning
        >>> transition = np.array([[0.9, 0.1, 0.0], [0.0, 0.5, 0.5], [0.0, 0.0, 1.0]])
        >>> seen = np.array([[[1.0, 0.0], [0.0, 1.0], [0.0, 1.0]]])  # A perfect inspection.
        >>> chain = belief.MarkovChain.from_matrices(np.eye(3)[0], transition, seen, years=2)
        >>> problem = planning.Problem(chain, chain, planning.Costs(1000.0, [1.0], [20.0], 1.0))
        >>> round(float(planning.evaluate(problem, planning.do_nothing(problem)).cost), 2)
        50.0
    """
    check_policy(problem, policy)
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
