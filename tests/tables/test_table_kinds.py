"""Binary and self-describing kinds of file, and the CSV writer."""

import bz2
import csv
import gzip
import lzma
import struct
import zipfile
from datetime import datetime, time

import numpy as np
import polars as pl
import pytest
import xlsxwriter

from jaxowt import InputError
from jaxowt.files import TableOptions, read_table, write_csv


def outb(form, packed):
    """Two channels that hold (packed - 10) / 2 and (packed + 4) / 0.5, from 5 s every 0.25 s."""
    length = 12 if form == 4 else 10
    data = struct.pack("<h", form) + (struct.pack("<h", length) if form == 4 else b"")
    data += struct.pack("<iidd", 2, len(packed), *((4.0, -20.0) if form == 1 else (5.0, 0.25)))
    data += b"" if form == 3 else struct.pack("<4f", 2, 0.5, 10, -4)
    data += struct.pack("<i", 4) + b"test"
    data += b"".join(n.ljust(length) for n in b"Time A B (s) (kN\xb7m) (-)".split())
    data += np.arange(len(packed), dtype="<i4").tobytes() if form == 1 else b""
    values = (packed - [10, -4]) / [2, 0.5]
    return data + (values.astype("<f8") if form == 3 else packed.astype("<i2")).tobytes()


@pytest.mark.parametrize("form", [1, 2, 3, 4])
def test_openfast_binary(tmp_path, form):
    path, data = tmp_path / "run.outb", outb(form, np.array([[10, 0], [-32768, 1], [32767, 2]]))
    path.write_bytes(data)
    table = read_table(path)
    assert table.numbers("A").tolist() == [0, -16389, 16378.5]
    assert table.numbers("B").tolist() == [8, 10, 12]
    assert table.time.values.tolist() == [5, 5.25, 5.5]
    assert [column.unit for column in table.columns] == ["s", "kN·m", None]
    for size in range(2, len(data)):
        path.write_bytes(data[:size])
        with pytest.raises(InputError, match=f"cut off at byte {size}, in ") as error:
            read_table(path)
    assert "time step 3 of 3" in str(error.value)


def test_openfast_text_keeps_numbers_that_look_like_codes(tmp_path):
    path = tmp_path / "run.out"
    path.write_text(
        "\nPredictions were generated on 10-Mar-2020 using OpenFAST\n\nA b c\n\n"
        "Time   Mx     My\n(s)    (kN-m) (kN m)\n  0.0 -9.990E+02 1.0-100\n  0.1  1.000E+00 2.0\n"
    )
    table = read_table(path)
    assert (table.kind, table.column("Mx").unit) == ("OpenFAST text output", "kN-m")
    assert table.numbers("Mx").tolist() == [-999, 1]
    assert table.numbers("My").tolist() == [1e-100, 2]


@pytest.mark.parametrize(
    ("header", "stamp", "first"),
    [
        ("#YY  MM DD hh mm WDIR WSPD PRES\n#yr mo dy hr mn degT m/s hPa", "2019 08 01 03 50", 2019),
        ("YYYY MM DD hh WD WSPD BAR", "2001 08 01 03", 2001),
        ("YY\u00a0MM DD hh WD WSPD BAR", "97\u00a008 01 03", 1997),
        ("YY MM DD hh WD WSPD BAR", "96 08 01 03", 1996),
    ],
)
def test_ndbc_codes_depend_on_the_column(tmp_path, header, stamp, first):
    path = tmp_path / "buoy.txt"
    path.write_text(
        f"{header}\n{stamp}  99 99.0  999.0\n{stamp} 999  4.5 9999.0\n{stamp} MM MM MM", "utf-8"
    )
    table = read_table(path)
    values = [column.values for column in table.columns[-3:]]
    nan = np.nan
    np.testing.assert_array_equal(values, [[99, nan, nan], [nan, 4.5, nan], [999, nan, nan]])
    assert table.time.label(0).startswith(f"{first}-08-01T03:")


def test_toa5_files_joined_end_to_end(tmp_path):
    header = (
        '"TOA5","7","CR1000","7","Std.16","CPU:a.CR1","6","T"\n"TIMESTAMP","RECORD","WS"\n'
        '"TS","RN","meters/second"\n"","","Avg"\n'
    )
    path = tmp_path / "mast.dat"
    path.write_text(f'{header}"2020-01-01 00:00:00",0,"NAN"\n{header}"2020-01-01 00:00:00.5",1,4\n')
    table = read_table(path)
    np.testing.assert_array_equal(table.numbers("WS"), [np.nan, 4])
    assert (table.column("WS").unit, table.time.seconds()[1]) == ("meters/second", 0.5)
    assert table.line(1) == 10


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_packed_files_whatever_their_name(tmp_path, pack):
    path, data = tmp_path / "data.csv", pack(b"a,b\n1,2\n3,4\n")
    path.write_bytes(data)
    assert read_table(path).numbers("b").tolist() == [2, 4]
    path.write_bytes(data[:-9])
    with pytest.raises(InputError, match=f"cut off at byte {len(data) - 9}"):
        read_table(path)


def test_an_archive_of_one_file(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("folder/a.csv", "a,b\n1,2\n")
    assert read_table(tmp_path / "a.zip").numbers("b") == [2]


def test_parquet(tmp_path):
    path = tmp_path / "data [1].parquet"
    stamps = pl.Series([datetime(2024, 1, 1), datetime(2024, 7, 1)])
    columns = {
        "time": stamps.dt.replace_time_zone("Europe/Berlin"),
        "id": pl.Series(["a", None], dtype=pl.Categorical),
        "x": [1, None],
        "y": ["1.5", "2"],
        "lists": [[1], [2]],
    }
    pl.DataFrame(columns).write_parquet(path)
    table = read_table(path)
    assert table.time.label(0) == "2024-01-01T00:00:00+01:00"
    assert table.time.label(1) == "2024-07-01T00:00:00+02:00"
    assert (table.texts("id"), table.texts("x")) == (["a", ""], ["1", ""])
    assert table.numbers("y").tolist() == [1.5, 2]
    assert "'lists'" in table.notes[0]
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(InputError, match="cut off at byte 200"):
        read_table(path)


def workbook(path, sheets):
    with xlsxwriter.Workbook(path, {"default_date_format": "yyyy-mm-dd hh:mm"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for n, row in enumerate(rows):
                sheet.write_row(n + 1, 1, row)
    return path


def test_workbook(tmp_path):
    rows = [["Strain export"], [], ["Date", "Time", "x", "y"], [None, None, "m/m", "kN"]]
    rows += [[datetime(2024, 2, 1), time(n), 1.234e-11 * n, 1.5] for n in range(1, 6)]
    rows[6][3] = "broken"
    path = workbook(tmp_path / "a.xlsx", {"Notes": [["Made by", "us"], ["Rev", 2]], "Data": rows})
    table = read_table(path)
    np.testing.assert_allclose(table.numbers("x"), 1.234e-11 * np.arange(1, 6), rtol=1e-14)
    assert (table.time.label(0), table.column("x").unit) == ("2024-02-01T01:00:00", "m/m")
    with pytest.raises(InputError, match="sheet 'Data', row 8: 'broken'"):
        table.numbers("y")
    path.write_bytes(path.read_bytes()[:1000])
    with pytest.raises(InputError, match="cut off at byte 1000"):
        read_table(path)


def test_two_tables_need_a_sheet(tmp_path):
    sheets = {"T1": [["x"], [1], [2]], "T2": [["x"], [3], [4]], "Empty": []}
    path = workbook(tmp_path / "a.xlsx", sheets)
    with pytest.raises(InputError, match="--sheet 'T1'"):
        read_table(path)
    for sheet in ("t2", "2"):
        assert read_table(path, TableOptions(sheet=sheet)).numbers("x").tolist() == [3, 4]


def test_written_text_cannot_become_a_formula(tmp_path):
    texts = ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\t=1", " =1", "＝1", "a;=1", "a\r=1", 'a,"=1']
    path = tmp_path / "out.csv"
    write_csv(path, {"=name": texts, "x": -np.arange(10)}, comments=["a,=1;=2\n=3"])
    for separator in ",;\t":
        with path.open(newline="", encoding="utf-8") as file:
            cells = [cell.strip() for row in csv.reader(file, delimiter=separator) for cell in row]
        assert not [c for c in cells if c.startswith(tuple("=+-@＝")) and not c[1:].isdigit()]
    assert read_table(path).numbers("x").tolist() == list(range(0, -10, -1))


def test_written_values_read_back_exactly(tmp_path):
    numbers = np.array([np.pi, np.nan, -1e-300])
    times = np.array(["2024-01-01T00:00:00.25", "NaT", "2024-01-02"], "datetime64[us]")
    write_csv(tmp_path / "a.csv", {"time": times, "x": numbers, "name": ["a,b", 'c"d', None]})
    table = read_table(tmp_path / "a.csv")
    np.testing.assert_array_equal(table.numbers("x"), numbers)
    np.testing.assert_array_equal(table.time.values, times)
    assert table.texts("name") == ["a,b", 'c"d', ""]


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "a.csv").write_text("old")
    with pytest.raises(ValueError, match="differ in length"):
        write_csv(tmp_path / "a.csv", {"a": [1], "b": [1, 2]})
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
