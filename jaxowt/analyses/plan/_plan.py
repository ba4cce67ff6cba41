"""`plan`: when to inspect each hotspot, what to do after each result, and what that costs."""

import dataclasses
import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from jaxowt._errors import InputError, suggest
from jaxowt.analyses.plan._choices import checked_forced
from jaxowt.analyses.plan._elasticities import elasticity
from jaxowt.analyses.plan._hotspot import plan_hotspot
from jaxowt.analyses.plan._result import Plan, StrategyCosts
from jaxowt.analyses.plan._warnings import plan_warnings
from jaxowt.planning.pomdp._optimal import Effort
from jaxowt.study.build._hotspot import service_life
from jaxowt.study.build._pricing import currency_notes
from jaxowt.study.records._named_files import load_files
from jaxowt.study.schema._study import Study

if TYPE_CHECKING:
    from jaxowt.analyses.plan.coupled._result import CoupledPlan

_ADDED = (
    *("expected_cost", "inspection_cost", "repair_cost", "failure_cost"),
    *("simulated_cost", "simulated_error", "annual_failures"),
)


def plan(
    study: Study,
    *,
    seed: int = 0,
    effort: Effort = "normal",
    force: Iterable[tuple[int, str]] = (),
    progress: Callable[[int, int], None] | None = None,
) -> "Plan | CoupledPlan":
    """Find the cheapest way to inspect and repair a study's hotspots, and check it on fresh lives.

    Each hotspot is solved as a POMDP by point-based value iteration (Hlaing, section 2.4.2), and
    set beside doing nothing and the best interval and threshold rules.

    Args:
        study: With `years`, a discount, inspections, repairs and hotspots.
        seed: Of all random numbers. The same seed gives the same plan.
        effort: `high` takes longer, for a tighter lower bound and smaller errors.
        force: Prescribed actions, as (year of service, name or `do_nothing`). The optimal strategy
            is then the best plan around them.
        progress: Called with the parts done and their total.

    Returns:
        A `Plan`; or a `CoupledPlan`, where the study couples its hotspots.

    Raises:
        InputError: If the study lacks what a plan needs, a record is impossible under its model,
            or a forced action is not open.

    Example:
        >>> import jaxowt
        >>> plan = jaxowt.plan(jaxowt.files.example_study("chain"))
        >>> plan.hotspots[0].next_action.action
        'ultrasonic'
        >>> best = plan.strategies["optimal"]
        >>> best.lower_bound < best.expected_cost < plan.strategies["periodic"].expected_cost
        True
    """
    study = load_files(study)
    if effort not in ("normal", "high"):
        raise InputError(f"effort: '{effort}' is not known. {suggest(effort, ('normal', 'high'))}")
    service_life(study)
    if study.coupled:
        from jaxowt.analyses.plan.coupled._plan import plan_coupled

        return plan_coupled(study, seed=seed, effort=effort, force=list(force), progress=progress)
    forced = checked_forced(study, force)
    done = itertools.count(1)

    def advance() -> None:
        if progress is not None:
            progress(next(done), 3 * len(study.hotspots))

    hotspots, derivatives = [], {}
    for index in range(len(study.hotspots)):
        # Each hotspot has the same seed, so its plan does not depend on the others.
        one, own = plan_hotspot(
            study, index, seed=seed, effort=effort, forced=forced, advance=advance
        )
        hotspots.append(one)
        for key, values in own.items():
            derivatives[key] = derivatives.get(key, 0.0) + values
    strategies = {
        name: _summed([hotspot.strategies[name] for hotspot in hotspots])
        for name in hotspots[0].strategies
    }
    costs = np.array([strategies[name].expected_cost for name in ("do_nothing", "optimal")])
    sensitivities = {key: elasticity(values, costs) for key, values in derivatives.items()}

    methods = [*study.inspections.values(), *study.repairs.values()]
    notes = currency_notes(study, [(m.activity, str(m.vessel)) for m in methods if m.activity])
    notes += study.table_notes
    result = Plan(
        study, seed, effort, forced, tuple(hotspots), strategies, sensitivities, tuple(notes)
    )
    return dataclasses.replace(result, warnings=plan_warnings(result))


def _summed(parts: Sequence[StrategyCosts]) -> StrategyCosts:
    """Costs add up. So do errors, as the hotspots have common random numbers.

    Each hotspot has its own best rule: the sum names the strictest, and the highest risk.
    """
    strictest = min(parts, key=lambda part: (part.interval or 0, part.threshold or 0))
    added = [*_ADDED, *["lower_bound"] * (strictest.lower_bound is not None)]
    sums = {name: sum(getattr(part, name) for part in parts) for name in added}
    return dataclasses.replace(strictest, peak_risk=max(p.peak_risk for p in parts), **sums)
