"""What a blade's inspections, repairs and failures cost (Nielsen et al., section 4.1)."""

from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxowt.belief._detection import as_float
from jaxowt.belief._numerics import dot


class BladeRates(NamedTuple):
    """The probability of each event on one blade, by month of service."""

    inspections: Float[Array, "... months"]
    repairs: Float[Array, "... months"]
    failures: Float[Array, "... months"]


def visit_chances(
    inspections: Float[Array, " months"], blades: int
) -> Float[Array, "blades months"]:
    """The chance that a month's visit to a turbine inspects 1, 2, ... blades (section 4.1)."""
    p, chances = jnp.clip(inspections, 0, 1), [jnp.ones_like(inspections)]
    for _ in range(blades):
        chances = [a * (1 - p) + b * p for a, b in zip([*chances, 0], [0, *chances], strict=True)]
    return jnp.stack(chances[1:])


class BladeCosts(eqx.Module):
    """Specific costs. `visits` is for inspecting 1, 2, ... blades of a turbine on one visit."""

    visits: Float[Array, " blades"] = eqx.field(converter=as_float)
    repair: Array = eqx.field(converter=as_float)
    failure: Array = eqx.field(converter=as_float)
    discount: Array = eqx.field(converter=as_float, default=1.0)  # The factor γ of one year.

    def prices(self, inspections: Float[Array, " months"]) -> Float[Array, "3 months"]:
        """The discounted price of one blade's inspection, repair and failure in each month.

        The fewer blades are inspected in a month, the fewer share each visit.
        """
        blades, months = len(self.visits), len(inspections)
        # Given that this blade is inspected, the number of others that are is binomial.
        shares = self.visits / jnp.arange(1, blades + 1)
        price = jnp.full(months, shares[0])
        if blades > 1:
            price += dot(shares[1:] - shares[0], visit_chances(inspections, blades - 1))
        others = (jnp.full(months, each) for each in (self.repair, self.failure))
        return jnp.stack([price, *others]) * self.discount ** (jnp.arange(1, months + 1) / 12)

    def expected(self, rates: BladeRates) -> Float[Array, " 3"]:
        """One blade's lifetime cost of inspections, of repairs and of failures."""
        return jnp.sum(self.prices(rates.inspections) * jnp.stack(rates), 1)
