"""From a study to the pytrees that planning takes. The study's floats may be tracers."""

import datetime
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jaxowt._errors import InputError
from jaxowt.belief._chain import MarkovChain
from jaxowt.belief._history import History, Record
from jaxowt.belief._methods import Methods
from jaxowt.fatigue._crack import CrackModel
from jaxowt.planning.pomdp._problem import Costs, YearlyCosts
from jaxowt.study.build._actions import Kind, action_names, action_number, methods
from jaxowt.study.build._joint import crack_model
from jaxowt.study.build._pricing import price
from jaxowt.study.build._quantities import expected_value
from jaxowt.study.schema._actions import PricedSpec, RepairSpec
from jaxowt.study.schema._coupling import StructureSpec
from jaxowt.study.schema._dates import year_of
from jaxowt.study.schema._hotspots import ChainHotspot, Hotspot
from jaxowt.study.schema._study import MOST_YEARS, Study
from jaxowt.study.schema._targets import safety_target
from jaxowt.study.schema._time import CALENDAR_YEARS, DAYS_A_YEAR, plain_years, steps_until

_PRICE = "Give cost, or activity with vessel."


class HotspotInputs(NamedTuple):
    """Methods are numbered as `action_number` does."""

    model: CrackModel | MarkovChain  # Of a new crack, over the whole service life.
    methods: Methods
    histories: tuple[History, ...]  # As `make_sampler` takes them.
    costs: Costs


def service_life(study: Study) -> int:
    """`design_years`, once the study is known to hold all that a plan needs."""
    discounted = study.discount_rate is not None or study.discount_factor is not None
    needs = [
        ("years", study.years, "Give the service life, such as years = 25."),
        ("discount_rate", discounted, "Give discount_rate (0 for none) or discount_factor."),
        ("inspections", study.inspections, "Add an [inspections.NAME] table."),
        ("repairs", study.repairs, "Add a [repairs.NAME] table."),
        ("hotspots", study.hotspots, "Add a [[hotspots]] table."),
    ]
    for kind in ("inspections", "repairs"):
        needs += [
            (f"{kind}.{name}.cost", spec.cost is not None or spec.activity, _PRICE)
            for name, spec in getattr(study, kind).items()
        ]
    failing: dict[str, Any] = {
        f"hotspots.{index}": each for index, each in enumerate(study.hotspots)
    }
    failing |= {f"structures.{x}": rule for x in study.layout if (rule := study.structure_rule(x))}
    needs += [
        (f"{key}.failure_cost", each.failure_cost is not None, "Give what a failure costs.")
        for key, each in failing.items()
    ]
    for key, given, fix in needs:
        if not given:
            raise InputError(f"{study.source}: {key}: missing, and a plan needs it. {fix}")
    if safety_target(study).annual and not any(each.sure for each in study.repairs.values()):
        key = "annual_failure_limit" if study.annual_failure_limit else "annual_reliability_index"
        raise InputError(
            f"{study.source}: {key}: no policy can keep a limit if every repair can fail. "
            "Add a repair with no success or max_depth, such as welding."
        )
    return design_years(study)


def design_years(study: Study) -> int:
    """The whole years that a design is fitted to. Another end of life keeps the study's own."""
    return math.ceil(study.stated_years or study.years or 0)


def ending(study: Study, until: float | datetime.date | str, *, one_day: bool = False) -> Study:
    """The study with another end of life: a year of service, a calendar year or a date.

    With `one_day`, a time in the calendar ends all structures then, whatever their ages.
    """
    place, ages = f"--until {until}", [study.age(name) for name in (None, *study.layout)]
    years = year_of(study, until, place)
    left = None
    if (
        one_day
        and len(set(ages)) > 1
        and (isinstance(until, str | datetime.date) or until >= CALENDAR_YEARS[0])
    ):
        left, ages = plain_years(years - ages[0]), ages[:1]
    if years <= max(ages):
        raise InputError(
            f"{place}: that leaves nothing of the life, since {max(ages):.4g} years of service "
            "have passed. Give a later year of service, or a date."
        )
    if years > MOST_YEARS:
        raise InputError(
            f"{place}: a life may last {MOST_YEARS} years at most. Give an earlier end."
        )
    return study.model_copy(
        update={
            "years": years,
            "stated_years": study.stated_years or study.years,
            "years_left": left,
        }
    )


def steps_left(study: Study) -> int:
    """How many steps of twelve months from today start before the end of service."""
    return steps_until(study.years_in_service, study.years or 0)


def year_after(study: Study, steps: int) -> float:
    """The year of service that ends so many steps from today."""
    return plain_years(study.years_in_service + steps)


def oldest(study: Study) -> int:
    """A whole age that no crack passes by the end of the last step."""
    return math.ceil(year_after(study, steps_left(study)))


def exposure(study: Study, steps: int | None = None) -> np.ndarray:
    """The share of each step, or of so many, that lies within the service life."""
    left = plain_years((study.years or 0) - study.years_in_service)
    return np.clip(left - np.arange(steps or steps_left(study)), 0.0, 1.0)


def reaches(study: Study, hotspot: Hotspot, kind: Kind) -> np.ndarray:
    """By number, whether each method of this kind can reach the hotspot. Doing nothing can."""
    listed = hotspot.repairs if kind == "repair" else hotspot.inspections
    return np.array([True, *(listed is None or x in listed for x in action_names(study, kind))])


def refuse_coupled(study: Study, command: str) -> None:
    """For the commands that take hotspots one by one."""
    if study.coupled:
        raise InputError(
            f"{study.source}: coupling: `{command}` takes hotspots one by one, and this study "
            "couples them. Remove the coupling and the structures, or use `plan`."
        )


def discount_factor(study: Study) -> Array:
    if study.discount_rate is None:
        return jnp.asarray(study.discount_factor, float)
    return 1 / (1 + jnp.asarray(study.discount_rate, float))


def _price(study: Study, spec: PricedSpec, hotspot: Hotspot) -> Array:
    if spec.activity is None:
        return expected_value(spec.cost)
    unit = price(study, spec.activity, str(spec.vessel), str(hotspot.location))
    return unit.campaign + unit.component


def failure_losses(study: Study, failing: Hotspot | StructureSpec, shares: np.ndarray) -> Array:
    """The loss from a failure in each step, with the lost production as of the step's end.

    `shares` are the steps' `exposure`: a failure after the end of service costs nothing.
    """
    loss = expected_value(failing.failure_cost)
    if failing.failure_downtime is not None:
        # Counted from the middle of the step, in which failure comes on average.
        left = np.cumsum(shares[::-1])[::-1] - shares / 2
        down, rate = jnp.minimum(failing.failure_downtime, left), -jnp.log(discount_factor(study))
        rate = jnp.maximum(rate, 1e-6)
        years = jnp.exp(rate / 2) * -jnp.expm1(-rate * down) / rate
        loss += expected_value(study.net_income) * years
    return jnp.asarray(shares) * loss


def repair_downtime(study: Study, spec: RepairSpec) -> Array:
    """The production that one repair loses."""
    if spec.downtime_days is None:
        return jnp.zeros(())
    return expected_value(study.net_income) * spec.downtime_days / DAYS_A_YEAR


def costs(study: Study, hotspot: Hotspot) -> Costs:
    """The prices of work on this hotspot alone, with a campaign of its own."""

    def prices(specs: dict[str, Any], names: list[str]) -> Array:
        return jnp.stack([_price(study, specs[name], hotspot) for name in names])

    inspections, repairs = (action_names(study, kind) for kind in ("inspection", "repair"))
    failure, shares, by_year = expected_value(hotspot.failure_cost), exposure(study), None
    if hotspot.failure_downtime is not None or shares[-1] < 1:
        by_year = YearlyCosts(
            failure_losses(study, hotspot, shares) - failure,
            jnp.zeros((1 + len(shares), len(inspections))),
            jnp.zeros((len(shares), len(repairs))),
        )
    lost = jnp.stack([repair_downtime(study, study.repairs[name]) for name in repairs])
    return Costs(
        failure,
        prices(study.inspections, inspections),
        prices(study.repairs, repairs) + lost,
        discount_factor(study),
        by_year,
    )


class PastCrack(NamedTuple):
    born: float  # The year of service at whose end it was new.
    age: float  # When it was repaired, or today.
    records: list[int]  # Indices into the hotspot's history, in the order of time.


def past_joints(study: Study, hotspot: Hotspot) -> list[list[PastCrack]]:
    """The cracks so far, in groups that grew under one load. The last crack is today's."""
    history = hotspot.history

    def when(index: int) -> tuple[Any, ...]:
        record = history[index]
        return record.order, record.repair or record.inspection

    joints, born, own = [[]], 0, []
    for index in sorted(range(len(history)), key=when):
        record = history[index]
        own.append(index)
        if record.repair is not None and record.positive:
            joints[-1].append(PastCrack(born, plain_years(record.year - born), own))
            joints += [[]] * (study.repairs[record.repair].renews == "joint")
            born, own = record.year, []
    joints[-1].append(PastCrack(born, plain_years(study.age(hotspot.structure) - born), own))
    return joints


def past_cracks(study: Study, hotspot: Hotspot) -> list[PastCrack]:
    """Today's crack, after any earlier ones that grew under the same load."""
    return past_joints(study, hotspot)[-1]


def histories(
    study: Study,
    hotspot: Hotspot,
    cracks: list[PastCrack],
    age_of: Callable[[float], float] = plain_years,
) -> tuple[History, ...]:
    """With `float` for `age_of`, whole and fractional ages share one compiled program."""

    def in_steps(age: float) -> float:  # A chain knows whole years alone.
        return round(age) if isinstance(hotspot, ChainHotspot) else age_of(age)

    def convert(index: int, born: float) -> Record:
        record = hotspot.history[index]
        return Record(
            in_steps(record.year - born),
            action_number(study, "inspection", record.inspection),
            action_number(study, "repair", record.repair),
            record.positive,
            float("nan") if record.depth is None else record.depth,
        )

    return tuple(
        History(in_steps(crack.age), [convert(i, crack.born) for i in crack.records], crack.born)
        for crack in cracks
    )


def chain_model(hotspot: ChainHotspot, available: Methods, years: int) -> MarkovChain:
    chain = hotspot.chain
    start, transition, depths = map(jnp.asarray, (chain.start, chain.transition, chain.depths))
    return MarkovChain.from_depths(start, transition, depths, available, years=years)


def acts_today(study: Study) -> bool:
    """Whether today is a day to inspect and repair. A structure that is new today waits a year."""
    return study.timing == "standard" and study.years_in_service > 0


def inspections_today(study: Study, hotspot: Hotspot) -> np.ndarray | None:
    """As `Problem` takes them: every method in reach is open, unless it has a record today."""
    if not acts_today(study):
        return None
    today = study.age(hotspot.structure)
    done = {each.inspection for each in hotspot.history if each.year == today}
    unused = [True, *(name not in done for name in action_names(study, "inspection"))]
    return reaches(study, hotspot, "inspection") & unused


def detected_today(study: Study, hotspot: Hotspot) -> bool:
    """Whether an inspection found a crack today, and no repair has been tried on it."""
    today = [each for each in hotspot.history if each.year == study.age(hotspot.structure)]
    return any(each.positive for each in today) and not any(each.repair for each in today)


def hotspot_inputs(study: Study, hotspot: Hotspot) -> HotspotInputs:
    years, available = service_life(study), methods(study, hotspot)
    if isinstance(hotspot, ChainHotspot):
        model = chain_model(hotspot, available, oldest(study))
    else:
        model = crack_model(hotspot, years)
    past = histories(study, hotspot, past_cracks(study, hotspot))
    return HotspotInputs(model, available, past, costs(study, hotspot))
