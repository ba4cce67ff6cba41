"""The uncertain inputs of the cost model, and their built-in ranges."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from numpyro.distributions import Distribution

from jaxowt._errors import InputError
from jaxowt._shapes import check_shapes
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
    """The uncertain inputs of Farhan et al.'s cost model.

    Attributes:
        inputs: A number or a distribution for each study key, such as `vessels.ctv.shift_cost`. A
            `shift_hours` must be a number.
        correlated: The keys of the inputs that are jointly lognormal. The others are independent.
        correlation: Of their logarithms, (correlated, correlated).

    Raises:
        InputError: If a `shift_hours` is uncertain, or `correlation` has another shape.
    """

    inputs: dict[str, Quantity]
    correlated: tuple[str, ...] = eqx.field(static=True, default=())
    correlation: Float[Array, "correlated correlated"] | None = None

    def __check_init__(self) -> None:
        size = len(self.correlated)
        check_shapes(correlation=(self.correlation, f"... {size} {size}"))
        for key, quantity in self.inputs.items():
            if key.endswith(".shift_hours") and isinstance(quantity, Distribution):
                raise InputError(f"{key} must be a number; put the uncertainty in shift_cost.")

    def select(
        self, keys: Sequence[str]
    ) -> tuple[list[Quantity], Float[Array, "inputs inputs"] | None]:
        """Some of the inputs.

        Args:
            keys: Their study keys.

        Returns:
            The inputs in that order, and the correlation matrix of their logarithms, (inputs,
            inputs), which is `None` if they are independent.

        Raises:
            InputError: If the model lacks a key.
        """
        if missing := [key for key in keys if key not in self.inputs]:
            raise InputError(f"The cost model has no {missing[0]}. It has: {sorted(self.inputs)}")
        quantities = [self.inputs[key] for key in keys]
        pick = np.array([[key == other for other in self.correlated] for key in keys], dtype=float)
        if self.correlation is None or pick.sum() < 2:
            return quantities, None
        among = jnp.einsum("ia,ab,jb->ij", pick, self.correlation, pick, precision="highest")
        return quantities, among + np.diag(1 - pick.sum(axis=1))


def default_model(changes: Mapping[str, Quantity] | None = None) -> CostModel:
    """The built-in ranges, in euros and hours (Farhan et al., Tables 1 to 4).

    Args:
        changes: Numbers or distributions by study key, which replace or add inputs.

    Returns:
        The model, with independent inputs.
    """
    inputs = {
        key: lognormal_between(*value) if isinstance(value, tuple) else jnp.asarray(value)
        for key, value in DEFAULTS.items()
    }
    return CostModel({**inputs, **(changes or {})})
