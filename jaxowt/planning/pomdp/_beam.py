"""The belief points of point-based value iteration: a beam search over inspection histories.

A history ranks high if it is likely, costly, cheap to reach from the best known policy, and unlike
every history that ranks above it.
"""

import jax
import jax.numpy as jnp
from jaxtyping import Array

from jaxowt._kernels import kernel
from jaxowt.belief._numerics import dot
from jaxowt.planning.pomdp._backup import PointVectors
from jaxowt.planning.pomdp._problem import Problem, Tables, tabulate

_ABSENT = -1e9  # The score of an empty slot.


def successors(tables: Tables, stage: Array, points: Array) -> Array:
    """(points, branches, states): after waiting, then after each outcome of each inspection."""
    grown, likelihood = tables.advance(stage, points), tables.likelihood[stage]
    branches = jnp.concatenate([likelihood[0, :1], likelihood[1:].reshape(-1, points.shape[1])])
    return grown[:, None] * branches


def by_inspection(tables: Tables, values: Array) -> Array:
    """Sum the last axis from branches to inspections, with waiting first."""
    grouped = values[..., 1:].reshape(*values.shape[:-1], -1, tables.likelihood.shape[2])
    return jnp.concatenate([values[..., :1], grouped.sum(-1)], -1)


def normalise(beliefs: Array) -> tuple[Array, Array]:
    """Beliefs that sum to one, or to zero where they are impossible, and their former sums."""
    mass = beliefs.sum(-1)
    return beliefs / jnp.where(mass > 1e-20, mass, jnp.inf)[..., None], mass


def emphasis(tables: Tables, stage: Array) -> Array:
    """How much a unit of probability in each state can cost, roughly, after `stage`."""
    steps = jnp.arange(len(tables.risk))
    to_come = (steps > stage) & (steps // tables.years == stage // tables.years)
    doom = jnp.minimum(dot(to_come.astype(tables.risk.dtype), tables.risk), 1.0)
    routine = jnp.abs(tables.repair_price[0]).max() + jnp.abs(tables.inspection_price[0]).max()
    weight = routine + jnp.abs(tables.failure_price[0]) * doom + 1e-20
    return weight / weight.max()


def squared_distances(left: Array, right: Array, weight: Array) -> Array:
    """Hellinger distances between rows, with the states weighted."""
    left, right = jnp.sqrt(left * weight), jnp.sqrt(right * weight)
    return jnp.sum(left**2, 1)[:, None] + jnp.sum(right**2, 1) - 2 * dot(left, right.T)


def _scored_successors(
    tables: Tables,
    t: Array,
    stage: Array,
    points: Array,
    values: Array,
    later: Array,
    tolerance: Array,
) -> tuple[Array, Array]:
    """Each point's successors, and what each adds to its score, given two steps' α-vectors."""
    candidates, mass = normalise(successors(tables, stage, points))
    worth = dot(candidates, later.T).min(2)
    costs = by_inspection(tables, mass * worth) + tables.inspection_price[t]
    costs += (tables.failure_price[t] * dot(points, tables.risk[stage]))[:, None]
    best = jnp.minimum(dot(points, values.T).min(1), costs.min(1))
    price = jnp.abs(tables.inspection_price[t, 1:]).min()
    scale = tolerance * (price + 0.02 * jnp.abs(best)) + 1e-20
    regret = (costs - best[:, None]) / scale[:, None]
    regret = jnp.hstack([regret[:, :1], jnp.repeat(regret[:, 1:], tables.likelihood.shape[2], 1)])
    # The best policy may be wrong, so no single choice counts as hopeless.
    gain = jnp.log(jnp.maximum(mass, 1e-30)) - 2 * jnp.log1p(regret)
    return candidates, jnp.where(mass > 1e-20, gain, _ABSENT)


def _after_today(
    tables: Tables, seeds: Array, values: Array, tolerance: Array
) -> tuple[Array, Array]:
    """The `seeds` with no inspection today, then after each outcome of each; and their scores."""
    zero = jnp.asarray(0)
    beliefs, scores = _scored_successors(
        tables.today(), zero, zero, seeds, values, values, tolerance
    )
    return beliefs.swapaxes(0, 1).reshape(-1, seeds.shape[1]), scores.T.ravel()


def _grow(
    tables: Tables, first: int, seeds: Array, size: int, values: Array, tolerance: Array
) -> Array:
    """(years, size, states): the beam of the crack whose stages begin at `first`."""

    def step(beam: tuple[Array, Array], t: Array) -> tuple[tuple[Array, Array], Array]:
        points, score = beam
        stage, later = first + t, values[jnp.minimum(t + 1, tables.years - 1)]
        candidates, gain = _scored_successors(tables, t, stage, points, values[t], later, tolerance)
        score = jnp.maximum(score[:, None] + gain, _ABSENT).ravel()
        candidates = candidates.reshape(len(score), -1)

        order = jnp.arange(len(score))
        above = (score > score[:, None]) | ((score == score[:, None]) & (order < order[:, None]))
        distances = squared_distances(candidates, candidates, emphasis(tables, stage))
        novelty = jnp.maximum(jnp.min(distances, 1, where=above, initial=1.0), 1e-12)
        # Slot 0 stays the crack that was never inspected.
        kept = jax.lax.top_k((score + jnp.log(novelty)).at[0].set(jnp.inf), size)[1]
        return (candidates[kept], score[kept]), points

    slots, scores = jnp.arange(size), jnp.zeros(len(seeds))
    if first == 0 and tables.today_allowed is not None:
        seeds, scores = _after_today(tables, seeds, values[0], tolerance)
    places = slots % len(seeds)
    start = seeds[places], jnp.where(slots < len(seeds), scores[places], _ABSENT)
    return jax.lax.scan(step, start, jnp.arange(tables.years))[1]


def _newborn_beliefs(tables: Tables, prior: Array) -> Array:
    """The prior; where the load can outlast a repair, also each class, and tilts between."""
    classes = len(tables.births)
    if classes == 1:
        return prior[None]
    position = jnp.linspace(0.0, 1.0, classes)
    tilts = jnp.exp(jnp.array([-2.0, 2.0, 4.0, 6.0, 9.0])[:, None] * position)
    tilted = normalise(dot(tilts * dot(tables.load_classes[1], prior), tables.births))[0]
    return jnp.vstack([prior, tables.births, tilted])


@kernel
def select_beliefs(
    problem: Problem,
    values: PointVectors,
    sizes: tuple[int, int],
    tolerance: Array,
    seeds: Array | None = None,
) -> PointVectors:
    """Beams for today's crack and for a renewed one, near the policy that has these `values`.

    A larger `tolerance` admits histories that cost more to reach. `seeds` stand for today's belief.
    """
    tables = tabulate(problem)
    newborn = _newborn_beliefs(tables, problem.renewed.start)
    seeds = problem.current.start[None] if seeds is None else seeds
    return PointVectors(
        _grow(tables, 0, seeds, sizes[0], values.current, tolerance),
        _grow(tables, problem.years, newborn, sizes[1], values.renewed, tolerance),
    )
