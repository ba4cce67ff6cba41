"""The mean of a user's own simulation, through the Monte Carlo driver."""

from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import PRNGKeyArray

from jaxowt._errors import InputError
from jaxowt.probability._driver import AbstractSummary, accumulate
from jaxowt.probability._estimate import Estimate
from jaxowt.probability._run import Run
from jaxowt.probability._running import RunningMoments, merge_moments, moments_of, no_moments
from jaxowt.probability._traced import Traced, trace

_MOST_CHUNKS = 2**30


class _Mean(AbstractSummary):
    simulate: Traced
    shape: tuple[int, ...] = eqx.field(static=True)
    chunk_size: int = eqx.field(static=True)

    def sampler(self) -> Callable[[PRNGKeyArray], RunningMoments]:
        return lambda key: moments_of(
            jax.vmap(self.simulate)(jax.random.split(key, self.chunk_size))
        )

    def empty(self) -> RunningMoments:
        return no_moments(self.shape)

    def merge(self, first: RunningMoments, second: RunningMoments) -> RunningMoments:
        return merge_moments(first, second)


def expectation(
    key: PRNGKeyArray,
    simulate: Callable[[Any], Any],
    *,
    samples: int,
    chunk_size: int = 4096,
    run: Run | None = None,
) -> Estimate:
    """The mean of `simulate(key)`, a number or an array, over independent keys.

    `samples` is rounded up to whole chunks, and a device holds one chunk at a time. The result
    depends on `key`, `samples` and `chunk_size`, and on `run` only by rounding.
    """
    if chunk_size < 2 or not 1 <= samples <= _MOST_CHUNKS * chunk_size:
        raise InputError(
            f"samples is {samples} and chunk_size {chunk_size}; give a chunk_size of at least 2, "
            f"and from 1 to {_MOST_CHUNKS:,} times as many samples."
        )

    def as_floats(sample_key: PRNGKeyArray) -> Any:
        value = simulate(sample_key)
        if not eqx.is_array_like(value):
            raise InputError(
                f"simulate returned a {type(value).__name__}; it must return a number or one "
                "array. Join several figures with jnp.stack."
            )
        return jnp.asarray(value, float)

    traced = trace(as_floats, jax.ShapeDtypeStruct(key.shape, key.dtype))
    job = _Mean(traced, jax.eval_shape(lambda key: traced(key), key).shape, chunk_size)
    chunks = -(-samples // chunk_size)
    total = accumulate(key, job, chunks, run)
    return Estimate(total.mean, jnp.sqrt(total.variance / float(chunks * chunk_size - 1)))
