"""From a study of coupled hotspots to the arrays of a system. Its floats may be tracers."""

import itertools
import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array

from jaxowt._errors import InputError
from jaxowt.belief._history import History, Record
from jaxowt.belief._structures import Structure, frame, k_out_of_n
from jaxowt.study.build._actions import action_number, wall_thickness
from jaxowt.study.build._hotspot import repair_downtime, steps_left
from jaxowt.study.build._pricing import price
from jaxowt.study.build._quantities import expected_value, to_quantity
from jaxowt.study.schema._actions import PricedSpec, RepairSpec
from jaxowt.study.schema._coupling import CORRELATED, Coupling, StructureSpec
from jaxowt.study.schema._hotspots import ChainHotspot, Hotspot
from jaxowt.study.schema._quantities import DistributionSpec
from jaxowt.study.schema._study import Study
from jaxowt.study.schema._targets import TARGET_KEYS

_ALONE = "or remove [coupling] and the structures' failure, to plan each hotspot alone."
_MOST_PLACES = 20_000


def whole(years: float) -> int:
    """Coupled cracks move in whole years. Halves count as the greater age."""
    return math.floor(years + 0.5)


def whole_year_notes(study: Study) -> list[str]:
    """What a plan for coupled hotspots has to round."""
    ages, notes = {study.age(name) for name in study.layout}, []
    records = {record.year for hotspot in study.hotspots for record in hotspot.history}
    if any(year % 1 for year in ages | records | {study.years or 0}):
        notes.append(
            "Coupled hotspots are planned in whole years: their ages today and at each record are "
            "rounded to the nearest, and the last year counts in full. `jaxowt assess` takes the "
            "true ages."
        )
    if any(getattr(hotspot, "periods", ()) for hotspot in study.hotspots):
        notes.append(
            "Among coupled hotspots, a crack that follows a repair meets changed periods at the "
            "same age as the first crack, not on their dates. `jaxowt assess` takes the dates."
        )
    if len(ages) > 1:
        notes.append(
            f"The structures differ in age, and are all planned for {steps_left(study)} more years."
        )
    return notes


def shared_wall(study: Study) -> Hotspot | None:
    """A hotspot that stands for all, where flooded member detection needs their wall."""
    for name, spec in study.inspections.items():
        if spec.pod.model == "flooded_member" and spec.pod.wall is None:
            with jax.ensure_compile_time_eval():
                walls = {float(wall_thickness(hotspot)) for hotspot in study.hotspots}
            if len(walls) > 1:
                raise InputError(
                    f"{study.source}: inspections.{name}.pod.wall: missing, and the coupled "
                    f"hotspots differ in theirs. Give the depth in mm that floods a member."
                )
            return study.hotspots[0]
    return None


def chosen_methods(study: Study) -> tuple[str, str]:
    """The names of the inspection and the repair that the plan uses. Records may use others."""
    names = []
    for key in ("inspection", "repair"):
        known, name = list(getattr(study, f"{key}s")), getattr(study.coupling, key, None)
        if name is None and len(known) > 1:
            raise InputError(
                f"{study.source}: coupling.{key}: missing. A plan for coupled hotspots uses one "
                f"{key}. Name it, from: {', '.join(known)}."
            )
        names.append(name or known[0])
    return names[0], names[1]


def check_correlations(study: Study) -> None:
    """Raise an `InputError` for a correlation that could have no effect."""
    for name in study.coupling.correlation.given if study.coupling else ():
        table, key = CORRELATED[name]
        cracks = (each for each in study.hotspots if not isinstance(each, ChainHotspot))
        specs = [getattr(getattr(hotspot, table), key) for hotspot in cracks]
        if not any(spec is None or isinstance(spec, DistributionSpec) for spec in specs):
            raise InputError(
                f"{study.source}: coupling.correlation.{name}: {table}.{key} is a fixed number at "
                "every hotspot. Give it a distribution, or remove this correlation."
            )


def refuse_unsupported(study: Study) -> None:
    """Raise an `InputError` for anything that a plan for coupled hotspots would have to ignore."""

    def refuse(key: str, what: str, fix: str = "Remove it,") -> None:
        raise InputError(f"{study.source}: {key}: coupled hotspots {what}. {fix} {_ALONE}")

    if study.timing != "standard":
        refuse("timing", "are planned in the standard timing only")
    tables: dict[str, Any] = {"": study, "structure_defaults.": study.structure_defaults}
    tables |= {f"structures.{name}.": each for name, each in study.structures.items()}
    tables |= {f"hotspots.{index}.": each for index, each in enumerate(study.hotspots)}
    for (place, table), key in itertools.product(tables.items(), TARGET_KEYS):
        if getattr(table, key, None) is not None:
            fix = "`jaxowt assess` gives the inspections that keep it. Remove it,"
            refuse(place + key, "cannot be held to a limit by `plan`", fix)
    for place, table in tables.items():
        if getattr(table, "failure_downtime", None) is not None:
            refuse(
                f"{place}failure_downtime", "have one cost of failure", "Add it to failure_cost,"
            )
    chosen = dict(zip(("inspections", "repairs"), chosen_methods(study), strict=True))
    for (index, hotspot), kind in itertools.product(enumerate(study.hotspots), chosen):
        if chosen[kind] not in (getattr(hotspot, kind) or chosen.values()):
            refuse(f"hotspots.{index}.{kind}", f"all share {chosen[kind]}", "List it,")
    name = chosen["repairs"]
    if not study.repairs[name].sure:
        key = "success" if study.repairs[name].max_depth is None else "max_depth"
        refuse(f"repairs.{name}.{key}", "need a repair that is sure to clear the crack")
    used = {name} | {record.repair for hotspot in study.hotspots for record in hotspot.history}
    for name, repair in study.repairs.items():
        if name in used and repair.renews == "crack":
            what = "keep their common factors through a repair, but not their own load"
            refuse(f"repairs.{name}.renews", what)
    for index, hotspot in enumerate(study.hotspots):
        if isinstance(hotspot, ChainHotspot):
            refuse(f"hotspots.{index}.chain", "need a growth law", "Give a stress and a crack,")
    correlated = study.coupling.correlation.given if study.coupling else {}
    for index, hotspot in enumerate(study.hotspots if "stress_scale" in correlated else ()):
        if not isinstance(hotspot, ChainHotspot) and hotspot.stress.measurements:
            raise InputError(
                f"{study.source}: hotspots.{index}.stress.measurements: a measurement updates one "
                "hotspot alone, but coupling.correlation.stress_scale says that it tells of the "
                "others too. Remove one of the two."
            )
    check_correlations(study)
    sizes = [len(indices) for indices in study.layout.values()]
    if len(sizes) * max(sizes) > _MOST_PLACES:
        raise InputError(
            f"{study.source}: {len(sizes):,} structures, of which the largest has {max(sizes):,} "
            f"hotspots: the product may be at most {_MOST_PLACES:,}. Plan the largest apart."
        )


class Tariff(NamedTuple):
    """The expected prices of one method."""

    campaign: Array
    engineering: Array
    transit: Array
    hotspot: Array  # By location.


def tariff(study: Study, spec: PricedSpec, locations: tuple[str | None, ...]) -> Tariff:
    coupling, zero = study.coupling or Coupling(), jnp.zeros(())
    extra = expected_value(coupling.campaign_cost)
    lost = repair_downtime(study, spec) if isinstance(spec, RepairSpec) else zero
    if spec.activity is None:
        return Tariff(extra, zero, zero, jnp.full(len(locations), expected_value(spec.cost) + lost))
    units = [price(study, spec.activity, str(spec.vessel), str(place)) for place in locations]
    work, unit = jnp.stack([unit.component for unit in units]) + lost, units[0]
    if not coupling.shared_campaigns:
        return Tariff(zero, zero, zero, work + unit.campaign)
    return Tariff(extra + unit.mobilisation, unit.engineering, unit.transit, work)


def failure_rule(
    rule: StructureSpec, members: tuple[str | None, ...], losses: dict[str, float] | None
) -> Structure:
    """The structure whose hotspots are on these `members`.

    `losses` are the rule's own, as plain numbers: they decide the shapes of arrays.
    """
    if losses is None:
        return k_out_of_n(rule.k or len(members), len(members))
    used = [name for name in losses if name in members]
    groups = [[index for index, own in enumerate(members) if own == name] for name in used]
    capacity = jnp.asarray(rule.capacity)
    return frame(groups, [losses[name] for name in used], capacity, to_quantity(rule.load))


def structure(
    rule: StructureSpec | None, members: tuple[str | None, ...], losses: dict[str, float] | None
) -> tuple[Structure, Array]:
    """As `failure_rule`, with the cost of that failure. With no rule it always stands."""
    if rule is None:
        return k_out_of_n(0, len(members)), jnp.zeros(())
    return failure_rule(rule, members, losses), expected_value(rule.failure_cost)


class Past(NamedTuple):
    """A hotspot's records, crack by crack."""

    ages: list[int]  # At each repair that cleared it, then today.
    records: list[list[Record]]
    numbers: list[list[int]]  # Of those records in the hotspot's history.
    waited: int  # Years since the last inspection or repair.
    reading: float  # As `View.reading`, for a crack that is known to be there.


def past(study: Study, hotspot: Hotspot) -> Past:
    """Unlike one hotspot's plan, this keeps repaired cracks: they tell of the common factors."""
    order = sorted(enumerate(hotspot.history), key=lambda item: item[1].order)
    ages, records, numbers, born, last, reading = [], [[]], [[]], 0, 0, -1.0
    for number, record in order:
        method = (
            action_number(study, "inspection", record.inspection),
            action_number(study, "repair", record.repair),
        )
        depth = float("nan") if record.depth is None else record.depth
        records[-1].append(Record(whole(record.year) - born, *method, record.positive, depth))
        numbers[-1].append(number)
        last = whole(record.year)
        if record.inspection is not None:
            reading = (record.depth or float("inf")) if record.positive else -1.0
        elif record.positive:
            ages.append(last - born)
            born, reading = last, -1.0
            records.append([])
            numbers.append([])
    today = whole(study.age(hotspot.structure))
    return Past([*ages, today - born], records, numbers, today - last, reading)


def padded_history(age: int, records: list[Record], length: int) -> History:
    """A history of `length` records, a multiple of four, so that many can be stacked."""
    return History(age, records + [Record(0)] * (length - len(records)))
