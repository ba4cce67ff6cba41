"""`plan`: when to inspect each hotspot, what to do after each result, and what that costs."""

import dataclasses
import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from jaxowt._errors import InputError, suggest
from jaxowt.analyses.plan._hotspot import plan_hotspot
from jaxowt.analyses.plan._result import Elasticity, Plan, Strategy
from jaxowt.planning.pomdp._optimal import Effort
from jaxowt.probability._estimate import from_replicates
from jaxowt.study.build._hotspot import service_life
from jaxowt.study.build._pricing import currency_notes
from jaxowt.study.records._named_files import load_files
from jaxowt.study.schema._study import DO_NOTHING, Study

if TYPE_CHECKING:
    from jaxowt.analyses.plan.coupled._result import CoupledPlan


def plan(
    study: Study,
    *,
    seed: int = 0,
    effort: Effort = "normal",
    force: Iterable[tuple[int, str]] = (),
    progress: Callable[[int, int], None] | None = None,
) -> "Plan | CoupledPlan":
    """Plan every hotspot of `study`, and check each strategy on fresh lives.

    `effort="high"` takes longer for a tighter lower bound and smaller errors. `force` prescribes
    actions as (year, name); the optimal strategy is then the best plan around them. Hotspots
    that the study couples are planned together, and give a `CoupledPlan`.
    """
    study = load_files(study)
    if effort not in ("normal", "high"):
        raise InputError(f"effort: '{effort}' is not known. {suggest(effort, ('normal', 'high'))}")
    service_life(study)
    if study.coupled:
        from jaxowt.analyses.plan.coupled._plan import plan_coupled

        return plan_coupled(study, seed=seed, effort=effort, force=list(force), progress=progress)
    forced = _check_forced(study, sorted(set(force)))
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
    sensitivities.pop("annual_failure_limit", None)  # The policy is held fixed; see its price.

    methods = [*study.inspections.values(), *study.repairs.values()]
    notes = currency_notes(study, [(m.activity, str(m.vessel)) for m in methods if m.activity])
    notes += study.table_notes
    return Plan(
        study, seed, effort, forced, tuple(hotspots), strategies, sensitivities, tuple(notes)
    )


def _check_forced(study: Study, actions: list[tuple[int, str]]) -> tuple[tuple[int, str], ...]:
    known, standard = [DO_NOTHING, *study.inspections, *study.repairs], study.timing == "standard"
    for year, name in actions:
        place = f"--force {year}:{name}"
        if name not in known:
            raise InputError(
                f"{place}: {study.source} has no action '{name}'. {suggest(name, known)}"
            )
        # In the standard timing a repair closes a year: today's at the earliest, never the last.
        shift = standard and name in study.repairs
        first = study.years_in_service + 1 - (standard and name not in study.inspections)
        last = service_life(study) - shift
        if not first <= year <= last:
            raise InputError(f"{place}: no such year is left. Give one from {first} to {last}.")
        for other in (other for when, other in actions if when == year and other != name):
            pair = {name, other}
            if not (standard and pair & set(study.inspections) and pair & set(study.repairs)):
                raise InputError(f"{place}: {other} is forced in that year too. Keep one of them.")
    return tuple(actions)


def _summed(parts: Sequence[Strategy]) -> Strategy:
    """Costs add up. So do errors, as the hotspots share their random numbers.

    Each hotspot has its own best rule: the sum names the strictest, and the highest risk.
    """
    strictest = min(parts, key=lambda part: (part.interval or 0, part.threshold or 0))
    added = [field.name for field in dataclasses.fields(Strategy)[:7]]
    added += ["lower_bound"] * (strictest.lower_bound is not None)
    sums = {name: sum(getattr(part, name) for part in parts) for name in added}
    return dataclasses.replace(strictest, peak_risk=max(p.peak_risk for p in parts), **sums)


def elasticity(log_derivatives: np.ndarray, costs: np.ndarray) -> Elasticity:
    estimates = log_derivatives / np.where(costs > 0, costs, np.inf)
    return Elasticity(*np.concatenate(from_replicates(estimates)).tolist())
