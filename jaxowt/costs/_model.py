"""The uncertain inputs of the cost model, and their built-in ranges."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from numpyro.distributions import Distribution

from jaxowt.probability import Quantity, lognormal_between

CURRENCY = "EUR"

# Farhan et al., Tables 1 to 4 and section 3.2. A pair holds the 1% and 95% quantiles of a
# lognormal; a single number is certain.
DEFAULTS: Mapping[str, float | tuple[float, float]] = MappingProxyType(
    {
        "vessels.ctv.mobilisation_cost": (2_000.0, 20_000.0),
        "vessels.ctv.shift_cost": (1_000.0, 15_000.0),
        "vessels.ctv.shift_hours": 12.0,
        "vessels.ctv.weather_downtime": (0.30, 0.40),
        "vessels.ctv.transit_hours": (0.25, 0.5),
        "vessels.sov.mobilisation_cost": (15_000.0, 80_000.0),
        "vessels.sov.shift_cost": (10_000.0, 50_000.0),
        "vessels.sov.shift_hours": 12.0,
        "vessels.sov.weather_downtime": (0.10, 0.15),
        "vessels.sov.transit_hours": (0.25, 0.5),
        "activities.em_inspection.hours.above_water": (4.0, 6.0),
        "activities.em_inspection.hours.below_water": (10.0, 15.0),
        "activities.em_inspection.engineering_cost": 0.0,
        "activities.visual_inspection.hours.above_water": (1.0, 2.0),
        "activities.visual_inspection.hours.below_water": (5.0, 8.0),
        "activities.visual_inspection.engineering_cost": 0.0,
        "activities.weld_repair.hours.above_water": (50.0, 58.0),
        "activities.weld_repair.hours.below_water": (60.0, 70.0),
        "activities.weld_repair.engineering_cost": (10_000.0, 100_000.0),
        "activities.grind_repair.hours.above_water": (14.0, 18.0),
        "activities.grind_repair.hours.below_water": (24.0, 30.0),
        "activities.grind_repair.engineering_cost": (5_000.0, 35_000.0),
    }
)


class CostModel(eqx.Module):
    """The inputs by study key, such as `vessels.ctv.shift_cost`.

    Inputs are independent, except those in `correlated`: these are jointly lognormal, and
    `correlation` holds the correlations of their logarithms. `shift_hours` is a plain number.
    """

    inputs: dict[str, Quantity]
    correlated: tuple[str, ...] = eqx.field(static=True, default=())
    correlation: Float[Array, "correlated correlated"] | None = None

    def __check_init__(self) -> None:
        for key, quantity in self.inputs.items():
            if key.endswith(".shift_hours") and isinstance(quantity, Distribution):
                raise ValueError(f"{key} must be a number; put the uncertainty in shift_cost.")

    def select(
        self, keys: Sequence[str]
    ) -> tuple[list[Quantity], Float[Array, "inputs inputs"] | None]:
        """These inputs and their correlation matrix, which is None if they are independent."""
        if missing := [key for key in keys if key not in self.inputs]:
            raise ValueError(f"The cost model has no {missing[0]}. It has: {sorted(self.inputs)}")
        quantities = [self.inputs[key] for key in keys]
        pick = np.array([[key == other for other in self.correlated] for key in keys], dtype=float)
        if self.correlation is None or pick.sum() < 2:
            return quantities, None
        among = jnp.einsum("ia,ab,jb->ij", pick, self.correlation, pick, precision="highest")
        return quantities, among + np.diag(1 - pick.sum(axis=1))


def default_model(changes: Mapping[str, Quantity] | None = None) -> CostModel:
    """The built-in ranges, in euros and hours, with `changes` replacing or adding inputs."""
    inputs = {
        key: lognormal_between(*value) if isinstance(value, tuple) else jnp.asarray(value)
        for key, value in DEFAULTS.items()
    }
    return CostModel({**inputs, **(changes or {})})
