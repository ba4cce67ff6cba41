"""What a blade's inspections, repairs and failures cost (Nielsen et al., section 4.1)."""

from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxowt._shapes import check_shapes
from jaxowt.belief._detection import as_float
from jaxowt.belief._numerics import dot


class BladeRates(NamedTuple):
    """The probability of each event on one blade, by month of service.

    Attributes:
        inspections: Of an inspection, (months,).
        repairs: Of a repair, (months,).
        failures: Of a failure and its replacement, (months,).
    """

    inspections: Float[Array, "... months"]
    repairs: Float[Array, "... months"]
    failures: Float[Array, "... months"]

    @property
    def counts(self) -> dict[str, Float[Array, "..."]]:
        """The expected number of `inspections`, `repairs` and `failures` in the service life."""
        return {name: each.sum(-1) for name, each in self._asdict().items()}


def visit_chances(
    inspections: Float[Array, " months"], blades: int
) -> Float[Array, "blades months"]:
    """The chance that a month's visit to a turbine inspects 1, 2, ... blades (section 4.1)."""
    p, chances = jnp.clip(inspections, 0, 1), [jnp.ones_like(inspections)]
    for _ in range(blades):
        chances = [a * (1 - p) + b * p for a, b in zip([*chances, 0], [0, *chances], strict=True)]
    return jnp.stack(chances[1:])


class BladeCosts(eqx.Module):
    """The specific costs of blade work, lost revenue included (Nielsen et al., section 4.1).

    Attributes:
        visits: Of inspecting 1, 2, ... blades of a turbine on one visit, (blades,).
        repair: Of repairing one blade.
        failure: Of replacing one failed blade.
        discount: The discount factor γ of one year.
    """

    visits: Float[Array, " blades"] = eqx.field(converter=as_float)
    repair: Array = eqx.field(converter=as_float)
    failure: Array = eqx.field(converter=as_float)
    discount: Array = eqx.field(converter=as_float, default=1.0)

    def prices(self, inspections: Float[Array, " months"]) -> Float[Array, "3 months"]:
        """The discounted price of one blade's inspection, repair and failure in each month.

        The fewer blades are inspected in a month, the fewer share each visit.

        Args:
            inspections: The probability that a blade is inspected in each month, (months,).

        Returns:
            The three prices, (3, months), each discounted from its month's end.

        Raises:
            InputError: If `inspections` or `visits` has not one axis.
        """
        check_shapes(visits=(self.visits, "blades"), inspections=(inspections, "months"))
        blades, months = len(self.visits), len(inspections)
        # Given that this blade is inspected, the number of others that are is binomial.
        shares = self.visits / jnp.arange(1, blades + 1)
        price = jnp.full(months, shares[0])
        if blades > 1:
            price += dot(shares[1:] - shares[0], visit_chances(inspections, blades - 1))
        others = (jnp.full(months, each) for each in (self.repair, self.failure))
        return jnp.stack([price, *others]) * self.discount ** (jnp.arange(1, months + 1) / 12)

    def expected(self, rates: BladeRates) -> Float[Array, " 3"]:
        """One blade's lifetime cost of inspections, of repairs and of failures.

        Args:
            rates: The monthly probabilities of those events.

        Returns:
            The three discounted expected costs, (3,).

        Raises:
            InputError: If the rates do not have the same one axis.
        """
        check_shapes(**{name: (each, "months") for name, each in rates._asdict().items()})
        events = rates.inspections, rates.repairs, rates.failures
        return jnp.sum(self.prices(rates.inspections) * jnp.stack(events), 1)
