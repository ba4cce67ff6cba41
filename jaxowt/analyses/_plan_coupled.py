"""`plan` for hotspots that share campaigns, uncertainties or a structure's failure."""

import itertools
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax
import numpy as np
from jaxtyping import PRNGKeyArray

from jaxowt._errors import InputError
from jaxowt.analyses import _coupled_baselines as baselines
from jaxowt.analyses._background import in_background
from jaxowt.analyses._calendar import tasks
from jaxowt.analyses._coupled_model import CoupledModel, Draw
from jaxowt.analyses._coupled_result import (
    CoupledHotspot,
    CoupledPlan,
    CoupledStrategy,
    CoupledStructure,
    Curve,
    Task,
)
from jaxowt.analyses._coupled_sensitivities import log_derivatives
from jaxowt.analyses._plan import elasticity
from jaxowt.analyses._plan_result import Difference, NextAction
from jaxowt.belief._system import forecast
from jaxowt.files._pricing import currency_notes
from jaxowt.files._study import DO_NOTHING, Study
from jaxowt.planning import _system_search as search
from jaxowt.planning._campaigns import AbstractStrategy
from jaxowt.planning._strategies import FiveParameterRule, WorthRule
from jaxowt.planning._system_costs import (
    Simulated,
    SystemCost,
    batch_size,
    prepared,
    simulate_system,
)
from jaxowt.planning._system_life import CAUSES, Prepared
from jaxowt.planning._tune import hard_cost

_SETS = 4  # Independent sets of fresh cells for the check.
_SHOWN = {
    "periodic": ("interval",),
    "threshold": ("threshold",),
    "repairs_only": ("interval", "count"),
    "five_parameter": ("interval", "threshold", "count", "exponent", "repair_depth"),
}


def step_lives(places: int, effort: str) -> int:
    """Lives in one gradient step. A larger system averages more luck within each life."""
    return 2 ** int(np.clip(np.log2(3000 / places), 3, 9)) * (4 if effort == "high" else 1)


def _planned_cost(key: PRNGKeyArray, tables: Prepared, rule: Any, lives: int) -> Difference:
    """By the code that the search has already compiled, where there is one."""
    batch = batch_size(tables.problem)
    if isinstance(rule, FiveParameterRule):
        cost = SystemCost(tables, search.five_parameter_rule, exact=True)
        point = search.coordinates(*map(float, jax.tree.leaves(rule)))
        estimate = hard_cost(key, cost, point, lives=lives, batch=batch)
    elif isinstance(rule, WorthRule):
        estimate = hard_cost(key, SystemCost(tables, exact=True), rule, lives=lives, batch=batch)
    else:
        estimate = simulate_system(key, tables, rule, lives=lives).cost
    return Difference(*map(float, estimate))


def _rules(key: PRNGKeyArray, tables: Prepared, lives: int) -> dict[str, AbstractStrategy]:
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


def _mean(values: np.ndarray) -> Difference:
    """Of lives in `_SETS` equal runs. The error is the larger of that within and between them."""
    within, between = Curve.of(values), Curve.of(values.reshape(_SETS, -1).mean(1))
    return Difference(float(within.value), float(max(within.error, between.error)))


def _joined(parts: Sequence[Simulated], upfront: float) -> Simulated:
    causes, failures, campaigns = (np.concatenate([p[i] for p in parts]) for i in range(3))
    causes[:, CAUSES.index("engineering")] += upfront * campaigns.any()
    return Simulated(causes, failures, campaigns, parts[0].mean)


def _strategy(
    name: str, rule: Any, planned: Difference, run: Simulated, idle: Simulated, life: int
) -> CoupledStrategy:
    shown = {key: float(f"{float(getattr(rule, key)):.6g}") for key in _SHOWN.get(name, ())}
    shown |= {key: min(shown[key], life) for key in shown.keys() & {"interval"}}
    whole = {"count"} | ({"interval"} if name != "five_parameter" else set())
    shown |= {key: int(shown[key]) for key in shown.keys() & whole}
    if name == "repairs_only" and not run.campaigns.any():
        shown["count"] = 0
    repairs, inspections = np.moveaxis(run.campaigns, 2, 0)
    # The planner's cells are one set, and so as uncertain as one set of the check's.
    cells = idle.costs.reshape(_SETS, -1).mean(1).std(ddof=1) / (idle.costs.mean() or 1)
    noisy = idle.costs.std() > 0.01 * idle.costs.mean()  # A frame's own noise would hide that.
    return CoupledStrategy(
        rule,
        shown,
        planned.value,
        float(np.hypot(planned.error, 0.0 if noisy else cells * planned.value)),
        *_mean(run.costs),
        dict(zip(CAUSES, map(_mean, run.causes.T), strict=True)),
        _mean(idle.costs - run.costs),
        {"inspection": Curve.of(np.roll(inspections, 1, 1)), "repair": Curve.of(repairs)},
        Curve.of(run.failures.sum(2)),
    )


def _hotspots(model: CoupledModel, calendar: list[Task], curves: Curve) -> list[CoupledHotspot]:
    first = {task.hotspot: NextAction(task.year, task.action, task.kind) for task in calendar[::-1]}
    names = list(model.layout)
    return [
        CoupledHotspot(
            hotspot.name,
            names[model.places[index][0]],
            first.get(hotspot.name, NextAction(None, DO_NOTHING, None)),
            Curve(*(table[model.places[index]] for table in curves)),
            *model.assessed[model.kind_of[index]],
        )
        for index, hotspot in enumerate(model.study.hotspots)
    ]


def plan_coupled(
    study: Study,
    *,
    seed: int = 0,
    effort: str = "normal",
    force: Sequence[tuple[int, str]] = (),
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
            progress(next(done), 4 + _SETS)

    keys = list(jax.random.split(jax.random.key(seed), 8))
    model = CoupledModel(study, keys[0])
    drawn = (2**15 if len(model.kinds) <= 100 else 2**13) * (4 if effort == "high" else 1)
    problem, lives = (
        model.problem(Draw(keys[1], drawn, False)),
        step_lives(model.present.size, effort),
    )
    tables, upfront = prepared(problem), float(model.shared.upfront)
    advance()

    def priced(rules: dict[str, Any]) -> dict[str, tuple[Any, Difference]]:
        return {
            n: (r, _planned_cost(keys[2], tables, r, 12 * lives)) for n, r in rules.items() if r
        }

    with ThreadPoolExecutor(1) as pool:
        rich = in_background(
            pool, lambda: priced({"worth": search.best_worth(keys[3], tables, lives)})
        )
        found = priced(_rules(keys[4], tables, lives))
        advance()
        separate = baselines.separate_plans(keys[5], model, 40 if effort == "high" else 4)
        found |= priced({"separate": separate}) | rich.result()
        del tables
        advance()
        idle_cost = found[DO_NOTHING][1].value  # A rule that never acts pays nothing in advance.
        planned = {
            name: cost._replace(value=cost.value + upfront * (cost.value != idle_cost))
            for name, (_, cost) in found.items()
        }
        best = min(planned, key=lambda name: planned[name].value)
        options: dict[str, Any] = {
            "lives": 4 * lives,
            "pays_upfront": planned[best].value != idle_cost,
        }
        derivatives = in_background(
            pool, lambda: log_derivatives(keys[6], model, problem, found[best][0], **options)
        )

        parts, forecasts, calendar = {name: [] for name in found}, [], []
        for number, (cells_key, lives_key) in enumerate(jax.random.split(keys[7], (_SETS, 2))):
            fresh = prepared(model.problem(Draw(cells_key, drawn, True)))
            system, belief = fresh.problem.system, fresh.problem.belief
            forecasts.append(jax.device_get(forecast(system, belief, years=problem.years)))
            for name, (rule, _) in found.items():
                parts[name].append(simulate_system(lives_key, fresh, rule, lives=3 * lives))
            if number == 0:
                quiet = simulate_system(lives_key, fresh, found[best][0], lives=1, quiet=True).mean
                methods = model.inspection, model.repair
                calendar = tasks(study, methods, model.grid, problem.costs, quiet)
            del fresh, system, belief
            advance()
        derivatives = derivatives.result()
        advance()

    runs = {name: _joined(own, upfront) for name, own in parts.items()}
    strategies = {
        name: _strategy(name, rule, planned[name], runs[name], runs[DO_NOTHING], model.life)
        for name, (rule, _) in found.items()
    }
    hotspots = Curve.of(np.stack([each.hotspots for each in forecasts]))
    idle, chosen = (Curve.of(np.cumsum(runs[n].failures, 1).mT) for n in (DO_NOTHING, best))
    # Only a frame's failure depends on the order of events. The others' follows from the belief.
    yearly = np.asarray(model.shared.structures.yearly)[:, None]
    exact = Curve.of(np.stack([f.structures for f in forecasts]))
    idle = Curve(*(np.where(yearly, *pair) for pair in zip(idle, exact, strict=True)))
    structures = [
        CoupledStructure(name, rule.failure, *(Curve(c[0][n], c[1][n]) for c in (idle, chosen)))
        for n, name in enumerate(model.layout)
        if (rule := study.structure_rule(name)) is not None
    ]
    costs = np.array([planned[name].value for name in (DO_NOTHING, best)])
    used = study.inspections[model.inspection], study.repairs[model.repair]
    notes = currency_notes(study, [(m.activity, str(m.vessel)) for m in used if m.activity])
    return CoupledPlan(
        study,
        seed,
        effort,
        tuple(_hotspots(model, calendar, hotspots)),
        tuple(structures),
        strategies | {"optimal": strategies[best]},
        best,
        baselines.foresight_bound(problem, hotspots.value, idle.value),
        {name: _mean(run.costs - runs[best].costs) for name, run in runs.items()},
        tuple(calendar),
        {key: elasticity(values, costs) for key, values in derivatives.items()},
        (*study.table_notes, *notes),
    )
