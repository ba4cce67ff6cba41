"""What a campaign costs for given values of the inputs (Farhan et al., Eqs 7 to 12)."""

from collections.abc import Mapping
from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from jaxowt._errors import InputError

# The inputs that come with the vessel, in the order in which `Campaign.keys` lists them.
VESSEL_INPUTS = (
    "mobilisation_cost",
    "shift_cost",
    "shift_hours",
    "weather_downtime",
    "transit_hours",
)


class CampaignSizes(NamedTuple):
    """A campaign without its names, so that campaigns of one shape share a compilation.

    Attributes:
        components: The number for each (activity, location), in sorted order, (tasks,).
        engineered: 1 where the campaign pays for an activity's engineering, or else 0,
            (activities,).
        transits: The moves between turbines: one fewer than there are turbines.
    """

    components: Float[Array, " tasks"]
    engineered: Float[Array, " activities"]
    transits: Float[Array, ""]


class Campaign(eqx.Module):
    """One mobilisation of one vessel. Its cost does not depend on how the work is spread.

    Attributes:
        vessel: The vessel's name in the cost model, such as `"ctv"` or `"sov"`.
        turbines: The number that it visits.
        work: By (activity, location), the number of components on all turbines together.
        engineering: False if the engineering is already paid for.
    """

    vessel: str = eqx.field(static=True)
    turbines: Float[ArrayLike, ""] | int
    work: Mapping[tuple[str, str], Float[ArrayLike, ""] | int]
    engineering: bool = eqx.field(static=True, default=True)

    @property
    def activities(self) -> list[str]:
        """The names of the activities, sorted."""
        return sorted({activity for activity, _ in self.work})

    @property
    def keys(self) -> tuple[str, ...]:
        """The study keys of the inputs: the vessel's, each task's hours, each engineering cost."""
        return (
            *(f"vessels.{self.vessel}.{name}" for name in VESSEL_INPUTS),
            *(f"activities.{name}.hours.{location}" for name, location in sorted(self.work)),
            *(f"activities.{name}.engineering_cost" for name in self.activities),
        )

    @property
    def sizes(self) -> CampaignSizes:
        """The campaign's numbers as arrays."""
        tasks = sorted(self.work)
        # An activity with no component to work on needs no engineering.
        needed = [
            sum(self.work[task] for task in tasks if task[0] == name) != 0
            for name in self.activities
        ]
        return CampaignSizes(
            components=jnp.asarray([self.work[task] for task in tasks], dtype=float),
            engineered=jnp.asarray([self.engineering * each for each in needed], dtype=float),
            transits=jnp.asarray(self.turbines - 1, dtype=float),
        )


class CostBreakdown(NamedTuple):
    """A campaign's cost by cause, in the model's currency (Farhan et al., Eqs 11 and 12).

    Attributes:
        mobilisation: The fixed cost of the campaign.
        engineering: Of designing the repairs.
        work: The vessel's time during work on the components.
        transit: Its time between turbines.
        weather: Its time lost to the weather.
    """

    mobilisation: Float[Array, "..."]
    engineering: Float[Array, "..."]
    work: Float[Array, "..."]
    transit: Float[Array, "..."]
    weather: Float[Array, "..."]

    @property
    def total(self) -> Float[Array, "..."]:
        """The sum of the five causes."""
        return self.mobilisation + self.engineering + self.work + self.transit + self.weather


def breakdown(values: list[Float[Array, "..."]], sizes: CampaignSizes) -> CostBreakdown:
    """The cost for values in the order of `Campaign.keys`."""
    mobilisation, shift_cost, shift_hours, downtime, transit_hours, *rest = values
    tasks = len(sizes.components)
    hourly = shift_cost / shift_hours
    work = hourly * sum(sizes.components[i] * hours for i, hours in enumerate(rest[:tasks]))
    engineering = sum(sizes.engineered[i] * cost for i, cost in enumerate(rest[tasks:]))
    transit = hourly * sizes.transits * transit_hours
    # Weather delays work and transit alike (Eq 11). Eq 10 prints it on the transit alone.
    weather = downtime * (work + transit)
    return CostBreakdown(mobilisation, jnp.asarray(engineering), work, transit, weather)


def campaign_cost(
    values: Mapping[str, Float[ArrayLike, "..."]], campaign: Campaign
) -> CostBreakdown:
    """What a campaign costs for given values of the inputs (Farhan et al., Eqs 11 and 12).

    Args:
        values: For each of `campaign.keys`, a number or an array; they broadcast. Costs are in one
            currency, times in hours, and `weather_downtime` is hours lost for each one worked.
        campaign: The vessel and its work.

    Returns:
        The cost by cause. It is differentiable.

    Raises:
        InputError: If a key is missing, or the values do not broadcast.
    """
    if missing := [key for key in campaign.keys if key not in values]:
        raise InputError(f"values has no {missing[0]}. Give one for each of campaign.keys.")
    arrays = [jnp.asarray(values[key]) for key in campaign.keys]
    try:
        jnp.broadcast_shapes(*(array.shape for array in arrays))
    except ValueError:
        shapes = sorted({array.shape for array in arrays})
        raise InputError(f"values have the shapes {shapes}. Give them the same axes.") from None
    return breakdown(arrays, campaign.sizes)
