"""A sampled figure together with its error."""

import math
from typing import NamedTuple

import numpy as np
from jaxtyping import Array, Float


class Estimate(NamedTuple):
    """A Monte Carlo figure. `error` is one standard error, in the unit of `value`."""

    value: Float[Array, "..."]
    error: Float[Array, "..."]


def from_replicates(values: Float[Array | np.ndarray, "replicates ..."]) -> Estimate:
    """The mean of independent, equally good estimates, stacked along the first axis."""
    return Estimate(values.mean(0), values.std(0, ddof=1) / math.sqrt(len(values)))
