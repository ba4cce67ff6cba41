"""QMIX (Rashid et al., 2018): each agent acts on its own utilities, which a mixer learns to join.

A belief sums up its history, so the agents' network has no memory. Targets are double Q(λ).
"""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import optax
from flax import nnx
from jaxtyping import Array, Float, PRNGKeyArray

from jaxowt.belief._detection import as_float
from jaxowt.planning.agents._dynamics import State, reset, step
from jaxowt.planning.agents._environment import Environment
from jaxowt.planning.agents._episodes import AbstractPolicy
from jaxowt.planning.agents._features import feature_count, features
from jaxowt.planning.agents._training import AbstractLearner, AgentNetwork, Training

_WIDTH, _MIXED = 48, 16
_TRACE = 0.6
_TARGET_RATE = 0.05


class Mixer(nnx.Module):
    """The joint value: it rises with each agent's utility, by weights that the state sets."""

    def __init__(self, key: PRNGKeyArray, agents: int, inputs: int) -> None:
        rngs, small = nnx.Rngs(key), nnx.initializers.normal(0.01)
        self.state = nnx.Linear(agents * inputs, 32, rngs=rngs)
        self.first = nnx.Linear(32, agents * _MIXED, kernel_init=small, rngs=rngs)
        self.rest = nnx.Linear(32, 2 * _MIXED + 1, kernel_init=small, rngs=rngs)

    def __call__(self, utilities: Array, seen: Array) -> Array:
        state = nnx.relu(self.state(seen.reshape(*seen.shape[:-2], -1)))
        # The offsets make a new mixer a plain sum.
        first = jnp.abs(1 + self.first(state)).reshape(*utilities.shape, _MIXED)
        bias, second, last = jnp.split(self.rest(state), [_MIXED, 2 * _MIXED], -1)
        hidden = nnx.elu(jnp.sum(utilities[..., None] * first, -2) + bias + 4) - 4
        return jnp.mean(hidden * jnp.abs(1 + second), -1) + last[..., 0]


def _unit(env: Environment) -> Array:
    """The cost that the networks count as 1."""
    return env.prices[:, 1].mean() * env.agents**0.5 / 2 + 1e-6 * env.failure_cost


def _utilities(network: AgentNetwork, env: Environment, seen: Array, year: Array) -> Array:
    """A value, plus each action's small gain, less its price, which need not be learned."""
    outputs = network(seen, year)
    gains = jnp.concatenate([jnp.zeros_like(outputs[..., :1]), outputs[..., 1:]], -1)
    prices = env.action_prices() / _unit(env)
    return 0.3 * outputs[..., :1] + gains * jnp.sqrt(prices + 1e-4) * 0.3 - prices


class QmixPolicy(AbstractPolicy):
    """Each agent takes its best action, seeing its own belief alone.

    Attributes:
        network: The agents' shared network of utilities.
    """

    network: AgentNetwork

    def __call__(self, env: Environment, state: State, memory: Any) -> tuple[Array, Any]:
        seen = features(env, state, shared=False)
        return _utilities(self.network, env, seen, state.year).argmax(-1), memory


class _Replay(NamedTuple):
    features: Float[Array, "episodes years agents features"]
    actions: Array
    rewards: Float[Array, "episodes years"]  # Undiscounted, in the networks' unit.


class Qmix(AbstractLearner):
    """QMIX (Rashid et al., 2018), with a replay buffer and double Q(λ) targets.

    Attributes:
        rounds: Of training.
        iterations: In each round.
        episodes: Added to the buffer in each iteration, and drawn from it for each update.
        updates: Steps of Adam in each iteration.
        capacity: The episodes that the buffer holds.
        learning_rate: Of Adam at first. It falls to a twentieth.
    """

    iterations: int = eqx.field(static=True, kw_only=True, default=25)
    episodes: int = eqx.field(static=True, default=32)
    updates: int = eqx.field(static=True, default=2)
    capacity: int = eqx.field(static=True, default=1024)
    learning_rate: Array = eqx.field(converter=as_float, kw_only=True, default=2e-3)

    def _optimiser(self) -> Any:
        return optax.chain(optax.clip_by_global_norm(1.0), optax.scale_by_adam(b2=0.99))

    def begin(self, key: PRNGKeyArray, env: Environment) -> tuple[Any, Any, Any]:
        inputs, (first, second) = feature_count(env, shared=False), jax.random.split(key)
        networks = (
            AgentNetwork(first, inputs, env.actions, _WIDTH, env.years),
            Mixer(second, env.agents, inputs),
        )
        shape = self.capacity, env.years, env.agents
        buffer = _Replay(
            jnp.zeros((*shape, inputs)), jnp.zeros(shape, jnp.int8), jnp.zeros(shape[:2])
        )
        return networks, self._optimiser().init(networks), (networks, buffer)

    def _explore(
        self, key: PRNGKeyArray, env: Environment, network: AgentNetwork, epsilon: Array
    ) -> _Replay:
        # Dear actions are tried less often: a random repair would end most cracks early.
        odds = (env.action_prices() / _unit(env) + 0.02) ** -0.7
        bounds = jnp.cumsum(odds / odds.sum(1, keepdims=True), 1)[:, :-1]

        def year(state: State, year_key: PRNGKeyArray) -> tuple[State, Any]:
            choice, observing = jax.random.split(year_key)
            seen = features(env, state, shared=False)
            draw = jax.random.uniform(choice, (env.agents,)) / epsilon
            best = _utilities(network, env, seen, state.year).argmax(-1)
            actions = jnp.where(draw < 1, jnp.sum(draw[:, None] > bounds, 1), best)
            following, cost = step(observing, env, state, actions)
            reward = -cost / env.discount**state.year / _unit(env)
            return following, (seen, actions.astype(jnp.int8), reward)

        return _Replay(*jax.lax.scan(year, reset(env), jax.random.split(key, env.years))[1])

    def _loss(self, networks: Any, targets: Any, env: Environment, batch: _Replay) -> Array:
        year = jnp.arange(env.years)[:, None]

        def joint(mixer: Mixer, utilities: Array, actions: Array) -> Array:
            chosen = actions[..., None] == jnp.arange(env.actions)
            return mixer(jnp.sum(utilities * chosen, -1), batch.features)

        utilities = _utilities(networks[0], env, batch.features, year)
        frozen = _utilities(targets[0], env, batch.features, year)
        best = joint(targets[1], frozen, utilities.argmax(-1))
        taken = joint(targets[1], frozen, batch.actions)

        def back(later: Array, now: tuple[Array, Array, Array]) -> tuple[Array, Array]:
            # Harutyunyan's Q(λ): an exploring action's price does not leak into earlier targets.
            reward, best, taken = now
            target = reward + env.discount * later
            return best + _TRACE * (target - taken), target

        columns = batch.rewards.T, best.T, taken.T
        wanted = jax.lax.scan(back, jnp.zeros_like(best[:, 0]), columns, reverse=True)[1].T
        return jnp.mean((joint(networks[1], utilities, batch.actions) - wanted) ** 2)

    def iterate(
        self, key: PRNGKeyArray, env: Environment, parts: tuple[Any, Any, Any], number: Array
    ) -> tuple[tuple[Any, Any, Any], tuple[Array, Array]]:
        networks, optimiser, (targets, buffer) = parts
        done = number / (self.rounds * self.iterations)
        epsilon = jnp.maximum(0.3 - 0.5 * done, 0.04)
        acting, sampling = jax.random.split(key)
        keys = jax.random.split(acting, self.episodes)
        new = jax.vmap(lambda k: self._explore(k, env, networks[0], epsilon))(keys)
        places = (number * self.episodes + jnp.arange(self.episodes)) % self.capacity
        buffer = jax.tree.map(lambda old, rows: old.at[places].set(rows), buffer, new)
        filled = jnp.minimum((number + 1) * self.episodes, self.capacity)

        def learn(carry: Any, rows: Array) -> tuple[Any, Array]:
            networks, optimiser, targets = carry
            batch = jax.tree.map(lambda table: table[rows], buffer)
            loss, gradients = jax.value_and_grad(self._loss)(networks, targets, env, batch)
            direction, optimiser = self._optimiser().update(gradients, optimiser)
            rate = self.learning_rate * (1 - 0.95 * done)
            networks = optax.apply_updates(networks, optax.tree.scale(-rate, direction))
            targets = optax.incremental_update(networks, targets, _TARGET_RATE)
            return (networks, optimiser, targets), loss

        rows = jax.random.randint(sampling, (self.updates, self.episodes), 0, filled)
        (networks, optimiser, targets), losses = jax.lax.scan(
            learn, (networks, optimiser, targets), rows
        )
        cost = -_unit(env) * jnp.sum(env.discount ** jnp.arange(env.years) * new.rewards.mean(0))
        return (networks, optimiser, (targets, buffer)), (cost, losses.mean())

    def policy(self, training: Training) -> QmixPolicy:
        return QmixPolicy(training.networks[0])
