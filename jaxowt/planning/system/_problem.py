"""Coupled hotspots as a planning problem: shared prices, and what a strategy sees and decides."""

import abc
from typing import Any, NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxowt.belief._methods import Inspection
from jaxowt.belief._system import System, SystemBelief

Mask = Bool[Array, "structures hotspots"]
Each = Float[Array, "structures hotspots"]


class WorkPrices(NamedTuple):
    """What a campaign of inspections, or one of repairs, costs (Farhan et al., Eqs 39 and 41)."""

    campaign: Float[Array, ""]
    transit: Float[Array, ""]  # For each structure after the first.
    hotspot: Each


class SystemCosts(NamedTuple):
    inspection: WorkPrices
    repair: WorkPrices
    engineering: Float[Array, ""]  # Of repairs, for each of their campaigns.
    hotspot_failure: Each
    structure_failure: Float[Array, " structures"]
    discount: Float[Array, ""]


class SystemProblem(eqx.Module):
    """A system over its remaining `years`, with one method of inspection and a sure repair."""

    system: System
    belief: SystemBelief  # Today's.
    inspection: Inspection
    costs: SystemCosts
    years: int = eqx.field(static=True)
    today: int = eqx.field(static=True, default=0)  # The years in service.
    reading: Each | None = None  # Of cracks found and not yet repaired; see `View`.
    waited: Int[Array, "structures hotspots"] | None = None  # By default the cracks' ages.


class View(NamedTuple):
    """What is known at the end of a year, when its inspections or its repairs are chosen."""

    year: Int[Array, ""]  # Of service.
    years_left: Int[Array, ""]
    failure: Float[Array, "structures hotspots 5"]
    """With no action, the probability of having failed by now, and by four horizons: a year on, 3
    and 6 years on (for repairs, 4 and 7), and the end of the service life."""
    exposure: Float[Array, "structures hotspots 4"]
    """The expected loss from each hotspot up to those horizons, roughly: probability × stake."""
    stake: Each  # The loss that a hotspot's failure brings, the structure's part included.
    risk: Float[Array, " structures"]
    """For inspections: next year's failure probability of each structure or, where it has no
    failure of its own, the sum over its hotspots. For repairs: as it was before the inspections."""
    detection: Each  # The probability that an inspection finds a crack.
    outcome: Int[Array, "structures hotspots"]  # Of the latest year's inspection; 0 with none.
    reading: Each
    """The least depth, in mm, of the band in which a crack was last read, if it is still there.
    Infinite for a detection with no sizing, and -1 for no detection."""
    waited: Int[Array, "structures hotspots"]  # Years since the last inspection or repair.
    present: Mask
    costs: SystemCosts


class AbstractStrategy(eqx.Module):
    """Rules that choose hotspots from a `View`. Their float arrays are parameters to tune."""

    @abc.abstractmethod
    def inspect(self, view: View, memory: Any) -> Mask:
        """The hotspots to inspect at the end of this year."""

    @abc.abstractmethod
    def repair(self, view: View, memory: Any) -> Mask:
        """The hotspots to repair after those inspections."""

    def first_memory(self) -> Any:
        """Arrays that the strategy keeps from year to year. Most need none."""
        return None

    def remember(self, memory: Any, view: View, repaired: Mask, outcome: Array) -> Any:
        """The memory after a year that began with `repaired` and ended with `outcome`."""
        return memory


def band_floors(inspection: Inspection) -> Float[Array, " outcomes"]:
    """`View.reading` for each outcome."""
    if inspection.sizing is None:
        return jnp.array([-1.0, jnp.inf])
    return jnp.concatenate([jnp.array([-1.0, 0.0]), inspection.sizing.edges])
