"""From a gauge's signal and SCADA to sensors, damage and a study."""

from pathlib import Path

import numpy as np
import pytest

from jaxowt import InputError, files
from jaxowt.tables.quantities._windows import join_windows

ROWS, START = 600, np.datetime64("2024-01-01T00:00:00")
CURVE = "--sn-curve", "3,12"


@pytest.fixture
def gauged(cli, tmp_path, monkeypatch):
    """Each ten minutes holds 30 cycles whose range follows the wind. Gives those ranges."""
    monkeypatch.chdir(tmp_path)
    random = np.random.default_rng(0)
    wind = random.uniform(4, 20, ROWS)
    ranges = wind * random.lognormal(0, 0.05, ROWS)
    signal = np.outer(ranges, np.tile([0.0, 1.0], 30)).ravel()
    times = START + np.arange(60 * ROWS) * np.timedelta64(10, "s")
    files.write_csv("gauge.csv", {"time": times, "a (MPa)": signal, "b (MPa)": 2 * signal})
    scada = {"time": times[::60], "wind": wind, "noise": random.normal(size=ROWS)}
    files.write_csv("scada.csv", scada)
    options = (
        "--column",
        "a",
        "--column",
        "b",
        "--m",
        3,
        "--window",
        "10min",
        "--out",
        "windows.csv",
    )
    assert (
        cli("loads", "gauge.csv", *options, "--edges", ",".join(map(str, range(2, 28)))).code == 0
    )
    return ranges


def test_windows_join_scada_by_time_and_the_rest_is_counted(gauged):
    lines = Path("scada.csv").read_text().splitlines()
    Path("scada.csv").write_text("\n".join([lines[0], *lines[11:], "2024-02-01T00:00:00,5,0"]))
    scada, windows = map(files.read_table, ("scada.csv", "windows.csv"))
    joined = join_windows(scada, windows, ["b:del_m3"], False)
    expected = np.append(2 * gauged[10:] * (29.5 / 600) ** (1 / 3), np.nan)
    np.testing.assert_allclose(joined.table.numbers("b:del_m3"), expected, rtol=1e-5)
    assert "1 rows have no window, 10 windows have no row" in joined.notes[0]
    late = join_windows(scada, windows, ["b:del_m3"], True).table.numbers("b:del_m3")
    np.testing.assert_allclose(late[1:-1], expected[:-2], rtol=1e-5)
    with pytest.raises(InputError, match=r"as in 'a .MPa.:del_m3'"):
        join_windows(scada, windows, ["del_m3"], False)
    Path("scada.csv").write_text("\n".join(lines).replace("2024-", "2023-"))
    with pytest.raises(InputError, match=r"No row .*2023-01-01.*2024-01-01"):
        join_windows(files.read_table("scada.csv"), windows, ["a:del_m3"], False)


@pytest.mark.slow
def test_both_kinds_of_sensor_give_the_counted_damage_and_serve_a_study(gauged, cli):
    train = "sensor", "train", "scada.csv", "--loads", "windows.csv", "--rounds", 8, "--report", "r"
    both = cli(*train, "--target", "a:del_m3", "--target", "b:del_m3", "--out", "loads", "--json")
    assert [each["held_out"]["r2"] > 0.9 for each in both.json["sensors"]] == [True, True]
    assert both.json["sensors"][0]["inputs"] == ["wind", "noise"]
    assert cli(*train, "--target", "a", "--kind", "histogram", "--out", "bins").code == 0
    assert "--sensor" in cli("sensor", "predict", "loads", "scada.csv", "--out", "p.csv").err
    counted, years = 29.5 * np.sum(gauged**3) / 1e12, ROWS / 52_596
    for sensor in (("loads", "--sensor", "a:del_m3"), ("bins",)):
        options = "--out", "p.csv", *CURVE, "--json", "--report", "r"
        (found,) = cli("sensor", "predict", *sensor, "scada.csv", *options).json["turbines"]
        assert found["damage"] == pytest.approx(counted, rel=0.06)
        assert found["damage_q05"] < found["damage"] < found["damage_q95"]
        assert found["life_left"] == pytest.approx(years / found["damage"] - years)
    for keys in ('sensor = "loads"\nchannel = "a:del_m3"', 'sensor = "bins"'):
        table = f'[[hotspots.stress.measurements]]\n{keys}\nfile = "scada.csv"\nnoise_cov = 0.1'
        study = files.parse_study(f"{files.example_text('joint')}\n{table}")
        histogram = study.hotspots[0].stress.measurements[0].histogram
        middles = (np.array(histogram.low) + histogram.high) / 2
        assert middles**3 @ histogram.cycles / 1e12 == pytest.approx(counted, rel=0.06)


@pytest.mark.slow
def test_inputs_and_periods_are_compared(gauged, cli):
    options = "--loads", "windows.csv", "--target", "a:del_m3", "--rounds", 4, "--days", 2
    found = cli(
        "sensor",
        "compare",
        "scada.csv",
        *options,
        "--inputs",
        "noise",
        "--inputs",
        "wind,noise",
        "--json",
    ).json
    assert found["inputs"][0]["r2"] < 0.1 < 0.9 < found["inputs"][1]["r2"]
    assert found["periods"][0]["days"] == 2 and found["periods"][0]["r2"] > 0.9
