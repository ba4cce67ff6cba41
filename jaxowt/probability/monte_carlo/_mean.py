"""The mean of independent samples, as a job of the Monte Carlo driver."""

import abc
from collections.abc import Callable

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, PRNGKeyArray

from jaxowt._errors import InputError
from jaxowt.probability._estimate import Estimate
from jaxowt.probability.monte_carlo._driver import AbstractSummary, accumulate
from jaxowt.probability.monte_carlo._run import Run
from jaxowt.probability.monte_carlo._running import (
    RunningMoments,
    merge_moments,
    moments_of,
    no_moments,
)


class AbstractMean(AbstractSummary):
    """Chunks of `chunk_size` samples, each of this `shape`."""

    chunk_size: int = eqx.field(static=True, kw_only=True)
    shape: tuple[int, ...] = eqx.field(static=True, kw_only=True, default=())

    @abc.abstractmethod
    def samples(self, key: PRNGKeyArray) -> Array:
        """One chunk, along the first axis."""

    def sampler(self) -> Callable[[PRNGKeyArray], RunningMoments]:
        return lambda key: moments_of(self.samples(key))

    def empty(self) -> RunningMoments:
        return no_moments(self.shape)

    def merge(self, first: RunningMoments, second: RunningMoments) -> RunningMoments:
        return merge_moments(first, second)


def whole_chunks(samples: int, chunk_size: int) -> int:
    """The chunks that hold at least so many `samples`."""
    if samples < 1:
        raise InputError(f"{samples} samples were asked for. Give at least one.")
    return -(-samples // chunk_size)


def sampled_mean(key: PRNGKeyArray, job: AbstractMean, samples: int, run: Run | None) -> Estimate:
    """The mean of at least so many `samples`, in constant memory. A new count compiles nothing."""
    chunks = whole_chunks(samples, job.chunk_size)
    total = accumulate(key, job, chunks, run)
    return Estimate(total.mean, jnp.sqrt(total.variance / float(chunks * job.chunk_size - 1)))
