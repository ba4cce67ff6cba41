"""A sampled figure together with its error."""

import math
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Array, Float


class Estimate(NamedTuple):
    """A Monte Carlo figure with its error. Kernels give arrays, and results give floats.

    Attributes:
        value: The figure.
        error: One standard error, in the unit and the shape of `value`.
    """

    value: Any
    error: Any


def from_replicates(values: Float[Array | np.ndarray, "replicates ..."]) -> Estimate:
    """The mean of independent, equally good estimates, stacked along the first axis."""
    return Estimate(values.mean(0), values.std(0, ddof=1) / math.sqrt(len(values)))


def scalar_estimate(replicates: Float[Array | np.ndarray, " replicates"]) -> Estimate:
    """`from_replicates` of one number, as the floats that a result holds."""
    return Estimate(*map(float, from_replicates(replicates)))
