"""What ranges with their counts amount to: an equivalent load, a histogram, a Weibull law.

JAX arrays give JAX results, under `jit`, `vmap` and `grad`. NumPy arrays give NumPy results in
their own precision, without starting JAX. Entries with a count of zero are padding.
"""

from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float, Real

from jaxowt._shapes import check_broadcast, check_shapes

_NEWTON_STEPS = 14


class WeibullFit(NamedTuple):
    """P(range > s) = exp(-(s / scale)^shape).

    Attributes:
        shape: Without unit.
        scale: In the unit of the ranges.
    """

    shape: Float[Any, ""]
    scale: Float[Any, ""]


def array_namespace(*values: Any) -> ModuleType:
    """`jax.numpy` if any of the values is JAX's, else NumPy."""
    spaces = (getattr(value, "__array_namespace__", lambda: np)() for value in values)
    return next((space for space in spaces if space is not np), np)


def _check_cycles(ranges: Any, counts: Any, edges: Any = (0, 1)) -> None:
    # chex imports JAX, so it is called only to word the refusal.
    if (np.ndim(ranges), np.ndim(edges)) != (1, 1) or np.ndim(counts) > 1:
        counted = "cycles" if np.ndim(counts) else ""
        check_shapes(ranges=(ranges, "cycles"), counts=(counts, counted), edges=(edges, "edges"))
    check_broadcast(ranges=ranges, counts=counts)


def equivalent_load(
    ranges: Real[Any, "*batch cycles"], counts: Any, m: Any, neq: Any = 1.0
) -> Float[Any, "*batch"]:
    """The range of which `neq` cycles do the same damage: (Σ counts·ranges^m / neq)^(1/m).

    Args:
        ranges: In any unit. The sum runs over the last axis.
        counts: The cycles at each range. They broadcast with `ranges`.
        m: The slope of the S-N curve.
        neq: The equivalent cycles, such as the record's seconds for a 1 Hz load.

    Returns:
        The damage-equivalent load, in the unit of `ranges`.

    Example:
        >>> import numpy as np
        >>> from jaxowt import loads
        >>> float(loads.equivalent_load(np.array([3.0, 4.0]), 1.0, 2).round(6))
        5.0
    """
    check_broadcast(ranges=ranges, counts=counts)
    xp = array_namespace(ranges, counts, m, neq)
    loaded = (counts != 0) & (ranges != 0)
    # Relative to the largest range: a tower moment to the tenth power is beyond float32.
    largest = xp.max(xp.where(loaded, ranges, 0.0), axis=-1, initial=0.0)
    unit = xp.where(largest == 0, 1.0, largest)
    relative = xp.where(loaded, ranges / unit[..., None], 1.0)
    total = xp.sum(xp.where(loaded, counts * relative**m, 0.0), axis=-1)
    return largest * (xp.where(largest == 0, 1.0, total) / neq) ** (1 / m)


def range_histogram(
    ranges: Real[Any, " cycles"], counts: Real[Any, " cycles"], edges: Real[Any, " edges"]
) -> Float[Any, " edges-1"]:
    """The cycles in each bin. A bin includes its upper edge, and the first its lower one too.

    Args:
        ranges: In any unit. Those outside the edges are left out.
        counts: The cycles at each range.
        edges: Rising, in the unit of `ranges`.

    Returns:
        One count for each bin.
    """
    _check_cycles(ranges, counts, edges)
    xp = array_namespace(ranges, counts, edges)
    inside = (ranges >= edges[0]) & (ranges <= edges[-1])
    bins = xp.clip(xp.searchsorted(edges, ranges) - 1, 0, len(edges) - 2)
    size = {"minlength" if xp is np else "length": len(edges) - 1}
    return 1.0 * xp.bincount(bins, xp.where(inside, counts, 0.0), **size)


def fit_weibull(ranges: Real[Any, " cycles"], counts: Real[Any, " cycles"]) -> WeibullFit:
    """The Weibull law of greatest likelihood for the ranges above zero.

    The many small cycles decide the fit and the few large ones the damage, so compare its
    equivalent load with the counted one.

    Args:
        ranges: In any unit.
        counts: The cycles at each range.

    Returns:
        The shape and the scale. Both are NaN unless there are two different ranges.
    """
    _check_cycles(ranges, counts)
    xp = array_namespace(ranges, counts)
    used = (counts > 0) & (ranges > 0)
    largest = xp.max(xp.where(used, ranges, 0.0), initial=0.0)
    spread = xp.any(used & (ranges < largest))
    logs = xp.log(xp.where(used, ranges, 1.0) / xp.where(used, largest, 1.0))
    weights = xp.where(used, counts, 0.0) * xp.ones_like(logs)
    weights = weights / xp.where(spread, xp.sum(weights), 1.0)
    mean = xp.sum(weights * logs)
    variance = xp.where(spread, xp.sum(weights * (logs - mean) ** 2), 1.0)

    # The likelihood is greatest where shape · (tilted mean - mean) = 1. Against the logarithm of
    # the shape, that product's logarithm rises with a slope of at least 1, which brackets the root.
    guess = xp.log(np.pi / xp.sqrt(6 * variance))  # From the variance of the logarithms.
    low, high = -np.inf, np.inf
    for step in range(_NEWTON_STEPS):
        shape = xp.exp(guess)
        tilted = weights * xp.exp(shape * logs)
        tilted = tilted / xp.where(spread, xp.sum(tilted), 1.0)
        shift = xp.where(spread, xp.sum(tilted * (logs - mean)), 1.0)
        miss = guess + xp.log(shift)
        low = xp.maximum(low, xp.minimum(guess, guess - miss))
        high = xp.minimum(high, xp.maximum(guess, guess - miss))
        guess = guess - miss / (1 + shape * xp.sum(tilted * (logs - mean - shift) ** 2) / shift)
        if step < _NEWTON_STEPS - 2:  # The last steps are Newton's own, for exact derivatives.
            guess = xp.where((guess > low) & (guess < high), guess, (low + high) / 2)
    shape = xp.exp(guess)
    moment = xp.where(spread, xp.sum(weights * xp.exp(shape * logs)), 1.0)
    scale = largest * moment ** (1 / shape)
    return WeibullFit(xp.where(spread, shape, xp.nan), xp.where(spread, scale, xp.nan))
