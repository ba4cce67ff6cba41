"""Random bits as a pure function of a counter, for kernels that index their own draws."""

import numpy as np
from jaxtyping import Array


def mix(x: Array) -> Array:
    """The finaliser of MurmurHash3: a permutation in which each bit flips half of the others."""
    x = (x ^ (x >> 16)) * np.uint32(0x85EBCA6B)
    x = (x ^ (x >> 13)) * np.uint32(0xC2B2AE35)
    return x ^ (x >> 16)


def hash_counter(words: Array, counter: Array) -> Array:
    """32 random bits for each `counter`, in the stream that two `words` select. All are uint32."""
    return mix(mix(mix(counter) ^ words[0]) + words[1])
