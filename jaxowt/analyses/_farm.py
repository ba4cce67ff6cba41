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
    """A fleet's figures: means a year, each an `Estimate` over the replications.

    Costs are undiscounted, in the study's currency.

    Attributes:
        time_availability: The share of all turbines' time in which they run.
        energy_availability: The share of the possible energy that they yield.
        annual_cost: The direct cost: vessels, parts and technicians.
        lost_revenue: While turbines stand.
        total_cost: The sum of those two.
        technician_cost: Of the farm's own technicians.
        technician_use: The share of their days spent at sea.
        waiting: The share of all turbines' time lost to each of the `DOWNTIME_CAUSES`, (7,).
        yearly_availability: The time availability in each year, (years,).
        parts: Their cost, (tasks,).
        downtime: The share of all turbines' time lost, (tasks,).
        completed: Jobs finished, (tasks,).
        overtaken: Repairs that the failure came before, (tasks,).
        open_at_end: Jobs left at the end of the last year, (tasks,).
        hire: The cost of day rates, by kind of vessel, (vessels,).
        mobilisation: The cost of mobilising, (vessels,).
        hired_days: Vessel-days on hire, (vessels,).
        sailings: Vessel-days at sea, (vessels,).
        charters: Charters ordered, (vessels,).
    """

    time_availability: Estimate
    energy_availability: Estimate
    annual_cost: Estimate
    lost_revenue: Estimate
    total_cost: Estimate
    technician_cost: Estimate
    technician_use: Estimate
    waiting: Estimate
    yearly_availability: Estimate
    parts: Estimate
    downtime: Estimate
    completed: Estimate
    overtaken: Estimate
    open_at_end: Estimate
    hire: Estimate
    mobilisation: Estimate
    hired_days: Estimate
    sailings: Estimate
    charters: Estimate


class FarmFleet(NamedTuple):
    """One choice of vessels and technicians, and what the farm does with it.

    Attributes:
        name: The fleet's name.
        technicians: Their number.
        vessels: The number of each kind, by name.
        figures: Availability, costs and waiting.
        saving: In total cost a year against the study's own fleet, with common random numbers. It
            is negative for a dearer fleet.
    """

    name: str
    technicians: int
    vessels: dict[str, int]
    figures: FarmFigures
    saving: Estimate

    @property
    def behind(self) -> np.ndarray:
        """For each task, whether over half a year's work is left undone at the end."""
        return np.asarray(self.figures.open_at_end.value > 5 + self.figures.completed.value / 2)


class WeatherDowntime(NamedTuple):
    """Shift hours lost for each workable one, as the campaign model's `weather_downtime`.

    Attributes:
        mean: Over the drawn years.
        error: The standard error of that mean.
        std: The standard deviation from year to year.
    """

    mean: float
    error: float
    std: float


@dataclass(frozen=True)
class FarmResult:
    """What `jaxowt.farm` finds.

    Attributes:
        name: The study's name.
        currency: The study's unit of money, if it names one.
        turbines: Their number.
        years: Of operation in each replication.
        replications: The runs of each fleet.
        seed: Of the random numbers.
        weather: Where the weather came from, in words.
        tasks: Their names, in the order of service and of the figures.
        fleets: The study's own fleet, and then each that it compares.
        weather_downtime: By kind of vessel; `None` for one that never sails in some years.
        notes: Sentences on what was assumed or skipped, and on figures not to rely on.
    """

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

    @property
    def recommended(self) -> FarmFleet:
        """The fleet to choose: the cheapest of those that save more than two standard errors.

        If none does, it is the study's own. A fleet that leaves its work undone looks cheap, so
        it competes only if all do. Where the study's own is left out so, the cheapest other wins.
        """
        able = [fleet for fleet in self.fleets if not fleet.behind.any()] or self.fleets
        better = [fleet for fleet in able if fleet.saving.value > 2 * fleet.saving.error]
        if not better and able[0] is self.fleets[0]:
            return self.fleets[0]
        return max(better or able, key=lambda fleet: float(fleet.saving.value))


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
    """Simulate the study's farm with each of its fleets, as `jaxowt farm` does.

    Args:
        study: A study with `years` and `[farm]`.
        weather: A table of wind and waves by time, to replace the study's weather.
        wind_column: The name of its column of wind speed, if that is not recognised.
        wave_column: The same for the significant wave height.
        options: How to read the table.
        replications: Runs of the farm's life, at least 2.
        seed: The same seed gives the same result.
        run: Where to sample, what to resume, and whom to tell of progress.

    Returns:
        Availability, cost and waiting with each fleet, and the fleet to choose.

    Raises:
        InputError: If the study or the weather is unfit, or a task can never be done.
    """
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
