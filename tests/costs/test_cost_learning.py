import jax
import numpy as np
import pytest

import jaxowt
from experiments.cost_learning import SHIFT, simulate_invoices
from jaxowt import costs
from jaxowt.costs._learning import _expand_invoices, _log_ratio
from jaxowt.study.build._pricing import price

STUDY = """
format = 1
[[campaigns]]
name = "Farm"
activity = "em_inspection"
vessel = "ctv"
location = "below_water"
turbines = 10
components = 10
"""


def test_the_likelihood_has_the_moments_of_simulated_invoices():
    campaigns = [
        costs.Campaign("a", 2, {("x", "above_water"): 3}),
        costs.Campaign("a", 4, {("x", "above_water"): 1, ("y", "below_water"): 5}),
    ]
    keys, generator = list(campaigns[1].keys), np.random.default_rng(0)
    medians = dict(zip(keys, generator.uniform(1, 3, len(keys)), strict=True))
    keys.remove("vessels.a.shift_hours")
    factors, scatters = generator.uniform(0, 0.5, (2, len(keys))).astype(np.float32)
    invoices = _expand_invoices(campaigns, np.ones(2), medians, keys)
    fitted = _log_ratio(*jax.device_put((factors, scatters)), invoices)
    draws = np.exp(generator.normal(factors, scatters, (400_000, len(keys)))).T
    values = medians | {key: medians[key] * draw for key, draw in zip(keys, draws, strict=True)}
    for campaign, loc, scale in zip(campaigns, fitted.loc, fitted.scale, strict=True):
        simulated = np.asarray(costs.campaign_cost(values, campaign).total, float)
        assert np.exp(loc + scale**2 / 2) == pytest.approx(simulated.mean(), rel=0.005)
        assert np.expm1(scale**2) ** 0.5 == pytest.approx(simulated.std() / simulated.mean(), 0.01)


@pytest.mark.slow
def test_invoices_teach_later_commands_a_doubled_shift_cost(cli, tmp_path):
    generator = np.random.default_rng(0)
    campaigns, amounts = simulate_invoices(generator, costs.default_model(), steady=True)
    lines = ["activity,vessel,location,turbines,total_components,cost"]
    for campaign, amount in zip(campaigns, amounts, strict=True):
        [((activity, location), count)] = campaign.work.items()
        lines.append(f"{activity},ctv,{location},{campaign.turbines},{count},{amount:.2f}")
    study, invoices, learned = (tmp_path / name for name in ("a.toml", "b.csv", "learned.toml"))
    study.write_text(STUDY)
    invoices.write_text("\n".join(lines))
    page = tmp_path / "page.html"
    first = cli("cost", study, "--invoices", invoices, "--out", learned, "--json", "--report", page)
    shift = first.json["learning"]["inputs"][0]
    assert shift["key"] == SHIFT
    assert 1.7 < shift["low"] < 2 < shift["high"] < 2.3
    assert first.json["notes"] == []
    # Transit is too small a part of any invoice to be learned, so it keeps its range.
    [transit] = [each for each in first.json["inputs"] if "transit" in each["key"]]
    assert (transit["mean"], transit["cov"]) == pytest.approx((0.381, 0.176), rel=0.06)
    assert "What the invoices changed" in page.read_text()

    study.write_text('learned_costs = "learned.toml"' + STUDY)
    [campaign] = cli("cost", study, "--json").json["campaigns"]
    assert campaign == first.json["campaigns"][0]
    # The next invoice costs what those of its kind did, and scatters about as they do.
    loaded = jaxowt.read_study(study)
    unit = price(loaded, "em_inspection", "ctv", "below_water")
    ratios = [
        amount / (unit.campaign + unit.component * sum(c.work.values()))
        for c, amount in zip(campaigns[::4], amounts[::4], strict=True)
    ]
    assert np.mean(ratios) == pytest.approx(1, abs=0.07)
    assert 0.07 < campaign["cov"] < 0.15
    independent = costs.CostModel(jaxowt.files.cost_model(loaded).inputs)
    wrong = costs.exact_moments(independent, loaded.campaigns[0].to_campaign())
    assert wrong.std / wrong.mean > 1.05 * campaign["cov"]
