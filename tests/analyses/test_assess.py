"""`assess` against closed forms and plain simulations of the continuous model."""

import datetime
import json

import numpy as np
import pytest
from scipy.special import gamma, ndtr

import jaxowt
from jaxowt import InputError
from jaxowt.files import parse_study
from jaxowt.tables import read_table

TOP = """
format = 1
commissioned = 2012-06-01
today = 2026-12-01
years = 25
annual_failure_limit = 5e-4
"""
METHOD = '[inspections.eddy]\npod = "eddy_current_under_water"\n'
CLEAN = '[{ date = 2022-09-15, inspection = "eddy", outcome = "no_detection" }]'
FOUND = CLEAN.replace('"no_detection"', '"detection"')
TODAY, RECORD, STEPS = 5296 / 365.25, 3758 / 365.25, 11


def weld(name="weld", scale=4.6, history=CLEAN, more="", stress=""):
    return f"""
[[hotspots]]
name = "{name}"
history = {history}
{more}
[hotspots.stress]
cycles_per_year = 1e7
shape = 0.8
scale = {{ dist = "lognormal", median = {scale}, cov = 0.2 }}
{stress}
[hotspots.crack]
critical_depth = 80
initial_depth = {{ dist = "exponential", mean = 0.11 }}
ln_c = {{ dist = "normal", mean = -28.24, std = 0.57 }}
m = 3
geometry = {{ dist = "lognormal", median = 1, cov = 0.1 }}
"""


def assess(*parts, top=TOP, **options):
    return jaxowt.assess(parse_study("\n".join([top, METHOD, *parts])), **options)


class Plain:
    """Lives of that weld by plain Monte Carlo. `clock` turns an age into years at full speed."""

    def __init__(self, random, scale=4.6, common=0.0, share=0.0, clock=lambda t: t, n=1_000_000):
        u = share**0.5 * common + (1 - share) ** 0.5 * random.normal(size=n)
        self.stress = scale * np.exp(np.sqrt(np.log(1.04)) * u)
        y = random.lognormal(0, np.sqrt(np.log(1.01)), n)
        speed = random.lognormal(-28.24, 0.57, n) * 1e7 * gamma(1 + 3 / 0.8) * np.pi**1.5 / 2
        self.speed, self.clock = speed * (y * self.stress) ** 3, clock
        self.start = random.exponential(0.11, n) ** -0.5

    def depth(self, age):
        return np.maximum(self.start - self.speed * self.clock(age), 80**-0.5) ** -2

    def failed(self, age):
        return self.start - self.speed * self.clock(age) <= 80**-0.5

    def missed(self, age):
        return 1 / (1 + (self.depth(age) / 1.16) ** 0.9)


def agrees(figure, step, weights, event):
    mean = np.average(event, weights=weights)
    error = np.sqrt(np.sum((weights * (event - mean)) ** 2)) / weights.sum()
    assert error < 0.15 * mean
    assert abs(figure.value[step] - mean) < 3 * np.hypot(error, figure.error[step])


def check_annual(figure, failed, weights, steps=(0, 4, STEPS - 1)):
    for step in steps:
        agrees(figure, step, weights * ~failed(TODAY + step), failed(TODAY + step + 1))


def test_the_dated_monopile_has_its_reference_values(shared, cli):
    found = json.loads(cli("assess", shared("studies/monopile-dated.toml"), "--json").out)
    (hotspot,) = found["hotspots"]
    reference = [6.68e-4, 8.25e-4, 9.97e-4, 1.136e-3, 1.283e-3]
    assert hotspot["annual_failure_probability"][:5] == pytest.approx(reference, rel=0.03)
    assert [round(x["year"], 1) for x in hotspot["schedule"]] == [14.5, 18.5, 23.5, 28.5, 34.5]
    assert hotspot["schedule"][1] | {"year": 0} == {
        "year": 0,
        "date": "2030-12-01",
        "inspection": "eddy_current",
    }
    assert hotspot["planned"]["annual_failure_probability"][0] == pytest.approx(4.74e-5, rel=0.03)
    assert found["assumptions"] == []


def test_risks_and_schedule_agree_with_a_plain_simulation():
    (hotspot,), lives = assess(weld()).hotspots, Plain(np.random.default_rng(0))
    weights = lives.missed(RECORD) * ~lives.failed(TODAY)
    check_annual(hotspot.curves.annual, lives.failed, weights)
    agrees(hotspot.curves.accumulated, -1, weights, lives.failed(TODAY + STEPS))
    assert hotspot.verdict == "inspections" and hotspot.passed == pytest.approx(TODAY)
    for work in hotspot.schedule:
        step = round(work.year - TODAY)
        assert hotspot.before_work.annual.value[step] > 5e-4
        check_annual(hotspot.before_work.annual, lives.failed, weights, [step])
        weights = weights * lives.missed(work.year)
    check_annual(hotspot.planned.annual, lives.failed, weights, [STEPS - 1])
    assert hotspot.planned.annual.value.max() <= 5e-4


def test_a_probability_of_one_in_a_million_has_its_closed_form():
    known = weld(scale=2.0, history="[]").replace('{ dist = "exponential", mean = 0.11 }', "0.2")
    (hotspot,) = assess(known).hotspots
    speed = np.exp(-28.24) * 1e7 * gamma(1 + 3 / 0.8) * np.pi**1.5 / 2 * 2.0**3
    spread = np.sqrt(0.57**2 + 9 * np.log(1.04) + 9 * np.log(1.01))
    failed = ndtr(np.log((TODAY + np.arange(STEPS + 1)) * speed / (0.2**-0.5 - 80**-0.5)) / spread)
    exact = np.diff(failed) / (1 - failed[:-1])
    assert exact[0] < 1e-6 < exact[-1]
    np.testing.assert_allclose(hotspot.curves.annual.value, exact, rtol=0.02)
    assert hotspot.verdict == "no_work" and hotspot.passed is None


def test_changed_periods_agree_with_a_plain_simulation():
    periods = """periods = [
      { start = 2016-06-01, end = 8, stress_factor = 0.8 },
      { start = 18, cycles_factor = 0.5, growth_factor = 4 },
    ]"""
    (hotspot,) = assess(weld(more=periods)).hotspots
    lives = Plain(np.random.default_rng(1), clock=lambda t: t - 4 * 0.488 + max(t - 18, 0))
    check_annual(hotspot.curves.annual, lives.failed, lives.missed(RECORD))


@pytest.mark.parametrize("rule", ['"series"', '"k_out_of_n"\nk = 1'], ids=["series", "parallel"])
def test_correlation_and_structures_agree_with_a_plain_simulation(rule):
    result = assess(
        "[coupling]\ncorrelation = { stress_scale = 0.8 }\nbetween_structures = 0.5",
        f"[structures.A]\nfailure = {rule}\nannual_failure_limit = 1e-4",
        weld("a", 5.5, FOUND, 'structure = "A"\nannual_failure_limit = 0.5'),
        weld("b", 5.5, CLEAN, 'structure = "A"\nannual_failure_limit = 0.5'),
        weld("c", 5.5, CLEAN, 'structure = "B"'),
    )
    random = np.random.default_rng(2)
    farm, *own = 0.5**0.5 * random.normal(size=(3, 1_000_000))
    a, b, c = (Plain(random, 5.5, farm + own[n], 0.8) for n in (0, 0, 1))
    weights = (1 - a.missed(RECORD)) * b.missed(RECORD) * c.missed(RECORD)
    weights *= ~(a.failed(TODAY) | b.failed(TODAY) | c.failed(TODAY))
    for hotspot, lives in zip(result.hotspots, (a, b, c), strict=True):
        check_annual(hotspot.curves.annual, lives.failed, weights)
    combined = np.logical_or if "series" in rule else np.logical_and
    (structure,) = result.structures
    check_annual(
        structure.curves.annual, lambda t: combined(a.failed(t), b.failed(t)), weights, [4]
    )
    assert structure.planned.annual.value.max() <= 1e-4 < structure.curves.annual.value.max()
    assert structure.verdict in ("inspections", "repair") and structure.schedule


def test_a_gauge_informs_the_neighbours():
    reading = "measurements = [{ scale = 6.0, noise_cov = 0.05 }]"
    result = assess(
        "[coupling]\ncorrelation = { stress_scale = 0.8 }", weld("a", stress=reading), weld("b")
    )
    random = np.random.default_rng(3)
    common = random.normal(size=1_000_000)
    a, b = (Plain(random, common=common, share=0.8) for _ in range(2))
    weights = np.exp(-(np.log(a.stress / 6.0) ** 2) / (2 * np.log(1.0025)))
    weights *= a.missed(RECORD) * b.missed(RECORD) * ~a.failed(TODAY)
    check_annual(result.hotspots[1].curves.annual, b.failed, weights, [4])


def test_a_known_crack_stays_until_the_target_demands_its_repair():
    top = TOP.replace("5e-4", "2e-3")
    result = assess("[repairs.weld]", weld(scale=3.6, history=FOUND), top=top)
    (hotspot,), lives = result.hotspots, Plain(np.random.default_rng(4), 3.6)
    check_annual(hotspot.curves.annual, lives.failed, 1 - lives.missed(RECORD))
    step = int(np.argmax(hotspot.curves.annual.value > 2e-3))
    assert hotspot.cracked and hotspot.verdict == "repair" and step > 0
    assert hotspot.schedule == ((pytest.approx(TODAY + step), "weld", "repair"),)
    assert hotspot.planned.annual.value[step] < 1e-6


def test_a_dry_member_does_not_clear_a_known_crack_and_grinding_may():
    dry = FOUND.replace(
        "]", ', { date = 2024-01-01, inspection = "dry", outcome = "no_detection" }]'
    )
    methods = '[inspections.dry]\npod = { model = "flooded_member", probability = 0.9 }'
    result = assess(methods, "[repairs.grind]\nsuccess = 0.8", weld(history=dry))
    assert result.hotspots[0].cracked and result.hotspots[0].schedule[0].action == "grind"
    assert "Record whether it did" in result.warnings[0]


def test_a_date_ends_structures_of_any_age_on_that_day():
    young = "[structures.young]\ncommissioned = 2017-01-01"
    hotspots = (weld(name, more=f'structure = "{name}"') for name in ("old", "young"))
    result = assess(young, *hotspots, until="2037-06-01")
    assert [len(each.curves.annual.value) for each in result.hotspots] == [STEPS, STEPS]


def test_targets_of_each_kind_and_verdicts_up_to_another_end():
    result = assess(
        weld("index", more="annual_reliability_index = 2.0"),
        weld("accumulated", more="accumulated_failure_limit = 3e-3"),
        weld("strict", more="annual_failure_limit = 2e-5"),
        weld("hopeless", 25.0, history="[]"),
    )
    assert [x.verdict for x in result.hotspots] == ["no_work", "inspections", "repair", "not_kept"]
    assert result.verdict == "not_kept" and result.governing.name == "hopeless"
    accumulated = result.hotspots[1]
    assert accumulated.planned.accumulated.value.max() <= 3e-3
    assert accumulated.passed == accumulated.schedule[0].year > TODAY
    lenient = weld(more="annual_failure_limit = 2e-3")
    ends = 2029, "2037-06-01", datetime.date(2037, 6, 1)
    verdicts = [assess(lenient, until=end).verdict for end in ends]
    assert verdicts == ["no_work", "inspections", "inspections"]


def test_a_chain_is_exact():
    chain = """[[hotspots]]
    name = "chain"
    annual_failure_limit = 0.2
    chain = { depths = [0, 1e9, 1e9], start = [1, 0, 0], transition = [[0.9, 0.1, 0], [0, 0.5, 0.5], [0, 0, 1]] }
    """  # noqa: E501
    (hotspot,) = assess(chain, top="format = 1\nyears = 4").hotspots
    expected = [0, 0.05, 0.07 / 0.95, 0.0755 / 0.88]
    np.testing.assert_allclose(hotspot.curves.annual.value, expected, rtol=1e-5)
    (hotspot,) = assess(chain.replace("0.2", "0.06"), top="format = 1\nyears = 4").hotspots
    assert [work.year for work in hotspot.schedule] == [2]
    np.testing.assert_allclose(hotspot.planned.annual.value, [0, 0.05, 0, 0.05], atol=1e-6)


DESIGN = """[[hotspots]]
name = "weld"
design = { sn_curve = "D", environment = "seawater_cp", thickness = 80, fatigue_life = 60 }
"""


@pytest.mark.slow
def test_a_design_report_is_enough_and_its_defaults_are_shown():
    result = assess(DESIGN, details=True)
    (hotspot,) = result.hotspots
    assert hotspot.sn.damage == pytest.approx(TODAY / 60, rel=1e-3)
    assert hotspot.sn.life_left == pytest.approx(60 - TODAY, rel=1e-3)
    gap = hotspot.curves.accumulated_index.value - hotspot.sn.curves.accumulated_index.value
    assert np.abs(gap).max() < 0.1
    assumed = {each.key: each for each in result.assumptions}
    assert {"stress.scale", "crack.ln_c", "inspections.eddy.pod"} <= assumed.keys()
    low, high = result.effects[:2]
    assert low.key == "stress.scale" and len(low.schedule) < len(high.schedule)
    assert np.diff(hotspot.details.depth, axis=0).min() > 0
    assert np.diff(np.append(hotspot.details.past_annual, hotspot.curves.annual.value[0])).min() > 0


@pytest.mark.slow
def test_an_uncertain_concentration_acts_as_the_same_scatter_in_the_stress():
    cov = (1.01 * 1.04 - 1) ** 0.5
    split, joined = (
        assess(f"{DESIGN}stress = {{ {stress} }}").hotspots[0]
        for stress in (
            'scf = { dist = "lognormal", mean = 1.5, cov = 0.2 }',
            f'scf = 1.5, scale = {{ dist = "lognormal", cov = {cov} }}',
        )
    )
    np.testing.assert_allclose(
        split.sn.curves.annual.value, joined.sn.curves.annual.value, rtol=0.01
    )
    gap = split.curves.annual_index.value - joined.curves.annual_index.value
    assert np.abs(gap).max() < 0.05


@pytest.mark.slow
def test_lost_protection_named_laws_and_other_inspections_work_together():
    others = """[inspections.visual]
    pod = "close_visual"
    [inspections.flooding]
    pod = { model = "flooded_member", probability = 0.95 }
    """
    lost = 'periods = [{ start = 2020-06-01, environment = "free_corrosion" }]\n'
    air = 'crack = { growth = "jcss_air" }\n'
    only = 'inspections = ["flooding"]\n'
    parts = [DESIGN.replace('"weld"', f'"{n}"') + x for n, x in enumerate(["", lost, air, only])]
    result = assess(others, *parts)
    plain, corroding, staged, flooding = result.hotspots
    assert corroding.sn.damage > 1.5 * plain.sn.damage
    gap = corroding.curves.accumulated_index.value - corroding.sn.curves.accumulated_index.value
    assert np.abs(gap).max() < 0.15  # Its damage is far past the ages that were fitted.
    assert any(x.startswith("2: Its crack model is not calibrated") for x in result.warnings)
    assert staged.sn.damage == pytest.approx(plain.sn.damage)
    assert "crack.first_stage" in {x.key for x in result.assumptions if x.hotspots == ("2",)}
    assert {work.action for work in plain.schedule} == {"eddy"}
    assert flooding.verdict == "repair"  # A crack that floods the member has failed already.


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("2022-09-15", "2011-09-15", "history.0.date.*before commissioned"),
        ("2022-09-15", "2027-09-15", "history.0.date.*after today"),
        ("2022-09-15", '"03/04/2022"', "history.0.date.*reads two ways"),
        ("date = 2022-09-15", "year = 2022", "history.0.year.*calendar year"),
        ("years = 25", "years = 25\nyears_in_service = 14", "today.*Keep one"),
        ("annual_failure_limit", "annual_reliability_index", "annual_reliability_index"),
        ("under_water", "underwater", "pod.*eddy_current_under_water"),
        ("history =", "periods = [{ start = 9, end = 8, stress_factor = 2 }]\nhistory =", "0.end"),
        ("history =", "periods = [{ start = 2020, stress_factor = 2 }]\nhistory =", "calendar"),
        ("history =", 'periods = [{ start = 3, environment = "air" }]\nhistory =', "growth_factor"),
        ("\nm = 3", "\nm = 3\nfirst_stage = { ln_c = -20, m = 2 }", "first_stage.m.*steeper"),
    ],
)
def test_bad_input_names_the_place_and_the_fix(old, new, said):
    with pytest.raises(InputError, match=said):
        parse_study((TOP + METHOD + weld()).replace(old, new))


@pytest.mark.parametrize("until", [10, "2020-01-01", 150, "03/04/2040"])
def test_an_end_that_cannot_be_is_refused(until):
    with pytest.raises(InputError, match="--until"):
        assess(weld(), until=until)


@pytest.mark.slow
def test_a_register_goes_in_and_comes_out(cli, tmp_path):
    folder, name = tmp_path / "farm", "=1+1 <b>bracket</b>"
    assert cli("example", "register", "--out", folder).code == 0
    assert "exists" in cli("example", "register", "--out", folder).err
    for sheet in folder.glob("*.csv"):
        sheet.write_text(sheet.read_text().replace("T1 boat landing bracket", name))
    study, page = folder / "study.toml", tmp_path / "report.html"
    shown = cli("assess", study, "--out", tmp_path / "out.xlsx", "--report", page).out
    assert shown.startswith("Up to 2039-05-01, every target is kept with inspections.")
    table = read_table(tmp_path / "out.xlsx")
    assert list(table.texts("hotspot"))[:2] == [name, "T1 mudline girth"]
    assert "&lt;b&gt;bracket" in page.read_text() and "<b>bracket" not in page.read_text()
    assert cli("assess", study, "--out", tmp_path / "out.csv").out == shown
    assert f"\n'{name},T1,inspections,,2026-11-01" in (tmp_path / "out.csv").read_text()
    assert cli("assess", study, "--out", folder / "welds.csv").code == 2
