import numpy as np
import pytest

import jaxowt
from experiments._schedule_cases import fullest_schedules
from jaxowt.files import example_study, example_text, parse_study


def edited(*changes):
    text = example_text("schedule")
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    return text


@pytest.fixture
def run(cli, tmp_path):
    def command(changes, *flags):
        (tmp_path / "s.toml").write_text(edited(*changes), encoding="utf-8")
        return cli("schedule", tmp_path / "s.toml", *flags)

    return command


def by_hand(spec, transition):
    """Eq 8 to 14 for the example in plain NumPy: the joint prospects, and the permitted days."""
    wind, waves = np.array(spec.forecast.wind), np.array(spec.forecast.waves)
    steps = ((waves >= 1.5) * 1 + (waves > 3) + (wind >= 4) + (wind > 9)) / 2
    curves = np.maximum(waves - 1.2, 0) ** 2 + 0.04 * np.maximum(wind - 4, 0) ** 2

    def weigh(costs, chances, gamma):
        order = np.argsort(-costs)
        reached = np.cumsum(chances[order])
        reached = np.clip(reached / reached[-1], 1e-300, 1)
        return np.diff(np.exp(-((-np.log(reached)) ** gamma)), prepend=0) @ costs[order]

    shifts = np.array([1, 2, 24])
    work = shifts * ([2561.46, 38421.9, 220000] + 12 * 29.7 * np.array([2.1, 3.3, 21]))
    joint, permitted = np.zeros((4, 13)), np.zeros((4, 12), bool)
    for (index, day), _ in np.ndenumerate(permitted):
        turbine = spec.turbines[index]
        level, waited = 1 + (turbine.level == "major"), turbine.days_ago + day
        costs = work + np.array([189, 1665, 99900])
        costs += (shifts + waited) * (turbine.downtime_day_rate or 1425.9)
        chances = np.linalg.matrix_power(transition, waited)[level, 1:]
        days = slice(day, day + shifts[level - 1])
        for gamma, money, risk in ((1, 1, 2500 * steps), (0.7, 0.2, 9000 * curves)):
            safety = weigh(risk[:, days].sum(1), np.full(5, 0.2), gamma)
            joint[index, day] += (money * weigh(costs, chances, gamma) + safety) / 2
        calm = np.all((wind[:, days] <= 12) & (waves[:, days] <= 2), 1).sum() >= 4
        permitted[index, day] = calm and day >= turbine.earliest_day and days.stop <= 12
    return joint, permitted


def test_the_example_equals_enumeration_of_the_papers_equations(cli):
    study = example_study("schedule")
    result = jaxowt.schedule(study)
    joint, permitted = by_hand(study.schedule, result.tables.transition.astype(float))
    ours = (result.tables.economic + result.tables.safety).mean(0)
    np.testing.assert_allclose(ours[:, :-1], joint[:, :-1], rtol=1e-4)
    schedules = fullest_schedules(permitted, [1, 2, 1, 1], np.ones(12))
    best = schedules[joint[np.arange(4), schedules].sum(1).argmin()]
    content = cli("schedule", "--json").json
    found = {each["name"]: each["repair_day"] for each in content["turbines"]}
    assert found == dict(zip(["A03", "B07", "C01", "D12"], best, strict=True))
    assert content["extra_cost"] == pytest.approx(sum(t["extra_cost"] for t in content["turbines"]))
    assert content["extra_cost"] > 0


def test_the_choice_changes_just_outside_its_ranges_and_not_inside():
    result = jaxowt.schedule(example_study("schedule"))

    def same(*changes):
        days = jaxowt.schedule(parse_study(edited(*changes))).together.days
        return np.array_equal(days, result.together.days)

    for edge, inward in zip(result.holds, (1.01, 0.99), strict=True):
        for factor, expected in ((edge * inward, True), (edge / inward, False)):
            assert same(("\ninsurance", f"\nsafety_weight = {factor}\ninsurance")) == expected
    for edge, inward in zip(result.parties[1].holds, (1.01, 0.99), strict=True):
        for share, expected in ((edge * inward, True), (edge / inward, False)):
            assert same(("say = 1 ", f"say = {share / (1 - share)} ")) == expected


def test_no_weight_overrides_a_limit(run):
    content = run([("= 1425.9", "= 1e9"), ("crews = 1 ", "# ")], "--json").json
    assert content["turbines"][0]["repair_day"] == 1  # Day 0 is a gale.


def test_no_safe_day_recommends_none(run, tmp_path):
    stormy = [("waves = 2.0", "waves = 0.5")]
    turbines = run(stormy, "--json").json["turbines"]
    assert {(each["repair_day"], each["reason"]) for each in turbines} == {(None, "no_safe_day")}
    outcome = run(stormy, "--report", tmp_path / "r.html")
    assert outcome.code == 0 and "no day is safe" in outcome.out.split("\n")[0]


def test_other_reasons_for_no_day(run):
    changes = [
        ("crews = 1 ", f"crews = {[0] * 11 + [1]} "),
        ("earliest_day = 6", "earliest_day = 12"),
    ]
    turbines = run(changes, "--json").json["turbines"]
    assert [each["reason"] for each in turbines].count("no_crew") == 2
    assert turbines[3]["reason"] == "forecast_too_short"


def test_a_table_gives_dates_and_names_stay_text(run, tmp_path):
    spec = example_study("schedule").schedule.forecast
    lines = [
        f"2026-10-{day + 1:02};{member};{spec.wind[member][day]};{spec.waves[member][day]}"
        for member in range(5)
        for day in range(12)
    ]
    (tmp_path / "f.csv").write_text("\n".join(["date;member;wind;waves (m)", *lines]))
    flags = "--forecast", tmp_path / "f.csv", "--wind-unit", "m/s", "--json"
    hostile = [('"A03"', '"<b>A"'), ("parties.operator", 'parties."$<b>$"')]
    content = run(hostile, *flags, "--report", tmp_path / "r.html").json
    assert content["together"] == run([], "--json").json["together"]
    assert all(t["repair_date"] == f"2026-10-{t['repair_day'] + 1:02}" for t in content["turbines"])
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;A" in page and "<b>" not in page
    assert page.count(' booked"') == 5
    assert "is an input" in run([], *flags, "--report", tmp_path / "f.csv").err


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("13.8, ", "", "schedule.forecast.wind.1: has 12 days"),
        ("13.8", "nan", "schedule.forecast.wind.0.0"),
        ("crews = 1", "crews = [1, 2]", "schedule.crews: lists 2 days"),
        ("annual_rate = 0.456", "annual_rate = 9", "schedule.levels: no chain"),
        ("annual_rate = 0.456", "", "schedule.levels.minor.annual_rate"),
        ('"B07"', '"A03"', "schedule.turbines.1.name"),
        ("[7, 19]", "[19, 7]", "schedule.shift"),
        ("days_ago", "day_ago", "Did you mean 'days_ago'"),
    ],
)
def test_bad_studies_name_the_key(run, old, new, message):
    outcome = run([(old, new)])
    assert outcome.code == 2 and message in outcome.err and not outcome.out


def test_start_cannot_redate_listed_values(run):
    dated = [("[schedule.forecast]", "[schedule.forecast]\nstart = 2026-09-24")]
    assert "would move" in run(dated, "--start", "2026-09-26").err
    assert "1900 to 2200" in run([], "--start", "9999-12-31").err


def test_a_day_that_some_members_forbid_is_flagged(run):
    assert "D12: some members break a limit" not in run([]).out
    urgent = [("earliest_day = 6", "earliest_day = 8\ndowntime_day_rate = 1e6")]
    assert "D12: some members break a limit" in run(urgent).out
    assert any("D12: some members" in each for each in run(urgent, "--json").json["warnings"])
