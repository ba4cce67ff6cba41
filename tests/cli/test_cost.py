import pytest

from jaxowt.files import example_study

STUDY = """
format = 1
currency = "GBP"
[vessels.barge]
mobilisation_cost = 100
shift_cost = 1000
shift_hours = 10
weather_downtime = 0.5
transit_hours = 1
[activities.paint]
hours.above_water = 2
[[campaigns]]
name = "<b>Paint $1 or $2</b>"
activity = "paint"
vessel = "barge"
location = "above_water"
turbines = 3
components = [1, 2, 4]
[[campaigns]]
name = "Inspect"
activity = "em_inspection"
vessel = "ctv"
location = "below_water"
turbines = 1
components = 1
"""


@pytest.fixture
def study(tmp_path):
    (tmp_path / "study.toml").write_text(STUDY)
    return tmp_path / "study.toml"


def test_farm_campaigns_are_table_6(cli, shared):
    campaigns = cli("cost", shared("studies/campaigns.toml"), "--json").json["campaigns"]
    printed = [(0.899e6, 0.77), (0.473e6, 0.76), (1.2e6, 0.73), (0.505e6, 0.73)]
    for campaign, (mean, cov) in zip(campaigns, printed, strict=True):
        assert campaign["mean"] == pytest.approx(mean, rel=0.02)
        assert campaign["cov"] == pytest.approx(cov, rel=0.03)
        assert abs(campaign["mean"] - campaign["exact"]["mean"]) < 4 * campaign["error"]
        assert sum(campaign["breakdown"].values()) == pytest.approx(mean, rel=0.02)
        assert campaign["sobol"]["shift_cost"]["first"] > 0.95
        assert all(index["first"] <= index["total"] for index in campaign["sobol"].values())


def test_a_certain_cost_a_seed_and_the_page(cli, study, tmp_path):
    result = cli("cost", study, "--json", "--report", tmp_path / "page.html").json
    certain, uncertain = result["campaigns"]
    by_hand = 100 + (7 * 2 + 2 * 1) * 1.5 / 10 * 1000
    assert [certain["mean"], *certain["quantiles"].values()] == pytest.approx([by_hand] * 7)
    assert (certain["cov"], certain["error"], certain["sobol"]) == (0, 0, {})
    assert cli("cost", study, "--json").json == result
    assert cli("cost", study, "--json", "--seed", 1).json["campaigns"][1] != uncertain
    page = (tmp_path / "page.html").read_text()
    assert "<b>Paint" not in page and "&lt;b&gt;Paint $1 or $2" in page
    assert page.count("<svg") == 3
    assert "built-in costs are in euros" in page
    assert "built-in costs are in euros" in cli("cost", study).out


def test_the_example_has_a_mixed_campaign():
    assert len(example_study("campaigns").campaigns[-1].to_campaign().work) == 2


def test_refusals_write_nothing(cli, study, tmp_path):
    invoices, out = tmp_path / "invoices.csv", tmp_path / "learned.toml"
    header = "activity,vessel,location,turbines,components,cost\n"
    for row, arguments, message in [
        ("", ["--out", out], "Add --invoices"),
        ("", ["--invoices", invoices, "--out", study], "would be lost"),
        (
            "em_inspection,ctv,below_water,1,1,18",
            ["--invoices", invoices, "--out", out],
            "line 2: a cost of 18 is too far",
        ),
        (
            "paint,barge,above_water,1,1,400",
            ["--invoices", invoices, "--out", out],
            "nothing to learn",
        ),
    ]:
        invoices.write_text(header + row + "\n")
        code, printed, error = cli("cost", study, *arguments)
        assert (code, printed) == (2, "") and message in error
    assert not out.exists() and study.read_text() == STUDY
    study.write_text("format = 1")
    assert "campaigns: missing" in cli("cost", study).err


def test_a_free_campaign(cli, study, tmp_path):
    text = STUDY[: STUDY.rindex("[[campaigns]]")]
    study.write_text(text.replace("cost = 1000", "cost = 0").replace("cost = 100", "cost = 0"))
    [free] = cli("cost", study, "--json", "--report", tmp_path / "page.html").json["campaigns"]
    assert {free["mean"], free["cov"], *free["quantiles"].values()} == {0}


def test_a_plans_study_has_its_actions_priced(cli, shared):
    campaigns = cli("cost", shared("studies/node-in-service.toml"), "--json").json["campaigns"]
    means = {campaign["name"]: campaign["mean"] for campaign in campaigns}
    table_6 = {"acfm, below water": 0.018e6, "weld, below water": 0.100e6}
    assert means == pytest.approx(table_6, rel=0.02)
