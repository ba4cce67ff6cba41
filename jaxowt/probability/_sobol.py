"""Sobol' points with a hashed Owen scramble. Each key gives an independent, unbiased set."""

import functools
from importlib import resources

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import ndtri
from jaxtyping import Array, ArrayLike, Float, PRNGKeyArray, UInt32

from jaxowt._errors import InputError
from jaxowt._shapes import check_shapes

_BITS = 32


@functools.cache
def _directions(dimensions: int) -> UInt32[np.ndarray, "bits dimensions"]:
    """Joe and Kuo's direction numbers, each with its bits reversed."""
    # SciPy's own table, read directly: importing `scipy.stats` takes a tenth of a warm plan.
    table = resources.files("scipy") / "stats" / "_sobol_direction_numbers.npz"
    with table.open("rb") as file, np.load(file) as arrays:
        polynomials, starts = arrays["poly"], arrays["vinit"]
    if dimensions > len(polynomials):
        raise InputError(f"dimensions is {dimensions}. Give at most {len(polynomials):,}.")
    columns = [[1] * _BITS]
    for polynomial, start in zip(polynomials[1:dimensions].tolist(), starts[1:], strict=False):
        degree = polynomial.bit_length() - 1
        numbers = start[:degree].tolist()
        while len(numbers) < _BITS:
            number = numbers[-degree]
            for lag in range(1, degree + 1):
                if polynomial >> (degree - lag) & 1:
                    number ^= numbers[-lag] << lag
            numbers.append(number)
        columns.append(numbers)
    flipped = [[int(f"{m:0{j + 1}b}"[::-1], 2) for j, m in enumerate(c)] for c in columns]
    return np.array(flipped, np.uint32).T[:, :dimensions]


def _reverse_bits(x: Array) -> Array:
    for shift, mask in ((1, 0x55555555), (2, 0x33333333), (4, 0x0F0F0F0F), (8, 0x00FF00FF)):
        x = ((x >> shift) & mask) | ((x & mask) << shift)
    return (x >> 16) | (x << 16)


def _integers(key: PRNGKeyArray, count: int, dimensions: int, start: ArrayLike) -> Array:
    if not isinstance(start, int):
        check_shapes(start=(start, ""))
    if count < 0 or dimensions < 0:
        raise InputError(f"count is {count} and dimensions {dimensions}. Neither may be negative.")
    index = jnp.asarray(start, jnp.uint32) + jnp.arange(count, dtype=jnp.uint32)
    used = max((start + count - 1).bit_length(), 1) if isinstance(start, int) else _BITS
    bits = (index >> jnp.arange(used, dtype=jnp.uint32)[:, None]) & 1
    terms = bits[:, None, :] * _directions(dimensions)[:used, :, None]
    x = jax.lax.reduce(terms, np.uint32(0), jax.lax.bitwise_xor, (0,))
    # Sums and even multiples change a bit only by the bits below it. On reversed digits that is
    # a nested permutation (Laine and Karras), so the points keep their stratification.
    seeds = jax.random.bits(key, (5, dimensions, 1), jnp.uint32)
    for seed in seeds[:4]:
        x = x + seed
        x = x ^ (x * ((seed * np.uint32(0x9E3779B1) >> 3 << 1) | 2))
    return _reverse_bits(x ^ seeds[4]).T


def sobol_points(
    key: PRNGKeyArray, count: int, dimensions: int, *, start: ArrayLike = 0
) -> Float[Array, "count dimensions"]:
    """Scrambled Sobol' points inside the unit cube, for randomised quasi-Monte Carlo.

    Args:
        key: Chooses the scramble. Each key gives an independent, unbiased set.
        count: The number of points. Powers of two balance best.
        dimensions: The number of coordinates of a point.
        start: The index of the first point, a scalar, to continue a sequence with the same key.

    Returns:
        The points, of shape (count, dimensions).

    Raises:
        InputError: If `start` is not a scalar, or a size is negative or beyond the table.
    """
    integers = _integers(key, count, dimensions, start)
    dropped = max(_BITS - int(jnp.finfo(jnp.result_type(float)).nmant), 0)
    return ((integers >> dropped).astype(float) + 0.5) * 2.0 ** (dropped - _BITS)


def sobol_normal(
    key: PRNGKeyArray, count: int, dimensions: int, *, start: ArrayLike = 0
) -> Float[Array, "count dimensions"]:
    """`sobol_points` in standard normal space, with both tails resolved to 6.3 deviations.

    Args:
        key: Chooses the scramble. Each key gives an independent, unbiased set.
        count: The number of points. Powers of two balance best.
        dimensions: The number of coordinates of a point.
        start: The index of the first point, a scalar, to continue a sequence with the same key.

    Returns:
        The points, of shape (count, dimensions).

    Raises:
        InputError: If `start` is not a scalar, or a size is negative or beyond the table.
    """
    integers = _integers(key, count, dimensions, start)
    tail = ndtri((jnp.minimum(integers, ~integers).astype(float) + 0.5) * 2.0**-_BITS)
    return jnp.where(integers >> (_BITS - 1) == 1, -tail, tail)
