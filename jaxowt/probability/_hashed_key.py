"""A light counter-based generator behind the `jax.random` interface.

On a CPU every use of JAX's Threefry becomes a loop of its own, and the samplers have about twenty.
Those loops took most of the compile time. This hash is a single fused expression.
"""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.random import define_prng_impl
from jaxtyping import Array, PRNGKeyArray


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


def _mix(x: Array) -> Array:
    """The finaliser of MurmurHash3: a permutation in which each bit flips half of the others."""
    x = (x ^ (x >> 16)) * np.uint32(0x85EBCA6B)
    x = (x ^ (x >> 13)) * np.uint32(0xC2B2AE35)
    return x ^ (x >> 16)


def _hash(words: Array, counter: Array) -> Array:
    return _mix(_mix(_mix(counter) ^ words[0]) + words[1])


def _counters(shape: tuple[int, ...]) -> Array:
    return jnp.arange(math.prod(shape), dtype=jnp.uint32).reshape(shape)


def _bits(words: Array, width: int, shape: tuple[int, ...]) -> Array:
    counters = 2 * _counters(shape)
    bits = _hash(words, counters).astype(f"uint{width}")
    return bits << 32 | _hash(words, counters + 1).astype(jnp.uint64) if width == 64 else bits


def _fold_in(words: Array, number: Array | int) -> Array:
    # Counting down from the top keeps new keys apart from the bits that the old key gives.
    return _hash(words, ~(2 * jnp.asarray(number, jnp.uint32)[..., None] + _counters((2,))))


def _split(words: Array, shape: tuple[int, ...]) -> Array:
    return _fold_in(words, _counters(shape))


def _seed(seed: Array) -> Array:
    return _mix(seed.astype(jnp.uint32) + _counters((2,)))


_HASHED = define_prng_impl(
    key_shape=(2,), seed=_seed, split=_split, random_bits=_bits, fold_in=_fold_in, name="hashed"
)
