import json
import subprocess
import sys

import numpy as np
import pytest
import rainflow

from jaxowt.files import read_table, write_csv
from jaxowt.tables.signals import _spectrum, _time_steps

SIGNAL = np.random.default_rng(0).normal(size=1201).round(3) * 20
SECONDS = np.arange(1201.0)


@pytest.fixture
def record(tmp_path):
    def write(signal=SIGNAL, time=SECONDS, name="a.csv", column="stress (MPa)"):
        write_csv(tmp_path / name, ({} if time is None else {"Time (s)": time}) | {column: signal})
        return tmp_path / name

    return write


@pytest.fixture
def loads(cli):
    return lambda *arguments: cli("loads", *arguments, "--column", "stress", "--m", 4, "--json")


def reference(*segments, neq):
    cycles = np.concatenate([rainflow.count_cycles(segment) for segment in segments])
    return cycles[:, 1].sum(), pytest.approx((cycles[:, 1] @ cycles[:, 0] ** 4 / neq) ** 0.25)


def figures(channel):
    return channel["cycles"], channel["del"]["4"]


@pytest.mark.parametrize(
    "folder", ["measured-strain", "metocean", "openfast-outputs", "scada-exports"]
)
def test_real_files_need_no_flags(cli, shared, folder):
    for name, expected in json.loads(shared(f"data/{folder}/expected.json").read_bytes()).items():
        path = shared(f"data/{folder}/{name}")
        found = cli("peek", path, "--json").json
        assert (found["rows"], found["time"]["column"]) == (
            expected["rows"],
            expected["time_column"],
        )
        for key in ("first", "last", "first_seconds", "last_seconds"):
            assert found["time"].get(key) == expected.get(key)
        columns = {column["name"]: column for column in found["columns"]}
        for column, mean in expected["mean"].items():
            assert columns[column]["mean"] == pytest.approx(mean, rel=1e-9)
            assert found["rows"] - columns[column]["missing"] == expected["valid_values"][column]
        for column, wanted in expected.get("loads", {}).items():
            outcome = cli("loads", path, "--column", column, "--m", 4, "--m", 10, "--json")
            (channel,) = outcome.json["channels"]
            assert (channel["cycles"], channel["neq"]) == (wanted["cycles"], wanted["neq"])
            loads = {"4": wanted["del_m4"], "10": wanted["del_m10"]}
            assert channel["del"] == pytest.approx(loads, rel=1e-9)


def test_neither_command_starts_jax(record):
    code = (
        "import sys; from jaxowt.cli._app import app; import jaxowt.tables\n"
        "assert 'polars' not in sys.modules\n"
        "for a in (['peek'], ['loads', '--column=stress', '--m=4']):\n"
        "    app([*a, sys.argv[1]], standalone_mode=False)\n"
        "assert 'jax' not in sys.modules"
    )
    done = subprocess.run([sys.executable, "-c", code, record()], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "1,201 rows" in done.stdout and "DEL m=4" in done.stdout


def test_missing_samples_split_the_signal_and_are_reported(record, loads):
    signal = SIGNAL.copy()
    signal[500:510] = np.nan
    path = record(signal)
    found = loads(path).json
    (channel,) = found["channels"]
    assert figures(channel) == reference(signal[:500], signal[510:], neq=499 + 690)
    assert (channel["missing"], channel["gaps"]) == (10, 1)
    assert "line 502" in found["notes"][0] and "10 missing samples" in found["notes"][0]
    joined = loads(path, "--gaps", "join", "--neq", 7).json["channels"][0]
    assert figures(joined) == reference(signal[~np.isnan(signal)], neq=7)
    refused = loads(path, "--gaps", "refuse")
    assert (refused.code, refused.out) == (2, "") and "line 502" in refused.err


@pytest.mark.parametrize("direction", [1, -1])
def test_a_lost_row_is_a_gap_in_either_order(record, loads, direction, monkeypatch):
    monkeypatch.setattr(_time_steps, "_CHUNK", 300)
    path = record(np.delete(SIGNAL, 300)[::direction], np.delete(SECONDS, 300)[::direction])
    (channel,) = loads(path).json["channels"]
    assert figures(channel) == reference(SIGNAL[:300], SIGNAL[301:], neq=1198)
    assert loads(path, "--max-step", "2s").json["channels"][0]["gaps"] == 0


def test_windows_begin_on_the_clock(record, loads, tmp_path):
    times = np.datetime64("2024-01-01T00:05:00") + SECONDS.astype("timedelta64[s]")
    loads(record(time=times), "--window", "10min", "--out", tmp_path / "out.csv")
    table = read_table(tmp_path / "out.csv")
    assert table.texts("start_time") == [f"2024-01-01T00:{n}0:00" for n in range(3)]
    for row, part in enumerate(np.split(SIGNAL, [300, 900])):
        ours = table.numbers("cycles")[row], table.numbers("del_m4")[row]
        assert ours == reference(part, neq=len(part))


def test_a_rate_stands_in_for_times(record, loads):
    path = record(time=None)
    assert "for one cycle" in loads(path).json["notes"][0]
    found = loads(path, "--rate", 2, "--window", 300, "--neq", 10).json
    assert figures(found["channels"][0]) == reference(SIGNAL, neq=20)
    windows = found["files"][0]["windows"]
    assert [figures(w) for w in windows] == [
        reference(SIGNAL[n : n + 600], neq=10) for n in (0, 600)
    ]


def test_files_add_up_and_the_histogram_keeps_the_duration(record, loads, tmp_path):
    record(), record(3 * SIGNAL[:601], SECONDS[:601], "b.csv")
    found = loads(tmp_path / "[ab].csv", "--histogram", tmp_path / "h.csv", "--bins", 10).json
    assert figures(found["channels"][0]) == reference(SIGNAL, 3 * SIGNAL[:601], neq=1800)
    assert figures(found["files"][1]["channels"][0]) == reference(3 * SIGNAL[:601], neq=600)
    table = read_table(tmp_path / "h.csv")
    cycles = np.concatenate([rainflow.count_cycles(s) for s in (SIGNAL, 3 * SIGNAL[:601])])
    expected, edges = np.histogram(cycles[:, 0], 10, (0, cycles[:, 0].max()), weights=cycles[:, 1])
    np.testing.assert_array_equal(table.numbers("cycles"), expected)
    np.testing.assert_allclose(table.numbers("range_high"), edges[1:])
    assert set(table.numbers("duration_s")) == {1800} and table.time is None


def test_merging_ranges_to_save_memory_keeps_the_sums_exact(record, loads, monkeypatch):
    (exact,) = loads(record()).json["channels"]
    monkeypatch.setattr(_spectrum, "_KEPT", 10)
    (merged,) = loads(record()).json["channels"]
    assert figures(merged) == reference(SIGNAL, neq=1200)
    assert sum(merged["histogram"]["cycles"]) == exact["cycles"]
    assert merged["weibull"]["shape"] == pytest.approx(exact["weibull"]["shape"], rel=1e-6)


@pytest.mark.parametrize("curve", ["D", "3,12.164,5,15.606"])
def test_damage_matches_the_hand_sum(record, loads, curve):
    signal = np.r_[np.tile([0, 400], 10), np.tile([0, 100], 40), 0]  # 80 and 20 MPa.
    path = record(signal, np.arange(101), column="stress (µε)")
    assert "--mpa-per-unit" in loads(path, "--sn-curve", curve).err
    (channel,) = loads(path, "--sn-curve", curve, "--mpa-per-unit", 0.2).json["channels"]
    damage = 10 * 80**3 / 10**12.164 + 40 * 20**5 / 10**15.606
    assert channel["damage"] == pytest.approx(damage, rel=2e-5)
    assert channel["damage_per_year"] == pytest.approx(damage * 315_576, rel=2e-5)


@pytest.mark.parametrize(("signal", "cycles"), [([5.0], 0), ([5.0] * 9, 0.5), ([1.0, 3.0], 0.5)])
def test_degenerate_signals(record, cli, loads, tmp_path, signal, cycles):
    path = record(signal, np.arange(len(signal)))
    assert loads(path, "--report", tmp_path / "a.html").json["channels"][0]["cycles"] == cycles
    assert cli("peek", path).code == 0


@pytest.mark.parametrize(
    ("contents", "flags", "message"),
    [
        ({"column": "stres"}, [], "Did you mean 'stres'?"),
        ({"signal": [*SIGNAL[:-1], "ERR"]}, [], "line 1202: 'ERR'"),
        ({"signal": np.full(1201, np.nan)}, [], "has no values"),
        ({"time": SECONDS // 4}, [], "--where"),
        ({"time": SECONDS % 3}, [], "Sort the rows"),
        ({"time": None}, ["--window", "10min"], "--rate"),
        ({}, ["--window", "soon"], "is not a time"),
        ({}, ["--neq", "0"], "--neq is 0"),
        ({}, ["--m", "nan"], "--m is nan"),
        ({}, ["--sn-curve", "3,12,5"], "is not a curve"),
        ({}, ["--day-first", "--month-first"], "only one"),
    ],
)
def test_bad_input(record, loads, tmp_path, contents, flags, message):
    outcome = loads(record(**contents), *flags, "--out", tmp_path / "out.csv")
    assert (outcome.code, outcome.out) == (2, "") and message in outcome.err
    assert not (tmp_path / "out.csv").exists()


def test_an_input_is_never_overwritten_or_mixed_with_other_units(record, loads):
    assert "would be lost" in loads(record(), "--histogram", record()).err
    assert "is in kN" in loads(record(), record(name="b.csv", column="stress (kN)")).err


def test_names_stay_text_in_pages_and_on_the_terminal(record, cli, tmp_path):
    name = "<script>$x_{$\x1b[31m"
    path, page = record(column=name), tmp_path / "page.html"
    for arguments in (["peek"], ["loads", "--column", name, "--m", 4, "--window", 600]):
        outcome = cli(*arguments, path, "--report", page)
        assert "<script>$x_{$\\x1b[31m" in outcome.out
        assert "<script>" not in page.read_text("utf-8") and "<svg" in page.read_text("utf-8")
