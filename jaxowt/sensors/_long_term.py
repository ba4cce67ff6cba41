"""From a sensor's rows to one long-term equivalent load, with errors that add up as they should."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax.core import Tracer
from jaxtyping import ArrayLike, Float

from jaxowt._errors import InputError
from jaxowt._shapes import check_shapes

_CHUNK = 1 << 16


class LongTermLoad(NamedTuple):
    """One equivalent load for a whole record, with its errors. Arrays, if it was traced.

    Attributes:
        value: The constant row load that does the same expected damage, in the rows' unit.
        epistemic_cov: The CoV of `value` from the sensor's own error. All rows share that, so it
            stays as rows are added.
        aleatory_cov: The CoV from the rows' scatter. It falls with the root of their number.
        rows: The rows that were used.
    """

    value: Any
    epistemic_cov: Any
    aleatory_cov: Any
    rows: Any


def _sums(mean: Any, noise: Any, epistemic_std: Any, m: Any, xp: Any) -> Any:
    """The expected damage, its shift by the epistemic errors over m, and its variance."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(12)
    weights = weights / weights.sum()
    loads = mean[:, None] + noise[:, None] * nodes
    slope = xp.where(loads > 0, xp.where(loads > 0, loads, 1) ** (m - 1), 0)
    expected = (slope * loads * weights).sum(1)
    shift = epistemic_std * (slope * weights).sum(1)
    scatter = ((slope * loads - expected[:, None]) ** 2 * weights).sum(1)
    return xp.stack([expected.sum(), shift.sum(), scatter.sum()])


def long_term_load(
    mean: Float[ArrayLike, " rows"],
    aleatory_std: Float[ArrayLike, " rows"],
    epistemic_std: Float[ArrayLike, " rows"],
    *,
    m: Float[ArrayLike, ""] | int,
) -> LongTermLoad:
    r"""Combine the predicted damage-equivalent loads $y_i$ of $n$ equally long rows.

    $$\bar y = \Big(\frac{1}{n} \sum_i \mathrm{E}[y_i^m]\Big)^{1/m}$$

    A row's scatter raises its expected damage, and is integrated as a normal cut off at zero.
    The epistemic errors of all rows are taken to move together, which is their largest effect.
    It works under `jit`, `vmap` and `grad`, where bad numbers give NaN in place of an error.

    Args:
        mean: The expected load of each row, in any unit. Rows with NaN are left out.
        aleatory_std: The scatter of each row, in the same unit.
        epistemic_std: The uncertainty of each `mean`, in the same unit.
        m: The slope of the S-N curve, at least 1.

    Returns:
        The load and its two errors.

    Raises:
        InputError: If the lengths differ, `m` is below 1, or no row has a load above zero.

    Example:
        >>> import numpy as np
        >>> from jaxowt.sensors import long_term_load
        >>> exact = np.zeros(2)
        >>> round(long_term_load(np.array([1.0, 7.0]), exact, exact, m=2).value, 6)
        5.0
    """
    given = {"mean": mean, "aleatory_std": aleatory_std, "epistemic_std": epistemic_std}
    traced = any(isinstance(each, Tracer) for each in (*given.values(), m))
    xp: Any = jnp if traced else np
    arrays = {name: xp.atleast_1d(xp.asarray(each, float)) for name, each in given.items()}
    check_shapes(**{name: (each, "rows") for name, each in arrays.items()}, m=(m, ""))
    columns, m = xp.stack(list(arrays.values())), xp.asarray(m, float)
    whole = xp.isfinite(columns).all(0)
    columns, rows = xp.where(whole, columns, 0), whole.sum()  # A load of zero adds to no sum.
    unit = columns[0].max(initial=0)
    if not traced and not (m >= 1 and unit > 0):
        raise InputError("Give a slope m of at least 1, and a row with a load above zero.")
    parts = [columns] if traced else np.split(columns, range(_CHUNK, len(whole), _CHUNK), axis=1)
    damage, shift, scatter = sum(_sums(*part / unit, m, xp) for part in parts)
    spread = xp.where(scatter > 0, xp.sqrt(xp.where(scatter > 0, scatter, 1)), 0)
    figures = (unit * (damage / rows) ** (1 / m), shift / damage, spread / damage / m)
    return LongTermLoad(*figures, rows) if traced else LongTermLoad(*map(float, figures), int(rows))
