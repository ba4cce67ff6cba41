import datetime

import numpy as np
import pytest

from jaxowt import InputError
from jaxowt.study.records._forecast import read_forecast
from jaxowt.study.schema._schedule import ForecastSpec

HEADER = "time,wind (m/s),waves (m)"


def stamp(hour):
    return str(np.datetime64("2026-09-24T00:00") + np.timedelta64(hour, "h"))


def rising(hours, suffix=""):
    return [f"{stamp(hour)}{suffix},{hour},{hour / 10}" for hour in hours]


@pytest.fixture
def read(tmp_path):
    def run(*lines, **keys):
        (tmp_path / "f.csv").write_text("\n".join(lines))
        return read_forecast(tmp_path / "f.csv", ForecastSpec(**keys), (7, 19))

    return run


@pytest.mark.parametrize(
    ("hours", "worst"),
    [
        (range(48), [19, 43]),
        (range(47, -1, -1), [19, 43]),
        (range(0, 49, 6), [24, 48]),
        ([*range(24), *range(24, 49, 3)], [19, 45]),
        (range(9, 60), [43]),
        (range(12, 61, 24), [12, 36, 60]),
    ],
)
def test_the_worst_of_each_whole_shift(read, hours, worst):
    weather = read(HEADER, *rising(hours))
    assert weather.wind.tolist() == [worst]
    assert weather.start == datetime.date(2026, 9, 25 if min(hours) == 9 else 24)


def test_shifts_follow_the_files_own_clock(read):
    assert read(HEADER, *rising(range(48), "+09:00")).wind.tolist() == [[19, 43]]


def test_members_in_rows_or_columns_and_other_units(read):
    long = read("day,Member,WSPD [kt],Hs_ft", "1,a,10,5", "1,b,20,6", "2,b,30,7", "2,a,5,8")
    wide = read(
        "day,wind_10m,wind_10m_member01,wind_direction,wave_height,wave_height_member01",
        *("1,10,20,270,5,6", "2,5,30,280,8,7"),
        wind_unit="knots",
        wave_unit="ft",
    )
    for weather in (long, wide):
        np.testing.assert_allclose(weather.wind, np.array([[10, 5], [20, 30]]) * 0.514444, 1e-5)
        np.testing.assert_allclose(weather.waves, np.array([[5, 8], [6, 7]]) * 0.3048)
        assert weather.first_day == 1


def test_a_gap_outside_the_days_asked_for_does_no_harm(read):
    lines = HEADER, *rising([*range(10), *range(12, 72)])
    assert read(*lines, start=datetime.date(2026, 9, 25), days=1).wind.tolist() == [[43]]


DAILY = "day,wind (m/s),waves (m)"
MEMBERS = "day,member,wind (m/s),waves (m)"


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([HEADER, *rising([*range(10), *range(11, 48)])], "line 12: a gap from 2026-09-24 09:00"),
        ([HEADER, *rising([*range(18), 30])], "line 20: a gap"),
        ([HEADER, *rising([0, 30, 31, 32])], "line 3: a gap"),
        ([HEADER, *rising([*range(10), *range(12, 20, 2), *range(20, 30)])], "a gap"),
        ([HEADER, *rising([*range(10), 11, 13, 15, 18, 21, 22])], "a gap"),
        ([HEADER, *rising(range(8, 15))], "no whole shift"),
        ([DAILY, "0,5,1", "2,5,1"], "line 3: a gap from day 0 to day 2"),
        ([DAILY, "0,5,1", "1,,1"], r"line 3: 'wind \(m/s\)' has a gap"),
        ([DAILY, "0,5,1", "1,5,-1"], "line 3: .* is -1, which is no wave height"),
        ([DAILY, "0,5,1", "0,6,1"], "line 3: day 0 is already on line 2"),
        ([MEMBERS, "0,1,5,1", "1,1,5,1", "0,2,5,1"], "line 3: .* member 2 has a gap"),
        (["day,wind,waves (m)", "0,5,1"], "column 'wind': no unit.*--wind-unit"),
        (["day,wind (Bft),waves (m)", "0,5,1"], "'Bft' is no known unit of wind speed"),
        (["day,wind 10m (m/s),wind 90m (m/s),Hs (m)", "0,5,6,1"], "--wind-column"),
        (["day,wind_10 (m/s),wind_90 (m/s),Hs (m)", "0,5,6,1"], "no partner"),
        (["wind (m/s),waves (m)", "5,1"], "no dates"),
    ],
)
def test_refusals_name_the_place(read, lines, message):
    with pytest.raises(InputError, match=message):
        read(*lines)


def test_a_stated_unit_cannot_overrule_the_file(read):
    with pytest.raises(InputError, match="the file says m/s, and --wind-unit says kn"):
        read(DAILY, "0,5,1", wind_unit="kn")


def test_a_hindcast_needs_no_flags(shared):
    path = shared("data/metocean/coastdat2-2014.csv")
    hourly = np.loadtxt(path, delimiter=";", skiprows=1, usecols=2).reshape(365, 24)
    weather = read_forecast(path, ForecastSpec(days=365), (7, 19))
    np.testing.assert_allclose(weather.waves[0], hourly[:, 7:20].max(1))
