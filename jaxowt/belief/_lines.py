"""Line sampling: weighted lives that are stratified by the year in which they fail.

Parallel lines cross standard normal space towards failure. On each, a search finds where the
failure moves from one year into the next, and one life is drawn between every two such points.
Each year then has as many lives as there are lines, however small its probability. A search that
misses costs precision alone: the pieces still cover the line, and each life is grown in full.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import ndtr
from jaxtyping import Array, Float, Int, PRNGKeyArray, UInt

from jaxowt._kernels import kernel
from jaxowt.belief._history import History
from jaxowt.belief._lives import Lives, Sampler, record_probabilities
from jaxowt.belief._methods import Methods
from jaxowt.belief._numerics import dot
from jaxowt.fatigue._crack import CrackModel
from jaxowt.probability._sobol import sobol_normal

SETS = 8
"""Independent quasi-random sets, whose spread gives the error."""
LINES = 64
"""In each set of one draw."""

_ENDS = (-8.0, 10.0)  # Of the search along a line.
_SEARCHES = 6
_REACH = 5.0  # How far a line is followed past the origin, where it has no failure to find.
_SURVIVORS, _FAILED_BEFORE = 10, 2  # Lives on a line, beside one for each coming year.


class LineLives(NamedTuple):
    """Lives in `SETS` independent sets. Step k is the k-th year from today, from 0."""

    points: Float[Array, "sets lives coordinates"]
    log_prior: Float[Array, "sets lives"]
    record_log_likelihoods: Float[Array, "sets lives records"]
    log_weights: Float[Array, "sets lives"]  # Given the records and no failure so far.
    fails_in: Int[Array, "sets lives"]  # The step; the number of steps for a survivor.
    depth: Float[Array, "ages sets lives"]  # In mm, at the start of each step and at the end.
    missed: tuple[Float[Array, "steps sets lives"], ...]  # By inspection: the chance of no find.
    record_probabilities: Float[Array, " events"]
    centre: Float[Array, " coordinates"]  # Between the lives that fit the records and the failures.


def _margin(sampler: Sampler, u: Array, ahead: Array) -> Array:
    """Of today's crack, so many years from today."""
    history, own = sampler.histories[-1], u.reshape(len(sampler.histories), -1)[-1]
    ages = (history.age + ahead)[None].astype(u.dtype)
    own = own[: sampler.model.dimensions]
    return sampler.model.at(own, ages, born=history.born, oldest=sampler.oldest).margin[0]


def _towards_failure(sampler: Sampler, z: Array) -> Array:
    """A unit vector: the regression of the margin's rank on today's crack's inputs."""
    margins = jax.vmap(lambda u: _margin(sampler, u, jnp.asarray(sampler.years / 2)))(1.5 * z)
    worse = jnp.mean(margins[:, None] < margins, 1)
    own = np.arange(z.shape[1]) >= z.shape[1] - z.shape[1] // len(sampler.histories)
    slope = (dot(worse**2 - jnp.mean(worse**2), z) + 1e-6) * own
    return slope / jnp.linalg.norm(slope)


def _crossing(sampler: Sampler, foot: Array, direction: Array, ahead: Array) -> Array:
    """Where on a line the crack fails `ahead` years from today: secants, inside a bracket."""

    def step(_: Array | int, state: tuple[Array, ...]) -> tuple[Array, ...]:
        place, before, margin_before, low, high = state
        margin = _margin(sampler, foot + place * direction, ahead)
        low, high = jnp.where(margin > 0, place, low), jnp.where(margin > 0, high, place)
        slope = jnp.where(place == before, -1.0, (margin - margin_before) / (place - before))
        guess = jnp.clip(place - margin / slope, *_ENDS)
        guess = jnp.where((slope < 0) & (guess >= low) & (guess <= high), guess, (low + high) / 2)
        return jnp.where(jnp.abs(margin) < 1e-4, place, guess), place, margin, low, high

    start = tuple(jnp.asarray(x, foot.dtype) for x in (2.0, 2.0, 0.0, *_ENDS))
    return jax.lax.fori_loop(0, _SEARCHES, step, start)[0]


def _edges(sampler: Sampler, foot: Array, direction: Array) -> Array:
    """The rising borders of a line's pieces: survivors, the years from the last, early failures."""
    ahead = jnp.arange(sampler.years, -1, -1, dtype=foot.dtype)
    years = jax.lax.cummax(jax.vmap(lambda k: _crossing(sampler, foot, direction, k))(ahead))
    first, last = jnp.minimum(years[0], 0) - _REACH, jnp.maximum(years[-1], 0) + _REACH
    survivors = jnp.linspace(first, years[0], _SURVIVORS, endpoint=False)
    return jnp.concatenate(
        [survivors, years, jnp.linspace(years[-1], last, _FAILED_BEFORE + 1)[1:]]
    )


@kernel
def line_lives(
    seed: UInt[Array | np.ndarray, " words"],
    model: CrackModel,
    methods: Methods,
    histories: tuple[History, ...],
    centre: Float[Array | np.ndarray, " coordinates"],
    draw: Int[Array | np.ndarray, ""],
    *,
    years: int,
    oldest: int,
) -> LineLives:
    """Lives on `LINES` lines in each set. Further draws continue the sets' Sobol' sequences.

    Args:
        seed: Two unsigned integers, from which the scrambles are made.
        model, methods, histories, years, oldest: As for `make_sampler`.
        centre: The lines lie around this point: the origin, or the `centre` of an earlier draw.
        draw: Its number, from 0.
    """
    size = len(centre)
    sampler = Sampler(
        model, methods, histories, jnp.asarray(centre)[None], jnp.zeros(()), years, oldest
    )
    keys: PRNGKeyArray = jax.random.split(
        jax.random.wrap_key_data(jnp.asarray(seed), impl="threefry2x32"), SETS
    )
    z = jax.vmap(lambda key: sobol_normal(key, LINES, size, start=draw * LINES))(keys)
    z = z.reshape(-1, size)
    direction = _towards_failure(sampler, z)
    # The first coordinate places the lives within their pieces. The others, reflected into the
    # plane across the direction and spread out, place the line.
    mirror = direction.at[0].add(jnp.copysign(1.0, direction[0]))
    across = z.at[:, 0].set(0.0)
    across -= 2 * dot(across, mirror)[:, None] * mirror / dot(mirror, mirror)
    spread = 1 + 0.8 / max(size, 4) ** 0.5
    feet = centre - dot(centre, direction) * direction + spread * across
    log_ratio = jnp.sum(across**2 - feet**2, 1) / 2 + (size - 1) * np.log(spread).item()

    edges = jax.vmap(lambda foot: _edges(sampler, foot, direction))(feet)
    widths = jnp.diff(edges)
    places = edges[:, :-1] + ndtr(z[:, :1]) * widths
    log_prior = log_ratio[:, None] + jnp.log(jnp.maximum(widths, 1e-30)) - places**2 / 2
    u = (feet[:, None] + places[..., None] * direction).reshape(-1, size)
    lives = Lives(*jax.vmap(sampler._life)(u, log_prior.reshape(-1))[0])

    log_weights = jnp.where(lives.survived > 0, lives.log_weights, -jnp.inf)
    fails_in = years - jnp.sum(lives.failed > 0.5, 1)
    among = jnp.stack([log_weights, jnp.where(fails_in < years, log_weights, log_weights - 60)])
    depth = lives.depth.T.reshape(years + 1, SETS, -1)
    return LineLives(
        u.reshape(SETS, -1, size),
        lives.log_prior.reshape(SETS, -1),
        lives.record_log_likelihoods.reshape(SETS, len(u) // SETS, -1),
        *(x.reshape(SETS, -1) for x in (log_weights, fails_in)),
        depth,
        tuple(each.pod.probabilities(depth[:-1])[0] for each in methods.inspections),
        record_probabilities(lives),
        jnp.nan_to_num(dot(jax.nn.softmax(among), u).mean(0)),
    )
