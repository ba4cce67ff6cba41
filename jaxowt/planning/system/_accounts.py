"""What a year of a system costs, by cause."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxowt.planning.system._problem import Mask, WorkPrices

CAUSES = (
    "inspection_campaigns",
    "inspection_work",
    "repair_campaigns",
    "repair_work",
    "engineering",
    "failure",
)


class CampaignBill(NamedTuple):
    sails: Array  # The probability that the campaign takes place: a fallen frame needs none.
    travel: Array  # Its price with the transits.
    work: Array


def campaign_bill(
    prices: WorkPrices, chosen: Mask, standing: Float[Array, " structures"]
) -> CampaignBill:
    """For work on the `chosen` hotspots of structures that stand with these probabilities."""
    visits = chosen.any(1) * standing
    sails = 1 - jnp.prod(1 - visits)
    travel = sails * prices.campaign + (visits.sum() - sails) * prices.transit
    return CampaignBill(sails, travel, jnp.sum(chosen * prices.hotspot * standing[:, None]))


def by_cause(**costs: Array) -> Float[Array, " causes"]:
    """Named costs in the order of `CAUSES`, with 0 for the others."""
    return jnp.stack(list((dict.fromkeys(CAUSES, jnp.zeros(())) | costs).values()))
