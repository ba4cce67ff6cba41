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
from numpyro import distributions, handlers
from numpyro.infer import SVI, TraceMeanField_ELBO, init_to_value

from jaxowt._errors import InputError
from jaxowt.sensors import _network as networks
from jaxowt.sensors.training._objectives import NetworkDesign, Objective
from jaxowt.sensors.training._settings import TrainingSettings, prior_of

_STEPS = 100  # Gradient steps in a round; the held-out rows are scored after each round.
SCORED_ROWS = 512
_FIRST_LOG_STD = -4.0
_CHANGE_STD = 0.1  # The prior of a weight's change in further tuning.


class WeightModel(NamedTuple):
    """All that the compiled code depends on."""

    widths: tuple[int, ...]
    objective: Objective
    settings: TrainingSettings
    tuning: bool = False  # Whether the prior is centred on the first weights.

    def outputs(self, form: networks.Form, weights: Array, x: Array) -> Array:
        return networks.forward(self.widths, form, weights, x, self.settings.network)

    def log_prior(self, weights: Array, start: Array) -> Array:
        change, prior = weights - start if self.tuning else weights, self.settings.prior
        if prior is None:
            return -0.5 * jnp.sum((change / (_CHANGE_STD if self.tuning else 1.0)) ** 2)
        shapes = networks.weight_shapes(self.widths, self.settings.network)
        parts = zip(shapes, networks.unflatten(change, shapes), strict=True)
        return jnp.stack(
            [jnp.sum(prior_of(prior, name, w.shape).log_prob(w)) for name, w in parts]
        ).sum()


class WeightPosterior(NamedTuple):
    """Each member's weights. Members come in rounds of one for each fold."""

    mean: Float[np.ndarray, "members weights"]
    std: Float[np.ndarray, "members weights"]
    scores: list[float]
    """The held-out score after each round. The weights are those of the lowest."""
    draw: Float[np.ndarray, "members weights"] | None = None
    """One draw, where the weights are not independent normals."""


def host_random(key: PRNGKeyArray) -> np.random.Generator:
    """NumPy random numbers that follow from a key, for choosing rows on the host."""
    return np.random.default_rng(np.asarray(jax.random.key_data(key)))


def _own_guide(spec: WeightModel) -> Any:
    """The user's guide, over the weights' distance from their start, so that members share it."""
    zeros = jnp.zeros(networks.weight_count(spec.widths, spec.settings.network))

    def latent(*_: Any) -> None:
        numpyro.sample("weights", distributions.Normal(zeros, 1.0).to_event(1))

    assert spec.settings.guide is not None
    guide = spec.settings.guide(latent, init_loc_fn=init_to_value(values={"weights": zeros}))
    handlers.seed(guide, 0)()  # An autoguide keeps what its first call sees, so that is not traced.
    return guide


def _inference(spec: WeightModel) -> SVI:
    settings, bayesian = spec.settings, spec.objective.bayesian

    def model(x: Array, y: Array, form: networks.Form, power: Array, start: Array) -> None:
        if not bayesian:
            weights: Any = numpyro.param("mean", start)
        elif settings.prior is None and settings.guide is None:  # Its divergence has a closed form.
            centre, std = (start, _CHANGE_STD) if spec.tuning else (jnp.zeros_like(start), 1.0)
            weights = numpyro.sample("weights", distributions.Normal(centre, std).to_event(1))
        else:
            flat = distributions.ImproperUniform(distributions.constraints.real, (), start.shape)
            weights = numpyro.sample("weights", flat) + (0 if settings.guide is None else start)
        if settings.prior is not None or settings.guide is not None:
            numpyro.factor("prior", spec.log_prior(jnp.asarray(weights), start))
        outputs = spec.outputs(form, jnp.asarray(weights), x)
        numpyro.factor("rows", power * spec.objective.log_likelihood(outputs, y).mean())

    def guide(x: Array, y: Array, form: networks.Form, power: Array, start: Array) -> None:
        if bayesian:
            log_std: Any = numpyro.param("log_std", jnp.full_like(start, _FIRST_LOG_STD))
            normal = distributions.Normal(numpyro.param("mean", start), jnp.exp(log_std))
            numpyro.sample("weights", normal.to_event(1))

    optimiser = settings.optimiser or optax.adam(settings.learning_rate, b2=0.99)
    chosen = guide if settings.guide is None else _own_guide(spec)
    return SVI(model, chosen, optimiser, TraceMeanField_ELBO())


class _SVIFunctions(NamedTuple):
    """Each works on all members. None depends on the number of rows."""

    begin: Callable[..., Any]
    advance: Callable[..., Any]
    outputs: Callable[..., Any]
    centre_and_draw: Callable[..., Any]  # Of a user's guide.


@functools.lru_cache(maxsize=32)
def _compiled(spec: WeightModel) -> _SVIFunctions:
    svi: Any = _inference(spec)

    def advance(state: Any, x: Array, y: Array, *rest: Any) -> tuple[Any, Any]:
        def step(carry: tuple[Any, Any], batch: tuple[Array, Array]) -> tuple[Any, None]:
            state, _ = svi.update(carry[0], *batch, *rest)
            total = jax.tree.map(lambda t, p: t + p / _STEPS, carry[1], svi.get_params(state))
            return (state, total), None

        zeros = jax.tree.map(jnp.zeros_like, svi.get_params(state))
        return jax.lax.scan(step, (state, zeros), (x, y))[0]

    def centre_and_draw(key: Array, params: Any, start: Array) -> tuple[Array, Array]:
        draws = svi.guide.sample_posterior(key, params, sample_shape=(64,))["weights"]
        try:
            centre = svi.guide.median(params)["weights"]
        except NotImplementedError:  # As in a normalising flow.
            centre = draws.mean(0)
        return start + centre, start + draws[0]

    axes = (0, 0, 0, None, None, 0)
    return _SVIFunctions(
        jax.jit(jax.vmap(svi.init, axes)),
        jax.jit(jax.vmap(advance, axes)),
        jax.jit(jax.vmap(spec.outputs, (None, 0, 0))),
        jax.jit(jax.vmap(centre_and_draw)),
    )


def compiled(spec: WeightModel) -> _SVIFunctions:
    """Trainings that differ only in their length share their code."""
    plain = {"hidden": (1,), "rounds": 1, "patience": 1, "nuts_draws": 0}
    return _compiled(spec._replace(settings=dataclasses.replace(spec.settings, **plain)))


def fit(
    key: PRNGKeyArray,
    spec: WeightModel,
    design: NetworkDesign,
    x: Float[np.ndarray, "rows features"],
    y: Float[np.ndarray, "rows ..."],
    seen: list[Int[np.ndarray, " _"]],
    held_out: list[Int[np.ndarray, " _"]],
    start: Float[np.ndarray, "members weights"] | None,
    on_round: Callable[[int], None],
) -> WeightPosterior:
    """One member for each set of `seen` rows, until their score on the `held_out` stops falling."""
    steps, random = compiled(spec), host_random(key)
    objective, settings = spec.objective, spec.settings
    x, y = x.astype(np.float32), y.astype(np.float32)
    scored = np.stack([np.resize(random.permutation(rows), SCORED_ROWS) for rows in held_out])
    if start is None and settings.network is not None:
        start = networks.own_initial_weights(random, settings.network, spec.widths, len(seen))
    elif start is None:
        start = networks.initial_weights(random, spec.widths, len(seen), design.spread, design.form)
    rest = (design.form, np.float32(design.evidence * len(seen[0])), start)
    keys, targets = jax.random.split(key, len(seen)), np.concatenate(y[scored])

    def batches() -> tuple[np.ndarray, np.ndarray]:
        rows = np.stack([random.choice(each, (_STEPS, settings.batch_size)) for each in seen])
        return x[rows], y[rows]

    def posterior(params: Any) -> WeightPosterior:
        if settings.guide is not None:
            mean, draw = jax.device_get(steps.centre_and_draw(keys, params, start))
            return WeightPosterior(mean, np.zeros_like(mean), scores, draw)
        std = np.exp(params["log_std"]) if objective.bayesian else np.zeros_like(params["mean"])
        return WeightPosterior(params["mean"], std, scores)

    state = steps.begin(keys, *(b[:, 0] for b in batches()), *rest)
    constant = objective.score(np.zeros((len(targets), objective.outputs)), targets)
    scores, average, best = [], None, None
    for done in range(settings.rounds):
        state, latest = steps.advance(state, *batches(), *rest)
        # Averaged iterates do the work of a falling learning rate, with no end fixed in advance.
        share, latest = max(6 / (6 + done), 0.1), jax.device_get(latest)
        average = jax.tree.map(
            lambda new, old, share=share: share * new + (1 - share) * old, latest, average or latest
        )
        now = posterior(average)
        outputs = np.asarray(steps.outputs(design.form, now.mean, x[scored]), dtype=float)
        with np.errstate(all="ignore"):
            score = objective.score(np.concatenate(outputs), targets)
        if not np.isfinite(score):
            break
        scores.append(score)
        on_round(done + 1)
        lowest = int(np.argmin(scores))
        best = now if lowest == done else best
        if done - lowest >= max(settings.patience, lowest // 3):
            break
    if best is None or min(scores) > 2 * constant:
        rate = f" from {settings.learning_rate:g}" if settings.optimiser is None else ""
        raise InputError(
            "Training diverged: the network predicts held-out rows far worse than a constant does. "
            f"Lower the learning rate{rate}, and look for placeholder values such as 9999 in the "
            "target."
        )
    return best
