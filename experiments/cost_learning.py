"""Learning a doubled shift cost from 30 invoices: how often the 90% interval covers it."""

import jax
import numpy as np
import numpyro.distributions as dist

from experiments import Row, end_of_set_up
from jaxowt import costs

SHIFT = "vessels.ctv.shift_cost"
ACTIVITIES = ("em_inspection", "visual_inspection", "weld_repair", "grind_repair")


def simulate_invoices(
    generator: np.random.Generator, model: costs.CostModel, count: int = 30, *, steady: bool = False
) -> tuple[list[costs.Campaign], np.ndarray]:
    """Campaigns of random kinds and sizes, and their costs with the shift cost doubled.

    Each campaign draws every input from its whole range. If `steady`, as under a long contract,
    the other inputs are drawn once, the shift cost is fixed, and invoices scatter by 10%.
    """
    campaigns, amounts = [], []
    levels = {key: generator.normal(0, 0.5**0.5) * (key != SHIFT) for key in model.inputs}
    for index in range(count):
        turbines, each = generator.integers(1, 9, 2).tolist()
        task = ACTIVITIES[index % len(ACTIVITIES)], "below_water"
        campaigns.append(costs.Campaign("ctv", turbines, {task: turbines * each}))
        values = {key: model.inputs[key] for key in campaigns[-1].keys}
        for key, quantity in values.items():
            if isinstance(quantity, dist.LogNormal):
                u = levels[key] if steady else generator.normal()
                values[key] = np.exp(float(quantity.loc) + float(quantity.scale) * u)
        values[SHIFT] *= 2
        noise = generator.lognormal(0, 0.1) if steady else 1.0
        amounts.append(float(costs.campaign_cost(values, campaigns[-1]).total) * noise)
    return campaigns, np.array(amounts)


def run(quick: bool) -> list[Row]:
    model, rows = costs.default_model(), []
    for case, steady, most in (("whole ranges", False, 120), ("steady prices", True, 60)):
        generator, intervals, trials = np.random.default_rng(0), [], most // 10 if quick else most
        for trial in range(trials):
            invoices = simulate_invoices(generator, model, steady=steady)
            end_of_set_up()
            posterior = costs.learn(jax.random.key(trial), model, *invoices, chains=1, draws=300)
            factors = np.exp(posterior.log_factors[..., posterior.keys.index(SHIFT)])
            intervals.append(np.quantile(factors, [0.05, 0.5, 0.95]))
        low, median, high = np.transpose(intervals)
        note = f"90% interval {low[0]:.2f} to {high[0]:.2f}"
        rows.append(Row(f"{case}, factor in the first trial", median[0], 2, "", note=note))
        for name, values, reference in (
            ("mean factor", median, 2),
            ("mean width of the interval", high - low, None),
            (f"coverage in {trials} trials", (low <= 2) & (high >= 2), 0.9),
        ):
            error = values.std(ddof=1) / trials**0.5
            rows.append(Row(f"{case}, {name}", values.mean(), reference, "", error))
    return rows
