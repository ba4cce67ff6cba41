"""Blade work on a farm: what its weather makes each job cost, and a strategy with its logistics."""

import dataclasses
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, PRNGKeyArray

from jaxowt.analyses._farm import checked_access
from jaxowt.operations.blades._costs import visit_chances
from jaxowt.operations.logistics._accounts import FarmAccounts, FarmCosts, farm_costs
from jaxowt.operations.logistics._farm import ScheduledWork, Wear
from jaxowt.operations.logistics._simulation import simulate_farm
from jaxowt.operations.logistics._warnings import AbstractWarnings, FixedWarning, WarningTable
from jaxowt.probability._estimate import Estimate, from_replicates
from jaxowt.probability.monte_carlo._run import Run, part_of
from jaxowt.study.build._farm import Site, build_farm
from jaxowt.study.schema._farm import TaskSpec
from jaxowt.study.schema._operations import BLADE_WORK, BladesSpec

# Longer than any name of a study's task, so that none can clash.
_OWN = " " * 200


class SpecificCost(NamedTuple):
    """One job with no queue. A vessel that is hired all year anyway adds nothing.

    Attributes:
        total: The parts, the vessel and the lost revenue, in the study's currency.
        vessel: A charter for this job alone.
        lost_revenue: While the turbine stands for it.
        hours: From raising the job to finishing it.
    """

    total: Estimate
    vessel: Estimate
    lost_revenue: Estimate
    hours: Estimate


def specific_costs(
    key: PRNGKeyArray, site: Site, spec: BladesSpec, source: str
) -> dict[str, SpecificCost]:
    """For each kind of blade work that names a vessel."""
    works = {name: getattr(spec, name) for name in BLADE_WORK}
    tasks = {name: work.task("corrective") for name, work in works.items() if work.vessel}
    model, names = build_farm(site._replace(spec=site.spec.model_copy(update={"tasks": {}})), tasks)
    access = checked_access(key, site, model, [f"blades.{name}" for name in names], source)
    found = {}
    for name, task in tasks.items():
        lost = access.lost_if_failed if name == "replacement" else access.lost_if_planned
        hours, vessel, energy = (
            np.asarray(x)[:, names.index(name)] for x in (access.hours, access.vessel_cost, lost)
        )
        revenue = site.spec.price * energy
        samples = {"vessel": vessel, "lost_revenue": revenue, "hours": hours}
        samples["total"] = task.parts_cost + vessel + revenue
        found[name] = SpecificCost(
            **{n: from_replicates(jnp.asarray(x)) for n, x in samples.items()}
        )
    return found


class BladeFarmFigures(NamedTuple):
    """What the blades add to the farm over its life. Costs are discounted; the rest are counts.

    Attributes:
        cost: The sum of the next three.
        parts: The cost of parts.
        vessels: Of hire and mobilisation.
        lost_revenue: While turbines stand.
        inspections: Of single blades.
        repairs: Finished before a failure.
        failures: Blades that failed, whether or not they are replaced by the end.
        overtaken: Failures of blades that were waiting for their repair.
    """

    cost: Estimate
    parts: Estimate
    vessels: Estimate
    lost_revenue: Estimate
    inspections: Estimate
    repairs: Estimate
    failures: Estimate
    overtaken: Estimate


class BladeLogistics(NamedTuple):
    """A strategy on the farm, with its weather and vessels.

    Attributes:
        integrated: With the times of detection and failure from P(t_F) and P(t_R | t_F).
        loose: With only their mean life, probability of detection and mean warning.
    """

    integrated: BladeFarmFigures
    loose: BladeFarmFigures


@jax.jit
def _added(
    accounts: FarmAccounts, costs: FarmCosts, without: FarmCosts, tasks: Array, discount: Array
) -> BladeFarmFigures:
    """`tasks` are the repair, the replacement, and the inspections of 1, 2, ... blades."""
    weights = discount ** (jnp.arange(accounts.energy.shape[1]) + 0.5)
    added = jax.tree.map(jnp.subtract, costs, without)
    parts, vessels, revenue = (
        jnp.sum(weights * x, 1)
        for x in (added.parts.sum(2), (added.hire + added.mobilisation).sum(2), added.lost_revenue)
    )
    done = accounts.completed.sum(1)[:, tasks]
    samples = {
        "cost": parts + vessels + revenue,
        "parts": parts,
        "vessels": vessels,
        "lost_revenue": revenue,
        "inspections": jnp.sum(done[:, 2:] * jnp.arange(1, len(tasks) - 1), 1),
        "repairs": done[:, 0],
        "failures": done[:, 1] + accounts.open[:, -1, tasks[1]],
        "overtaken": accounts.overtaken.sum(1)[:, tasks[0]],
    }
    return BladeFarmFigures(**{name: from_replicates(1.0 * x) for name, x in samples.items()})


def logistics(
    key: PRNGKeyArray,
    site: Site,
    spec: BladesSpec,
    strategies: dict[str, tuple[WarningTable, Array]],
    *,
    discount: Array,
    replications: int,
    source: str,
    run: Run | None,
) -> dict[str, BladeLogistics]:
    """Each strategy is its table and its monthly chance of inspection.

    The farm's own tasks compete for the vessels. Their cost is taken off by a run without blades.
    """
    extra: dict[str, TaskSpec] = {
        f"{_OWN}repair": spec.repair.task("condition_based"),
        f"{_OWN}replacement": spec.replacement.task("corrective"),
    }
    for blades, share in enumerate(spec.shares, 1):
        extra[f"{_OWN}inspection ({blades})"] = spec.inspection.task("scheduled", share)
    bare, names = build_farm(site, extra)
    if site.spec.tasks:
        places = [f"farm.tasks.{name}".replace(f"farm.tasks.{_OWN}", "blades.") for name in names]
        checked_access(key, site, bare, places, source)
    repair, replacement, *visits = tasks = [names.index(name) for name in extra]
    runs = 1 + 2 * len(strategies)

    def simulate(
        number: int, lives: AbstractWarnings, chances: Array
    ) -> tuple[FarmAccounts, FarmCosts]:
        plans = map(ScheduledWork, visits, visit_chances(chances, spec.per_turbine))
        model = dataclasses.replace(
            bare,
            schedules=(*bare.schedules, *plans),
            wear=(*bare.wear, Wear(lives, repair, replacement, spec.per_turbine)),
        )
        accounts = simulate_farm(
            key,
            model,
            site.weather,
            years=len(chances) // 12,
            replications=replications,
            run=part_of(run, number, runs),
        )
        return accounts, farm_costs(model, accounts)

    without, found = None, {}
    for index, (name, (table, chances)) in enumerate(strategies.items()):
        without = without or simulate(0, FixedWarning(0.0, 0.0, 0.0), 0 * chances)[1]
        both = (
            simulate(2 * index + 1, table, chances),
            simulate(2 * index + 2, table.loose(), chances),
        )
        found[name] = BladeLogistics(
            *(_added(*x, without, jnp.asarray(tasks), discount) for x in both)
        )
    return found
