"""From a study to the pytrees that planning takes. The study's floats may be tracers."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jaxowt._errors import InputError
from jaxowt.belief._chain import MarkovChain
from jaxowt.belief._history import History, Record
from jaxowt.belief._methods import Methods
from jaxowt.fatigue._crack import CrackModel
from jaxowt.planning.pomdp._problem import Costs
from jaxowt.study.build._actions import action_names, action_number, methods
from jaxowt.study.build._joint import crack_model
from jaxowt.study.build._pricing import price
from jaxowt.study.build._quantities import expected_value
from jaxowt.study.schema._actions import PricedSpec
from jaxowt.study.schema._hotspots import ChainHotspot, Hotspot
from jaxowt.study.schema._study import Study


class HotspotInputs(NamedTuple):
    """Methods are numbered as `action_number` does."""

    model: CrackModel | MarkovChain  # Of a new crack, over the whole service life.
    methods: Methods
    histories: tuple[History, ...]  # As `make_sampler` takes them.
    costs: Costs


def service_life(study: Study) -> int:
    """`years`, once the study is known to hold all that a plan needs."""
    discounted = study.discount_rate is not None or study.discount_factor is not None
    for key, given, fix in (
        ("years", study.years, "Give the service life, such as years = 25."),
        ("discount_rate", discounted, "Give discount_rate (0 for none) or discount_factor."),
        ("inspections", study.inspections, "Add an [inspections.NAME] table."),
        ("repairs", study.repairs, "Add a [repairs.NAME] table."),
        ("hotspots", study.hotspots, "Add a [[hotspots]] table."),
    ):
        if not given:
            raise InputError(f"{study.source}: {key}: missing, and a plan needs it. {fix}")
    return study.years or 0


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


def costs(study: Study, hotspot: Hotspot) -> Costs:
    """The prices of work on this hotspot alone, with a campaign of its own."""

    def one(spec: PricedSpec) -> Array:
        if spec.activity is None:
            return expected_value(spec.cost)
        unit = price(study, spec.activity, str(spec.vessel), str(hotspot.location))
        return unit.campaign + unit.component

    inspections = jnp.stack([one(study.inspections[n]) for n in action_names(study, "inspection")])
    repairs = jnp.stack([one(study.repairs[n]) for n in action_names(study, "repair")])
    return Costs(expected_value(hotspot.failure_cost), inspections, repairs, discount_factor(study))


class PastCrack(NamedTuple):
    born: int  # The year of service at whose end it was new.
    age: int  # When it was repaired, or today.
    records: list[int]  # Indices into the hotspot's history, in the order of time.


def past_cracks(study: Study, hotspot: Hotspot) -> list[PastCrack]:
    """Today's crack, after any earlier ones that grew under the same load."""
    history = hotspot.history

    def when(index: int) -> tuple[Any, ...]:  # In one year: inspections, failed repairs, repairs.
        record = history[index]
        name = record.repair or record.inspection
        return record.year, record.repair is not None, record.positive, name

    cracks, born, own = [], 0, []
    for index in sorted(range(len(history)), key=when):
        record = history[index]
        own.append(index)
        if record.repair is not None and record.positive:
            keeps_load = study.repairs[record.repair].renews == "crack"
            cracks = [*cracks, PastCrack(born, record.year - born, own)] if keeps_load else []
            born, own = record.year, []
    return [*cracks, PastCrack(born, study.years_in_service - born, own)]


def histories(study: Study, hotspot: Hotspot) -> tuple[History, ...]:
    def convert(index: int, born: int) -> Record:
        record = hotspot.history[index]
        return Record(
            record.year - born,
            action_number(study, "inspection", record.inspection),
            action_number(study, "repair", record.repair),
            record.positive,
            float("nan") if record.depth is None else record.depth,
        )

    return tuple(
        History(crack.age, [convert(index, crack.born) for index in crack.records])
        for crack in past_cracks(study, hotspot)
    )


def acts_today(study: Study) -> bool:
    """Whether today is a day to inspect and repair. A structure that is new today waits a year."""
    return study.timing == "standard" and study.years_in_service > 0


def inspections_today(study: Study, hotspot: Hotspot) -> np.ndarray | None:
    """As `Problem` takes them: every method is open, unless it has a record today."""
    if not acts_today(study):
        return None
    done = {each.inspection for each in hotspot.history if each.year == study.years_in_service}
    return np.array([True, *(name not in done for name in action_names(study, "inspection"))])


def detected_today(study: Study, hotspot: Hotspot) -> bool:
    """Whether an inspection found a crack today, and no repair has been tried on it."""
    today = [each for each in hotspot.history if each.year == study.years_in_service]
    return any(each.positive for each in today) and not any(each.repair for each in today)


def hotspot_inputs(study: Study, hotspot: Hotspot) -> HotspotInputs:
    years, available = service_life(study), methods(study)
    if isinstance(hotspot, ChainHotspot):
        chain = hotspot.chain
        start, transition, depths = map(jnp.asarray, (chain.start, chain.transition, chain.depths))
        model = MarkovChain.from_depths(start, transition, depths, available, years=years)
    else:
        model = crack_model(hotspot, years)
    return HotspotInputs(model, available, histories(study, hotspot), costs(study, hotspot))
