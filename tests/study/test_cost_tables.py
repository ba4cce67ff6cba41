import re

import jax
import pytest

from jaxowt import InputError, read_study
from jaxowt.files import parse_study
from jaxowt.study.build._pricing import currency_notes, price
from jaxowt.study.records._invoices import read_invoices

CAMPAIGN = """
[[campaigns]]
name = "A"
activity = "em_inspection"
vessel = "ctv"
location = "below_water"
turbines = 3
components = 2
"""
LEARNED = """
format = 1
currency = "EUR"
invoices = 5
correlation = [[1, -0.5], [-0.5, 1]]
inputs = [
  {key = "vessels.ctv.shift_cost", started_from = "1,000 to 15,000", mean = 9000, cov = 0.3},
  {key = "vessels.ctv.transit_hours", started_from = "0.25 to 0.5", mean = 0.4, cov = 0.1},
]
"""


def study(text=""):
    return parse_study(f"format = 1\n{text}")


def test_prices_are_table_7():
    unit = price(study(), "weld_repair", "ctv", "below_water")
    assert float(unit.campaign) == pytest.approx(9.11e3 + 4.55e4, rel=0.003)
    assert float(unit.component) == pytest.approx(4.58e4, rel=0.003)


def test_prices_follow_the_study_and_have_its_gradient():
    def component(tables):
        return price(tables, "weld_repair", "ctv", "below_water").component

    text = "[vessels.ctv]\nshift_cost = {{ low = 1000, high = {} }}"
    above, below = (component(study(text.format(high))) for high in (15_100, 14_900))
    gradient = jax.grad(component)(study(text.format(15_000)))
    slope = gradient.vessels["ctv"].shift_cost.high
    assert float(slope) == pytest.approx(float(above - below) / 200, rel=1e-3)


def test_counts_on_each_turbine_and_repeated_work_add_up():
    text = '[[campaigns]]\nname = "A"\nvessel = "sov"\nturbines = 3\n'
    work = '[[campaigns.work]]\nactivity = "weld_repair"\nlocation = "above_water"\ncomponents = '
    campaign = study(f"{text}{work}[1, 0, 4]\n{work}2").campaigns[0].to_campaign()
    assert campaign.work == {("weld_repair", "above_water"): 11}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("turbines = 3", "turbines = 0", r"campaigns.0.turbines: found 0.*at least 1"),
        ("components = 2", "components = [1, 2]", r"0.components: .*2 counts, but turbines = 3"),
        ("components = 2", "components = 0", r"0.components: there is nothing"),
        ("components = 2", "components = [1, -2, 1]", r"0.components.1: found -2"),
        ("components = 2", "components = 2.5", r"0.components: found 2.5.*whole"),
        ('"ctv"', '"cvt"', r"0.vessel: .*Did you mean 'ctv'.*ctv, sov"),
        ('"em_inspection"', '"paint"', r"0.activity: .*em_inspection, visual_inspection"),
        ('"below_water"', '"subsea"', r"0.location: .*above_water, below_water"),
        ('location = "below_water"', "", r"0.location: missing"),
        ("components = 2", "components = 2" + CAMPAIGN, r"campaigns.1.name: 'A' is used twice"),
    ],
)
def test_a_bad_campaign_is_refused(old, new, message):
    with pytest.raises(InputError, match=message):
        study(CAMPAIGN.replace(old, new))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("vessels.sov.shift_cost = {low = 9, high = 2}", "shift_cost.low: 9 is above high"),
        ("vessels.sov.shift_cost = -1", "vessels.sov.shift_cost: -1 is no cost"),
        ('vessels.sov.shift_cost = {dist = "normal", mean = 1, std = 1}', "negative in more"),
        ("vessels.ctv.weather_downtime = {low = 30, high = 40}", "0.35 for 35%"),
        ("vessels.CTV.shift_cost = 5", "Did you mean 'ctv'"),
        ("activities.paint.engineering_cost = 5", "activities.paint.hours: missing"),
        (
            "activities.paint.hours.above_water = 5" + CAMPAIGN.replace("em_inspection", "paint"),
            "Add activities.paint.hours.below_water",
        ),
    ],
)
def test_a_bad_range_is_refused(text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        study(text)


def test_built_in_euros_in_another_currency_are_named():
    used, own = [("em_inspection", "ctv")], 'currency = "GBP"\nvessels.ctv.shift_cost = 5\n'
    [note] = currency_notes(study(own), used)
    assert note.endswith("Give your own for: vessels.ctv.mobilisation_cost.")
    assert currency_notes(study(own + "vessels.ctv.mobilisation_cost = 5"), used) == []
    assert currency_notes(study('currency = "€"'), used) == []


@pytest.mark.parametrize(
    ("extra", "learned", "message"),
    [
        ('currency = "GBP"', LEARNED, "learned in EUR, but the study is in GBP"),
        ("vessels.ctv.shift_cost = 5", LEARNED, "shift_cost: .* learned from 1,000 to 15,000"),
        ("", LEARNED.replace("format = 1", "format = 2"), "has format 2"),
        ("", LEARNED.replace("-0.5", "-1.5"), "not a correlation matrix"),
        ("", LEARNED[:-30], "not valid TOML"),
        ("", "format = 1", "holds no learned costs"),
        ("", None, "l.toml: cannot be read"),
    ],
)
def test_learned_costs_that_do_not_fit_are_refused(tmp_path, extra, learned, message):
    (tmp_path / "s.toml").write_text(f'format = 1\nlearned_costs = "l.toml"\n{extra}')
    if learned:
        (tmp_path / "l.toml").write_text(learned)
    with pytest.raises(InputError, match=message):
        read_study(tmp_path / "s.toml")


INVOICES = """campaign,activity,vessel,location,turbines,components,cost
May,em_inspection,ctv,below_water,2,3,99999
June,weld_repair,sov,above_water,2,1,450000.5
June,grind_repair,sov,below_water,2,4,
"""


def invoices(tmp_path, text):
    (tmp_path / "i.csv").write_text(text, encoding="utf-8")
    found, _ = read_invoices(tmp_path / "i.csv", study())
    return [(x.campaign.vessel, x.campaign.turbines, x.campaign.work, x.cost) for x in found]


def test_invoices_read_as_typed_in_a_spreadsheet(tmp_path):
    typed = INVOICES.replace(",", ";").replace("450000.5", "450.000,50").replace("_", " ").title()
    repairs = {("weld_repair", "above_water"): 2, ("grind_repair", "below_water"): 8}
    expected = [
        ("ctv", 2, {("em_inspection", "below_water"): 6}, 99999),
        ("sov", 2, repairs, 450000.5),
    ]
    assert invoices(tmp_path, INVOICES) == expected
    assert invoices(tmp_path, "\ufeff" + typed.replace("Cost", "Cost (€)")) == expected


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ctv", "barge", "line 2: vessel: 'barge' is not known.*ctv, sov"),
        (",2,3,", ",0,3,", "line 2: turbines: found 0"),
        (",2,3,", ",2,2.5,", "line 2: components: found 2.5"),
        ("99999", "-5", "line 2: cost: found -5"),
        ("99999", "", "line 2: cost: missing"),
        (",2,4,", ",2,4,7", "line 4: .*whole cost on one row"),
        (",2,4,", ",3,4,", "line 4: .*the same turbines"),
        ("cost", "cost (kEUR)", "is in kEUR. Give it in EUR"),
        (
            "campaign,activity,vessel,location,turbines,components,cost",
            "cost,activity,vessel,location,turbines,components,x",
            "line 2: the column 'cost' holds text such as 'May'",
        ),
        ("location", "place", "no column 'location'"),
    ],
)
def test_a_bad_invoice_is_named_with_its_line(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        invoices(tmp_path, INVOICES.replace(old, new))
