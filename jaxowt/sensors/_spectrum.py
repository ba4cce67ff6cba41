"""A sensor's rows as the stress ranges of a whole record."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxowt.sensors._histogram import finite_edges
from jaxowt.sensors._long_term import long_term_load


class PredictedRanges(NamedTuple):
    """In the unit of the sensor's target. An equivalent range has its `low` at its `high`."""

    low: Float[np.ndarray, " bins"]
    high: Float[np.ndarray, " bins"]
    cycles: Float[np.ndarray, " bins"]  # In a mean row.
    cov: float  # Of all ranges together.


def from_loads(values: Float[np.ndarray, "3 rows"], m: float, neq: float) -> PredictedRanges:
    """From each row's mean, aleatory and epistemic standard deviation."""
    load = long_term_load(*values, m=m)
    size, cov = np.array([load.value]), float(np.hypot(load.epistemic_cov, load.aleatory_cov))
    return PredictedRanges(size, size, np.array([neq]), cov)


def from_histograms(
    values: Float[np.ndarray, "3 rows"],
    counts: Float[np.ndarray, "rows bins"],
    edges: np.ndarray,
    m: float,
) -> PredictedRanges:
    """`values` are of the rows' equivalent ranges, whose epistemic errors move together."""
    edges, cov = finite_edges(np.asarray(edges, float)), long_term_load(*values, m=m).epistemic_cov
    return PredictedRanges(edges[:-1], edges[1:], counts.mean(0, dtype=float), cov)
