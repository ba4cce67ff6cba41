"""What a user can choose about a training: its length, and the parts of the model."""

import dataclasses
from collections.abc import Callable
from typing import Any

from numpyro import distributions

from jaxowt._errors import InputError


@dataclasses.dataclass(frozen=True)
class TrainingSettings:
    """How a sensor is trained.

    Attributes:
        hidden: The width of each hidden layer of the built-in networks.
        folds: The members of each design of network. Each holds out its own blocks of rows.
        rounds: The most rounds of training. A round is 100 minibatches.
        patience: The fewest rounds without a better held-out score after which the training stops.
        batch_size: The rows of a minibatch.
        learning_rate: The step size of the Adam optimiser.
        network: In place of the built-in networks, `network(features, outputs, rngs)` makes a Flax
            NNX module from `(rows, features)` to `(rows, outputs)`. All its state must be
            `nnx.Param`. The features and the target are standardised.
        prior: A NumPyro distribution for each weight, or `prior(name, shape)` that gives one for
            each array of weights. By default standard normal. In further tuning it is the prior of
            each weight's change.
        guide: A NumPyro autoguide's class, such as `AutoLowRankMultivariateNormal`, or a
            `functools.partial` of one. By default the weights are independent normals.
        optimiser: An Optax optimiser, in place of Adam at `learning_rate`.
        nuts_draws: Above zero, each member goes on from its variational fit by NUTS on the exact
            posterior, with so many steps of warm-up and then of draws. Every step reads all rows.
    """

    hidden: tuple[int, ...] = (48, 48)
    folds: int = 8
    rounds: int = 80
    patience: int = 10
    batch_size: int = 128
    learning_rate: float = 0.005
    network: Callable[..., Any] | None = None
    prior: Any = None
    guide: Callable[..., Any] | None = None
    optimiser: Any = None
    nuts_draws: int = 0

    def __post_init__(self) -> None:
        least = {"folds": 2, "rounds": 1, "patience": 1, "batch_size": 1}
        for name, lowest in (least | ({"nuts_draws": 8} if self.nuts_draws else {})).items():
            if getattr(self, name) < lowest:
                raise InputError(f"{name} is {getattr(self, name)}. Give at least {lowest}.")
        if not self.hidden or min(self.hidden) < 1:
            raise InputError(f"hidden is {self.hidden}. Give layer widths, such as (48, 48).")
        if not 0 < self.learning_rate < float("inf"):
            raise InputError(f"The learning rate is {self.learning_rate}. Give one such as 0.005.")
        if self.optimiser is not None and not (
            isinstance(self.optimiser, tuple) and hasattr(self.optimiser, "update")
        ):
            raise InputError("optimiser is not one of Optax. Give one such as optax.adamw(0.003).")
        if not (self.prior is None or callable(self.prior)):
            raise InputError("prior is no distribution. Give one such as dist.Laplace(0, 1).")
        if self.guide is not None and (not callable(self.guide) or hasattr(self.guide, "model")):
            raise InputError("guide must make an autoguide. Give a class, such as AutoNormal.")


def prior_of(prior: Any, name: str, shape: tuple[int, ...]) -> distributions.Distribution:
    """The distribution that a `TrainingSettings.prior` gives one array of weights."""
    if not isinstance(prior, distributions.Distribution):
        prior = prior(name, shape)
    if not isinstance(prior, distributions.Distribution):
        raise InputError(f"prior gives no NumPyro distribution for the weights '{name}'.")
    support = getattr(prior.support, "base_constraint", prior.support)
    if type(support) is not type(distributions.constraints.real):
        raise InputError(
            f"The prior {type(prior).__name__} rules out some values of '{name}'. Give one on "
            "all real numbers, such as Normal, Laplace or StudentT."
        )
    own = prior.shape()
    if len(own) > len(shape) or any(
        a not in (1, b) for a, b in zip(own[::-1], shape[::-1], strict=False)
    ):
        raise InputError(
            f"The prior has the shape {own}, and the weights '{name}' have {shape}. Give a "
            "scalar distribution, or a function of the weights' name and shape."
        )
    return prior
