"""Each component on its own optimal policy, with a price for its failure."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Int, PRNGKeyArray

from jaxowt.belief._chain import MarkovChain
from jaxowt.planning.agents._dynamics import State
from jaxowt.planning.agents._environment import INSPECT, REPAIR, Environment
from jaxowt.planning.agents._episodes import AbstractPolicy
from jaxowt.planning.agents._tuning import cheapest
from jaxowt.planning.pomdp._optimal import sweep
from jaxowt.planning.pomdp._policy import Policy
from jaxowt.planning.pomdp._problem import Costs, Problem

_SHARES = 0.01, 0.02, 0.035, 0.06, 0.1, 0.2, 0.4, 1.0  # Of the structure's failure cost.


class OwnPlans(AbstractPolicy):
    """A policy graph for each agent. It installs no sensor, and ignores the other agents.

    Attributes:
        actions: The action at each node, (years, agents, nodes). Each agent starts at node 0.
        following: Next year's node, by whether a crack is found, (years, agents, nodes, 2).
        share: The price of a component's failure, over that of the structure's.
    """

    actions: Int[Array, "years agents nodes"]
    following: Int[Array, "years agents nodes 2"]
    share: Array

    def remember(self, env: Environment) -> Any:
        return jnp.zeros((env.agents, 2), self.following.dtype)

    def __call__(self, env: Environment, state: State, memory: Any) -> tuple[Array, Any]:
        node = jnp.where(state.detections > 0, memory[:, 1], memory[:, 0])
        place = state.year, np.arange(env.agents), node
        return self.actions[place], self.following[place]


def depth_chain(env: Environment, kind: int) -> MarkovChain:
    """The chain of one kind of component, with its load averaged out."""
    depths = env.detection.shape[1]
    belief = np.asarray(env.start[kind], float).reshape(depths, -1)
    start, transitions = belief.sum(1), []
    for bands in np.asarray(env.growth[kind, :-1], float).reshape(env.years, -1, *belief.shape):
        flows = np.zeros((depths, *belief.shape))
        for jump, band in enumerate(bands):
            rows = np.arange(depths - jump)
            flows[rows, rows + jump] = belief[rows] * band[jump:]
        belief, totals = flows.sum(0), flows.sum((1, 2))[:, None]
        moves = flows.sum(2) / np.where(totals > 0, totals, 1.0)
        transitions.append(np.where(totals > 0, moves, np.eye(depths)))
    found = np.asarray(env.detection[kind], float)
    likelihood = np.stack([1 - found, found], -1)[None]
    return MarkovChain.from_matrices(start, np.stack(transitions), likelihood, years=env.years)


def _tables(policy: Policy, nodes: int) -> tuple[np.ndarray, np.ndarray]:
    policy = jax.tree.map(np.asarray, policy)
    actions = np.where(policy.repair > 0, REPAIR, INSPECT * policy.inspection)
    following = np.where(policy.repair[..., None] > 0, policy.cleared[..., None], policy.following)
    padding = (0, 0), (0, nodes - actions.shape[1])
    return np.pad(actions, padding), np.pad(following, (*padding, (0, 0)))


def tune_own_plans(key: PRNGKeyArray, env: Environment, *, episodes: int = 1000) -> OwnPlans:
    """Solve each component's own POMDP for eight failure prices, and keep the price that pays.

    Args:
        key: A JAX random key.
        env: The structure, from `make_environment`.
        episodes: On which each price is first tried, in successive halving.

    Returns:
        The policy that is cheapest for the whole structure.
    """
    prices = np.asarray(env.prices[:, :2] + env.campaign_cost / env.agents).tolist()
    agents = [(kind, *price) for kind, price in zip(env.kinds, prices, strict=True)]
    solved = {}
    for kind, inspection, repair in dict.fromkeys(agents):
        chain = depth_chain(env, kind)
        costs = [Costs(s * env.failure_cost, [inspection], [repair], env.discount) for s in _SHARES]
        plans = sweep(Problem(chain, chain, costs[len(costs) // 2], one_action_a_year=True), costs)
        solved[kind, inspection, repair] = [policy for policy, _ in plans]
    nodes = max(policy.stage.shape[1] for policies in solved.values() for policy in policies)

    def candidate(index: int) -> OwnPlans:
        tables = zip(*(_tables(solved[agent][index], nodes) for agent in agents), strict=True)
        actions, following = (jnp.asarray(np.stack(each, 1), jnp.int32) for each in tables)
        return OwnPlans(actions, following, jnp.asarray(_SHARES[index]))

    return cheapest(key, env, [candidate(index) for index in range(len(_SHARES))], episodes)
