"""Tables past a limit are refused. `python -m experiments table-reading` times it at full size."""

import bz2
import gzip
import io
import lzma
import re
import zipfile

import netCDF4
import polars as pl
import pytest
import xlsxwriter

from experiments._table_samples import archive
from jaxowt import InputError
from jaxowt.files import TableOptions, read_table
from jaxowt.tables.formats import _limits

ROWS = b"a,b\n" + b"1,2\n" * (1 << 18)


def workbook(fill):
    with xlsxwriter.Workbook(data := io.BytesIO()) as book:
        fill(book.add_worksheet("Data"))
        book.add_worksheet("Small").write_column(0, 0, ["x", 1, 2])
    return data.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(data, **options):
        (tmp_path / "table").write_bytes(data)
        return read_table(tmp_path / "table", TableOptions(**options))

    return read


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        lambda data: bz2.compress(data[:4096]) * (len(data) // 4096 + 1),
        lambda data: lzma.compress(data, preset=0),
        lambda data: archive({"a.csv": data}),
        lambda data: archive({"a.csv.gz": gzip.compress(data)}),
        lambda data: archive({"xl/sharedStrings.xml": data}),
    ],
)
def test_what_unpacks_past_the_limit(read, monkeypatch, pack):
    monkeypatch.setattr(_limits, "_UNPACKED_BYTES", 1 << 20)
    monkeypatch.setattr(_limits, "_UNPACKED_RATIO", 10)
    with pytest.raises(InputError, match="unpacks to more than 1 MiB"):
        read(pack(ROWS))


def test_a_larger_file_may_unpack_to_more(read, monkeypatch):
    monkeypatch.setattr(_limits, "_UNPACKED_BYTES", 100)
    assert read(gzip.compress(b"a\n" + b"".join(b"%d\n" % n for n in range(500)))).rows == 500


def test_layers_of_packing(read):
    data = gzip.compress(archive({"a": gzip.compress(b"a\n1\n")}))
    assert read(data).rows == 1
    with pytest.raises(InputError, match="packed more than 3 times"):
        read(gzip.compress(data))


def test_a_stray_cell_far_from_the_table(read):
    def fill(sheet):
        sheet.write_column(0, 0, ["x", 1])
        sheet.write(1_048_575, 29, 1)

    data = workbook(fill)
    with pytest.raises(
        InputError, match="sheet 'Data': the cells reach row 1,048,576 and column 30"
    ):
        read(data)
    assert read(data, sheet="small").rows == 2


def test_formats_alone_take_no_room(read):
    with xlsxwriter.Workbook(data := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["x", 1, 2])
        sheet.write_blank(1_048_575, 16_383, None, book.add_format({"bold": True}))
    assert read(data.getvalue()).rows == 2


def test_cells_that_leave_their_places_out(read):
    def fill(sheet):
        sheet.write_row(0, 0, range(100))
        sheet.write(999_999, 0, 1)

    with zipfile.ZipFile(io.BytesIO(workbook(fill))) as book:
        parts = {n: re.sub(rb'<c r="\w+"', b"<c", book.read(n)) for n in book.namelist()}
    with pytest.raises(InputError, match="reach row 1,000,000 and column 100"):
        read(archive(parts))


def test_one_long_text_in_many_cells(read):
    with pytest.raises(InputError, match="unpacks to more than 256 MiB"):
        read(workbook(lambda sheet: sheet.write_column(0, 0, ["x" * 32_000] * 9000)))


def test_lines_and_columns(read):
    with pytest.raises(InputError, match="line 3: the line is longer than the limit of 1 MiB"):
        read(b"a\n1\n" + b"1" * (9 << 20))
    with pytest.raises(InputError, match="20,001 columns, and the limit is 20,000"):
        read(b"1," * 20_000 + b"1\n")
    assert read(b"a\n1\n" + bytes(9 << 20), encoding="utf-8").rows == 1  # A logger's padding.


def test_values(read, tmp_path, monkeypatch):
    with netCDF4.Dataset(tmp_path / "empty.nc", "w") as dataset:
        dataset.createDimension("time", 10**9)
        dataset.createVariable("time", "f8", ["time"], chunksizes=[1000])
    with pytest.raises(InputError, match="more than 100,000,000 values"):
        read_table(tmp_path / "empty.nc")
    monkeypatch.setattr(_limits, "_PACKED_VALUES", 10**5)
    pl.DataFrame({"x": pl.zeros(10**5 + 1, eager=True)}).write_parquet(data := io.BytesIO())
    with pytest.raises(InputError, match="more than 100,000 values, the limit for a file of its"):
        read(data.getvalue())
    monkeypatch.setattr(_limits, "MOST_VALUES", 5)
    with pytest.raises(InputError, match="more than 5 values, the limit for a table"):
        read(ROWS[:16])
