"""What a defect's repair costs, and the prospect of putting it off (Haensch et al., Eq 9)."""

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from jaxowt._shapes import check_shapes, unless_single
from jaxowt.belief._chain import MarkovChain
from jaxowt.belief._detection import as_float
from jaxowt.operations.scheduling._defects import level_probabilities
from jaxowt.operations.scheduling._prospect import prospect_cost


class DefectCosts(eqx.Module):
    """The terms of a repair's cost, for the defect levels 1 to 3 (Haensch et al., Eq 9).

    Attributes:
        days: That the repair takes, (3,).
        vessel: The vessel's cost a day, (3,).
        personnel: The personnel's cost a day, (3,).
        materials: The cost of materials, (3,).
        downtime: The cost of a day on which the turbine stands.
        lost_output: The share of output lost while waiting: one number, or (3,). The paper's
            turbine stands still.
    """

    days: Float[Array, " 3"] = eqx.field(converter=as_float)
    vessel: Float[Array, " 3"] = eqx.field(converter=as_float)
    personnel: Float[Array, " 3"] = eqx.field(converter=as_float)
    materials: Float[Array, " 3"] = eqx.field(converter=as_float)
    downtime: Float[Array, ""] = eqx.field(converter=as_float)
    lost_output: Float[Array, "..."] = eqx.field(converter=as_float, default=1.0)

    def __call__(self, waited: ArrayLike) -> Float[Array, " 4"]:
        """The cost of the repair, with the downtime before and during it.

        Args:
            waited: The days before the repair starts.

        Returns:
            The cost at each of the levels 0 to 3, (4,). Level 0 costs nothing.

        Raises:
            InputError: If a term is neither one number nor three.
        """
        names = "days", "vessel", "personnel", "materials", "downtime", "lost_output"
        check_shapes(**{name: (unless_single(getattr(self, name)), "3") for name in names})
        check_shapes(waited=(unless_single(waited), "3"))
        stopped = self.days + self.lost_output * waited
        work = self.days * (self.vessel + self.personnel) + self.materials
        return jnp.append(0.0, work + stopped * self.downtime)


def economic_prospect(
    chain: MarkovChain, costs: DefectCosts, level: ArrayLike, waited: ArrayLike, gamma: ArrayLike
) -> Float[Array, ""]:
    """The probability-weighted cost of a repair that is put off (Haensch et al., Eq 6, 8 and 9).

    Args:
        chain: The daily chain, from `defect_chain`.
        costs: The terms of the repair's cost.
        level: The level that was seen, 0 to 3.
        waited: Whole days from then to the repair's start, up to 4,095.
        gamma: Prelec's γ, a number above 0. 1 is neutral; below 1, rare outcomes weigh more.

    Returns:
        The weighted cost. At γ = 1 it is the expected cost.

    Raises:
        InputError: If `level` or `waited` is not one number; use `jax.vmap` for several.
    """
    check_shapes(level=(level, ""), waited=(waited, ""))
    return prospect_cost(costs(waited), level_probabilities(chain, level, waited), gamma)
