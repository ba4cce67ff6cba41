"""What the learners share: a network, a state that can be stored, and the loop over rounds."""

import abc
from collections.abc import Iterator
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from flax import nnx
from jaxtyping import Array, Float, Int, PRNGKeyArray

from jaxowt._kernels import kernel
from jaxowt.belief._detection import as_float
from jaxowt.planning.agents._environment import Environment
from jaxowt.planning.agents._episodes import AbstractPolicy


class AgentNetwork(nnx.Module):
    """Two hidden layers and a linear path, with an offset for each year. It starts at zero.

    Args:
        key: A JAX random key.
        inputs: The number of features.
        outputs: The number of values that it gives.
        width: Of each hidden layer.
        years: The service life.
    """

    def __init__(
        self, key: PRNGKeyArray, inputs: int, outputs: int, width: int, years: int
    ) -> None:
        rngs, zeros = nnx.Rngs(key), nnx.initializers.zeros
        self.first = nnx.Linear(inputs, width, rngs=rngs)
        self.second = nnx.Linear(width, width, rngs=rngs)
        self.last = nnx.Linear(width, outputs, kernel_init=zeros, rngs=rngs)
        self.direct = nnx.Linear(inputs, outputs, use_bias=False, kernel_init=zeros, rngs=rngs)
        self.yearly = nnx.Param(jnp.zeros((years, outputs), jnp.float32))

    def __call__(self, features: Array, year: Array) -> Array:
        """Evaluate the network.

        Args:
            features: What each agent sees, (..., inputs).
            year: Counted from 0. It broadcasts against the leading axes of `features`.

        Returns:
            The values, (..., outputs).
        """
        hidden = nnx.relu(self.second(nnx.relu(self.first(features))))
        return self.last(hidden) + self.direct(features) + self.yearly[...][year]


class Training(NamedTuple):
    """All that a run needs to go on. Random numbers come from its key and the round alone.

    Attributes:
        round: The rounds done.
        networks: The learner's networks, the acting one first.
        optimiser: The state of the optimiser.
        memory: The learner's own, such as a replay buffer.
        costs: The mean cost of each round's episodes, with exploration, (rounds,); 0 until done.
        losses: Each round's mean loss, likewise.
    """

    round: Int[Array, ""]
    networks: Any
    optimiser: Any
    memory: Any
    costs: Float[Array, " rounds"]
    losses: Float[Array, " rounds"]


class AbstractLearner(eqx.Module):
    """A method of training a policy.

    Attributes:
        rounds: Of training. Each is one compiled call, after which the state can be stored.
        iterations: In each round.
        learning_rate: Of the optimiser.
    """

    rounds: int = eqx.field(static=True, kw_only=True, default=30)
    iterations: int = eqx.field(static=True, kw_only=True, default=50)
    learning_rate: Array = eqx.field(converter=as_float, kw_only=True, default=3e-3)

    @abc.abstractmethod
    def begin(self, key: PRNGKeyArray, env: Environment) -> tuple[Any, Any, Any]:
        """Initialise the parts that training changes.

        Args:
            key: A JAX random key.
            env: The structure, from `make_environment`.

        Returns:
            New networks, the optimiser's state and the memory.
        """

    @abc.abstractmethod
    def iterate(
        self, key: PRNGKeyArray, env: Environment, parts: tuple[Any, Any, Any], number: Array
    ) -> tuple[tuple[Any, Any, Any], tuple[Array, Array]]:
        """Run new episodes, and learn from them.

        Args:
            key: A JAX random key.
            env: The structure, from `make_environment`.
            parts: The networks, the optimiser's state and the memory.
            number: Of this iteration, counted from 0 through all rounds.

        Returns:
            The new parts; and the episodes' mean cost with the loss.
        """

    @abc.abstractmethod
    def policy(self, training: Training) -> AbstractPolicy:
        """The policy learned so far.

        Args:
            training: A state from `train` or `start`.

        Returns:
            The policy, with no exploration.
        """

    @kernel
    def start(self, key: PRNGKeyArray, env: Environment) -> Training:
        """Begin a run.

        Args:
            key: A JAX random key.
            env: The structure, from `make_environment`.

        Returns:
            The state before the first round.
        """
        blank = jnp.zeros(self.rounds)
        return Training(jnp.zeros((), jnp.int32), *self.begin(key, env), blank, blank)


class Diverged(ArithmeticError):
    """A round of training ended with a loss or a weight that is not finite."""


@kernel
def _round(
    key: PRNGKeyArray, env: Environment, learner: AbstractLearner, old: Training
) -> tuple[Training, Array]:
    def iterate(parts: Any, number: Array) -> tuple[Any, Any]:
        return learner.iterate(jax.random.fold_in(key, number), env, parts, number)

    numbers = old.round * learner.iterations + jnp.arange(learner.iterations, dtype=jnp.int32)
    parts, (costs, losses) = jax.lax.scan(
        iterate, (old.networks, old.optimiser, old.memory), numbers
    )
    finite = [jnp.isfinite(leaf).all() for leaf in (losses, *jax.tree.leaves(parts[:2]))]
    curves = old.costs.at[old.round].set(costs.mean()), old.losses.at[old.round].set(losses.mean())
    return Training(old.round + 1, *parts, *curves), jnp.stack(finite).all()


def train(
    key: PRNGKeyArray, env: Environment, learner: AbstractLearner, resume: Training | None = None
) -> Iterator[Training]:
    """Train a policy round by round.

    With the same key, a run that resumes from a yielded state ends exactly as an unbroken one.

    Args:
        key: A JAX random key.
        env: The structure, from `make_environment`.
        learner: The method and its settings: `ActorCritic` or `Qmix`.
        resume: A state to go on from.

    Yields:
        The state after each remaining round, for `learner.policy`.

    Raises:
        Diverged: If a round ends with a loss or a weight that is not finite.
    """
    first, later = jax.random.split(key)
    training = learner.start(first, env) if resume is None else resume
    while (done := int(training.round)) < learner.rounds:
        training, finite = _round(later, env, learner, training)
        if not finite:
            raise Diverged(
                f"training diverged in round {done + 1} of {learner.rounds}: "
                "the loss or a weight is no longer finite"
            )
        yield training
