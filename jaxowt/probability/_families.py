"""NumPyro's families of distributions, with their fields in the same order in every process."""

from typing import Any

import numpyro.distributions as dist

from jaxowt._field_order import SortedFields


class Ordered(SortedFields, dist.Distribution):
    """Sorted fields give code that takes a distribution one entry in JAX's persistent cache."""


class Normal(dist.Normal, Ordered): ...


class LogNormal(dist.LogNormal, Ordered):
    def __init__(self, *parameters: Any, **named: Any) -> None:
        super().__init__(*parameters, **named)
        self.base_dist = Normal(self.loc, self.scale, validate_args=False)


class Uniform(dist.Uniform, Ordered): ...


class Gumbel(dist.Gumbel, Ordered): ...


class Weibull(dist.Weibull, Ordered): ...
