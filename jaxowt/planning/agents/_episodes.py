"""Policies, and what they cost over whole episodes."""

import abc
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int, PRNGKeyArray

from jaxowt.planning.agents._dynamics import State, advance, draw_observations, reset, year_costs
from jaxowt.planning.agents._environment import INSPECT, REPAIR, SENSOR, Environment
from jaxowt.probability._estimate import Estimate, from_replicates
from jaxowt.probability.monte_carlo._driver import AbstractJob, collect
from jaxowt.probability.monte_carlo._mean import AbstractMean, sampled_mean, whole_chunks
from jaxowt.probability.monte_carlo._run import Run

_CACHED = 100_000  # Numbers in the beliefs of one batch.


class AbstractPolicy(eqx.Module):
    """An action for each agent. A policy may carry a memory from year to year."""

    def remember(self, env: Environment) -> Any:
        """Start an episode.

        Args:
            env: The structure, from `make_environment`.

        Returns:
            The memory in year 0: any tree of arrays, or `None`.
        """
        return None

    @abc.abstractmethod
    def __call__(
        self, env: Environment, state: State, memory: Any
    ) -> tuple[Int[Array, " agents"], Any]:
        """Decide one year.

        Args:
            env: The structure, from `make_environment`.
            state: What is known at the start of the year.
            memory: What the last call returned, or `remember` in year 0.

        Returns:
            The actions as for `step`, (agents,), and the memory for next year.
        """


class Episode(NamedTuple):
    """One service life, year by year.

    Attributes:
        actions: As for `step`, (years, agents).
        failed: The probability that each component has failed at the year's end, given its results,
            (years, agents).
        system: That of the structure, (years,).
        costs: Of inspections, repairs, sensors, campaigns and risk, discounted, (years, 5).
    """

    actions: Any
    failed: Any
    system: Any
    costs: Any


def episode(key: PRNGKeyArray, env: Environment, policy: AbstractPolicy) -> Episode:
    """Simulate one service life. Equal keys give policies common random numbers.

    Args:
        key: A JAX random key.
        env: The structure, from `make_environment`.
        policy: What the agents do.

    Returns:
        Its actions, failure probabilities and costs.
    """

    def year(carry: tuple[State, Any], year_key: PRNGKeyArray) -> tuple[Any, Episode]:
        state, memory = carry
        actions, memory = policy(env, state, memory)
        _, campaign, risk = year_costs(env, state, actions)
        done = actions % SENSOR == INSPECT, actions % SENSOR == REPAIR, actions >= SENSOR
        work = [jnp.sum(price * mask) for price, mask in zip(env.prices.T, done, strict=True)]
        costs = env.discount**state.year * jnp.stack([*work, campaign, risk])
        state = advance(env, state, actions, draw_observations(year_key, env, state, actions))
        return (state, memory), Episode(actions, state.failed, state.system, costs)

    start = reset(env), policy.remember(env)
    return jax.lax.scan(year, start, jax.random.split(key, env.years))[1]


def batch_size(env: Environment) -> int:
    """Episodes to run at a time: so many that their beliefs still fit in a processor's cache."""
    return int(np.clip(2 ** round(np.log2(_CACHED / env.agents / env.start.shape[1])), 8, 1024))


def _batch(key: PRNGKeyArray, env: Environment, policy: AbstractPolicy) -> Episode:
    return jax.vmap(lambda each: episode(each, env, policy))(jax.random.split(key, batch_size(env)))


class _EpisodeBatches(AbstractJob):
    env: Environment
    policy: AbstractPolicy
    whole: bool = eqx.field(static=True)  # If not, only the parts of each one's cost are kept.

    def sampler(self) -> Callable[[PRNGKeyArray], Any]:
        def draw(key: PRNGKeyArray) -> Any:
            batch = _batch(key, self.env, self.policy)
            return batch if self.whole else batch.costs.sum(1)

        return draw


class _MeanCost(AbstractMean):
    round: ClassVar[int] = 32

    env: Environment
    policy: AbstractPolicy

    def samples(self, key: PRNGKeyArray) -> Array:
        return _batch(key, self.env, self.policy).costs.sum((1, 2))


def _kept(key: PRNGKeyArray, job: _EpisodeBatches, episodes: int) -> Any:
    batches = collect(key, job, whole_chunks(episodes, batch_size(job.env)), Run())
    return jax.tree.map(np.concatenate, jax.device_get(batches))


def episode_costs(
    key: PRNGKeyArray, env: Environment, policy: AbstractPolicy, episodes: int
) -> Float[np.ndarray, "episodes 5"]:
    """The parts of the cost of each episode that `expected_cost` runs, to pair two policies."""
    return _kept(key, _EpisodeBatches(env, policy, whole=False), episodes).astype(float)


def episode_sample(
    key: PRNGKeyArray, env: Environment, policy: AbstractPolicy, episodes: int
) -> Episode:
    """The same episodes in full."""
    return _kept(key, _EpisodeBatches(env, policy, whole=True), episodes)


def mean_of(samples: np.ndarray) -> Estimate:
    """The mean of independent samples along the first axis, summed in float64."""
    return Estimate(*map(jnp.asarray, from_replicates(samples)))


def expected_cost(
    key: PRNGKeyArray,
    env: Environment,
    policy: AbstractPolicy,
    *,
    episodes: int = 10_000,
    run: Run | None = None,
) -> Estimate:
    """A policy's expected discounted cost over the service life, by Monte Carlo.

    Args:
        key: A JAX random key.
        env: The structure, from `make_environment`.
        policy: What the agents do.
        episodes: The lives to simulate, rounded up to whole batches.
        run: Where to sample, what to resume, and whom to tell of progress.

    Returns:
        The mean cost and its standard error.
    """
    return sampled_mean(key, _MeanCost(env, policy, chunk_size=batch_size(env)), episodes, run)
