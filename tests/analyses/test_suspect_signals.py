import numpy as np
import pytest

from jaxowt import count_loads
from jaxowt.files import write_csv
from jaxowt.tables.signals._suspect import names_equivalent_loads, wild_rows

SQUARE = np.arange(21) % 2 * 10.0
DEL = 10 * 0.5**0.25  # Half a cycle of 10 each second.
NOISE = np.random.default_rng(0).normal(size=6000)


def written(folder, signal, time=None, name="load"):
    time = np.arange(len(signal)) if time is None else time
    write_csv(folder / "a.csv", {"Time (s)": time, name: signal})
    return folder / "a.csv"


@pytest.mark.parametrize("code", [-8888, 32767, 65535, 1e6, -1e6, 45])
def test_a_wild_sample_is_named_and_can_be_dropped(cli, tmp_path, code):
    path = written(tmp_path, np.where(np.arange(21) == 10, code, SQUARE))
    arguments = "loads", path, "--column", "load", "--m", 4
    shown = cli(*arguments).out
    assert "Warning" in shown and "line 12" in shown and "--drop-wild" in shown
    found = cli(*arguments, "--drop-wild", "--json").json
    assert found["channels"][0]["del"]["4"] == pytest.approx(DEL)
    assert not found["warnings"] and "line 12" in found["notes"][0]


@pytest.mark.parametrize(
    "wild",
    [{7: 40}, {7: 1e6, 90: -8888, 4000: 32767}, dict.fromkeys(range(100, 700), 32767), {5: -500}],
)
def test_spikes_and_runs_of_a_code_are_found(wild):
    signal = NOISE.copy()
    signal[list(wild)], signal[2000] = list(wild.values()), np.nan
    assert wild_rows(signal).tolist() == sorted(wild)


def test_real_events_are_not_wild():
    event = NOISE + 300 * np.exp(-(((np.arange(6000) - 3000) / 20) ** 2))
    blocks = np.r_[np.tile([0, 400], 10), np.tile([0, 100], 40)].astype(float)
    for signal in (NOISE, NOISE.round(), event, blocks, SQUARE, np.ones(50)):
        assert not len(wild_rows(signal))


def test_a_spike_that_decides_only_its_window_is_named(tmp_path):
    path = written(tmp_path, np.where(np.arange(6000) == 70, 15, NOISE))
    assert not count_loads(path, "load", 2).warnings
    assert "line 72" in count_loads(path, "load", 2, window=60).warnings[0]


@pytest.mark.parametrize("restart", [1000, 0])
def test_a_longer_step_after_a_restart_is_still_signal(tmp_path, restart):
    time = np.r_[np.arange(901.0), restart + 5 * np.arange(41)]
    result = count_loads(written(tmp_path, np.arange(942) % 2 * 10.0, time), "load", 4)
    totals = result.channels[0].totals
    assert (totals.duration, totals.cycles, totals.gaps) == (900 + 200, 470, 1)
    assert "line 904" in result.notes[0]


def test_equivalent_loads_are_not_taken_for_a_signal(tmp_path):
    (warning,) = count_loads(written(tmp_path, SQUARE, name="del_m4"), "del_m4", 4).warnings
    assert "counted already" in warning
    counted = ["DEL", "TwrBsMyt_DEL", "MyDEL (kNm)", "Mx[kNm] SeqM3", "Equivalent load", "Leq m=4"]
    assert all(names_equivalent_loads(name, "a.csv") for name in counted)
    assert names_equivalent_loads("TwrBsMyt", "runs/dels.csv")
    signals = ["model", "MODEL", "delta", "momento del eje", "Equivalent stress", "Freq", "seq"]
    assert not any(names_equivalent_loads(name, "model.csv") for name in signals)


def test_an_idle_loggers_hourly_samples_are_gaps(tmp_path):
    time = np.r_[np.arange(901.0), 900 + 3600 * np.arange(1, 6)]
    result = count_loads(written(tmp_path, np.arange(906) % 2 * 10.0, time), "load", 4)
    assert result.channels[0].totals.duration == 900


def test_a_handful_of_spikes_in_a_short_record():
    signal = NOISE[:600].copy()
    signal[50::90] = 30
    assert wild_rows(signal).tolist() == list(range(50, 600, 90))


def test_ten_minute_rows_are_pointed_out(tmp_path):
    result = count_loads(written(tmp_path, SQUARE, 600 * np.arange(21)), "load", 4)
    assert "10 min apart" in result.notes[0] and "equivalent loads" in result.notes[0]
