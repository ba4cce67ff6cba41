"""`plan` and `next` with dates, targets by hotspot, changed periods and other ends of life."""

import json

import numpy as np
import pytest
from scipy.special import gamma

import jaxowt
from jaxowt import InputError
from jaxowt.files import load_policy, parse_study, save_policy

pytestmark = pytest.mark.slow

TOP = "format = 1\nyears = 10\ndiscount_rate = 0.05\n"
DATES = "commissioned = 2020-03-01\ntoday = 2024-03-01\n"
METHODS = """
[inspections.look]
pod = { model = "exponential", mean = 2 }
cost = 4
[repairs.weld]
cost = 60
"""
CHAIN = """
[[hotspots]]
name = "joint"
failure_cost = 1000
chain.depths = [0, 5, 20]
chain.start = [1, 0, 0]
chain.transition = [[0.9, 0.1, 0], [0, 0.7, 0.3], [0, 0, 1]]
"""
WELD = """
[[hotspots]]
name = "weld"
failure_cost = 3000
stress = { cycles_per_year = 1e7, shape = 0.8, scale = { dist = "lognormal", median = 7, cov = 0.2 } }
crack.critical_depth = 30
crack.initial_depth = { dist = "exponential", mean = 0.3 }
crack.ln_c = -28
crack.m = 3
"""  # noqa: E501


def record(when, outcome="no_detection"):
    return f'history = [{{ {when}, inspection = "look", outcome = "{outcome}" }}]\n'


@pytest.mark.parametrize("hotspot", [CHAIN, WELD], ids=["chain", "weld"])
def test_whole_years_and_the_same_dates_get_the_same_plan(hotspot):
    in_years, in_dates = (
        jaxowt.plan(parse_study(TOP + top + METHODS + hotspot + record(when)))
        for top, when in (("years_in_service = 4\n", "year = 2"), (DATES, "date = 2022-03-01"))
    )
    assert in_years.calendar == in_dates.calendar and in_years.calendar
    for name, strategy in in_years.strategies.items():
        assert strategy.simulated_cost == in_dates.strategies[name].simulated_cost


def test_results_name_dates_and_a_date_can_be_forced(cli, tmp_path):
    path, calendar = tmp_path / "study.toml", tmp_path / "calendar.csv"
    path.write_text(TOP + DATES + METHODS + CHAIN)
    shown = cli("plan", path, "--force", "2026-05-01:weld", "--calendar", calendar).out
    assert "Forcing weld on 2026-03-01 (year 6)" in shown and "is taken as 2026-03-01" in shown
    assert any("repair" in x and "2026-03-01" in x for x in calendar.read_text().splitlines())
    action = json.loads(cli("plan", path, "--json").out)["hotspots"][0]["next_action"]
    assert action["date"] == f"{2020 + action['year']}-03-01"


def test_a_stored_policy_follows_work_that_missed_its_day(tmp_path):
    planned = jaxowt.plan(parse_study(TOP + DATES + METHODS + CHAIN))
    assert planned.hotspots[0].next_action == (4, "look", "inspection")
    save_policy(tmp_path / "policy", planned.stored_policy())
    later = DATES.replace("2024-03-01", "2024-04-02") + METHODS + CHAIN
    for outcome, expected in (("detection", "2024-04-02"), ("no_detection", "2025-03-01")):
        study = parse_study(TOP + later + record("date = 2024-04-01", outcome))
        advice = jaxowt.next_actions(study, load_policy(tmp_path / "policy"))
        (each,) = advice.hotspots
        assert str(study.date(each[1].year)) == expected and each[2]
        assert any("31 days from its planned day" in text for text in advice.warnings)


def test_each_hotspot_has_its_own_age_target_and_reach():
    text = TOP + DATES + METHODS + '[inspections.free]\npod = "close_visual"\ncost = 0\n'
    text += "[structures.young]\ncommissioned = 2023-03-01\n"
    text += CHAIN.replace("1000", "10") + 'structure = "old"\nannual_failure_limit = 0.04\n'
    text += CHAIN.replace("joint", "other") + 'structure = "young"\ninspections = ["look"]\n'
    result = jaxowt.plan(parse_study(text))
    old, young = result.hotspots
    assert [len(x.planned_annual_failure_probability) for x in (old, young)] == [6, 9]
    assert old.strategies["optimal"].peak_risk <= 0.04 < old.strategies["do_nothing"].peak_risk
    assert young.limit_price is None and result.meets_targets
    assert "free" not in {x.action for x in young.calendar} | young.prices.keys()
    assert young.strategies["periodic"].inspection == "look"


def test_the_end_of_life_that_pays_best_is_that_of_trying_each():
    ageing = CHAIN.replace("[0.9, 0.1, 0]", "[0.8, 0.2, 0]")
    text = "format = 1\nyears = 2\ndiscount_rate = 0\nnet_income = 50\n"
    text += METHODS.replace("60", "900") + ageing
    result = jaxowt.plan(parse_study(text), until=5)
    gains = {
        years: 50 * years
        - jaxowt.plan(parse_study(text.replace("years = 2", f"years = {years}")))
        .strategies["optimal"]
        .expected_cost
        for years in range(2, 6)
    }
    assert next(x.years for x in result.ends_of_life if x.best) == max(gains, key=gains.get)
    for each in result.ends_of_life:
        assert abs(each.gain.value - (gains[each.years] - gains[2])) <= 4 * each.gain.error
    with pytest.raises(InputError, match="net_income"):
        jaxowt.plan(parse_study(text.replace("net_income = 50", "")), until=5)


def test_the_check_of_a_plan_takes_changed_periods_on_their_dates():
    periods = "periods = [{ start = 3, end = 6, growth_factor = 4 }]\n"
    rule = jaxowt.plan(parse_study(TOP + METHODS + WELD + periods)).strategies["periodic"]
    random, count = np.random.default_rng(0), 1_000_000

    def new_cracks():
        stress = random.lognormal(np.log(7), np.sqrt(np.log(1.04)), count)
        speed = np.exp(-28) * 1e7 * gamma(1 + 3 / 0.8) * np.pi**1.5 / 2 * stress**3
        return np.array([random.exponential(0.3, count) ** -0.5, speed])

    cracks, cost, limit = new_cracks(), np.zeros(count), 30**-0.5
    for year in range(1, 11):
        sound = cracks[0] > limit
        cracks[0] -= cracks[1] * (4 if 3 < year <= 6 else 1)
        cost += 3000 * (sound & (cracks[0] <= limit)) / 1.05**year
        if year % rule.interval == 0 and year < 10:
            found = random.exponential(2, count) < np.maximum(cracks[0], limit) ** -2
            cost += (4 + 60 * found) / 1.05**year
            cracks = np.where(found, new_cracks(), cracks)
    error = np.hypot(cost.std() / count**0.5, rule.simulated_error)
    assert rule.interval < 4 and abs(rule.simulated_cost - cost.mean()) < 3 * error


def test_value_and_coupled_plans_take_dates(cli, tmp_path):
    path, top = tmp_path / "study.toml", TOP + DATES.replace("2024-03-01", "2024-10-01")
    gauge = "[monitoring.gauge]\ndate = 2025-07-01\nnoise_cov = 0.05\ncost = 1\n"
    path.write_text(top + METHODS + gauge + WELD)
    assert "gauge (2025-10-01" in cli("value", path, "--report", tmp_path / "value.html").out
    two = WELD + WELD.replace('"weld"', '"other"')
    path.write_text(top + METHODS + "[coupling]\ncampaign_cost = 5\n" + two)
    shown = cli("plan", path, "--report", tmp_path / "plan.html").out
    assert "on 2024-10-01 (now)" in shown and "planned in whole years" in shown
