"""`plan`: when to inspect each hotspot, what to do after each result, and what that costs."""

import dataclasses
import datetime
import functools
import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from jaxowt._errors import InputError, suggest
from jaxowt.analyses.plan._choices import Forced, checked_forced
from jaxowt.analyses.plan._elasticities import elasticity
from jaxowt.analyses.plan._end_of_life import compare_ends
from jaxowt.analyses.plan._hotspot import plan_hotspot
from jaxowt.analyses.plan._result import Plan, StrategyCosts
from jaxowt.analyses.plan._warnings import plan_warnings, rounding_notes
from jaxowt.planning.pomdp._optimal import Effort
from jaxowt.study.build._hotspot import service_life, year_after
from jaxowt.study.build._pricing import currency_notes
from jaxowt.study.records._named_files import load_files
from jaxowt.study.schema._study import Study

if TYPE_CHECKING:
    from jaxowt.analyses.plan.coupled._result import CoupledPlan

_ADDED = (
    *("expected_cost", "inspection_cost", "repair_cost", "failure_cost"),
    *("simulated_cost", "simulated_error"),
)


def plan(
    study: Study,
    *,
    seed: int = 0,
    effort: Effort = "normal",
    force: Iterable[Forced] = (),
    until: float | datetime.date | str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> "Plan | CoupledPlan":
    """Find the cheapest way to inspect and repair a study's hotspots, and check it on fresh lives.

    Each hotspot is solved as a POMDP by point-based value iteration (Hlaing, section 2.4.2), and
    set beside doing nothing and the best interval and threshold rules.

    Args:
        study: With `years`, a discount, inspections, repairs and hotspots.
        seed: Of all random numbers. The same seed gives the same plan.
        effort: `high` takes longer, for a tighter lower bound and smaller errors.
        force: Prescribed actions, as (time, name or `do_nothing`). The time is a year of service,
            a date, a calendar year or `"today"`, and is moved to the nearest step of twelve months
            from today. The optimal strategy is then the best plan around them.
        until: A year of service or a date. The ends of life between the study's and this one are
            then planned too, and set against the study's `net_income`.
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
    if until is not None:
        options = {"seed": seed, "effort": effort, "force": tuple(force), "progress": progress}
        return compare_ends(study, until, functools.partial(plan, **options))
    if study.coupled:
        from jaxowt.analyses.plan.coupled._plan import plan_coupled

        return plan_coupled(study, seed=seed, effort=effort, force=list(force), progress=progress)
    forced, notes = checked_forced(study, force)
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
    notes += currency_notes(study, [(m.activity, str(m.vessel)) for m in methods if m.activity])
    notes += [*rounding_notes(study), *study.table_notes]
    actions = tuple((year_after(study, ahead), name) for ahead, name in forced)
    result = Plan(
        study, seed, effort, actions, tuple(hotspots), strategies, sensitivities, tuple(notes)
    )
    return dataclasses.replace(result, warnings=plan_warnings(result))


def _summed(parts: Sequence[StrategyCosts]) -> StrategyCosts:
    """Costs add up. So do errors, as the hotspots have common random numbers.

    Each hotspot has its own best rule: the sum names the strictest, and the highest risk.
    """
    strictest = min(parts, key=lambda part: (part.interval or 0, part.threshold or 0))
    added = [*_ADDED, *["lower_bound"] * (strictest.lower_bound is not None)]
    sums = {name: sum(getattr(part, name) for part in parts) for name in added}
    curves = [part.annual_failures for part in parts]
    longest = max(map(len, curves))
    kept = [part.keeps_limit for part in parts if part.keeps_limit is not None]
    return dataclasses.replace(
        strictest,
        annual_failures=np.sum([np.pad(x, (0, longest - len(x))) for x in curves], 0),
        peak_risk=max(part.peak_risk for part in parts),
        keeps_limit=all(kept) if kept else None,
        **sums,
    )
