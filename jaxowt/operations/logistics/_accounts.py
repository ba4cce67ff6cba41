"""What a simulated farm did in each year, and what that costs."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from jaxowt._shapes import check_shapes
from jaxowt.operations.logistics._day import VisitLog
from jaxowt.operations.logistics._farm import Farm


class FarmAccounts(NamedTuple):
    """The whole farm's figures for each replication and year.

    Each array has the axes (replications, years), and then the one that is named.

    Attributes:
        causes: Turbine-minutes stopped, by each of the 7 `DOWNTIME_CAUSES`.
        downtime: The same, by task.
        completed: Jobs finished, by task.
        overtaken: Repairs that the failure came before, by task.
        open: Jobs that are not finished at the year's end, by task.
        energy: In MWh, had no turbine stopped.
        lost_energy: In MWh, while turbines stood.
        hired_days: Vessel-days on hire, by kind of vessel.
        sailings: Vessel-days at sea, by kind of vessel.
        charters: Charters ordered, by kind of vessel.
        shifts: Technician-days at sea.
        log: Every visit, if that was asked for.
    """

    causes: Int[Array, "replications years 7"]
    downtime: Int[Array, "replications years tasks"]
    completed: Int[Array, "replications years tasks"]
    overtaken: Int[Array, "replications years tasks"]
    open: Int[Array, "replications years tasks"]
    energy: Float[Array, "replications years"]
    lost_energy: Float[Array, "replications years"]
    hired_days: Int[Array, "replications years vessels"]
    sailings: Int[Array, "replications years vessels"]
    charters: Int[Array, "replications years vessels"]
    shifts: Int[Array, "replications years"]
    log: VisitLog | None = None


class FarmCosts(NamedTuple):
    """A farm's undiscounted costs, with the axes (replications, years) and the one that is named.

    Attributes:
        hire: Day rates, by kind of vessel.
        mobilisation: By kind of vessel, paid when a charter is ordered.
        parts: By task, paid when a job is finished.
        technicians: Of the farm's own technicians.
        lost_revenue: The lost energy at the farm's price.
    """

    hire: Float[Array, "replications years vessels"]
    mobilisation: Float[Array, "replications years vessels"]
    parts: Float[Array, "replications years tasks"]
    technicians: Float[Array, "replications years"]
    lost_revenue: Float[Array, "replications years"]

    @property
    def direct(self) -> Float[Array, "replications years"]:
        """All but the lost revenue."""
        return (self.hire + self.mobilisation).sum(-1) + self.parts.sum(-1) + self.technicians


def farm_costs(farm: Farm, accounts: FarmAccounts) -> FarmCosts:
    """The accounts at the farm's prices. Prices change no decision, so they can vary freely.

    Args:
        farm: The farm that was simulated, or the same with other prices.
        accounts: From `simulate_farm`.

    Returns:
        The costs of each replication and year.

    Raises:
        InputError: If the accounts have other numbers of tasks or vessels than the farm.
    """
    check_shapes(
        hired_days=(accounts.hired_days, f"... {len(farm.vessels)}"),
        completed=(accounts.completed, f"... {len(farm.tasks)}"),
    )
    fees = [v.count * v.charter.mobilisation_cost if v.charter else 0.0 for v in farm.vessels]
    return FarmCosts(
        accounts.hired_days * jnp.asarray([vessel.day_rate for vessel in farm.vessels]),
        accounts.charters * jnp.asarray(fees),
        accounts.completed * jnp.asarray([task.parts_cost for task in farm.tasks]),
        jnp.full_like(accounts.energy, farm.technicians * farm.technician_cost),
        accounts.lost_energy * farm.price,
    )
