"""Weighted quasi-random lives: whole crack histories, drawn densely where they matter.

This is importance sampling, from a mixture of normals in standard normal space. A pilot run
centres them on the prior, on the posterior given the records, and on the lives that fail early,
midway and late.
"""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import ndtr
from jaxtyping import Array, Bool, Float, PRNGKeyArray

from jaxowt._errors import InputError
from jaxowt._kernels import kernel
from jaxowt.belief._history import History
from jaxowt.belief._methods import Methods
from jaxowt.belief._numerics import at_most_zero, dot
from jaxowt.fatigue._crack import STRESS_SCALE, CrackModel
from jaxowt.probability._sobol import sobol_normal
from jaxowt.probability._transforms import random_names

CHUNK = 8192
"""Lives in one independent, quasi-random set. Only one set is in memory at a time."""

_FAILED_BY = (1.0, 1.0, 0.5, 0.25, 0.1)  # Shares of the horizon; a component for each.
_SPREADS = np.array([1.0, 1.0, 1.0] + [1.1] * len(_FAILED_BY))  # Prior, posterior twice, failures.
_PILOT_WIDENING = np.array([2.8, 1.5, 1.1])


class Lives(NamedTuple):
    """Whole crack histories with importance weights: the particles of a belief.

    Column 0 of the `ages` is today, and column k the end of the k-th year from now.

    Attributes:
        log_prior: The log of the prior's density over the proposal's, (lives,).
        survived: 0 for a life that would have failed before today, else 1, (lives,).
        depth: The crack's depth in mm, (lives, ages).
        failed: 0 or 1, with a derivative that averages correctly, (lives, ages).
        near_miss: The life ends just short of failure, (lives,).
        load: The stress scale in standard normal space, (lives,).
        record_log_likelihoods: Of each record, (lives, records).
    """

    log_prior: Float[Array, " lives"]
    survived: Float[Array, " lives"]
    depth: Float[Array, "lives ages"]
    failed: Float[Array, "lives ages"]
    near_miss: Bool[Array, " lives"]
    load: Float[Array, " lives"]
    record_log_likelihoods: Float[Array, "lives records"]

    @property
    def log_weights(self) -> Float[Array, " lives"]:
        """The log of each life's weight given the records, before survival and normalising."""
        return self.log_prior + self.record_log_likelihoods.sum(1)

    @property
    def weights(self) -> Float[Array, " lives"]:
        """The belief: the probability of each life, given the records and survival so far."""
        weights = scaled_weights(self, largest_log_weight(self))
        return weights / weights.sum()

    def failure_probability(self) -> Float[Array, " years"]:
        """The probability of failure with no further action (Hlaing, Eq 2.19).

        Returns:
            Its value by the end of each coming year, (years,).
        """
        return dot(self.weights, self.failed[:, 1:])


def largest_log_weight(lives: Lives) -> Float[Array, ""]:
    return jax.lax.stop_gradient(jnp.max(lives.log_weights, where=lives.survived > 0, initial=-1e9))


def scaled_weights(lives: Lives, shift: Float[Array, ""]) -> Float[Array, " lives"]:
    return jnp.exp(jnp.minimum(lives.log_weights - shift, 30.0)) * lives.survived


class Sampler(eqx.Module):
    """Importance sampling of a crack's lives. Make one with `make_sampler`.

    Attributes:
        model: The crack model of a new crack.
        methods: The inspections and repairs.
        histories: Those of earlier cracks under the same load, then that of today's.
        centres: Of the proposal's normals in standard normal space, (components, coordinates).
        width: Of the logistic step that gives failure a derivative, in the unit of the margin.
        years: The years to come.
        oldest: The greatest age that a crack can reach, in years.
    """

    model: CrackModel
    methods: Methods
    histories: tuple[History, ...]
    centres: Float[Array, "components coordinates"]
    width: Float[Array, ""]
    years: int = eqx.field(static=True)
    oldest: int = eqx.field(static=True)

    @property
    def _load_index(self) -> int | None:
        names = random_names(self.model.variables)
        return names.index(STRESS_SCALE) if STRESS_SCALE in names else None

    def _points(
        self, key: PRNGKeyArray, count: int, widening: Array | float = 1.0
    ) -> tuple[Array, Array]:
        """Points from the mixture, and the log ratio of the prior's density to the mixture's."""
        components, size = self.centres.shape
        if count % components:
            raise InputError(f"`count` must be a multiple of {components}; use a power of two.")
        z = sobol_normal(key, count, size)
        # Reflect the first, best stratified coordinate onto the direction towards failure.
        towards = self.centres[3] - self.centres[1]
        mirror = towards.at[0].add(jnp.copysign(jnp.linalg.norm(towards) + 1e-6, towards[0]))
        z = z - 2 * dot(z, mirror)[:, None] * mirror / dot(mirror, mirror)
        spreads = jnp.asarray(_SPREADS, z.dtype) * widening
        u = self.centres[:, None] + spreads[:, None, None] * z.reshape(components, -1, size)
        u = u.reshape(count, size)
        squares = jnp.sum(u**2, 1)
        distances = squares - 2 * dot(self.centres, u.T) + jnp.sum(self.centres**2, 1)[:, None]
        log_densities = -distances / (2 * spreads[:, None] ** 2) - size * jnp.log(spreads)[:, None]
        return u, -squares / 2 - jax.nn.logsumexp(log_densities, 0) + np.log(components).item()

    def _life(self, u: Array, log_weight: Array) -> tuple[tuple[Array, ...], Array]:
        """The fields of `Lives` for one point, and its last margin."""
        coordinates, index = u.reshape(len(self.histories), -1), self._load_index
        load = jnp.zeros_like(log_weight) if index is None else coordinates[-1, index]
        survived, log_likelihoods = jnp.ones_like(log_weight), []
        for history, own in zip(self.histories, coordinates, strict=True):
            own = own if index is None else own.at[index].set(load)
            ahead = jnp.arange(self.years + 1 if history is self.histories[-1] else 1)
            ages = jnp.concatenate([history.records.age, history.age + ahead]).astype(u.dtype)
            crack = self.model.at(
                own[: self.model.dimensions], ages, born=history.born, oldest=self.oldest
            )
            seen, depth = crack.depth[: -len(ahead)], crack.depth[-len(ahead) :]
            margin = crack.margin[-len(ahead) :]
            log_likelihoods.append(history.log_likelihoods_at(self.methods, seen))
            survived *= 1 - (history.age > 0) * at_most_zero(margin[0], self.width)
        failed = at_most_zero(margin, self.width).at[0].set(0.0)
        near_miss = (margin[-1] > 0) & (margin[-1] < 6 * self.width)
        records = jnp.concatenate(log_likelihoods)
        fields = log_weight, survived, depth, failed, near_miss, load, records
        return fields, margin[-1]

    @kernel
    def draw(self, key: PRNGKeyArray, count: int) -> Lives:
        """One set of quasi-random lives. It works under `jit`, `vmap` and `grad`.

        Args:
            key: A JAX random key. Different keys give independent sets.
            count: The number of lives, a power of two of at least 8.

        Returns:
            The lives with their weights.
        """
        points = jax.lax.stop_gradient(self._points(key, count))
        return Lives(*jax.vmap(self._life)(*points)[0])

    def load_edges(self, classes: int) -> Float[Array, " edges"]:
        """Borders that split the lives drawn into classes of load of equal size.

        Args:
            classes: The number of classes.

        Returns:
            Stress scales in standard normal space, (classes - 1,); none where the scale is fixed.
        """
        if self._load_index is None:
            return jnp.zeros(0)
        centres = self.centres.reshape(len(_SPREADS), len(self.histories), -1)
        grid = jnp.linspace(-8.0, 12.0, 201)
        shares = ndtr((grid[:, None] - centres[:, -1, self._load_index]) / _SPREADS).mean(1)
        return jnp.interp(jnp.arange(1, classes) / classes, shares, grid)


@kernel
def make_sampler(
    key: PRNGKeyArray,
    model: CrackModel,
    methods: Methods,
    *,
    years: int,
    histories: tuple[History, ...] = (),
    oldest: int | None = None,
) -> Sampler:
    """Fit a proposal for importance sampling to a crack model and its records.

    Args:
        key: A JAX random key, for the pilot run.
        model: The crack model of a new crack.
        methods: The inspections and repairs.
        years: The years to come.
        histories: That of today's crack, after those of any earlier ones that were repaired under
            the same load. With none, the crack is new.
        oldest: With `histories`: at least today's age plus `years`, and at least every earlier
            crack's age.

    Returns:
        The sampler.

    Raises:
        InputError: If `histories` come without `oldest`.
    """
    if histories and oldest is None:
        raise InputError("With `histories`, give `oldest`: at least today's age plus `years`.")
    histories, oldest = histories or (History(),), oldest or years
    columns = np.ceil(np.array(_FAILED_BY) * years).astype(int)
    fixed = jax.tree.map(
        lambda x: jax.lax.stop_gradient(x) if eqx.is_array(x) else x, (model, methods)
    )

    def adapt(state: tuple[Array, Array], step: tuple[Array, Array]) -> tuple[tuple, None]:
        sampler = Sampler(*fixed, histories, *state, years, oldest)
        u, log_ratio = sampler._points(step[0], CHUNK // 2, step[1])
        fields, margin = jax.vmap(sampler._life)(u, log_ratio)
        lives = Lives(*fields)
        weights = scaled_weights(lives, largest_log_weight(lives))
        targets = weights * jnp.vstack([jnp.ones_like(weights), lives.failed[:, columns].T])
        masses = targets.sum(1)
        means = dot(targets, u) / jnp.maximum(masses, 1e-30)[:, None]
        # Failures too rare to matter hand their component to the previous target.
        last_seen = jnp.maximum(jnp.sum(masses > 1e-16 * masses[0]) - 1, 0)
        means = means[jnp.minimum(jnp.arange(len(means)), last_seen)]
        low, high = jnp.quantile(margin[::8], jnp.array([0.25, 0.75]))
        return (jnp.vstack([jnp.zeros_like(means[0]), means[0], means]), 0.006 * (high - low)), None

    size = len(histories) * max(model.dimensions, 1)
    start = jnp.zeros((len(_SPREADS), size)), jnp.zeros(())
    steps = jax.random.split(key, len(_PILOT_WIDENING)), jnp.asarray(_PILOT_WIDENING)
    return Sampler(model, methods, histories, *jax.lax.scan(adapt, start, steps)[0], years, oldest)


def record_probabilities(lives: Lives) -> Float[Array, " events"]:
    """The probability of survival so far, then of each record given that and those before it."""
    records = lives.record_log_likelihoods
    prior = lives.log_prior
    alive = jnp.where(lives.survived > 0, prior, -1e9)[:, None]
    joint = jnp.hstack([prior[:, None], alive, alive + jnp.cumsum(records, 1)])
    return jnp.exp(jnp.diff(jax.nn.logsumexp(joint, 0)))
