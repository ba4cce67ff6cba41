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
from experiments import Row, end_of_set_up
from jaxowt._kernels import quick_kernel
from jaxowt.costs._campaign import Campaign, campaign_cost
from jaxowt.files import example_study
from jaxowt.planning import FiveParameterRule, simulate_system
from jaxowt.planning.system._accounts import CAUSES
from jaxowt.planning.system._costs import prepared
from jaxowt.planning.system._life import simulate_life
from jaxowt.planning.system._tables import SystemTables
from jaxowt.probability import from_standard_normal
from jaxowt.probability._estimate import scalar_estimate
from jaxowt.study.build._pricing import cost_model, price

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


@quick_kernel
def _both(keys: Array, tables: SystemTables, rule: FiveParameterRule, inputs: dict) -> Array:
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


def _surface_rows(grid: list[tuple], surface: np.ndarray, idle: float) -> list[Row]:
    """What section 6.2 says of its Figures 9 and 11. `surface` is (points, lives)."""
    means, best = surface.mean(1), surface[surface.mean(1).argmin()]
    at = dict(zip(grid, surface, strict=True))
    counts = sorted({point[2] for point in grid})

    def excess(name: str, own: np.ndarray, base: np.ndarray, says: str) -> Row:
        value, error = scalar_estimate(100 * (own - base) / base.mean())
        return Row(name, value, None, "%", error, f"paper: {says}")

    def line(interval: int, threshold: float, chosen: list[int]) -> np.ndarray:
        return np.mean([at[interval, threshold, count] for count in chosen], 0)

    large, small = [n for n in counts if n > 7], [n for n in counts if 3 <= n <= 6]
    dearest = max((at[*_PAPER[:2], count] for count in small), key=np.mean)
    rows = [
        excess("the paper's optimum, above ours", at[_PAPER], best, "0"),
        excess("counts 3 to 6 at [8, 1e-3], the dearest above our best", dearest, best, "similar"),
    ]
    for interval, says in ((4, "similar"), (8, "dearer")):
        name = f"interval {interval}, counts above 7: threshold 5e-4 above 1e-3"
        rows.append(excess(name, line(interval, 5e-4, large), line(interval, 1e-3, large), says))
    gains = float(np.mean([at[*_PAPER[:2], count].mean() < idle for count in counts]))
    rows.append(Row("counts with a positive decision value, at [8, 1e-3]", gains, 1, "share"))
    rows.append(Row("relative decision value of our best", 1 - means.min() / idle, None, "share"))
    return rows


def run(quick: bool) -> list[Row]:
    study = example_study("frame")
    keys = jax.random.split(jax.random.key(0), (4 if quick else 48, 64))
    inputs = eqx.filter_jit(cost_model)(study.model_copy(update={"hotspots": ()})).inputs
    tables = prepared(jaxowt.system_problem(study))
    end_of_set_up()
    upfront = float(price(study, "weld_repair", "ctv", "below_water").engineering)
    grid = list(itertools.product((4, 8), (5e-4, 1e-3), (3, 6, 12) if quick else range(1, 23)))
    surface = upfront + np.array(
        [
            np.concatenate(
                [_both(k, tables, FiveParameterRule(*point, 1, 1), inputs) for k in keys]
            )
            for point in grid
        ]
    )
    fine, lives = prepared(jaxowt.system_problem(study, seed=1, fine=True)), 16 * keys.size // 3
    idle = scalar_estimate(simulate_system(jax.random.key(1), fine, None, lives=lives).costs)
    rows = [Row("cost of doing nothing", idle.value, 7e5, "EUR", idle.error, "scaled")]
    for prices, column in (("expected", 0), ("sampled", 1)):
        best = grid[np.argmin(surface[..., column].mean(1))]
        for name, ours, paper, unit in zip(
            ("interval", "threshold", "count"), best, _PAPER, ("years", "a year", ""), strict=True
        ):
            rows.append(Row(f"best {name}, {prices} prices", ours, paper, unit))

    gap, error = scalar_estimate(np.diff(surface, axis=2).mean((0, 2)))
    rows.append(Row("sampled less expected prices, mean over the surface", gap, 0, "EUR", error))
    worst = max(abs(np.divide(*scalar_estimate(own[:, 1] - own[:, 0]))) for own in surface)
    rows.append(Row("the same, largest at one point", float(worst), None, "errors"))
    rows += _surface_rows(grid, surface[..., 0], idle.value)

    for count in (1, 6, 22):  # Figure 10.
        rule = FiveParameterRule(*_PAPER[:2], count, 1, 1)
        causes = simulate_system(jax.random.key(1), fine, rule, lives=lives).causes
        for cause, costs in zip(CAUSES, causes.T, strict=True):
            value, error = scalar_estimate(costs + upfront * (cause == "engineering"))
            rows.append(Row(f"at [8, 0.001, {count}]: {cause}", value, None, "EUR", error))
    for (interval, threshold, count), costs in zip(grid, surface, strict=True):
        value, error = scalar_estimate(costs[:, 0])
        rows.append(Row(f"cost at [{interval}, {threshold:g}, {count}]", value, None, "EUR", error))
    return rows
