"""The table reader on real files, on a table ten times as long, and on files past its limits."""

import bz2
import gzip
import io
import json
import lzma
import math
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
import polars as pl
import xlsxwriter

import jaxowt
from experiments import Row, Skipped, _table_samples, shared
from experiments._processes import measure
from jaxowt.report._peek import content

_WARM = "import jaxowt, polars as pl; jaxowt.peek(sys.argv[2])"
_CAPPED = "import resource; resource.setrlimit(resource.RLIMIT_DATA, (1 << 31, 1 << 31))\n" + _WARM
_REFUSED = """
try:
    jaxowt.peek(sys.argv[1])
except jaxowt.InputError as error:
    assert "limit" in str(error), error
else:
    sys.exit("It was read.")
"""
_STYLES = ("CSV", "German CSV", "gzip", "Parquet", "workbook", "LabVIEW", "TDMS", "HAWC2", "NetCDF")
_SLOWER = {"workbook": 20, "LabVIEW": 4}  # These get fewer rows.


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
    elif style == "gzip":
        path.write_bytes(gzip.compress(frame.write_csv().encode(), 1))
    elif style == "workbook":
        with xlsxwriter.Workbook(path, {"default_date_format": "yyyy-mm-dd hh:mm"}) as book:
            sheet = book.add_worksheet()
            for n, row in enumerate([frame.columns, *frame.iter_rows()]):
                sheet.write_row(n, 0, row)
    elif style == "LabVIEW":
        path.write_text(_table_samples.labview([values[:, :2]]).replace("nan", "NaN"))
    elif style == "TDMS":
        wave = {"wf_increment": 0.02}
        path.write_bytes(
            _table_samples.tdms({("a", f"{n}"): (values[:, n], wave) for n in range(10)})
        )
    elif style == "HAWC2":
        header, data = _table_samples.hawc2(np.nan_to_num(values[:, :3]), 0.02, binary=True)
        path.with_suffix(".dat").write_bytes(data)
        (path := path.with_suffix(".sel")).write_text(header)
    elif style == "NetCDF":
        fields = {f"x{n}": ("time", values[:, n], {}) for n in range(10)}
        time = ("time", 10 * np.arange(rows), {"units": "minutes since 2000-01-01"})
        path.write_bytes(_table_samples.netcdf({"time": time} | fields))
    elif style == "German CSV":
        frame.write_csv(path, separator=";", decimal_comma=True, datetime_format="%d.%m.%Y %H:%M")
    else:
        frame.write_csv(path, datetime_format="%Y-%m-%d %H:%M:%S")
    return path


def _past_the_limit(quick: bool) -> Iterator[tuple[str, bytes]]:
    """Small files that unpack to 4 GiB, or as archives to 300 MiB; and a sheet of 17e9 cells."""
    rows = b"1,2\n" * (1 << 20)
    yield "gzip", gzip.compress(rows) * 1024
    with xlsxwriter.Workbook(sparse := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["x", 1])
        sheet.write(1_048_575, 16_383, 1)
    yield "workbook with a stray cell", sparse.getvalue()
    if quick:
        return
    yield "bzip2", bz2.compress(rows) * 1024
    yield "xz", lzma.compress(rows) * 1024
    yield "zip", _table_samples.archive({"a.csv": rows * 75})
    with zipfile.ZipFile(sparse) as whole:
        parts = {name: whole.read(name) for name in whole.namelist()}
    row, sheet = b"<row><c><v>1</v></c></row>", "xl/worksheets/sheet1.xml"
    parts[sheet] = parts[sheet].replace(b"<row", row * (300 * 2**20 // len(row)) + b"<row", 1)
    yield "workbook", _table_samples.archive(parts)


def run(quick: bool) -> list[Row]:
    rows = []
    with suppress(Skipped):
        results = [
            _matches(listing.parent / name, expected)
            for listing in sorted(shared("data").glob("*/expected.json"))
            for name, expected in json.loads(listing.read_bytes()).items()
        ]
        rows.append(Row("real files read as expected, no flags", sum(results), len(results), ""))
    with tempfile.TemporaryDirectory() as folder:
        for kind, data in _past_the_limit(quick):
            (path := Path(folder, "packed")).write_bytes(data)
            used = measure(_CAPPED, _REFUSED, path, _write(folder, 50, "CSV"))
            note = f"{len(data):,} bytes; peak {used.mebibytes:.0f} MiB; reference: the target"
            rows.append(Row(f"{kind}: refused under 2 GiB", used.seconds, 5, "CPU s", note=note))
        for style in _STYLES[: 1 if quick else None]:
            size = 20_000 if quick else 200_000 // _SLOWER.get(style, 1)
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
