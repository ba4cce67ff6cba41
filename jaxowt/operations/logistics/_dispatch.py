"""The morning's decisions: which vessels to order, and which team goes where on which vessel."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike

from jaxowt.operations.logistics._layout import FarmTables, FleetTables

NO_JOB = 2**31 - 1
_OLDEST = 4095


def ticket(task: ArrayLike, age: Array, stream: int) -> Array:
    """A job's place in the queue, lowest first: by task, then age, then stream and turbine.

    One integer holds them all, so that the next job is a plain minimum.
    """
    turbine = jnp.arange(age.shape[-1], dtype=jnp.int32)
    youth = _OLDEST - jnp.clip(age, 0, _OLDEST).astype(jnp.int32)
    return jnp.asarray(task) << 26 | youth << 14 | stream << 10 | turbine


def task_of(ticket: Array) -> Array:
    return ticket >> 26


def stream_of(ticket: Array) -> Array:
    return ticket >> 10 & 15


def as_bits(flags: Array) -> Array:
    """A flag for each task in one integer, which `has_bit` reads faster than any table."""
    return jnp.sum(flags << jnp.arange(len(flags), dtype=jnp.int32), dtype=jnp.int32)


def has_bit(bits: Array, task: Array) -> Array:
    return (bits >> task & 1) == 1


class Charters(NamedTuple):
    """By kind of vessel: the first day of the latest charter, and the day after its last."""

    arrives: Array
    leaves: Array


def charter(
    fleet: FleetTables, charters: Charters, day: Array, waiting: Array
) -> tuple[Charters, Array, Array]:
    """Extend or order for the `waiting` jobs. Also returns what was ordered and what is on hire."""
    leaves = charters.leaves + (fleet.extend & (charters.leaves == day) & (waiting > 0))
    ordered = fleet.chartered & (leaves <= day) & (waiting >= fleet.call_at)
    arrives = jnp.where(ordered, day + fleet.mobilisation_days, charters.arrives)
    leaves = jnp.where(ordered, arrives + fleet.charter_days, leaves)
    hired = ~fleet.chartered | ((arrives <= day) & (day < leaves))
    return Charters(arrives, leaves), ordered, hired


class Roster(NamedTuple):
    technicians: Array  # Left ashore.
    seats: Array  # By vessel: left free.
    teams: Array  # By vessel: aboard.
    vessel: Array  # By turbine: which one serves it, or -1.
    margin: Array  # By turbine: the minutes between port and turbine, each way.


def dispatch(layout: FarmTables, tickets: Array, window: Array) -> Roster:
    """Serve each turbine's ticket in order, passing over those that no longer fit.

    `window` is the minutes that each kind of vessel can be out today. A team joins the vessel
    with the fewest teams, where it loses least time to the others' transfers.
    """
    fleet, jobs = layout.fleet, layout.jobs
    travel, transfer, most, window = (
        x[fleet.kind] for x in (fleet.travel, fleet.transfer, fleet.teams, window)
    )
    suits = jobs.vessel[:, None] == fleet.kind
    numbers = jnp.arange(len(fleet.kind), dtype=jnp.int32)

    def offers(technicians: Array, seats: Array, teams: Array) -> Array:
        """For each task, its best vessel's teams and number in one integer; or `NO_JOB`."""
        stay = jnp.where(teams < most, window - 2 * (travel + (teams + 1) * transfer), 0)
        fits = (jobs.least[:, None] <= stay) & (
            jobs.team[:, None] <= jnp.minimum(seats, technicians)
        )
        return jnp.where(suits & fits, teams << 16 | numbers, NO_JOB).min(1)

    def first(offered: Array, after: Array) -> Array:
        # Resources only shrink, so a ticket that was passed over never fits later.
        fits = has_bit(as_bits(offered < NO_JOB), task_of(tickets))
        return jnp.where(fits & (tickets > after), tickets, NO_JOB).min()

    def board(state: tuple[Array, ...]) -> tuple[Array, ...]:
        job, offered, technicians, seats, teams, place = state
        task = jnp.minimum(task_of(job), len(jobs.team) - 1)
        offer, team = offered[task], jobs.team[task]
        chosen = numbers == offer & 0xFFFF
        left = technicians - team, seats - team * chosen, teams + chosen
        offered = offers(*left)
        return first(offered, job), offered, *left, jnp.where(tickets == job, offer, place)

    full = layout.technicians, fleet.seats[fleet.kind], jnp.zeros_like(numbers)
    offered = offers(*full)
    start = first(offered, jnp.int32(-1)), offered, *full, jnp.full_like(tickets, -1)
    *_, technicians, seats, teams, place = jax.lax.while_loop(lambda s: s[0] < NO_JOB, board, start)
    vessel = jnp.where(place < 0, -1, place & 0xFFFF)
    margin = pick(travel, vessel) + ((place >> 16) + 1) * pick(transfer, vessel)
    return Roster(technicians, seats, teams, vessel, margin)


def pick(table: Array, index: Array) -> Array:
    """`table[index]`, and the first entry out of range. Selections vectorise; a gather does not."""
    if len(table) > 16:
        return table[jnp.where((index < 0) | (index >= len(table)), 0, index)]
    picked = jnp.broadcast_to(table[0], index.shape)
    for position in range(1, len(table)):
        picked = jnp.where(index == position, table[position], picked)
    return picked
