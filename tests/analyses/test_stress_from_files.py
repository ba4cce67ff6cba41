"""A hotspot whose stress comes from load cases, a histogram or years of wind."""

import numpy as np
import pytest
from scipy.special import gamma

import jaxowt
from experiments import long_monitoring as long
from jaxowt import InputError, fatigue, files
from jaxowt.study.records._equivalent_weibull import equivalent_weibull

TOP = """format = 1
years = 25
years_in_service = 14
annual_failure_limit = 5e-4
inspections.eddy.pod = "eddy_current_under_water"
[[hotspots]]
name = "weld"
"""
CRACK = """[hotspots.crack]
critical_depth = 80
initial_depth = { dist = "exponential", mean = 0.11 }
ln_c = { dist = "normal", mean = -28.24, std = 0.57 }
m = 3
"""
DESIGN = 'design = { sn_curve = "D", environment = "seawater_cp", thickness = 80 }\n'
WEIBULL = """stress.cycles_per_year = 7_889_400
stress.shape = 0.8
stress.scale = { dist = "lognormal", mean = 5, cov = 0.22 }
"""
CASES = 'stress.loads = { cases = "cases.csv", column = "stress" }\n'


@pytest.fixture
def study(tmp_path):
    """Beside it are two load cases: Weibull ranges of scale 5 and shape 0.8, one in 4 s."""
    count, rows = 50_000, ["file,hours"]
    ranges = 5 * (-np.log((np.arange(2 * count) + 0.5) / (2 * count))) ** (1 / 0.8)
    for number in range(2):
        signal = np.append(np.column_stack([np.zeros(count), ranges[number::2]]).ravel(), 0)
        columns = {"time (s)": 2.0 * np.arange(len(signal)), "stress (MPa)": signal}
        files.write_csv(tmp_path / f"{number}.csv", columns)
        rows.append(f"{number}.csv,4383")
    (tmp_path / "cases.csv").write_text("\n".join(rows))
    return lambda text: files.parse_study(TOP + text, source=str(tmp_path / "study.toml"))


@pytest.mark.parametrize(
    "joint", [CRACK, pytest.param(DESIGN, marks=pytest.mark.slow)], ids=["crack", "design"]
)
def test_load_cases_give_the_risk_of_the_equal_weibull_law(study, joint):
    counted, stated = (jaxowt.assess(study(stress + joint)) for stress in (CASES, WEIBULL))
    risks = (each.hotspots[0].curves.annual.value for each in (counted, stated))
    np.testing.assert_allclose(*risks, rtol=0.03)
    assumed = {each.key for each in counted.assumptions}
    assert "stress.scale" in assumed and "stress.shape" not in assumed
    assert any(name.endswith("1.csv") for name in counted.study.table_files)


def test_the_law_does_what_a_histogram_with_storms_does():
    ranges, cycles = np.array([2.0, 6.0, 15.0, 40.0, 110.0]), np.array([2e7, 3e6, 1e5, 2e3, 20])
    curve = fatigue.dnv_curve("D")
    law = equivalent_weibull(ranges, cycles, 3.0, curve)
    growth = law.cycles * law.scale**3 * gamma(1 + 3 / law.shape)
    assert growth == pytest.approx(cycles @ ranges**3, rel=1e-9)
    errors = [
        fatigue.weibull_damage(curve, x * law.scale, law.shape, law.cycles)
        / fatigue.miner_damage(curve, x * ranges, cycles)
        - 1
        for x in (1.0, 0.8, 1.25, 1.6, 2.0)
    ]
    assert abs(errors[0]) < 2e-3 and np.abs(errors).max() == pytest.approx(law.misfit, abs=1e-3)


def test_a_histogram_a_section_and_equivalent_loads_serve_too(study, tmp_path, cli):
    def growth(loads):
        stress = study(f"stress.loads = {{ {loads} }}\n{CRACK}").hotspots[0].stress
        return stress.cycles_per_year * stress.scale.mean**3 * gamma(1 + 3 / stress.shape)

    counted = growth('cases = "cases.csv", column = "stress"')
    options = "--column", "stress", "--m", 3, "--bins", 500, "--histogram", tmp_path / "year.csv"
    assert cli("loads", "--cases", tmp_path / "cases.csv", *options).code == 0
    assert growth('histogram = "year.csv"') == pytest.approx(counted, rel=0.005)
    (tmp_path / "dels.csv").write_text("hours,DEL (MPa)\n8000,4\n766,9\n")
    expected = 3600 * (8000 * 4**3 + 766 * 9**3)
    assert growth('cases = "dels.csv", column = "DEL", m = 3') == pytest.approx(expected)
    (tmp_path / "tube.csv").write_text("time (s),M (kN-m)\n0,0\n1,1000\n2,0\n")
    (tmp_path / "cases.csv").write_text("file,events\ntube.csv,1e6\n")
    modulus = np.pi * (2000**4 - 1920**4) / (32 * 2000)
    tube = 'cases = "cases.csv", section = { diameter = 2000, thickness = 40, moment_x = "M" }'
    assert growth(tube) == pytest.approx(1e6 * (1e9 / modulus) ** 3, rel=1e-3)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (CASES.replace("cases.csv", "gone.csv") + CRACK, r"stress\.loads: .*gone\.csv"),
        (CASES + "stress.shape = 1\n" + CRACK, r"stress\.shape: the loads set"),
        (CASES + "stress.scale = 5\n" + CRACK, "uncertainty alone"),
        ('stress.loads = { cases = "dels.csv", column = "DEL" }\n' + CRACK, "slope .* as m"),
        ('stress.loads = { cases = "dels.csv", column = "DEL", m = 3 }\n' + DESIGN, "have 3, 5"),
        ('stress.loads = { cases = "winds.csv", column = "stress" }\n' + CRACK, "[^-]weibull"),
    ],
    ids=["file", "shape", "scale", "no slope", "two slopes", "no wind"],
)
def test_bad_loads_name_their_key(study, tmp_path, text, said):
    (tmp_path / "dels.csv").write_text("hours,DEL (MPa)\n8000,4\n766,9\n")
    (tmp_path / "winds.csv").write_text("file,wind_speed\n0.csv,5\n1.csv,7\n")
    with pytest.raises(InputError, match=said):
        study(text)


def test_years_of_wind_before_the_service_only_inform(tmp_path):
    long.write_wind(tmp_path / "wind.csv", np.array([9.0, 10.0, 11.0]))
    text = long.write_study(tmp_path, 'record = "wind.csv"').read_text()
    text = text.replace("years = 20", "years = 20\ncommissioned = 2022-02-01\ntoday = 2024-05-01")
    source = str(tmp_path / "study.toml")
    data = files.parse_study(text, source=source).hotspots[0].stress.wind.loaded
    assert (data.before, data.measured) == (pytest.approx((9,)), pytest.approx((10, 11)))
    lines = (tmp_path / "wind.csv").read_text().splitlines()
    (tmp_path / "wind.csv").write_text("\n".join(lines[:-100]))
    assert "73% of 2023" in " ".join(files.parse_study(text, source=source).table_notes)


@pytest.mark.slow
def test_calm_years_postpone_the_inspections_in_every_command(tmp_path, cli):
    long.write_wind(tmp_path / "wind.csv", np.array([7.0, 8.0, 9.0]))
    blind = jaxowt.assess(jaxowt.read_study(long.write_study(tmp_path, ""))).hotspots[0]
    path = long.write_study(tmp_path, 'record = "wind.csv"')
    calm = jaxowt.assess(jaxowt.read_study(path)).hotspots[0]
    gap = calm.curves.accumulated_index.value - calm.sn.curves.accumulated_index.value
    assert np.abs(gap[4:]).max() < 0.1 and calm.schedule[0].year > blind.schedule[0].year
    (found,) = cli("value", path, "--json", "--report", tmp_path / "value.html").json[
        "data_in_hand"
    ]
    years = [each.schedule[0].year for each in (blind, calm)]
    assert [each[0] for each in found["inspections"]] == years and found["saving"]["value"] > 0
    assert "no reason to buy" in (tmp_path / "value.html").read_text()
