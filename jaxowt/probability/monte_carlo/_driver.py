"""The Monte Carlo driver: numbered chunks, on any number of devices and hosts.

A chunk's key comes from its number alone. So it does not matter which device draws it, or
whether the run was interrupted before. `accumulate` merges the chunks into a summary of constant
size, and `collect` keeps a small result from each.
"""

import abc
from collections.abc import Callable
from typing import Any, ClassVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.core import Tracer
from jaxtyping import Array, ArrayLike, PRNGKeyArray

from jaxowt._errors import InputError
from jaxowt._kernels import kernel, quick_kernel
from jaxowt.probability.monte_carlo._run import Run
from jaxowt.probability.monte_carlo._workers import Workers

_STOP_BITS = 5  # A job may stop early where its count of chunks has so few significant bits.
_COLLECTED = 64  # The most chunks that a device collects in a round.


class AbstractJob(eqx.Module):
    """The inputs of a Monte Carlo job, and how to draw one chunk of it."""

    stride: ClassVar[int] = 1  # Chunk i draws from `fold_in(key, stride * i)`.
    quick: ClassVar[bool] = False  # Whether `collect` compiles it as a `quick_kernel`.

    @abc.abstractmethod
    def sampler(self) -> Callable[[PRNGKeyArray], Any]:
        """Prepare what all chunks share, and return the function from a chunk's key to arrays."""


class AbstractSummary(AbstractJob):
    """A job whose chunks merge, in any grouping, to the same total."""

    round: ClassVar[int] = 256  # Chunks on each device between two reports of progress.
    stops_early: ClassVar[bool] = False

    @abc.abstractmethod
    def empty(self) -> Any:
        """The summary of no chunks."""

    @abc.abstractmethod
    def merge(self, first: Any, second: Any) -> Any:
        """The summary of both."""

    def finished(self, total: Any) -> ArrayLike:
        """Whether `total` is good enough. Only a job that `stops_early` is asked."""
        return False


def accumulate(
    key: PRNGKeyArray, job: AbstractSummary, chunks: ArrayLike, run: Run | None = None
) -> Any:
    """The merged summary of `chunks` chunks. A new count compiles nothing."""
    if _in_one_call(run, key, job, chunks):
        if isinstance(chunks, int) and not job.stops_early and _under_transformation(job):
            return _merge_differentiably(key, job, chunks)
        return _merge_all(key, job, jnp.asarray(chunks, jnp.int32))
    chunks = int(np.asarray(chunks))
    workers = Workers(key, job, chunks, run or Run())
    done, total = workers.resume(stacked=False)
    total = _empty(job) if total is None else total
    with workers.saving():
        while done < chunks and not (job.stops_early and _may_stop(done) and _finished(job, total)):
            end = min(done + job.round * workers.size, chunks)
            if job.stops_early:
                step = 1 << max(done.bit_length() - _STOP_BITS, 0)
                end = min(end, (done // step + 1) * step)
            edges = done + (end - done) * np.arange(workers.size + 1) // workers.size
            for part in workers.map(_merge_range, np.column_stack([edges[:-1], edges[1:]])):
                total = _merge(job, total, part)
            done = end
            workers.reached(done, lambda total=total: total)
    return jax.tree.map(jnp.asarray, total)


def collect(
    key: PRNGKeyArray,
    job: AbstractJob,
    chunks: int,
    run: Run | None = None,
    *,
    batch_size: int = 1,
) -> Any:
    """Each chunk's result, stacked. A device draws up to `batch_size` at once, under `vmap`."""
    batched = batch_size > 1
    if _in_one_call(run, key, job) and (not batched or _under_transformation(key, job)):
        compiled = _draw_all_quickly if job.quick else _draw_all_fully
        return compiled(key, job, chunks, batch_size if batched else None)
    workers = Workers(key, job, chunks, run or Run(), threads=True)
    rounds = -(-chunks // (workers.size * (batch_size if batched else _COLLECTED)))
    size = -(-chunks // (workers.size * rounds))  # Equal rounds share one compilation.
    done, saved = workers.resume(stacked=True)
    parts = [] if saved is None else [saved]

    def joined(count: int, done: int) -> Any:
        return jax.tree.map(lambda *pieces: np.concatenate(pieces)[:done], *parts[:count])

    with workers.saving():
        while done < chunks:
            indices = done + np.arange(workers.size * size).reshape(workers.size, size)
            parts += workers.map(_draw_together if batched else _draw_in_turn, indices)
            done = min(done + indices.size, chunks)
            workers.reached(done, eqx.Partial(joined, len(parts), done))
    return jax.device_put(joined(len(parts), done))


def _under_transformation(*inputs: Any) -> bool:
    # Under `jit` even a constant becomes a tracer.
    return any(isinstance(x, Tracer) for x in [*jax.tree.leaves(inputs), jax.device_put(0)])


def _in_one_call(run: Run | None, *inputs: Any) -> bool:
    """Whether the job is one compiled loop on one device, as it must be under a transformation."""
    if run is None:
        return jax.local_device_count() == 1 or _under_transformation(*inputs)
    if _under_transformation(*inputs):
        raise InputError(
            "A Run takes turns with Python, so it cannot be under jit, vmap or grad. "
            "Leave out `run`, or call the function outside the transformation."
        )
    return False


def _by_index(key: PRNGKeyArray, job: AbstractJob) -> Callable[[Array], Any]:
    draw = job.sampler()
    return lambda index: draw(jax.random.fold_in(key, job.stride * index))


def _may_stop(done: Any) -> Any:
    """Testing ever more seldom lets devices share the chunks between, and wastes at most 6%."""
    return (done & -done) << _STOP_BITS > done


def _merge_range(key: PRNGKeyArray, job: AbstractSummary, ends: Array) -> Any:
    draw = _by_index(key, job)
    return jax.lax.fori_loop(*ends, lambda i, total: job.merge(total, draw(i)), job.empty())


@kernel
def _merge_all(key: PRNGKeyArray, job: AbstractSummary, chunks: Array) -> Any:
    draw = _by_index(key, job)

    def unfinished(state: tuple[Array, Any]) -> Array:
        done, total = state
        return (done < chunks) & ~(_may_stop(done) & job.finished(total))

    def advance(state: tuple[Array, Any]) -> tuple[Array, Any]:
        done, total = state
        return done + 1, job.merge(total, draw(done))

    return jax.lax.while_loop(unfinished, advance, (jnp.int32(0), job.empty()))[1]


def _merge_differentiably(key: PRNGKeyArray, job: AbstractSummary, chunks: int) -> Any:
    """A loop of known length has a reverse mode, which here draws each chunk again."""
    draw = jax.checkpoint(_by_index(key, job), prevent_cse=False)
    return jax.lax.fori_loop(0, chunks, lambda i, total: job.merge(total, draw(i)), job.empty())


def _draw_in_turn(key: PRNGKeyArray, job: AbstractJob, indices: Array) -> Any:
    return jax.lax.map(_by_index(key, job), indices)


def _draw_together(key: PRNGKeyArray, job: AbstractJob, indices: Array) -> Any:
    return jax.vmap(_by_index(key, job))(indices)


def _draw_all(key: PRNGKeyArray, job: AbstractJob, chunks: int, batch_size: int | None) -> Any:
    return jax.lax.map(_by_index(key, job), jnp.arange(chunks), batch_size=batch_size)


_draw_all_fully, _draw_all_quickly = kernel(_draw_all), quick_kernel(_draw_all)


@kernel
def _empty(job: AbstractSummary) -> Any:
    return job.empty()


@kernel
def _merge(job: AbstractSummary, first: Any, second: Any) -> Any:
    return job.merge(first, second)


@kernel
def _finished(job: AbstractSummary, total: Any) -> Array:
    return jnp.asarray(job.finished(total))
