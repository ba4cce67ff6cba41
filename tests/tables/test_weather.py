import numpy as np
import pytest

from jaxowt import InputError
from jaxowt.tables.quantities._weather import read_weather


def hours(start, count, minutes=60):
    return np.datetime64(start, "m") + minutes * np.arange(count).astype("timedelta64[m]")


def day_of_year(times):
    return (times.astype("datetime64[D]") - times.astype("datetime64[Y]")).astype(int)


@pytest.fixture
def read(tmp_path):
    """The wind tells the year, and the waves the day of the year."""

    def write_and_read(times, header="datetime,windspeed,waveheight", extra="", **columns):
        wind, waves = times.astype("datetime64[Y]").astype(int) - 40, day_of_year(times) / 100
        rows = map("{},{},{}".format, times, wind, waves)
        (path := tmp_path / "w.csv").write_text("\n".join([header, *rows, extra]))
        record, notes = read_weather(path, **columns)
        return np.asarray(record.wind), np.asarray(record.waves), " ".join(notes)

    return write_and_read


def test_whole_calendar_years_without_the_leap_day(read):
    wind, waves, notes = read(hours("2019-12-01", 24 * (31 + 366 + 365)))
    np.testing.assert_array_equal(wind, np.repeat([[10], [11]], 8760, 1))
    np.testing.assert_allclose(waves[:, 59 * 24], [0.60, 0.59])
    assert "31 days outside the whole years" in notes


def test_a_year_from_july_keeps_its_seasons_in_any_row_order(read):
    wind, waves, notes = read(hours("2021-07-01", 8760)[::-1])
    np.testing.assert_allclose(waves[0, ::24], np.arange(365) / 100, rtol=1e-6)
    assert (wind[0, 0], wind[0, -1]) == (12, 11)
    assert "the same weather" in notes and "under a year" not in notes


def test_gaps_are_filled_and_reported(read):
    wind, _, notes = read(np.delete(hours("2021-01-01", 2 * 8760), np.r_[100:103, 2400:2880]))
    assert (wind[0, 100:103] == 11).all() and (wind[0, 2400:2880] == 12).all()
    assert "3 h in all, were interpolated" in notes and "20 days were filled from another" in notes


@pytest.mark.parametrize(("minutes", "words"), [(180, "every 3 h"), (30, "every 30 min")])
def test_other_steps_become_hours(read, minutes, words):
    _, waves, notes = read(hours("2021-01-01", 8760 * 60 // minutes, minutes))
    np.testing.assert_allclose(waves[0, 12::24], np.arange(365) / 100, rtol=1e-6)
    assert words in notes and "in all" not in notes


def test_a_short_record_is_repeated_with_a_warning(read):
    _, waves, notes = read(hours("2021-08-01", 24 * 31))
    assert waves.shape == (1, 8760) and waves.min() >= 2.119 and waves.max() <= 2.421
    assert "under a year: it covers 31 days" in notes


def test_units_and_named_columns(read):
    wind, _, notes = read(hours("2021-08-01", 48), "time,U (knots),Hs", wind_column="U")
    np.testing.assert_allclose(wind, 11 * 0.514444, rtol=1e-5)
    assert "converted from knots" in notes


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"header": "time,a,waveheight"}, "--wind-column"),
        ({"header": "time,windspeed_10m,windspeed_90m"}, "several columns"),
        ({"header": "time,windspeed (Bft),waveheight"}, "no known unit"),
        ({"extra": "2021-08-03T00:00,5,-1.5"}, "line 50: a wave height of -1.5"),
        ({"times": hours("2021-08-01", 48, 1440)}, "too coarse"),
        ({"times": hours("2021-08-01", 5)}, "Give a day"),
    ],
)
def test_bad_weather_is_refused(read, changes, words):
    with pytest.raises(InputError, match=words):
        read(**{"times": hours("2021-08-01", 48)} | changes)


@pytest.mark.parametrize(
    ("name", "years", "mean"), [("orbit-weather.csv", 4, 1.53), ("coastdat2-2014.csv", 1, 1.53)]
)
def test_real_records_need_no_flags(shared, name, years, mean):
    record = read_weather(shared(f"data/metocean/{name}"))[0]
    assert len(record.waves) == years
    assert np.mean(record.waves) == pytest.approx(mean, abs=0.05)
