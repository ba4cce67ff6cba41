"""Ordinary files that the first release misread or refused."""

import numpy as np
import pytest

from jaxowt import InputError, count_loads, read_study
from jaxowt.study.build._farm import WeatherChoice, read_site
from jaxowt.study.records._forecast import read_forecast
from jaxowt.study.schema._schedule import ForecastSpec
from jaxowt.tables.quantities._weather import read_weather


@pytest.fixture
def file(shared):
    return lambda name: shared(f"misread/{name}")


@pytest.mark.parametrize("name", ["swell", "max-wave", "u10-v10", "unit-suffix"])
def test_weather(file, name):
    record = read_weather(file(f"weather-{name}.csv"))[0]
    assert [np.mean(record.wind), np.mean(record.waves)] == pytest.approx([7.5, 1.2], rel=1e-3)


def test_no_crew_sails_in_a_total_sea_above_its_limit(cli, file):
    found = cli(
        "schedule", file("schedule.toml"), "--forecast", file("forecast-sea-waves.csv"), "--json"
    ).json
    assert {turbine["repair_day"] for turbine in found["turbines"]} == {None}


@pytest.mark.parametrize("name", ["hhmm", "issue-time"])
def test_forecast_times(file, name):
    weather = read_forecast(file(f"forecast-{name}.csv"), ForecastSpec(), (7, 19))
    assert (str(weather.start), weather.wind.tolist()) == ("2026-03-02", [[6, 6, 6]])


def test_power_curves(file, tmp_path):
    def curve(name):
        text = file("farm-curve-knots.toml").read_text()
        text = text.replace("curve-knots.csv", file(f"curve-{name}.csv").as_posix())
        (tmp_path / "farm.toml").write_text(
            text.replace('"weather-', f'"{file("").as_posix()}/weather-')
        )
        return read_site(read_study(tmp_path / "farm.toml"), WeatherChoice()).curve

    reference = read_site(read_study(file("farm-curve-reference.toml")), WeatherChoice()).curve
    np.testing.assert_allclose(curve("knots"), reference, rtol=1e-4)
    np.testing.assert_array_equal(curve("extra-columns"), [[3, 6, 12, 25], [0, 350, 2500, 3000]])
    with pytest.raises(InputError, match="rated power"):
        curve("normalised")


@pytest.mark.parametrize("name", ["mm-ss", "serial-time", "catman-time", "code"])
def test_signals(file, name):
    path = file(f"loads-{name}.csv")
    totals = count_loads(path, "load", 4, drop_wild=True).channels[0].totals
    assert totals.equivalent_loads[4] == pytest.approx(8.409, abs=1e-3)
    warnings = count_loads(path, "load", 4).warnings
    assert ["line 12" in warning for warning in warnings] == [True] * (name == "code")


def test_sheets(file):
    def study(name):
        return read_study(file(f"sheet-{name}.toml"))

    assert [hotspot.name for hotspot in study("commented").hotspots] == ["T1 brace", "T2 brace"]
    assert "# T9 removed" in study("commented").table_notes[0]
    assert [hotspot.failure_cost for hotspot in study("euro").hotspots] == [1.5e6, 2.5e5]
    history = study("dashes").hotspots[0].history
    assert [(record.depth, record.repair) for record in history] == [(2.5, None), (None, "weld")]
    assert len(study("names-only").hotspots) == 2
    with pytest.raises(InputError, match=r"line 2: '250\.000' .* is ambiguous"):
        study("point-thousands")
    with pytest.raises(InputError, match=r'give missing = \["TBD"\]'):
        study("tbd")
