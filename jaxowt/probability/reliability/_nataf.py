"""The Nataf model: the normal correlations that give the variables their stated correlations."""

import math
from collections.abc import Callable, Mapping

import jax
import jax.numpy as jnp
import numpy as np
from jax.core import Tracer
from jaxtyping import Array, ArrayLike, Float
from numpy.polynomial import hermite_e

from jaxowt._errors import InputError, suggest
from jaxowt._shapes import check_shapes

Correlation = Mapping[tuple[str, str], ArrayLike]
"""Pearson's coefficient for pairs of variables, such as `{("ln_c", "m"): -0.9}`."""

_NODES = 32
_DEGREE = 16


def check_correlation(correlation: Correlation, scalars: list[str]) -> None:
    """Refuse what can be refused before tracing. `scalars` are the names that may be paired."""
    example = 'Write it as {("load", "wave"): 0.5}.'
    if not isinstance(correlation, Mapping):
        raise InputError(f"correlation must map pairs of names to coefficients. {example}")
    matrix = np.eye(len(scalars))
    for pair, coefficient in correlation.items():
        if not isinstance(pair, tuple) or len(pair) != 2 or pair[0] == pair[1]:
            raise InputError(f"correlation: {pair!r} is not a pair of different names. {example}")
        for name in pair:
            if name not in scalars:
                hint = suggest(str(name), scalars)
                raise InputError(f"correlation: '{name}' is not an uncertain scalar. {hint}")
        if pair[::-1] in correlation:
            raise InputError(f"correlation: {pair} is given in both orders. Remove one.")
        check_shapes(**{f"correlation: {pair}": (coefficient, "")})
        if isinstance(coefficient, Tracer):
            matrix[:] = np.nan  # Unknown until it runs; an impossible one then gives NaN.
        elif not abs(np.asarray(coefficient)) < 1:
            raise InputError(f"correlation: {pair} is {coefficient}; it must lie between -1 and 1.")
        else:
            first, second = map(scalars.index, pair)
            matrix[first, second] = matrix[second, first] = np.asarray(coefficient)
    if correlation and np.isfinite(matrix).all() and np.linalg.eigvalsh(matrix)[0] <= 0:
        raise InputError(
            "correlation: these coefficients contradict each other (their matrix is not positive "
            "definite). Pairs that are left out count as 0; give those too."
        )


def normal_cholesky(
    quantiles: Callable[[Float[Array, ""]], Float[Array, " paired"]],
    pairs: list[tuple[int, int]],
    coefficients: Float[Array, " pairs"],
) -> Float[Array, "paired paired"]:
    """The Cholesky factor of the normal correlations; NaN if the marginals cannot have them.

    By Mehler's formula the variables' correlation is a power series in the normal one, whose
    terms are products of the Hermite coefficients of the two quantile functions.
    """
    nodes, weights = hermite_e.hermegauss(_NODES)
    norms = np.sqrt([2 * math.pi * math.factorial(k) for k in range(_DEGREE + 1)])
    basis = (hermite_e.hermevander(nodes, _DEGREE) * weights[:, None] / norms).T[1:]
    values = jax.vmap(quantiles)(jnp.asarray(nodes, float))
    values = values - values[_NODES // 2]
    values /= jnp.abs(values[3 * _NODES // 4] - values[_NODES // 4])  # Squares must not underflow.
    series = jnp.matmul(jnp.asarray(basis, float), values, precision="highest")
    series /= jnp.linalg.norm(series, axis=0)
    first, second = np.array(pairs).T
    products = (series[:, first] * series[:, second])[::-1]

    def miss(normal: Array) -> Array:
        return normal * jnp.polyval(products, normal) - coefficients

    def newton(_: Array | int, normal: Array) -> Array:
        value, derivative = jax.jvp(miss, (normal,), (jnp.ones_like(normal),))
        return jnp.clip(normal - value / derivative, -1, 1)

    normal = jax.lax.fori_loop(0, 12, newton, coefficients)
    normal = jnp.where(jnp.abs(miss(normal)) < 1e-4, normal, jnp.nan)
    matrix = jnp.eye(values.shape[1]).at[first, second].set(normal).at[second, first].set(normal)
    return jnp.linalg.cholesky(matrix)
