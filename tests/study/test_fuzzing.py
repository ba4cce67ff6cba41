"""Damaged files give a result or a clear refusal. `python -m experiments fuzzing` tries more."""

import polars as pl
import pytest

from experiments import Skipped
from experiments._fuzz import fuzz
from jaxowt import InputError, peek
from jaxowt.files import example_text, parse_study

CASES = {
    "study": 300,
    "learned costs": 60,
    "table": 150,
    "gauge record": 40,
    "solver results": 40,
    "NetCDF": 20,
    "policy": 100,
    "sensor": 40,
    "histogram sensor": 40,
    "policy of agents": 15,
    "training checkpoint": 15,
    "Monte Carlo checkpoint": 40,
}


def test_every_reader_answers_or_refuses():
    try:
        result = fuzz(CASES)
    except Skipped as reason:
        pytest.skip(str(reason))
    assert {name: tally["faults"] for name, tally in result.items()} == {n: [] for n in CASES}
    assert all(tally["refused"] for tally in result.values())
    # The damage is mild enough to get past the parsers.
    assert all(result[name]["read"] for name in ("study", "table", "policy"))


def test_a_date_past_the_calendar_is_refused_with_its_row(tmp_path):
    times = pl.Series([0, 10**18]).cast(pl.Datetime("us"))
    pl.DataFrame({"time": times, "x": [1, 2]}).write_parquet(tmp_path / "t.parquet")
    with pytest.raises(InputError, match=r"row 2: .* is not a real date"):
        peek(tmp_path / "t.parquet")


def test_a_mean_that_is_zero_in_float32_is_refused():
    with pytest.raises(InputError, match=r"scale\.mean: 1e-300 is too near 0"):
        parse_study(example_text("joint").replace("mean = 7.5", "mean = 1e-300"))
