import csv
import dataclasses
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from jaxowt import files
from jaxowt.tables.quantities._sensor_columns import choose_inputs

ADDED = ["mean", "q05", "q95", "aleatory_std", "epistemic_std", "out_of_domain"]


def rows_of(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def test_predict_adds_columns_and_counts_gaps(cli, stored, scada, fleet, tmp_path):
    power = fleet.scada["power"][4320:4620].copy()
    power[5] = np.nan
    data = scada(power=power, mean=np.arange(300), turbine=["=1+1"] * 300)
    data.write_text(data.read_text().replace("'=", "="))
    report = tmp_path / "report.html"
    result = cli(
        "sensor", "predict", stored, data, "--out", tmp_path / "p.csv", "--json", "--report", report
    ).json
    rows = rows_of(tmp_path / "p.csv")
    assert (result["rows"], result["missing_rows"], len(rows)) == (300, 1, 300)
    assert list(rows[0])[-7:] == ["mean_input", *ADDED]
    assert [rows[5][name] for name in ADDED] == [""] * 6
    assert float(rows[6]["q05"]) < float(rows[6]["mean"]) < float(rows[6]["q95"])
    assert rows[0]["turbine"] == "'=1+1"
    assert "Uncertainty over time" in report.read_text()


def test_a_new_process_predicts_the_same_from_reordered_columns(sensor, stored, part, tmp_path):
    columns = part(slice(50))[0]
    files.write_csv(tmp_path / "in.csv", dict(reversed(columns.items())))
    command = ["sensor", "predict", stored, tmp_path / "in.csv", "--out", tmp_path / "out.csv"]
    root = Path(__file__).parents[2]
    subprocess.run([sys.executable, "-m", "jaxowt", *command], check=True, cwd=root)
    table, expected = files.read_table(tmp_path / "out.csv"), sensor.predict(columns)
    for name in ADDED:
        np.testing.assert_allclose(table.numbers(name), getattr(expected, name), rtol=1e-4)


def test_evaluate_agrees_with_the_predicted_file(cli, stored, scada, tmp_path):
    data = scada()
    cli("sensor", "predict", stored, data, "--out", tmp_path / "p.csv")
    y, mean, low, high = map(files.read_table(tmp_path / "p.csv").numbers, ["stress", *ADDED[:3]])
    scores = cli("sensor", "evaluate", stored, data, "--json").json
    assert scores["rows"] == 300
    assert scores["r2"] == pytest.approx(1 - np.mean((y - mean) ** 2) / y.var(), rel=1e-5)
    assert scores["mae"] == pytest.approx(np.abs(y - mean).mean(), rel=1e-5)
    assert scores["coverage_90"] == np.mean((low <= y) & (y <= high))


def test_evaluate_says_when_targets_have_no_logarithm(cli, stored, scada, fleet):
    data = scada(stress=np.append(0, fleet.stress[4321:4620]))
    assert "zero or negative in 1 rows" in cli("sensor", "evaluate", stored, data).out


def test_fleet_names_the_next_gauge_and_keeps_names_as_text(cli, stored, scada, fleet, tmp_path):
    names = [name.replace("T04", "<i>T04") for name in fleet.turbine[::20]]
    data, report = scada(slice(None, None, 20), turbine=names), tmp_path / "r.html"
    outcome = cli("sensor", "fleet", stored, data, "--turbine", "turbine", "--report", report)
    assert outcome.out.startswith("Put the next gauge on <i>T04")
    assert "&lt;i&gt;T04" in report.read_text()
    assert "<i>" not in report.read_text()


def test_markup_in_a_target_stays_text(cli, sensor, scada, fleet, tmp_path):
    name, stored, report = "<i>$a_{$", tmp_path / "s", tmp_path / "r.html"
    files.save_sensor(stored, dataclasses.replace(sensor, target=name, units=((name, "<i>"),)))
    data = scada(name="<i>.csv", **{name: fleet.stress[4320:4620]})
    for command in (["evaluate"], ["predict", "--out", tmp_path / "p.csv"]):
        assert cli("sensor", *command, stored, data, "--report", report).code == 0
        assert "&lt;i&gt;$a_{$" in report.read_text() and "<i>" not in report.read_text()


def test_unasked_inputs_leave_out_counters_copies_and_empty_columns(scada, fleet):
    sparse = np.where(np.arange(300) < 20, 1.0, np.nan)
    data = scada(id=np.arange(300), copy=fleet.stress[4320:4620], sparse=sparse)
    names, notes = choose_inputs(files.read_table(data), ["stress"], ())
    assert names == list(fleet.scada)
    assert len(notes) == 5


@pytest.mark.parametrize(
    ("changes", "arguments", "message"),
    [
        ({}, "train DATA --target stres --out OUT", "Did you mean 'stress'"),
        ({}, "train DATA --target stress --input stress --out OUT", "is the target"),
        ({}, "train DATA --target stress --input turbine --out OUT", "not numbers"),
        ({}, "train DATA --target stress --out DATA", "would be lost"),
        ({}, "train DATA --target stress --learning-rate nan --out OUT", "learning rate"),
        ({}, "train DATA --target stress --out OUT --report OUT", "different files"),
        ({"rows": slice(10)}, "train DATA --target stress --out OUT", "scada.csv: Too few rows"),
        ({"stress": np.arange(300) - 1}, "train DATA --target stress --log --out OUT", "line 2"),
        ({"power": None}, "predict SENSOR DATA --out OUT", "The sensor needs 'power'"),
        ({}, "predict DATA DATA --out OUT", "not a whole jaxowt sensor"),
        ({"stress": None}, "evaluate SENSOR DATA", "--target"),
        ({}, "fleet SENSOR DATA --turbine wind_speed", "too many for turbines"),
    ],
)
def test_bad_input(changes, arguments, message, cli, stored, scada, tmp_path):
    places = {"DATA": scada(**changes), "OUT": tmp_path / "out", "SENSOR": stored}
    outcome = cli("sensor", *(places.get(word, word) for word in arguments.split()))
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
    assert not places["OUT"].exists()


@pytest.mark.parametrize("damage", [lambda b: b[:-100], lambda b: b[:-9] + b"x" + b[-8:]])
def test_a_damaged_sensor_is_refused(damage, cli, stored, scada, tmp_path):
    (tmp_path / "bad").write_bytes(damage(stored.read_bytes()))
    outcome = cli("sensor", "evaluate", tmp_path / "bad", scada())
    assert outcome.code == 2
    assert "damaged" in outcome.err
