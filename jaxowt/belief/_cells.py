"""Lives merged into a fixed number of cells: the same failure year, and like depths before it.

The cells' layout depends on the horizon alone, so no change of a number recompiles.
"""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int, PRNGKeyArray

from jaxowt._kernels import kernel
from jaxowt._shapes import check_shapes
from jaxowt.belief._binning import bin_of, group_moments, traits
from jaxowt.belief._deterioration import AbstractDeterioration
from jaxowt.belief._lives import (
    CHUNK,
    Lives,
    Sampler,
    largest_log_weight,
    record_probabilities,
    scaled_weights,
)
from jaxowt.belief._methods import Methods
from jaxowt.probability._estimate import Estimate, from_replicates


class Cells(AbstractDeterioration):
    """Lives, or groups of alike lives, as the hidden states of a POMDP.

    `ages` counts one more than `years`: index 0 is today.

    Attributes:
        start: The belief today, (states,).
        risk: The probability of failing within a year, from each state at its start,
            (years, states).
        transition: Always `None`: a state is a whole life, and never changes.
        likelihood: The probability of each outcome of each inspection in each state,
            (ages, inspections, outcomes, states).
        success: The probability that each repair clears the crack, (ages, repairs, states); `None`
            where all are sure to.
        load_classes: 1 where a state belongs to a class of load, which can outlast a repair,
            (classes, states).
        depth: The mean crack depth in mm, for display, (ages, states).
    """

    start: Float[Array, " states"]
    risk: Float[Array, "years states"]
    transition: Float[Array, "years states states"] | None
    likelihood: Float[Array, "ages inspections outcomes states"]
    success: Float[Array, "ages repairs states"] | None
    load_classes: Float[Array, "classes states"]
    depth: Float[Array, "ages states"]


class CellSums(NamedTuple):
    """Weighted sums over the lives of each cell. The cells are a function of them.

    Attributes:
        weight: Of the weights themselves, (cells,).
        failed: Of the indicator of failure, (cells, ages).
        depth: Of the depth in mm, (cells, ages).
        likelihood: Of each outcome's probability, (cells, ages, inspections, outcomes).
        success: Of each repair's probability of success, (cells, ages, repairs), or `None`.
    """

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


class CellLayout(eqx.Module):
    """Where the cells' borders lie. It is fitted to one set of lives and then serves every set.

    Attributes:
        load_edges: The borders of the classes of load in standard normal space, (classes - 1,).
        moments: For each split, the mean and the deviation of a log depth, (2, groups).
        shift: What is subtracted from log weights, so that they do not overflow.
    """

    load_edges: Float[Array, " edges"]
    moments: tuple[Array, ...]
    shift: Float[Array, ""]


def _bins(years: int, load_classes: int) -> tuple[int, int, int]:
    """Bins of the survivors' last depth; then of every life's mean log depth and its last one."""
    if load_classes > 1:
        return 7, 6 if load_classes <= 12 else 3, 1
    # In a short horizon, the part of the year in which a crack fails decides if it is seen in time.
    return 15, 12, 3 if years <= 10 else 2 if years <= 16 else 1


def _groups(years: int, load_classes: int) -> list[int]:
    """How many groups each split starts from, and the number of cells at the end."""
    survivors, bins, late = _bins(years, load_classes)
    fates = load_classes * (years + 1 + survivors)
    return [load_classes, fates, *[fates * bins] * (late > 1), fates * bins * late]


def _label(
    lives: Lives, layout: CellLayout, fit: Array | None
) -> tuple[Int[Array, " lives"], CellLayout]:
    """Each life's cell, and the layout used: where `fit` is true, it is fitted to these lives."""
    lives = jax.lax.stop_gradient(lives)
    years, used, own = lives.depth.shape[1] - 1, [], traits(lives)
    survivors, bins, late = _bins(years, _classes(layout))

    def split(label: Array, x: Array, among: Array, bins: int, slope: float, lean: float) -> Array:
        moments = layout.moments[len(used)]
        if fit is not None:
            moments = jnp.where(fit, group_moments(x, label, moments.shape[1], among), moments)
        used.append(moments)
        return bin_of(x, moments[:, label], bins, slope, lean)

    label = jnp.sum(lives.load > layout.load_edges[:, None], 0)
    end = split(label, own.logs[:, -1], own.plain * lives.survived, survivors, 1.4, 0.0)
    label = label * (years + 1 + survivors) + own.last + own.plain * (1 + end)
    # The bins lean to shallow cracks: those are the ones that slip through repeated inspections.
    label = label * bins + split(label, own.mean_log, lives.survived, bins, 1.0, 1.0)
    if late > 1:
        final = jnp.take_along_axis(own.logs, own.last[:, None], 1)[:, 0]
        label = label * late + split(label, final, lives.survived, late, 1.2, 0.0)
    shift = layout.shift if fit is None else jnp.where(fit, largest_log_weight(lives), layout.shift)
    return label, CellLayout(layout.load_edges, tuple(used), shift)


def _sums(
    lives: Lives, methods: Methods, layout: CellLayout, fit: Array | None = None
) -> tuple[CellSums, CellLayout]:
    label, layout = _label(lives, layout, fit)
    weight = scaled_weights(lives, layout.shift)
    count = _groups(lives.depth.shape[1] - 1, _classes(layout))[-1]

    def total(table: Array) -> Array:
        flat = jax.ops.segment_sum(weight[:, None] * table.reshape(CHUNK, -1), label, count)
        return flat.reshape(count, *table.shape[1:])

    return CellSums(*jax.tree.map(total, (jnp.ones_like(weight), *_tables(lives, methods)))), layout


def chunk_sums(key: PRNGKeyArray, sampler: Sampler, layout: CellLayout) -> CellSums:
    """The sums of one set of lives. Differentiable in the sampler's model and methods."""
    return _sums(sampler.draw(key, CHUNK), sampler.methods, layout)[0]


def _classes(layout: CellLayout) -> int:
    return len(layout.load_edges) + 1


def cells_from_sums(sums: CellSums, layout: CellLayout) -> Cells:
    """The mean tables of each cell. A cell with next to no weight is left empty."""
    used = sums.weight > 1e-14
    scale = used / jnp.where(used, sums.weight, 1.0)
    tables = jax.tree.map(lambda x: (x.T * scale).T, tuple(sums[1:]))
    classes = jnp.repeat(jnp.eye(_classes(layout)), len(used) // _classes(layout), axis=1)
    return _cells(used * sums.weight, tables, classes)


class MergedLives(NamedTuple):
    """What `merge_lives` makes of its lives.

    Attributes:
        cells: The states to plan on.
        failure_probability: By the end of each coming year with no further action, (years,).
        sums: What the cells were made from; gradients flow through these.
        layout: The cells' borders.
        record_probabilities: The probability of survival so far, then of each record given those
            before it, (1 + records,). For a depth reading it is a density per mm.
    """

    cells: Cells
    failure_probability: Estimate
    sums: CellSums
    layout: CellLayout
    record_probabilities: Float[Array, " events"]


@kernel
def merge_lives(
    key: PRNGKeyArray,
    sampler: Sampler,
    *,
    chunks: int = 32,
    load_edges: Float[Array, " edges"] | None = None,
) -> MergedLives:
    """Draw lives, and merge those with one failure year and like depths into cells.

    It works under `jit`, `vmap` and `grad`.

    Args:
        key: A JAX random key.
        sampler: From `make_sampler`.
        chunks: The number of independent sets of 8,192 lives, at least 2.
        load_edges: From `Sampler.load_edges`, where the load outlasts a repair, (classes - 1,).

    Returns:
        The cells, and the failure probability with its standard error.

    Raises:
        InputError: If `load_edges` is no vector.
    """
    check_shapes(load_edges=(load_edges, "edges"))
    edges = jnp.zeros(0) if load_edges is None else load_edges
    *groups, count = _groups(sampler.years, len(edges) + 1)
    unfitted = CellLayout(edges, tuple(jnp.ones((2, size)) for size in groups), jnp.zeros(()))

    def add(state: tuple[CellSums, CellLayout], chunk: tuple[Array, Array]) -> tuple[tuple, tuple]:
        # The first set fits the layout within the loop, so that the lives are compiled once.
        lives = sampler.draw(chunk[0], CHUNK)
        sums, layout = _sums(lives, sampler.methods, state[1], fit=chunk[1] == 0)
        curve = sums.failed[:, 1:].sum(0) / sums.weight.sum()
        chances = record_probabilities(jax.lax.stop_gradient(lives))
        return (jax.tree.map(jnp.add, state[0], sums), layout), (curve, chances)

    def blank(key: PRNGKeyArray) -> CellSums:
        lives = sampler.draw(key, CHUNK)
        return CellSums(lives.log_prior, *_tables(lives, sampler.methods))

    shapes = jax.eval_shape(blank, key)
    zero = jax.tree.map(lambda x: jnp.zeros((count, *x.shape[1:]), x.dtype), shapes)
    steps = jax.random.split(key, chunks), jnp.arange(chunks)
    (sums, layout), (curves, chances) = jax.lax.scan(jax.checkpoint(add), (zero, unfitted), steps)
    return MergedLives(
        cells_from_sums(sums, layout), from_replicates(curves), sums, layout, chances[0]
    )
