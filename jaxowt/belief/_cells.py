"""Lives merged into a fixed number of cells: the same failure year, and like depths before it.

The cells' layout depends on the horizon alone, so no change of a number recompiles.
"""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int, PRNGKeyArray

from jaxowt.belief._deterioration import AbstractDeterioration
from jaxowt.belief._lives import CHUNK, Lives, Sampler, largest_log_weight, scaled_weights
from jaxowt.belief._methods import Methods
from jaxowt.probability._estimate import Estimate, from_replicates


class Cells(AbstractDeterioration):
    """Lives, or groups of alike lives, as the states of a planning problem."""

    start: Float[Array, " states"]
    risk: Float[Array, "years states"]
    transition: Float[Array, "years states states"] | None  # Always `None`.
    likelihood: Float[Array, "ages inspections outcomes states"]
    success: Float[Array, "ages repairs states"] | None
    load_classes: Float[Array, "classes states"]
    depth: Float[Array, "ages states"]


class Sums(NamedTuple):
    """Weighted sums over the lives of each cell. Everything downstream is a function of them."""

    weight: Array
    failed: Array
    depth: Array
    likelihood: Array
    success: Array | None


def _tables(lives: Lives, methods: Methods) -> tuple[Array, Array, Array, Array | None]:
    return lives.failed, lives.depth, methods.likelihood(lives.depth), methods.success(lives.depth)


def _cells(weight: Array, tables: tuple, load_classes: Array) -> Cells:
    failed, depth, likelihood, success = jax.tree.map(lambda x: jnp.moveaxis(x, 0, -1), tables)
    risk = jnp.diff(failed, axis=0)
    return Cells(weight / weight.sum(), risk, None, likelihood, success, load_classes, depth)


def unmerged(lives: Lives, methods: Methods, load_edges: Float[Array, " edges"]) -> Cells:
    """Each life as a state of its own."""
    load_class = jnp.sum(lives.load > load_edges[:, None], 0)
    classes = jax.nn.one_hot(load_class, len(load_edges) + 1, axis=0)
    return _cells(lives.weights, _tables(lives, methods), classes)


class Layout(eqx.Module):
    """Where the cells' borders lie. It is fitted to one set of lives and then serves every set."""

    load_edges: Float[Array, " edges"]
    moments: tuple[Array, ...]  # Mean and deviation of a log depth, in each group that is split.
    shift: Float[Array, ""]  # Subtracted from log weights.


def _bins(years: int, load_classes: int) -> tuple[int, int, int]:
    """Bins of the survivors' last depth; then of every life's mean log depth and its last one."""
    if load_classes > 1:
        return 7, 6 if load_classes <= 12 else 3, 1
    # In a short horizon, the part of the year in which a crack fails decides if it is seen in time.
    return 15, 12, 3 if years <= 10 else 2 if years <= 16 else 1


def _count(years: int, load_classes: int) -> int:
    survivors, bins, late = _bins(years, load_classes)
    return load_classes * (years + 1 + survivors) * bins * late


def _label(
    lives: Lives, load_edges: Array, moments: tuple[Array, ...] | None
) -> tuple[Int[Array, " lives"], tuple[Array, ...]]:
    """Each life's cell, and the moments used; with none given, they are fitted."""
    lives = jax.lax.stop_gradient(lives)
    years, classes, used = lives.depth.shape[1] - 1, len(load_edges) + 1, []
    survivors, bins, late = _bins(years, classes)
    last = jnp.sum(lives.failed[:, 1:] < 0.5, 1)  # The last column before failure.
    plain = (last == years) & ~lives.near_miss

    logs = jnp.log(lives.depth + 0.01)
    mean_log = jnp.mean(logs, 1, where=jnp.arange(years + 1) <= last[:, None])

    def standardise(label: Array, groups: int, x: Array, among: Array) -> Array:
        """`x` in standard deviations from the mean of its group."""
        if moments is None:
            terms = among[:, None] * jnp.stack([jnp.ones_like(x), x, x**2], 1)
            number, first, second = jax.ops.segment_sum(terms, label, groups).T
            mean, square = first / jnp.maximum(number, 1), second / jnp.maximum(number, 1)
            used.append(jnp.stack([mean, jnp.sqrt(jnp.maximum(square - mean**2, 1e-4))]))
        else:
            used.append(moments[len(used)])
        mean, deviation = used[-1][:, label]
        return (x - mean) / deviation

    def binned(score: Array, bins: int) -> Array:
        return jnp.minimum(jax.nn.sigmoid(score) * bins, bins - 1).astype(int)

    label = jnp.sum(lives.load > load_edges[:, None], 0)
    end = standardise(label, classes, logs[:, -1], plain * lives.survived)
    fates = years + 1 + survivors
    label = label * fates + last + plain * (1 + binned(1.4 * end, survivors))
    # The bins lean to shallow cracks: those are the ones that slip through repeated inspections.
    shape = standardise(label, classes * fates, mean_log, lives.survived)
    label = label * bins + binned(shape + 1, bins)
    if late > 1:
        final = jnp.take_along_axis(logs, last[:, None], 1)[:, 0]
        final = standardise(label, classes * fates * bins, final, lives.survived)
        label = label * late + binned(1.2 * final, late)
    return label, tuple(used)


def chunk_sums(key: PRNGKeyArray, sampler: Sampler, layout: Layout) -> Sums:
    """The sums of one set of lives. Differentiable in the sampler's model and methods."""
    lives = sampler.draw(key, CHUNK)
    label, _ = _label(lives, layout.load_edges, layout.moments)
    weight, count = scaled_weights(lives, layout.shift), _count(sampler.years, _classes(layout))

    def total(table: Array) -> Array:
        flat = jax.ops.segment_sum(weight[:, None] * table.reshape(CHUNK, -1), label, count)
        return flat.reshape(count, *table.shape[1:])

    return Sums(*jax.tree.map(total, (jnp.ones_like(weight), *_tables(lives, sampler.methods))))


def _classes(layout: Layout) -> int:
    return len(layout.load_edges) + 1


def cells_from_sums(sums: Sums, layout: Layout) -> Cells:
    """The mean tables of each cell. A cell with next to no weight is left empty."""
    used = sums.weight > 1e-14
    scale = used / jnp.where(used, sums.weight, 1.0)
    tables = jax.tree.map(lambda x: (x.T * scale).T, tuple(sums[1:]))
    classes = jnp.repeat(jnp.eye(_classes(layout)), len(used) // _classes(layout), axis=1)
    return _cells(used * sums.weight, tables, classes)


class Merged(NamedTuple):
    cells: Cells
    failure_probability: Estimate  # By the end of each coming year, with no further action.
    sums: Sums
    layout: Layout


@eqx.filter_jit
def merge_lives(
    key: PRNGKeyArray,
    sampler: Sampler,
    *,
    chunks: int = 32,
    load_edges: Float[Array, " edges"] | None = None,
) -> Merged:
    """Draw `chunks` sets of 8,192 lives and merge them into cells.

    Give `load_edges`, from `Sampler.load_edges`, where the load outlasts a repair.
    """
    edges = jnp.zeros(0) if load_edges is None else load_edges
    keys = jax.random.split(key, chunks)
    first = sampler.draw(keys[0], CHUNK)
    layout = Layout(edges, _label(first, edges, None)[1], largest_log_weight(first))

    def add(total: Sums, chunk_key: PRNGKeyArray) -> tuple[Sums, Array]:
        sums = chunk_sums(chunk_key, sampler, layout)
        return jax.tree.map(jnp.add, total, sums), sums.failed[:, 1:].sum(0) / sums.weight.sum()

    count, dtype = _count(sampler.years, len(edges) + 1), first.depth.dtype
    tables = first.log_weights, *_tables(first, sampler.methods)
    zero = Sums(*jax.tree.map(lambda x: jnp.zeros((count, *x.shape[1:]), dtype), tables))
    sums, curves = jax.lax.scan(jax.checkpoint(add), zero, keys)
    return Merged(cells_from_sums(sums, layout), from_replicates(curves), sums, layout)
