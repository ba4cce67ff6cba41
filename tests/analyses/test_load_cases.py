import math

import numpy as np
import pytest
import rainflow

from experiments import lifetime_loads
from jaxowt import InputError, LoadCases, SectionColumns, count_loads
from jaxowt.fatigue import SNCurve, miner_damage
from jaxowt.files import read_table, write_csv
from jaxowt.loads import TubularSection
from jaxowt.tables.cases._stress import lifetime_stress
from jaxowt.tables.signals import _spectrum

YEAR = 8766 * 3600
TIME = np.arange(401) / 2
WAVE = np.cos(np.pi * TIME / 2)  # A quarter of a cycle a second, of range 2.
LINE, BENT = SNCurve(3.0, 12.0), SNCurve(3.0, 12.164, 5.0, 15.606)
TUBE = TubularSection(6000.0, 60.0)
AREA, MODULUS = math.pi * (3**2 - 2.94**2), math.pi / 4 * (3**4 - 2.94**4) / 3  # m², m³


@pytest.fixture
def table(tmp_path):
    """Writes a table of cases, beside the files `10`, `20` and `40`: sines of those ranges."""
    for size in (10, 20, 40):
        write_csv(tmp_path / f"{size}", {"Time (s)": TIME, "s (MPa)": size / 2 * WAVE})

    def write(*lines):
        (tmp_path / "cases.csv").write_text("\n".join(lines) + "\n")
        return tmp_path / "cases.csv"

    return write


def weibull(low, high):
    return math.exp(-((low / 10) ** 2)) - math.exp(-((high / 10) ** 2))


def test_hours_and_events_give_the_closed_form(table, cli, tmp_path):
    path = table("file,hours,events", "10,6000,", "20,1000,", "40,,300")
    flags = ["--column", "s", "--m", 3, "--m", 10, "--sn-curve", "3,12", "--years", 20]
    flags += ["--neq", 1e7, "--histogram", tmp_path / "h.csv", "--json"]
    found = cli("loads", "--cases", path, *flags).json
    (channel,), ranges = found["channels"], np.array([10.0, 20.0, 40.0])
    cycles, lifetime = np.array([6000 * 900, 1000 * 900, 300 * 50]), channel["lifetime"]
    for m in (3, 10):
        total = cycles @ ranges**m
        assert lifetime["del"][str(m)] == pytest.approx((total / YEAR) ** (1 / m))
        assert channel["del"][str(m)] == pytest.approx((20 * total / 1e7) ** (1 / m))
    damage = cycles * ranges**3 / 1e12
    assert lifetime["life_years"] == pytest.approx(1 / damage.sum())
    assert channel["damage_per_year"] == pytest.approx(damage.sum())
    assert [b["damage_share"] for b in lifetime["bins"]] == pytest.approx(damage / damage.sum())
    assert read_table(tmp_path / "h.csv").numbers("cycles").sum() == pytest.approx(
        20 * cycles.sum()
    )
    assert found["cases"]["left_out"] == pytest.approx(1766 / 8766)
    assert lifetime["del_error"]["3"] is None
    said = " ".join(found["warnings"])
    assert "leave out 20.1%" in said and "too short to tell" in said and "one seed" in said


def test_seeds_share_their_bin_and_give_the_error(table):
    path = table("file,wind_speed", "10,6", "20,10", "20,6", "40,10", "40,6")
    lifetime = count_loads(LoadCases(path, (10, 2)), "s", 3, curve=LINE).channels[0].lifetime
    bins = [(weibull(4, 8), [10, 20, 40]), (weibull(8, 12), [20, 40])]
    rates = [p * YEAR / 4 * np.array(ranges) ** 3 / 1e12 for p, ranges in bins]
    damage = sum(x.mean() for x in rates)
    error = math.sqrt(sum(x.var(ddof=1) / len(x) for x in rates))
    assert lifetime.damage == pytest.approx((damage, error))
    assert lifetime.life == pytest.approx((1 / damage, error / damage**2))
    load = lifetime.equivalent_loads[3]
    assert load.error / load.value == pytest.approx(error / damage / 3)


def test_shares_uneven_bins_and_a_measured_wind(table, tmp_path):
    rows = ["10,run,4,0.9", "20,run,4,0.9", "40,idle,4,0.1", "10,run,6,1", "10,run,9,0.5"]
    path = table("file,case,wind_speed,share", *rows)
    knots = np.array([1, 3.5, 4.5, 5.5, 7.4, 7.6, 9.9, 10.1, np.nan]) * 3600 / 1852
    times = np.datetime64("2020-01-01T00") + np.arange(9)
    write_csv(tmp_path / "wind.csv", {"time": times, "wind speed 10m (kn)": knots})
    result = count_loads(LoadCases(path, wind_record=tmp_path / "wind.csv"), "s", 3)
    hours = {b.name: b.hours * 8 / 8766 for b in result.channels[0].lifetime.bins}
    expected = {"run, 4 m/s": 1.8, "run, 6 m/s": 2, "run, 9 m/s": 1, "idle, 4 m/s": 0.2}
    assert hours == pytest.approx(expected)
    assert "near the surface" in result.warnings[0] and "only 8 h of wind" in result.warnings[1]


def test_a_hole_in_the_wind_may_be_covered_or_left_out(table):
    path = table("file,wind_speed", "10,4", "10,6", "10,10")
    covered, left = (count_loads(LoadCases(path, (10, 2), wind_bin=x), "s", 3) for x in (4, 2))
    assert 1 - covered.cases.left_out == pytest.approx(weibull(2, 12))
    assert 1 - left.cases.left_out == pytest.approx(weibull(3, 7) + weibull(9, 11))
    assert "line 4: the wind from 7 to 9 m/s has no case" in left.warnings[0]


def test_a_first_case_that_reads_as_a_title_is_named(table, tmp_path):
    (tmp_path / "10").rename(tmp_path / "a.csv")
    path = table("file,case,hours", "a.csv,run,nine", "a.csv,Run,5", "a.csv,run,7", "a.csv,run,8")
    result = count_loads(LoadCases(path), "s", 3)
    assert "a.csv was skipped" in result.warnings[0]
    assert [each.seeds for each in result.channels[0].lifetime.bins] == [3]


def test_enough_seeds_over_a_whole_year_need_no_warning(tmp_path, table):
    for n in (0, 1):
        write_csv(tmp_path / f"{n}.csv", {"Time (s)": 9 * TIME, "s (MPa)": (n + 5) * WAVE})
    path = table("file,case,hours", "0.csv,a,4383", "1.csv,a,4383")
    assert count_loads(LoadCases(path), "s", 3, curve=LINE).warnings == ()
    path = table("file,case,hours", "0.csv,a,4383", "0.csv,a,4383")  # One seed, listed twice.
    assert len(count_loads(LoadCases(path), "s", 3, curve=LINE).warnings) == 2


@pytest.mark.parametrize(("step", "warned"), [(1, True), (YEAR / 200, False)])
def test_a_life_from_a_short_record_carries_a_warning(tmp_path, step, warned):
    write_csv(tmp_path / "a.csv", {"Time (s)": step * TIME, "s (kPa)": 1e4 * WAVE})
    result = count_loads(tmp_path / "a.csv", "s", 3, curve=LINE)
    assert result.channels[0].totals.damage == pytest.approx(50 * 20**3 / 1e12)
    assert ["too short to tell" in each for each in result.warnings] == [True] * warned


@pytest.mark.parametrize("order", [1, -1])
def test_the_start_up_is_dropped_by_the_files_clock(tmp_path, order):
    signal = np.where(TIME < 20, 99 * WAVE, WAVE)
    signal[[3, 300]] = np.nan
    write_csv(tmp_path / "a.csv", {"Time (s)": 5 + TIME[::order], "s": signal[::order]})
    result = count_loads(tmp_path / "a.csv", "s", 3, start=25)
    totals = result.channels[0].totals
    assert (totals.largest_range, totals.duration, totals.missing) == (2, 179, 1)
    assert f"line {302 if order > 0 else 102}" in " ".join(result.notes)


def test_a_table_of_dels_gives_what_its_signals_give(table, cli):
    flags = "--m", 3, "--weibull", "10,2", "--sn-curve", "3,12", "--json"
    path = table("file,wind_speed", "10,6", "20,6", "40,10")
    signals = cli("loads", "--cases", path, "--column", "s", *flags).json["channels"][0]["lifetime"]
    rows = [f"{u},{size * 150 ** (1 / 3)}" for u, size in [(6, 10), (6, 20), (10, 40)]]
    path = table("wind_speed,del_m3 (MPa)", *rows)
    flags += "--column", "del_m3", "--del-cycles", "1/10min"
    loads = cli("loads", "--cases", path, *flags).json["channels"][0]["lifetime"]
    for key in ("del", "del_error", "life_years", "life_years_error"):
        assert loads[key] == pytest.approx(signals[key])
    bent = count_loads(LoadCases(path, (10, 2), del_rate=1 / 600), "del_m3", 3, curve=BENT)
    assert bent.channels[0].fatigue_life == pytest.approx(loads["life_years"] * 10**0.164)
    assert "knee" in " ".join(bent.warnings)


def test_a_known_ring_comes_back_from_its_moments(tmp_path, table, cli):
    # The stress is (30 cos(θ - 220°) + 8) MPa times the wave, before the misalignment.
    x, y = 30 * MODULUS * np.sin(np.radians(220)), -30 * MODULUS * np.cos(np.radians(220))
    loads = {"Mx (MN-m)": x * WAVE, "My (kNm)": 1e3 * y * WAVE + 5e4, "R": -8e6 * AREA * WAVE}
    write_csv(tmp_path / "a.csv", {"Time (s)": TIME} | loads)
    flags = "--diameter 6000 --thickness 60 --misalignment 3 --moment-x Mx --moment-y My --m 4"
    flags = [*flags.split(), "--axial-force=-R", "--force-unit", "N"]
    scf = 1 + 0.15 * math.exp(-0.91 * 60 / 600)
    ring = 2 * scf * np.abs(30 * np.cos(np.radians(np.arange(0, 360, 10) - 220)) + 8) / 4**0.25
    for source in ([tmp_path / "a.csv"], ["--cases", table("file,hours", "a.csv,8766")]):
        found = cli("loads", *source, *flags, "--window", 100, "--json").json
        (channel,) = found["channels"]
        assert channel["section"]["worst_angle"] == 220
        assert channel["section"]["del"]["4"] == pytest.approx(ring)
        assert channel["del"]["4"] == pytest.approx(ring.max())
        assert [w["largest_range"] for w in found["files"][0]["windows"]] == pytest.approx(
            [76 * scf] * 2
        )
    one = cli("loads", *source, *flags, "--angle", 40, "--json").json["channels"][0]
    assert one["lifetime"]["del"]["4"] == pytest.approx(ring[4])


def test_the_dels_of_two_moments_bound_the_stress(table):
    path = table("hours,Mx (kNm),My (kNm)", "8766,3000,4000")
    result = count_loads(LoadCases(path), SectionColumns(TUBE, "Mx", "My", positions=360), 3)
    assert result.channels[0].totals.equivalent_loads[3] == pytest.approx(5 / MODULUS, rel=1e-4)
    assert result.channels[0].ring.angle == 37 and "phases" in " ".join(result.warnings)


def test_the_histogram_for_a_study_keeps_the_damage(tmp_path, table, monkeypatch):
    monkeypatch.setattr(_spectrum, "_KEPT", 1 << 12)  # So that ranges are merged.
    stresses = np.random.default_rng(0).normal(0, [[10], [15]], (2, 3001))
    for n, stress in enumerate(stresses):
        columns = {"Time (s)": np.arange(3001.0), "M (MN-m)": stress * MODULUS}
        write_csv(tmp_path / f"{n}.csv", columns)
    cases = LoadCases(table("file,case,hours", "0.csv,a,4000", "1.csv,a,4000"))
    ranges, counts = np.concatenate([rainflow.count_cycles(each) for each in stresses]).T
    counts *= 4000 * 3600 / 3000
    section = SectionColumns(TUBE, "M", positions=4)
    found = lifetime_stress(cases, section, 3)
    assert found.angle == 90 and hash(found) and len(found.ranges) <= 160 and found.seed_cov > 0
    assert sum(found.cycles) == pytest.approx(counts.sum())
    for m, tolerance in (3, 1e-5), (5, 1e-3):
        moment = np.dot(found.cycles, np.power(found.ranges, m))
        assert moment == pytest.approx(counts @ ranges**m, rel=tolerance)
    for curve in BENT, SNCurve(3.0, 12.0, 5.0, 15.0, knee=40.0):
        damage = count_loads(cases, section, 3, curve=curve).channels[0].lifetime.damage.value
        assert damage == pytest.approx(float(miner_damage(curve, ranges, counts)), rel=1e-4)
    with pytest.raises(InputError, match="needs MPa"):
        lifetime_stress(cases, "M", 3)


def test_openfast_files_agree_with_a_plain_script(shared, tmp_path):
    shared("data/openfast-outputs")
    rows = lifetime_loads._openfast(tmp_path)
    assert [row.ours for row in rows] == pytest.approx([row.reference for row in rows], rel=1e-6)


def test_the_page_and_the_summary_open_with_the_life(table, cli, tmp_path):
    path = table("file,case,hours", "10,<b>$a$,10", "20,<b>$a$,10", "40,b,0")
    flags = "--column", "s", "--m", 3, "--sn-curve", "3,12", "--report", tmp_path / "r.html"
    first = cli("loads", "--cases", path, *flags).out.split("\n")[0]
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert first.startswith("s (MPa): The fatigue life is 12,300 ± 9,600 years") and first in page
    assert "<b>" not in page and "too short" in page and page.count("<svg") == 2


SECTION = "--moment-x s --diameter 6000 --thickness"


@pytest.mark.parametrize(
    ("lines", "flags", "message"),
    [
        ("file,hours 10,1 gone,1", "", "line 3: there is no file"),
        ("file,hours 10,1 ,1", "", "line 3: this row names no file"),
        ("file,hours 10,8000 20,800 40,1", "", "line 3: the hours pass a year"),
        ("file,hours 10,-1", "", "line 2: 'hours' is negative"),
        ("file,hours(%) 10,1", "", "is in %"),
        ("file,hours 10,0", "", "a weight of 0"),
        ("file,hours,events 10,1,1", "", "line 2: this row has both"),
        ("file,hours 10,1 20,", "", "line 3: this row has no hours"),
        ("file,weight 10,1", "", "no column 'hours'"),
        ("file,wind_speed 10,4 20,6", "", "line 2: this row has only a wind speed"),
        ("file,wind_speed 10,4 20,6 40,10", "--weibull 10,2", "line 4: the wind from 7 to 9"),
        ("file,wind_speed 10,4", "--weibull 10,2", "Give --wind-bin"),
        ("file,wind_speed 10,4 20,6", "--weibull 2,10", "the scale"),
        ("file,case,wind,share 10,a,4,1 20,b,4,1 10,a,6,1", "--weibull 10,2", "line 3: the shares"),
        ("file,hours 10,1", "--start 300", "leaves no signal"),
        ("file,hours 10,1", "--time-column none", "line 2: this row's signal has no duration"),
        ("file,hours 10,1", "--out 10", "is an input"),
        ("file,hours 10,1", f"{SECTION} 3001", "thicker than the radius"),
        ("file,hours 10,1", f"{SECTION} 0.06", "Give millimetres"),
        ("file,hours 10,1", f"{SECTION} 60", "no known unit of moment"),
        ("hours,s,m 1,5,4", "", "line 2: 's' is for m = 4"),
        ("hours,s 1,5", "--m 4", "one slope only"),
        ("events,s 1,5", "", "line 2: an event's DEL"),
        ("name,hours 10,1", "", "neither a column 'file'"),
    ],
)
def test_bad_input(table, cli, lines, flags, message, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    done = cli("loads", "--cases", table(*lines.split()), "--column=s", "--m=3", *flags.split())
    assert (done.code, done.out) == (2, "") and message in done.err
