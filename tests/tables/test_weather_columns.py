"""One record under many names, units and neighbours, as `farm` and `schedule` read it."""

import numpy as np
import pytest

from jaxowt import InputError
from jaxowt.study.records._forecast import read_forecast
from jaxowt.study.schema._schedule import ForecastSpec
from jaxowt.tables.quantities._power_curve import read_power_curve
from jaxowt.tables.quantities._weather import read_weather

HOURS = np.arange(48)
WIND, WAVES = 8 + 3 * np.sin(HOURS / 5), 1.5 + 0.7 * np.cos(HOURS / 7)
TIMES = np.datetime64("2026-01-01T00:00") + HOURS.astype("timedelta64[h]")

WIND_NAMES = [
    *("wind", "Wind Speed", "windspeed", "wind_speed_10m", "wind_10m", "WSPD", "ws100", "U10"),
    *("si10", "WindSpeed", "Mean wind speed at 90m", "sfcWind", "Windgeschwindigkeit", "WS_Avg"),
    *("10m_wind_speed", "FINO1 wind speed", "10 min mean wind", "hub height wind speed", "WIND"),
]
COMPONENTS = [
    *(("u10", "v10"), ("U100M", "V100M"), ("eastward_wind", "northward_wind"), ("10u", "10v")),
    *(("10m_u_component_of_wind", "10m_v_component_of_wind"), ("UGRD", "VGRD"), ("uwnd", "vwnd")),
    *(("x_wind_10m", "y_wind_10m"), ("wind_u", "wind_v"), ("Zonal wind", "Meridional wind")),
]
WAVE_NAMES = [
    *("Hs", "hs", "Hsig", "Hm0", "H_s", "H1/3", "swh", "VHM0", "WVHT", "waves", "wave_height"),
    *("waveheight", "Total Hs", "Sig. wave height", "sea_surface_wave_significant_height", "HTSGW"),
    *("significant_height_of_combined_wind_waves_and_swell", "SignificantWaveHeight", "Wellenhöhe"),
    *("Combined seas", "Hs sea+swell"),
]
NEAR_WIND = [
    *("wind_gusts_10m", "Max wind speed", "wind_speed_max", "wind speed std", "WDIR", "GST"),
    *("wind_direction_10m", "wind_from_direction", "wind_speed_of_gust", "WindSpeedMin", "i10fg"),
    *("wind chill", "current speed", "uo", "vo", "wind_speed_qc", "maxwindspeed", "wind_speed_p90"),
]
NEAR_WAVES = [
    *("Sea waves", "Swell", "swell_wave_height", "wind_wave_height", "Max wave height", "Hmax"),
    *("VHM0_SW1", "VHM0_WW", "shts", "shww", "SwH", "WWH", "Hs_swell", "Hs wind sea", "HsMax"),
    *("wave_period", "wave_direction", "significant_height_of_total_swell", "wave_height_max"),
    *("sea_surface_wind_wave_significant_height", "sea_surface_wave_maximum_height", "Hs limit"),
]
SPEEDS = {"m/s": 1, "m s-1": 1, "ms": 1, "kn": 1852 / 3600, "knots": 1852 / 3600, "mph": 0.44704}
SPEEDS |= {"km/h": 1 / 3.6, "kmh": 1 / 3.6, "kt": 1852 / 3600}
HEIGHTS = {"m": 1, "metres": 1, "cm": 0.01, "ft": 0.3048, "feet": 0.3048}
FORMS = ["{} ({})", "{} [{}]", "{}_{}", "{} in {}", "{} / {}", "row", "cells"]


def farm(path, **columns):
    record = read_weather(path, **columns)[0]
    return np.asarray(record.wind)[0, :48], np.asarray(record.waves)[0, :48]


def schedule(path, **columns):
    weather = read_forecast(path, ForecastSpec(**columns), (7, 19))
    return weather.wind[0], weather.waves[0]


def assert_is_the_record(path, **columns):
    np.testing.assert_allclose(farm(path, **columns), [WIND, WAVES], rtol=1e-4)
    worst = np.reshape([WIND, WAVES], (2, 2, 24))[..., 7:20].max(-1)
    np.testing.assert_allclose(schedule(path, **columns), worst, rtol=1e-4)


def write(path, columns, form="{} ({})", times=TIMES, time_name="time"):
    """`columns` are (name, unit, values)."""
    names = [form.format(n, unit) if "{" in form and unit else n for n, unit, _ in columns]
    lines = [[time_name, *names]] + [["UTC", *(unit for _, unit, _ in columns)]] * (form == "row")
    for row, time in enumerate(times):
        cells = (f"{x[row]:.6f}" + f" {unit}" * (form == "cells") for _, unit, x in columns)
        lines.append([str(time), *cells])
    path.write_text("\n".join(map(",".join, lines)), "utf-8")
    return path


@pytest.mark.parametrize("seed", range(30))
def test_a_record_reads_the_same_or_is_refused_with_the_cause(tmp_path, seed):
    random = np.random.default_rng(seed)

    def pick(choices, count=None):
        order = [list(choices)[n] for n in random.permutation(len(choices))]
        return order[0] if count is None else order[:count]

    form = pick(FORMS)
    speed = pick([unit for unit in SPEEDS if form != "cells" or " " not in unit])
    height, (east, north) = pick(HEIGHTS), pick(COMPONENTS)
    wind, waves = WIND / SPEEDS[speed], WAVES / HEIGHTS[height]
    winds = [(pick(WIND_NAMES), speed, wind)]
    if random.random() < 0.3:
        winds = [
            (east, speed, wind * np.cos(HOURS / 40)),
            (north, speed, wind * np.sin(HOURS / 40)),
        ]
    seas = [(pick(WAVE_NAMES), height, waves)]
    near = [(name, speed, 1.4 * wind) for name in pick(NEAR_WIND, random.integers(5))]
    near += [(name, height, 0.5 * waves) for name in pick(NEAR_WAVES, random.integers(5))]

    def written(columns):
        return write(tmp_path / "w.csv", pick(columns, len(columns)), form)

    assert_is_the_record(written(winds + seas + near))
    rivals = [("wind speed 10m", speed, wind), ("wind speed 150m", speed, 2 * wind)]
    columns, cause = pick(
        [
            (winds + near, "no column is named like the wave height.*--wave-column"),
            (seas + near, "no column is named like the wind speed.*--wind-column"),
            (rivals + seas + near, "several columns could be the wind speed.*--wind-column"),
            ([("wind", "Bft", WIND), *seas, *near], "'Bft' is no known unit of wind speed"),
        ]
    )
    for read in (farm, schedule):
        with pytest.raises(InputError, match=cause):
            read(written(columns))


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        (
            [("Sea waves", "m", WAVES), ("Swell", "m", WAVES)],
            "'Sea waves .m.' is a part of",
        ),
        ([("Waves", "m", WAVES), ("Swell", "m", 2 * WAVES)], "line 2: .* so it is not the total"),
        ([("Hs", "m", WAVES), ("Hs buoy", "m", WAVES)], "several columns"),
        ([("Hs", "cm", WAVES)], "seem to be in another unit"),
    ],
)
def test_what_may_not_be_the_total_is_refused(tmp_path, columns, cause):
    path = write(tmp_path / "w.csv", [("wind", "m/s", WIND), *columns])
    for read in (farm, schedule):
        with pytest.raises(InputError, match=cause):
            read(path)


def test_components_need_no_unit_and_one_of_them_chooses_the_height(tmp_path):
    low = [("u10", "", -0.6 * WIND), ("v10", "", 0.8 * WIND), ("swh", "", WAVES)]
    assert_is_the_record(write(tmp_path / "w.csv", low))
    path = write(tmp_path / "w.csv", [("u100", "", WIND), ("v100", "", WIND), *low])
    with pytest.raises(InputError, match="several columns"):
        farm(path)
    assert_is_the_record(path, wind_column="u10")
    with pytest.raises(InputError, match="'eastward_wind' is one component"):
        farm(write(path, [("eastward_wind", "", WIND), low[2]]))


def test_a_days_maximum_is_its_worst(tmp_path):
    columns = [("wind_speed_10m_max", "m/s", WIND), ("wave_height_max", "m", WAVES)]
    path = write(tmp_path / "w.csv", columns, times=["2026-01-01", "2026-01-02"])
    np.testing.assert_allclose(schedule(path), [WIND[:2], WAVES[:2]], rtol=1e-5)


def test_times_that_need_to_be_dates(tmp_path):
    columns = [("wind", "m/s", WIND), ("Hs", "m", WAVES)]
    path = write(tmp_path / "w.csv", columns, times=46023 + HOURS / 4)
    assert str(read_forecast(path, ForecastSpec(), (7, 19)).start) == "2026-01-01"
    write(path, columns, times=HOURS, time_name="Start: 2026-01-01 00:00\ntime (h)")
    assert_is_the_record(path)


def curve(tmp_path, header, wind=1.0, power=1.0, **keys):
    cells = {"w": wind * np.array([3, 8, 12]), "p": power * np.array([0, 900, 3000])}
    names, kinds = zip(*(each.partition("=")[::2] for each in header.split(",")), strict=True)
    rows = zip(*(cells.get(kind, [0.8, 0.7, 0.4]) for kind in kinds), strict=True)
    lines = [names, *([f"{x:.6f}" for x in row] for row in rows)]
    (tmp_path / "p.csv").write_text("\n".join(map(",".join, lines)))
    return read_power_curve(tmp_path / "p.csv", **keys)[0]


@pytest.mark.parametrize(
    ("header", "keys"),
    [
        ("a=w,b=p", {}),
        ("power_MW=p,wind=w", {"power": 1e-3}),
        ("knots=w,MW=p", {"wind": 3600 / 1852, "power": 1e-3}),
        ("V (km/h)=w,Cp,Power coefficient,P [kW]=p,Thrust (kN)", {"wind": 3.6}),
        ("Rotor speed (rpm),Wind Speed [m/s]=w,Power [MW]=p,Ct [-]", {"power": 1e-3}),
        ("wind=w,Power [-]=p", {"power": 1 / 3000, "rated_kw": 3000}),
        ("wind=w,Power (% of rated)=p", {"power": 1 / 30, "rated_kw": 3000}),
        ("wind=w,power 1.2,power 1.225=p", {"power_column": "power 1.225"}),
    ],
)
def test_power_curves(tmp_path, header, keys):
    expected = [[3, 8, 12], [0, 900, 3000]]
    np.testing.assert_allclose(curve(tmp_path, header, **keys), expected, rtol=1e-5)


@pytest.mark.parametrize(
    ("header", "keys", "cause"),
    [
        ("wind=w,power=p", {"power": 1 / 3000}, "power_curve.rated_kw"),
        ("wind=w,power=p", {"power": 1e-3}, "3 kW at most"),
        ("wind=w,power (kW)=p", {"rated_kw": 3000}, "Remove power_curve.rated_kw"),
        ("wind=w,power (kWh)=p", {}, "no known unit of power"),
        ("wind=w,power=p", {"power": 1e3}, "line 3: the power must lie"),
        ("wind=w,power=p", {"wind": -1}, "line 2: the speeds must rise"),
        ("wind=w,power 1.2,power 1.225=p", {}, "power_curve.power_column"),
        ("wind=w,Cp", {}, "no column is named like the power"),
    ],
)
def test_doubtful_power_curves_are_refused(tmp_path, header, keys, cause):
    with pytest.raises(InputError, match=cause):
        curve(tmp_path, header, **keys)
