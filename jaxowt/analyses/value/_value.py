"""`value`: what a monitoring system is worth before it is bought."""

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from jaxowt._errors import InputError, suggest
from jaxowt.analyses.value._conditional import conditional_value
from jaxowt.analyses.value._hotspot import HotspotValue, PolicyCosts, ReadingCase, value_hotspot
from jaxowt.analyses.value._result import (
    InformationValue,
    MonitoringSetting,
    MonitoringSystem,
    Value,
)
from jaxowt.planning.pomdp._optimal import Effort
from jaxowt.study.build._hotspot import discount_factor, service_life, steps_left, year_after
from jaxowt.study.build._pricing import currency_notes
from jaxowt.study.build._quantities import expected_value
from jaxowt.study.records._named_files import load_files
from jaxowt.study.schema._dates import year_of
from jaxowt.study.schema._monitoring import MonitoringSpec
from jaxowt.study.schema._study import Study
from jaxowt.study.schema._time import SAME_YEAR

_NOISES = (0.03, 0.1, 0.2, 0.4)
_DELAYS = (0.0, 0.25, 0.45, 0.7)  # Shares of the remaining life.


def value(
    study: Study,
    *,
    seed: int = 0,
    effort: Effort = "normal",
    sweep: bool = True,
    progress: Callable[[int, int], None] | None = None,
) -> Value:
    """The value of information of each monitoring system, before it is bought (Long et al., 2).

    The optimal policy with each system is set beside that with none, and with certainty. Every
    repair is taken as `renews = "crack"`.

    Args:
        study: With all that `plan` needs, and any `[monitoring.NAME]` tables.
        seed: Of all random numbers.
        effort: `high` resolves the reading finer, and has smaller errors.
        sweep: Also find the value on a grid of years and accuracies.
        progress: Called with the parts done and their total.

    Returns:
        The costs and values, with the system to buy.

    Raises:
        InputError: If the study lacks what a plan needs, or couples its hotspots.
    """
    study = load_files(study)
    if effort not in ("normal", "high"):
        raise InputError(f"effort: '{effort}' is not known. {suggest(effort, ('normal', 'high'))}")
    service_life(study)
    today, left = study.years_in_service, steps_left(study)
    if study.coupled:
        keys = [
            key for key in ("structures", "structure_defaults", "coupling") if getattr(study, key)
        ]
        raise InputError(
            f"{study.source}: {keys[0]}: `value` takes each hotspot alone, and would miss what "
            f"they share. Remove {' and '.join(keys)}, and give each hotspot the failure_cost "
            "that its own failure would bring."
        )
    years = sorted({year_after(study, min(max(round(x * left), 1), left - 1)) for x in _DELAYS})
    grid = [ReadingCase(year, noise) for year in years for noise in _NOISES] if sweep else []
    perfect, done = ReadingCase(today, 0.0), itertools.count(1)

    def advance() -> None:
        if progress is not None:
            progress(next(done), 3 * len(study.hotspots))

    def covered(spec: MonitoringSpec) -> list[bool]:
        return [spec.hotspots is None or each.name in spec.hotspots for each in study.hotspots]

    parts = []
    for index in range(len(study.hotspots)):
        specs = [spec for spec in study.monitoring.values() if covered(spec)[index]]
        own = [_reading(study, spec) for spec in specs]
        cases = list(dict.fromkeys([perfect, *own, *grid]))
        parts.append(
            value_hotspot(study, index, cases, own, seed=seed, effort=effort, advance=advance)
        )

    systems = []
    for name, spec in study.monitoring.items():
        case, among = _reading(study, spec), covered(spec)
        responses = [
            p.responses[case] for p in itertools.compress(parts, among) if case in p.responses
        ]
        systems.append(
            MonitoringSystem(
                **vars(_total(parts, case, among)),
                **case._asdict(),
                name=name,
                system_cost=_system_cost(study, spec),
                hotspots=tuple(responses),
            )
        )
    everywhere = [True] * len(parts)
    blind, ceiling = (_total(parts, case, everywhere) for case in (None, perfect))
    settings = tuple(
        MonitoringSetting(**vars(_total(parts, c, everywhere)), **c._asdict()) for c in grid
    )
    stress = {h.name: p.stress for h, p in zip(study.hotspots, parts, strict=True) if p.stress}
    notes = (*_notes(study, [blind, ceiling, *systems]), *(w for p in parts for w in p.warnings))
    in_hand = conditional_value(study, seed=seed, effort=effort)
    return Value(
        study, seed, effort, blind, ceiling, tuple(systems), settings, stress, notes, in_hand
    )


def _reading(study: Study, spec: MonitoringSpec) -> ReadingCase:
    """A reading is acted on at the first step of the plan that does not come before it."""
    ahead = math.ceil(spec.year - study.years_in_service - SAME_YEAR)
    return ReadingCase(year_after(study, ahead), spec.noise_cov)


def _total(
    parts: Sequence[HotspotValue], case: ReadingCase | None, among: Sequence[bool]
) -> InformationValue:
    """Hotspots have common random numbers, so they are summed set by set."""

    def summed(costs: list[PolicyCosts]) -> PolicyCosts:
        return PolicyCosts(np.sum([c.simulated for c in costs], 0), sum(c.planned for c in costs))

    costs = [
        part.costs[case] if read and case in part.costs else part.blind
        for part, read in zip(parts, among, strict=True)
    ]
    return summed(costs).worth(summed([part.blind for part in parts]))


def _system_cost(study: Study, spec: MonitoringSpec) -> float:
    """The expected price of a system, discounted to today."""
    today = study.years_in_service
    first = today if spec.installed is None else year_of(study, spec.installed, "installed")
    years = first + np.arange(1 + round(spec.year - first))
    factors = float(discount_factor(study)) ** (years - today)
    once, yearly = (float(expected_value(x or 0.0)) for x in (spec.cost, spec.yearly_cost))
    return float(once * factors[0] + yearly * factors[1:].sum())


def _notes(study: Study, results: Sequence[InformationValue]) -> list[str]:
    methods = [*study.inspections.values(), *study.repairs.values()]
    notes = list(
        currency_notes(study, [(m.activity, str(m.vessel)) for m in methods if m.activity])
    )
    notes += study.table_notes
    if any(repair.renews != "crack" for repair in study.repairs.values()):
        notes.append(
            'Every repair is taken as renews = "crack": the load outlasts it. '
            "Give that in the study for `plan` to agree with these costs."
        )
    if any(any(study.target(index)) for index in range(len(study.hotspots))):
        notes.append(
            "annual_failure_limit, like any target, is left out on both sides. Under a limit, "
            "bad news forces action, so information can raise the cost."
        )
    for each in results:
        gap = abs(each.planner_cost - each.expected_cost)
        if gap > max(0.03 * each.expected_cost, 4 * each.error):
            notes.append(
                f"The planner's cost and the simulated one differ by {gap / each.expected_cost:.0%}"
                ", so a better policy may exist. The figures shown are the simulated ones; "
                "--effort high plans finer."
            )
            break
    return notes
