"""Variational training of a group of networks, each of which holds out other blocks of rows."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import optax
from jaxtyping import Array, Float, Int, PRNGKeyArray
from numpyro import distributions
from numpyro.infer import SVI, TraceMeanField_ELBO

from jaxowt._errors import InputError
from jaxowt.sensors._network import Form, forward, initial_weights

_STEPS = 100  # Gradient steps in a round; the held-out rows are scored after each round.
_SCORED_ROWS = 512
_BLOCKS_A_FOLD = 4
_FIRST_LOG_STD = -4.0


@dataclasses.dataclass(frozen=True)
class TrainingSettings:
    """How a sensor is trained.

    Attributes:
        hidden: The width of each hidden layer.
        folds: The members of each design of network. Each holds out its own blocks of rows.
        rounds: The most rounds of training. A round is 100 minibatches.
        patience: The fewest rounds without a better held-out score after which the training stops.
        batch_size: The rows of a minibatch.
        learning_rate: The step size of the Adam optimiser.
    """

    hidden: tuple[int, ...] = (48, 48)
    folds: int = 8
    rounds: int = 80
    patience: int = 10
    batch_size: int = 128
    learning_rate: float = 0.005

    def __post_init__(self) -> None:
        least = {"folds": 2, "rounds": 1, "patience": 1, "batch_size": 1}
        for name, lowest in least.items():
            if getattr(self, name) < lowest:
                raise InputError(f"{name} is {getattr(self, name)}. Give at least {lowest}.")
        if not self.hidden or min(self.hidden) < 1:
            raise InputError(f"hidden is {self.hidden}. Give layer widths, such as (48, 48).")
        if not 0 < self.learning_rate < float("inf"):
            raise InputError(f"The learning rate is {self.learning_rate}. Give one such as 0.005.")


class NetworkDesign(NamedTuple):
    form: Form
    spread: float
    """The standard deviation of the first weights. Small ones start a smoother function."""
    evidence: float
    """The power of the likelihood. At 1, a mean-field posterior prunes most of the network."""


class Objective(NamedTuple):
    outputs: int
    log_likelihood: Callable[[Array, Array], Array]
    """From a batch's network outputs and targets, a value for each row."""
    score: Callable[[np.ndarray, np.ndarray], float]
    """The same on held-out rows, as one number; lower is better."""
    bayesian: bool = True


class WeightPosterior(NamedTuple):
    """Independent normal weights for each member."""

    mean: Float[np.ndarray, "members weights"]
    std: Float[np.ndarray, "members weights"]
    scores: list[float]
    """The held-out score after each round. The weights are those of the lowest."""


def host_random(key: PRNGKeyArray) -> np.random.Generator:
    """NumPy random numbers that follow from a key, for choosing rows on the host."""
    return np.random.default_rng(np.asarray(jax.random.key_data(key)))


def blocks_of(rows: int, folds: int, time: np.ndarray | None) -> Int[np.ndarray, " rows"]:
    """Each row's block: an unbroken run in time, or in row order. Its fold is `block % folds`.

    Neighbouring rows share their weather, so a random split would flatter the model. Several
    blocks a fold keep a whole season, or one end of a sorted table, from being held out at once.
    """
    rank = np.arange(rows)
    if time is not None and len(np.unique(time)) >= folds * _BLOCKS_A_FOLD:
        rank = np.searchsorted(np.sort(time), time)  # Rows of one instant stay together.
    blocks = rank * (folds * _BLOCKS_A_FOLD) // rows
    blocks = np.unique(blocks, return_inverse=True)[1]
    return blocks if blocks.max() + 1 >= folds else blocks_of(rows, folds, None)


def _inference(widths: tuple[int, ...], objective: Objective, learning_rate: float) -> SVI:
    def model(x: Array, y: Array, form: Form, power: Array, start: Array) -> None:
        if objective.bayesian:
            prior = distributions.Normal(jnp.zeros_like(start), 1.0).to_event(1)
            weights = numpyro.sample("weights", prior)
        else:
            weights = numpyro.param("mean", start)
        outputs = forward(widths, form, jnp.asarray(weights), x)
        numpyro.factor("rows", power * objective.log_likelihood(outputs, y).mean())

    def guide(x: Array, y: Array, form: Form, power: Array, start: Array) -> None:
        if objective.bayesian:
            log_std: Any = numpyro.param("log_std", jnp.full_like(start, _FIRST_LOG_STD))
            normal = distributions.Normal(numpyro.param("mean", start), jnp.exp(log_std))
            numpyro.sample("weights", normal.to_event(1))

    return SVI(model, guide, optax.adam(learning_rate, b2=0.99), TraceMeanField_ELBO())


@functools.lru_cache(maxsize=32)
def _compiled(
    widths: tuple[int, ...], objective: Objective, learning_rate: float
) -> tuple[Callable[..., Any], ...]:
    """Start, one round and scoring, for all members. None depends on the number of rows."""
    svi = _inference(widths, objective, learning_rate)

    def advance(state: Any, x: Array, y: Array, *rest: Any) -> tuple[Any, Any]:
        def step(carry: tuple[Any, Any], batch: tuple[Array, Array]) -> tuple[Any, None]:
            state, _ = svi.update(carry[0], *batch, *rest)
            total = jax.tree.map(lambda t, p: t + p / _STEPS, carry[1], svi.get_params(state))
            return (state, total), None

        zeros = jax.tree.map(jnp.zeros_like, svi.get_params(state))
        return jax.lax.scan(step, (state, zeros), (x, y))[0]

    axes = (0, 0, 0, None, None, 0)
    return (
        jax.jit(jax.vmap(svi.init, axes)),
        jax.jit(jax.vmap(advance, axes)),
        jax.jit(jax.vmap(functools.partial(forward, widths), (None, 0, 0))),
    )


def fit(
    key: PRNGKeyArray,
    x: Float[np.ndarray, "rows features"],
    y: Float[np.ndarray, "rows ..."],
    held_out: list[Int[np.ndarray, " _"]],
    objective: Objective,
    design: NetworkDesign,
    settings: TrainingSettings,
    on_round: Callable[[int], None],
) -> WeightPosterior:
    """One member for each set of `held_out` rows, until their joint score stops falling."""
    widths = (x.shape[1], *settings.hidden, objective.outputs)
    begin, advance, run = _compiled(widths, objective, settings.learning_rate)
    random = host_random(key)
    x, y = x.astype(np.float32), y.astype(np.float32)
    seen = [np.setdiff1d(np.arange(len(x)), rows) for rows in held_out]
    scored = np.stack([np.resize(random.permutation(rows), _SCORED_ROWS) for rows in held_out])
    start = initial_weights(random, widths, len(held_out), design.spread, design.form)
    rest = (design.form, np.float32(design.evidence * len(seen[0])), start)

    def batches() -> tuple[np.ndarray, np.ndarray]:
        rows = np.stack([random.choice(each, (_STEPS, settings.batch_size)) for each in seen])
        return x[rows], y[rows]

    state = begin(jax.random.split(key, len(seen)), *(b[:, 0] for b in batches()), *rest)
    targets = np.concatenate(y[scored])
    constant = objective.score(np.zeros((len(targets), objective.outputs)), targets)
    scores, average, best = [], None, None
    for done in range(settings.rounds):
        state, latest = advance(state, *batches(), *rest)
        # Averaged iterates do the work of a falling learning rate, with no end fixed in advance.
        share, latest = max(6 / (6 + done), 0.1), jax.device_get(latest)
        average = {k: share * v + (1 - share) * (average or latest)[k] for k, v in latest.items()}
        outputs = np.asarray(run(design.form, average["mean"], x[scored]), dtype=float)
        with np.errstate(all="ignore"):
            score = objective.score(np.concatenate(outputs), targets)
        if not np.isfinite(score):
            break
        scores.append(score)
        on_round(done + 1)
        lowest = int(np.argmin(scores))
        best = average if lowest == done else best
        if done - lowest >= max(settings.patience, lowest // 3):
            break
    if best is None or min(scores) > 2 * constant:
        raise InputError(
            "Training diverged: the network predicts held-out rows far worse than a constant does. "
            f"Lower the learning rate from {settings.learning_rate:g}, and look for placeholder "
            "values such as 9999 in the target."
        )
    std = np.exp(best["log_std"]) if objective.bayesian else np.zeros_like(best["mean"])
    return WeightPosterior(best["mean"], std, scores)
