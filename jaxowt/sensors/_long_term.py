"""From a sensor's rows to one long-term equivalent load, with errors that add up as they should."""

from typing import NamedTuple

import numpy as np
from jaxtyping import ArrayLike, Float

from jaxowt._errors import InputError
from jaxowt._shapes import check_shapes

_CHUNK = 1 << 16


class LongTermLoad(NamedTuple):
    """One equivalent load for a whole record, with its errors.

    Attributes:
        value: The constant row load that does the same expected damage, in the rows' unit.
        epistemic_cov: The CoV of `value` from the sensor's own error. All rows share that, so it
            stays as rows are added.
        aleatory_cov: The CoV from the rows' scatter. It falls with the root of their number.
        rows: The rows that were used.
    """

    value: float
    epistemic_cov: float
    aleatory_cov: float
    rows: int


def long_term_load(
    mean: Float[ArrayLike, " rows"],
    aleatory_std: Float[ArrayLike, " rows"],
    epistemic_std: Float[ArrayLike, " rows"],
    *,
    m: float,
) -> LongTermLoad:
    r"""Combine the predicted damage-equivalent loads $y_i$ of $n$ equally long rows.

    $$\bar y = \Big(\frac{1}{n} \sum_i \mathrm{E}[y_i^m]\Big)^{1/m}$$

    A row's scatter raises its expected damage, and is integrated as a normal cut off at zero.
    The epistemic errors of all rows are taken to move together, which is their largest effect.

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
    arrays = {name: np.atleast_1d(each) for name, each in given.items()}
    check_shapes(**{name: (each, "rows") for name, each in arrays.items()}, m=(m, ""))
    columns = np.stack(list(arrays.values()))
    columns = columns[:, np.isfinite(columns).all(0)]
    if not (m >= 1 and columns.size and (unit := float(columns[0].max())) > 0):
        raise InputError("Give a slope m of at least 1, and a row with a load above zero.")
    nodes, weights = np.polynomial.hermite_e.hermegauss(12)
    weights, damage, shift, scatter = weights / weights.sum(), 0.0, 0.0, 0.0
    for start in range(0, columns.shape[1], _CHUNK):
        centre, noise, epistemic_std = columns[:, start : start + _CHUNK].astype(float) / unit
        loads = np.maximum(centre[:, None] + noise[:, None] * nodes, 0)
        gradient = loads ** (m - 1) * (loads > 0)
        expected = (gradient * loads) @ weights
        damage += expected.sum()
        shift += epistemic_std @ (gradient @ weights)
        scatter += ((gradient * loads - expected[:, None]) ** 2 @ weights).sum()
    rows = columns.shape[1]
    figures = (unit * (damage / rows) ** (1 / m), shift / damage, np.sqrt(scatter) / damage / m)
    return LongTermLoad(*map(float, figures), rows)
