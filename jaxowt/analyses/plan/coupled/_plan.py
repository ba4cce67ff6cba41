"""`plan` for hotspots that share campaigns, uncertainties or a structure's failure."""

import functools
import itertools
import operator
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import PRNGKeyArray

from jaxowt._background import together
from jaxowt._errors import InputError
from jaxowt.analyses.plan._calendar import CalendarEntry
from jaxowt.analyses.plan._choices import Forced
from jaxowt.analyses.plan._elasticities import elasticity
from jaxowt.analyses.plan._result import NextAction
from jaxowt.analyses.plan.coupled import _baselines as baselines
from jaxowt.analyses.plan.coupled._calendar import calendar_entries
from jaxowt.analyses.plan.coupled._check import SETS, Checked, check_strategies, mean_cost
from jaxowt.analyses.plan.coupled._model import CoupledModel, Draw
from jaxowt.analyses.plan.coupled._result import (
    CoupledHotspot,
    CoupledPlan,
    CoupledStrategy,
    CoupledStructure,
)
from jaxowt.analyses.plan.coupled._sensitivities import log_derivatives
from jaxowt.planning._tune import hard_cost
from jaxowt.planning.system import _search as search
from jaxowt.planning.system._accounts import CAUSES
from jaxowt.planning.system._costs import (
    SystemCost,
    SystemSimulation,
    batch_size,
    prepared,
    simulate_system,
)
from jaxowt.planning.system._problem import AbstractStrategy, SystemProblem
from jaxowt.planning.system._strategies import FiveParameterRule
from jaxowt.planning.system._tables import SystemTables
from jaxowt.planning.system._worth import WorthRule
from jaxowt.probability._estimate import Estimate, from_replicates
from jaxowt.study.build._pricing import currency_notes
from jaxowt.study.build._system import whole_year_notes
from jaxowt.study.schema._study import DO_NOTHING, Study

_LARGE = 500  # Hotspots.
_SHOWN = {
    "periodic": ("interval",),
    "threshold": ("threshold",),
    "repairs_only": ("interval", "count"),
    "five_parameter": ("interval", "threshold", "count", "exponent", "repair_depth"),
}


class _Budget(NamedTuple):
    """Counts of simulated lives."""

    step: int  # Of the tuning.
    check: int  # In each set.
    gradient: int  # For the elasticities.


def _budget(places: int, effort: str) -> _Budget:
    """A larger system averages more scatter out within each life, and each costs more."""

    def lives(work: int, least: int, most: int) -> int:
        count = int(np.clip(2 ** np.floor(np.log2(work / places)), least, most))
        return count * (4 if effort == "high" else 1)

    return _Budget(lives(3000, 8, 512), lives(8000, 24, 1536), lives(8000, 32, 2048))


def _planned_cost(key: PRNGKeyArray, tables: SystemTables, rule: Any, lives: int) -> Estimate:
    """By the code that the search has already compiled, where there is one."""
    batch = batch_size(tables.problem)
    if isinstance(rule, FiveParameterRule):
        cost = SystemCost(tables, search.five_parameter_rule, exact=True)
        point = search.coordinates_of(rule, tables)
        estimate = hard_cost(key, cost, point, lives=lives, batch=batch)
    elif isinstance(rule, WorthRule):
        estimate = hard_cost(key, SystemCost(tables, exact=True), rule, lives=lives, batch=batch)
    else:
        estimate = simulate_system(key, tables, rule, lives=lives).cost
    return Estimate(*map(float, estimate))


def _rules(key: PRNGKeyArray, tables: SystemTables, lives: int) -> dict[str, AbstractStrategy]:
    keys = jax.random.split(key, 4)
    threshold = search.best_threshold(keys[0], tables, lives)
    near = min(float(threshold.threshold), 0.05)
    return {
        DO_NOTHING: FiveParameterRule(blind=True),
        "repairs_only": search.best_blind(keys[1], tables, lives),
        "periodic": search.best_periodic(keys[2], tables, lives),
        "threshold": threshold,
        "five_parameter": search.best_five(keys[3], tables, lives, threshold=near),
    }


def _strategy(
    name: str,
    rule: Any,
    planned: Estimate,
    run: SystemSimulation,
    idle: SystemSimulation,
    study: Study,
) -> CoupledStrategy:
    life, in_service = study.years or 0, study.years_in_service > 0
    shown = {key: float(f"{float(getattr(rule, key)):.6g}") for key in _SHOWN.get(name, ())}
    shown |= {key: min(shown[key], life) for key in shown.keys() & {"interval"}}
    whole = {"count"} | ({"interval"} if name != "five_parameter" else set())
    shown |= {key: int(shown[key]) for key in shown.keys() & whole}
    if shown and in_service:
        shown["today"] = round(float(rule.today))
    if name == "repairs_only" and not run.works:
        shown["count"] = 0
    repairs, inspections = np.moveaxis(run.campaigns, 2, 0)
    inspections = np.insert(inspections[:, :-1], 0, run.inspects_today, 1)  # They end their years.
    # The planner's cells are one set, and so as uncertain as one set of the check's.
    sets = idle.costs.reshape(SETS, -1)
    cells = sets.mean(1).std(ddof=1) / (sets.mean() or 1)
    noisy = sets.std(1).max() > 0.01 * sets.mean()  # A frame's own noise would hide that.
    return CoupledStrategy(
        rule,
        shown,
        planned.value,
        float(np.hypot(planned.error, 0.0 if noisy else cells * planned.value)),
        *mean_cost(run.costs),
        dict(zip(CAUSES, map(mean_cost, run.causes.T), strict=True)),
        mean_cost(idle.costs - run.costs),
        {
            "inspection": from_replicates(inspections),
            "repair": from_replicates(repairs),
        },
        from_replicates(run.failures.sum(2)),
    )


def _hotspots(
    model: CoupledModel, calendar: list[CalendarEntry], curves: Estimate
) -> list[CoupledHotspot]:
    first = {task.hotspot: NextAction(task.year, task.action, task.kind) for task in calendar[::-1]}
    names = list(model.layout)
    return [
        CoupledHotspot(
            hotspot.name,
            names[model.places[index][0]],
            first.get(hotspot.name, NextAction(None, DO_NOTHING, None)),
            Estimate(*(table[model.places[index]] for table in curves)),
            *model.assessed[model.kind_of[index]],
        )
        for index, hotspot in enumerate(model.study.hotspots)
    ]


def _structures(model: CoupledModel, checked: Checked, best: str) -> list[CoupledStructure]:
    """Every structure, with the curves of its failure; `failure` is empty where it has no rule."""
    idle, chosen = (
        from_replicates(np.cumsum(checked.runs[name].failures, 1).mT) for name in (DO_NOTHING, best)
    )
    # Only a frame's failure depends on the order of events. The others' follows from the belief.
    yearly = np.asarray(model.shared.structures.yearly)[:, None]
    exact = from_replicates(np.stack([each.structures for each in checked.forecasts]))
    idle = jax.tree.map(functools.partial(np.where, yearly), idle, exact)
    return [
        CoupledStructure(
            name,
            getattr(model.study.structure_rule(name), "failure", ""),
            *jax.tree.map(operator.itemgetter(number), (idle, chosen)),
        )
        for number, name in enumerate(model.layout)
    ]


def _search(
    keys: Sequence[PRNGKeyArray],
    model: CoupledModel,
    problem: SystemProblem,
    effort: str,
    advance: Callable[[], None],
) -> dict[str, tuple[AbstractStrategy, Estimate]]:
    """The best strategy of each family, with its cost on the planner's cells."""
    tables, lives = prepared(problem), _budget(model.present.size, effort).step
    advance()

    def priced(rules: dict[str, Any]) -> dict[str, tuple[Any, Estimate]]:
        return {
            n: (r, _planned_cost(keys[0], tables, r, 12 * lives)) for n, r in rules.items() if r
        }

    def worth() -> dict[str, tuple[Any, Estimate]]:
        return priced({"worth": search.best_worth(keys[1], tables, lives)})

    def simpler() -> dict[str, tuple[Any, Estimate]]:
        found = priced(_rules(keys[2], tables, lives))
        advance()
        most = baselines.most_separate_plans(model, effort)
        return found | priced({"separate": baselines.separate_plans(keys[3], model, most)})

    found = operator.or_(*together(simpler, worth))
    advance()
    return found


def plan_coupled(
    study: Study,
    *,
    seed: int = 0,
    effort: str = "normal",
    force: Sequence[Forced] = (),
    progress: Callable[[int, int], None] | None = None,
) -> CoupledPlan:
    """The best strategy found for all hotspots together, beside simpler ones, each checked."""
    for year, name in force:
        raise InputError(
            f"--force {year}:{name}: the hotspots of {study.source} are coupled, and an action "
            "cannot be prescribed for those. Leave it out, or plan a hotspot in a study of its own."
        )
    done = itertools.count(1)

    def advance() -> None:
        if progress is not None:
            progress(next(done), 4 + SETS)

    keys = list(jax.random.split(jax.random.key(seed), 8))
    model = CoupledModel(study, keys[0])
    drawn = (2**15 if len(model.kinds) <= 100 else 2**13) * (4 if effort == "high" else 1)
    problem = model.problem(Draw(keys[1], drawn, False))
    found = _search(keys[2:6], model, problem, effort, advance)
    idle_cost = found[DO_NOTHING][1].value  # A rule that never acts pays nothing in advance.
    upfront, budget = float(model.shared.upfront), _budget(model.present.size, effort)
    rules = {name: rule for name, (rule, _) in found.items()}
    planned = {
        name: cost._replace(value=cost.value + upfront * (cost.value != idle_cost))
        for name, (_, cost) in found.items()
    }
    best = min(planned, key=lambda name: planned[name].value)

    def differentiate() -> dict[str, np.ndarray]:
        acts = planned[best].value != idle_cost
        return log_derivatives(
            keys[6], model, problem, rules[best], lives=budget.gradient, pays_upfront=acts
        )

    def check() -> Checked:
        return check_strategies(
            keys[7], model, rules, best, drawn=drawn, lives=budget.check, advance=advance
        )

    large = model.present.size > _LARGE  # Together the two would double the memory.
    derivatives, checked = (differentiate(), check()) if large else together(differentiate, check)
    advance()

    runs, methods = checked.runs, (model.inspection, model.repair)
    strategies = {
        name: _strategy(name, rule, planned[name], runs[name], runs[DO_NOTHING], study)
        for name, rule in rules.items()
    }
    calendar = calendar_entries(study, methods, model.grid, problem, checked.quiet)
    hotspots = from_replicates(np.stack([each.hotspots for each in checked.forecasts]))
    structures = _structures(model, checked, best)
    unattended = np.stack([each.failure_probability.value for each in structures])
    costs = np.array([planned[name].value for name in (DO_NOTHING, best)])
    used = study.inspections[model.inspection], study.repairs[model.repair]
    notes = currency_notes(study, [(m.activity, str(m.vessel)) for m in used if m.activity])
    return CoupledPlan(
        study,
        seed,
        effort,
        tuple(_hotspots(model, calendar, hotspots)),
        tuple(each for each in structures if each.failure),
        strategies | {"optimal": strategies[best]},
        best,
        baselines.foresight_bound(problem, np.asarray(hotspots.value), unattended),
        {name: mean_cost(run.costs - runs[best].costs) for name, run in runs.items()},
        tuple(calendar),
        {key: elasticity(values, costs) for key, values in derivatives.items()},
        (*study.table_notes, *notes, *whole_year_notes(study)),
    )
