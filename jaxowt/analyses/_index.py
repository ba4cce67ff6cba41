"""A sampled failure probability as a reliability index."""

import numpy as np
from scipy.special import ndtri

from jaxowt.probability._estimate import Estimate


def reliability_index(probability: Estimate) -> Estimate:
    """-Φ⁻¹ of it, with its error. NaN where the probability is lost in its own error."""
    value, error = (np.asarray(x, float) for x in probability)
    resolved = np.minimum(value, 1 - value) > 2 * error
    index = -ndtri(np.where(resolved, value, np.nan))
    return Estimate(index, error * np.sqrt(2 * np.pi) * np.exp(index**2 / 2))
