"""The frame of Farhan et al., section 6: its cost surface, and expected against sampled prices.

The paper does not give the frame's members, stresses or load, and prints its surface only as a
figure. So the comparison is with its stated findings, and is qualitative.
"""

import itertools

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

import jaxowt
from experiments import Row
from jaxowt.costs._campaign import Campaign, campaign_cost
from jaxowt.files import example_study
from jaxowt.files._pricing import cost_model, price
from jaxowt.planning import FiveParameterRule, simulate_system
from jaxowt.planning._system_costs import prepared
from jaxowt.planning._system_life import CAUSES, Prepared, simulate_life
from jaxowt.planning._tune import quick_jit
from jaxowt.probability import from_standard_normal

_PAPER = (8, 1e-3, 6)
_ABOVE_WATER = 8  # The first hotspots.


def _sampled_work(key: Array, inputs: dict, activity: str, chosen: Array) -> Array:
    """Each year's campaign at prices drawn for that year, by Eqs 11 and 12."""
    counts = {
        "above_water": chosen[:, 0, :_ABOVE_WATER],
        "below_water": chosen[:, 0, _ABOVE_WATER:],
    }

    def year(own: dict, u: Array) -> Array:
        campaign = Campaign("ctv", 1, {(activity, at): n.sum() for at, n in own.items()}, False)
        values = {k: from_standard_normal(inputs[k], u[i]) for i, k in enumerate(campaign.keys)}
        return campaign_cost(values, campaign).total

    return jax.vmap(year)(counts, jax.random.normal(key, (len(chosen), 8))) * chosen.any((1, 2))


@quick_jit
def _both(keys: Array, tables: Prepared, rule: FiveParameterRule, inputs: dict) -> Array:
    """(lives, 2): the cost at expected prices, and at sampled ones."""

    def one(key: Array) -> Array:
        first, second, third = jax.random.split(key, 3)
        # With few inspections the correction for failing only once is noisier than the surface's
        # relief, so the surface leaves it out, as tuning does.
        life = simulate_life(first, tables, rule, exact=False)
        discount = tables.problem.costs.discount
        work = _sampled_work(second, inputs, "weld_repair", life.repaired) * life.standing[:, 0, 0]
        checks = _sampled_work(third, inputs, "em_inspection", life.inspected)
        work += discount * checks * life.standing[:, 1, 0]
        sampled = jnp.sum(work * discount ** jnp.arange(len(work))) + life.costs[:, -1].sum()
        return jnp.stack([life.costs.sum(), sampled])

    return jax.vmap(one)(keys)


def _mean(values: np.ndarray) -> tuple[float, float]:
    return float(values.mean()), float(values.std(ddof=1) / np.sqrt(len(values)))


def run(quick: bool) -> list[Row]:
    study, keys = example_study("frame"), jax.random.split(jax.random.key(0), (8, 64))
    inputs = eqx.filter_jit(cost_model)(study.model_copy(update={"hotspots": ()})).inputs
    tables = prepared(jaxowt.system_problem(study))
    upfront = float(price(study, "weld_repair", "ctv", "below_water").engineering)
    counts = (3, 6, 12) if quick else (1, 2, 3, 4, 5, 6, 7, 8, 10, 14, 22)
    grid = list(itertools.product((4, 8), (5e-4, 1e-3), counts))
    surface = upfront + np.array(
        [
            np.concatenate(
                [_both(k, tables, FiveParameterRule(*point, 1, 1), inputs) for k in keys]
            )
            for point in grid
        ]
    )
    fine = prepared(jaxowt.system_problem(study, seed=1, fine=True))
    idle = simulate_system(jax.random.key(1), fine, None, lives=1024 if quick else 8192).cost
    rows = [
        Row("cost of doing nothing", float(idle.value), 7e5, "EUR", float(idle.error), "scaled")
    ]
    for prices, column in (("expected", 0), ("sampled", 1)):
        best = grid[np.argmin(surface[..., column].mean(1))]
        for name, ours, paper, unit in zip(
            ("interval", "threshold", "count"), best, _PAPER, ("years", "a year", ""), strict=True
        ):
            rows.append(Row(f"best {name}, {prices} prices", ours, paper, unit))

    gap, error = _mean(np.diff(surface, axis=2).mean((0, 2)))
    rows.append(Row("sampled less expected prices, mean over the surface", gap, 0, "EUR", error))
    worst = max(abs(np.divide(*_mean(own[:, 1] - own[:, 0]))) for own in surface)
    rows.append(Row("the same, largest at one point", float(worst), None, "errors"))
    line = surface[[n for n, point in enumerate(grid) if point[:2] == _PAPER[:2]], :, 0].mean(1)
    gains = float(np.mean(line < idle.value))
    rows.append(Row("counts with a positive decision value, at [8, 1e-3]", gains, 1, "share"))

    paper = simulate_system(jax.random.key(1), fine, FiveParameterRule(*_PAPER, 1, 1), lives=2048)
    causes = paper.causes + upfront * (np.array(CAUSES) == "engineering")
    for cause, costs in zip(CAUSES, causes.T, strict=True):
        value, error = _mean(costs)
        rows.append(Row(f"at the paper's optimum: {cause}", value, None, "EUR", error))
    for (interval, threshold, count), costs in zip(grid, surface, strict=True):
        value, error = _mean(costs[:, 0])
        rows.append(Row(f"cost at [{interval}, {threshold:g}, {count}]", value, None, "EUR", error))
    return rows
