"""The optimal blade policy: a POMDP, solved by point-based value iteration.

A month is two of the planner's steps. In the first the damage grows and the monitoring system
reports, free of charge. In the second nothing grows, and the blade may be inspected. A failed
blade is new a month later, which the chain itself can say.
"""

from collections.abc import Iterable
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, PRNGKeyArray

from jaxowt._kernels import kernel
from jaxowt._shapes import check_shapes
from jaxowt.belief._chain import MarkovChain
from jaxowt.operations.blades._chain import (
    INSPECTION,
    MONITORING,
    BladeRule,
    blade_tables,
    check_rule,
)
from jaxowt.operations.blades._costs import BladeCosts, BladeRates
from jaxowt.operations.blades._simulation import Month, new_blades, pass_month
from jaxowt.planning.pomdp._backup import Nodes, back_up_inspection, back_up_repair
from jaxowt.planning.pomdp._evaluate import evaluate
from jaxowt.planning.pomdp._policy import Policy
from jaxowt.planning.pomdp._problem import Allowed, Costs, Problem, tabulate
from jaxowt.probability._hashed_key import hashed_key

_EXPLORERS = 48


class BladeOptimum(NamedTuple):
    """A blade's POMDP and the best policy found for it.

    Attributes:
        problem: Two steps a month: growth and monitoring, then the inspection. It prices an
            inspection as a visit of its own.
        policy: The policy graph, over those steps.
        rates: The exact monthly probabilities of inspection, repair and failure under it.
    """

    problem: Problem
    policy: Policy
    rates: BladeRates


def _problem(chain: MarkovChain, costs: BladeCosts, monitored: Array, months: int) -> Problem:
    month, likelihood = chain.transition[0], chain.likelihood[0].swapaxes(1, 2)
    no_alarm = jnp.zeros_like(likelihood[0]).at[:-1, 0].set(1.0).at[-1, 3].set(1.0)
    monitoring = jnp.where(monitored, likelihood[MONITORING], no_alarm)
    halves = jnp.stack([month.at[-1].set(month[0]), jnp.eye(len(month))])
    methods = jnp.stack([likelihood[INSPECTION], monitoring])
    model = MarkovChain.from_matrices(
        chain.start, jnp.tile(halves, (months, 1, 1)), methods, years=2 * months
    )
    allowed = Allowed(
        repairs=np.tile([[True, True], [True, False]], (months, 1)),
        inspections=np.tile([[False, False, True], [True, True, False]], (months, 1)),
    )
    alone = jnp.append(costs.visits[0], 0.0)
    prices = Costs(costs.failure, alone, costs.repair[None], costs.discount ** (1 / 24))
    return Problem(model, model, prices, allowed=allowed)


def _beliefs(
    key: PRNGKeyArray, chain: MarkovChain, guide: BladeRule, months: int, count: int
) -> Array:
    """Each sure state, then beliefs met under rules near `guide`: likely ones, well spread."""
    tables, (walking, choosing) = blade_tables(chain), jax.random.split(hashed_key(key))
    thresholds = guide.threshold * np.geomspace(0.2, 10, _EXPLORERS)
    rule = eqx.tree_at(lambda rule: rule.threshold, guide, thresholds)

    def month(last: Month, number: Array) -> tuple[Month, Array]:
        this = pass_month(walking, tables, rule, last, number)
        return this, jnp.hstack([this.deciding, this.belief / (this.belief.sum(0) + 1e-30)])

    met = jax.lax.scan(month, new_blades(tables, _EXPLORERS), jnp.arange(1, months + 1))[1]
    met = jnp.hstack(
        [jnp.eye(len(tables.start)), met.swapaxes(0, 1).reshape(len(tables.start), -1)]
    )
    roots = met**0.25  # Decisions turn on small chances of the late states.

    def choose(distances: Array, turn: Array) -> tuple[Array, Array]:
        noise = jax.random.gumbel(jax.random.fold_in(choosing, turn), distances.shape)
        index = jnp.where(turn < len(met), turn, jnp.argmax(jnp.log(distances) + noise))
        return jnp.minimum(distances, jnp.sum((roots - roots[:, index, None]) ** 2, 0)), index

    chosen = jax.lax.scan(choose, jnp.full(met.shape[1], jnp.inf), jnp.arange(count))[1]
    return jnp.pad(met[:, chosen].T, ((0, 0), (0, 1)))


@kernel
def optimal_blade_policy(
    key: PRNGKeyArray,
    chain: MarkovChain,
    costs: BladeCosts,
    guide: BladeRule,
    others: Float[Array, " months"],
    beliefs: int = 96,
) -> BladeOptimum:
    """The best policy found for one blade, by point-based value iteration.

    It uses the remaining life, and may repair without inspecting first.

    Args:
        key: A JAX random key.
        chain: The blade's monthly chain, from `blade_chain`.
        costs: The specific costs.
        guide: A good rule with a `threshold`. The beliefs are drawn from lives under rules near it,
            and the policy uses the alarms if the guide is `monitored`.
        others: The probability that each of the turbine's other blades is inspected in each month,
            (months,). It sets the price of a visit, and its length the service life.
        beliefs: The number of belief points that are backed up.

    Returns:
        The policy and its rates. `costs.expected(rates)` is its exact cost.

    Raises:
        InputError: If `others` has not one axis, or a field of the guide is not one number.
    """
    check_rule(guide)
    check_shapes(others=(others, "months"))
    months = len(others)
    problem = _problem(chain, costs, guide.monitored > 0, months)
    tables, points = tabulate(problem), _beliefs(key, chain, guide, months, beliefs)
    prices = tables.inspection_price.at[1::2, 1 + INSPECTION].set(costs.prices(others)[0])
    tables = tables._replace(inspection_price=prices)

    # The chain does not age, so a repaired blade needs no plans of its own. That makes the work
    # linear in the steps, where `backward_induction` is quadratic.
    def step(later: Nodes, t: Array) -> tuple[Nodes, Policy]:
        passing = back_up_inspection(tables, t, t, points, later, None)
        return back_up_repair(tables, t, t, points, passing, passing[0], jnp.array(True))

    end = Nodes(jnp.zeros_like(points), None)
    policy = jax.lax.scan(step, end, jnp.arange(2 * months), reverse=True)[1]
    outlook = evaluate(problem, policy)
    inspections = jnp.sum(outlook.node_outcomes.sum(2) * (policy.inspection == 1 + INSPECTION), 1)
    repairs = jnp.append(outlook.node_cleared.sum(1)[2::2], 0.0)
    return BladeOptimum(
        problem, policy, BladeRates(inspections[1::2], repairs, outlook.failures[::2])
    )


def follow_blade_policy(
    policy: Policy, results: Iterable[tuple[int, int]]
) -> list[tuple[bool, bool]]:
    """Whether `policy` inspects and repairs in each month, given that month's alarm and finding."""
    policy, node, actions = jax.tree.map(np.asarray, policy), 0, []
    for month, (alarm, finding) in enumerate(results):
        step = 2 * month + 1
        node = policy.following[step - 1, node, alarm]
        inspects = bool(policy.inspection[step, node])
        node = policy.following[step, node, finding * inspects]
        repairs = step + 1 < len(policy.repair) and bool(policy.repair[step + 1, node])
        node = policy.cleared[step + 1, node] if repairs else node
        actions.append((inspects, repairs))
    return actions
