"""Coupled hotspots as a POMDP: shared prices, and what a strategy sees and decides."""

import abc
from typing import Any, NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jaxowt._shapes import check_shapes
from jaxowt.belief._methods import Inspection
from jaxowt.belief._system import System, SystemBelief, check_system

Mask = Bool[Array, "structures hotspots"]
Each = Float[Array, "structures hotspots"]


class WorkPrices(NamedTuple):
    """What a campaign of inspections, or one of repairs, costs (Farhan et al., Eqs 39 and 41).

    Attributes:
        campaign: The price of sailing, paid once whatever the work.
        transit: The price of each structure that is visited after the first.
        hotspot: (structures, hotspots). The price of the work on each hotspot.
    """

    campaign: Float[Array, ""]
    transit: Float[Array, ""]
    hotspot: Each


class SystemPrices(NamedTuple):
    """All prices of coupled hotspots, in one currency and not discounted.

    Attributes:
        inspection: Of a campaign of inspections.
        repair: Of a campaign of repairs.
        engineering: Paid on top for each campaign of repairs.
        hotspot_failure: (structures, hotspots). The loss from each hotspot's own failure.
        structure_failure: (structures,). The loss from each structure's failure.
        discount: The discount factor of one year, at most 1.
    """

    inspection: WorkPrices
    repair: WorkPrices
    engineering: Float[Array, ""]
    hotspot_failure: Each
    structure_failure: Float[Array, " structures"]
    discount: Float[Array, ""]


def check_fits(present: Any, **arrays: Any) -> None:
    """Raise `InputError` unless each array broadcasts to the shape of `present`."""
    for name, array in arrays.items():
        pairs = zip(np.shape(array)[::-1], ("hotspots", "structures"), strict=False)
        axes = " ".join(["1" if size == 1 else axis for size, axis in pairs][::-1])
        check_shapes(present=(present, "structures hotspots"), **{name: (array, axes)})


class SystemProblem(eqx.Module):
    """A system over its remaining years, with one method of inspection and a sure repair.

    `jaxowt.system_problem` makes one from a study.

    Attributes:
        system: The hotspots' cells, their common factors and the structures.
        belief: Today's belief, from `system_belief`.
        inspection: The method of every inspection to come.
        costs: The prices.
        years: The remaining years of service.
        today: The years in service so far.
        reading: (structures, hotspots). Of cracks found and not yet repaired, as `View.reading`.
            By default there are none.
        waited: (structures, hotspots). Years since the last inspection or repair. By default the
            cracks' ages.
        inspectable_today: (structures, hotspots). The hotspots that may be inspected today, before
            today's repairs. With `None` the first inspections are a year from now, and no `View`
            is of `today`.

    Raises:
        InputError: If an array does not fit the system's structures and hotspots.
    """

    system: System
    belief: SystemBelief
    inspection: Inspection
    costs: SystemPrices
    years: int = eqx.field(static=True)
    today: int = eqx.field(static=True, default=0)
    reading: Each | None = None
    waited: Int[Array, "structures hotspots"] | None = None
    inspectable_today: Mask | None = None

    def __check_init__(self) -> None:
        present, costs, each = self.system.present, self.costs, "structures hotspots"
        check_system(self.system, self.belief)
        check_shapes(
            present=(present, each),
            reading=(self.reading, each),
            waited=(self.waited, each),
            structure_failure=(costs.structure_failure, "structures"),
            discount=(costs.discount, ""),
        )
        check_fits(
            present,
            inspectable_today=self.inspectable_today,
            hotspot_failure=costs.hotspot_failure,
            **{"inspection.hotspot": costs.inspection.hotspot},
            **{"repair.hotspot": costs.repair.hotspot},
        )


class View(NamedTuple):
    """What is known at the end of a year, when its inspections or its repairs are chosen.

    Attributes:
        year: The year of service that ends.
        years_left: Until the end of service.
        failure: (structures, hotspots, 5). With no action, the probability of having failed by
            now, and by four horizons: a year on, 3 and 6 years on (for repairs, 4 and 7), and the
            end of service.
        exposure: (structures, hotspots, 4). The expected loss from each hotspot up to those
            horizons, roughly: probability × stake.
        stake: (structures, hotspots). The loss that a hotspot's failure brings, the structure's
            part included.
        risk: (structures,). For inspections: next year's failure probability of each structure or,
            where it has no failure of its own, the sum over its hotspots. For repairs: as it was
            before the inspections.
        detection: (structures, hotspots). The probability that an inspection finds a crack.
        outcome: (structures, hotspots). Of the latest year's inspection; 0 with none.
        reading: (structures, hotspots). The least depth, in mm, of the band in which a crack was
            last read, if it is still there. Infinite for a detection with no sizing, and -1 for
            no detection.
        waited: (structures, hotspots). Years since the last inspection or repair.
        present: (structures, hotspots). The places that hold a hotspot.
        costs: The prices.
        today: Whether this is today, in a problem that has `inspectable_today`.
    """

    year: Int[Array, ""]
    years_left: Int[Array, ""]
    failure: Float[Array, "structures hotspots 5"]
    exposure: Float[Array, "structures hotspots 4"]
    stake: Each
    risk: Float[Array, " structures"]
    detection: Each
    outcome: Int[Array, "structures hotspots"]
    reading: Each
    waited: Int[Array, "structures hotspots"]
    present: Mask
    costs: SystemPrices
    today: Bool[Array, ""] | bool = False


class AbstractStrategy(eqx.Module):
    """Rules that choose hotspots from a `View`. Their float arrays are parameters to tune.

    In service a life opens with `inspect_today` and `remember_today`. Each year then calls
    `repair` at its start, and `inspect` and `remember` at its end.
    """

    @abc.abstractmethod
    def inspect(self, view: View, memory: Any) -> Mask:
        """Choose the inspections at the end of a coming year.

        Args:
            view: What is known by then.
            memory: As it was at the start of that year.

        Returns:
            (structures, hotspots). The hotspots to inspect.
        """

    @abc.abstractmethod
    def repair(self, view: View, memory: Any) -> Mask:
        """Choose the repairs that follow a year's inspections, today's included.

        Args:
            view: What is known after those inspections.
            memory: As it is after them.

        Returns:
            (structures, hotspots). The hotspots to repair.
        """

    def inspect_today(self, view: View, memory: Any, allowed: Mask) -> Mask:
        """Choose today's inspections. A rule with no memory can return `self.inspect`'s.

        Args:
            view: What is known today. Its `waited` may be 0.
            memory: From `first_memory`.
            allowed: (structures, hotspots). The hotspots that may be inspected today.

        Returns:
            (structures, hotspots). The hotspots to inspect; by default none.
        """
        return jnp.zeros_like(view.present)

    def first_memory(self) -> Any:
        """Start the arrays that the strategy keeps from year to year.

        Returns:
            Any pytree; by default `None`.
        """
        return None

    def remember_today(self, memory: Any, view: View, outcome: Array) -> Any:
        """Take in the results of today's inspections.

        Args:
            memory: From `first_memory`.
            view: What `inspect_today` saw.
            outcome: (structures, hotspots). The results; 0 for no detection or no inspection.

        Returns:
            The memory for today's repairs, in the same shapes; by default unchanged.
        """
        return memory

    def remember(self, memory: Any, view: View, repaired: Mask, outcome: Array) -> Any:
        """Take in a year.

        Args:
            memory: As it was at the year's start.
            view: What `repair` saw then.
            repaired: (structures, hotspots). The repairs with which the year began.
            outcome: (structures, hotspots). The results with which it ended; 0 for no detection
                or no inspection.

        Returns:
            The memory for the next year, in the same shapes; by default unchanged.
        """
        return memory


def band_floors(inspection: Inspection) -> Float[Array, " outcomes"]:
    """`View.reading` for each outcome."""
    if inspection.sizing is None:
        return jnp.array([-1.0, jnp.inf])
    return jnp.concatenate([jnp.array([-1.0, 0.0]), inspection.sizing.edges])
