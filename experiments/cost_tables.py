"""Farhan et al.'s cost model: Tables 5 to 8, and the Sobol indices of Figures 6 and 7."""

import itertools

import jax
import numpy as np

from experiments import Row, end_of_set_up
from jaxowt import costs, probability

TABLE_5 = {  # Mean and CoV.
    "vessels.ctv.mobilisation_cost": (9111.04, 0.63),
    "vessels.sov.mobilisation_cost": (43771.22, 0.44),
    "vessels.ctv.shift_cost": (6220.67, 0.78),
    "vessels.sov.shift_cost": (27744.47, 0.42),
    "activities.em_inspection.hours.below_water": (12.73, 0.10),
    "activities.em_inspection.hours.above_water": (5.10, 0.10),
    "activities.visual_inspection.hours.below_water": (6.63, 0.12),
    "activities.visual_inspection.hours.above_water": (1.53, 0.17),
    "activities.weld_repair.engineering_cost": (45719.43, 0.63),
    "activities.grind_repair.engineering_cost": (17584.96, 0.51),
    "activities.weld_repair.hours.below_water": (65.74, 0.03),
    "activities.weld_repair.hours.above_water": (54.59, 0.03),
    "activities.grind_repair.hours.below_water": (27.41, 0.05),
    "activities.grind_repair.hours.above_water": (16.24, 0.06),
    "vessels.ctv.transit_hours": (0.38, 0.17),
    "vessels.ctv.weather_downtime": (0.35, 0.07),
    "vessels.sov.weather_downtime": (0.12, 0.10),
}
TABLE_6 = {  # Mean in million EUR and CoV, for a farm, a turbine and a component.
    "em_inspection": [(0.899, 0.77), (0.097, 0.70), (0.018, 0.50)],
    "visual_inspection": [(0.473, 0.76), (0.055, 0.66), (0.014, 0.49)],
    "weld_repair": [(1.200, 0.73), (0.283, 0.63), (0.100, 0.45)],
    "grind_repair": [(0.505, 0.73), (0.122, 0.60), (0.046, 0.39)],
}
FAILURE_COST = 2e7


def _table_5(model: costs.CostModel) -> list[Row]:
    rows = []
    for key, (mean, cov) in TABLE_5.items():
        ours, unit = model.inputs[key], "EUR" if "cost" in key else "h" if "hours" in key else ""
        rows.append(Row(f"Table 5, {key}, mean", float(ours.mean), mean, unit))
        rows.append(Row(f"Table 5, {key}, CoV", float(ours.variance**0.5 / ours.mean), cov, ""))
    return rows


def _table_6(model: costs.CostModel, samples: int) -> list[Row]:
    means, covs = [], []
    for activity, printed in TABLE_6.items():
        n = 10 if activity.endswith("inspection") else 5
        levels = {"farm": (n, n * n), "turbine": (1, n), "component": (1, 1)}
        for (level, (turbines, count)), (mean, cov) in zip(levels.items(), printed, strict=True):
            campaign = costs.Campaign("ctv", turbines, {(activity, "below_water"): count})
            ours = costs.sample_cost(jax.random.key(0), model, campaign, samples=samples)
            exact, name = costs.exact_moments(model, campaign), f"Table 6, {activity}, {level}"
            value, error = (float(figure) / 1e6 for figure in ours.mean)
            note = f"exact {exact.mean / 1e6:.5f}"
            means.append(Row(f"{name}, mean", value, mean, "million EUR", error, note))
            value, error = map(float, ours.cov)
            note = f"exact {exact.std / exact.mean:.4f}"
            covs.append(Row(f"{name}, CoV", value, cov, "", error, note))
    misses = [
        Row(
            f"Table 6, largest difference of a {name}",
            100 * max(abs(row.ours / row.reference - 1) for row in rows),
            None,
            "%",
            note=f"target: at most {target}",
        )
        for name, rows, target in (("mean", means, 2), ("CoV", covs, 3))
    ]
    return means + covs + misses


def _tables_7_and_8(model: costs.CostModel) -> list[Row]:
    em_below, em_above, weld_below, weld_above = (
        costs.unit_costs(model, activity, "ctv", location)
        for activity in ("em_inspection", "weld_repair")
        for location in ("below_water", "above_water")
    )
    figures = {
        "campaign": (em_below.mobilisation, 1.00, 4.55e-4),
        "failure": (FAILURE_COST, 2193.77, 1.0),
        "engineering": (weld_below.engineering, 5.00, 2.28e-3),
        "EM inspection below water": (em_below.component, 0.97, 4.43e-4),
        "EM inspection above water": (em_above.component, 0.38, 1.77e-4),
        "weld repair below water": (weld_below.component, 5.02, 2.29e-3),
        "weld repair above water": (weld_above.component, 4.17, 1.90e-3),
    }
    bases = ((7, em_below.mobilisation, "campaigns"), (8, FAILURE_COST, "failures"))
    return [
        Row(f"Table {table}, {name}", float(cost / base), printed[table - 7], unit)
        for table, base, unit in bases
        for name, (cost, *printed) in figures.items()
    ]


def _figure(model: costs.CostModel, number: int, activity: str, quick: bool) -> list[Row]:
    """The figures' values are not printed, so each row's note has what the text says of it."""
    rows = []
    sizes = [(1, 1), (1, 5), (10, 10)] if quick else itertools.product((1, 5, 10), repeat=2)
    for location, (turbines, each) in itertools.product(("above_water", "below_water"), sizes):
        campaign = costs.Campaign("ctv", turbines, {(activity, location): turbines * each})
        groups = {
            "campaign cost": ["vessels.ctv.mobilisation_cost"],
            "shift cost": ["vessels.ctv.shift_cost"],
            "operation time": [key for key in campaign.keys if "hours" in key or "weather" in key],
        }
        if number == 7:
            groups["engineering cost"] = [f"activities.{activity}.engineering_cost"]
        first = costs.exact_sobol_indices(model, campaign, groups).first
        said = {"shift cost": "paper: largest"}
        if turbines == 1 and number == 6:
            said = {"campaign cost": "paper: significant only for a few components"}
        elif turbines == 1 and number == 7:
            said = {"engineering cost": "paper: largest on one turbine"}
        case = f"Figure {number}, {location}, {turbines} x {each}"
        rows += [
            Row(f"{case}, {n}", float(first[n]), None, "", note=said.get(n, "")) for n in first
        ]
    return rows


def _expected_values_suffice(model: costs.CostModel) -> Row:
    """Section 6.3: six components inspected every four years, with new inputs each time."""
    campaign = costs.Campaign("ctv", 1, {("em_inspection", "below_water"): 6})
    discounts = 1.02 ** -np.arange(4, 25, 4)
    normal = np.random.default_rng(0).standard_normal((len(campaign.keys), 10**5, len(discounts)))
    values = {
        key: probability.from_standard_normal(model.inputs[key], u)
        for key, u in zip(campaign.keys, normal, strict=True)
    }
    lives = np.asarray(costs.campaign_cost(values, campaign).total) @ discounts
    unit = costs.unit_costs(model, "em_inspection", "ctv", "below_water")
    expected = float(unit.campaign + 6 * unit.component) * discounts.sum()
    name, error = "Section 6.3, lifetime cost from sampled inputs", lives.std() / len(lives) ** 0.5
    return Row(name, lives.mean(), expected, "EUR", error, "reference: from expected costs")


def run(quick: bool) -> list[Row]:
    model = costs.default_model()
    end_of_set_up()
    return [
        *_table_5(model),
        *_table_6(model, 2**20 if quick else 2**22),
        *_tables_7_and_8(model),
        *_figure(model, 6, "em_inspection", quick),
        *_figure(model, 7, "weld_repair", quick),
        _expected_values_suffice(model),
    ]
