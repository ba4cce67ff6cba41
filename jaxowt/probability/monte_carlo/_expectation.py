"""The mean of a user's own simulation, through the Monte Carlo driver."""

from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, PRNGKeyArray

from jaxowt._errors import InputError
from jaxowt.probability._estimate import Estimate
from jaxowt.probability._traced import Traced, trace
from jaxowt.probability.monte_carlo._mean import AbstractMean, sampled_mean
from jaxowt.probability.monte_carlo._run import Run

_MOST_CHUNKS = 2**30


class _Mean(AbstractMean):
    simulate: Traced

    def samples(self, key: PRNGKeyArray) -> Array:
        return jax.vmap(self.simulate)(jax.random.split(key, self.chunk_size))


def expectation(
    key: PRNGKeyArray,
    simulate: Callable[[Any], Any],
    *,
    samples: int,
    chunk_size: int = 4096,
    run: Run | None = None,
) -> Estimate:
    """The mean of `simulate(key)` over independent keys, by Monte Carlo in constant memory.

    The result depends on `key`, `samples` and `chunk_size`, and on `run` only by rounding.

    Args:
        key: The source of all samples' keys.
        simulate: A JAX function from a key to one sample: a number or an array.
        samples: How many to draw, rounded up to whole chunks.
        chunk_size: The samples that a device holds at a time; at least 2.
        run: Devices, hosts, a checkpoint and progress. Not under `jit`, `vmap` or `grad`.

    Returns:
        The mean and its standard error, in the unit and the shape of a sample.

    Raises:
        InputError: If a size is out of range, a sample is no array, or the checkpoint is of
            another job.

    Example:
        >>> import jax
        >>> from jaxowt.probability import expectation
        >>> value, error = expectation(jax.random.key(0), jax.random.uniform, samples=10_000)
        >>> bool(abs(value - 0.5) < 4 * error)
        True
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
    shape = jax.eval_shape(lambda key: traced(key), key).shape
    return sampled_mean(key, _Mean(traced, chunk_size=chunk_size, shape=shape), samples, run)
