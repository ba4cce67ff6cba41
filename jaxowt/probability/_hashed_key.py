"""A light counter-based generator behind the `jax.random` interface.

On a CPU every use of JAX's Threefry becomes a loop of its own, and the samplers have about twenty.
Those loops took most of the compile time. This hash is a single fused expression.
"""

import math

import jax
import jax.numpy as jnp
from jax.extend.random import define_prng_impl
from jaxtyping import Array, PRNGKeyArray

from jaxowt.probability._hash import hash_counter, mix


def hashed_key(key: PRNGKeyArray) -> PRNGKeyArray:
    """A key of the light generator, seeded with 64 bits drawn from `key`."""
    return jax.random.wrap_key_data(jax.random.bits(key, (2,), jnp.uint32), impl=_HASHED)


def standard_normal(key: PRNGKeyArray, shape: tuple[int, ...]) -> Array:
    """An even number of draws, made in two flat halves.

    A short last axis leaves the vector units idle, at four times the cost. The loop stops XLA
    from fusing the reshape back in.
    """
    size = math.prod(shape) // 2
    halves = jax.lax.map(lambda half: jax.random.normal(half, (size,)), jax.random.split(key))
    return halves.reshape(shape)


def _counters(shape: tuple[int, ...]) -> Array:
    return jnp.arange(math.prod(shape), dtype=jnp.uint32).reshape(shape)


def _bits(words: Array, width: int, shape: tuple[int, ...]) -> Array:
    counters = 2 * _counters(shape)
    bits = hash_counter(words, counters).astype(f"uint{width}")
    return (
        bits << 32 | hash_counter(words, counters + 1).astype(jnp.uint64) if width == 64 else bits
    )


def _fold_in(words: Array, number: Array | int) -> Array:
    # Counting down from the top keeps new keys apart from the bits that the old key gives.
    return hash_counter(words, ~(2 * jnp.asarray(number, jnp.uint32)[..., None] + _counters((2,))))


def _split(words: Array, shape: tuple[int, ...]) -> Array:
    return _fold_in(words, _counters(shape))


def _seed(seed: Array) -> Array:
    return mix(seed.astype(jnp.uint32) + _counters((2,)))


_HASHED = define_prng_impl(
    key_shape=(2,), seed=_seed, split=_split, random_bits=_bits, fold_in=_fold_in, name="hashed"
)
