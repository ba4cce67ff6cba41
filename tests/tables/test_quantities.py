import numpy as np
import pytest

from jaxowt import InputError, read_table
from jaxowt.tables.quantities._quantity import read_answers, read_quantity
from jaxowt.tables.quantities._units import FORCE, MOMENT, STRESS, WAVE_HEIGHT, WIND_SPEED

KNOT, FOOT = 0.514444, 0.3048


@pytest.fixture
def table(tmp_path):
    def write_and_read(*lines):
        (tmp_path / "a.csv").write_text("\n".join(lines), "utf-8")
        return read_table(tmp_path / "a.csv")

    return write_and_read


def first(table, quantity, **arguments):
    return read_quantity(table, table.names[1], quantity, [], **arguments)[0]


@pytest.mark.parametrize(
    ("quantity", "factor", "names"),
    [
        (MOMENT, 1, "M (N·m)|M [Nm]|Mx_Nm|M (N*m)|M (kNmm)"),
        (MOMENT, 1e3, "TwrBsMyt (kN-m)|My_kNm|My kN m|MykNm|My (KNM)|M_kN_m|My [kN.m]"),
        (MOMENT, 1e6, "My (MNm)|my_mnm|My in MN·m"),
        (FORCE, 1, "N (N)|Fz_N|F (newtons)"),
        (FORCE, 1e3, "N (kN)|FzkN|Fz/kN|N_kN"),
        (FORCE, 1e-3, "F (mN)"),
        (STRESS, 1, "s (N/mm²)|stress_MPa|s [N/mm^2]|s (N mm-2)"),
        (STRESS, 6.894757, "s (ksi)"),
        (WIND_SPEED, 1, "U (m s-1)|U (m s**-1)|U [m s⁻¹]|wind_m_s|U (metres per second)|U m/s"),
        (WIND_SPEED, KNOT, "wind_kt_10m|WindSpeedKnots|wind in knots|U [kn] (10 m)|windspeedkts"),
        (WIND_SPEED, KNOT, "U (knots at 10 m)|U (kn) (FINO1)|U at 33 ft (kt)|wind_10_m_kn"),
        (WIND_SPEED, 1 / 3.6, "wind_km_h|U / km h-1|U (kph)|wind_kmh_avg"),
        (WAVE_HEIGHT, FOOT, "Hs_ft|Hs in feet|Hs_1_ft|Hs (ft) (total)|Hs at 20 m (ft)|HsFt"),
    ],
)
def test_a_unit_is_read_wherever_the_name_has_it(table, quantity, factor, names):
    for name in names.split("|"):
        assert first(table(f"id;{name}", "1;20", "2;30"), quantity) == pytest.approx(20 * factor)


@pytest.mark.parametrize(
    "lines",
    [
        ["id,wind", "-,knots", "1,20", "2,30"],
        ["id,wind", "1,20 kts", "2,30 kts"],
        ["id,wind,wind_unit", "1,20,kn", "2,30,m/s"],
        ["id,wind,Units", "1,20,kn", "2,30,kn"],
        ["# Mast of 33 ft. Wind in knots, current in m/s", "id,wind", "1,20", "2,30"],
        ["Units: kt and ft", "", "id,wind", "1,20", "2,30"],
    ],
)
def test_a_unit_is_read_outside_the_name(table, lines):
    assert first(table(*lines), WIND_SPEED) == pytest.approx(20 * KNOT)


@pytest.mark.parametrize(
    ("quantity", "name", "message"),
    [
        (WIND_SPEED, "wind_bft", "'bft' is no known unit of wind speed"),
        (WIND_SPEED, "wind (0.1 m/s)", "'0.1 m/s' is no known unit"),
        (WIND_SPEED, "wind_knots (m/s)", "the units m/s and knots"),
        (WIND_SPEED, "wind (10 m)", "no unit. Write it in the header"),
        (WAVE_HEIGHT, "Hs (cm)", "never passes 0.03 m"),
        (WAVE_HEIGHT, "Hs (0.1 m)", "no known unit"),
        (FORCE, "M_kN_m", "no known unit of force"),
        (MOMENT, "q (kN/m)", "no known unit of moment"),
        (MOMENT, "M", "no unit"),
    ],
)
def test_a_unit_that_does_not_fit_is_refused(table, quantity, name, message):
    with pytest.raises(InputError, match=message):
        first(table(f"id;{name}", "1;2", "2;3"), quantity)


def test_what_was_assumed_or_looks_odd_is_noted(table):
    notes = []
    values = read_quantity(table("id,U", "1,30", "2,"), "U", WIND_SPEED, notes, default="m/s")
    np.testing.assert_array_equal(values, [30, np.nan])
    assert "states no unit" in notes[0] and "Check its unit" in notes[1]


def test_yes_and_no(table):
    answers = table("id,done", "1,Y", "2,n", "3,TRUE", "4,-", "5,", "6,x")
    assert read_answers(answers, "done", empty=False) == [True, False, True, False, False, True]
    with pytest.raises(InputError, match="line 6: done: missing"):
        read_answers(answers, "done", empty=None)
