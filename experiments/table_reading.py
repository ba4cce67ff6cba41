"""The table reader on real files, and its time and memory on a table ten times as long."""

import json
import math
import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import polars as pl

import jaxowt
from experiments import Row, Skipped, shared
from experiments._processes import measure
from jaxowt.report._peek import content

_WARM = "import jaxowt, polars as pl; jaxowt.peek(sys.argv[2])"


def _matches(path: Path, expected: dict) -> bool:
    found = content(jaxowt.peek(path))
    columns = {column["name"]: column for column in found["columns"]}
    ends = ("first", "last", "first_seconds", "last_seconds")
    return (
        found["rows"] == expected["rows"]
        and all(found["time"].get(end) == expected.get(end) for end in ends)
        and all(
            math.isclose(columns[name]["mean"], mean, rel_tol=1e-9)
            and found["rows"] - columns[name]["missing"] == expected["valid_values"][name]
            for name, mean in expected["mean"].items()
        )
    )


def _write(folder: str, rows: int, style: str) -> Path:
    """Ten-minute SCADA: a time and ten channels with 1% of the values missing."""
    rng = np.random.default_rng(0)
    values = np.where(rng.random((rows, 10)) < 0.01, np.nan, rng.normal(500, 200, (rows, 10)))
    times = np.datetime64("2000-01-01", "ms") + np.arange(rows) * np.timedelta64(10, "m")
    frame = pl.DataFrame(values.round(2)).fill_nan(None).insert_column(0, pl.Series("time", times))
    path = Path(folder, f"{style}-{rows}")
    if style == "Parquet":
        frame.write_parquet(path)
    elif style == "German CSV":
        frame.write_csv(path, separator=";", decimal_comma=True, datetime_format="%d.%m.%Y %H:%M")
    else:
        frame.write_csv(path, datetime_format="%Y-%m-%d %H:%M:%S")
    return path


def run(quick: bool) -> list[Row]:
    rows = []
    with suppress(Skipped):
        results = [
            _matches(listing.parent / name, expected)
            for listing in sorted(shared("data").glob("*/expected.json"))
            for name, expected in json.loads(listing.read_bytes()).items()
        ]
        rows.append(Row("real files read as expected, no flags", sum(results), len(results), ""))
    size = 20_000 if quick else 200_000
    with tempfile.TemporaryDirectory() as folder:
        for style in ("CSV",) if quick else ("CSV", "German CSV", "Parquet"):
            tiny, *paths = (_write(folder, count, style) for count in (50, size, 10 * size))
            short, long = (measure(_WARM, "jaxowt.peek(sys.argv[1])", p, tiny) for p in paths)
            for what, unit, before, after in zip(
                ("time", "memory"), ("s", "MiB"), short, long, strict=True
            ):
                note = f"{before:.3g} to {after:.3g} {unit}; target: at most 12"
                name = f"{style}, {what}, {10 * size:,} rows over {size:,}"
                rows.append(Row(name, after / before, None, "times", note=note))
            if style == "CSV":
                work = "pl.read_csv(sys.argv[1], try_parse_dates=True)"
                bare = measure(_WARM, work, paths[1], tiny)
                note = "reference: Polars alone, with no checks"
                rows.append(Row("CSV, time", long.seconds, bare.seconds, "s", note=note))
                rows.append(Row("CSV, memory", long.mebibytes, bare.mebibytes, "MiB", note=note))
    return rows
