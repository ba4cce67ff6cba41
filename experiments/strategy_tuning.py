"""Gradient tuning of the five-parameter rule from random starts, against a full grid.

The structure is the frame example with six of its hotspots, which keeps the grid affordable.
"""

import itertools

import jax
import jax.numpy as jnp
import numpy as np

import jaxowt
from experiments import Row, end_of_set_up
from jaxowt.files import example_study
from jaxowt.planning import SystemCost, tune
from jaxowt.planning._tune import costs_at
from jaxowt.planning.system._search import FIVE_SPREAD, coordinates, five_parameter_rule

_KEPT = ("A1", "A3", "A7", "B13", "B15", "B19")
_GRID = (
    (4, 6, 8, 10, 13, 18, 25),  # interval
    (3e-4, 5e-4, 1e-3, 2e-3, 4e-3),  # threshold
    (1, 2, 3, 4, 6),  # count
    (0, 1, 2),  # exponent
    (0.5, 1, 2),  # repair depth
)
_GRID_LIVES = 400  # At each point, as in the paper.
_BATCH = 128


def _costs(seed: int, cost: SystemCost, points: np.ndarray, lives: int) -> np.ndarray:
    """(points, lives), on the same lives at every point."""
    rows, numbers = np.repeat(points, lives, 0), np.tile(np.arange(lives), len(points))
    flat = costs_at(jax.random.key(seed), cost, jnp.zeros(6), rows, numbers, 0, _BATCH)
    return flat.reshape(len(points), lives)


def run(quick: bool) -> list[Row]:
    study = example_study("frame")
    study = study.model_copy(
        update={"hotspots": tuple(h for h in study.hotspots if h.name in _KEPT)}
    )
    cost = SystemCost(jaxowt.system_problem(study), five_parameter_rule)
    end_of_set_up()
    grid = np.array([coordinates(*point) for point in itertools.product(*_GRID)])
    searched = grid[::17] if quick else grid
    # The grid's leaders run again on more lives, so that noise does not weaken its best.
    leaders = searched[np.argsort(_costs(0, cost, searched, _GRID_LIVES).mean(1))[:8]]
    best = leaders[_costs(1, cost, leaders, 4096).mean(1).argmin()]

    starts = np.random.default_rng(0).uniform(grid.min(0), grid.max(0), (2 if quick else 10, 6))
    options = {"steps": 100, "lives": 256, "polish": 10240, "fresh": 0, "batch": _BATCH}
    results = [
        tune(jax.random.key(10 + n), cost, start, spread=FIVE_SPREAD, **options)
        for n, start in enumerate(starts)
    ]
    reference, *tuned = _costs(2, cost, np.stack([best, *(r.parameters for r in results)]), 8192)
    excess = 100 * (np.array(tuned) - reference) / reference.mean()
    means, errors = excess.mean(1), excess.std(1, ddof=1) / np.sqrt(excess.shape[1])
    lives = results[0].lives / (len(searched) * _GRID_LIVES)
    rows = [
        Row("starts within 1% of the grid's best", float(np.mean(means <= 1)), 0.9, "share"),
        Row("lives of one tuning, over the grid's", lives, 0.1, "share"),
    ]
    for number, (result, mean, error) in enumerate(zip(results, means, errors, strict=True), 1):
        rule = jax.tree.leaves(five_parameter_rule(result.parameters))[:5]
        note = ", ".join(f"{float(x):.2g}" for x in rule)
        rows.append(Row(f"start {number}: above the grid's best", mean, None, "%", error, note))
    return rows
