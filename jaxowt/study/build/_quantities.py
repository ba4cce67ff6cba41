"""From a study's quantities to numbers and NumPyro distributions. The floats may be tracers."""

from typing import Any

import jax.numpy as jnp
import numpyro.distributions as dist
from jaxtyping import Array

from jaxowt import probability
from jaxowt.probability._quantities import Quantity
from jaxowt.study.schema._quantities import DistributionSpec


def to_quantity(spec: Any) -> Quantity:
    """The number or NumPyro distribution that `spec` describes. Its floats may be tracers."""
    if not isinstance(spec, DistributionSpec):
        return jnp.asarray(spec, float)
    if spec.low is not None and spec.high is not None:
        return probability.lognormal_between(spec.low, spec.high)
    if spec.dist == "exponential":
        return probability.exponential(mean=spec.mean, median=spec.median)
    family = getattr(probability, str(spec.dist))
    return family(mean=spec.mean, median=spec.median, std=spec.std, cov=spec.cov)


def expected_value(spec: Any) -> Array:
    """The mean of a quantity. Of a cost, it is all that a decision depends on."""
    quantity = to_quantity(spec)
    return jnp.asarray(quantity.mean if isinstance(quantity, dist.Distribution) else quantity)
