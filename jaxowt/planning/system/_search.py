"""The best strategy of each family for a system: races among hard rules, then gradient steps.

`lives` is the size of one gradient step, and every budget here is a multiple of it.
"""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jaxtyping import Array, ArrayLike, Float, PRNGKeyArray

from jaxowt.planning._tune import race, tune
from jaxowt.planning.system._costs import SystemCost, batch_size
from jaxowt.planning.system._strategies import FiveParameterRule, WorthRule
from jaxowt.planning.system._tables import Prepared

FIVE_SPREAD = np.array([0.3, 1.0, 0.35, 0.6, 0.6, 0.0])
"""Of the coordinates of `five_parameter_rule`."""

_SHALLOW = 0.05  # mm. Added to the repair depth, so that a depth of 0 has a logarithm.
_NEVER = 1e6


def five_parameter_rule(x: Float[ArrayLike, " 6"]) -> FiveParameterRule:
    """The rule at coordinates that any numbers suit: logarithms, but for `exponent` and `blind`."""
    x = jnp.asarray(x)
    interval, threshold, count, _, depth, _ = jnp.exp(x)
    interval, depth = jnp.maximum(interval, 1), depth - _SHALLOW
    return FiveParameterRule(interval, threshold, count, x[3], depth, x[5] > 0.5)


def coordinates(
    interval: float = _NEVER,
    threshold: float = _NEVER,
    count: float = _NEVER,
    exponent: float = 1.0,
    repair_depth: float = 0.0,
    blind: float = False,
) -> np.ndarray:
    """The inverse of `five_parameter_rule`. A depth on the edge of a band includes that band."""
    depth = np.log(0.9999 * (repair_depth + _SHALLOW))
    return np.array([*np.log([interval, threshold, max(count, 0.1)]), exponent, depth, blind])


def best_periodic(key: PRNGKeyArray, tables: Prepared, lives: int) -> FiveParameterRule:
    """Inspect every hotspot in the years that an interval divides, and repair what is found."""
    problem = tables.problem
    years = problem.today + np.arange(1, problem.years)
    schedules = {(years % n == 0).tobytes(): n for n in range(1, problem.today + problem.years + 1)}
    field = [coordinates(interval=n) for n in schedules.values()]
    cost = SystemCost(tables, five_parameter_rule)
    best = race(key, cost, field, lives=14 * lives, batch=batch_size(problem))
    return FiveParameterRule(interval=round(np.exp(best[0])))


def best_threshold(key: PRNGKeyArray, tables: Prepared, lives: int) -> FiveParameterRule:
    """Inspect every hotspot of a structure whose yearly failure probability would pass a limit."""
    thresholds = [1.0, *(float(f"{x:.1e}") for x in np.logspace(-0.8, -5.3, 31))]
    field = [coordinates(threshold=x) for x in thresholds]
    cost = SystemCost(tables, five_parameter_rule)
    best = race(key, cost, field, lives=14 * lives, batch=batch_size(tables.problem))
    return FiveParameterRule(threshold=float(f"{np.exp(best[1]):.1e}"))


def best_blind(key: PRNGKeyArray, tables: Prepared, lives: int) -> FiveParameterRule:
    """With no inspections: the best number of repairs at the best interval, which may be none."""
    problem = tables.problem
    life, size = problem.today + problem.years, problem.system.present.shape[1]
    counts = np.unique(np.geomspace(1, size, 7).round()).tolist()
    intervals = {max(round(life * share), 1) for share in (0.2, 0.27, 0.35, 0.45, 0.55, 0.7)}
    intervals.add(problem.today + 1)
    field = [(_NEVER, _NEVER), *((n, count) for n in sorted(intervals) for count in counts)]
    points = [coordinates(interval=n, count=count, blind=True) for n, count in field]
    cost = SystemCost(tables, five_parameter_rule)
    # Without results nothing is left to chance but a frame's standing, so few lives suffice.
    best = np.exp(race(key, cost, points, lives=6 * lives, batch=batch_size(problem)))
    return FiveParameterRule(interval=round(best[0]), count=round(best[2]), blind=True)


def _rounded(rule: FiveParameterRule, tables: Prepared) -> FiveParameterRule:
    """The rule in figures that a person would write down."""
    problem = tables.problem
    sizing = problem.inspection.sizing
    floors = np.append(0.0, [] if sizing is None else np.asarray(sizing.edges))
    deeper = floors[floors >= float(rule.repair_depth)]
    return FiveParameterRule(
        min(round(float(rule.interval), 2), problem.today + problem.years),
        float(f"{min(float(rule.threshold), 1):.1e}"),
        min(round(float(rule.count)), problem.system.present.shape[1]),
        round(float(rule.exponent), 2),
        0.0 if sizing is None else deeper[0] if len(deeper) else 2 * floors[-1],
    )


def best_five(
    key: PRNGKeyArray, tables: Prepared, lives: int, *, threshold: float, steps: int = 40
) -> FiveParameterRule:
    """Farhan's rule, tuned from the best of some starts around a `threshold` for all hotspots."""
    problem, keys = tables.problem, jax.random.split(key)
    life, size = problem.today + problem.years, problem.system.present.shape[1]
    field = [
        coordinates(life * share, threshold * factor, max(size * part, 1), 1.0, depth)
        for share in (0.3, 1.0)
        for factor in (0.3, 1.0, 3.0, 30.0)
        for part in (0.3, 0.8)
        for depth in (0.2, 1.5)
    ]
    cost, batch = SystemCost(tables, five_parameter_rule), batch_size(problem)
    start = race(keys[0], cost, field, lives=12 * lives, batch=batch)
    options: dict[str, Any] = {
        "steps": steps,
        "lives": lives,
        "polish": 12 * lives,
        "fresh": 0,
        "batch": batch,
    }
    tuned = tune(keys[1], cost, start, spread=FIVE_SPREAD, **options)
    return _rounded(five_parameter_rule(tuned.parameters), tables)


def _shifted(rule: WorthRule, field: str, shift: float) -> WorthRule:
    values: Array = getattr(rule, field)
    return dataclasses.replace(rule, **{field: values + shift * (np.arange(len(values)) == 0)})


def best_worth(key: PRNGKeyArray, tables: Prepared, lives: int, *, steps: int = 100) -> WorthRule:
    """The worth rule, tuned from the best of some levels of caution."""
    problem, keys = tables.problem, jax.random.split(key)
    neutral = WorthRule.neutral(problem.years)
    field = [
        _shifted(_shifted(_shifted(neutral, "inspecting", a), "sailing", b), "repairing", c)
        for a in (-1.0, 0.0, 1.0)
        for b in (-1.0, 0.0, 1.0)
        for c in (-0.5, 1.0)
    ]
    cost, batch = SystemCost(tables), batch_size(problem)
    start = race(keys[0], cost, field, lives=12 * lives, batch=batch)
    # A year's own bias meets the fewest lives, so it moves least.
    spread = jax.tree.map(lambda x: x + (0.15 if x is neutral.calendar else 0.4), neutral)
    adam = optax.adam(optax.cosine_decay_schedule(0.15, steps, 0.1), b1=0.7, b2=0.99)
    options: dict[str, Any] = {"steps": steps, "lives": lives, "fresh": 0, "batch": batch}
    tuned = tune(keys[1], cost, start, spread=spread, optimiser=adam, final_softness=0.5, **options)
    return tuned.parameters
