"""The best strategy of each family for a system: successive halving, then gradient steps.

`lives` is the size of one gradient step, and every budget here is a multiple of it.
"""

import dataclasses
import itertools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jaxtyping import Array, ArrayLike, Float, PRNGKeyArray

from jaxowt.planning._tune import descend, successive_halving
from jaxowt.planning.system._costs import SystemCost, batch_size
from jaxowt.planning.system._strategies import FiveParameterRule
from jaxowt.planning.system._tables import SystemTables
from jaxowt.planning.system._worth import TodayWeights, WorthRule

FIVE_SPREAD = np.array([0.3, 1.0, 0.35, 0.6, 0.6, 0.0])
"""Of the first six coordinates of `five_parameter_rule`."""

_SHALLOW = 0.05  # mm. Added to the repair depth, so that a depth of 0 has a logarithm.
_NEVER = 1e6
_OFF = -12.0  # A logarithmic weight that rules an action out.


def five_parameter_rule(x: Float[ArrayLike, " coordinates"]) -> FiveParameterRule:
    """The rule at coordinates that any numbers suit, from `coordinates`."""
    interval, threshold, count, exponent, depth, blind, *today = jnp.asarray(x)
    return FiveParameterRule(
        interval=jnp.maximum(jnp.exp(interval), 1),
        threshold=jnp.exp(threshold),
        count=jnp.exp(count),
        exponent=exponent,
        repair_depth=jnp.exp(depth) - _SHALLOW,
        blind=blind > 0.5,
        today=today[0] if today else 0.0,
    )


def coordinates(
    interval: float = _NEVER,
    threshold: float = _NEVER,
    count: float = _NEVER,
    exponent: float = 1.0,
    repair_depth: float = 0.0,
    blind: float = False,
    today: float | None = None,
) -> np.ndarray:
    """The inverse of `five_parameter_rule`. A depth on the edge of a band includes that band."""
    depth = np.log(0.9999 * (repair_depth + _SHALLOW))
    point = [*np.log([interval, threshold, max(count, 0.1)]), exponent, depth, blind]
    return np.array(point if today is None else [*point, today])


def _todays(tables: SystemTables, *choices: float) -> tuple[float | None, ...]:
    """The `choices` of `FiveParameterRule.today` in service; a new system has no such one."""
    return (None,) if tables.problem.inspectable_today is None else choices


def coordinates_of(rule: FiveParameterRule, tables: SystemTables) -> np.ndarray:
    """`coordinates` of a rule, as the search on `tables` has them."""
    named = {field.name: float(getattr(rule, field.name)) for field in dataclasses.fields(rule)}
    return coordinates(today=_todays(tables, named.pop("today"))[0], **named)


def _cheapest(
    key: PRNGKeyArray, tables: SystemTables, candidates: list[dict[str, Any]], lives: int
) -> FiveParameterRule:
    """The cheapest of the five-parameter rules with these arguments."""
    points = [coordinates(**each) for each in candidates]
    cost, batch = SystemCost(tables, five_parameter_rule), batch_size(tables.problem)
    best = successive_halving(key, cost, points, lives=lives, batch=batch)
    chosen = next(each for each, point in zip(candidates, points, strict=True) if point is best)
    return FiveParameterRule(**{name: x for name, x in chosen.items() if x is not None})


def best_periodic(key: PRNGKeyArray, tables: SystemTables, lives: int) -> FiveParameterRule:
    """Inspect every hotspot in the years that an interval divides, and today if that pays."""
    problem = tables.problem
    years = problem.today + np.arange(1, problem.years)
    schedules = {(years % n == 0).tobytes(): n for n in range(1, problem.today + problem.years + 1)}
    todays = _todays(tables, -1, 1)
    candidates = [{"interval": n, "today": today} for today in todays for n in schedules.values()]
    return _cheapest(key, tables, candidates, 14 * lives * len(todays))


def best_threshold(key: PRNGKeyArray, tables: SystemTables, lives: int) -> FiveParameterRule:
    """Inspect every hotspot of a structure whose yearly failure probability would pass a limit."""
    thresholds = [1.0, *(float(f"{x:.1e}") for x in np.logspace(-0.8, -5.3, 31))]
    (today,) = _todays(tables, 0)
    candidates = [{"threshold": x, "today": today} for x in thresholds]
    return _cheapest(key, tables, candidates, 14 * lives)


def best_blind(key: PRNGKeyArray, tables: SystemTables, lives: int) -> FiveParameterRule:
    """With no inspections: the best number of repairs at the best interval, which may be none."""
    problem = tables.problem
    life, size = problem.today + problem.years, problem.system.present.shape[1]
    counts = np.unique(np.geomspace(1, size, 7).round()).tolist()
    intervals = {max(round(life * share), 1) for share in (0.2, 0.27, 0.35, 0.45, 0.55, 0.7)}
    intervals.add(problem.today + 1)
    field = [(_NEVER, _NEVER), *((n, count) for n in sorted(intervals) for count in counts)]
    field += [(_NEVER, count) for count in counts if problem.inspectable_today is not None]
    candidates = [
        {"interval": n, "count": count, "blind": True, "today": today}
        for today in _todays(tables, -1, 1)
        for n, count in field
    ]
    # Without results nothing is left to chance but a frame's standing, so few lives suffice.
    return _cheapest(key, tables, candidates, 6 * lives)


def _rounded(rule: FiveParameterRule, tables: SystemTables) -> FiveParameterRule:
    """The rule in figures that a person would write down."""
    problem = tables.problem
    sizing = problem.inspection.sizing
    floors = np.append(0.0, [] if sizing is None else np.asarray(sizing.edges))
    deeper = floors[floors >= float(rule.repair_depth)]
    return FiveParameterRule(
        interval=min(round(float(rule.interval), 2), problem.today + problem.years),
        threshold=float(f"{min(float(rule.threshold), 1):.1e}"),
        count=min(round(float(rule.count)), problem.system.present.shape[1]),
        exponent=round(float(rule.exponent), 2),
        repair_depth=0.0 if sizing is None else deeper[0] if len(deeper) else 2 * floors[-1],
        today=rule.today,
    )


def best_five(
    key: PRNGKeyArray, tables: SystemTables, lives: int, *, threshold: float, steps: int = 40
) -> FiveParameterRule:
    """Farhan's rule, tuned from the best of some starts around a `threshold` for all hotspots."""
    problem, keys = tables.problem, jax.random.split(key)
    life, size = problem.today + problem.years, problem.system.present.shape[1]
    todays = _todays(tables, -1, 0, 1)
    starts = [
        coordinates(life * share, threshold * factor, max(size * part, 1), 1.0, depth, today=today)
        for today in todays
        for share in (0.3, 1.0)
        for factor in (0.3, 1.0, 3.0, 30.0)
        for part in (0.3, 0.8)
        for depth in (0.2, 1.5)
    ]
    cost, batch = SystemCost(tables, five_parameter_rule), batch_size(problem)
    start = successive_halving(keys[0], cost, starts, lives=12 * lives * len(todays), batch=batch)
    spread = np.pad(FIVE_SPREAD, (0, len(start) - len(FIVE_SPREAD)))
    tuned, _ = descend(
        keys[1],
        cost,
        start,
        spread=spread,
        steps=steps,
        lives=lives,
        polish=12 * lives,
        batch=batch,
    )
    return _rounded(five_parameter_rule(tuned.parameters), tables)


def _shifted(rule: WorthRule, field: str, shift: float) -> WorthRule:
    values: Array = getattr(rule, field)
    return dataclasses.replace(rule, **{field: values + shift * (np.arange(len(values)) == 0)})


def _with_best_today(key: PRNGKeyArray, cost: SystemCost, rule: WorthRule, lives: int) -> WorthRule:
    """Today's choices are the same in all lives, so small steps seldom change them: try large."""
    shifts = [
        TodayWeights(inspect, reinspect, repair, unfound)
        for inspect, reinspect, repair, unfound in itertools.product(
            (0.0, _OFF, 2.0), (0.0, _OFF), (0.0, _OFF, 3.0), (0.0, _OFF, 2.0)
        )
    ]
    rules = [dataclasses.replace(rule, today=rule.today + np.array(shift)) for shift in shifts]
    batch = batch_size(cost.tables.problem)
    return successive_halving(key, cost, rules, lives=24 * lives, batch=batch)


def best_worth(
    key: PRNGKeyArray, tables: SystemTables, lives: int, *, steps: int = 100
) -> WorthRule:
    """The worth rule, tuned from the best of some levels of caution."""
    problem, keys = tables.problem, jax.random.split(key)
    neutral, in_service = WorthRule.neutral(problem.years), problem.inspectable_today is not None
    if in_service:
        neutral = dataclasses.replace(neutral, today=jnp.asarray(TodayWeights(), float))
    starts = [
        _shifted(_shifted(_shifted(neutral, "inspecting", a), "sailing", b), "repairing", c)
        for a in (-1.0, 0.0, 1.0)
        for b in (-1.0, 0.0, 1.0)
        for c in (-0.5, 1.0)
    ]
    cost, batch = SystemCost(tables), batch_size(problem)
    start = successive_halving(keys[0], cost, starts, lives=12 * lives, batch=batch)
    if in_service:
        start = _with_best_today(jax.random.fold_in(key, 2), cost, start, lives)
    # A year's own bias meets the fewest lives, so it moves least.
    spread = jax.tree.map(lambda x: x + (0.15 if x is neutral.calendar else 0.4), neutral)
    adam = optax.adam(optax.cosine_decay_schedule(0.15, steps, 0.1), b1=0.7, b2=0.99)
    options: dict[str, Any] = {"steps": steps, "lives": lives, "batch": batch, "optimiser": adam}
    rule = descend(keys[1], cost, start, spread=spread, final_softness=0.5, **options)[0].parameters
    return _with_best_today(jax.random.fold_in(key, 3), cost, rule, lives) if in_service else rule
