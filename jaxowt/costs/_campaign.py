"""What a campaign costs for given values of the inputs (Farhan et al., Eqs 7 to 12)."""

from collections.abc import Mapping
from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

# The inputs that come with the vessel, in the order in which `Campaign.keys` lists them.
VESSEL_INPUTS = (
    "mobilisation_cost",
    "shift_cost",
    "shift_hours",
    "weather_downtime",
    "transit_hours",
)


class CampaignSizes(NamedTuple):
    """A campaign without its names, so that campaigns of one shape share a compilation."""

    components: Float[Array, " tasks"]
    engineered: Float[Array, " activities"]  # 1 where the campaign pays for the engineering.
    transits: Float[Array, ""]


class Campaign(eqx.Module):
    """One mobilisation of one vessel.

    `work` maps (activity, location) to the number of components on all turbines together.
    The cost does not depend on how they are spread over the turbines.
    """

    vessel: str = eqx.field(static=True)
    turbines: Float[ArrayLike, ""] | int
    work: Mapping[tuple[str, str], Float[ArrayLike, ""] | int]
    engineering: bool = eqx.field(static=True, default=True)  # False: already paid for.

    @property
    def activities(self) -> list[str]:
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
    """A campaign's cost by cause."""

    mobilisation: Float[Array, "..."]
    engineering: Float[Array, "..."]
    work: Float[Array, "..."]
    transit: Float[Array, "..."]
    weather: Float[Array, "..."]

    @property
    def total(self) -> Float[Array, "..."]:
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
    """The cost of a campaign, given a value for each of `campaign.keys`. Values broadcast."""
    return breakdown([jnp.asarray(values[key]) for key in campaign.keys], campaign.sizes)
