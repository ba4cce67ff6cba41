"""What a defect's repair costs, and the prospect of putting it off (Haensch et al., Eq 9)."""

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from jaxowt.belief._chain import MarkovChain
from jaxowt.belief._detection import as_float
from jaxowt.operations.scheduling._defects import level_probabilities
from jaxowt.operations.scheduling._prospect import prospect_cost


class DefectCosts(eqx.Module):
    """The terms of Eq 9 for levels 1 to 3. Vessel, personnel and downtime are costs a day."""

    days: Float[Array, " 3"] = eqx.field(converter=as_float)
    vessel: Float[Array, " 3"] = eqx.field(converter=as_float)
    personnel: Float[Array, " 3"] = eqx.field(converter=as_float)
    materials: Float[Array, " 3"] = eqx.field(converter=as_float)
    downtime: Float[Array, ""] = eqx.field(converter=as_float)
    lost_output: Float[Array, "..."] = eqx.field(converter=as_float, default=1.0)
    """The share of output lost while waiting, at each level. The paper's turbine stands still."""

    def __call__(self, waited: ArrayLike) -> Float[Array, " 4"]:
        """The cost at each level, of a repair that starts after `waited` days."""
        stopped = self.days + self.lost_output * waited
        work = self.days * (self.vessel + self.personnel) + self.materials
        return jnp.append(0.0, work + stopped * self.downtime)


def economic_prospect(
    chain: MarkovChain, costs: DefectCosts, level: ArrayLike, waited: ArrayLike, gamma: ArrayLike
) -> Float[Array, ""]:
    """The weighted cost of starting the repair `waited` whole days after `level` was seen."""
    return prospect_cost(costs(waited), level_probabilities(chain, level, waited), gamma)
