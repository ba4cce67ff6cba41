"""What a simulated farm did in each year, and what that costs."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from jaxowt.operations.logistics._day import VisitLog
from jaxowt.operations.logistics._farm import Farm


class FarmAccounts(NamedTuple):
    """The whole farm's figures for each replication and year."""

    causes: Int[Array, "replications years 7"]  # Turbine-minutes stopped, by `DOWNTIME_CAUSES`.
    downtime: Int[Array, "replications years tasks"]  # The same, by task.
    completed: Int[Array, "replications years tasks"]
    overtaken: Int[Array, "replications years tasks"]  # Repairs that the failure came before.
    open: Int[Array, "replications years tasks"]  # At the year's end.
    energy: Float[Array, "replications years"]  # MWh, had no turbine stopped.
    lost_energy: Float[Array, "replications years"]
    hired_days: Int[Array, "replications years vessels"]  # Of all vessels of a kind, as the next.
    sailings: Int[Array, "replications years vessels"]
    charters: Int[Array, "replications years vessels"]
    shifts: Int[Array, "replications years"]  # Technician-days at sea.
    log: VisitLog | None = None  # Axes: replications, years, days, turbines.


class FarmCosts(NamedTuple):
    """Undiscounted. Parts are paid when a job is finished, and mobilisation when it is ordered."""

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
    """The accounts at the farm's prices. Prices change no decision, so they can vary freely."""
    fees = [v.count * v.charter.mobilisation_cost if v.charter else 0.0 for v in farm.vessels]
    return FarmCosts(
        accounts.hired_days * jnp.asarray([vessel.day_rate for vessel in farm.vessels]),
        accounts.charters * jnp.asarray(fees),
        accounts.completed * jnp.asarray([task.parts_cost for task in farm.tasks]),
        jnp.full_like(accounts.energy, farm.technicians * farm.technician_cost),
        accounts.lost_energy * farm.price,
    )
