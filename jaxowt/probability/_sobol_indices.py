"""First-order and total Sobol indices of any function of independent variables."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from jaxowt._errors import InputError
from jaxowt._kernels import kernel
from jaxowt._shapes import check_shapes
from jaxowt.probability._estimate import Estimate
from jaxowt.probability._quantities import Quantity
from jaxowt.probability._sobol import sobol_normal
from jaxowt.probability._transforms import random_names, realise

_FEWEST_BLOCKS = 8  # Independent scramblings, whose spread gives the errors.
_LARGEST_BLOCK = 2**15  # Points in memory at a time.


class SobolIndices(NamedTuple):
    """Shares of the variance, by variable or group.

    Attributes:
        first: The first-order indices: what knowing this one would remove.
        total: The total indices: what is left when all the others are known.
    """

    first: dict[str, Estimate]
    total: dict[str, Estimate]


class _Averages(NamedTuple):
    """Averages over the outputs a and b of two samples, and m of a with one group from b."""

    variance_a: Float[Array, "..."]
    variance_b: Float[Array, "..."]
    variance_m: Float[Array, "..."]
    gap_a: Float[Array, "..."]  # (m - a)^2
    gap_b: Float[Array, "..."]  # (m - b)^2
    shared_a: Float[Array, "..."]  # a (m - b), centred
    shared_b: Float[Array, "..."]  # b (m - a), centred


def _averages(a: Float[Array, " n"], b: Float[Array, " n"], m: Float[Array, " n"]) -> _Averages:
    centre = (a.mean() + b.mean()) / 2
    a, b, m = a - centre, b - centre, m - centre
    terms = a * a, b * b, m * m, (m - a) ** 2, (m - b) ** 2, a * (m - b), b * (m - a)
    return _Averages(*(term.mean() for term in terms))


def _indices(of: _Averages) -> Float[Array, "2 ..."]:
    """Blend the estimator that is precise for a small index with the one for a large index.

    Squared gaps (Jansen) have little noise where the gap is small; products (Saltelli) have
    little where the other gap is. Both are consistent, and both come from the same evaluations.
    """

    def ratio(top: Array, bottom: Array) -> Array:  # A constant function has indices of zero.
        return top / jnp.where(bottom == 0, 1.0, bottom)

    variance = (of.variance_a + of.variance_b + of.variance_m) / 3
    total_by_gap = ratio(of.gap_a, of.variance_a + of.variance_m)
    rest_by_gap = ratio(of.gap_b, of.variance_b + of.variance_m)
    large = ratio(total_by_gap, total_by_gap + rest_by_gap)
    first = large * (1 - rest_by_gap) + (1 - large) * ratio(of.shared_b, variance)
    total = large * (1 - ratio(of.shared_a, variance)) + (1 - large) * total_by_gap
    return jnp.stack([first, total])


@kernel
def sobol_indices(
    key: PRNGKeyArray,
    function: Callable[[dict[str, Float[Array, ""]]], Float[Array, ""]],
    variables: Mapping[str, Quantity],
    *,
    samples: int = 2**16,
    groups: Mapping[str, Sequence[str]] | None = None,
) -> SobolIndices:
    """Sobol indices with their standard errors, by randomised quasi-Monte Carlo.

    Args:
        key: Chooses the scrambles.
        function: From a dict of the variables' scalar values to one number.
        variables: Independent scalar distributions by name. Plain numbers are passed through and
            get no index.
        samples: At least 128, rounded up to whole blocks. Each sample takes two evaluations, and
            one more for each index.
        groups: Named sets of variables that each get one index. By default each variable does.

    Returns:
        The first-order and total indices.

    Raises:
        InputError: If nothing is uncertain, the samples are too few, a group names an unknown
            variable, or `function` returns an array.
    """
    random = random_names(variables)
    groups = {name: [name] for name in random} if groups is None else groups
    if not random or not groups or samples < 16 * _FEWEST_BLOCKS:
        raise InputError(f"Give at least one distribution and {16 * _FEWEST_BLOCKS} samples.")
    if unknown := [name for group in groups.values() for name in group if name not in variables]:
        raise InputError(f"A group names {unknown[0]!r}; the variables are {list(variables)}.")
    size = min(_LARGEST_BLOCK, 1 << (-(-samples // _FEWEST_BLOCKS) - 1).bit_length())
    blocks = max(_FEWEST_BLOCKS, -(-samples // size))
    draw, evaluate = jax.vmap(lambda u: realise(variables, u)), jax.vmap(function)
    swaps = {name: jnp.array([name in group for group in groups.values()]) for name in variables}

    def block(block_key: PRNGKeyArray) -> _Averages:
        a, b = map(draw, jnp.split(sobol_normal(block_key, size, 2 * len(random)), 2, axis=1))
        output_a, output_b = evaluate(a), evaluate(b)
        check_shapes(**{"The function's result": (output_a[0], "")})

        def swapped(swap: dict[str, Array]) -> _Averages:
            mixed = {name: jnp.where(swap[name], b[name], a[name]) for name in variables}
            return _averages(output_a, output_b, evaluate(mixed))

        return jax.lax.map(swapped, swaps)

    averages = jax.lax.map(block, jax.random.split(key, blocks))
    values = _indices(jax.tree.map(lambda x: x.mean(axis=0), averages))
    # The jackknife: leave out one block at a time.
    left_out = _indices(jax.tree.map(lambda x: (x.sum(axis=0) - x) / (blocks - 1), averages))
    errors = left_out.std(axis=1) * (blocks - 1) ** 0.5
    first, total = (
        {name: Estimate(value[i], error[i]) for i, name in enumerate(groups)}
        for value, error in zip(values, errors, strict=True)
    )
    return SobolIndices(first, total)
