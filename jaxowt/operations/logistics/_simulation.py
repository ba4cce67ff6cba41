"""Many replications of a farm's years, through the Monte Carlo driver."""

from collections.abc import Callable

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, PRNGKeyArray

from jaxowt._errors import InputError
from jaxowt.operations.logistics._accounts import FarmAccounts
from jaxowt.operations.logistics._clocks import POOL, CommonRandomNumbers, new_clocks, open_jobs
from jaxowt.operations.logistics._day import VisitLog, pass_day
from jaxowt.operations.logistics._dispatch import Charters
from jaxowt.operations.logistics._farm import MOST_YEARS, Farm
from jaxowt.operations.logistics._layout import YEAR, FarmTables, draw_days, lay_out, minutes
from jaxowt.operations.logistics._warnings import AbstractWarnings
from jaxowt.operations.logistics._weather import DAYS, HOURS, AbstractWeather
from jaxowt.probability._hashed_key import hashed_key
from jaxowt.probability.monte_carlo._driver import AbstractJob, collect
from jaxowt.probability.monte_carlo._run import Run

_BATCH = 4096  # Turbines simulated side by side: enough to fill the vector units, within cache.


def _replicate(
    key: PRNGKeyArray,
    pools: tuple[Array, Array],
    layout: FarmTables,
    weather: AbstractWeather,
    curve: tuple[Array, Array],
    turbines: int,
    log: bool,
) -> dict:
    words, turns, weather_key = jax.random.split(hashed_key(key), 3)
    years, fleet = len(layout.due), layout.fleet
    phase = jax.random.uniform(turns, (len(layout.scheduled), turbines))
    common = CommonRandomNumbers(jax.random.bits(words, (2,), jnp.uint32), phase, *pools)
    units = fleet.kind == jnp.arange(len(fleet.travel))[:, None]

    def day(state: tuple, today: tuple) -> tuple[tuple, VisitLog | None]:
        clocks, charters, due, total = state
        *now, due_tonight = today
        clocks, charters, tally, entry = pass_day(layout, common, clocks, charters, *now, due)
        total = tally if total is None else jax.tree.map(jnp.add, total, tally)
        return (clocks, charters, due_tonight, total), entry if log else None

    def year(state: tuple, now: tuple[Array, Array]) -> tuple[tuple, dict]:
        number, due = now
        days = draw_days(weather_key, number, weather, layout, curve)
        calendar = number * DAYS + jnp.arange(DAYS, dtype=jnp.int32), days, due
        shapes = jax.eval_shape(day, (*state, None), jax.tree.map(lambda x: x[0], calendar))[0][3]
        zero = jax.tree.map(lambda x: jnp.zeros(x.shape, jnp.result_type(x, jnp.int32)), shapes)
        (*later, total), entries = jax.lax.scan(day, (*state, zero), calendar)
        overtaken = total.overtaken.sum(-1, dtype=total.overtaken.dtype)
        by_turbine = "causes", "downtime", "completed", "lost_energy"
        sums = {n: x.sum(-1, dtype=x.dtype) for n, x in total._asdict().items() if n in by_turbine}
        return tuple(later), sums | {
            "overtaken": jnp.zeros_like(sums["completed"]).at[layout.repair].add(overtaken),
            "open": open_jobs(layout, common, later[0], (number + 1) * YEAR, due[-1]),
            "energy": turbines * days.energy[:, -1].sum(),
            "hired_days": total.hired * units.sum(1),
            "sailings": jnp.sum(units * total.sailed, 1),
            "charters": total.ordered,
            "shifts": total.shifts,
            "log": entries,
        }

    away = jnp.full_like(fleet.travel, -1)
    start = new_clocks(layout, common), Charters(away, away), jnp.zeros_like(layout.due[0, 0])
    return jax.lax.scan(year, start, (jnp.arange(years, dtype=jnp.int32), layout.due))[1]


def _draw_pools(key: PRNGKeyArray, models: tuple[AbstractWarnings, ...]) -> tuple[Array, Array]:
    """Lives for the wearing parts to draw from: a fresh pool for each replication, so no bias."""
    own = jax.random.split(hashed_key(jax.random.fold_in(key, 1)), len(models))
    lives = [model.draw(k, POOL) for k, model in zip(own, models, strict=True)]
    found, failed = (jnp.asarray([each[i] for each in lives]).ravel() for i in (0, 1))
    return minutes(found * HOURS), minutes(failed * HOURS)


class _Replications(AbstractJob):
    layout: FarmTables
    weather: AbstractWeather
    curve: tuple[Array, Array]
    models: tuple[AbstractWarnings, ...]
    turbines: int = eqx.field(static=True)
    log: bool = eqx.field(static=True)

    def sampler(self) -> Callable[[PRNGKeyArray], FarmAccounts]:
        shared = self.layout, self.weather, self.curve, self.turbines, self.log
        return lambda key: FarmAccounts(**_replicate(key, _draw_pools(key, self.models), *shared))


def simulate_farm(
    key: PRNGKeyArray,
    farm: Farm,
    weather: AbstractWeather,
    *,
    years: int,
    replications: int = 100,
    log: bool = False,
    run: Run | None = None,
) -> FarmAccounts:
    """Simulate a new farm day by day, many times over.

    The same key gives different fleets common random numbers: the same weather, and the same
    running times between failures. Their differences are then sharper than their own errors
    suggest.

    Args:
        key: A JAX random key.
        farm: The turbines, vessels and tasks.
        weather: The source of hourly wind and waves.
        years: Of operation, 1 to 100.
        replications: Independent runs of those years.
        log: Whether to keep every visit too.
        run: Where to sample, what to resume, and whom to tell of progress.

    Returns:
        The accounts of each replication and year, for `farm_costs`.

    Raises:
        InputError: If `years` or `replications` is out of range.
    """
    if not 1 <= years <= MOST_YEARS or replications < 1:
        raise InputError(f"Give 1 to {MOST_YEARS} years and at least one replication.")
    site = jax.tree.map(jnp.asarray, (weather, (farm.curve_wind, farm.curve_power)))
    models = tuple(wear.lives for wear in farm.wear)
    job = _Replications(lay_out(farm, years), *site, models, farm.turbines, log)
    width = max(_BATCH // max(farm.turbines, 64), 1)
    return collect(key, job, replications, run, batch_size=width)
