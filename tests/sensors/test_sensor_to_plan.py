"""A sensor's rows as a measurement in a study."""

import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

from jaxowt import InputError, files

T02, T04 = slice(4320, 8640), slice(12960, None)
KEYS = 'm = 3\nneq = 600\nnoise_cov = 0.1\nfile = "scada.csv"\n'
SENSOR = KEYS + 'sensor = "leader.sensor"\n'


@pytest.fixture
def record(stored, tmp_path):
    """`record(keys, ...)` is what the bundled joint makes of a measurement with those keys."""
    shutil.copy(stored, tmp_path)

    def read(*tables):
        added = "".join(f"\n[[hotspots.stress.measurements]]\n{keys}" for keys in tables)
        (tmp_path / "study.toml").write_text(files.example_text("joint") + added)
        return (
            files.read_study(tmp_path / "study.toml").hotspots[0].stress.measurements[0].histogram
        )

    return read


def test_scada_and_predictions_both_give_the_true_stress(
    record, scada, fleet, cli, stored, tmp_path
):
    cli("sensor", "predict", stored, scada(T02), "--out", tmp_path / "p.csv")
    direct, written = record(SENSOR), record(KEYS.replace("scada", "p"))
    truth = np.cbrt(np.mean(fleet.stress[T02] ** 3))
    assert abs(direct.low[0] / truth - 1) < direct.shared_cov < 0.05
    assert (direct.cycles, direct.years) == ((600 * 4320,), pytest.approx(30 / 365.25))
    assert (*written.low, written.shared_cov) == pytest.approx((*direct.low, direct.shared_cov))


def test_the_sensors_error_does_not_average_away(record, scada):
    covs = []
    for repeats in (1, 8):
        scada(np.tile(np.arange(4320, 5320), repeats), time=None)
        covs.append(record(SENSOR + "duration = 1").shared_cov)
    assert covs[1] == pytest.approx(covs[0], rel=0.03)


def test_gaps_shorten_the_record_and_leave_the_cycle_rate(record, scada, fleet):
    scada(T02, power=np.where(np.arange(4320) % 2, np.nan, fleet.scada["power"][T02]))
    found = record(SENSOR)
    assert (found.cycles, found.years) == ((600 * 2160,), pytest.approx(15 / 365.25))
    assert "2,160 of 4,320 rows lack an input" in found.notes[0]


@pytest.mark.parametrize(
    ("changes", "tables", "message"),
    [
        ({"rows": T04}, [SENSOR], "of the damage comes from rows unlike"),
        ({"rows": slice(None, None, 20)}, [SENSOR], "several turbines"),
        ({"time": None}, [SENSOR], "duration: missing"),
        ({}, [KEYS], "not the predictions"),
        ({}, [SENSOR.replace("neq = 600\n", "")], "one row as neq"),
        ({}, [SENSOR, SENSOR.replace("scada", "other")], "would average away"),
    ],
)
def test_misleading_records_are_refused(changes, tables, message, record, scada):
    scada(**changes), scada(name="other.csv")
    with pytest.raises(InputError, match=message):
        record(*tables)


@pytest.mark.slow
def test_the_documented_example_moves_the_inspection(cli, tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "sensors.md").read_text(encoding="utf-8")
    text = page.split("## Tutorial: from SCADA to an inspection date")[1].split("\n#")[0]
    monkeypatch.chdir(tmp_path)
    years = []
    for language, block in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        if language == "toml":
            Path("study.toml").write_text(Path("study.toml").read_text() + block)
            continue
        for line in block.splitlines():
            command, _, saved = line.partition(" > ")
            outcome = cli(*shlex.split(command)[1:])
            assert outcome.code == 0, outcome.err
            if saved:
                Path(saved).write_text(outcome.out)
            years += re.findall(r"Next action.*inspect.* in year (\d+)", outcome.out)
    documented = np.array(re.findall(r"\*\*year (\d+)\*\*", text), int)
    assert np.array(years, int) == pytest.approx(documented, abs=1)  # The optimum is flat.
    assert int(years[0]) < int(years[1])
    assert "synthetic" in outcome.out
    assert "Parity and calibration" in Path("leader.html").read_text(encoding="utf-8")
