"""From a sensor's rows to one long-term equivalent load, with errors that add up as they should."""

from typing import NamedTuple

import numpy as np
from jaxtyping import ArrayLike, Float

from jaxowt._errors import InputError

_CHUNK = 1 << 16


class LongTermLoad(NamedTuple):
    value: float
    """The constant row load that does the same expected damage: (mean of load^m)^(1/m)."""
    epistemic_cov: float
    """It stays as rows are added, since they all share the sensor's error."""
    aleatory_cov: float
    """It falls with the square root of the number of rows."""
    rows: int


def long_term_load(
    mean: Float[ArrayLike, " rows"],
    aleatory_std: Float[ArrayLike, " rows"],
    epistemic_std: Float[ArrayLike, " rows"],
    *,
    m: float,
) -> LongTermLoad:
    """Combine predicted damage-equivalent loads of equally long rows, for the S-N slope `m`.

    A row's scatter raises its expected damage, and is integrated as a normal cut off at zero.
    The epistemic errors of all rows are taken to move together, which is their largest effect.
    Rows with NaN are left out.
    """
    columns = np.stack([np.asarray(each) for each in (mean, aleatory_std, epistemic_std)])
    columns = columns[:, np.isfinite(columns).all(0)]
    if not (m >= 1 and columns.size and (unit := float(columns[0].max())) > 0):
        raise InputError("Give a slope m of at least 1, and a row with a load above zero.")
    nodes, weights = np.polynomial.hermite_e.hermegauss(12)
    weights, damage, shift, scatter = weights / weights.sum(), 0.0, 0.0, 0.0
    for start in range(0, columns.shape[1], _CHUNK):
        centre, noise, doubt = columns[:, start : start + _CHUNK].astype(float) / unit
        loads = np.maximum(centre[:, None] + noise[:, None] * nodes, 0)
        slopes = loads ** (m - 1) * (loads > 0)
        expected = (slopes * loads) @ weights
        damage += expected.sum()
        shift += doubt @ (slopes @ weights)
        scatter += ((slopes * loads - expected[:, None]) ** 2 @ weights).sum()
    rows = columns.shape[1]
    figures = (unit * (damage / rows) ** (1 / m), shift / damage, np.sqrt(scatter) / damage / m)
    return LongTermLoad(*map(float, figures), rows)
