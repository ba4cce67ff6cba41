"""`jaxowt farm`: availability, cost and waiting of a farm, for each fleet of a study."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, PRNGKeyArray

from jaxowt._errors import InputError
from jaxowt.operations.logistics._access import Access, weather_access
from jaxowt.operations.logistics._accounts import FarmAccounts, FarmCosts, farm_costs
from jaxowt.operations.logistics._farm import Farm
from jaxowt.operations.logistics._layout import YEAR
from jaxowt.operations.logistics._simulation import simulate_farm
from jaxowt.probability._estimate import Estimate, from_replicates
from jaxowt.probability.monte_carlo._run import Run, part_of
from jaxowt.study.build._farm import Site, WeatherChoice, build_farm, read_site, require_years
from jaxowt.study.schema._farm import BASE_FLEET
from jaxowt.study.schema._study import Study

if TYPE_CHECKING:
    from jaxowt.tables import TableOptions


class FarmFigures(NamedTuple):
    """Means a year, each an `Estimate` over the replications. Some have one more axis."""

    time_availability: Estimate
    energy_availability: Estimate
    annual_cost: Estimate  # Direct: all but the lost revenue.
    lost_revenue: Estimate
    total_cost: Estimate
    technician_cost: Estimate
    technician_use: Estimate  # The share of their days spent at sea.
    waiting: Estimate  # By cause, as a share of all turbines' time.
    yearly_availability: Estimate  # By year.
    parts: Estimate  # By task, as are the next four.
    downtime: Estimate
    completed: Estimate
    overtaken: Estimate
    open_at_end: Estimate
    hire: Estimate  # By kind of vessel, as are the rest.
    mobilisation: Estimate
    hired_days: Estimate
    sailings: Estimate
    charters: Estimate


class FarmFleet(NamedTuple):
    name: str
    technicians: int
    vessels: dict[str, int]
    figures: FarmFigures
    saving: Estimate  # In total cost a year, against the study's own fleet.

    @property
    def behind(self) -> np.ndarray:
        """For each task, whether over half a year's work is left undone at the end."""
        return np.asarray(self.figures.open_at_end.value > 5 + self.figures.completed.value / 2)


class WeatherDowntime(NamedTuple):
    """Shift hours lost for each workable one, as the campaign model's `weather_downtime`."""

    mean: float
    error: float
    std: float  # From year to year.


@dataclass(frozen=True)
class FarmResult:
    """The first of the `fleets` is the study's own."""

    name: str
    currency: str | None
    turbines: int
    years: int
    replications: int
    seed: int
    weather: str
    tasks: list[str]
    fleets: list[FarmFleet]
    weather_downtime: dict[str, WeatherDowntime | None]
    notes: tuple[str, ...]


def checked_access(
    key: PRNGKeyArray, site: Site, model: Farm, places: list[str], source: str
) -> Access:
    """What the weather does to each task. Refuses one that it never leaves time for."""
    access = weather_access(key, model, site.weather)
    for place, task, hours in zip(places, model.tasks, np.asarray(access.hours).T, strict=True):
        if np.isinf(hours).any():
            vessel = list(site.spec.vessels)[task.vessel]
            raise InputError(
                f"{source}: {place}: this can never be done: the weather ({site.weather_source}) "
                f"leaves {vessel} no window long enough. Check its limits and the weather's units"
                + ("." if task.split else ", or let the task split.")
            )
    return access


def _weather_downtime(workable: np.ndarray) -> WeatherDowntime | None:
    if not workable.all():
        return None
    lost = 1 / workable.astype(float) - 1
    return WeatherDowntime(lost.mean(), lost.std(ddof=1) / len(lost) ** 0.5, lost.std(ddof=1))


@jax.jit
def _figures(
    accounts: FarmAccounts, costs: FarmCosts, turbines: float, technicians: float
) -> tuple[FarmFigures, Array]:
    time, energy = turbines * YEAR, accounts.energy.sum(1)
    running = 1 - accounts.downtime.sum(2) / time
    yielded = jnp.where(energy > 0, 1 - accounts.lost_energy.sum(1) / energy, running.mean(1))
    total = costs.direct + costs.lost_revenue
    yearly = {
        "time_availability": running,
        "annual_cost": costs.direct,
        "lost_revenue": costs.lost_revenue,
        "total_cost": total,
        "technician_cost": costs.technicians,
        "technician_use": accounts.shifts / jnp.maximum(365 * technicians, 1),
        "waiting": accounts.causes / time,
        "downtime": accounts.downtime / time,
        **{name: getattr(costs, name) for name in ("parts", "hire", "mobilisation")},
        **{name: getattr(accounts, name) for name in ("hired_days", "sailings", "charters")},
        "completed": accounts.completed,
        "overtaken": accounts.overtaken,
    }
    samples = {name: values.mean(1) for name, values in yearly.items()} | {
        "energy_availability": yielded,
        "yearly_availability": running,
        "open_at_end": 1.0 * accounts.open[:, -1],
    }
    # From the first replication, so that a figure which never varies has an error of exactly 0.
    spreads = {name: (x[0], from_replicates(x - x[0])) for name, x in samples.items()}
    figures = {name: Estimate(x + each.value, each.error) for name, (x, each) in spreads.items()}
    return FarmFigures(**figures), total.mean(1)


def _queue_notes(fleet: FarmFleet, tasks: list[str]) -> list[str]:
    return [
        f"{fleet.name}: the work falls behind. About {count:.0f} jobs of {task} are open at the "
        "end, and their parts and work are not in the figures."
        for task, count, behind in zip(
            tasks, fleet.figures.open_at_end.value, fleet.behind, strict=True
        )
        if behind
    ]


def farm(
    study: Study,
    *,
    weather: str | Path | None = None,
    wind_column: str | None = None,
    wave_column: str | None = None,
    options: "TableOptions | None" = None,
    replications: int = 100,
    seed: int = 0,
    run: Run | None = None,
) -> FarmResult:
    """Simulate the study's farm with each of its fleets. `weather` replaces the study's."""
    if study.farm is not None and not study.farm.tasks:
        hint = ", or run `jaxowt blades --logistics`" if study.blades else ""
        raise InputError(f"{study.source}: farm.tasks: missing. Add a [farm.tasks.NAME]{hint}.")
    if replications < 2:
        raise InputError("An error needs at least 2 replications.")
    site = read_site(study, WeatherChoice(weather, wind_column, wave_column, options))
    years, notes = require_years(study, "farm")
    running, judging = jax.random.split(jax.random.key(seed))
    model, tasks = build_farm(site)
    places = [f"farm.tasks.{name}" for name in tasks]
    workable = np.asarray(checked_access(judging, site, model, places, study.source).workable)

    specs = {BASE_FLEET: site.spec} | {f.name: site.spec.with_fleet(f) for f in site.spec.fleets}
    fleets, totals, notes = [], [], [*site.notes, *notes]
    for index, (name, spec) in enumerate(specs.items()):
        model = build_farm(site._replace(spec=spec))[0]
        part = part_of(run, index, len(specs))
        accounts = simulate_farm(
            running, model, site.weather, years=years, replications=replications, run=part
        )
        figures, total = _figures(
            accounts, farm_costs(model, accounts), float(spec.turbines), float(spec.technicians)
        )
        totals.append(total)
        counts = {kind: vessel.count for kind, vessel in spec.vessels.items()}
        saving = from_replicates(totals[0] - total)
        fleets.append(FarmFleet(name, spec.technicians, counts, jax.device_get(figures), saving))
        notes += _queue_notes(fleets[-1], tasks)
    if not np.any(accounts.energy):
        notes.append("This wind yields no energy, so energy availability is taken as by time.")
    if study.blades is not None:
        notes.append("The work of [blades] is left out; `jaxowt blades --logistics` adds it.")
    downtime = dict(zip(site.spec.vessels, map(_weather_downtime, workable.T), strict=True))
    return FarmResult(
        name=study.name,
        currency=study.currency,
        turbines=site.spec.turbines,
        years=years,
        replications=replications,
        seed=seed,
        weather=site.weather_source,
        tasks=tasks,
        fleets=fleets,
        weather_downtime=downtime,
        notes=tuple(notes),
    )
