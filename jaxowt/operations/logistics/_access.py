"""What the weather alone does to a task: its specific cost, and a vessel's weather downtime."""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from jaxowt._kernels import kernel
from jaxowt.operations.logistics._farm import Farm
from jaxowt.operations.logistics._layout import (
    DAY,
    Days,
    FarmTables,
    draw_days,
    energy_until,
    lay_out,
)
from jaxowt.operations.logistics._weather import DAYS, AbstractWeather
from jaxowt.probability._hashed_key import hashed_key


class Access(NamedTuple):
    """Means over the jobs raised in each drawn year, at any time of it, with no queue.

    A task that the drawn years have no time for takes infinitely long.
    """

    hours: Float[Array, "years tasks"]  # From raising the job to finishing it.
    vessel_cost: Float[Array, "years tasks"]  # Of a charter for this job alone.
    lost_if_failed: Float[Array, "years tasks"]  # MWh, if the turbine stands all that time,
    lost_if_planned: Float[Array, "years tasks"]  # and if it stands only during the work.
    workable: Float[Array, "years vessels"]  # The share of shift hours within a trip's window.


def weather_access(
    key: PRNGKeyArray, farm: Farm, weather: AbstractWeather, *, years: int = 128
) -> Access:
    """Follow one job of each task from every day of `years` drawn years.

    A charter without `extend` is taken to be renewed at once where one is too short.
    """
    prices = [
        [v.count * v.day_rate, v.count * v.charter.mobilisation_cost] if v.charter else [0.0, 0.0]
        for v in farm.vessels
    ]
    curve = farm.curve_wind, farm.curve_power
    layout = lay_out(eqx.tree_at(lambda f: (f.schedules, f.wear), farm, ((), ())), 1)
    return _access(key, layout, weather, curve, jnp.asarray(prices), years)


@kernel
def _access(
    key: PRNGKeyArray,
    layout: FarmTables,
    weather: AbstractWeather,
    curve: tuple[Array, Array],
    prices: Array,
    years: int,
) -> Access:
    fleet, key = layout.fleet, hashed_key(key)
    drawn = jax.lax.map(lambda n: draw_days(key, n, weather, layout, curve), jnp.arange(years))
    workable = (drawn.closes - drawn.opens).mean(1) / (fleet.shift_end - fleet.shift_start)
    # Twice in a row, so that the last years' jobs can run on into the first.
    days = Days(*(jnp.tile(x.reshape(years * DAYS, -1), (2, 1)) for x in drawn))
    today = jnp.arange(years * DAYS)
    until = jax.vmap(energy_until)

    def before(daily: Array) -> Array:
        return jnp.cumsum(daily) - daily

    def between(daily: Array, first: Array, last: Array) -> Array:
        centred = before(daily - daily.mean())  # A plain running sum would lose float32's digits.
        return centred[last] - centred[first] + (last - first) * daily.mean()

    def follow(task: tuple[Array, ...]) -> tuple[Array, ...]:
        vessel, duration, least, stops = task
        margin = fleet.travel[vessel] + fleet.transfer[vessel]
        opens = days.opens[:, vessel]
        start = jnp.minimum(opens + margin, DAY)
        stay = days.closes[:, vessel] - margin - start
        stay = jnp.where(stay >= least, stay, 0)
        done, working = before(stay), until(days.energy, start + stay) - until(days.energy, start)

        def from_day(first: Array) -> Array:
            last = jnp.searchsorted(done, done[first] + duration) - 1
            end = jnp.minimum(start[last] + duration - (done[last] - done[first]), DAY)
            at_end, at_start = (until(days.energy[last], minute) for minute in (end, start[last]))
            at_raising = jnp.trapezoid(days.energy[today]) / 24
            period, hired = jnp.maximum(fleet.charter_days[vessel], 1), last + 1 - first
            charters = jnp.where(fleet.extend[vessel], 1, -(-hired // period))
            paid = jnp.maximum(hired, charters * period)
            figures = (
                24 * (last - today - 0.5) + end / 60,
                paid * prices[vessel, 0] + charters * prices[vessel, 1],
                between(days.energy[:, -1], today, last) + at_end - at_raising,
                stops * (between(working, first, last) + at_end - at_start),
            )
            return jnp.where(last < len(done) - 1, jnp.stack(figures), jnp.inf)

        chartered = fleet.chartered[vessel]
        tomorrow = today + 1 + chartered * fleet.mobilisation_days[vessel]
        same_day, later = jax.lax.map(from_day, jnp.stack([today, tomorrow]))
        in_time = ~chartered * opens[today] / DAY
        mean = jnp.where(jnp.isinf(later), jnp.inf, later + in_time * (same_day - later))
        return tuple(mean.reshape(4, years, DAYS).mean(2))

    jobs = layout.jobs
    figures = jax.lax.map(follow, (jobs.vessel, jobs.duration, jobs.least, jobs.stops))
    return Access(*(figure.T for figure in figures), workable)
