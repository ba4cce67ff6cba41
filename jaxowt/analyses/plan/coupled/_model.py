"""A study of coupled hotspots as a `SystemProblem`. Alike hotspots share the work of sampling."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, NamedTuple, cast

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, PRNGKeyArray

from jaxowt._errors import InputError
from jaxowt._kernels import quick_kernel
from jaxowt.analyses.plan._measured_stress import assess_stress
from jaxowt.belief._factor_cells import FactorCells, factor_cells
from jaxowt.belief._factors import CommonFactors, common_factors
from jaxowt.belief._history import History
from jaxowt.belief._lives import Sampler, make_sampler
from jaxowt.belief._methods import Methods
from jaxowt.belief._structures import Structure, stack_structures
from jaxowt.belief._system import System, system_belief
from jaxowt.planning.system._problem import SystemPrices, SystemProblem, WorkPrices
from jaxowt.study.build import _system as inputs
from jaxowt.study.build._actions import action_number, methods
from jaxowt.study.build._hotspot import discount_factor, inspections_today, service_life, steps_left
from jaxowt.study.build._joint import crack_model
from jaxowt.study.build._quantities import expected_value
from jaxowt.study.records._named_files import load_files
from jaxowt.study.schema._coupling import Coupling
from jaxowt.study.schema._hotspots import CrackHotspot
from jaxowt.study.schema._study import Study

_IMPOSSIBLE = 1e-9
_BLANK = {"name": "", "history": ()} | dict.fromkeys(
    ("structure", "member", "location", "inspections", "repairs")
)


def distinct(items: Iterable[Any], key: Callable[[Any], Hashable]) -> tuple[list[Any], np.ndarray]:
    """The first item with each key, and every item's number among those."""
    firsts: dict[Hashable, tuple[int, Any]] = {}
    numbers = [firsts.setdefault(key(item), (len(firsts), item))[0] for item in items]
    return [item for _, item in firsts.values()], np.array(numbers)


def _content(section: Any) -> Hashable:
    leaves, shape = jax.tree.flatten(section)
    return tuple(leaves), shape


def as_arrays(section: Any) -> Any:
    dtype = jax.dtypes.canonicalize_dtype(float)
    return jax.tree.map(lambda x: np.asarray(x, dtype), section)


def _stacked(parts: Sequence[Any], index: np.ndarray) -> Any:
    return jax.tree.map(lambda *tables: jnp.asarray(np.stack(tables)[index]), *parts)


_cells = quick_kernel(factor_cells)


@quick_kernel
def _sampler(key: PRNGKeyArray, kind: CrackHotspot, life: int, ages: int) -> tuple[Sampler, Array]:
    sampler = make_sampler(key, crack_model(kind, life), Methods((), ()), years=ages)
    return sampler, expected_value(kind.failure_cost)


class Shared(NamedTuple):
    """What follows from the study's tables other than its hotspots."""

    methods: Methods
    structures: Structure
    costs: SystemPrices  # With no cost for a hotspot's own failure.
    upfront: Array  # Paid today by a strategy that may repair.


class Draw(NamedTuple):
    """How to draw cells: from `lives` lives for each kind of hotspot."""

    key: PRNGKeyArray
    lives: int
    fine: bool


class Known(NamedTuple):
    """What a problem takes from the records and the calendar."""

    present: np.ndarray
    histories: tuple[History, ...]
    reading: np.ndarray
    waited: np.ndarray
    inspectable_today: np.ndarray | None
    inspection: int  # Its index among the methods.
    years: int
    today: int


def assemble(
    cells: FactorCells, shared: Shared, failure_costs: Any, factors: CommonFactors, known: Known
) -> tuple[SystemProblem, tuple[Array, ...]]:
    """The problem, and the probabilities of the records. Differentiable in the first three."""
    system = System(cells, factors, shared.structures, jnp.asarray(known.present))
    belief, chances = system_belief(system, shared.methods, known.histories)
    inspection = shared.methods.inspections[known.inspection]
    costs = shared.costs._replace(hotspot_failure=jnp.asarray(failure_costs))
    today = known.inspectable_today
    problem = SystemProblem(
        system=system,
        belief=belief,
        inspection=inspection,
        costs=costs,
        years=known.years,
        today=known.today,
        reading=jnp.asarray(known.reading, float),
        waited=jnp.asarray(known.waited, int),
        inspectable_today=None if today is None else jnp.asarray(today),
    )
    return problem, chances


_assemble = quick_kernel(assemble)


class CoupledModel:
    """Hotspots sit in a table of (structures, places); `grid` gives the number of each."""

    def __init__(self, study: Study, key: PRNGKeyArray) -> None:
        self.study, self.life = study, service_life(study)
        inputs.refuse_unsupported(study)
        self.coupling, self.layout = study.coupling or Coupling(), study.layout
        self.inspection, self.repair = inputs.chosen_methods(study)
        width = max(map(len, self.layout.values()))
        grid = np.array([own + [-1] * (width - len(own)) for own in self.layout.values()])
        self.present, self.grid = grid >= 0, np.maximum(grid, 0)
        self.places = {int(grid[at]): at for at in map(tuple, np.argwhere(self.present).tolist())}

        blanks = (hotspot.model_copy(update=_BLANK) for hotspot in study.hotspots)
        kinds, self.kind_of = distinct(blanks, _content)
        firsts = np.unique(self.kind_of, return_index=True)[1].tolist()
        self.assessed = [self._assess(key, index) for index in firsts]
        self.kinds = [as_arrays(cast(CrackHotspot, kind)) for kind in kinds]
        ages = steps_left(study) + max(inputs.whole(study.age(name)) for name in self.layout)
        sampled = (_sampler(key, kind, self.life, ages) for kind in self.kinds)
        self.samplers, costs = zip(*sampled, strict=True)
        self.failure_costs = np.stack(costs)[self.kind_of[self.grid]] * self.present
        self.pasts = [inputs.past(study, hotspot) for hotspot in study.hotspots]
        self.known = self._known()
        self._factors: dict[bool, CommonFactors] = {}
        self.numbers = as_arrays(study.model_copy(update={"hotspots": (), "campaigns": ()}))
        self.shared = jax.jit(self.shared_from)(self.numbers)

    def _assess(self, key: PRNGKeyArray, index: int) -> tuple[Any, Any]:
        """A hotspot's solved design and its measured stress, where it has them."""
        hotspot, design = cast(CrackHotspot, self.study.hotspots[index]), None
        place = f"{self.study.source}: hotspots.{index}"
        if hotspot.design is not None:
            from jaxowt.analyses.plan._design import (
                assess_design,  # Its solvers are slow to import.
            )

            design = assess_design(hotspot, self.life, key, place)
        return design, assess_stress(hotspot, self.life, place)

    def _known(self) -> Known:
        study, today = self.study, inputs.whole(self.study.years_in_service)
        number = action_number(study, "inspection", self.inspection)
        masks = [inspections_today(study, hotspot) for hotspot in study.hotspots]
        inspectable = np.array([mask is not None and mask[number] for mask in masks])
        return Known(
            present=self.present,
            histories=self._histories(),
            reading=np.array([past.reading for past in self.pasts])[self.grid],
            waited=np.array([past.waited for past in self.pasts])[self.grid],
            inspectable_today=inspectable[self.grid] if today else None,
            inspection=number - 1,
            years=steps_left(study),
            today=today,
        )

    def _histories(self) -> tuple[History, ...]:
        length = 4 * max(1, *(-(-len(own) // 4) for past in self.pasts for own in past.records))
        histories = []
        for back in range(max(len(past.ages) for past in self.pasts), 0, -1):
            cracks = [
                (past.ages[-back], past.records[-back]) if back <= len(past.ages) else (0, [])
                for past in self.pasts
            ]
            unlike, index = distinct(cracks, repr)
            parts = [inputs.padded_history(*crack, length) for crack in unlike]
            histories.append(_stacked(parts, index[self.grid]))
        return tuple(histories)

    def shared_from(self, numbers: Study) -> Shared:
        """`numbers` is the study without its hotspots. Its floats may be tracers."""
        hotspots = self.study.hotspots
        locations, where = distinct((hotspot.location for hotspot in hotspots), repr)
        inspection, repair = (
            inputs.tariff(numbers, spec, tuple(locations))
            for spec in (numbers.inspections[self.inspection], numbers.repairs[self.repair])
        )

        def members(name: str) -> tuple[str | None, ...]:
            return tuple(hotspots[index].member for index in self.layout[name])

        names, index = distinct(self.layout, lambda n: (n in numbers.structures and n, members(n)))
        losses = [getattr(self.study.structure_rule(name), "members", None) for name in names]
        rules = map(numbers.structure_rule, names)
        built, prices = zip(*map(inputs.structure, rules, map(members, names), losses), strict=True)
        once, at = self.coupling.engineering == "once", where[self.grid]
        costs = SystemPrices(
            WorkPrices(
                inspection.campaign + inspection.engineering * (not once),
                inspection.transit,
                inspection.hotspot[at],
            ),
            WorkPrices(repair.campaign, repair.transit, repair.hotspot[at]),
            repair.engineering * (not once),
            jnp.zeros(at.shape),
            jnp.stack(prices)[index],
            discount_factor(numbers),
        )
        structures = jax.tree.map(lambda table: table[index], stack_structures(built))
        upfront = (inspection.engineering + repair.engineering) * once
        return Shared(methods(numbers, inputs.shared_wall(self.study)), structures, costs, upfront)

    def factors(self, fine: bool) -> CommonFactors:
        if fine not in self._factors:
            self._factors[fine] = common_factors(
                self.samplers[:: -(-len(self.samplers) // 16)],
                self.coupling.correlation.given,
                between_structures=self.coupling.between_structures,
                fine=fine,
            )
        return self._factors[fine]

    def cells(self, draw: Draw) -> FactorCells:
        parts = []
        for kind, sampler in enumerate(self.samplers):
            own = _cells(
                draw.key, sampler, self.factors(draw.fine), lives=draw.lives, fine=draw.fine
            )
            parts.append(jax.device_get(own))
            if not all(np.isfinite(table).all() for table in parts[-1]):
                raise InputError(
                    f"{self.study.source}: hotspots.{np.argmax(self.kind_of == kind)}: the crack "
                    "model gives no number for some draws. Check the spread of its quantities."
                )
        return _stacked(parts, self.kind_of[self.grid])

    def problem(self, draw: Draw) -> SystemProblem:
        """Raises `InputError` for a history that cannot have happened."""
        parts = self.cells(draw), self.shared, self.failure_costs
        problem, chances = _assemble(*parts, self.factors(draw.fine), self.known)
        for back, table in enumerate(jax.device_get(chances), -len(chances)):
            for *at, event in np.argwhere(~(table > _IMPOSSIBLE) & self.present[..., None]):
                self._refuse(int(self.grid[tuple(at)]), back, int(event))
        return problem

    def _refuse(self, index: int, crack: int, event: int) -> None:
        hotspot, place = self.study.hotspots[index], f"{self.study.source}: hotspots.{index}"
        if event == 0:
            raise InputError(
                f"{place}: by its model '{hotspot.name}' is practically certain to have failed "
                "before today. Check the units of its stress and crack, and that every repair is "
                "in its history."
            )
        number = self.pasts[index].numbers[crack][event - 1]
        raise InputError(
            f"{place}.history.{number}: the model finds the record of '{hotspot.name}' in year "
            f"{hotspot.history[number].year:.4g} impossible: its probability is below "
            f"{_IMPOSSIBLE:g}. Check the record and its method, and that no repair is left out."
        )


def system_problem(study: Study, *, seed: int = 0, fine: bool = False) -> SystemProblem:
    """The hotspots of `study` as one problem, to simulate or tune strategies on.

    Args:
        study: With what `plan` needs. Its hotspots need not share anything.
        seed: Of the lives from which the cells are made.
        fine: More cells and factor nodes: slower, and closer to the continuous model.

    Returns:
        The problem, with the belief after the study's records. In service, each hotspot may be
        inspected today unless the plan's method already has a record of today there.

    Raises:
        InputError: If the study lacks a key, uses what coupled hotspots cannot, or has a history
            that cannot have happened.
    """
    keys = jax.random.split(jax.random.key(seed))
    return CoupledModel(load_files(study), keys[0]).problem(
        Draw(keys[1], 2**16 if fine else 2**15, fine)
    )
