"""Actor-critic: a tuned rule plus one small network for all agents, improved by policy gradients.

Components fail independently, so the cost splits among the agents. A critic predicts each one's
share. An agent's action is judged by its own share over many years, and by the others' over few.
The critic also learns what an innovation (a result less its expectation) adds to the cost. That
averages zero whatever the action, so it is a control variate: less noise in the gradient, no bias.
"""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import optax
from jaxtyping import Array, Float, PRNGKeyArray

from jaxowt.planning.agents._dynamics import State, advance, draw_observations, reset, year_costs
from jaxowt.planning.agents._environment import INSPECT, REPAIR, SENSOR, Environment
from jaxowt.planning.agents._episodes import AbstractPolicy, batch_size
from jaxowt.planning.agents._features import feature_count, features, level_totals
from jaxowt.planning.agents._rules import ThresholdRule, choose
from jaxowt.planning.agents._training import AbstractLearner, AgentNetwork, Training

_WIDTH = 32
_INVERSE_TEMPERATURE = 3.0, 8.0  # At the start of training, and at its end.


def _rule_scores(rule: ThresholdRule, env: Environment, state: State) -> Array:
    """Bounded below, so that the network can overrule any of them."""
    return jnp.maximum(rule.scores(env, state), -4.0)


class RefinedRule(AbstractPolicy):
    """A rule whose three scores a network corrects, from what all the agents believe.

    Attributes:
        rule: The rule that gives the scores.
        network: The actor, which adds to them.
    """

    rule: ThresholdRule
    network: AgentNetwork

    def __call__(self, env: Environment, state: State, memory: Any) -> tuple[Array, Any]:
        correction = self.network(features(env, state, shared=True), state.year)
        return choose(env, _rule_scores(self.rule, env, state) + correction), memory


class _Steps(NamedTuple):
    features: Array
    scores: Array  # The rule's.
    taken: Array  # For each score, whether its action was drawn.
    costs: Array  # Each agent's share, undiscounted.
    innovations: Array  # Of an inspection's result, and in the mean load.


def _shares(env: Environment, state: State, actions: Array) -> Array:
    """The year's cost by agent: its own work, and the risk by what it adds to it."""
    work, campaign, risk = year_costs(env, state, actions)
    failed = state.outlook.next_year
    others = (level_totals(env, failed) - failed) if len(env.levels) > 1 else 1.0
    repaired = actions % SENSOR == REPAIR
    added_risk = jnp.where(repaired, failed, failed - state.failed).clip(1e-9) * (others + 1e-6)
    active = actions > 0
    return (
        work
        + campaign * active / jnp.maximum(active.sum(), 1)
        + risk * added_risk / added_risk.sum()
    )


def _innovations(old: State, actions: Array, new: State) -> Array:
    found = (actions % SENSOR == INSPECT) * ((new.detections > 0) - old.outlook.found)
    load = (actions % SENSOR != REPAIR) * (new.outlook.load - old.outlook.load)
    return jnp.stack([found, 3 * load], -1)


def _traces(errors: Array, decay: Array) -> Array:
    def back(later: Array, error: Array) -> tuple[Array, Array]:
        trace = error + decay * later
        return trace, trace

    return jax.lax.scan(back, jnp.zeros_like(errors[0]), errors, reverse=True)[1]


class ActorCritic(AbstractLearner):
    """Policy gradients that improve on a rule. An iteration is one step on new episodes.

    Attributes:
        rule: The rule to start from, as from `tune_thresholds`.
        traces: λ of the generalised advantage, for an agent's own share of the cost and for the
            others'. Higher ones lean less on the critic and are noisier: they suit long runs with
            few agents.
        rounds: Of training.
        iterations: In each round.
        learning_rate: Of Adam, before its schedule.
    """

    rule: ThresholdRule
    traces: tuple[float, float] = eqx.field(static=True, default=(0.85, 0.6))

    def _optimiser(self) -> Any:
        return optax.scale_by_adam(b2=0.99)

    def begin(self, key: PRNGKeyArray, env: Environment) -> tuple[Any, Any, Any]:
        inputs, (first, second) = feature_count(env, shared=True), jax.random.split(key)
        networks: Any = (
            AgentNetwork(first, inputs, 3, _WIDTH, env.years),
            AgentNetwork(second, inputs, 5, _WIDTH, env.years),
        )
        return networks, self._optimiser().init(networks), None

    def _explore(
        self, key: PRNGKeyArray, env: Environment, actor: Any, inverse_temperature: Array
    ) -> _Steps:
        def year(state: State, year_key: PRNGKeyArray) -> tuple[State, _Steps]:
            choice, drawn = jax.random.split(year_key)
            seen, scores = features(env, state, shared=True), _rule_scores(self.rule, env, state)
            chances = jax.nn.sigmoid(inverse_temperature * (scores + actor(seen, state.year)))
            taken = jax.random.uniform(choice, chances.shape) < chances
            actions = choose(env, taken - 0.5)
            following = advance(env, state, actions, draw_observations(drawn, env, state, actions))
            costs, innovations = (
                _shares(env, state, actions),
                _innovations(state, actions, following),
            )
            return following, _Steps(seen, scores, taken, costs, innovations)

        return jax.lax.scan(year, reset(env), jax.random.split(key, env.years))[1]

    def _loss(
        self,
        networks: tuple[AgentNetwork, AgentNetwork],
        env: Environment,
        steps: _Steps,
        inverse_temperature: Array,
    ) -> Float[Array, ""]:
        """`steps` have the axes year, episode, agent."""
        actor, critic = networks
        year = jnp.arange(env.years)[:, None, None]
        unit = env.prices[:, 1].mean() / 4 + 1e-6 * env.failure_cost
        outputs = critic(steps.features, year)
        log_values = outputs[..., 0] - 1
        values = jax.lax.stop_gradient(jnp.exp(log_values))
        later = jnp.concatenate([values[1:], jnp.zeros_like(values[:1])])
        errors = steps.costs / unit + env.discount * later - values
        size = values + 0.05
        own_control, others_control = (  # Control variates, for the two shares.
            size * sum(outputs[..., first + i] * steps.innovations[..., i] for i in range(2))
            for first in (1, 3)
        )
        errors -= own_control
        total = jnp.sum(jax.lax.stop_gradient(errors) - others_control, 2, keepdims=True)
        unexplained = jnp.mean(errors**2 / size) + jnp.mean(total**2 / size.sum(2, keepdims=True))
        errors, total = jax.lax.stop_gradient((errors, total))
        own = _traces(errors, env.discount * self.traces[0])
        advantage = own + _traces(total - errors, env.discount * self.traces[1])
        # The Poisson loss fits the mean, as squares do, but a rare dear episode does not swamp it.
        misfit = jnp.exp(log_values) - (values + own) * log_values

        logits = inverse_temperature * (steps.scores + actor(steps.features, year))
        log_gradient = jax.lax.stop_gradient(steps.taken - jax.nn.sigmoid(logits))
        # A repair overrides an inspection, whose draw then only adds noise.
        counts = jnp.stack(jnp.broadcast_arrays(~steps.taken[..., 1], True, env.actions > 3), -1)
        weight = env.discount**year * advantage
        surrogate = jnp.mean(weight[..., None] * counts * log_gradient * logits)
        return surrogate + misfit.mean() + unexplained / 4

    def iterate(
        self, key: PRNGKeyArray, env: Environment, parts: tuple[Any, Any, Any], number: Array
    ) -> tuple[tuple[Any, Any, Any], tuple[Array, Array]]:
        networks, optimiser, _ = parts
        done = number / (self.rounds * self.iterations)
        inverse_temperature = (
            _INVERSE_TEMPERATURE[0] * (_INVERSE_TEMPERATURE[1] / _INVERSE_TEMPERATURE[0]) ** done
        )
        keys = jax.random.split(key, self.episodes(env))
        steps = jax.vmap(
            lambda k: self._explore(k, env, networks[0], inverse_temperature), out_axes=1
        )(keys)
        loss, gradients = jax.value_and_grad(self._loss)(networks, env, steps, inverse_temperature)
        directions, optimiser = self._optimiser().update(gradients, optimiser)
        # The actor waits for the critic, and takes smaller steps where many agents move at once.
        caution = min(1.0, (5 / env.agents) ** 0.5)
        rates = jnp.clip(20 * done - 0.5, 0.0, 1.0) * (1 - done) * caution, 2 * (1 - 0.9 * done)
        networks = tuple(
            optax.apply_updates(network, optax.tree.scale(-self.learning_rate * rate, direction))
            for network, direction, rate in zip(networks, directions, rates, strict=True)
        )
        cost = jnp.sum(env.discount ** jnp.arange(env.years) * steps.costs.sum(2).mean(1))
        return (networks, optimiser, None), (cost, loss)

    def episodes(self, env: Environment) -> int:
        """The batch size.

        Args:
            env: The structure, from `make_environment`.

        Returns:
            The episodes in one iteration.
        """
        return max(min(batch_size(env), 384 // env.agents), 4)

    def policy(self, training: Training) -> RefinedRule:
        return RefinedRule(self.rule, training.networks[0])
