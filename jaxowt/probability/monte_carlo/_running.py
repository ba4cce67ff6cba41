"""A mean and a variance that can be merged a billion times in float32."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float


class RunningMoments(NamedTuple):
    """The moments of some chunks of equal size.

    Late in a long run, a chunk moves the mean by less than float32 can hold. So each figure keeps
    what rounding dropped from it, and gets that back at the next merge.
    """

    chunks: Array
    mean: Array
    variance: Array  # Of the samples themselves: divided by their number, not one less.
    mean_rest: Array
    variance_rest: Array

    def times(self, factor: Array) -> "RunningMoments":
        """The moments of the same samples in another unit."""
        scales = 1, factor, factor**2, factor, factor**2
        return RunningMoments(*(x * scale for x, scale in zip(self, scales, strict=True)))


def no_moments(shape: tuple[int, ...]) -> RunningMoments:
    """The moments of no samples, which a merge leaves out."""
    return RunningMoments(jnp.zeros((), jnp.int32), *[jnp.zeros(shape)] * 4)


def moments_of(samples: Float[Array, "..."], axis: int = 0) -> RunningMoments:
    """The moments of one chunk, whose samples lie along `axis`."""
    rough = samples.mean(axis)
    offsets = samples - jnp.expand_dims(rough, axis)
    shift = offsets.mean(axis)
    mean, rest = _add(rough, shift)
    variance = jnp.maximum((offsets**2).mean(axis) - shift**2, 0)
    return RunningMoments(jnp.int32(1), mean, variance, rest, jnp.zeros_like(mean))


def merge_moments(a: RunningMoments, b: RunningMoments) -> RunningMoments:
    """The moments of both together, by the update of Chan, Golub and LeVeque."""
    chunks = a.chunks + b.chunks
    share = b.chunks.astype(a.mean.dtype) / jnp.maximum(chunks, 1).astype(a.mean.dtype)
    gap, gap_rest = b.mean - a.mean, b.mean_rest - a.mean_rest
    mean, dropped = _add(a.mean, share * gap)
    mean, mean_rest = _add(mean, dropped + a.mean_rest + share * gap_rest)
    change = share * (b.variance - a.variance + (b.variance_rest - a.variance_rest))
    change += (share * (1 - share) * (gap + gap_rest)) * (gap + gap_rest)
    variance, variance_rest = _add(a.variance, change + a.variance_rest)
    return RunningMoments(chunks, mean, variance, mean_rest, variance_rest)


def _add(a: Array, b: Array) -> tuple[Array, Array]:
    """A rounded sum, and exactly what the rounding dropped (Knuth's two-sum)."""
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)
