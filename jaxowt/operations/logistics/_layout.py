"""A farm laid out for the kernels, and each day's weather windows.

Times are whole minutes in 32-bit integers, so the accounts balance exactly on any device.
"""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, PRNGKeyArray

from jaxowt.operations.logistics._farm import Charter, Farm
from jaxowt.operations.logistics._weather import DAYS, MONTH_STARTS, AbstractWeather

DAY = 24 * 60
YEAR = DAYS * DAY
NEVER = 2**30


def minutes(hours: ArrayLike) -> Array:
    return jnp.round(jnp.minimum(60 * jnp.asarray(hours, float), NEVER)).astype(jnp.int32)


class FleetTables(NamedTuple):
    """By kind of vessel, except `kind`, which is by single vessel and -1 in the spare places."""

    kind: Array
    travel: Array
    transfer: Array
    shift_start: Array
    shift_end: Array
    seats: Array
    teams: Array
    wave_limit: Array
    wind_limit: Array
    chartered: Array
    mobilisation_days: Array
    charter_days: Array
    call_at: Array
    extend: Array


class Jobs(NamedTuple):
    """By task."""

    vessel: Array
    duration: Array
    least: Array  # The shortest stay on the turbine that is worth a visit.
    team: Array
    stops: Array
    rate: Array


class FarmTables(NamedTuple):
    fleet: FleetTables
    jobs: Jobs
    technicians: Array
    first_day: Array  # Of operation, in the calendar year.
    scheduled: Array  # (schedules,): the task of each.
    due: Array  # (years, days, schedules): expected jobs on a turbine before each day ends.
    repair: Array  # (parts,): tasks, as is the next.
    replacement: Array
    model: Array  # (parts,): which `Wear` each belongs to.


def lay_out(farm: Farm, years: int) -> FarmTables:
    def whole(values: object) -> Array:
        return jnp.asarray(np.array(values, np.int32))

    def each(items: Sequence[object], name: str) -> Array:
        return jnp.asarray([getattr(item, name) for item in items])

    vessels, tasks = farm.vessels, farm.tasks
    charters = [vessel.charter or Charter(0) for vessel in vessels]
    kind = np.repeat(np.arange(len(vessels)), [vessel.count for vessel in vessels])
    fleet = FleetTables(
        # The padding lets fleets of different sizes share one compilation.
        whole(np.pad(kind, (0, -len(kind) % 8), constant_values=-1)),
        *(minutes(each(vessels, name)) for name in ("travel_hours", "transfer_hours")),
        *(whole([60 * vessel.shift[end] for vessel in vessels]) for end in (0, 1)),
        *(whole(each(vessels, name)) for name in ("seats", "teams")),
        *(each(vessels, name) for name in ("wave_limit", "wind_limit")),
        jnp.asarray([vessel.charter is not None for vessel in vessels]),
        *(whole(each(charters, name)) for name in ("mobilisation_days", "days", "call_at")),
        each(charters, "extend"),
    )
    duration = jnp.maximum(minutes(each(tasks, "hours")), 1)
    least = jnp.clip(minutes(farm.least_work_hours), 1, duration)
    jobs = Jobs(
        whole([task.vessel for task in tasks]),
        duration,
        jnp.where(each(tasks, "split"), least, duration),
        whole([task.technicians for task in tasks]),
        each(tasks, "stops_turbine"),
        each(tasks, "failure_rate"),
    )

    lengths = np.roll(np.diff([*MONTH_STARTS, DAYS]), 1 - farm.first_month)
    ends = np.append(0, np.cumsum(np.tile(lengths, years))).astype(float)
    days = np.arange(1.0, years * DAYS + 1)
    due = [
        jnp.interp(days, ends, jnp.append(0.0, jnp.resize(plan.monthly, (12 * years,)).cumsum()))
        for plan in farm.schedules
    ]
    parts = [(index, wear) for index, wear in enumerate(farm.wear) for _ in range(wear.count)]
    return FarmTables(
        fleet,
        jobs,
        whole(farm.technicians),
        whole(MONTH_STARTS[farm.first_month - 1]),
        whole([plan.task for plan in farm.schedules]),
        jnp.asarray(due, float).T.reshape(years, DAYS, len(due)),
        whole([wear.repair for _, wear in parts]),
        whole([wear.replacement for _, wear in parts]),
        whole([index for index, _ in parts]),
    )


class Days(NamedTuple):
    """What the weather allows. Each field's first axis is the day."""

    opens: Array  # By kind of vessel: minutes after midnight, as is the next.
    closes: Array
    energy: Array  # MWh from one turbine between midnight and each of the 25 full hours.


def draw_days(
    key: PRNGKeyArray,
    number: Array,
    weather: AbstractWeather,
    layout: FarmTables,
    curve: tuple[Array, Array],
) -> Days:
    """One year: the longest workable spell of each shift, the earliest of equals, and the yield."""
    fleet = layout.fleet
    year = weather.year(jax.random.fold_in(key, number), number)
    wind, waves = (jnp.roll(x.reshape(DAYS, 24), -layout.first_day, 0) for x in year)

    def hour(state: tuple[Array, ...], now: tuple[Array, ...]) -> tuple[tuple[Array, ...], None]:
        (spell, longest, closes), (end, wind, waves) = state, now
        calm = (wind <= fleet.wind_limit[:, None]) & (waves <= fleet.wave_limit[:, None])
        on_shift = (fleet.shift_start < end) & (end <= fleet.shift_end)
        spell = jnp.where(calm & on_shift[:, None], spell + 60, 0)
        return (spell, jnp.maximum(spell, longest), jnp.where(spell > longest, end, closes)), None

    none = jnp.zeros((len(fleet.travel), DAYS), jnp.int32)
    ends = 60 * jnp.arange(1, 25, dtype=jnp.int32)
    _, longest, closes = jax.lax.scan(hour, (none, none, none), (ends, wind.T, waves.T))[0]
    nothing = jnp.zeros(())
    power = jnp.interp(wind, *curve, left=nothing, right=nothing) / 1000
    energy = jnp.matmul(power, np.triu(np.ones((24, 25)), 1), precision="highest")
    return Days((closes - longest).T, closes.T, energy)


def energy_until(energy: Array, minute: Array) -> Array:
    """MWh between midnight and `minute`, from one day's row of `Days.energy`."""
    hour = jnp.minimum(jax.lax.div(minute, jnp.int32(60)), 23)
    before, after = (energy.at[hour + k].get(mode="promise_in_bounds") for k in (0, 1))
    return before + (after - before) * (minute - 60 * hour) / 60
